"""Damped least-norm solutions of Jᵀx = r, by a Cholesky factorisation of JᵀJ."""

import math
from functools import partial
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from qspc.linalg.arrays import Array
from qspc.threads import Team

_TILE = 512
_UNTILED = 700
"""Up to this many equations, threads cost more than they save."""


class NormalEquations:
    """Owns the Jacobian J, which the caller fills. J is [parameter, equation], so JᵀJ is square in the equations.

    Threads share the tiles of JᵀJ. The tiles depend only on its size, so any number of threads gives the same bits.
    """

    def __init__(self, parameters: int, equations: int, dtype: type[np.floating[Any]], team: Team) -> None:
        self.jacobian = np.empty((parameters, equations), dtype)
        self._matrix = np.zeros((equations, equations), dtype)
        """JᵀJ, and then its factor, in the upper triangle. To LAPACK, which goes by columns, that is the lower one."""
        self._team = team
        is_single = dtype is np.float32
        self._cholesky: Any = lapack.spotrf if is_single else lapack.dpotrf
        self._solve_triangle: Any = blas.strsv if is_single else blas.dtrsv
        count = 1 if equations <= _UNTILED else math.ceil(equations / _TILE)
        edges = [equations * k // count // 16 * 16 for k in range(count)] + [equations]
        bands = [slice(start, stop) for start, stop in pairwise(edges)]
        # The diagonal tiles take half as long, so they go last and even out the threads.
        self._tiles = sorted(combinations_with_replacement(bands, 2), key=lambda tile: tile[0] == tile[1])

    def factorise(self, damping: float) -> bool:
        """Factor JᵀJ + damping·1. False if rounding made it indefinite."""
        self._team.run(partial(self._fill_tile, rows, columns) for rows, columns in self._tiles)
        self._matrix.ravel()[:: len(self._matrix) + 1] += damping
        _, failed = self._cholesky(self._matrix.T, lower=True, clean=False, overwrite_a=True)
        return not failed

    def solve(self, residual: Array) -> Array:
        """(JᵀJ + damping·1)⁻¹·residual, after `factorise`."""
        factor = self._matrix.T
        halfway = self._solve_triangle(factor, residual.astype(factor.dtype), lower=True)
        return np.asarray(self._solve_triangle(factor, halfway, lower=True, trans=True))

    def _fill_tile(self, rows: slice, columns: slice) -> None:
        np.matmul(self.jacobian[:, rows].T, self.jacobian[:, columns], out=self._matrix[rows, columns])
