"""Uses several cores without letting their number change a result.

BLAS sums in an order that depends on its thread count. So it gets one thread, and qspc cuts large jobs into pieces
that depend only on their size. `side_by_side` runs a few pieces at once, and a `Team` runs many rounds of them.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_pinned = False


def core_count() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def pin_blas() -> None:
    """Give BLAS one thread for the life of the process. Before NumPy loads, that needs no import and no thread pool."""
    global _pinned
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
        _pinned = True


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
    if _pinned:
        return []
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


def side_by_side(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the first job here and each other on a thread of its own. Ctrl-C does not wait for those threads."""
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def run(index: int) -> None:
        try:
            _limit_blas()
            results[index] = jobs[index]()
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=run, args=(index,), daemon=True) for index in range(1, len(jobs))]
    for thread in threads:
        thread.start()
    results[0] = jobs[0]()
    for thread in threads:
        thread.join()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(jobs))]


def map_in_pairs(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, working on two items at a time."""
    stream = iter(items)
    while pair := list(islice(stream, 2)):
        yield from side_by_side([partial(function, item) for item in pair])


def even_slices(count: int, longest: int) -> list[slice]:
    """Slices of equal length that cover `count` items: one, or an even number, so that no pair waits for a half."""
    pieces = 1 if count <= longest else 2 * math.ceil(count / (2 * longest))
    return [slice(count * piece // pieces, count * (piece + 1) // pieces) for piece in range(pieces) if count]


class Team(ExitStack):
    """A context with single-threaded BLAS, and threads that start on first need and last until it is left.

    `checkpoint` is called between threaded jobs, on the calling thread, and may raise to cancel. Leaving waits for the
    jobs that are running and drops the others.
    """

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        # Only fits need a pool, and its import would slow every start.
        from concurrent.futures import ThreadPoolExecutor

        super().__init__()
        self._checkpoint = checkpoint
        self._pool = ThreadPoolExecutor(min(core_count(), _MOST_THREADS), "qspc-fit", _limit_blas)
        self.enter_context(single_threaded_blas)
        self.callback(self._pool.shutdown, cancel_futures=True)

    def run(self, jobs: Iterable[Callable[[], Result]], threaded: bool = True) -> list[Result]:
        """The results of independent jobs, in their order."""
        listed = list(jobs)
        if len(listed) == 1 or not threaded:
            return [job() for job in listed]
        futures = [self._pool.submit(job) for job in listed]
        for future in futures:
            future.result()
            self._checkpoint()
        return [future.result() for future in futures]
