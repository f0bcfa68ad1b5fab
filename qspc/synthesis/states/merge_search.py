"""Which two basis states to merge next.

Telling a pair from L scattered rows takes nearly log₂ L controls. So a long table is split on a qubit, and the smaller
side is merged down to one row first. The other side then needs no control on that qubit, so the average merge has
a control for only half the splits, and each search sees a few dozen rows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qspc.linalg.arrays import Array
from qspc.linalg.gf2 import row_words
from qspc.synthesis.states.merge_table import Join, MergeTable, grouping, without_row

_PAIR_SEARCH_WORDS = 1 << 16
_CONTROL_SEARCH_BITS = 1 << 19
"""Each merge compares at most about this many words to find close pairs, and this many bits to find controls."""
_MOST_CANDIDATES = 48
_KNOWN_PAIRS = 64

_CHEAP_CONTROLS = 3
"""Rows whose merge needs no more controls stay together, which keeps the structure of the table in sight."""
_FAR_PAIR = 2
"""So do rows that lie this many times farther apart than their controls cost, since fewer rows lie farther still."""
_SMALLEST_SIDE = 12
"""A side must hold a pair, and should offer a choice of them."""


class _Merge(NamedTuple):
    """Two rows of a part to join on the pivot qubit, and controls that tell them from the part's other rows."""

    first: int
    second: int
    distance: int
    pivot: int
    controls: list[int]

    @property
    def wants_fewer_rows(self) -> bool:
        count = len(self.controls)
        return count > _CHEAP_CONTROLS and self.distance < _FAR_PAIR * grouping(count).cost


def joins_of(table: MergeTable, start: int, shared: list[int]) -> Iterator[Join]:
    """Merge the rows from `start` on into one. They agree on the `shared` qubits, and no earlier row does."""
    part = _Part(table, start, shared)
    while (count := len(table) - start) > 1:
        merge = part.cheapest_merge()
        if merge.wants_fewer_rows and (qubit := _splitting_qubit(table.bits[:, start:])) is not None:
            ones = table.bits[qubit, start:]
            side = ones == (2 * np.count_nonzero(ones) <= count)
            table.move_to_end(start, side)
            yield from joins_of(table, len(table) - int(np.count_nonzero(side)), [*shared, qubit])
            part = _Part(table, start, shared)
        else:
            yield part.merged(merge)


def _splitting_qubit(bits: Array) -> int | None:
    """For bits [qubit, row], the qubit that sets the fewest rows apart, of those that set enough apart."""
    ones = np.count_nonzero(bits, axis=1)
    sides = np.minimum(ones, bits.shape[1] - ones)
    qubits = np.flatnonzero(sides >= _SMALLEST_SIDE)
    return int(qubits[sides[qubits].argmin()]) if len(qubits) else None


class _Part:
    """The rows of a table from `start` on, numbered from zero."""

    def __init__(self, table: MergeTable, start: int, shared: list[int]) -> None:
        self._table, self._start, self._shared = table, start, shared
        self._width = len(table.bits)
        self._words = row_words(table.bits[:, start:].T).T.copy()
        """[word, row]: the bits, but for flips of whole qubits, which change no distance."""
        self._known_pairs = np.zeros((0, 2), int)

    def cheapest_merge(self) -> _Merge:
        """Try a few close pairs and pivots at once.

        Where there are few pairs, each is repeated, and the repeats take its differing qubits in turn as the pivot.
        """
        bits = self._table.bits[:, self._start :]
        room = min(max(_CONTROL_SEARCH_BITS // bits.size, 1), _MOST_CANDIDATES)
        pairs = self._close_pairs(room)
        pairs = pairs.repeat(room // len(pairs), axis=0)
        tried = np.arange(len(pairs))
        firsts, seconds = bits.T[pairs.T]
        differing = firsts ^ seconds
        distances = differing.sum(axis=1)
        pivots = differing.nonzero()[1][distances.cumsum() - distances + tried % distances]

        # By [word of rows, candidate, qubit]: where a row differs from the pair, once CNOTs have brought it together.
        columns, every_row = self._table.packed(self._start)
        mismatches = np.where(firsts, (columns ^ every_row)[:, None], columns[:, None])
        mismatches ^= np.where(differing, mismatches[:, tried, pivots, None], 0)
        picks, counts = _greedy_controls(mismatches)
        prices = np.array([grouping(len(self._shared) + count).cost for count in range(len(picks) + 1)])
        best = (distances + prices[counts]).argmin()
        controls = [pick.item(best) for pick in picks[: counts[best]]]
        return _Merge(pairs.item(best, 0), pairs.item(best, 1), distances.item(best), pivots.item(best), controls)

    def merged(self, merge: _Merge) -> Join:
        """Do the merge in the table."""
        start, words, pivot_bits = self._start, self._words, self._table.bits[merge.pivot, self._start :]
        # This also clears the pivot, which is written anew below.
        words ^= np.where(pivot_bits, words[:, merge.first, None] ^ words[:, merge.second, None], 0)
        join = self._table.merge(start + merge.first, start + merge.second, merge.pivot, self._shared + merge.controls)
        self._words = without_row(words, merge.second)
        self._words ^= np.where(pivot_bits[:-1], _lone_bit(merge.pivot, len(words)), 0)
        if len(known := self._known_pairs):
            known = known[(known != merge.second).all(axis=1)]
            self._known_pairs = known - (known > merge.second)
        return join

    def _close_pairs(self, wanted: int) -> Array:
        """Rows (i, j) at small Hamming distance, closest first.

        Of many rows, only some are compared with all. Most close pairs stay close for a few merges, so they are kept.
        """
        words, count = self._words, self._words.shape[1]
        stride = min(math.ceil(words.size * count / _PAIR_SEARCH_WORDS), count)
        sample = np.arange(count % stride, count, stride)
        apart = np.bitwise_count(words[:, sample, None] ^ words[:, None])
        distances = apart.sum(axis=0, dtype=np.min_scalar_type(self._width + 1))
        distances[np.arange(len(sample)), sample] = self._width + 1
        pairs = np.array([sample, distances.argmin(axis=1)]).T
        if stride > 1:
            pairs = np.vstack([pairs, self._known_pairs[self._known_pairs[:, 0] % stride != count % stride]])
        distances = np.bitwise_count(words[:, pairs[:, 0]] ^ words[:, pairs[:, 1]]).sum(axis=0)
        pairs = pairs[distances.argsort(kind="stable")]
        self._known_pairs = pairs[: _KNOWN_PAIRS if stride > 1 else 0]
        return np.asarray(pairs[:wanted])


def _greedy_controls(mismatches: Array) -> tuple[list[Array], Array]:
    """Pick for each candidate the qubit that excludes the most rows, until none is left.

    `mismatches` is [word of rows, candidate, qubit]. The result is the picks of each round, and how many of them each
    candidate needs.
    """
    tried = np.arange(mismatches.shape[1])
    alive, picks, counts = np.bitwise_or.reduce(mismatches, axis=2), [], np.zeros(len(tried), int)
    while np.count_nonzero(alive):
        counts += alive.any(axis=0)
        excluded = np.bitwise_count(mismatches & alive[:, :, None])
        picks.append((excluded[0] if len(alive) == 1 else excluded.sum(axis=0, dtype=np.uint32)).argmax(axis=1))
        alive &= ~mismatches[:, tried, picks[-1]]
    return picks, counts


def _lone_bit(qubit: int, length: int) -> Array:
    """[word, 1]: `row_words` of a row that has only this qubit set."""
    bits = np.zeros(64 * length, bool)
    bits[qubit] = True
    return np.packbits(bits).view(np.uint64)[:, None]
