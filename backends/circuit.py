"""The backend's result."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qspc.backends.targets.basis import DEFAULT_BASIS, Basis
from qspc.ir.gate_set import is_t_gate
from qspc.ir.gates import Gates
from qspc.ir.listing import Listing
from qspc.ir.nodes import Program, Qubits


class Device(NamedTuple):
    """The target that a circuit is meant for."""

    name: str
    calibrated: str | None
    success_probability: float | None
    """None if the target has no error rates."""
    notes: tuple[str, ...] = ()
    survival: float | None = None
    """The share of the state's fidelity that gate errors and waiting leave. None without error rates."""


class Control(NamedTuple):
    """The circuit qubits that hold the control before and after the preparation. Only routing makes them differ."""

    arrives: int
    leaves: int


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates as they are written, except that a target's own entangler is a `can` between four `u3`."""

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
    control: Control | None = None
    inverse: bool = False
    """The gates are the adjoint of the circuit that the other fields describe."""
    notes: tuple[str, ...] = ()
    """For the summary."""
    listing: Listing | None = None
    """The statements of a circuit with clean ancillas. Its `gates` then serve only for counting."""
    and_count: int = 0
    """Its ANDs, however they are written, but not those that a measurement clears."""

    @property
    def t_cost(self) -> int:
        """The T gates, with four for each `ccx`."""
        toffolis = self.and_count if self.listing is not None and "ccx" in self.basis.gates else 0
        return int(np.count_nonzero(is_t_gate(self.gates.kinds))) + 4 * toffolis

    @property
    def written(self) -> Gates:
        """One row for each statement. A `can` here stands for the target's own entangler, so do not simulate it."""
        own = self.basis.own_entangler
        if own is None:
            return self.gates
        from qspc.backends.native.own_entangler import own_entangler

        return own_entangler(own.matrix).written(self.gates)

    @property
    def layout(self) -> Qubits:
        """The circuit qubit that ends up holding each data qubit."""
        return tuple(self.positions[qubit] for qubit in self.program.data_qubits)

    @property
    def control_path(self) -> Qubits:
        """Where the control is before and after the gates as they are written."""
        path = tuple(self.control or ())
        return path[::-1] if self.inverse else path

    @property
    def operands(self) -> Qubits:
        """The qubits that take part, in rising order."""
        return tuple(sorted({*self.positions, *self.gates.qubits, *self.control_path}))

    def on_operands(self) -> Gates:
        """The written gates with qubit k standing for the k-th operand."""
        return self.written.on(np.searchsorted(self.operands, np.arange(self.width)))

    @property
    def measured(self) -> Qubits:
        """The qubit for each classical bit. After an inverse, only zero on all but clean ancillas shows the state."""
        control = self.control_path[1:]
        is_whole = self.inverse and self.listing is None
        data = [qubit for qubit in self.operands if qubit not in control] if is_whole else self.layout
        return (*data, *control)
