"""Text for a person: messages and progress, in whatever encoding the console has."""

import codecs
import io
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from qspc.driver.output import write_outputs
from qspc.progress import SILENT, Advance, Progress, Standing

_PATIENCE = 1.0
"""Seconds before a task is shown; quick compiles never import tqdm."""

_WORTH_SHOWING = 0.3
"""Seconds before an inner task takes the place of the one around it."""

_SPELL_OUT = "qspc-spell-out"
_SPELLINGS = {"−": "-", "≤": "<=", "≥": ">=", "…": "...", "⟩": ">", "²": "^2", "×": "x", "ψ": "psi", "π": "pi"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Stands in for the characters that an encoding lacks: a plain spelling, or else an escape."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelt = "".join(_SPELLINGS.get(character, character) for character in error.object[error.start : error.end])
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_SPELL_OUT, _spell_out)


def tolerate_any_console() -> None:
    """After this, no character makes printing fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL_OUT)


def console_text(lines: Iterable[str]) -> bytes:
    """The lines as standard output shows them. Circuits and other files are UTF-8 wherever they go."""
    return "".join(f"{line}\n" for line in lines).encode(getattr(sys.stdout, "encoding", None) or "utf-8", _SPELL_OUT)


def print_lines(lines: Iterable[str]) -> None:
    write_outputs([(None, [console_text(lines)])])


def print_error_stream(message: str) -> None:
    """Unlike `click.echo`, this does not send UTF-8 to an ASCII console."""
    if sys.stderr is not None:
        print(message, file=sys.stderr, flush=True)


def _described(standing: Standing) -> str:
    return f"{standing.two_qubit_gates:,} two-qubit gates, infidelity {standing.infidelity:.3g}"


class _Notes(Progress):
    standing: Standing | None = None

    def best_so_far(self, standing: Standing) -> None:
        self.standing = standing

    def note(self, message: str) -> None:
        print_error_stream(message)


class _Task:
    def __init__(self, label: str, total: int | None) -> None:
        self.label, self.total, self.done = label, total, 0
        self.opened = time.monotonic()

    def advance(self, steps: int) -> None:
        self.done += steps

    def bar_format(self, width: int = 30) -> str:
        if self.total:
            return "{desc}: {percentage:3.0f}%|{bar:" + str(width) + "}| [{elapsed}]"
        return "{desc}: step {n} [{elapsed}]" if self.done else "{desc} [{elapsed}]"


class _Bars(_Notes):
    """Redraws the innermost lasting task from a thread, so that the clock runs during long library calls too."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._idle = threading.Event()

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        task = _Task(label, total)
        self._tasks.append(task)
        painter = threading.Thread(target=self._paint, daemon=True) if len(self._tasks) == 1 else None
        if painter:
            self._idle.clear()
            painter.start()
        try:
            yield task.advance
        finally:
            self._tasks.remove(task)
            if painter:
                self._idle.set()
                painter.join()

    def note(self, message: str) -> None:
        super().note(f"\r\x1b[K{message}")

    def _paint(self) -> None:
        if self._idle.wait(_PATIENCE):
            return
        import shutil

        from tqdm import tqdm

        # tqdm draws nothing on a terminal that reports no size.
        columns, rows = shutil.get_terminal_size()
        with tqdm(leave=False, file=sys.stderr, ncols=columns, nrows=rows, bar_format="{desc} [{elapsed}]") as bar:
            while not self._idle.wait(0.2):
                lasting = [task for task in self._tasks.copy() if time.monotonic() - task.opened > _WORTH_SHOWING]
                for task in lasting[-1:]:
                    bar.desc, bar.total, bar.bar_format = task.label, task.total, task.bar_format()
                    if self.standing is not None:
                        bar.bar_format = task.bar_format(width=10) + f" best: {_described(self.standing)}"
                    bar.n = min(task.done, task.total or task.done)
                    bar.refresh()


@contextmanager
def advising_on_interrupt(progress: Progress) -> Iterator[None]:
    """If Ctrl-C comes when a circuit meets the goal, say how to get such a circuit sooner."""
    try:
        yield
    except KeyboardInterrupt:
        if isinstance(progress, _Notes) and (best := progress.standing) is not None and best.meets_goal:
            progress.note(f"note: the best circuit so far met the goal ({_described(best)}); {best.sooner}")
        raise


def progress_for(quiet: bool) -> Progress:
    """Bars on a terminal, only notes in a log, and nothing when quiet."""
    if quiet or sys.stderr is None:
        return SILENT
    return _Bars() if sys.stderr.isatty() else _Notes()
