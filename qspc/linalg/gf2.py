"""Linear algebra over GF(2), on Python integers as bit vectors."""

from collections.abc import Iterable

import numpy as np

from qspc.linalg.arrays import Array

_LIGHTEN_LIMIT = 256
"""Comparing all pairs of more vectors than this takes too long."""


def set_bits(mask: int) -> list[int]:
    """The positions of the ones, rising."""
    return [bit for bit, digit in enumerate(reversed(f"{mask:b}")) if digit == "1"]


def lowest_bit(mask: int) -> int:
    """The mask with only its lowest one left."""
    return mask & -mask


def column_masks(bits: Array) -> list[int]:
    """Each column of a boolean matrix as an integer whose bit i is row i."""
    packed = np.packbits(np.ascontiguousarray(bits.T), axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def mask_rows(masks: Iterable[int], width: int) -> Array:
    """A boolean matrix [mask, width] for integers of any size; column k is bit k."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little").view(bool)


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the subsets, as masks over the positions, whose vectors add to zero.

    Gaussian elimination, with each vector's highest bit as its pivot. There are as many masks as vectors, less
    their rank.
    """
    pivots: dict[int, tuple[int, int]] = {}
    found = []
    for position, vector in enumerate(vectors):
        members = 1 << position
        while vector.bit_length() in pivots:
            other, other_members = pivots[vector.bit_length()]
            vector, members = vector ^ other, members ^ other_members
        if vector:
            pivots[vector.bit_length()] = vector, members
        else:
            found.append(members)
    return found


def rank(vectors: Iterable[int]) -> int:
    """The dimension of their span."""
    return len(echelon(vectors))


def echelon(vectors: Iterable[int]) -> dict[int, int]:
    """A basis of their span in which no two vectors have the same highest bit, keyed by bit length."""
    pivots: dict[int, int] = {}
    for vector in vectors:
        while (length := vector.bit_length()) in pivots:
            vector ^= pivots[length]
        if vector:
            pivots[length] = vector
    return pivots


def lightened(basis: list[int]) -> list[int]:
    """A basis of the same space, lightest first, in which no sum of two vectors is lighter than either."""
    basis, improved = sorted(basis, key=int.bit_count), len(basis) <= _LIGHTEN_LIMIT
    while improved:
        improved = False
        for i in range(len(basis)):
            for other in basis[:i] + basis[i + 1 :]:
                if (basis[i] ^ other).bit_count() < basis[i].bit_count():
                    basis[i], improved = basis[i] ^ other, True
    return sorted(basis, key=int.bit_count)


def dual_basis(basis: list[int]) -> list[int]:
    """Vectors d with d[i]·basis[j] = δ(i, j), for independent vectors. The dot is the parity of the shared bits."""
    # Row i stays the sum of the basis vectors in the mask members[i], and ends as the only row with pivot i.
    rows, members, pivots = list(basis), [1 << i for i in range(len(basis))], []
    for i in range(len(rows)):
        pivots.append(lowest_bit(rows[i]))
        for j in range(len(rows)):
            if j != i and rows[j] & pivots[i]:
                rows[j], members[j] = rows[j] ^ rows[i], members[j] ^ members[i]
    return [sum(pivots[j] for j, mask in enumerate(members) if mask & (1 << i)) for i in range(len(basis))]


def row_words(bits: Array) -> Array:
    """A boolean matrix as uint64 [row, word], padded with zeros to at least one word. Hamming distances are kept."""
    packed = np.packbits(bits, axis=1)
    padding = -packed.shape[1] % 8 if packed.shape[1] else 8
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, padding)))).view(np.uint64)


def row_labels(bits: Array) -> tuple[Array, Array]:
    """For a boolean matrix: the first row of each distinct kind, and each row's kind, so bits[first[labels]] = bits."""
    words = row_words(bits)
    keys = words if words.shape[1] == 1 else words.view(f"V{8 * words.shape[1]}")
    _, first, labels = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    return first, labels
