"""A shape in the gates of a target, and the angles that a row's gates have in it."""

from dataclasses import replace

import numpy as np

from qspc.backends.circuit import Circuit
from qspc.backends.native.own_entangler import own_entangler
from qspc.backends.native.translation import to_basis
from qspc.backends.targets.basis import Basis
from qspc.batch.templates.run_spelling import Spelled, spell_runs
from qspc.batch.templates.shape import Shape, cx_from_cz, with_entanglers
from qspc.batch.templates.siting import Site
from qspc.ir.gate_set import Kind, gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns, find_runs
from qspc.ir.nodes import Program
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.synthesis.stacks import copies_at

_Z_ON_OPERAND = np.array([[1, -1, 1, -1], [1, 1, -1, -1]])
_IDLE_AT_ZERO = (Kind.RX, Kind.RY, Kind.RZ, Kind.P)


class WrittenCircuit(Circuit):
    """A circuit that holds its statements, as their angles need not be numbers."""

    @property
    def written(self) -> Gates:
        return self.gates


def native_cz(basis: Basis) -> Gates:
    """Written gates that make a CZ on qubits 0 and 1, with each two-qubit gate in that direction."""
    if basis.entangler == "cz":
        return Gates.of_kind(Kind.CZ, 0, 1)
    if basis.entangler == "cx":
        return cx_from_cz(0, 1, middle=Kind.CX)
    gates = to_basis(Gates.of_kind(Kind.CZ, 0, 1), basis, False, [(0, 1)])
    return Circuit(gates, 2, (0, 1), Program(2, gates, 0.0), basis).written


class NativeForm:
    """`gates` is the template as it is written. Some of its angles are parameters, which count in order of use."""

    def __init__(self, shape: Shape, site: Site) -> None:
        self._site, self._block = site, native_cz(site.basis)
        self._real = shape.real and site.basis.entangler in ("cx", "cz")
        self._wires = shape.pair_array
        if site.directions is not None:
            allowed = set(site.directions)
            backward = np.array([pair not in allowed for pair in shape.pairs], bool)
            self._wires[backward] = self._wires[backward, ::-1]
        self._runs = self._runs_of(shape.skeleton())
        self._passes_z = np.zeros(len(self._runs), bool)
        self._passes_z[self._runs.before + 1] = _commutes_with_z(self._runs.entanglers, site.basis)
        singles, runs, marks = self._spelled(self._runs.products())
        # The marks go through the weaving in place of the angles, and so end in the same rows.
        gates, marked = self._runs.weave(singles, runs), self._runs.weave(replace(singles, angles=marks), runs)
        is_parameter = (marked.angles != 0) & ~gates.is_two_qubit[:, None]
        is_fixed_zero = ~is_parameter[:, 0] & (np.abs(gates.angles[:, 0]) <= thresholds.NEGLIGIBLE)
        self._is_written = ~(np.isin(gates.kinds, _IDLE_AT_ZERO) & is_fixed_zero)
        self._is_parameter = is_parameter[self._is_written]
        self.gates = replace(gates.take(self._is_written).on(site.positions), phase=0.0)
        self.parameter_count = int(is_parameter.sum())

    def angles_of(self, gates: Gates) -> Array:
        """[parameter]: the values with which the template prepares the state of gates of its shape, up to a phase."""
        singles, runs, _ = self._spelled(self._runs_of(gates).products())
        return np.asarray(self._runs.weave(singles, runs).angles[self._is_written][self._is_parameter])

    def circuit(self, values: Array) -> Circuit:
        """The statements with these values [parameter]: numbers, or in an array of objects names or symbols."""
        angles, site = self.gates.angles.astype(values.dtype), self._site
        angles[self._is_parameter] = values
        gates = replace(self.gates, angles=angles)
        program = Program(len(site.positions), Gates.empty(), 0.0)
        return WrittenCircuit(gates, site.width, site.positions, program, site.basis, site.physical)

    def runnable(self, angles: Array) -> Gates:
        """The template with its parameters bound, for a simulator."""
        gates, own = self.circuit(angles).gates, self._site.basis.own_entangler
        return gates if own is None else own_entangler(own.matrix).spelled_out(gates)

    def _runs_of(self, gates: Gates) -> OneQubitRuns:
        blocks = copies_at(self._block, np.flatnonzero(gates.is_two_qubit), self._wires)
        return find_runs(with_entanglers(gates, [blocks]))

    def _spelled(self, matrices: Array) -> Spelled:
        runs = self._runs
        return spell_runs(matrices, runs.qubit, runs.opens_wire, self._passes_z, self._site.basis, self._real)


def _commutes_with_z(entanglers: Gates, basis: Basis) -> Array:
    """[entangler, operand]."""
    if basis.own_entangler is None:
        matrices = gate_matrices(entanglers.kinds, entanglers.angles, 4)
    else:
        matrices = np.broadcast_to(np.reshape(basis.own_entangler.matrix, (4, 4)), (len(entanglers), 4, 4))
    flips = _Z_ON_OPERAND[:, :, None] != _Z_ON_OPERAND[:, None, :]
    return np.stack([np.abs(matrices[:, entries]).max(axis=1) <= thresholds.NEGLIGIBLE for entries in flips], axis=1)
