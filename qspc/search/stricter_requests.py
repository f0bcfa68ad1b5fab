"""The circuits that a stricter or plainer request would give. With them in the field, asking for less costs nothing."""

from dataclasses import replace

from qspc.ir.budget import Budget
from qspc.ir.nodes import Prepare, leaves_of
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
        _enter_exact(contest, plan)


def _enter_exact(contest: Contest, plan: Plan) -> None:
    """It needs no simulation: what it spent of the tolerance bounds its error."""
    spent = contest.program.tolerance - plan.left
    contest.add(Entrant(plan, 0.0 if contest.goal.is_exact else spent**2))


def _as_method_takes(contest: Contest) -> Prepare:
    """A matrix-product state is multiplied out for a method that needs its amplitudes."""
    given = contest.program.body
    assert isinstance(given, Prepare)
    return given if given.state.kind is StateKind.AMPLITUDES else contest.node


def propose_plain(contest: Contest) -> None:
    """The multiplexers of `-O0`. They are never shorter than those of `mux`, but may be once controlled or routed."""
    planner, program = contest.planner, contest.program
    widths = [len(state.qubits) for state in leaves_of(program.body, Prepare)]
    if not widths or sum((1 << width) - width - 1 for width in widths) > contest.below:
        return
    budget = Budget(program.tolerance)
    tree = planner.rewritten("psi-tree", program.body, budget)
    builder = Builder(replace(planner.context, level=0), planner.cheapest, program.goal != "operator", shortcuts=False)
    plan = required(builder.build("mux", Draft.of(tree, budget.left, program.placement)))
    _enter_exact(contest, plan.as_gates())


def propose_fewest_gates(contest: Contest) -> None:
    """All that the same limits would bring in under `--objective 2q`, the trained circuits among them."""
    rival = contest.with_goal(contest.goal._replace(objective=OBJECTIVES["2q"]))
    explore(rival)
    for entrant in rival.entrants:
        contest.add(entrant)
