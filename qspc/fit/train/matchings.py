"""Layers of blocks on any graph. A layer is a *matching*: a set of pairs that share no qubit."""

from collections import defaultdict

import numpy as np

from qspc.fit.train.reflections import Reflections
from qspc.linalg.arrays import Array

MOST_REPEATS = 3
"""So many CZ gates make any two-qubit unitary, so one more in a row is wasted."""


def greedy_matching(pairs: Array, merits: Array) -> list[int]:
    """Rows of `pairs` [pair, 2], by falling merit, each taken if its qubits are still free. −inf is never taken."""
    order = np.argsort(-merits, kind="stable")[: np.count_nonzero(merits > -np.inf)]
    chosen: list[int] = []
    busy: set[int] = set()
    for row, pair in zip(order.tolist(), pairs[order].tolist(), strict=True):
        if busy.isdisjoint(pair):
            chosen.append(row)
            busy.update(pair)
    return chosen


def with_layer(circuit: Reflections, position: int, pairs: Array, axes: Array) -> Reflections:
    """With blocks on the pairs before the one at `position`. `axes` is [pair, side, 2], or [pair, side, row, 2]."""
    row = circuit.qubits + 2 * position
    return Reflections(
        np.concatenate([circuit.pairs[:position], pairs, circuit.pairs[position:]]),
        np.concatenate([circuit.axes[:row], axes.reshape(-1, *axes.shape[2:]), circuit.axes[row:]]),
    )


def layer_numbers(pairs: Array) -> Array:
    """[block]: the layer of each, from 1 up, if all go as early in the list as they can."""
    reached: dict[int, int] = {}
    numbers = []
    for first, second in pairs.tolist():
        reached[first] = reached[second] = max(reached.get(first, 0), reached.get(second, 0)) + 1
        numbers.append(reached[first])
    return np.array(numbers, int)


def clean_cuts(pairs: Array) -> Array:
    """The positions before a block at which a new layer adds only one to the depth."""
    numbers = layer_numbers(pairs)
    deepest_before = np.maximum.accumulate(np.concatenate([[0], numbers]))[:-1]
    return np.flatnonzero(deepest_before < np.minimum.accumulate(numbers[::-1])[::-1])


def saturated(circuit: Reflections, pairs: Array) -> Array:
    """[pair]: whether the last three blocks on both of its qubits are on that very pair, so that a fourth is wasted."""
    partners: defaultdict[int, list[int]] = defaultdict(list)
    for first, second in circuit.pairs.tolist():
        partners[first].append(second)
        partners[second].append(first)

    def repeats(qubit: int, partner: int) -> bool:
        return partners[qubit][-MOST_REPEATS:] == [partner] * MOST_REPEATS

    return np.array([repeats(first, second) and repeats(second, first) for first, second in pairs.tolist()], bool)
