"""What the user asks of the final circuit, for the whole program."""

import sys
from typing import NamedTuple

from qspc.linalg import thresholds
from qspc.search.cost import OBJECTIVES, Cost, Objective

UNLIMITED = sys.maxsize
"""A count of gates that every circuit stays under."""


class Rank(NamedTuple):
    """The smaller serves a goal better."""

    too_long: bool
    infidelity: float
    """Raised to the one that is asked for, since going below that gains nothing."""
    cost: tuple[float, ...]
    true_infidelity: float
    """Of two circuits that cost the same, the nearer is better."""


class Goal(NamedTuple):
    objective: Objective = OBJECTIVES["2q"]
    tolerance: float = thresholds.EXACT
    """A circuit within this 2-norm of the input is exact."""
    infidelity: float | None = None
    """Zero, with no other limit, asks for an exact circuit."""
    max_2q: int | None = None
    max_depth: int | None = None
    """The most layers of two-qubit gates."""
    width: int | None = None
    """The qubits that the circuit may use, where known. A limit on depth then limits the gates too."""
    ancillas: int | None = None
    """The most clean ancillas for look-ups."""

    @property
    def has_budget(self) -> bool:
        """Whether the gates or their layers are limited."""
        return self.max_2q is not None or self.max_depth is not None

    @property
    def is_exact(self) -> bool:
        return self.infidelity == 0 and not self.has_budget

    @property
    def gate_limit(self) -> int:
        """No circuit may have this many two-qubit gates."""
        limit = UNLIMITED if self.max_2q is None else self.max_2q + 1
        if self.max_depth is None or self.width is None:
            return limit
        return min(limit, self.max_depth * (self.width // 2) + 1)

    @property
    def enough(self) -> float:
        """The infidelity below which only the cost matters."""
        return max(self.infidelity or 0, max(self.tolerance, thresholds.ROUNDING_RESERVE) ** 2)

    @property
    def seeks_fidelity(self) -> bool:
        """Whether the circuit with the highest fidelity after noise wins, among those within the limits."""
        return self.objective.name == "fidelity"

    def allows(self, cost: Cost) -> bool:
        return (self.max_2q is None or cost.two_qubit_gates <= self.max_2q) and self.allows_depth(cost.depth)

    def allows_depth(self, depth: int) -> bool:
        return self.max_depth is None or depth <= self.max_depth

    def rank(self, cost: Cost, infidelity: float) -> Rank:
        too_long, order = not self.allows(cost), self.objective.order(cost)
        if not self.seeks_fidelity:
            return Rank(too_long, max(infidelity, self.enough), order, resolved(infidelity))
        binding = max(infidelity, self.enough) if self.infidelity else 0.0
        return Rank(too_long, binding, (-(1 - infidelity) * cost.survival, *order), resolved(infidelity))


def resolved(infidelity: float) -> float:
    """The infidelity with all those of exact circuits made equal, so that rounding does not choose among them."""
    return max(infidelity, thresholds.EXACT**2)


def spendable(tolerance: float) -> float:
    """The part of a tolerance that passes may use up."""
    return tolerance - min(thresholds.ROUNDING_RESERVE, tolerance / 2)
