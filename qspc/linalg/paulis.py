"""Lists of Pauli strings, packed 64 qubits to a word, with the row operations of the stabilizer formalism."""

from dataclasses import dataclass

import numpy as np

from qspc.linalg.arrays import Array

NO_ROW = -1


def packed(bits: Array) -> Array:
    """bool [..., qubit] as uint64 [..., word]. Qubit k is bit k % 64 of word k // 64."""
    padded = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 64), bool)
    padded[..., : bits.shape[-1]] = bits
    return np.packbits(padded, axis=-1, bitorder="little").view("<u8")


def unpacked(words: Array, width: int) -> Array:
    """The inverse of `packed`."""
    return np.unpackbits(words.view(np.uint8), axis=-1, count=width, bitorder="little").view(bool)


def rows_with(words: Array, qubit: int) -> Array:
    """The indices of the rows of [row, word] that have this qubit's bit."""
    return (words[:, qubit >> 6] & (1 << (qubit & 63))).nonzero()[0]


def parities(words: Array) -> Array:
    """uint8: whether each row of [..., word] has an odd number of ones."""
    return np.asarray(np.bitwise_count(np.bitwise_xor.reduce(words, axis=-1)) & 1)


@dataclass(eq=False)
class Paulis:
    """Row r is i^turns[r] · X^x[r] · Z^z[r], so that Y has both bits and one turn. Rows are edited in place."""

    x: Array
    """uint64 [row, word]."""
    z: Array
    turns: Array
    """uint8 [row]. Only its value modulo 4 counts, so it may overflow."""

    @staticmethod
    def of(x: Array, z: Array, negative: Array) -> "Paulis":
        """Hermitian strings, from bool [row, qubit] for X and for Z, and bool [row] for a minus sign."""
        turns = np.count_nonzero(x & z, axis=1) + 2 * negative
        return Paulis(packed(x), packed(z), (turns % 4).astype(np.uint8))

    @property
    def negative(self) -> Array:
        """bool [row]: the signs of Hermitian rows, as `of` takes them."""
        return np.asarray((self.turns + 3 * np.bitwise_count(self.x & self.z).sum(axis=1)) % 4 == 2)

    def anticommuting(self, other: "Paulis", row: int) -> Array:
        """bool [row]: which rows anticommute with one row of the other list."""
        return parities((self.x & other.z[row]) ^ (self.z & other.x[row])).view(bool)

    def multiply(self, rows: Array, other: "Paulis", row: int) -> None:
        """Multiply these rows, from the right, by one row of the other list."""
        z = self.z[rows]
        self.turns[rows] += 2 * parities(z & other.x[row]) + other.turns[row]
        self.x[rows] ^= other.x[row]
        self.z[rows] = z ^ other.z[row]

    def eliminate(self, part: Array, qubit: int, row: int) -> None:
        """Leave `row` as the only one with this qubit's bit in `part`, which is `x` or `z`."""
        rows = rows_with(part, qubit)
        if len(rows) > 1:
            self.multiply(rows[rows != row], self, row)

    def reduce(self, width: int) -> Array:
        """Gauss–Jordan elimination on commuting rows: in X from the highest qubit down, then in Z on the other qubits.

        Returns each qubit's pivot row, or NO_ROW. If every qubit has one, all other rows end as plus or minus one.
        """
        pivots, is_free = np.full(width, NO_ROW), np.ones(len(self.x), bool)
        for part in (self.x, self.z):
            for qubit in np.flatnonzero(pivots == NO_ROW)[::-1].tolist():
                rows = rows_with(part, qubit)
                if len(rows := rows[is_free[rows]]):
                    pivots[qubit], is_free[rows[0]] = rows[0], False
                    self.eliminate(part, qubit, rows[0])
        return pivots
