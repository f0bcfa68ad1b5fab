"""An isometry as multiplexers of one-qubit gates, by cosine-sine decompositions (Möttönen et al., quant-ph/0404089).

A unitary on n qubits takes 2^n − 1 multiplexers with n − 1 controls. That is no way to save CNOTs, but with look-ups
each costs only about the square root of its entries.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.nodes import Isometry, Multiplexer, Node, Qubits, in_sequence
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, qubit_count


def as_multiplexers(node: Isometry) -> list[Multiplexer]:
    """In time order."""
    matrix = _completed(node.matrix.astype(complex)[None], 1 << len(node.inputs))
    return list(_decomposed(matrix, node.qubits, ()))


def blank_multiplexers(node: Isometry) -> list[Multiplexer]:
    """The same on the same qubits, but with identities for entries. That is enough to price them, and takes no time."""

    def blanks(qubits: Qubits, inputs: int, selectors: Qubits) -> Iterator[Multiplexer]:
        rest, top, is_fresh = qubits[:-1], qubits[-1], inputs < len(qubits)
        inner = min(inputs, len(rest))
        if inner:
            yield from blanks(rest[:inner], inner, selectors if is_fresh else (top, *selectors))
        count = 1 << (inner + len(selectors))
        table = np.broadcast_to(one_qubit.IDENTITY, (count, 2, 2))
        yield Multiplexer(top, (*rest[:inner], *selectors), table, np.ones(count), is_fresh)
        if rest:
            yield from blanks(rest, inner, (top, *selectors))

    return list(blanks(node.qubits, len(node.inputs), ()))


def _completed(blocks: Array, count: int) -> Array:
    """The stack with more orthonormal columns, up to this count."""
    if blocks.shape[2] == count:
        return blocks
    others = np.linalg.qr(blocks, mode="complete").Q[:, :, blocks.shape[2] : count]
    return np.concatenate([blocks, others], axis=2)


def _decomposed(blocks: Array, qubits: Qubits, selectors: Qubits) -> Iterator[Multiplexer]:
    """`blocks[j]`, of shape [2^len(qubits), 2^inputs], acts where the selectors read j."""
    count, rows, columns = blocks.shape
    rest, top = qubits[:-1], qubits[-1]
    if not rest:
        yield Multiplexer(top, selectors, _completed(blocks, 2), np.ones(count), fresh=columns == 1)
        return
    split = _CosineSine.of(blocks)
    if columns == rows:
        yield from _decomposed(split.before.reshape(2 * count, rows // 2, -1), rest, (top, *selectors))
    elif columns > 1:
        yield from _decomposed(split.before[:, 0], rest[: qubit_count(columns)], selectors)
    else:
        split = split._replace(after=split.after * split.before[:, :1])
    yield from split.later_nodes(qubits, selectors, is_fresh=columns < rows)


class _CosineSine(NamedTuple):
    """A block is `before`, an RY on its top qubit, and `after`. The top qubit chooses between two of each."""

    before: Array
    """[block, 2, size, size]."""
    angles: Array
    """[block, size], halved."""
    after: Array
    """[block, 2, rows / 2, size]."""

    @staticmethod
    def of(blocks: Array) -> "_CosineSine":
        from scipy.linalg import cossin

        count, rows, columns = blocks.shape
        size, frames = rows // 2, np.eye(rows // 2)
        if columns < rows:
            # Each half has only `columns` directions, which a QR decomposition finds.
            frames, halves = np.linalg.qr(blocks.reshape(count, 2, rows // 2, columns))
            size, blocks = columns, _completed(halves.reshape(count, 2 * columns, columns), 2 * columns)
        parts = [cossin(block, p=size, q=size, separate=True) for block in blocks]
        after, angles, before = (np.array(column) for column in zip(*parts, strict=True))
        return _CosineSine(before, angles, frames @ after)

    def later_nodes(self, qubits: Qubits, selectors: Qubits, is_fresh: bool) -> Iterator[Multiplexer]:
        """All but `before`."""
        table = one_qubit.ry(2 * self.angles.ravel()).astype(complex)
        inputs = qubits[: qubit_count(self.angles.shape[1])]
        yield Multiplexer(qubits[-1], (*inputs, *selectors), table, np.ones(len(table)), is_fresh)
        yield from _decomposed(self.after.reshape(-1, *self.after.shape[2:]), qubits[:-1], (qubits[-1], *selectors))


def staircase(tensors: Sequence[Array], qubits: Qubits) -> Node:
    """The matrix-product state with site k on `qubits[k]`, from the last site down (Schön et al., quant-ph/0501096).

    A site's isometry turns the bond after it into its qubit and the bond before it. Whatever that does to the bond
    alone is handed to the next site, which halves the multiplexers.
    """
    nodes: list[Node] = []
    handed = np.ones((1, 1), complex)
    for site, tensor in enumerate(tensors):
        basis, rest = np.linalg.qr(np.tensordot(handed, tensor, 1).reshape(2 * len(handed), -1))
        block, columns = qubits[site::-1][: qubit_count(len(basis))], 1 << qubit_count(len(rest))
        basis = _completed(basis[None], columns)
        handed = np.pad(rest, ((0, columns - len(rest)), (0, 0)))
        if columns == basis.shape[1]:
            handed = basis[0] @ handed
        elif columns == 1:
            nodes[:0] = _decomposed(basis, block, ())
        else:
            split = _CosineSine.of(basis)
            nodes[:0] = split.later_nodes(block, (), is_fresh=True)
            handed = split.before[0, 0] @ handed
    return in_sequence(*nodes, Gates.empty(float(np.angle(handed[0, 0]))))
