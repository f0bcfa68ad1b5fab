"""A compiler for quantum state preparation: vectors in, OpenQASM out.

The names below are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from qspc.errors import GoalError, InputError, OutputError, QspcError
from qspc.version import VERSION as __version__

if TYPE_CHECKING:
    from qspc.analysis.overview import Analysis, analyze
    from qspc.api import Compiled, compile, lower, plan
    from qspc.batch.templates.data_set import Template, template
    from qspc.check.verification import Verdict, verify
    from qspc.driver.report import Report
    from qspc.read.formats.objects import Ket

_MODULES = {
    "Analysis": "analysis.overview",
    "Compiled": "api",
    "Ket": "read.formats.objects",
    "Report": "driver.report",
    "Template": "batch.templates.data_set",
    "Verdict": "check.verification",
    "analyze": "analysis.overview",
    "compile": "api",
    "lower": "api",
    "plan": "api",
    "template": "batch.templates.data_set",
    "verify": "check.verification",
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
    "Template",
    "Verdict",
    "__version__",
    "analyze",
    "compile",
    "lower",
    "plan",
    "template",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
