"""A stabilizer state under Clifford gates, global phase included (after Aaronson and Gottesman, quant-ph/0406196).

Generators know a state only up to a phase, so one non-zero amplitude is followed beside them. A Hadamard needs the
amplitude next to that one. The generators' X parts are therefore kept in reduced echelon form, which no other gate
disturbs, and which a Hadamard restores by two eliminations at most. On n qubits it takes n²/64 steps, and others n.
"""

import cmath
import math

import numpy as np

from qspc.ir.tableau import TableauState
from qspc.linalg.arrays import Array
from qspc.linalg.paulis import NO_ROW, Paulis, packed, parities, rows_with, unpacked

_POWERS_OF_I = (1, 1j, -1, -1j)


class StabilizerRows:
    """It starts with every qubit at zero."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.rows = Paulis.of(np.zeros((width, width), bool), np.eye(width, dtype=bool), np.zeros(width, bool))
        self.bits = np.zeros(width, bool)
        """The basis state that is followed."""
        self._eighths = 0
        """The phase of its amplitude, in units of π/4."""
        self._row_of = [NO_ROW] * width
        """For each pivot qubit, the only row that flips it."""
        self._flips_nothing = np.ones(width, bool)
        self.is_definite = [True] * width
        """Whether each qubit has one value on the whole support."""

    def x(self, qubit: int) -> None:
        self.rows.turns[rows_with(self.rows.z, qubit)] += 2
        self.bits[qubit] ^= True

    def s(self, qubit: int, power: int) -> None:
        """S to a power from 0 to 3."""
        if not power:
            return
        flipping = rows_with(self.rows.x, qubit)
        self.rows.turns[flipping] += power
        if power % 2:
            _toggle(self.rows.z, flipping, qubit)
        if self.bits[qubit]:
            self._eighths += 2 * power

    def cz(self, first: int, second: int) -> None:
        rows = self.rows
        on_first, on_second = ((rows.x[:, qubit >> 6] >> (qubit & 63)) & 1 for qubit in (first, second))
        rows.z[:, second >> 6] ^= on_first << (second & 63)
        rows.z[:, first >> 6] ^= on_second << (first & 63)
        rows.turns += 2 * (on_first & on_second).astype(np.uint8)
        if self.bits[first] and self.bits[second]:
            self._eighths += 4

    def cz_fan(self, qubit: int, others: Array) -> None:
        """A CZ between the qubit and each of those marked in bool [qubit]."""
        rows, mask = self.rows, packed(others)
        flipping, is_odd = rows_with(rows.x, qubit), parities(rows.x & mask)
        rows.z[flipping] ^= mask
        _toggle(rows.z, np.flatnonzero(is_odd), qubit)
        rows.turns[flipping] += 2 * is_odd[flipping]
        if self.bits[qubit]:
            self._eighths += 4 * int(np.count_nonzero(self.bits & others))

    def h(self, qubit: int) -> None:
        rows, own, bit = self.rows, self._row_of[qubit], 1 << (qubit & 63)
        also_flipped = 0 if own == NO_ROW else int.from_bytes(rows.x[own].tobytes(), "little") ^ (1 << qubit)
        self._follow_through_h(qubit, 0 if own == NO_ROW or also_flipped else self._ratio(own))
        x, z = rows.x[:, qubit >> 6], rows.z[:, qubit >> 6]
        rows.turns[(x & z & bit).nonzero()[0]] += 2
        differing = (x ^ z) & bit
        x ^= differing
        z ^= differing

        self._row_of[qubit] = NO_ROW
        if also_flipped:
            self._make_pivot(also_flipped.bit_length() - 1, own)
        elif own != NO_ROW:
            self._flips_nothing[own] = True
        flipping = rows_with(rows.x, qubit)
        self.is_definite[qubit] = not len(flipping)
        if len(fresh := flipping[self._flips_nothing[flipping]]):
            self._make_pivot(qubit, int(fresh[0]))

    def _make_pivot(self, qubit: int, row: int) -> None:
        self._row_of[qubit], self._flips_nothing[row] = row, False
        self.rows.eliminate(self.rows.x, qubit, row)

    def _ratio(self, row: int) -> complex:
        """The amplitude to which a row leads from the followed one, over that one."""
        return _POWERS_OF_I[(int(self.rows.turns[row]) + 2 * int(parities(self.rows.z[row] & packed(self.bits)))) % 4]

    def _follow_through_h(self, qubit: int, ratio: complex) -> None:
        at_zero, at_one = (ratio, 1) if self.bits[qubit] else (1, ratio)
        plus, minus = at_zero + at_one, at_zero - at_one
        self.bits[qubit] = not plus
        self._eighths += round(cmath.phase(plus or minus) / (math.pi / 4))

    def amplitude(self, bits: Array) -> complex:
        """That of one basis state, over the modulus that all non-zero amplitudes share."""
        nowhere = np.zeros((1, self.width), bool)
        product = Paulis.of(nowhere, nowhere, np.zeros(1, bool))
        for qubit in np.flatnonzero(bits ^ self.bits).tolist():
            if self._row_of[qubit] != NO_ROW:
                product.multiply(np.zeros(1, int), self.rows, self._row_of[qubit])
        if (product.x[0] != packed(bits ^ self.bits)).any():
            return 0
        turns = int(product.turns[0]) + 2 * int(parities(product.z[0] & packed(self.bits)))
        return cmath.exp(1j * math.pi / 4 * ((self._eighths + 2 * turns) % 8))

    @property
    def support_bits(self) -> int:
        """The base-2 logarithm of the number of non-zero amplitudes."""
        return self.width - int(np.count_nonzero(self._flips_nothing))

    def state(self, phase: float) -> TableauState:
        """The state times exp(i·phase)."""
        x, z, negative = unpacked(self.rows.x, self.width), unpacked(self.rows.z, self.width), self.rows.negative
        first = self.amplitude(TableauState(x, z, negative).form.offset)
        return TableauState(x, z, negative, cmath.phase(first * cmath.exp(1j * phase)))


def _toggle(words: Array, rows: Array, qubit: int) -> None:
    words[rows, qubit >> 6] ^= 1 << (qubit & 63)
