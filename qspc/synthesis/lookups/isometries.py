"""An isometry as multiplexers of one-qubit gates, by cosine-sine decompositions (Möttönen et al., quant-ph/0404089).

A unitary on n qubits takes 2^n − 1 multiplexers with n − 1 controls. That is no way to save CNOTs, but with look-ups
each costs only about the square root of its entries.
"""

from collections.abc import Iterator

import numpy as np

from qspc.ir.nodes import Isometry, Multiplexer, Qubits
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array


def as_multiplexers(node: Isometry) -> list[Multiplexer]:
    """In time order."""
    matrix = _completed(node.matrix.astype(complex)[None], 1 << len(node.inputs))
    return list(_decomposed(matrix, node.qubits, ()))


def _completed(blocks: Array, count: int) -> Array:
    """The stack with more orthonormal columns, up to this count."""
    if blocks.shape[2] == count:
        return blocks
    others = np.linalg.qr(blocks, mode="complete").Q[:, :, blocks.shape[2] : count]
    return np.concatenate([blocks, others], axis=2)


def _decomposed(blocks: Array, qubits: Qubits, selectors: Qubits) -> Iterator[Multiplexer]:
    """`blocks[j]`, of shape [2^len(qubits), 2^inputs], acts where the selectors read j."""
    from scipy.linalg import cossin

    count, rows, columns = blocks.shape
    rest, top = qubits[:-1], qubits[-1]
    if not rest:
        yield Multiplexer(top, selectors, _completed(blocks, 2), np.ones(count), fresh=columns == 1)
        return
    is_fresh = columns < rows
    size = columns if is_fresh else rows // 2
    inputs = rest[: size.bit_length() - 1]
    if is_fresh:
        # Each half has only `columns` directions, which a QR decomposition finds.
        frames, halves = np.linalg.qr(blocks.reshape(count, 2, rows // 2, columns))
        blocks = _completed(halves.reshape(count, 2 * size, size), 2 * size)
    parts = [cossin(block, p=size, q=size, separate=True) for block in blocks]
    after, angles, before = (np.array(column) for column in zip(*parts, strict=True))
    table = one_qubit.ry(2 * angles.ravel()).astype(complex)
    if not is_fresh:
        yield from _decomposed(before.reshape(-1, size, size), rest, (top, *selectors))
    elif inputs:
        yield from _decomposed(before[:, 0], inputs, selectors)
    else:
        table *= before[:, 0]
    yield Multiplexer(top, (*inputs, *selectors), table, np.ones(len(table)), is_fresh)
    after = frames @ after if is_fresh else after
    yield from _decomposed(after.reshape(2 * count, rows // 2, size), rest, (top, *selectors))
