"""What several approximations share: how long a circuit to try, and an order of the qubits."""

from collections.abc import Callable, Iterator

from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare
from qspc.linalg.arrays import Array, reorder_qubits
from qspc.linalg.structure.qubit_order import WIDEST_ORDERED, order_by_information
from qspc.search.contest import Contest, Entrant
from qspc.search.plan import Draft

_ROUTED_OF_A_SERIES = 4
RETRIES = 4


def shrink_to_fit(contest: Contest, enter: Callable[[int], Entrant | None], gates: int) -> None:
    """Enter a circuit of so many two-qubit gates, and shorter ones until one is within the budget.

    A control, routing or a basis without a CZ makes a gate cost more than one, which shows only once it is lowered.
    """
    for _ in range(RETRIES):
        entrant = enter(gates) if gates > 0 else None
        if entrant is None or contest.is_met or contest.goal.allows(entrant.plan.cost):
            return
        room = contest.goal.gate_limit - 1 - contest.overhead
        count, most_depth = entrant.plan.gates.two_qubit_count, contest.goal.max_depth
        gates = count * room // max(entrant.two_qubit_gates - contest.overhead, 1)
        if most_depth is not None and entrant.plan.cost.depth > most_depth:
            gates = min(gates, count * most_depth // entrant.plan.cost.depth)


def tighten_under_noise(contest: Contest, longer_and_longer: Iterator[Entrant | None]) -> None:
    """Draw entrants until noise alone takes more from one than the best loses in all, or one is too long to build."""
    for entrant in longer_and_longer:
        if entrant is None or entrant.plan.cost.survival < contest.best.fidelity_after_noise:
            return


def offer_series(contest: Contest, name: str, circuits: list[Gates]) -> None:
    """Enter circuits that differ by a gate or two.

    Under a control each must be routed, which takes longer than training them all, so only the likeliest few enter.
    """
    plans = (contest.planner.completed(name, Draft.of(gates, 0.0), "auto") for gates in circuits)
    entrants = list(map(contest.measured, plans))
    machine = contest.planner.context.machine
    if machine.is_controlled and machine.topology is not None:
        entrants.sort(key=lambda entrant: contest.goal.rank(entrant.plan.cost, entrant.infidelity))
        del entrants[_ROUTED_OF_A_SERIES:]
    for entrant in entrants:
        contest.add(entrant)


def ordered_by_information(contest: Contest, distances: Array | None = None) -> Prepare | None:
    """The subject with correlated qubits close together, on a line or at these distances.

    None if the qubits may not move, or if the given order is about as good.
    """
    node, topology = contest.node, contest.planner.context.machine.topology
    if len(node.qubits) > WIDEST_ORDERED or not (topology is None or topology.is_free):
        return None
    vector = node.state.dense()
    if (order := order_by_information(vector, distances)) is None:
        return None
    return Prepare(tuple(node.qubits[k] for k in order), reorder_qubits(vector, order))
