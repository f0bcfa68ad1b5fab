"""The target as the search sees it. Each backend is one."""

from typing import TYPE_CHECKING

from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement
from qspc.search.cost import Cost

if TYPE_CHECKING:
    from qspc.fit.entangler import Entangler
    from qspc.search.topology import Topology


class Machine:
    """This one joins all pairs, and spends one gate on each two-qubit gate."""

    default_objective = "2q"
    is_controlled = False
    """Whether the circuit will get a control."""

    @property
    def edges(self) -> tuple[tuple[int, int], ...] | None:
        """The pairs of program qubits that need no routing, or None for all."""
        return None

    @property
    def topology(self) -> "Topology | None":
        """None where all pairs are joined."""
        return None

    @property
    def entangler(self) -> "Entangler | None":
        """The gate over which to fit a state, or None where nothing serves better than a CZ."""
        return None

    @property
    def estimates_exactly(self) -> bool:
        """Whether `cost` can tell no more than `estimate`."""
        return True

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        """Quickly, about what these gates would cost. They may be a part of the program."""
        return cost_of(gates)

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        """The cost of the circuit that would be written, if these were the gates of the whole program."""
        return cost_of(gates)


def cost_of(gates: Gates) -> Cost:
    """The cost of the gates as they stand."""
    pairs = gates.operands[gates.is_two_qubit]
    busy_until = [0] * (int(pairs.max(initial=0)) + 1)
    for first, second in zip(*pairs.T.tolist(), strict=True):
        # A conditional expression takes a third of the time of max() in this loop over every entangler.
        start = busy_until[first] if busy_until[first] > busy_until[second] else busy_until[second]
        busy_until[first] = busy_until[second] = start + 1
    return Cost(len(pairs), max(busy_until))
