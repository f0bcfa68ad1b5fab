"""How long work reports on itself. The library is silent; the command line subclasses this."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]


class Progress:
    """A listener that ignores everything. Its methods may be called from several threads."""

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        """Open a piece of work; call the yielded function with the number of steps just done."""
        yield lambda steps: None

    def note(self, message: str) -> None:
        """Tell the user about a wait that has no steps."""


SILENT = Progress()
