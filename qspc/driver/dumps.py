"""Showing the IR after chosen passes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qspc.driver.attempts import LOOKUP, T_SYNTHESIS, requested_attempt
from qspc.driver.composition import target_of
from qspc.errors import InputError, suggestion
from qspc.ir.nodes import Program
from qspc.ir.text import format_program
from qspc.options import Options
from qspc.passes.base import Pass
from qspc.passes.manager import Hook
from qspc.search.methods import METHODS


def dumping_hook(names: Sequence[str], keywords: dict[str, Any], show: Callable[[str], None]) -> Hook:
    """A hook for a compile with these keywords. A name is that of a pass, or "all"."""
    options = Options.from_keywords(**keywords)
    passes = requested_attempt(options.synthesis).passes
    known = dict.fromkeys([*(step.name for step in passes), "synthesize", T_SYNTHESIS, "all"])
    if options.synthesis.clean_ancillas:
        known |= dict.fromkeys([*(name for row in METHODS.values() for name in row.before_lookup), LOOKUP])
    for name in names:
        if name not in known:
            raise InputError(f"--print-after: this pipeline has no pass {name!r}; {suggestion(name, known)}")
    if T_SYNTHESIS in names:
        # The coupling map may be a pipe, which can be read only once.
        target = target_of(replace(options.backend, coupling=None))
        if target is None or not target.basis.is_discrete:
            raise InputError(f"--print-after: {T_SYNTHESIS} runs only for a discrete basis; add --basis clifford+t")

    def hook(step: Pass, program: Program, seconds: float) -> None:
        if step.name in names or "all" in names:
            show(f"# after {step} ({seconds:.3f} s)\n{format_program(program)}")

    return hook
