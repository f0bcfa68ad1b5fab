"""What a caller chooses about a fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qspc.linalg import thresholds
from qspc.linalg.graph import Edge, Graph
from qspc.progress import SILENT, Progress

_HIGHEST_LEVEL = 3
SPARED_SHARE = 1 / 8
"""The share of an infidelity that may go on leaving qubits out."""


@dataclass(frozen=True)
class FitSettings:
    """How hard a fit tries, from which seed, and on which pairs of qubits."""

    level: int
    """In an exact fit, 2 starts at a gate count that converges readily and 3 first tries counts nearer the bound.
    An approximation also has level 1, and searches longer at each."""
    seed: int = 0
    pairs: Sequence[Edge] | None = None
    """The undirected edges of a connected graph on the qubits, or None for all pairs."""
    tolerance: float = thresholds.FIT_TOLERANCE
    """Bound on the 2-norm of the error over all entries, in an exact fit."""
    progress: Progress = SILENT

    @property
    def effort(self) -> int:
        """The level as an approximation counts it, from 1 up."""
        return min(max(self.level, 1), _HIGHEST_LEVEL)


@dataclass(frozen=True)
class TrainingGoal:
    """The best fidelity within `max_gates`, or the fewest gates that reach `infidelity`, whichever comes first."""

    max_gates: int | None = None
    infidelity: float | None = None

    def __post_init__(self) -> None:
        if self.max_gates is None and self.infidelity is None:
            raise ValueError("a goal needs max_gates, infidelity or both")
        if not ((self.max_gates or 0) >= 0 and (self.infidelity or 0) >= 0):
            raise ValueError(f"max_gates and infidelity must be at least 0: {self}")

    @property
    def wanted(self) -> float:
        """The infidelity at which to stop."""
        return self.infidelity or thresholds.NEGLIGIBLE_INFIDELITY

    def limited(self, gates: int) -> int:
        """As many of these gates as the goal allows."""
        return gates if self.max_gates is None else min(gates, self.max_gates)


@dataclass(frozen=True)
class Schedule:
    """How a circuit that grows greedily is trained, as in the ER-AAE paper."""

    retraining_steps: int
    """Steps on the entropy after each period: the paper's T_ER."""
    period: int = 1
    """Blocks in a period: the paper's C_ER."""
    final_steps: int = 2000
    """Steps on the fidelity."""
    adam: bool = False
    """Adam on RY·RZ angles as in the paper. Otherwise L-BFGS, with real gates for a real vector."""

    def steps_after(self, blocks: int) -> int:
        """The steps on the entropy that are due when a circuit has grown to that many blocks."""
        return 0 if blocks % self.period else self.retraining_steps


PAPER_SCHEDULES = {f"paper-{steps}": Schedule(steps, 1, 10_000, adam=True) for steps in (0, 100)}
"""The paper's ER-AAE-0 and ER-AAE-100."""


def checked_edges(qubits: int, settings: FitSettings) -> tuple[Edge, ...] | None:
    """The graph's edges in one fixed order, or None if it is complete. The kernels trust these numbers."""
    if settings.pairs is None:
        return None
    edges = sorted({(int(min(pair)), int(max(pair))) for pair in settings.pairs})
    in_range = all(0 <= first < second < qubits for first, second in edges)
    if not in_range or not is_connected(range(qubits), edges):
        raise ValueError(f"the pairs must connect qubits 0 to {qubits - 1} and no others: {edges}")
    return None if len(edges) == math.comb(qubits, 2) else tuple(edges)


def is_connected(qubits: Sequence[int], edges: Sequence[Edge]) -> bool:
    """Whether the edges between these qubits, of which there is at least one, join them all."""
    inside = (edge for edge in edges if all(end in qubits for end in edge))
    return len(Graph(max(qubits) + 1, inside).reach(qubits[:1])) == len(qubits)
