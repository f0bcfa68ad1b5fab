"""Where the work runs. Worker processes import this module first, so it stays free of NumPy."""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from typing import Any, TypeVar

from qspc.threads import pin_blas

Value = TypeVar("Value")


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
    """Processes on this machine. Each starts when a job first needs it, and all start again after one has died."""

    crashes = (BrokenProcessPool,)

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._executor: Any = None

    def window(self) -> int:
        return 2 * self._jobs

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        while True:
            # A forked worker would inherit the directory's lock, and any lock that a thread holds.
            self._executor = self._executor or ProcessPoolExecutor(self._jobs, get_context("spawn"), _start_worker)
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


def _start_worker() -> None:
    pin_blas()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """After kill -9 of the command, nothing else would stop its workers."""
    if parent := parent_process():
        parent.join()
        os._exit(1)
