"""A wide Clifford+T state as a sum of few basis states, its *branches*.

Branch r has an amplitude, a power of e^(iπ/4), and a value for each qubit. The values of one qubit are a *column*: an
integer whose bit r belongs to branch r, so that a gate is one operation on whole columns. There are 2^v branches, and
the bits of r are the *variables*. A column that depends on only the first few variables is stored that short.

Two branches may be the same basis state. Everything here is linear, so that costs only room.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.state import SparseState, State
from qspc.linalg.arrays import Array, norm, sum_by_label
from qspc.linalg.gf2 import row_labels

Column = tuple[int, int]
"""The bits, and the number of variables that they cover."""

ZERO, ONE = (0, 0), (1, 0)

_HALF_ROOTS = np.array([1, (1 + 1j) * np.sqrt(0.5), 1j, (1j - 1) * np.sqrt(0.5)])
_ROOTS = np.concatenate([_HALF_ROOTS, -_HALF_ROOTS])
"""Opposite roots cancel exactly, so a branch that is gone has amplitude 0.0."""


@lru_cache(maxsize=32)
def _ones(variables: int) -> int:
    return (1 << (1 << variables)) - 1


def widened(column: Column, variables: int) -> int:
    bits, own = column
    if bits:
        for variable in range(own, variables):
            bits |= bits << (1 << variable)
    return bits


def _variable(variable: int) -> Column:
    return _ones(variable) << (1 << variable), variable + 1


def added(first: Column, second: Column) -> Column:
    variables = max(first[1], second[1])
    bits = widened(first, variables) ^ widened(second, variables)
    return (bits, variables) if bits else ZERO


def multiplied(first: Column, second: Column) -> Column:
    variables = max(first[1], second[1])
    bits = first[0] and second[0] and widened(first, variables) & widened(second, variables)
    return (bits, variables) if bits else ZERO


def _shortest(column: Column) -> Column:
    bits, variables = column
    while variables and bits >> (1 << (variables - 1)) == (half := bits & _ones(variables - 1)):
        bits, variables = half, variables - 1
    return bits, variables


def packed(values: Array) -> Column:
    bits = int.from_bytes(np.packbits(values, bitorder="little").tobytes(), "little")
    return _shortest((bits, len(values).bit_length() - 1))


class Branches:
    def __init__(self, width: int) -> None:
        """All qubits at zero."""
        self.columns = [ZERO] * width
        self.amplitudes = np.ones(1, complex)
        self.eighths = [ZERO] * 3
        """The three binary digits of each branch's power of e^(iπ/4)."""

    @staticmethod
    def of_state(state: State, qubits: Sequence[int], width: int) -> "Branches":
        branches, table = Branches(width), state.sparse()
        spare = (1 << (len(table.amplitudes) - 1).bit_length()) - len(table.amplitudes)
        branches.amplitudes = np.pad(table.amplitudes.astype(complex), (0, spare))
        for qubit, values in zip(qubits, table.bits.T, strict=True):
            branches.columns[qubit] = packed(np.pad(values, (0, spare)))
        return branches

    def add_reference(self, qubit: int) -> None:
        """Put a qubit that is at zero into a Bell pair with a new last qubit."""
        self.columns.append(_variable(self.variables))
        self.columns[qubit] = _variable(self.variables + 1)
        self.amplitudes = np.kron(np.sqrt([0.5, 0, 0, 0.5]), self.amplitudes)

    @property
    def variables(self) -> int:
        return len(self.amplitudes).bit_length() - 1

    def values(self, column: Column) -> Array:
        """One truth value for each branch."""
        count = len(self.amplitudes)
        octets = np.frombuffer(widened(column, self.variables).to_bytes(count // 8 + 1, "little"), np.uint8)
        return np.unpackbits(octets, count=count, bitorder="little").view(bool)

    def is_zero(self, column: Column) -> bool:
        """On every branch that has an amplitude."""
        return not column[0] or not self.amplitudes[self.values(column)].any()

    def sum_of(self, qubits: Iterable[int]) -> Column:
        """Over GF(2). Columns of one length are added first, which keeps the work on short ones short."""
        sums = [0] * (self.variables + 1)
        for bits, variables in map(self.columns.__getitem__, qubits):
            sums[variables] ^= bits
        total = ZERO
        for variables, bits in enumerate(sums):
            total = added(total, (bits, variables)) if bits else total
        return total

    def turn(self, column: Column, eighths: int) -> None:
        """Multiply the branches where the column is one by e^(iπ/4) to this power."""
        for digit in range(3):
            carry = column if eighths >> digit & 1 else ZERO
            for place in range(digit, 3):
                if carry[0]:
                    old = self.eighths[place]
                    self.eighths[place], carry = added(old, carry), multiplied(old, carry) if place < 2 else ZERO

    def _settle(self) -> None:
        if any(bits for bits, _ in self.eighths):
            powers = sum(self.values(digit).view(np.uint8) << k for k, digit in enumerate(self.eighths))
            self.amplitudes, self.eighths = self.amplitudes * _ROOTS[powers], [ZERO] * 3

    def hadamard(self, qubit: int) -> None:
        column = self.columns[qubit] = _shortest(self.columns[qubit])
        if column[1] and not self._is_alone(qubit):
            self._renumber(qubit)
        if column[1] and self._is_alone(qubit):
            self._butterfly(qubit)
            return
        if self.variables > limits.DENSE_QUBITS:
            raise BeyondCheckingError("the circuit has too many branches to follow")
        new = _variable(self.variables)
        self.amplitudes = np.tile(self.amplitudes * np.sqrt(0.5), 2)
        self.turn(multiplied(self.columns[qubit], new), 4)
        self.columns[qubit] = new

    def _is_alone(self, qubit: int) -> bool:
        """Whether the qubit is a variable, or its negation, on which no other qubit depends."""
        column = self.columns[qubit]
        variable = column[1] - 1
        if variable < 0 or added(column, _variable(variable)) not in (ZERO, (_ones(column[1]), column[1])):
            return False
        for other, (bits, variables) in enumerate(self.columns):
            if variables > variable and other != qubit:
                changes = (bits ^ bits << (1 << variable)) & widened(_variable(variable), variables)
                if changes:
                    return False
        return True

    def _butterfly(self, qubit: int) -> None:
        self._settle()
        bits, variables = self.columns[qubit]
        pairs = self.amplitudes.reshape(-1, 2, 1 << (variables - 1))
        zero, one = pairs[:, bits & 1], pairs[:, 1 - (bits & 1)]
        zero, one = (zero + one) * np.sqrt(0.5), (zero - one) * np.sqrt(0.5)
        if variables == self.variables and not np.logical_and(zero, one).any():
            # The qubit is now a function of the other variables, so its own can go.
            self.columns = [_shortest(column) if column[1] == variables else column for column in self.columns]
            self.amplitudes, self.columns[qubit] = (zero + one).ravel(), packed(one.ravel() != 0)
        else:
            self.amplitudes, self.columns[qubit] = np.stack([zero, one], axis=1).ravel(), _variable(variables - 1)

    def _renumber(self, qubit: int) -> None:
        """If the qubit is needed to tell branches apart, make it and the others that are needed the variables.

        Branches that are one basis state merge. Otherwise each Hadamard on such a qubit would double them.
        """
        alive = np.flatnonzero(self.amplitudes)
        live = [other for other, column in enumerate(self.columns) if column[0] and column[1] and other != qubit]
        labels, count, chosen = np.zeros(len(alive), np.int64), 1, []
        for other in live:
            keys = 2 * labels + self.values(self.columns[other])[alive]
            is_taken = np.bincount(keys) > 0
            if is_taken.sum() > count:
                labels, count = (is_taken.cumsum() - 1)[keys], int(is_taken.sum())
                chosen.append(other)
            if count == len(alive):
                return
        chosen.append(qubit)
        if len(chosen) > limits.DENSE_QUBITS:
            return
        self._settle()
        values = {other: self.values(self.columns[other])[alive] for other in [*live, qubit]}
        rows = np.asarray(sum(values[other].astype(np.int64) << k for k, other in enumerate(chosen)))
        self.amplitudes = sum_by_label(rows, self.amplitudes[alive], 1 << len(chosen))
        for other in values:
            is_variable = other in chosen
            self.columns[other] = _variable(chosen.index(other)) if is_variable else self._filled(rows, values[other])

    def _filled(self, rows: Array, values: Array) -> Column:
        """The column with these values in these rows. It is a product of variables if it can be, as an AND's is."""
        every = np.arange(len(self.amplitudes))
        factors = np.bitwise_and.reduce(rows[values], initial=len(every) - 1)
        column = every & factors == factors
        if not values.any() or (column[rows] != values).any():
            column[:], column[rows] = False, values
        return packed(column)

    def is_constant(self, digits: Sequence[Column]) -> bool:
        return all(self.is_zero(digit) or self.is_zero(added(digit, ONE)) for digit in digits)

    def state_on(self, qubits: Sequence[int]) -> SparseState:
        """The unit vector of these qubits. All others must be zero."""
        self._settle()
        alive = np.flatnonzero(self.amplitudes)
        bits = np.array([self.values(self.columns[qubit])[alive] for qubit in qubits]).T
        first, labels = row_labels(bits)
        amplitudes = sum_by_label(labels, self.amplitudes[alive])
        return SparseState(bits[first][amplitudes != 0], amplitudes[amplitudes != 0] / norm(amplitudes))
