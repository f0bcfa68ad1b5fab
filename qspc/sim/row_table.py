"""The rows of a sparse state while a circuit runs on it."""

import math
from typing import NamedTuple

import numpy as np

from qspc.ir.state import SparseState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, scattered
from qspc.linalg.spinors import POWERS_OF_I

_SPARE_SHARE = 8
"""A table that grows gets room for one more row in so many."""


class Paired(NamedTuple):
    """Some rows, joined where they differ only on one qubit."""

    rows: Array
    sources: Array
    """One of the rows for each pair."""
    amplitudes: Array
    """[2, pair]: where the qubit is 0 and where it is 1."""


class _Retired(NamedTuple):
    """The ones of a qubit that has no more gates, as links in the rows' chains."""

    qubit: int
    first_link: int
    earlier_links: Array


class _Store(NamedTuple):
    """Arrays whose last axis is the row."""

    bits: Array
    """[line, row]."""
    keys: Array
    """The XOR of a fixed word for each one in the row, but for those on loose lines."""
    links: Array
    amplitudes: Array
    quarter_turns: Array
    """uint8: the power of i by which the amplitude has yet to be multiplied. It may wrap round."""


class RowTable:
    """Only the qubits between their first gate and their last have a line of bits, so a long staircase stays small.

    Each row reaches its ones on the retired qubits through a chain of links, which rows share. A line that changes
    is *loose*: it stays out of the keys until all rows have to be paired, so that a CNOT touches only bytes.
    """

    def __init__(self, width: int) -> None:
        self.lost = 0.0
        """The root sum square of all that was dropped as noise."""
        self.lines: dict[int, int] = {}
        """For each qubit in use, the place of its bits."""
        self.count = 1
        """The number of rows."""
        self._room = self._rows = _Store(
            np.zeros((1, 1), bool), np.zeros(1, np.uint64), np.full(1, -1), np.ones(1, complex), np.zeros(1, np.uint8)
        )
        """The rows are a view of the start of the room."""
        self._has_turns = False
        self._free_lines = [0]
        self._words = scattered(width)
        self._loose_words = np.zeros(1, np.uint64)
        """[line]: the qubit's word if the line is loose, and otherwise zero."""
        self._link_count = 0
        self._retired: list[_Retired] = []

    @property
    def amplitudes(self) -> Array:
        amplitudes, quarter_turns = self._rows.amplitudes, self._rows.quarter_turns
        if self._has_turns:
            amplitudes *= POWERS_OF_I.take(quarter_turns & 3)
            quarter_turns[:], self._has_turns = 0, False
        return amplitudes

    def scale(self, factors: Array | complex) -> None:
        """Multiply each row's amplitude."""
        amplitudes = self._rows.amplitudes
        amplitudes *= factors

    def add_quarter_turns(self, chosen: Array, count: int) -> None:
        """Multiply by i, 0 to 3 times, in the rows that a mask marks."""
        if count:
            quarter_turns, self._has_turns = self._rows.quarter_turns, True
            quarter_turns += chosen.view(np.uint8) * np.uint8(count)

    def bits(self, qubit: int) -> Array:
        """The qubit's value in each row, as a view."""
        if qubit not in self.lines:
            if not self._free_lines:
                self._double_lines()
            self.lines[qubit] = self._free_lines.pop()
        return self._rows.bits[self.lines[qubit]]  # type: ignore[no-any-return]

    def flip(self, qubit: int, chosen: Array) -> None:
        """Flip the qubit in the rows that a mask marks."""
        bits = self._loosened(qubit)
        bits ^= chosen

    def paired(self, qubit: int, rows: Array) -> Paired:
        """The listed rows, which are distinct and must include their partners."""
        ones, line = self._loosened(qubit)[rows], self.lines[qubit]
        other_words = self._loose_words.copy()
        other_words[line] = 0
        loose = np.flatnonzero(other_words)
        if len(rows) == self.count:
            for other in loose.tolist():
                self._fasten(other)
            keys = self._rows.keys[rows]
        else:
            terms = np.where(self._rows.bits[np.ix_(loose, rows)], other_words[loose, None], 0)
            keys = self._rows.keys[rows] ^ np.bitwise_xor.reduce(terms)
        _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
        amplitudes = np.zeros((2, len(first)), complex)
        amplitudes[ones.view(np.uint8), labels] = self.amplitudes[rows]
        return Paired(rows, rows[first], amplitudes)

    def rewrite(self, qubit: int, pairs: Paired) -> None:
        """Put the pairs' amplitudes in the place of their rows, but for the faint ones."""
        kept = np.abs(pairs.amplitudes) > thresholds.FAINT
        self.drop(pairs.amplitudes[~kept])
        ones, columns = np.nonzero(kept)
        sources, count = pairs.sources[columns], self.count
        if len(pairs.rows) < count and len(sources) >= len(pairs.rows):
            # Appending is much quicker than gathering every row.
            self._resize(count + len(sources) - len(pairs.rows))
            places = np.concatenate([pairs.rows, np.arange(count, self.count)])
            for array in self._rows:
                array[..., places] = array[..., sources]
        else:
            order = np.concatenate([sources, np.delete(np.arange(count), pairs.rows)])
            self._room = self._rows = _Store(*(array.take(order, axis=-1) for array in self._rows))
            self.count, places = len(order), np.arange(len(sources))
        self.amplitudes[places] = pairs.amplitudes[kept]
        self._loosened(qubit)[places] = ones

    def drop(self, amplitudes: Array) -> None:
        self.lost = math.hypot(self.lost, norm(amplitudes))

    def retire(self, qubit: int) -> None:
        bits, links = self.bits(qubit), self._rows.links
        self._fasten(self.lines[qubit])
        rows = np.flatnonzero(bits)
        self._retired.append(_Retired(qubit, self._link_count, links[rows]))
        links[rows] = self._link_count + np.arange(len(rows))
        self._link_count += len(rows)
        bits[:] = False
        self._free_lines.append(self.lines.pop(qubit))

    def state(self) -> SparseState:
        """Once every qubit that was used has retired."""
        bits, links = np.zeros((len(self._words), self.count), bool), self._rows.links.copy()
        for qubit, first_link, earlier_links in reversed(self._retired):
            bits[qubit] = links >= first_link
            links[bits[qubit]] = earlier_links[links[bits[qubit]] - first_link]
        return SparseState(bits.T, self.amplitudes)

    def _loosened(self, qubit: int) -> Array:
        """`bits`, for changing them."""
        bits, line = self.bits(qubit), self.lines[qubit]
        if not self._loose_words[line]:
            self._loose_words[line] = self._words[qubit]
            self._toggle_in_keys(line)
        return bits

    def _fasten(self, line: int) -> None:
        self._toggle_in_keys(line)
        self._loose_words[line] = 0

    def _toggle_in_keys(self, line: int) -> None:
        # A product is quicker here than `np.where`.
        keys = self._rows.keys
        keys ^= self._loose_words[line] * self._rows.bits[line]

    def _double_lines(self) -> None:
        bits = self._room.bits
        self._free_lines = list(range(len(bits), 2 * len(bits)))[::-1]
        self._loose_words = np.concatenate([self._loose_words, np.zeros_like(self._loose_words)])
        self._room = self._room._replace(bits=np.vstack([bits, np.zeros_like(bits)]))
        self._resize(self.count)

    def _resize(self, count: int) -> None:
        """The rows that are added hold nothing of use yet."""
        if count > len(self._room.keys):
            spare = count - self.count + count // _SPARE_SHARE
            blanks = (np.zeros((*array.shape[:-1], spare), array.dtype) for array in self._rows)
            self._room = _Store(*(np.concatenate(pair, axis=-1) for pair in zip(self._rows, blanks, strict=True)))
        self._rows, self.count = _Store(*(array[..., :count] for array in self._room)), count
