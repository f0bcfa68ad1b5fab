"""Compares a circuit with a sparse state by running it backward on that state.

Each qubit is projected on |0⟩ as soon as all its gates are undone, and the weights that are dropped add up to the
infidelity. Going forward, the small errors of approximate rotations spread over all 2^n amplitudes. Going backward they
are dropped at once, so a sequence of multiplexers never holds more rows than the state has.
"""

from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.ir.state import SparseState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger, norm
from qspc.synthesis.entanglers import expand_entanglers

_STEP_ROWS = 256
"""A step on no rows takes about as long as this many rows add to it."""


class Projection(NamedTuple):
    overlap: complex
    """⟨prepared|wanted⟩."""
    outside: float
    """The weight of the wanted state that is orthogonal to the prepared one."""
    rounding: float
    """A bound on the norm that was neglected."""


class _Rows:
    """Row k holds the amplitudes [2, k] where the *open* qubit is 0 and 1, and the other qubits read `keys[k]`."""

    def __init__(self, state: SparseState) -> None:
        self.outside = self.rounding = 0.0
        self._pair_up(state.bits @ (1 << np.arange(state.width)), state.amplitudes, 0)

    def _pair_up(self, indices: Array, values: Array, qubit: int) -> None:
        self.keys, rows = np.unique(indices & ~(1 << qubit), return_inverse=True)
        self.open, self.amplitudes = qubit, np.zeros((2, len(self.keys)), complex)
        self.amplitudes[indices >> qubit & 1, rows] = values

    def _open(self, qubit: int) -> None:
        if qubit != self.open:
            bits, rows = np.nonzero(self.amplitudes)
            self._pair_up(self.keys[rows] | bits << self.open, self.amplitudes[bits, rows], qubit)

    def turn(self, qubit: int, matrix: Array) -> None:
        """A gate that takes basis states to basis states need not open its qubit."""
        stays, flips = abs(matrix[0, 0]), abs(matrix[1, 0])
        if qubit == self.open or min(stays, flips) > thresholds.NEGLIGIBLE:
            self._open(qubit)
            self.amplitudes = matrix @ self.amplitudes
            return
        self.rounding += min(stays, flips)
        factors = matrix.diagonal() if stays > flips else matrix[::-1].diagonal()
        self.amplitudes *= factors.take(self.keys >> qubit & 1)
        if flips > stays:
            self.keys ^= 1 << qubit

    def controlled_z(self, first: int, second: int) -> None:
        others = ((1 << first) | (1 << second)) & ~(1 << self.open)
        halves = self.amplitudes[1:] if self.open in (first, second) else self.amplitudes
        halves *= np.where(self.keys & others == others, -1.0, 1.0)

    def project(self, qubit: int) -> None:
        self._open(qubit)
        self.outside += norm(self.amplitudes[1]) ** 2
        self.amplitudes[1] = 0


def undo_and_project(gates: Gates, wanted: SparseState, most_work: int) -> Projection | None:
    """For gates on the state's own qubits, at most 62. None once the rows at all the CZs add up to `most_work`."""
    gates = expand_entanglers(gates)
    runs = find_runs(Gates.join([Gates.of_kind(Kind.RZ, np.arange(wanted.width)), gates]))
    undoing, qubits = dagger(runs.products_with_hadamards(Kind.CX)), runs.qubit.tolist()
    opens_wire, rows, work = runs.opens_wire.tolist(), _Rows(wanted), 0

    def end_wire(run: int) -> None:
        rows.turn(qubits[run], undoing[run])
        rows.project(qubits[run])

    for run in np.flatnonzero(runs.opens_wire & runs.is_last).tolist():
        end_wire(run)
    for before in runs.before[::-1].tolist():
        for run in before:
            rows.turn(qubits[run], undoing[run + 1])
        rows.controlled_z(*(qubits[run] for run in before))
        for run in before:
            if opens_wire[run]:
                end_wire(run)
        if (work := work + len(rows.keys) + _STEP_ROWS) > most_work:
            return None
    return Projection(complex(rows.amplitudes.sum() * np.exp(-1j * gates.phase)), rows.outside, rows.rounding)
