"""The backend's result."""

from dataclasses import dataclass

from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates exactly as they are written."""

    gates: Gates
    width: int
    """The number of qubits to declare."""
    layout: Qubits
    """The circuit qubit that ends up holding each data qubit."""
