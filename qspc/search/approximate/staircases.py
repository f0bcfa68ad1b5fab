"""Staircases for a truncated matrix-product state (MPS), and layers of bond dimension 2 (Ran, arXiv:1908.07958)."""

import math

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare
from qspc.ir.state import StateKind
from qspc.linalg import thresholds
from qspc.linalg.arrays import norm
from qspc.linalg.truncation import projection_error
from qspc.search.approximate.sizing import ordered_by_information, shrink_to_fit, tighten_under_noise
from qspc.search.approximate.subject import mps_of
from qspc.search.contest import Contest, Entrant
from qspc.search.estimates import least_price
from qspc.search.exact_search import Planner
from qspc.search.finalists import optimistic_cost
from qspc.search.goal import UNLIMITED
from qspc.search.mps.bond_choice import cheapest_within, closest_within
from qspc.search.mps.staircase_choice import outline_at_bond
from qspc.search.plan import Draft, Plan
from qspc.sim.dense_vector import simulate

_NOISY_INFIDELITIES = np.geomspace(0.5, 1e-6, 12).tolist()
_MOST_OVERSHOOT = 4
_MOST_LAYERS = 24
_STRUCTURE_GAIN = 2
"""Bonds grow until the formula's price is this many times the count to beat. Structure in the blocks may save some."""
_LUCKY_LAYERS = 2
"""Layers are added while the goal is in reach if each further one gains this many times what the last one did."""
_TIE = 1.001
"""An infidelity within this factor of the best may be the same one, with fewer gates."""


def propose(contest: Contest) -> None:
    if contest.node.state.kind is StateKind.MPS:
        _truncate_to_goal(contest)
    else:
        try_each_bond(contest, _worst_useful(contest))


def _worst_useful(contest: Contest) -> float:
    """No entrant with a larger infidelity can win. Without a gate budget, the exact circuit meets any goal."""
    goal = contest.goal
    if goal.seeks_fidelity and not goal.infidelity:
        return 1.0
    return _TIE * (goal.enough if contest.is_met or not goal.has_budget else contest.best.infidelity)


def _truncate_to_goal(contest: Contest) -> None:
    """Nothing here builds a vector, and the time is linear in the sites."""
    mps, goal, context = mps_of(contest), contest.goal, contest.planner.context

    def within_infidelity(infidelity: float) -> Entrant | None:
        allowance = math.sqrt(infidelity) * (1 - thresholds.TRAINING_MARGIN)
        return _enter_exactly(contest, cheapest_within(mps, allowance, context).state)

    def within_gates(gates: int) -> Entrant | None:
        return _enter_exactly(contest, closest_within(mps, gates, context).state)

    if goal.infidelity:
        within_infidelity(contest.wanted_infidelity)
    if goal.seeks_fidelity:
        tighten_under_noise(contest, map(within_infidelity, _NOISY_INFIDELITIES))
    if goal.has_budget and not contest.is_met:
        shrink_to_fit(contest, within_gates, goal.gate_limit - 1)


def _enter_exactly(contest: Contest, truncated: MatrixProductState) -> Entrant | None:
    """A staircase far over the gate budget is not built. One with a few more gates shows how many to drop."""
    node, planner, tolerance = Prepare(contest.node.qubits, truncated), contest.planner, contest.goal.tolerance
    if contest.is_forced:
        return contest.offer(planner.forced(contest.method, node, tolerance))
    room = min(_MOST_OVERSHOOT * (contest.goal.gate_limit + truncated.width), UNLIMITED)
    return contest.offer(planner.cheapest(node, tolerance, room))


def try_each_bond(contest: Contest, worst: float) -> None:
    """For a vector, in two orders of its qubits. A circuit that cannot reach the `worst` infidelity is not built."""
    task = contest.planner.context.progress.task
    for node in filter(None, (contest.node, ordered_by_information(contest))):
        bonds = [1 << qubits for qubits in range(1, len(node.qubits) // 2)]
        with task("trying staircases", len(bonds)) as advance:
            for bond in bonds:
                if not _add_at_bond(contest, node, bond, worst):
                    break
                advance(1)
        _add_layers(contest, node, worst)


def _add_at_bond(contest: Contest, node: Prepare, bond: int, worst: float) -> bool:
    """Returns whether a larger bond is worth trying. The error and the price are known before any synthesis."""
    outline = outline_at_bond(node, bond, contest.planner.context)
    if outline.layout.price >= _STRUCTURE_GAIN * contest.below:
        return False
    if outline.error > projection_error(math.sqrt(contest.for_subject(worst))):
        return True
    plan = _staircase(contest.planner, Prepare(node.qubits, outline.mps), bond, contest.below)
    return contest.offer(plan) is not None


def _add_layers(contest: Contest, node: Prepare, worst: float) -> None:
    """Each new layer approximates what is left once the earlier ones are undone, and goes before them."""
    rest, circuit, infidelity = node.state.dense(), Gates.empty(), 1.0
    with contest.planner.context.progress.task("adding layers of staircases", _MOST_LAYERS) as advance:
        for count in range(1, _MOST_LAYERS + 1):
            remainder = Prepare(tuple(range(len(node.qubits))), rest)
            layer = _staircase(contest.planner, remainder, 2, contest.below - circuit.two_qubit_count)
            if layer is None:
                return
            circuit = Gates.join([layer.gates.on(node.qubits), circuit])
            entrant = contest.offer_gates("mps-layers", circuit)
            before, infidelity = infidelity, entrant.infidelity
            advance(1)
            is_enough = infidelity <= contest.goal.enough and not contest.goal.seeks_fidelity
            if is_enough or infidelity >= before or _ends_a_series(contest, entrant):
                return
            fitting = (contest.below - circuit.two_qubit_count) // max(layer.gates.two_qubit_count, 1)
            further = max(min(fitting, _MOST_LAYERS - count), 0)
            if infidelity > worst and infidelity * _ratio(infidelity, before) ** (_LUCKY_LAYERS * further) > worst:
                return
            rest = simulate(layer.gates.inverse(), rest)
            rest = rest / norm(rest)


def _ends_a_series(contest: Contest, entrant: Entrant) -> bool:
    """Whether every longer circuit loses. A control and routing may have added many gates to the entrant's own."""
    hope = entrant.plan.cost if entrant.is_final else optimistic_cost(entrant.plan)
    is_lost_in_noise = contest.goal.seeks_fidelity and entrant.plan.cost.survival < contest.best.fidelity_after_noise
    return not contest.goal.allows(hope) or (is_lost_in_noise and (contest.is_met or not contest.goal.infidelity))


def _ratio(infidelity: float, before: float) -> float:
    return infidelity / before if infidelity < before else 1.0


def _staircase(planner: Planner, node: Prepare, bond: int, below: int) -> Plan | None:
    tree = planner.rewritten("mps", node, Budget(0.0), bond=bond)
    if least_price(tree, planner.context) >= below:
        return None
    plan = planner.completed(None, Draft.of(tree, 0.0), "schmidt")
    return plan._replace(reasons=plan.reasons._replace(methods=("mps",)))
