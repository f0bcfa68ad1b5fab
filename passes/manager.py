"""The pass manager: a tuple of passes and one hook."""

import time
from collections.abc import Callable, Iterable

from qspc.ir.nodes import Program
from qspc.passes.base import Context, Pass

Hook = Callable[[Pass, Program, float], None]
"""Called after each pass with its result and the seconds that it took."""


def run_passes(passes: Iterable[Pass], program: Program, context: Context, hook: Hook | None = None) -> Program:
    for step in passes:
        start = time.perf_counter()
        program = step.run(program, context)
        if hook is not None:
            hook(step, program, time.perf_counter() - start)
    return program
