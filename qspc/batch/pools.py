"""Where the work runs. Worker processes import this module first, so it stays free of NumPy."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from qspc.threads import pin_blas

Value = TypeVar("Value")

_MOST_FORKED = 64
"""Forked workers start whether or not there is work for them."""


class Pool:
    """Runs each job at once, in this process."""

    crashes: tuple[type[BaseException], ...] = ()
    """What a future raises when a worker died, which need not have been that job's doing."""

    def window(self) -> int:
        """How many jobs may be under way."""
        return 1

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        future: Future[Value] = Future()
        future.set_result(function(*arguments))
        return future

    def check(self) -> None:
        """Called during a long wait; raises if no job can ever finish."""

    def close(self) -> None:
        """Stop at once, dropping the jobs under way."""


class ProcessPool(Pool):
    """Processes on this machine. They start again after one of them has died.

    Make the pool before taking any lock: where it can, it forks its first workers at once. That spares their imports,
    which are an eighth of a batch of 200 images on two cores.
    """

    def __init__(self, jobs: int) -> None:
        from concurrent.futures.process import BrokenProcessPool

        self.crashes, self._jobs = (BrokenProcessPool,), jobs
        self._executor: Any = None
        if jobs <= _MOST_FORKED and _may_fork():
            self._fork()

    def _fork(self) -> None:
        """If the system refuses so many workers, they are spawned later, each when a job needs it."""
        try:
            self._executor = self._new_executor("fork")
            # An executor forks all its workers on the first job.
            self._executor.submit(int)
        except BaseException as error:
            self.close()
            if not isinstance(error, OSError):
                raise

    def _new_executor(self, start_method: str) -> Any:
        from concurrent.futures.process import ProcessPoolExecutor
        from multiprocessing import get_context

        return ProcessPoolExecutor(self._jobs, get_context(start_method), _start_worker)

    def window(self) -> int:
        return 2 * self._jobs

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        from concurrent.futures.process import BrokenProcessPool

        while True:
            # By now a forked worker would inherit the directory's lock, and any lock that a thread holds.
            self._executor = self._executor or self._new_executor("spawn")
            try:
                future: Future[Value] = self._executor.submit(function, *arguments)
                return future
            except BrokenProcessPool:
                self.close()

    def close(self) -> None:
        if self._executor is not None:
            executor, self._executor = self._executor, None
            # Python has `terminate_workers` only from 3.14.
            workers = list(executor._processes.values())
            for worker in workers:
                worker.terminate()
            executor.shutdown(cancel_futures=True)
            # An executor that failed while starting has no thread to do this, which frees the workers' pipes.
            for worker in workers:
                worker.join()


def _may_fork() -> bool:
    """Only on Linux, and with no other thread, not even one of a library."""
    try:
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


def _start_worker() -> None:
    pin_blas()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """After kill -9 of the command, nothing else would stop its workers."""
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)
