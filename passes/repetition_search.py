"""The search for repeated operators (de Carvalho et al., "Quantum multiplexer simplification", algorithms 2 and 3)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.nodes import Multiplexer, Node, leaves_of, map_leaves
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, norm
from qspc.linalg.decompositions.factorizations import polar_factor
from qspc.passes.base import Context, Rewrite

_FIRST_COMPARED = 4
"""Pairs of entries compared before a whole table is."""

_SHUFFLED_ORDERS = 4
_SHUFFLE_LIMIT = 1 << 14
"""Larger tables get only the two plain orders."""


class _Merge(NamedTuple):
    """A table with some controls averaged away."""

    entries: Array
    masses: Array
    """The squared weight of each entry."""
    removed: set[int]


class RepetitionSearch(Rewrite):
    """Find the controls across which a table repeats within the error budget, and make it repeat exactly.

    Dead entries match anything, and a difference counts in proportion to the amplitude that meets it. A table of N
    entries takes O(N log N).
    """

    name = "repetition-search"

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node:
        waiting = len(leaves_of(node, Multiplexer))

        def search(leaf: Node) -> Node:
            nonlocal waiting
            if not isinstance(leaf, Multiplexer):
                return leaf
            waiting -= 1
            return _with_repetitions(leaf, budget.left / (waiting + 1), budget)

        return map_leaves(node, search)


def _with_repetitions(node: Multiplexer, allowance: float, budget: Budget) -> Multiplexer:
    entries = node.table[:, :, : 1 if node.fresh else 2].reshape(len(node.table), -1)
    masses = node.weights**2
    candidates = [bit for bit in range(len(node.controls)) if _repeats(entries, masses, bit, allowance)]
    if not candidates:
        return node
    merges = (_merge_in_order(entries, masses, order, allowance) for order in _orders(candidates, node))
    best = min(merges, key=lambda merge: (len(merge.entries), np.count_nonzero(merge.masses)))

    shape = [1 if bit in best.removed else 2 for bit in reversed(range(len(node.controls)))]
    table = _unitaries(best.entries, best.masses > 0).reshape(*shape, 2, 2)
    table = np.broadcast_to(table, [2] * (len(shape) + 2)).reshape(-1, 2, 2)
    change = table[:, :, : 1 if node.fresh else 2].reshape(entries.shape) - entries
    return replace(node, table=table) if budget.spend(norm(node.weights[:, None] * change)) else node


def _orders(bits: list[int], node: Multiplexer) -> Iterator[list[int]]:
    """With dead entries, removing one control can make another necessary, so several orders are tried."""
    yield bits
    if len(bits) > 1 and not node.live.all():
        yield bits[::-1]
        for stride in range(2, 2 + _SHUFFLED_ORDERS) if len(node.table) <= _SHUFFLE_LIMIT else ():
            yield [bit for start in range(stride) for bit in bits[(start + 1) % stride :: stride]]


def _halves(values: Array, bit: int) -> tuple[Array, Array]:
    split = values.reshape(-1, 2, 1 << bit, *values.shape[1:])
    return split[:, 0], split[:, 1]


def _merge_cost(entries: tuple[Array, Array], masses: tuple[Array, Array]) -> float:
    """The squared error of replacing each pair by its weighted mean."""
    both = (masses[0] > 0) & (masses[1] > 0)
    first, second = masses[0][both], masses[1][both]
    differences = np.abs(entries[0][both] - entries[1][both]) ** 2
    return float((first * (second / (first + second))) @ differences.sum(axis=1))


def _repeats(entries: Array, masses: Array, bit: int, allowance: float) -> bool:
    (e0, e1), (m0, m1) = _halves(entries, bit), _halves(masses, bit)
    corner = np.s_[:_FIRST_COMPARED, :_FIRST_COMPARED]
    return all(_merge_cost((e0[s], e1[s]), (m0[s], m1[s])) <= allowance**2 for s in (corner, np.s_[:]))


def _merge_in_order(entries: Array, masses: Array, order: list[int], allowance: float) -> _Merge:
    removed: set[int] = set()
    left = allowance**2
    for bit in order:
        position = bit - sum(other < bit for other in removed)
        (e0, e1), (m0, m1) = _halves(entries, position), _halves(masses, position)
        cost = _merge_cost((e0, e1), (m0, m1))
        if cost <= left:
            total = m0 + m1
            share = np.divide(m1, total, out=np.zeros_like(total), where=total > 0)[..., None]
            entries, masses = (e0 * (1 - share) + e1 * share).reshape(-1, entries.shape[1]), total.ravel()
            left -= cost
            removed.add(bit)
    return _Merge(entries, masses, removed)


def _unitaries(means: Array, live: Array) -> Array:
    """The unitaries nearest to mean matrices, or to mean first columns."""
    if means.shape[1] == 4:
        return polar_factor(means.reshape(-1, 2, 2))
    lengths = np.linalg.norm(means, axis=1, keepdims=True)
    usable = live[:, None] & (lengths > 0)
    return one_qubit.from_first_column(*np.where(usable, means / np.where(usable, lengths, 1), [1, 0]).T)
