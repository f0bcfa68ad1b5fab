"""The last pass of every pipeline."""

from dataclasses import dataclass, replace

from qspc.errors import InputError
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement, Program, Reasons
from qspc.passes.base import Context, Pass
from qspc.passes.registry import PASSES
from qspc.search.cost import Cost
from qspc.search.exact_search import Planner, adopted, required
from qspc.search.machine import Machine
from qspc.search.methods import METHODS, recursive_methods
from qspc.search.plan import Builder, Draft, Plan
from qspc.search.reordering import reordered_for
from qspc.synthesis.backward_walk import workload


class _Unpriced(Machine):
    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        """Without the depth, which takes a step for each gate."""
        return Cost(gates.two_qubit_count, depth=0)


@dataclass(frozen=True)
class Synthesize(Pass):
    """Turn everything into gates, passing the diagonal that each node leaves to the node before it."""

    name = "synthesize"

    method: str = "auto"
    """How to lower the states that remain."""
    shortcuts: bool = True
    """Whether multiplexers may save gates on dead entries and parities."""

    def __post_init__(self) -> None:
        if self.method not in recursive_methods():
            raise InputError(f"synthesize has no method {self.method!r}; choose from {', '.join(recursive_methods())}")

    def run(self, program: Program, context: Context) -> Program:
        plan = self._plan(program, context)
        plan = plan._replace(gates=reordered_for(plan.gates, context.machine))
        result = adopted(program, plan.as_gates(), context)
        context.pieces.clear()
        return result

    def planned(self, program: Program, context: Context) -> Program:
        """The tree that `run` would synthesise, with each state that remains lowered."""
        return adopted(program, self._plan(program, context), context)

    def _plan(self, program: Program, context: Context) -> Plan:
        context = context.at_least(METHODS[self.method].level)
        # Nothing is compared here but the parts under `auto`, so no other cost need be estimated.
        unpriced = replace(context, machine=_Unpriced())
        plan_part = Planner(context if self.method == "auto" else unpriced, PASSES).part_planner(self.method)
        with context.progress.task("synthesising", workload(program.body)) as advance:
            builder = Builder(unpriced, plan_part, program.goal != "operator", self.shortcuts, advance, context.pieces)
            plan = required(builder.build(None, Draft.of(program.body, program.tolerance, program.placement)))
        return plan._replace(reasons=Reasons(plan.reasons.methods if self.method == "auto" else (), {}))
