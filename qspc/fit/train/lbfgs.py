"""L-BFGS (Nocedal, 1980) with a backtracking line search, for every target.

The caller owns the loop and the optimiser only answers, so the same code serves a loop in a kernel and one in Python:

    while (verdict := judge(rows, notes, loss at rows[POINT])) != DONE:
        if verdict == ACCEPTED:
            rows[GRADIENT] = gradient at rows[POINT]
            propose(rows, notes)

A rejected point needs no gradient. All state is in the two arrays of a `Descent`, so the loop may pause at any turn.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qspc.fit.jit.compilation import ensure_compiled, helper, kernel
from qspc.fit.jit.packets import LANES, packet_access, total
from qspc.linalg.arrays import Array
from qspc.progress import Progress

load, store, spread = packet_access(lambda float_bytes: LANES, flags=("contract", "reassoc", "nsz"))

REJECTED, ACCEPTED, DONE = range(3)
POINT, GRADIENT, _DIRECTION, _OLD_POINT, _OLD_GRADIENT, _HISTORY = range(6)
"""The `rows`. From _HISTORY on come two for each remembered step: the step, and the change in the gradient."""
_MOST_STEPS, _ENOUGH, _LOSS, _EARLIER_LOSS, _PROMISED, _LENGTH, _STEPS, _REMEMBERED, _CURVATURES = range(9)
"""The `notes`. From _CURVATURES on come two for each remembered step: the product of its rows, and scratch."""

LONG_MEMORY = 30
"""Steps to remember where a loss costs far more than the optimiser does."""
_FIRST_STEP = 0.1
_SUFFICIENT_DECREASE = 1e-4
"""Armijo's condition: a step must gain this share of what the gradient promises."""
_BACKTRACK, _SHORTEST = 0.3, 1e-6
_STALL_WINDOW, _STALL_RATIO = 30, 1 - 3e-4
"""A descent ends when that many steps leave more than this share of the loss."""
_TINY = 1e-30


class Descent:
    """The arrays for one descent at a time over `size` real or complex parameters. Not thread-safe."""

    def __init__(self, size: int, dtype: np.dtype[Any], memory: int) -> None:
        self.parameters = np.zeros((_HISTORY + 2 * memory, math.ceil(size / LANES) * LANES), dtype)
        """The rows, padded with zeros to whole packets."""
        self.rows = self.parameters.view(self.parameters.real.dtype)
        """The same memory as real numbers."""
        self.notes = np.zeros(_CURVATURES + 2 * memory)
        self.point, self.gradient = self.parameters[POINT, :size], self.parameters[GRADIENT, :size]

    def begin(self, point: Array, steps: int, enough: float = -math.inf) -> None:
        """Start afresh from the point, for that many steps or until the loss is `enough` at most."""
        self.point[:], self.notes[:] = point.ravel(), 0
        self.notes[_MOST_STEPS], self.notes[_ENOUGH] = steps, enough

    @property
    def loss(self) -> float:
        """At the last accepted point, which is `point` once the verdict is DONE."""
        return float(self.notes[_LOSS])


@helper
def _inner(left: Array, right: Array) -> float:
    result = spread(left, 0.0)
    for at in range(0, len(left), LANES):
        result = result + load(left, at) * load(right, at)
    return float(total(result))


@helper
def _combine(result: Array, base: Array, factor: float, change: Array) -> None:
    """result = base + factor·change. The rows may be the same, and a factor of zero copies."""
    scale = spread(result, factor)
    for at in range(0, len(result), LANES):
        store(result, at, load(base, at) + scale * load(change, at))


@helper
def judge(rows: Array, notes: Array, loss: float) -> int:
    """The verdict on rows[POINT], which has this loss. After REJECTED, the point has moved nearer to the last one."""
    length = notes[_LENGTH]
    if length:
        if length > _SHORTEST and not loss < notes[_LOSS] - _SUFFICIENT_DECREASE * length * notes[_PROMISED]:
            notes[_LENGTH] *= _BACKTRACK
            _combine(rows[POINT], rows[_OLD_POINT], -notes[_LENGTH], rows[_DIRECTION])
            return REJECTED
        if not loss < notes[_LOSS]:
            _combine(rows[POINT], rows[_OLD_POINT], 0.0, rows[_OLD_POINT])
            return DONE
        notes[_STEPS] += 1
    notes[_LOSS] = loss
    if notes[_STEPS] % _STALL_WINDOW == 0:
        if length and loss > _STALL_RATIO * notes[_EARLIER_LOSS]:
            return DONE
        notes[_EARLIER_LOSS] = loss
    return DONE if notes[_STEPS] == notes[_MOST_STEPS] or loss <= notes[_ENOUGH] else ACCEPTED


@helper
def propose(rows: Array, notes: Array) -> None:
    """Move from an accepted point, whose gradient is in rows[GRADIENT], to the next one to be judged."""
    point, gradient, old_point, old_gradient = rows[POINT], rows[GRADIENT], rows[_OLD_POINT], rows[_OLD_GRADIENT]
    history, curvatures = rows[_HISTORY:], notes[_CURVATURES:]
    if notes[_STEPS]:
        _combine(old_point, point, -1.0, old_point)
        _combine(old_gradient, gradient, -1.0, old_gradient)
        curvature, slot = _inner(old_point, old_gradient), 2 * int(notes[_REMEMBERED]) % len(history)
        if curvature > _TINY:
            _combine(history[slot], old_point, 0.0, old_point)
            _combine(history[slot + 1], old_gradient, 0.0, old_gradient)
            curvatures[slot] = curvature
            notes[_REMEMBERED] += 1
    _two_loops(rows[_DIRECTION], gradient, history, curvatures, int(notes[_REMEMBERED]))
    notes[_PROMISED], notes[_LENGTH] = _inner(rows[_DIRECTION], gradient), 1.0
    _combine(old_point, point, 0.0, point)
    _combine(old_gradient, gradient, 0.0, gradient)
    _combine(point, point, -1.0, rows[_DIRECTION])


@helper
def _two_loops(result: Array, gradient: Array, history: Array, curvatures: Array, remembered: int) -> None:
    """The gradient times the inverse Hessian that the remembered steps imply."""
    oldest = max(remembered - len(history) // 2, 0)
    _combine(result, gradient, 0.0, gradient)
    for step in range(remembered - 1, oldest - 1, -1):
        slot = 2 * step % len(history)
        curvatures[slot + 1] = _inner(history[slot], result) / curvatures[slot]
        _combine(result, result, -curvatures[slot + 1], history[slot + 1])
    if remembered:
        slot = 2 * (remembered - 1) % len(history)
        scale = curvatures[slot] / (_inner(history[slot + 1], history[slot + 1]) + _TINY)
    else:
        scale = _FIRST_STEP / math.sqrt(_inner(gradient, gradient) + _TINY)
    for at in range(0, len(result), LANES):
        store(result, at, load(result, at) * spread(result, scale))
    for step in range(oldest, remembered):
        slot = 2 * step % len(history)
        weight = curvatures[slot + 1] - _inner(history[slot + 1], result) / curvatures[slot]
        _combine(result, result, weight, history[slot])


@kernel("b1(f8[:, ::1], f8[::1], f8)")
def _is_done(rows: Array, notes: Array, loss: float) -> bool:
    verdict = judge(rows, notes, loss)
    if verdict == ACCEPTED:
        propose(rows, notes)
    return verdict == DONE


def minimise(
    function: Callable[[Array], tuple[float, Array]], start: Array, steps: int, enough: float, progress: Progress
) -> Descent:
    """The finished descent on a Python function, which takes a real point [size] to its loss and gradient [size]."""
    ensure_compiled(progress, _is_done)
    descent = Descent(len(start), np.dtype(float), LONG_MEMORY)
    descent.begin(start, steps, enough)
    while True:
        loss, descent.gradient[:] = function(descent.point)
        if _is_done(descent.rows, descent.notes, loss):
            return descent
