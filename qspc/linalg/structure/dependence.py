"""Which qubits a qubit's conditional state depends on, and an order of the ψ-tree in which they are few.

The lowest qubit of the tree needs another as a control exactly if, for some values of all the rest, the 2×2 table of
the two has a minor that is not zero. The two are then *linked*. Summing the lowest qubit out leaves the next level's
state. In a network of conditional probabilities, a qubit that no other depends on is linked only to its parents, and
takes the links among them with it.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count, scattered, split_on_qubit, unit_phase

_SEARCH_DRAWS, _SCREEN_DRAWS = 256, (2, 24)
"""Links are sampled through so many amplitudes. The screen takes the second number only if the first leaves doubt."""
_DRAWS = scattered(_SEARCH_DRAWS)
_BEAM = 4


class _Level(NamedTuple):
    """A choice of the lowest qubits of the tree."""

    order: tuple[int, ...]
    price: int
    """Their two-qubit gates."""
    vector: Array
    """What is left, on the other qubits in rising order."""
    links: Array
    """bool, [qubit, qubit] of `vector`."""

    @property
    def promise(self) -> tuple[int, int]:
        """Lower is better. What is left is priced as if its qubits went one by one and took no other links along."""
        links, price = self.links.tolist(), self.price
        degrees = dict(enumerate(map(sum, links)))
        while degrees:
            qubit = min(degrees, key=degrees.__getitem__)
            price += (1 << degrees.pop(qubit)) - 1
            degrees = {other: degree - links[qubit][other] for other, degree in degrees.items()}
        return price, int(self.links.sum())


def least_network_price(sizes: Array, allowance: float) -> int | None:
    """From the moduli of a unit vector: a bound on the two lowest multiplexers, in any order, at 2^controls − 1 each.

    None if all pairs stay linked whichever qubit goes first. Those two then take three quarters of the plain tree.
    """
    width = qubit_count(len(sizes))
    for draws in _SCREEN_DRAWS:
        corners = _corners(sizes, draws)
        first = _links(sizes[corners], width, allowance).sum(axis=1)
        flips = 1 << np.arange(width)[:, None, None, None]
        marginals = np.sqrt(sizes[corners] ** 2 + sizes[corners ^ flips] ** 2)
        links, summed = _links(marginals, width, allowance), np.arange(width)
        links[summed, :, summed] = False
        second = np.where(np.eye(width, dtype=bool), width, links.sum(axis=2)).min(axis=1)
        if first.min() == width - 1 and second.min() == width - 2:
            return None
    return int(((1 << first) + (1 << second)).min()) - 2


def network_order(vector: Array, allowance: float, below: int) -> tuple[int, ...] | None:
    """The qubits, lowest first, by a beam search for the smallest tables. None if those take `below` gates or more."""
    width = qubit_count(len(vector))
    beam = [_Level((), 0, vector, _sampled_links(vector, allowance))]
    for _ in range(width):
        found: dict[frozenset[int], _Level] = {}
        for level in beam:
            for longer in _extensions(level, width, allowance, below, found):
                found[frozenset(longer.order)] = longer
        beam = sorted(found.values(), key=lambda level: level.promise)[:_BEAM]
    return beam[0].order if beam else None


def _extensions(
    level: _Level, width: int, allowance: float, below: int, found: dict[frozenset[int], _Level]
) -> Iterator[_Level]:
    """What is left depends only on the set of qubits that have gone, so each set is kept at its least price."""
    left = [qubit for qubit in range(width) if qubit not in level.order]
    for place, degree in enumerate(level.links.sum(axis=1).tolist()):
        order, price = (*level.order, left[place]), level.price + (1 << degree) - 1
        known = found.get(frozenset(order))
        if price >= (below if known is None else known.price):
            continue
        if known is not None:
            yield known._replace(order=order, price=price)
        else:
            rest = _summed_out(level.vector, place)
            yield _Level(order, price, rest, _sampled_links(rest, allowance))


def _summed_out(vector: Array, qubit: int) -> Array:
    """The amplitudes that reach the qubit's nodes, with the phases that the canonical ψ-tree hands up."""
    zeros, ones = split_on_qubit(vector, qubit)
    sizes = np.sqrt((zeros * zeros.conj() + ones * ones.conj()).real)
    return np.asarray(sizes * unit_phase(np.where(np.abs(zeros) > thresholds.GAUGE * sizes, zeros, ones)))


def _sampled_links(vector: Array, allowance: float) -> Array:
    width = qubit_count(len(vector))
    if width < 2:
        return np.zeros((width, width), bool)
    return _links(vector[_corners(np.abs(vector) > allowance, _SEARCH_DRAWS)], width, allowance)


@cache
def _pairs(width: int) -> tuple[Array, ...]:
    return np.triu_indices(width, 1)


def _corners(sizes: Array, draws: int) -> Array:
    """[4, pair, sample]: the indices of 2×2 tables through amplitudes that are not zero."""
    lows, highs = (1 << qubits[:, None] for qubits in _pairs(qubit_count(len(sizes))))
    anchors = np.flatnonzero(sizes != 0)
    if len(anchors) > draws:
        anchors = anchors[_DRAWS[:draws] % np.uint64(len(anchors))]
    rests = anchors & ~(lows | highs)
    return np.stack([rests, rests | lows, rests | highs, rests | lows | highs])


def _links(tables: Array, width: int, allowance: float) -> Array:
    """[..., qubit, qubit] from [..., 4, pair, sample]. A marked pair is linked in every vector within the allowance."""
    both_clear, low, high, both_set = np.moveaxis(tables, -3, 0)
    # The minor is the product of the singular values, and the larger of those is at most the sum of the moduli.
    slack = (allowance + thresholds.NEGLIGIBLE) * np.abs(tables).sum(axis=-3)
    links = np.zeros((*tables.shape[:-3], width, width), bool)
    lows, highs = _pairs(width)
    links[..., lows, highs] = (np.abs(both_clear * both_set - low * high) > slack).any(axis=-1)
    return links | links.swapaxes(-1, -2)
