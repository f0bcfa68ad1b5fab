"""The circuits that a stricter or plainer request would give. With them in the field, asking for less costs nothing."""

from dataclasses import replace

from qspc.ir.budget import Budget
from qspc.ir.nodes import Prepare
from qspc.ir.state import StateKind
from qspc.search.contest import Contest, Entrant
from qspc.search.cost import OBJECTIVES
from qspc.search.driver import explore
from qspc.search.exact_search import required
from qspc.search.finalists import estimate_limit
from qspc.search.goal import UNLIMITED
from qspc.search.plan import Builder, Draft, Plan


def propose_exact(contest: Contest) -> None:
    """The plan of an exact compile of the program as it was given, unless bounds show that it cannot win."""
    planner, program = contest.planner, contest.program
    # An exact circuit wins a tie, and with no other entrant it is wanted whatever its length.
    below = min(contest.below + 1, contest.goal.gate_limit) if contest.entrants else UNLIMITED
    with planner.context.progress.task("trying the exact circuit"):
        if not isinstance(program.body, Prepare):
            plan: Plan | None = planner.plan(program)
        elif contest.is_forced and contest.row.is_recursive:
            plan = planner.forced(contest.method, _as_method_takes(contest), program.tolerance, below)
        elif contest.is_whole:
            plan = planner.for_state(program.body, program.tolerance, estimate_limit(below, planner.context.machine))
        else:
            plan = planner.cheapest(program.body, program.tolerance, below)
    if plan is not None:
        contest.add(Entrant(plan, 0.0 if contest.goal.is_exact else (program.tolerance - plan.left) ** 2))


def _as_method_takes(contest: Contest) -> Prepare:
    """A matrix-product state is multiplied out for a method that needs its amplitudes."""
    given = contest.program.body
    assert isinstance(given, Prepare)
    return contest.node if given.state.kind is StateKind.MPS else given


def propose_plain(contest: Contest) -> None:
    """The multiplexers of `-O0`. They are never shorter than those of `mux`, but may be once controlled or routed."""
    planner, program = contest.planner, contest.program
    if (1 << program.width) - program.width - 1 > contest.below:
        return
    budget = Budget(program.tolerance)
    tree = planner.rewritten("psi-tree", program.body, budget)
    builder = Builder(replace(planner.context, level=0), planner.cheapest, program.goal != "operator", shortcuts=False)
    plan = required(builder.build("mux", Draft.of(tree, budget.left, program.placement)))
    contest.add(Entrant(plan.as_gates(), 0.0 if contest.goal.is_exact else (program.tolerance - plan.left) ** 2))


def propose_fewest_gates(contest: Contest) -> None:
    """All that the same limits would bring in under `--objective 2q`, the trained circuits among them."""
    rival = contest.with_goal(contest.goal._replace(objective=OBJECTIVES["2q"]))
    explore(rival)
    for entrant in rival.entrants:
        contest.add(entrant)
