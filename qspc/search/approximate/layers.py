"""Circuits in few layers: the shallowest exact one, layers trained against a vector, and walls against an MPS."""

from collections.abc import Callable
from functools import partial

from qspc.fit.train.effort import NARROW_QUBITS
from qspc.fit.train.layer_goal import LayerGoal
from qspc.ir.gates import Gates
from qspc.ir.state import StateKind
from qspc.search.approximate.sizing import RETRIES
from qspc.search.approximate.training import affordable, most_gates, placed_for_training
from qspc.search.contest import Contest, Entrant
from qspc.search.cost import OBJECTIVES
from qspc.search.goal import UNLIMITED
from qspc.search.leaf_synthesis import fit_settings
from qspc.search.stricter_requests import propose_exact


def propose_exact_by_depth(contest: Contest) -> None:
    """The exact circuit of `--objective depth`, which may fit where that with the fewest gates does not."""
    rival = contest.with_goal(contest.goal._replace(objective=OBJECTIVES["depth"]))
    rival.entrants += contest.entrants[:1]
    if not rival.is_met:
        propose_exact(rival)
    for entrant in rival.entrants:
        if not any(entrant.plan.tree is known.plan.tree for known in contest.entrants):
            contest.add(entrant)


def propose_for_vector(contest: Contest) -> None:
    """Whole matchings on the target's graph, added one at a time."""
    node, context = contest.node, contest.planner.context.at_least(1)
    settings = fit_settings(node.qubits, context, context.progress)
    placed, names = placed_for_training(contest)

    def enter(goal: LayerGoal) -> list[Entrant]:
        if (gates := affordable(contest, goal.max_gates)) <= 0:
            return []
        from qspc.fit.train.by_layers import approximate_in_layers

        found = approximate_in_layers(placed.state.dense(), goal._replace(max_gates=gates), settings)
        return [contest.offer_gates("layers", found.gates.on(node.qubits).on(names))]

    _within_limits(contest, enter)


def propose_for_mps(contest: Contest) -> None:
    """A brick wall, and short staircases side by side. A vector is compressed for them."""
    state = contest.node.state
    # On a narrow vector, `propose_for_vector` can afford a search of all the matchings, the wall's among them.
    if state.kind is not StateKind.MPS and state.width <= NARROW_QUBITS:
        return

    def enter(goal: LayerGoal) -> list[Entrant]:
        from qspc.search.mps.wall_training import trained_walls

        rates = contest.rates if contest.goal.seeks_fidelity else None
        walls = trained_walls(state, goal, _counts_gates(contest), rates, contest.planner.context)
        return [contest.offer_gates(name, gates.on(contest.node.qubits)) for name, gates in walls]

    _within_limits(contest, enter)


def _counts_gates(contest: Contest) -> bool:
    """Whether a circuit could win by having fewer gates than a brick wall of its depth."""
    goal = contest.goal
    return goal.max_2q is not None or (bool(goal.infidelity) and goal.objective.name != "depth")


def _within_limits(contest: Contest, enter: Callable[[LayerGoal], list[Entrant]]) -> None:
    """Enter layered circuits, and smaller ones if they turn out over a limit once they are lowered."""
    goal, depth = contest.goal, _deepest_useful(contest)
    gates = contest.below - 1 - contest.overhead if goal.seeks_fidelity else most_gates(contest)
    for _ in range(RETRIES):
        if gates <= 0 or depth <= 0:
            return
        entrants = enter(LayerGoal(contest.wanted_infidelity, gates, partial(_is_within, contest, depth)))
        if not entrants or contest.is_met or any(goal.allows(entrant.plan.cost) for entrant in entrants):
            return
        plan = entrants[0].plan
        if goal.max_depth is not None and plan.cost.depth > goal.max_depth:
            depth = min(depth, plan.cost.depth) * goal.max_depth // plan.cost.depth
        if goal.max_2q is not None and plan.cost.two_qubit_gates > goal.max_2q:
            room, spent = goal.max_2q - contest.overhead, plan.cost.two_qubit_gates - contest.overhead
            gates = plan.gates.two_qubit_count * room // max(spent, 1)


def _deepest_useful(contest: Contest) -> int:
    goal = contest.goal
    if goal.objective.name == "depth" and contest.is_met:
        return contest.best.plan.cost.depth
    return UNLIMITED if goal.max_depth is None else goal.max_depth


def _is_within(contest: Contest, depth: int, gates: Gates) -> bool:
    """The estimate is quick. Where it is too deep, the circuit as it would be written decides."""
    machine, gates = contest.planner.context.machine, gates.on(contest.node.qubits)
    if depth == UNLIMITED or machine.estimate(gates).depth <= depth:
        return True
    return contest.is_whole and machine.cost(gates).depth <= depth
