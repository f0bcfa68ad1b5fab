"""Runs of elementary gates, held as arrays."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qspc.ir.gate_set import Kind, is_two_qubit
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import u3_angles

NO_QUBIT = -1


def total_phase(phases: ArrayLike) -> float:
    """The sum of many angles in [−π, π]; a plain sum of a million would lose six digits."""
    return cmath.phase(np.exp(1j * np.asarray(phases, float)).prod())


@dataclass(frozen=True, eq=False)
class Gates:
    """exp(i·phase) times the gates, first row first. Never write to the arrays."""

    kinds: Array
    """uint8 values of `Kind`."""
    operands: Array
    """int32, two columns; the second is NO_QUBIT for a one-qubit gate. A CX has its control first."""
    angles: Array
    """float64, three columns, zero where unused."""
    phase: float = 0.0

    @staticmethod
    def of_kind(kind: Kind, first: ArrayLike, second: ArrayLike = NO_QUBIT, angles: ArrayLike = 0.0) -> "Gates":
        """Gates of one kind with at most one angle each. The arguments broadcast."""
        count = np.broadcast(first, second, angles).size
        operands, table = np.empty((count, 2), np.int32), np.zeros((count, 3))
        operands[:, 0], operands[:, 1], table[:, 0] = first, second, angles
        return Gates(np.full(count, kind, np.uint8), operands, table)

    @staticmethod
    def from_matrices(qubits: ArrayLike, matrices: Array) -> "Gates":
        """One-qubit gates equal to a stack of unitaries, phase included."""
        angles, phases = u3_angles(matrices.reshape(-1, 2, 2))
        blank = Gates.of_kind(Kind.U3, qubits, angles=phases)
        return Gates(blank.kinds, blank.operands, angles, total_phase(phases))

    @staticmethod
    def empty(phase: float = 0.0) -> "Gates":
        return Gates(np.zeros(0, np.uint8), np.zeros((0, 2), np.int32), np.zeros((0, 3)), phase)

    @staticmethod
    def join(runs: Iterable["Gates"]) -> "Gates":
        """The runs one after another."""
        parts = [Gates.empty(), *runs]
        return Gates(
            np.concatenate([part.kinds for part in parts]),
            np.concatenate([part.operands for part in parts]),
            np.concatenate([part.angles for part in parts]),
            math.remainder(math.fsum(part.phase for part in parts), math.tau),
        )

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def is_two_qubit(self) -> Array:
        return is_two_qubit(self.kinds)

    @property
    def two_qubit_count(self) -> int:
        return int(np.count_nonzero(self.is_two_qubit))

    @property
    def qubits(self) -> tuple[int, ...]:
        """The qubits that some gate touches, in rising order."""
        return tuple(np.flatnonzero(self.uses()).tolist())

    def uses(self) -> Array:
        """The number of gates on each qubit, up to the highest that is touched."""
        return np.bincount(self.operands.ravel() - NO_QUBIT)[1:]

    def take(self, rows: Array | slice) -> "Gates":
        """The chosen rows, with the same phase."""
        if isinstance(rows, slice):
            return Gates(self.kinds[rows], self.operands[rows], self.angles[rows], self.phase)
        # Indexing copies short rows several times more slowly than `take`.
        if np.asarray(rows).dtype == bool:
            rows = np.flatnonzero(rows)
        return Gates(self.kinds.take(rows), self.operands.take(rows, 0), self.angles.take(rows, 0), self.phase)

    def on(self, qubits: Sequence[int] | Array) -> "Gates":
        """The same gates with qubit k renamed to `qubits[k]`."""
        names = np.append(np.asarray(qubits, np.int32), np.int32(NO_QUBIT))
        return Gates(self.kinds, names.take(self.operands), self.angles, self.phase)

    def compacted(self, leading: Sequence[int]) -> tuple["Gates", list[int]]:
        """The gates on qubits 0, 1, …, and the old name of each, so that `on` undoes this.

        The `leading` qubits come first, touched or not. The other touched qubits follow in rising order.
        """
        used = [*leading, *sorted(set(self.qubits).difference(leading))]
        names = np.zeros(max(used, default=0) + 1, np.int32)
        names[used] = np.arange(len(used))
        return self.on(names), used

    def with_added_phase(self, phase: float) -> "Gates":
        return Gates(self.kinds, self.operands, self.angles, math.remainder(self.phase + phase, math.tau))

    def inverse(self) -> "Gates":
        """The adjoint. An `sx` comes back as an `rx`, and an `iswap` gains two `rz`."""
        rows = np.repeat(np.arange(len(self)), np.where(self.kinds == Kind.ISWAP, 3, 1))[::-1]
        kinds, operands, angles = self.kinds[rows], self.operands[rows], 0.0 - self.angles[rows]
        # The inverse of u3(θ, φ, λ) is u3(−θ, −λ, −φ).
        general = kinds == Kind.U3
        angles[general, 1:] = angles[general, :0:-1]
        if kinds.max(initial=0) >= Kind.MS:
            kinds, angles = OPPOSITES[kinds], _with_phases_kept(kinds, angles)
        roots = np.flatnonzero(kinds == Kind.SX)
        kinds[roots], angles[roots, 0] = Kind.RX, -np.pi / 2
        # iswap† = (Z⊗Z)·iswap, and Z⊗Z = RZ(π)⊗RZ(−π).
        iswaps = np.flatnonzero(kinds == Kind.ISWAP)
        for operand, angle in enumerate((np.pi, -np.pi)):
            copies = iswaps[operand::3]
            kinds[copies], angles[copies, 0] = Kind.RZ, angle
            operands[copies, 0], operands[copies, 1] = operands[copies, operand], NO_QUBIT
        return Gates(kinds, operands, angles, -self.phase).with_added_phase(-np.pi / 4 * (len(roots) % 8))


OPPOSITES = np.arange(len(Kind), dtype=np.uint8)
OPPOSITES[[Kind.S, Kind.SDG, Kind.T, Kind.TDG]] = Kind.SDG, Kind.S, Kind.TDG, Kind.T


def _with_phases_kept(kinds: Array, negated: Array) -> Array:
    """The angles of the inverses. Pulses keep their phase, but `gpi2` and `ms` turn about the opposite axis."""
    angles = np.where(np.isin(kinds, [Kind.GPI, Kind.GPI2, Kind.MS])[:, None], 0.0 - negated, negated)
    angles[kinds == Kind.R, 1] *= -1
    turned = np.isin(kinds, [Kind.GPI2, Kind.MS])
    angles[turned, 0] -= np.copysign(np.pi, angles[turned, 0])
    return angles


class GateBuilder:
    """Collects a short, irregular circuit gate by gate. Long regular ones are built as arrays."""

    def __init__(self) -> None:
        self._runs: list[Gates] = []
        self._rows: list[tuple[int, int, int, float]] = []
        self._matrices: list[Array] = []

    def add(self, kind: Kind, first: int, second: int = NO_QUBIT, angle: float = 0.0) -> None:
        """Append a gate of any kind with at most one angle."""
        self._rows.append((kind, first, second, angle))

    def cx(self, control: int, target: int) -> None:
        self.add(Kind.CX, control, target)

    def unitary(self, qubit: int, matrix: Array) -> None:
        self._rows.append((Kind.U3, qubit, NO_QUBIT, 0.0))
        self._matrices.append(matrix)

    def extend(self, gates: Gates) -> None:
        self._flush()
        self._runs.append(gates)

    def build(self) -> Gates:
        self._flush()
        return Gates.join(self._runs)

    def _flush(self) -> None:
        if not self._rows:
            return
        rows = np.array(self._rows)
        kinds, angles, phase = rows[:, 0].astype(np.uint8), np.zeros((len(rows), 3)), 0.0
        angles[:, 0] = rows[:, 3]
        if self._matrices:
            angles[kinds == Kind.U3], phases = u3_angles(np.array(self._matrices, complex))
            phase = total_phase(phases)
        self._runs.append(Gates(kinds, rows[:, 1:3].astype(np.int32), angles, phase))
        self._rows, self._matrices = [], []
