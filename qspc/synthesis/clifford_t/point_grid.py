"""Finds the points of a fixed set that lie near any of many others, on a patch of the unit sphere around the z axis."""

import math
from typing import NamedTuple

import numpy as np

from qspc.linalg.arrays import Array

_CELLS_FOR_A_POINT = 8
"""Of the unit square. Most cells are then empty, so a search that finds nothing reads no point."""


class Neighbours(NamedTuple):
    """An entry for each pair of a query and a point near it."""

    queries: Array
    points: Array
    distances: Array


class PointGrid:
    """Unit vectors with x ≥ 0 and y ≥ 0, sorted into square cells by those two coordinates.

    The cells of one strip in x follow each other, so the points under a query's square are one slice for each strip.
    """

    def __init__(self, points: Array) -> None:
        """`points` is [point, 3]."""
        self._side = math.isqrt(_CELLS_FOR_A_POINT * len(points))
        cells = self._line(points[:, 0]) * self._side + self._line(points[:, 1])
        self._order = np.argsort(cells, kind="stable")
        self._points = points.take(self._order, axis=0)
        self._starts = np.zeros(self._side**2 + 1, np.int32)
        np.cumsum(np.bincount(cells, minlength=self._side**2), out=self._starts[1:])

    def _line(self, coordinates: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(coordinates * self._side, 0), self._side - 1), np.intp)

    def within(self, queries: Array, radius: float) -> Neighbours:
        """All the pairs that are at most `radius` apart, for queries [query, 3]."""
        low, high = self._line(queries[:, :2] - radius), self._line(queries[:, :2] + radius)
        query, strip = _ranges(low[:, 0], high[:, 0] + 1)
        strip *= self._side
        owner, rows = _ranges(self._starts[strip + low[query, 1]], self._starts[strip + high[query, 1] + 1])
        query = query[owner]
        gaps = self._points.take(rows, axis=0) - queries.take(query, axis=0)
        squares = np.einsum("pk,pk->p", gaps, gaps)
        near = np.flatnonzero(squares <= radius**2)
        return Neighbours(query[near], self._order[rows[near]], np.sqrt(squares[near]))


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """For all the whole numbers from each start to before its stop: which range each is from, and the number."""
    lengths = stops - starts
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + (stops - np.cumsum(lengths))[owners]
