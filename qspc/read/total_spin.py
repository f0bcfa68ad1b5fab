"""How far a list of determinants is from an eigenstate of the total spin S²."""

from itertools import product

import numpy as np

from qspc.linalg.arrays import Array

_MOST_DETERMINANTS = 1 << 14
_MOST_ROWS = 256
_MOST_EXCHANGES = 1 << 15
"""Bounds on the work: the determinants that are looked up, the rows of S² that are used, and their entries."""


def spin_residual(up: Array, down: Array, coefficients: Array) -> float:
    """The least ‖S²ψ − λψ‖² / ‖ψ‖² over λ, on the rows of the largest determinants. It is 0 for an eigenstate.

    `up` and `down` are boolean, [determinant, orbital]. The creation operators go orbital by orbital, so that S² has no
    signs: it is M² + n/2 for n singly occupied orbitals, plus each exchange of an up spin with a down spin.
    Leaving out the rows of small determinants keeps the result small for a list that was cut off.
    """
    largest = _largest(np.abs(coefficients))
    up, down = up[largest], down[largest]
    values = coefficients[largest] / np.abs(coefficients[largest[0]])
    strings = list(zip(_as_integers(up), _as_integers(down), strict=True))
    value_of = dict(zip(strings, values.tolist(), strict=True))

    only_up, only_down = (up & ~down)[:_MOST_ROWS], (down & ~up)[:_MOST_ROWS]
    ups, downs = only_up.sum(axis=1), only_down.sum(axis=1)
    rows = np.count_nonzero(np.cumsum(ups * downs) <= _MOST_EXCHANGES)
    if not rows:
        return 0.0
    state = values[:rows]
    image = ((ups - downs) ** 2 / 4 + (ups + downs) / 2)[:rows] * state
    for row, (up_string, down_string) in enumerate(strings[:rows]):
        for first, second in product(np.flatnonzero(only_up[row]).tolist(), np.flatnonzero(only_down[row]).tolist()):
            exchange = 1 << first | 1 << second
            image[row] += value_of.get((up_string ^ exchange, down_string ^ exchange), 0)
    weight = np.vdot(state, state).real
    residual = image - np.vdot(state, image) / weight * state
    return float(np.vdot(residual, residual).real / weight)


def _largest(sizes: Array) -> Array:
    """The places of the largest, in falling order, without sorting the rest."""
    least = max(len(sizes) - _MOST_DETERMINANTS, 0)
    places = np.flatnonzero(sizes >= np.partition(sizes, least)[least])
    return places[np.argsort(-sizes[places], kind="stable")[:_MOST_DETERMINANTS]]


def _as_integers(occupied: Array) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(occupied, axis=1, bitorder="little")]
