"""Short walks on the hypercube whose parities can express any angles on a few points.

A rotation between entanglers from the controls in a mask s turns by ±α, with the sign (−1)^(s·x). A table that
matters on only L inputs x therefore needs about L rotations, and as many entanglers, instead of 2^k.
"""

import math

import numpy as np

from qspc.linalg.arrays import Array, norm
from qspc.linalg.thresholds import INTERPOLATION, LEAST_PIVOT, NEGLIGIBLE

_FAIR_SHARE = 0.3
"""Among the parities with this share of the best pivot, the one that best explains the values is taken."""

_LITTLE_CANCELLED = 0.1
"""A parity with this share of its squared length outside the span needs no second round of Gram-Schmidt."""

_NEARLY_EXPLAINED = 1e-12
"""In a residual with a smaller square, rounding error could count."""

_MAX_ROUTES = 4096
"""The most routes of one length that the search for a way out of the span keeps."""


def walk_for_values(bits: Array, values: Array) -> tuple[list[int], Array] | None:
    """Flips and coefficients with values = Σ_i coefficients[i]·(−1)^(s_i·x) on the distinct rows x of `bits`.

    s_0 is empty, and s_(i+1) is s_i with bit `flips[i]` toggled. None if the system is too ill-conditioned.

    `bits` is boolean [L, k] and `values` is real [L]. There is one more coefficient than flips; at most L are not
    zero, and the others belong to parities that the walk only passes through. Each step takes a near parity outside
    the span of those before, by Gram-Schmidt, until the span holds the values.
    """
    count = len(values)
    signs = np.ascontiguousarray(1.0 - 2.0 * bits.T)
    # Row 0 is the part of the values outside the span, and the span's basis follows. One product then serves both.
    frame, columns = np.empty((count + 1, count)), np.empty((count, count))
    residual, basis = frame[0], frame[1:]
    residual[:], basis[0], columns[0] = values - values.mean(), 1 / math.sqrt(count), 1.0
    flips: list[int] = []
    stops = [0]
    while (rank := len(stops)) < count and not _is_explained(residual, basis[:rank]):
        step = _next_parity(signs, columns[rank - 1], frame[: rank + 1])
        if step is None:
            return None
        route, columns[rank], direction = step
        basis[rank] = direction
        residual -= direction.dot(residual) * direction
        flips += route
        stops.append(len(flips))
    basis, columns = basis[: len(stops)], columns[: len(stops)]
    solution = np.linalg.solve(basis @ columns.T, basis @ values)
    if np.abs(solution @ columns - values).max() > INTERPOLATION:
        return None
    coefficients = np.zeros(len(flips) + 1)
    coefficients[stops] = solution
    return flips, coefficients


def _is_explained(residual: Array, basis: Array) -> bool:
    """A small residual is first freed, in place, of the rounding error that lies inside the span."""
    if residual.dot(residual) > _NEARLY_EXPLAINED:
        return False
    residual -= basis.dot(residual).dot(basis)
    return norm(residual) <= NEGLIGIBLE * math.sqrt(len(residual))


def _next_parity(signs: Array, current: Array, frame: Array) -> tuple[list[int], Array, Array] | None:
    """The flips to a near parity outside the span, its signs, and the direction of its part outside the span."""
    candidates, basis, count = signs * current, frame[1:], len(current)
    overlaps = candidates.dot(frame.T)
    inside = overlaps[:, 1:]
    # There are few candidates, so lists are quicker than arrays. Pivots and gains are squared.
    pivots = [count - square for square in np.vecdot(inside, inside).tolist()]
    if (largest := max(pivots)) >= LEAST_PIVOT**2:
        least, pulls = max(LEAST_PIVOT**2, _FAIR_SHARE**2 * largest), overlaps[:, 0].tolist()
        gains = [pull * pull / pivot if pivot >= least else -1 for pull, pivot in zip(pulls, pivots, strict=True)]
        best = gains.index(max(gains))
        column = candidates[best]
        outside = column - inside[best].dot(basis)
        if pivots[best] > _LITTLE_CANCELLED * count:
            return [best], column, outside / math.sqrt(pivots[best])
        route = [best]
    else:
        route = _escape(signs, current, frame[0] / norm(frame[0]))
        column = current * signs[route].prod(axis=0)
        outside = column - basis.dot(column).dot(basis)
        if norm(outside) < LEAST_PIVOT:
            return None
    outside -= basis.dot(outside).dot(basis)
    return route, column, outside / norm(outside)


def _escape(signs: Array, current: Array, missing: Array) -> list[int]:
    """The fewest flips to a parity that overlaps the unit vector `missing`, searched breadth first."""
    width = len(signs)
    routes, weighted = [[bit] for bit in range(width)], signs * current * missing
    while True:
        overlaps = np.abs(weighted @ signs.T)
        row, bit = np.unravel_index(overlaps.argmax(), overlaps.shape)
        if overlaps[row, bit] >= 2 * LEAST_PIVOT or len(routes[0]) >= width:
            return sorted({*routes[row]} ^ {int(bit)})
        longer = [(i, bit) for i, route in enumerate(routes) for bit in range(route[-1] + 1, width)]
        rows, bits = np.array(longer[:_MAX_ROUTES]).T
        routes = [[*routes[i], bit] for i, bit in longer[:_MAX_ROUTES]]
        weighted = weighted[rows] * signs[bits]
