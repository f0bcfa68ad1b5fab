"""Uses several cores without letting their number change a result.

BLAS sums in an order that depends on its thread count. So it runs on one thread, and large jobs are cut into
pieces that depend only on their size.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from qspc.threads import limit_blas, single_threaded_blas

Job = Callable[[], None]

_MOST_THREADS = 8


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
    pool = ThreadPoolExecutor(min(core_count(), _MOST_THREADS), "qspc-fit", limit_blas)
    with single_threaded_blas:
        try:
            yield Team(pool, checkpoint)
        finally:
            pool.shutdown(cancel_futures=True)
