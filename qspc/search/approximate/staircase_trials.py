"""Matrix product states of each bond dimension, and layers of bond dimension 2 (Ran, arXiv:1908.07958)."""

import math
from collections.abc import Sequence

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare
from qspc.linalg.arrays import norm
from qspc.linalg.truncation import projection_error
from qspc.search.approximate.contest import Contest
from qspc.search.estimates import least_price
from qspc.search.exact_search import Planner
from qspc.search.plan import Draft, Plan
from qspc.sim.dense_vector import simulate

_MOST_LAYERS = 24
_STRUCTURE_GAIN = 2
"""Structure in its blocks seldom makes a staircase this many times cheaper than the formula says."""
_LUCKY_LAYERS = 2
"""Each layer gains less than the one before, as a rule. This many times as much is beyond hope."""


def add_staircases(contest: Contest, orders: Sequence[Prepare], worst: float) -> None:
    """Offer them for each order of the state's qubits, but for those that cannot reach the `worst` infidelity."""
    task = contest.planner.context.progress.task
    for node in orders:
        bonds = [1 << qubits for qubits in range(1, len(node.qubits) // 2)]
        with task("trying staircases", len(bonds)) as advance:
            for bond in bonds:
                if not _add_at_bond(contest, node, bond, worst):
                    break
                advance(1)
        _add_layers(contest, node, worst)


def _add_at_bond(contest: Contest, node: Prepare, bond: int, worst: float) -> bool:
    """Returns whether a larger bond is worth trying. The error and the price are known before any synthesis."""
    from qspc.search.chains.staircase_choice import outline_at_bond

    outline = outline_at_bond(node, bond, contest.planner.context)
    if outline.layout.price >= _STRUCTURE_GAIN * contest.below:
        return False
    if outline.error > projection_error(math.sqrt(worst)):
        return True
    return (
        contest.offer(_staircase(contest.planner, Prepare(node.qubits, outline.chain), bond, contest.below)) is not None
    )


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
            before, infidelity = infidelity, contest.offer_gates("mps-layers", circuit).infidelity
            advance(1)
            fitting = (contest.below - circuit.two_qubit_count) // max(layer.gates.two_qubit_count, 1)
            further = max(min(fitting, _MOST_LAYERS - count), 0)
            if infidelity > worst and infidelity * _ratio(infidelity, before) ** (_LUCKY_LAYERS * further) > worst:
                return
            rest = simulate(layer.gates.inverse(), rest)
            rest = rest / norm(rest)


def _ratio(infidelity: float, before: float) -> float:
    return infidelity / before if infidelity < before else 1.0


def _staircase(planner: Planner, node: Prepare, bond: int, below: int) -> Plan | None:
    tree = planner.rewritten("mps", node, Budget(0.0), bond=bond)
    if least_price(tree, planner.context) >= below:
        return None
    plan = planner.completed(None, Draft.of(tree, 0.0), "schmidt")
    return plan._replace(reasons=plan.reasons._replace(methods=("mps",)))
