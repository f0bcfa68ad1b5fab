"""Linear algebra over GF(2), on Python integers as bit vectors."""

from collections.abc import Iterable

import numpy as np

from qspc.linalg.arrays import Array

_LIGHTEN_LIMIT = 256
"""Comparing all pairs of more vectors than this takes too long."""


def set_bits(mask: int) -> list[int]:
    return [bit for bit, digit in enumerate(bin(mask)[:1:-1]) if digit == "1"]


def column_masks(bits: Array) -> list[int]:
    """Each column of a boolean matrix as an integer whose bit i is row i."""
    packed = np.packbits(np.ascontiguousarray(bits.T), axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the subsets, as masks over the positions, whose vectors add to zero."""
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
    """Vectors d with d[i]·basis[j] = δ(i, j), for independent vectors."""
    rows = [(vector, 1 << i) for i, vector in enumerate(basis)]
    pivots = []
    for i in range(len(rows)):
        vector, members = rows[i]
        pivot = vector & -vector
        rows = [(v ^ vector, m ^ members) if j != i and v & pivot else (v, m) for j, (v, m) in enumerate(rows)]
        pivots.append(pivot)
    # Reduced row j is the sum of basis vectors `members`, and the only row with pivot j.
    duals = [0] * len(basis)
    for i in range(len(basis)):
        for pivot, (_, members) in zip(pivots, rows, strict=True):
            duals[i] |= pivot * (members >> i & 1)
    return duals


def row_labels(bits: Array) -> tuple[Array, Array]:
    """For a boolean matrix: the first row of each distinct kind, and each row's kind."""
    packed = np.packbits(bits, axis=1)
    packed = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8 if packed.shape[1] else 8)))
    keys = np.ascontiguousarray(packed).view(np.uint64 if packed.shape[1] == 8 else f"V{packed.shape[1]}").ravel()
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    return first, labels
