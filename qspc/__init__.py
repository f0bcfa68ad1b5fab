"""A compiler for quantum state preparation: vectors in, OpenQASM out.

The names below are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qspc.errors import GoalError, InputError, OutputError, QspcError
from qspc.version import VERSION as __version__

if TYPE_CHECKING:
    from qspc.analysis import Analysis, analyze
    from qspc.api import Compiled, compile, lower
    from qspc.read.source import Ket
    from qspc.report import Report
    from qspc.verification import Verdict, verify

_MODULES = {
    "Analysis": "analysis",
    "Compiled": "api",
    "Ket": "read.source",
    "Report": "report",
    "Verdict": "verification",
    "analyze": "analysis",
    "compile": "api",
    "lower": "api",
    "verify": "verification",
}

__all__ = [
    "Analysis",
    "Compiled",
    "GoalError",
    "InputError",
    "Ket",
    "OutputError",
    "QspcError",
    "Report",
    "Verdict",
    "__version__",
    "analyze",
    "compile",
    "lower",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
