"""State-vector simulation of gates and of whole trees."""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.gates import Gates
from qspc.ir.layers import CHUNK
from qspc.ir.nodes import Copy, Diagonal, Isometry, Multiplexer, Node, Prepare, leaves
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.gf2 import set_bits
from qspc.progress import SILENT, Progress
from qspc.sim.fusion import fuse
from qspc.sim.operator_list import Shape
from qspc.threads import even_slices, map_in_pairs, side_by_side

_WORTH_MATMUL = 8
"""Columns for each 2×2 matrix, since matmul pays a BLAS call for each."""

_WORTH_TWO_THREADS = 1 << 22
"""Multiplications."""

_WIDEST_INDEXED = 11
"""Up to this many qubits, it is quicker to pick amplitudes by stored indices than to move the tensor's axes."""

_LONGEST_PIECE = 1 << 18
"""Gates that are fused at once."""


class _Register:
    """A state tensor whose axes stay wherever the last operator put them."""

    def __init__(self, vector: Array) -> None:
        self.order = list(reversed(range(qubit_count(len(vector)))))
        self.tensor = vector.astype(complex)

    def arrange(self, leading: list[int]) -> Array:
        """The tensor with an axis of length 2 for each qubit, these first. The others keep their order."""
        order = leading + [qubit for qubit in self.order if qubit not in leading]
        self.tensor = self.tensor.reshape([2] * len(order)).transpose([self.order.index(qubit) for qubit in order])
        self.order = order
        return self.tensor

    def apply(self, table: Array, targets: list[int], controls: list[int]) -> None:
        """Apply `table[controls]` to the targets. A table with few columns discards what it has no column for.

        The table is [controls, row, column], and bit k of each index is the k-th qubit listed.
        """
        count, rows, columns = table.shape
        tensor = self.arrange(controls[::-1] + targets[::-1]).reshape(count, rows, -1)[:, :columns]
        if rows == columns == 2 and tensor.shape[-1] < _WORTH_MATMUL:
            self.tensor = table[:, :, :1] * tensor[:, :1] + table[:, :, 1:] * tensor[:, 1:]
        elif tensor.size * rows < _WORTH_TWO_THREADS:
            self.tensor = table @ tensor
        else:
            self.tensor = np.empty((count, rows, tensor.shape[-1]), complex)
            halves = np.s_[..., : tensor.shape[-1] // 2], np.s_[..., tensor.shape[-1] // 2 :]
            side_by_side([partial(np.matmul, table, tensor[half], out=self.tensor[half]) for half in halves])

    def run(self, gates: Gates, progress: Progress) -> None:
        # Nothing fuses across a cut, which costs the more the wider the state is.
        longest = min(max(CHUNK, 2 * self.tensor.size), _LONGEST_PIECE)
        pieces = map(gates.take, even_slices(len(gates), longest))
        with progress.task("checking", len(gates)) as advance:
            for count, operators in map_in_pairs(lambda run: (len(run), fuse(run, len(self.order))), pieces):
                self._apply_all(operators)
                advance(count)
        self.tensor = self.tensor * np.exp(1j * gates.phase)

    def _apply_all(self, operators: Iterable[tuple[Shape, Array]]) -> None:
        if len(self.order) > _WIDEST_INDEXED:
            for shape, table in operators:
                self.apply(table, set_bits(shape.targets), set_bits(shape.controls))
            return
        vector = self.tensor = self.vector()
        for shape, table in operators:
            indices = _indices_by_role(shape, len(self.order))
            vector[indices] = table @ vector.take(indices)

    def vector(self) -> Array:
        return self.arrange(sorted(self.order, reverse=True)).ravel()


@lru_cache(maxsize=1024)
def _indices_by_role(shape: Shape, width: int) -> Array:
    """[controls, targets, other qubits]: the index of each amplitude."""
    others = ((1 << width) - 1) & ~(shape.targets | shape.controls)
    indices = np.arange(1 << width)
    by_control, by_target, by_other = (
        indices[(indices & ~mask) == 0] for mask in (shape.controls, shape.targets, others)
    )
    return np.asarray(by_control[:, None, None] | by_target[:, None] | by_other)


def zero_state(width: int) -> Array:
    if width > limits.DENSE_QUBITS:
        raise InputError(f"simulating a full vector is limited to {limits.DENSE_QUBITS} qubits, and this has {width}")
    vector = np.zeros(1 << width, complex)
    vector[0] = 1
    return vector


def simulate(node: Node, start: Array, progress: Progress = SILENT) -> Array:
    """The state after the node, phase included, as a new complex vector. Qubit k is bit k of the index.

    Amplitude that breaks a node's promise to start at zero is lost, so the norm may fall.
    """
    register = _Register(start)
    for leaf in leaves(node):
        match leaf:
            case Gates():
                register.run(leaf, progress)
            case Copy():
                register.run(leaf.gates(), SILENT)
            case Multiplexer():
                register.apply(leaf.table[:, :, : 1 if leaf.fresh else 2], [leaf.target], list(leaf.controls))
            case Isometry():
                register.apply(leaf.matrix[None], list(leaf.qubits), [])
            case Diagonal():
                register.apply(leaf.entries[:, None, None], [], list(leaf.qubits))
            case Prepare():
                register.apply(leaf.state.dense()[None, :, None], list(leaf.qubits), [])
    return register.vector()


def unitary_of(gates: Gates, width: int) -> Array:
    """The 2^width × 2^width matrix of the gates, phase included. Qubit k is bit k of each index."""
    # Acting on one half of a maximally entangled state writes out the matrix.
    size = 1 << width
    return simulate(gates, np.eye(size).ravel()).reshape(size, size).T
