"""Approximate encoding to a stated infidelity or gate budget."""

from dataclasses import dataclass, replace

from qspc.errors import InputError, suggestion
from qspc.ir.nodes import Program
from qspc.linalg import thresholds
from qspc.passes.base import UNSET, Context, Pass
from qspc.passes.registry import PASSES
from qspc.search.approximate.subject import contest_for_program
from qspc.search.calibration import noise_rates
from qspc.search.driver import best_plan
from qspc.search.exact_search import Planner, adopted
from qspc.search.methods import METHODS


@dataclass(frozen=True)
class Approximate(Pass):
    """Lower the program with the fewest gates for an infidelity, or the best fidelity for a number of gates or a depth.

    All hold for the whole program. Where not all can be had, it keeps to the gates and the depth. The exact circuit is
    always a candidate. With `--objective fidelity`, the circuit within them that keeps most fidelity after noise wins.
    """

    name = "approximate"

    infidelity: float = 0.0
    gates: int = UNSET
    method: str = "auto"
    depth: int = UNSET

    def __post_init__(self) -> None:
        methods = [name for name, method in METHODS.items() if method.is_recursive or method.trains]
        if self.method not in methods:
            raise InputError(f"approximate has no method {self.method!r}; {suggestion(self.method, methods)}")
        if not 0 <= self.infidelity < 1 or min(self.gates, self.depth) < UNSET:
            raise InputError("approximate needs an infidelity from 0 to under 1, and gates and a depth from 0 up")

    @property
    def approximates(self) -> bool:
        return True

    def run(self, program: Program, context: Context) -> Program:
        gates = None if self.gates == UNSET else self.gates
        infidelity = self.infidelity * (1 - thresholds.INFIDELITY_RESERVE)
        depth = None if self.depth == UNSET else self.depth
        goal = context.goal._replace(tolerance=program.tolerance, max_2q=gates, max_depth=depth)
        goal = goal._replace(infidelity=infidelity if infidelity or not goal.has_budget else None)
        if goal.seeks_fidelity:
            # This refuses a machine without calibration.
            noise_rates(context.machine, program.width)
            goal = goal._replace(infidelity=infidelity or None)
        plan = best_plan(contest_for_program(program, goal, Planner(context, PASSES), self.method))
        # The infidelity was measured, and leaves later passes nothing to spend.
        return replace(adopted(program, plan, context), tolerance=0.0)
