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
    ancillas: int | None = None
    """The most clean ancillas for look-ups."""

    @property
    def is_exact(self) -> bool:
        return self.infidelity == 0 and self.max_2q is None

    @property
    def gate_limit(self) -> int:
        """No circuit may have this many two-qubit gates."""
        return UNLIMITED if self.max_2q is None else self.max_2q + 1

    @property
    def enough(self) -> float:
        """The infidelity below which only the cost matters."""
        return max(self.infidelity or 0, max(self.tolerance, thresholds.ROUNDING_RESERVE) ** 2)

    @property
    def seeks_fidelity(self) -> bool:
        """Whether the circuit with the highest fidelity after noise wins, among those within the limits."""
        return self.objective.name == "fidelity"

    def allows(self, cost: Cost) -> bool:
        return cost.two_qubit_gates < self.gate_limit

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
