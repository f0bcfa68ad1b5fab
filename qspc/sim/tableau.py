"""Simulation of Clifford circuits on any number of qubits (after Aaronson and Gottesman, quant-ph/0406196).

A tableau knows a state only up to a phase, so one non-zero amplitude is followed beside it. Native gate sets move Z
rotations across CZs by any angle, so each wire holds back a diagonal gate that need not be a Clifford gate.
"""

import math
from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.state import SparseState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm
from qspc.linalg.gf2 import set_bits
from qspc.linalg.one_qubit import HADAMARD, PAULI_X
from qspc.progress import SILENT, Progress
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.skeleton import fused_skeleton

_POWERS_OF_I = (1, 1j, -1, -1j)


class _Pauli(NamedTuple):
    """i^turns · X^flips · Z^signs, where both are masks of qubits."""

    flips: int
    signs: int
    turns: int

    def times(self, other: "_Pauli") -> "_Pauli":
        turns = self.turns + other.turns + 2 * (self.signs & other.flips).bit_count()
        return _Pauli(self.flips ^ other.flips, self.signs ^ other.signs, turns % 4)


class _Tableau:
    def __init__(self, width: int) -> None:
        self.rows = [_Pauli(0, 1 << qubit, 0) for qubit in range(width)]
        self.index, self.phase = 0, 1 + 0j
        """A basis state in the support, and its amplitude over its modulus."""

    def x(self, qubit: int) -> None:
        bit = 1 << qubit
        self.rows = [row._replace(turns=row.turns + 2) if row.signs & bit else row for row in self.rows]
        self.index ^= bit

    def s(self, qubit: int) -> None:
        bit = 1 << qubit
        self.rows = [_Pauli(row.flips, row.signs ^ bit, row.turns + 1) if row.flips & bit else row for row in self.rows]
        if self.index & bit:
            self.phase *= 1j

    def h(self, qubit: int) -> None:
        bit = 1 << qubit
        other = self._ratio(bit)
        at_zero, at_one = (other, 1) if self.index & bit else (1, other)
        plus, minus = at_zero + at_one, at_zero - at_one
        self.index = self.index & ~bit if plus else self.index | bit
        self.phase *= (plus or minus) / abs(plus or minus)
        for k, row in enumerate(self.rows):
            if row.flips & row.signs & bit:
                self.rows[k] = row._replace(turns=row.turns + 2)
            elif (row.flips | row.signs) & bit:
                self.rows[k] = _Pauli(row.flips ^ bit, row.signs ^ bit, row.turns)

    def cz(self, first: int, second: int) -> None:
        both = (1 << first) | (1 << second)
        for k, row in enumerate(self.rows):
            if row.flips & both == both:
                self.rows[k] = _Pauli(row.flips, row.signs ^ both, row.turns + 2)
            elif row.flips & both:
                self.rows[k] = row._replace(signs=row.signs ^ (both & ~row.flips))
        if self.index & both == both:
            self.phase *= -1

    def flipping_rows(self) -> dict[int, _Pauli]:
        """Bring the rows to echelon form in their flips. Those that flip anything, by the length of that mask."""
        pivots: dict[int, _Pauli] = {}
        for k, row in enumerate(self.rows):
            while row.flips.bit_length() in pivots:
                row = self.rows[k] = row.times(pivots[row.flips.bit_length()])
            if row.flips:
                pivots[row.flips.bit_length()] = row
        return pivots

    def _ratio(self, flips: int) -> complex:
        """The amplitude with these qubits flipped, over the one that is followed."""
        pivots, product = self.flipping_rows(), _Pauli(0, 0, 0)
        while missing := product.flips ^ flips:
            if missing.bit_length() not in pivots:
                return 0
            product = product.times(pivots[missing.bit_length()])
        return _POWERS_OF_I[(product.turns + 2 * (product.signs & self.index).bit_count()) % 4]


class _Split(NamedTuple):
    """A run as diag(`held`) after a Clifford gate: the identity, X, or H after S^`turns`."""

    held: Array
    error: float
    flips: bool = False
    turns: int | None = None


def _split(matrix: Array, on_zero: bool) -> _Split:
    """With `on_zero`, only the first column matters."""
    weight = abs(matrix[0, 0]) ** 2
    flips, turns = weight < 0.25, None
    if 0.25 <= weight <= 0.75:
        turns = 0 if on_zero else round(np.angle(matrix[0, 1] / matrix[0, 0]) / (math.pi / 2)) % 4
        held, clifford = matrix[:, 0], HADAMARD * [1, _POWERS_OF_I[turns]]
    else:
        clifford = PAULI_X if flips else np.eye(2)
        held = np.diag(matrix @ clifford)
    held = held / np.abs(held)
    residual = matrix - held[:, None] * clifford
    return _Split(held, norm(residual[:, 0] if on_zero else residual), flips, turns)


def simulate_clifford(
    gates: Gates, width: int, most_rows: int, progress: Progress = SILENT
) -> tuple[SparseState, float] | None:
    """The state that the gates make from zero, phase included, and the root sum square of their rounding errors.

    None if they are no Clifford circuit, or if the state has more than `most_rows` amplitudes.
    """
    skeleton = fused_skeleton(without_swaps(gates), partial=False)
    wires, opens_wire = skeleton.runs.qubit.tolist(), skeleton.runs.opens_wire
    held, splits = np.ones((width, 2), complex), []
    for wire, matrix, on_zero in zip(wires, skeleton.matrices, opens_wire.tolist(), strict=True):
        splits.append(_split(matrix * held[wire], on_zero))
        if splits[-1].error > thresholds.RESIDUAL:
            return None
        held[wire] = splits[-1].held
    tableau = _Tableau(width)

    def cross(run: int) -> None:
        split = splits[run]
        if split.flips:
            tableau.x(wires[run])
        if split.turns is not None:
            for _ in range(split.turns):
                tableau.s(wires[run])
            tableau.h(wires[run])

    with progress.task("checking", len(splits)) as advance:
        for run in np.flatnonzero(opens_wire).tolist():
            cross(run)
            advance(1)
        for first, second in skeleton.runs.before.tolist():
            tableau.cz(wires[first], wires[second])
            cross(first + 1)
            cross(second + 1)
            advance(2)
    if 1 << len(tableau.flipping_rows()) > most_rows:
        return None
    bits, amplitudes = _support(tableau, width)
    for qubit in range(width):
        amplitudes *= np.where(bits[:, qubit], held[qubit, 1], held[qubit, 0])
    amplitudes *= np.exp(1j * (skeleton.phase + skeleton.entanglers.phase))
    return SparseState(bits, amplitudes), math.hypot(*(split.error for split in splits))


def _support(tableau: _Tableau, width: int) -> tuple[Array, Array]:
    """The bits and amplitudes of the state. Each row that flips qubits doubles those that are known."""
    bits, amplitudes = np.zeros((1, width), bool), np.array([tableau.phase])
    bits[0, set_bits(tableau.index)] = True
    for row in tableau.flipping_rows().values():
        turns = row.turns + 2 * np.count_nonzero(bits[:, set_bits(row.signs)], axis=1)
        amplitudes = np.append(amplitudes, amplitudes * np.array(_POWERS_OF_I)[turns % 4])
        flipped = bits.copy()
        flipped[:, set_bits(row.flips)] ^= True
        bits = np.vstack([bits, flipped])
    return bits, amplitudes / norm(amplitudes)
