"""The first pass of a default compile."""

from qspc.ir.nodes import Program
from qspc.passes.base import Context, Pass
from qspc.passes.registry import PASSES
from qspc.search.contest import Contest
from qspc.search.driver import best_plan
from qspc.search.exact_search import Planner, adopted
from qspc.search.goal import Goal


class Auto(Pass):
    """Find each state's structure, and lower it to the tree whose circuit serves the objective best."""

    name = "auto"

    def run(self, program: Program, context: Context) -> Program:
        planner = Planner(context, PASSES)
        goal = Goal(context.goal.objective, program.tolerance, infidelity=0.0)
        plan = best_plan(Contest(program, goal, planner))
        return adopted(program, planner.before_simplifications(plan), context)
