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
    """Lower the program with the fewest gates for an infidelity, or the best fidelity for a number of gates.

    Both hold for the whole program. Where both cannot be had, it keeps to the gates. The exact circuit is always among
    the candidates. With `--objective fidelity`, the circuit within both that keeps most fidelity after noise wins.
    """

    name = "approximate"

    infidelity: float = 0.0
    gates: int = UNSET
    method: str = "auto"

    def __post_init__(self) -> None:
        methods = [name for name, method in METHODS.items() if method.is_recursive or method.trains]
        if self.method not in methods:
            raise InputError(f"approximate has no method {self.method!r}; {suggestion(self.method, methods)}")
        if not 0 <= self.infidelity < 1 or self.gates < UNSET:
            raise InputError("approximate needs an infidelity from 0 to under 1, and gates from 0 up")

    @property
    def approximates(self) -> bool:
        return True

    def run(self, program: Program, context: Context) -> Program:
        gates = None if self.gates == UNSET else self.gates
        infidelity = self.infidelity * (1 - thresholds.INFIDELITY_RESERVE)
        goal = context.goal._replace(
            tolerance=program.tolerance, infidelity=infidelity if infidelity or gates is None else None, max_2q=gates
        )
        if goal.seeks_fidelity:
            # This refuses a machine without calibration.
            noise_rates(context.machine, program.width)
            goal = goal._replace(infidelity=infidelity or None)
        plan = best_plan(contest_for_program(program, goal, Planner(context, PASSES), self.method))
        # The infidelity was measured, and leaves later passes nothing to spend.
        return replace(adopted(program, plan, context), tolerance=0.0)
