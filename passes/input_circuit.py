"""The one choice that `-O0` makes."""

from qspc import limits
from qspc.ir.nodes import Program
from qspc.passes.base import Context, Pass
from qspc.passes.registry import PASSES
from qspc.search import input_circuit
from qspc.search.contest import Contest
from qspc.search.exact_search import Planner, adopted
from qspc.search.goal import Goal
from qspc.search.stricter_requests import propose_plain


class InputCircuit(Pass):
    """Take the circuit that the state came as, simplified, unless plain multiplexers serve the objective better."""

    name = "input-circuit"

    def run(self, program: Program, context: Context) -> Program:
        goal = Goal(context.goal.objective, program.tolerance, infidelity=0.0)
        contest = Contest(program, goal, Planner(context, PASSES))
        if contest.input_circuit is None:
            return program
        input_circuit.propose(contest)
        if program.width <= limits.DENSE_QUBITS:
            propose_plain(contest)
        return adopted(program, contest.best.plan, context)
