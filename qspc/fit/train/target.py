"""What a strategy may ask of an ansatz and of a target.

An *ansatz* is a circuit whose two-qubit gates, its *blocks*, are fixed and whose one-qubit gates are free. A *target*
is the state to be matched, and gives the loss of an ansatz and its gradient. A *strategy* adds and removes blocks.
"""

from enum import Enum, auto
from typing import Protocol, Self, TypeVar

from qspc.fit.train.proposals import Correlations
from qspc.fit.train.reflections import Reflections
from qspc.linalg.arrays import Array


class Ansatz(Protocol):
    """Its length is the number of its blocks."""

    @property
    def loss(self) -> float: ...

    def __len__(self) -> int: ...

    def without_block(self, position: int, stand_in: int) -> Self: ...


AnyAnsatz = TypeVar("AnyAnsatz", bound=Ansatz)


class Target(Protocol[AnyAnsatz]):
    """Its loss is zero for an ansatz that prepares it, and is the infidelity to first order."""

    def train(self, circuit: AnyAnsatz, steps: int) -> AnyAnsatz:
        """The circuit and its loss after that many steps of L-BFGS, or fewer if they stop gaining."""

    def removal_costs(self, circuit: AnyAnsatz) -> Array:
        """[block, stand-in]: about what `without_block` would add to the loss, before any training."""


class Loss(Enum):
    """Both are measured on what the blocks leave of the target when they are undone."""

    ENTROPY = auto()
    """The sum of the qubits' linear entropies, 1 − tr ρ² each. It shows progress that the fidelity cannot see yet."""
    INFIDELITY = auto()
    """The weight outside the ansatz's product state."""


class DisentangledTarget(Protocol):
    """A target that can tell which block would disentangle it further."""

    def train(self, circuit: Reflections, steps: int, loss: Loss) -> Reflections:
        """As `Target.train`, on that loss."""

    def correlations(self, circuit: Reflections, pairs: Array) -> Correlations:
        """Those of the pairs [pair, 2] in the state that the circuit's blocks leave."""
