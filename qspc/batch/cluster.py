"""Running on Dask distributed. Items travel to the workers and files travel back, so no disk is shared."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from qspc.batch.pools import Pool, Value
from qspc.errors import GoalError, InputError, MissingExtraError, QspcError
from qspc.progress import Progress

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_JOBS_PER_THREAD = 3


class ClusterPool(Pool):
    """The scheduler gives the jobs of a lost worker to the others, and workers may join at any time."""

    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise MissingExtraError("--scheduler", "cluster") from None
        # Dask logs tracebacks for the same faults that are reported here.
        for logger in ("distributed", "distributed.client"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        # An empty address would make Dask start a cluster of its own.
        if not address.strip():
            raise InputError("--scheduler needs an address, as in tcp://HOST:8786")
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({error}); start one with `dask scheduler`"
            ) from None
        self.crashes = (distributed.KilledWorker,)
        self._address, self._progress = address, progress
        self._threads, self._counted = -1, -_RECOUNT_SECONDS
        self._held: dict[str, Any] = {}

    def window(self) -> int:
        self.check()
        return _JOBS_PER_THREAD * max(self._threads, 1)

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted < _RECOUNT_SECONDS:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except (OSError, AttributeError):
            raise self._lost() from None
        if not threads and self._threads:
            self._progress.note(f"waiting for a worker; start one with `dask worker {self._address}`")
        self._threads, self._counted = threads, time.monotonic()

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        self.check()
        future: Future[Value] = Future()
        # A partial keeps Dask from searching the arguments for tasks.
        remote = self._client.submit(partial(function, *arguments), pure=False)
        self._held[remote.key] = remote
        remote.add_done_callback(partial(self._fetch, future))
        return future

    def _fetch(self, future: Future[Any], remote: Any) -> None:
        """`result` waits again if the worker that held the value has died in the meantime."""
        try:
            future.set_result(remote.result())
        except BaseException as error:
            if isinstance(error, (QspcError, *self.crashes)):
                future.set_exception(error)
                return
            advice = "the scheduler and the workers need this version of qspc"
            failed = GoalError(f"the cluster failed ({type(error).__name__}: {error}); {advice}")
            future.set_exception(self._lost() if remote.cancelled() or self._client.status != "running" else failed)
        finally:
            self._held.pop(remote.key, None)

    def _lost(self) -> GoalError:
        return GoalError(f"lost the scheduler at {self._address}; what is done is kept, so run the same command again")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_SECONDS)
