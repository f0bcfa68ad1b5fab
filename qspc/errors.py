"""Errors meant for users. Each message gives the rule, the value found and the way out."""

import os
from collections.abc import Iterable

from qspc.version import VERSION


class QspcError(Exception):
    """Base of every error that the command line prints without a traceback."""

    exit_code = 2


class InputError(QspcError, ValueError):
    """Bad input or options."""


class ConflictError(InputError):
    """Options that cannot go together. A project default among `options` gives way to the command line."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


class BeyondCheckingError(InputError):
    """A circuit is too wide for a full vector, and its state does not stay sparse."""


class OutputError(QspcError):
    """A result could not be written."""


class GoalError(QspcError):
    """A check failed or a goal cannot be met."""

    exit_code = 1


class InternalError(QspcError):
    """A fault in qspc itself, which says nothing about the input or the circuit."""

    exit_code = 70  # EX_SOFTWARE in sysexits.h


class MissingExtraError(QspcError):
    """An optional dependency is not installed."""

    def __init__(self, purpose: str, extra: str) -> None:
        super().__init__(purpose, extra)

    def __str__(self) -> str:
        purpose, extra = self.args
        return f"{purpose} needs the '{extra}' extra: install qspc with it, as in pip install \".[{extra}]\" in a clone"


def os_reason(error: OSError) -> str:
    """The system's own words, to follow a colon."""
    return (error.strerror or str(error)).lower()


def describe_fault(error: Exception) -> str:
    """What to tell of an exception that nothing expected: what to report, and on request the traceback."""
    import traceback

    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {os.path.basename(frames[-1].filename)}:{frames[-1].lineno}" if frames else ""
    cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    message = (
        f"internal error in qspc {VERSION}{place} ({cause:.200}). "
        "Please report this line, with the command and if possible the input"
    )
    if os.environ.get("QSPC_TRACEBACK", "") in ("", "0"):
        return f"{message}; set QSPC_TRACEBACK=1 for the traceback"
    return f"{message}\n{''.join(traceback.format_exception(error)).rstrip()}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The way out of an unknown name: the nearest known one, or else all of them."""
    from difflib import get_close_matches

    names = list(choices)
    near = get_close_matches(word, names, n=1)
    return f"did you mean {near[0]}?" if near else f"choose from {', '.join(names)}"
