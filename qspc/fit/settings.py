"""What a caller chooses about a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

from qspc.progress import SILENT, Progress

Pair = tuple[int, int]


@dataclass(frozen=True)
class FitSettings:
    level: int
    """2 starts at a gate count that converges readily; 3 first tries counts nearer the bound."""
    seed: int = 0
    pairs: Sequence[Pair] | None = None
    """The undirected edges of a connected graph on the qubits, or None for all pairs."""
    tolerance: float = 1e-12
    """Bound on the 2-norm of the error over all entries."""
    progress: Progress = SILENT
