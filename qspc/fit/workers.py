"""Uses several cores without letting their number change a result.

BLAS sums in an order that depends on its thread count. So it runs on one thread, and large jobs are cut into
pieces that depend only on their size.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

Job = Callable[[], None]

_MOST_THREADS = 8


class _BlasLimit:
    """Most builds share one limit, so the first thread to enter saves it and the last to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self._original: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._original = [library.get_num_threads() or 1 for library in _blas_libraries()]
            _limit_blas()
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                for library, threads in zip(_blas_libraries(), self._original, strict=True):
                    _set_threads(library, threads)


single_threaded_blas = _BlasLimit()
"""A context in which NumPy's and SciPy's BLAS use one thread. It nests, also across threads."""


@cache
def _blas_libraries() -> list[Any]:
    # The controller sees only the libraries that are loaded by now.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _limit_blas() -> None:
    """Every thread calls this, since MKL and OpenMP builds keep a limit for each."""
    for library in _blas_libraries():
        _set_threads(library, 1)


def _set_threads(library: Any, threads: int) -> None:
    # For OpenBLAS, the public setter of threadpoolctl 3.8 ignores every thread but the first that used it.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Team:
    """Runs independent jobs, and calls `checkpoint` after each so that the caller can cancel by raising."""

    def __init__(self, pool: ThreadPoolExecutor, checkpoint: Job) -> None:
        self._pool, self._checkpoint = pool, checkpoint

    def run(self, jobs: Iterable[Job], threaded: bool = True) -> None:
        listed = list(jobs)
        if len(listed) == 1 or not threaded:
            for job in listed:
                job()
            return
        for future in [self._pool.submit(job) for job in listed]:
            future.result()
            self._checkpoint()


@contextmanager
def open_team(checkpoint: Job) -> Iterator[Team]:
    """A team whose threads start on first need. Leaving drops the jobs that have not begun."""
    pool = ThreadPoolExecutor(min(core_count(), _MOST_THREADS), "qspc-fit", _limit_blas)
    with single_threaded_blas:
        try:
            yield Team(pool, checkpoint)
        finally:
            pool.shutdown(cancel_futures=True)
