"""Short words for a one-qubit state, by meeting in the middle: about 2·log₂(1/error) T gates.

A word is split into a prefix, whose state is in a table, and a short *suffix*. Every suffix is undone on the wanted
Bloch vector, and the result is looked up. The 48 symmetries of the cube keep a state's T count, so the table holds one
state in 48.

An exact coordinate is (a + b√2)/√2ⁿ. Each array has a second *copy* with −√2 for √2, and the two give a and b.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from qspc.linalg.arrays import Array
from qspc.synthesis.clifford_t.exact_states import Surd, state_word
from qspc.synthesis.clifford_t.point_grid import PointGrid
from qspc.synthesis.clifford_t.words import Word

FINEST_ERROR = 2e-6
"""Tables and searches grow as 1/error. Here they take a second to build and a twentieth for each state."""

_DEEPEST_TABLE, _LEAST_SUFFIX, _LONGEST_SUFFIX = 22, 8, 17
_SYMMETRIC_LEVELS = 3
"""Up to this T count all states are images of one."""

_USUAL_SAVING = 3
"""A word has about this many T gates fewer than 2·log₂(1/error)."""

_ROOT_TWO = math.sqrt(2)
_PRICE_OF_ERROR = 1 / math.log(2)
"""In T gates, for a squared error of the usual size: one more T gate halves the square."""


class _Table(NamedTuple):
    points: Array
    """[state, copy, 3]."""
    t_counts: Array
    grid: PointGrid
    """Of the folded points."""


class _Suffixes(NamedTuple):
    rotations: Array
    """[suffix, copy, 3, 3]."""
    plain: Array
    """[3·suffix, 3]: the rows of the first copies, so that one product turns a vector by all."""
    lengths: Array


class _Match(NamedTuple):
    suffix: Array
    row: int
    t_count: int


@cache
def _steps() -> Array:
    """[3, copy, 3, 3]: an eighth of a turn about the z, y or x axis, which then takes the place of the z axis."""
    turns = np.array([[[c, -c, 0], [c, c, 0], [0, 0, 1]] for c in (1 / _ROOT_TWO, -1 / _ROOT_TWO)])
    return np.array([np.roll(turns, -shift, axis=-1) for shift in range(3)])


@cache
def _suffixes(length: int) -> Array:
    """[suffix, copy, 3, 3]: the rotations with this T count, up to a Clifford gate after them."""
    if length == 0:
        return np.tile(np.eye(3), (1, 2, 1, 1))
    if length == 1:
        return _steps()
    return np.concatenate([step @ _suffixes(length - 1) for step in _steps()[1:]])


@cache
def _suffixes_between(shortest: int, longest: int) -> _Suffixes:
    lengths = range(shortest, longest + 1)
    rotations = np.concatenate([_suffixes(length) for length in lengths])
    counts = [len(_suffixes(length)) for length in lengths]
    return _Suffixes(rotations, np.ascontiguousarray(rotations[:, 0]).reshape(-1, 3), np.repeat(lengths, counts))


@lru_cache(maxsize=3)
def _table(depth: int) -> _Table:
    levels = [np.tile([0.0, 0.0, 1.0], (1, 2, 1))]
    for level in range(depth):
        steps = _steps()[1:2] if level < _SYMMETRIC_LEVELS else _steps()[1:]
        levels.append(np.concatenate([(levels[-1].swapaxes(0, 1) @ step.mT).swapaxes(0, 1) for step in steps]))
    points = np.concatenate(levels)
    t_counts = np.repeat(np.arange(depth + 1), list(map(len, levels)))
    return _Table(points, t_counts, PointGrid(_folded(points[:, 0])))


def _folded(vectors: Array) -> Array:
    """[vector, 3]: the one of each vector's 48 images that has 0 ≤ x ≤ y ≤ z."""
    x, y, z = np.abs(vectors).T
    low, high = np.minimum(x, y), np.maximum(x, y)
    return np.stack([np.minimum(low, z), np.maximum(low, np.minimum(high, z)), np.maximum(high, z)], axis=1)


def table_depth(error: float, searches: int = 1) -> int:
    """The T count up to which to list states, so that neither the table nor the searches take long.

    One more doubles the table and halves each search. A table as deep as the words would hide the short ones.
    """
    bits = -math.log2(error)
    balanced = min(bits + math.log2(max(searches, 1)) / 2 - 1, 2 * bits - _LEAST_SUFFIX)
    return min(max(round(1.3 * bits) - 2, round(balanced), 0), _DEEPEST_TABLE)


def near_state(
    bloch: Array, usual: float, most: float, depth: int, longest_suffix: int = _LONGEST_SUFFIX
) -> Word | None:
    """A word that takes |0⟩ to within `most` of the state in the 2-norm, or None if the search ends without one.

    It weighs T gates against error so that errors come to about `usual`.
    """
    table, best, best_score = _table(depth), None, math.inf
    # A look-up costs little more for many suffixes than for one, so the first takes all up to the likely length.
    likely = round(-2 * math.log2(usual)) - _USUAL_SAVING - depth
    shortest, longest = 0, min(max(likely, 0), longest_suffix)
    while shortest <= longest_suffix and shortest + depth < best_score:
        suffixes = _suffixes_between(shortest, longest)
        # Bloch vectors are twice as far apart as states.
        hits, rows, distances = table.grid.within(_folded((suffixes.plain @ bloch).reshape(-1, 3)), 2 * most)
        t_counts = suffixes.lengths[hits] + table.t_counts[rows]
        scores = t_counts + _PRICE_OF_ERROR * (distances / (2 * usual)) ** 2
        if len(scores) and scores[hit := scores.argmin()] < best_score:
            best, best_score = _Match(suffixes.rotations[hits[hit]], rows[hit], int(t_counts[hit])), scores[hit]
        shortest = longest = longest + 1
    return None if best is None else _word(best, table, bloch)


def _word(match: _Match, table: _Table, bloch: Array) -> Word:
    turned, point = match.suffix[0] @ bloch, table.points[match.row]
    unfolded = np.empty((2, 3))
    unfolded[:, np.argsort(np.abs(turned))] = point[:, np.argsort(np.abs(point[0]))]
    unfolded *= np.copysign(1, unfolded[0]) * np.copysign(1, turned)
    plain, conjugate = np.einsum("cij,ci->cj", match.suffix, unfolded)
    plain, conjugate = plain * _ROOT_TWO**match.t_count, conjugate * (-_ROOT_TWO) ** match.t_count
    wholes, roots = (plain + conjugate) / 2, (plain - conjugate) / (2 * _ROOT_TWO)
    return state_word([Surd(round(a), round(b)) for a, b in zip(wholes, roots, strict=True)], match.t_count)
