"""The ansatz over the machine's own entangler E, as blocks of E and a gate on each of its qubits.

    ─U──┤E├─U────────
    ─U──┤ ├─U──┤E├─U─  …
    ─U─────────┤ ├─U─

The opening gates are blocks too, whose E is the identity.
"""

from dataclasses import dataclass

import numpy as np

from qspc.fit.entangler import Entangler
from qspc.fit.native.block_kernels import run_blocks
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.kak import canonical_gates, layer_matrices
from qspc.linalg.one_qubit import rz
from qspc.synthesis.stacks import Placed, in_slot_order

STAND_INS = rz(np.pi / 2 * np.indices((4, 4)).reshape(2, -1).T)
"""[stand-in, qubit, 2, 2]: the one-qubit gates that may take the place of an E."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """Blocks in time order. Its length and its positions count only those that have an E."""

    qubits: int
    pairs: Array
    """int64, [block, 2]."""
    coordinates: Array
    """[block, 3], as in `kak`."""
    layers: Array
    """[block, qubit, 2, 2]: special unitaries."""
    entangles: Array
    """Marks the blocks that have an E."""
    loss: float = np.inf
    """The infidelity at the end of the last training."""

    @staticmethod
    def on(qubits: int, pairs: Array, coordinates: Array) -> "Blocks":
        """The opening blocks and one for each pair, with no one-qubit gates yet."""
        opening = np.arange(qubits + qubits % 2).reshape(-1, 2) % qubits
        every = np.concatenate([opening, pairs.reshape(-1, 2)]).astype(np.int64)
        table = np.zeros((len(every), 3))
        table[len(opening) :] = coordinates
        layers = np.tile(np.eye(2, dtype=complex), (len(every), 2, 1, 1))
        return Blocks(qubits, every, table, layers, np.arange(len(every)) >= len(opening))

    def __len__(self) -> int:
        return int(self.entangles.sum())

    def without_block(self, position: int, stand_in: int) -> "Blocks":
        row = np.flatnonzero(self.entangles)[position]
        layers, coordinates, entangles = self.layers.copy(), self.coordinates.copy(), self.entangles.copy()
        layers[row], coordinates[row], entangles[row] = layers[row] @ STAND_INS[stand_in], 0, False
        return Blocks(self.qubits, self.pairs, coordinates, layers, entangles)

    def matrices(self) -> Array:
        """[block, 4, 4], with a pair's first qubit as bit 0."""
        return np.asarray(layer_matrices(self.layers) @ canonical_gates(self.coordinates))

    def gates(self, entangler: Entangler) -> Gates:
        """U3 gates, with `rzz` if the angle is free and `can` otherwise."""
        rows = np.flatnonzero(self.entangles)
        if entangler.is_free:
            links = Gates.of_kind(Kind.RZZ, self.pairs[rows, 0], self.pairs[rows, 1], self.coordinates[rows, 2])
        else:
            links = Gates.of_kind(Kind.CAN, *self.pairs[rows].T)
            links.angles[:] = self.coordinates[rows]
        singles = Gates.from_matrices(self.pairs.ravel(), self.layers)
        return in_slot_order([Placed(links, rows), Placed(singles, np.arange(self.pairs.size) // 2)])


def states_along(pairs: Array, matrices: Array, start: Array) -> Array:
    """[block + 1, 2^n]: the start, and the state after each block."""
    states = np.empty((len(pairs) + 1, len(start)), complex)
    states[0] = start
    run_blocks(np.ascontiguousarray(pairs), np.ascontiguousarray(matrices), states)
    return states


def pair_indices(qubits: int, pairs: Array) -> Array:
    """[block, 4, 2^n / 4]: the rows of a state, arranged so that each block's matrix acts on the middle axis."""
    rows = np.arange(1 << qubits).reshape([2] * qubits)
    return np.array([np.moveaxis(rows, qubits - 1 - pair[::-1], [0, 1]).reshape(4, -1) for pair in pairs])
