"""What a circuit costs, and the objectives that order costs. This module stays free of NumPy."""

from collections.abc import Callable
from typing import NamedTuple


class Cost(NamedTuple):
    two_qubit_gates: int
    depth: int
    """Counting only the two-qubit gates."""
    t_count: int = 0
    """Zero unless the target's gates are Clifford+T."""
    survival: float = 1.0
    """The share of the fidelity that the target's noise leaves."""


class Forecast(NamedTuple):
    """The two-qubit gates of a method, before it is asked."""

    least: int
    likely: int


NO_FORECAST = Forecast(0, 0)


class Objective(NamedTuple):
    name: str
    order: Callable[[Cost], tuple[float, ...]]
    """The smaller is the better."""
    gate_limit: Callable[[Cost, int], int]
    """From a cost and a width: no circuit with this many two-qubit gates can match that cost. It prunes the search."""


def _one_more_gate(cost: Cost, width: int) -> int:
    """A tie may still win on depth, unless there are no gates."""
    return cost.two_qubit_gates + 1 if cost.two_qubit_gates else 0


def _gates_in_depth(cost: Cost, width: int) -> int:
    return max(cost.depth * (width // 2), cost.two_qubit_gates) + 1


def _twice_the_gates(cost: Cost, width: int) -> int:
    """Noise and T gates set no bound on the count, so this is how far the search looks."""
    return 2 * (cost.two_qubit_gates + width)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("2q", lambda cost: (cost.two_qubit_gates, cost.depth, -cost.survival), _one_more_gate),
        Objective("depth", lambda cost: (cost.depth, cost.two_qubit_gates, -cost.survival), _gates_in_depth),
        Objective("t", lambda cost: (cost.t_count, cost.two_qubit_gates, cost.depth), _twice_the_gates),
        Objective("fidelity", lambda cost: (1 - cost.survival, cost.two_qubit_gates, cost.depth), _twice_the_gates),
    )
}
