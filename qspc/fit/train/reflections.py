"""The ansatz of approximations: CZ gates about free axes.

A block is the reflection 1 − 2·|u⟩⟨u| ⊗ |w⟩⟨w| on two qubits: a CZ between one-qubit gates and their inverses. Any
circuit of k CZ gates on |0…0⟩ is k blocks on a product state. A block is its own inverse, costs half as much to apply
as two one-qubit gates, and can be added or removed without changing the meaning of the others.

    ─U†──●──U─     U|1⟩ = |u⟩
    ─W†──●──W─     W|1⟩ = |w⟩

Neighbouring one-qubit gates merge, so k blocks on n qubits become k CZ gates and n + 2k one-qubit gates.
"""

from dataclasses import dataclass

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import from_first_column
from qspc.sim.dense_vector import simulate
from qspc.synthesis.stacks import Placed, in_slot_order


@dataclass(frozen=True, eq=False)
class Reflections:
    """Blocks in the order that disentangles the target, which is the reverse of time. Never write to the arrays."""

    pairs: Array
    """int64, [block, 2]."""
    axes: Array
    """[qubits + 2·blocks, 2], unit one-qubit states: the factors of the product state, then u and w of each block.
    For the rows of a data set, which share only the pairs, it is [qubits + 2·blocks, row, 2]."""
    loss: float = np.inf
    """The loss at the end of the last training, if nothing has changed since."""

    @staticmethod
    def empty(qubits: int) -> "Reflections":
        """No blocks, and the product state |0…0⟩."""
        return Reflections(np.zeros((0, 2), np.int64), np.tile(np.array([1, 0], np.float32), (qubits, 1)))

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def qubits(self) -> int:
        return len(self.axes) - 2 * len(self.pairs)

    @property
    def owners(self) -> Array:
        """The qubit of each axis."""
        return np.concatenate([np.arange(self.qubits), self.pairs.ravel()])

    def with_product(self, factors: Array) -> "Reflections":
        """The same blocks with another product state, given as [qubit, 2]."""
        return Reflections(self.pairs, np.concatenate([factors, self.axes[self.qubits :]]))

    def rising(self) -> "Reflections":
        """The same blocks, each with its lower qubit first."""
        blocks = self.axes[self.qubits :].reshape(-1, 2, 2)
        blocks = np.where((self.pairs[:, 0] > self.pairs[:, 1])[:, None, None], blocks[:, ::-1], blocks)
        return Reflections(np.sort(self.pairs), np.concatenate([self.axes[: self.qubits], blocks.reshape(-1, 2)]))

    def with_block(self, position: int, pair: Array, axes: Array) -> "Reflections":
        """With one more block before the one at `position`. `axes` is [side, 2]: u, then w."""
        row = self.qubits + 2 * position
        pairs = np.concatenate([self.pairs[:position], pair[None], self.pairs[position:]])
        return Reflections(pairs, np.concatenate([self.axes[:row], axes, self.axes[row:]]))

    def without_block(self, position: int, stand_in: int) -> "Reflections":
        """One-qubit gates replace a block. Stand-ins 0 to 3 differ from it only on u⊗w, u⊥⊗w, u⊗w⊥ and u⊥⊗w⊥."""
        row, axes = self.qubits + 2 * position, self.axes.copy()
        # A Z about u differs from the block only on u⊗w⊥, and a Z about w only on u⊥⊗w.
        for side, needs_z in enumerate(divmod(stand_in, 2)):
            if needs_z:
                moved = self.owners == self.pairs[position, side]
                moved[self.qubits : row] = False
                mirror = self.axes[row + side]
                axes[moved] -= 2 * (axes[moved] @ mirror.conj())[:, None] * mirror
        return Reflections(np.delete(self.pairs, position, 0), np.delete(axes, [row, row + 1], 0))


def normalised(axes: Array) -> Array:
    """Unit vectors along the last axis."""
    return np.asarray(axes / np.sqrt((axes * axes.conj()).real.sum(-1, keepdims=True)))


def to_gates(circuit: Reflections) -> Gates:
    """CZ gates, with RY gates if the axes are real and else with U3 gates. The global phase is arbitrary."""
    qubits, real = circuit.qubits, not np.iscomplexobj(circuit.axes)
    axes = normalised(circuit.axes.astype(complex))
    # A frame takes |0⟩ to a factor of the product state, or |1⟩ to an axis.
    axes[qubits:] = axes[qubits:, ::-1].conj() * [1, -1]
    frames = from_first_column(*axes.T)
    latest, runs = list(frames[:qubits]), []
    pairs = circuit.pairs[::-1]
    block_frames = frames[qubits:].reshape(-1, 2, 2, 2)[::-1].reshape(-1, 2, 2)
    for qubit, frame in zip(pairs.ravel(), block_frames, strict=True):
        runs.append(frame.conj().T @ latest[qubit])
        latest[qubit] = frame
    matrices, owners = np.array(runs + latest), np.concatenate([pairs.ravel(), np.arange(qubits)])
    if real:
        singles = Gates.of_kind(Kind.RY, owners, angles=2 * np.arctan2(matrices[:, 1, 0].real, matrices[:, 0, 0].real))
    else:
        singles = Gates.from_matrices(owners, matrices)
    entanglers = Placed(Gates.of_kind(Kind.CZ, *pairs.T), 2 * np.arange(len(pairs)) + 1)
    return in_slot_order([Placed(singles, np.arange(len(owners))), entanglers])


def from_gates(gates: Gates, qubits: int) -> Reflections:
    """The same state, up to a phase, from CX, CZ and one-qubit gates. The axes are real if they can be."""
    one, minus = np.array([0, 1]), np.array([1, -1]) / np.sqrt(2)
    frames = np.tile(np.eye(2, dtype=complex), (qubits, 1, 1))
    pairs, axes = [], []
    for row in reversed(range(len(gates))):
        first, second = gates.operands[row]
        if gates.kinds[row] in (Kind.CX, Kind.CZ):
            pairs.append((first, second))
            axes += [frames[first] @ one, frames[second] @ (minus if gates.kinds[row] == Kind.CX else one)]
        else:
            single = gates.take(slice(row, row + 1)).on([0] * qubits)
            frames[first] = frames[first] @ np.stack([simulate(single, column) for column in np.eye(2)], axis=1)
    table = np.array([*frames[:, :, 0], *axes])
    table *= np.exp(-0.5j * np.angle((table * table).sum(1, keepdims=True)))
    is_real = np.abs(table.imag).max() < thresholds.REAL_AXIS
    return Reflections(np.array(pairs, np.int64).reshape(-1, 2), table.real if is_real else table)
