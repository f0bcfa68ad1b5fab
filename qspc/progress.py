"""How long work reports on itself. The library is silent; the command line subclasses this."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

Advance = Callable[[int], None]


class Standing(NamedTuple):
    """The best circuit that an approximation has so far."""

    two_qubit_gates: int
    infidelity: float
    meets_goal: bool
    sooner: str
    """Advice: the flags that would give such a circuit with less searching."""


class Progress:
    """A listener that ignores everything. Its methods may be called from several threads."""

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        """Open a piece of work; call the yielded function with the number of steps just done."""
        yield lambda steps: None

    def note(self, message: str) -> None:
        """Tell the user about a wait that has no steps."""

    def best_so_far(self, standing: Standing) -> None:
        """The search has a better circuit for the whole input."""

    def trained(self, gates: int, infidelity: float) -> None:
        """A training has such a circuit for its own state, which may be only a part of the input."""


SILENT = Progress()

_listener = ContextVar("listener", default=SILENT)


@contextmanager
def reporting_to(progress: Progress) -> Iterator[None]:
    """Within this, `current_progress` is that listener, on this thread."""
    token = _listener.set(progress)
    try:
        yield
    finally:
        _listener.reset(token)


def current_progress() -> Progress:
    """For the loops over long gate lists, which lie too far below any `Context` to be handed its listener."""
    return _listener.get()
