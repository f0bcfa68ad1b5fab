"""What the search and all the passes of one compile share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from qspc.ir.gates import Gates
from qspc.ir.nodes import Placement, Reasons
from qspc.progress import SILENT, Progress
from qspc.search.cost import Objective
from qspc.search.goal import Goal
from qspc.search.machine import Machine

Pieces = dict[bytes, Any]
"""Multiplexers and isometries that were synthesised, by their content."""


@dataclass(frozen=True)
class Context:
    level: int = 1
    seed: int = 0
    progress: Progress = SILENT
    edges: tuple[tuple[int, int], ...] | None = None
    """The pairs of program qubits that a two-qubit gate may join without routing; None allows all."""
    price: Callable[[Gates], int] = lambda gates: gates.two_qubit_count
    """For users' passes: the two-qubit gates in `machine.estimate`."""
    findings: list[Reasons] = field(default_factory=list)
    """For users' passes: what they append here is reported like `Program.reasons`."""
    goal: Goal = field(default_factory=Goal)
    machine: Machine = field(default_factory=Machine)
    pieces: Pieces = field(default_factory=dict)
    """A cache, with which `synthesize` repeats no work that the search has done."""
    placements: list[Placement] = field(default_factory=list)
    """A pass that builds a state for certain qubits of the target appends them here, for whoever runs it."""
    may_branch: bool = True
    """Whether a state may leave the path of placed qubits for a tree. Other gates may then need swaps."""
    is_scanning: bool = False
    """One of many trials at different errors, so a method should not spend a higher level's effort on its search."""

    def on(self, machine: Machine) -> "Context":
        def price(gates: Gates) -> int:
            return machine.estimate(gates).two_qubit_gates

        return replace(self, machine=machine, edges=machine.edges, price=price)

    def collecting(self) -> "Context":
        """The context for one rewrite, whose placements then belong to that tree alone."""
        return replace(self, placements=[])

    def minimising(self, objective: Objective) -> "Context":
        return replace(self, goal=self.goal._replace(objective=objective))

    def at_least(self, level: int) -> "Context":
        return self if self.level >= level else replace(self, level=level)
