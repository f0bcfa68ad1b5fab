"""Orders that put correlated qubits close together (after Rissler, Noack and White, cond-mat/0508524)."""

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.structure.cuts import pair_density

WIDEST_ORDERED = 16
"""Each pair of qubits takes a pass over the whole vector."""

_WORTH_MOVING = 0.95
"""Another order must bring the cost down to this share."""


def mutual_information(vector: Array) -> Array:
    """[n, n]: S(i) + S(j) − S(ij) in bits for each pair of qubits of a unit vector, and zero on the diagonal."""
    width = qubit_count(len(vector))
    highs, lows = np.tril_indices(width, -1)
    pairs = zip(highs.tolist(), lows.tolist(), strict=True)
    densities = np.array([pair_density(vector, high, low) for high, low in pairs]).reshape(-1, 4, 4)
    split = densities.reshape(-1, 2, 2, 2, 2)
    singles = _entropies(np.einsum("pabcb->pac", split)) + _entropies(np.einsum("pabad->pbd", split))
    information = np.zeros((width, width))
    information[highs, lows] = information[lows, highs] = singles - _entropies(densities)
    return information.round(thresholds.TIED_DECIMALS)


def _entropies(densities: Array) -> Array:
    weights = np.linalg.eigvalsh(densities).clip(thresholds.NEGLIGIBLE)
    return np.asarray(-(weights * np.log2(weights)).sum(axis=-1))


def order_by_information(vector: Array, distances: Array | None = None) -> list[int] | None:
    """The qubit for each node of a graph, or None if the given order is about as good.

    `distances` is [node, node], by default that of a line. The order has a locally least sum, over the pairs, of
    mutual information times squared distance.
    """
    width = qubit_count(len(vector))
    if not 2 < width <= WIDEST_ORDERED:
        return None
    given, information = np.arange(width), mutual_information(vector)
    lengths = (np.subtract.outer(given, given) if distances is None else distances) ** 2
    fiedler = np.linalg.eigh(np.diag(information.sum(axis=0)) - information).eigenvectors[:, 1]
    changes = _changes(width)

    def costs(orders: Array) -> Array:
        return np.asarray((information[orders[..., None], orders[..., None, :]] * lengths).sum(axis=(-2, -1)))

    def descended(order: Array) -> Array:
        while (found := costs(order[changes])).min() < costs(order) - thresholds.INTERPOLATION:
            order = order[changes[found.argmin()]]
        return order

    starts = given, np.argsort(fiedler.round(thresholds.TIED_DECIMALS), kind="stable")
    best = min(map(descended, starts), key=lambda order: float(costs(order)))
    return list(best.tolist()) if costs(best) < _WORTH_MOVING * costs(given) else None


def _changes(width: int) -> Array:
    """[change, place]: the permutations that exchange two places, or move one past some others."""
    changes = []
    for first in range(width):
        for last in range(first + 1, width):
            before, between, after = range(first), range(first + 1, last), range(last + 1, width)
            for middle in ((last, *between, first), (*between, last, first), (last, first, *between)):
                changes.append([*before, *middle, *after])
    return np.array(changes)
