"""One target and one template: the function that a fit drives to zero."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qspc.fit.circuit_kernels import fill_jacobian, measure_misfit, move_turns, undo_circuit
from qspc.fit.lanes import LANE_BYTES
from qspc.fit.workers import Team
from qspc.linalg.arrays import Array

KERNELS = (fill_jacobian, measure_misfit, move_turns, undo_circuit)

_TILT_SPREAD = 0.1
_PIECE_BYTES = 1 << 18
"""The panels of one job should stay in the second-level cache."""


class Point(NamedTuple):
    """A choice of gates, and how well it fits."""

    turns: Array
    error: float
    residual: Array
    diagonal: Array


class Problem:
    def __init__(self, target: Array, steps: Array) -> None:
        self.steps = steps
        self._size, self._columns = size, columns = target.shape
        self._parts = 2 if np.iscomplexobj(target) else 1
        self.parameters = self._parts * len(steps)
        self.equations = self._parts * (size * columns - columns * (columns + 1) // 2)
        self.column_count = columns
        self._target = _to_panels(target, self._parts)
        self._determinant = 0.0
        if self._parts == 1 and size == columns:
            # Only on two qubits is the determinant of a CZ −1.
            flips = np.count_nonzero(steps[:, 1] >= 0) if size == 4 else 0
            self._determinant = float(np.sign(np.linalg.det(target))) * (-1.0) ** flips

    def random_point(self, generator: np.random.Generator) -> Point:
        """Gates that are nearly unbiased, like a Hadamard, scramble fastest.

        From uniformly random gates, a fit to a weakly entangled target drifts to a singular Jacobian and stalls.
        """
        shape = len(self.steps), 2
        tilt = generator.normal(np.pi / 4, _TILT_SPREAD, len(self.steps))
        phases = np.exp(2j * np.pi * generator.random(shape)) if self._parts == 2 else generator.choice([-1, 1], shape)
        return self.evaluate((np.stack([np.cos(tilt), np.sin(tilt)], axis=1) * phases).astype(complex).view(float))

    def evaluate(self, turns: Array) -> Point:
        panels, diagonal, residual = self._target.copy(), np.empty(self._columns, complex), np.empty(self.equations)
        undo_circuit(self.steps, turns, panels)
        return Point(turns, measure_misfit(panels, self._determinant, diagonal, residual), residual, diagonal)

    def moved(self, point: Point, step: Array) -> Point:
        turns = np.empty_like(point.turns)
        move_turns(point.turns, step, turns)
        return self.evaluate(turns)

    def differentiate(self, point: Point, jacobian: Array, team: Team) -> None:
        """Fill `jacobian` so that a small step lowers the residual by step·jacobian."""
        lanes = LANE_BYTES // jacobian.itemsize
        starts = np.arange(0, self._size, lanes)
        piece = max(2, _PIECE_BYTES // (self._size * self._parts * LANE_BYTES))
        team.run(
            partial(self._fill, point.turns, starts[first : first + piece], jacobian)
            for first in range(0, len(starts), piece)
        )

    def _fill(self, turns: Array, own: Array, jacobian: Array) -> None:
        lanes = LANE_BYTES // jacobian.itemsize
        starts = np.concatenate([np.arange(0, min(self._columns, own[0]), lanes), own])
        panels = _aligned_zeros((len(starts), self._size, self._parts, lanes), jacobian.dtype)
        for index, start in enumerate(starts):
            np.fill_diagonal(panels[index, start : start + lanes, 0], 1)
        fill_jacobian(self.steps, turns, self._columns, starts, len(starts) - len(own), panels, jacobian)


def _to_panels(matrix: Array, parts: int) -> Array:
    lanes = LANE_BYTES // 8
    size, columns = matrix.shape
    padded = np.zeros((size, parts, -(-columns // lanes) * lanes))
    padded[:, :, :columns] = np.stack([matrix.real, matrix.imag][:parts], axis=1)
    return np.ascontiguousarray(padded.reshape(size, parts, -1, lanes).transpose(2, 0, 1, 3))


def _aligned_zeros(shape: tuple[int, int, int, int], dtype: np.dtype) -> Array:
    """Zeros whose lanes never straddle two cache lines."""
    length = shape[0] * shape[1] * shape[2] * LANE_BYTES
    raw = np.zeros(length + 2 * LANE_BYTES, np.uint8)
    skip = -raw.ctypes.data % (2 * LANE_BYTES)
    return raw[skip : skip + length].view(dtype).reshape(shape)
