"""The backend's result."""

from dataclasses import dataclass

from qspc.backends.basis import DEFAULT_BASIS, Basis
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program, Qubits


@dataclass(frozen=True)
class Device:
    """The target that a circuit is meant for."""

    name: str
    calibrated: str | None
    success_probability: float | None
    """None if the target has no error rates."""


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates exactly as they are written."""

    gates: Gates
    width: int
    """The number of qubits to declare."""
    positions: Qubits
    """The circuit qubit that ends up holding each qubit of the program."""
    program: Program
    """The synthesised program that the gates implement."""
    basis: Basis = DEFAULT_BASIS
    physical: bool = False
    """The qubits are a device's own."""
    starts: Qubits | None = None
    """For an operator that was placed: the circuit qubit on which each qubit of the program arrives."""
    device: Device | None = None

    @property
    def layout(self) -> Qubits:
        """The circuit qubit that ends up holding each data qubit."""
        return tuple(self.positions[qubit] for qubit in self.program.data_qubits)
