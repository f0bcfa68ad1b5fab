"""Array types, and helpers for stacks of matrices and for bits. Bit k of an index is qubit k."""

import math
from collections.abc import Iterable, Sequence
from hashlib import sha256
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Real or complex numbers; functions say which where it matters."""


def qubit_count(size: int) -> int:
    """The number of qubits that index `size` entries."""
    return (size - 1).bit_length()


def dagger(matrices: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def norm(values: Array) -> float:
    """The 2-norm of all entries."""
    return math.sqrt(np.vdot(values, values).real)


def unit_phase(values: Array) -> Array:
    """values / |values|, and 1 where a value is zero. Real input stays real."""
    if np.iscomplexobj(values):
        return np.asarray(np.exp(1j * np.angle(values)))
    return np.where(values < 0, -1.0, 1.0)


def wrap_angle(angles: Array) -> Array:
    """The same angles in [−π, π]."""
    return np.asarray(angles - 2 * np.pi * np.rint(angles / (2 * np.pi)))


def gather_bits(indices: Array, positions: Iterable[int]) -> Array:
    """Integers whose bit k is bit `positions[k]` of each index."""
    gathered = np.zeros(indices.shape, indices.dtype)
    # Bits that move equally far move together.
    masks: dict[int, int] = {}
    for k, position in enumerate(map(int, positions)):
        masks[position - k] = masks.get(position - k, 0) | (1 << k)
    for shift, mask in masks.items():
        gathered |= (indices >> shift if shift >= 0 else indices << -shift) & mask
    return gathered


def index_bits(indices: Array, width: int) -> Array:
    """A boolean matrix [index, width] for a vector of indices below 2^64; column k is bit k."""
    octets = indices.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little").view(bool)


def remove_bit(indices: Array, position: int) -> Array:
    """The integers without that bit, the higher bits each one place lower."""
    below = indices & ((1 << position) - 1)
    return np.asarray(((indices >> (position + 1)) << position) | below)


def split_on_qubit(vectors: Array, qubit: int) -> Array:
    """The amplitudes where the qubit is 0 and where it is 1, as two rows for each vector: [k, 2^n] to [2k, 2^(n−1)]."""
    half = vectors.shape[-1] // 2
    return vectors.reshape(-1, half >> qubit, 2, 1 << qubit).swapaxes(1, 2).reshape(-1, half)


def reorder_qubits(vector: Array, order: Sequence[int]) -> Array:
    """The vector whose qubit k is qubit `order[k]` of the given one."""
    width = len(order)
    return vector.reshape([2] * width).transpose([width - 1 - qubit for qubit in reversed(order)]).ravel()


def scattered(count: int) -> Array:
    """Fixed 64-bit words with no pattern (SplitMix64). Importing numpy.random would slow every start."""
    words = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(words ^ (words >> np.uint64(31)))


def scattered_angles(count: int) -> Array:
    """Fixed angles spread over a full turn with no pattern."""
    return scattered(count) * (2 * np.pi / 2.0**64)


def sum_by_label(labels: Array, values: Array, count: int = 0) -> Array:
    """The sum of the real or complex values under each label 0, 1, …; at least `count` sums."""
    sums = np.bincount(labels, values.real, count)
    return sums + 1j * np.bincount(labels, values.imag, count) if np.iscomplexobj(values) else sums


def equal_rows(*columns: Array) -> list[Array]:
    """The row numbers, grouped by equal values in all the columns."""
    order = np.lexsort(columns)
    changes = np.zeros(max(len(order) - 1, 0), bool)
    for column in columns:
        ordered = column[order]
        changes |= ordered[1:] != ordered[:-1]
    bounds = [0, *(np.flatnonzero(changes) + 1).tolist(), len(order)]
    return [order[start:stop] for start, stop in pairwise(bounds) if stop > start]


def spread_table(table: Array, qubits: tuple[int, ...], wider: tuple[int, ...]) -> Array:
    """A table indexed by `qubits`, repeated so that it is indexed by `wider`, which must include them.

    Bit k of a row's number is the k-th of the qubits. Further axes of the table are kept.
    """
    if qubits == wider:
        return table
    return np.asarray(table[gather_bits(np.arange(1 << len(wider)), map(wider.index, qubits))])


def fingerprint(label: object, *arrays: Array) -> bytes:
    """A digest of a printable label and the arrays' shapes, types and bits, to serve as the key of a cache."""
    digest = sha256(repr((label, [(array.shape, array.dtype.char) for array in arrays])).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).ravel().view(np.uint8).data)
    return digest.digest()
