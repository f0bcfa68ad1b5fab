"""Kernels that train a circuit of reflections on a line against a chain of tensors.

The circuit is swept from site 0 upwards. A qubit enters the *window* when a block first needs it, and leaves into the
target's tensor after its last block. The window is a flat array [bits of its qubits, the target's bond], with the
qubit that leaves next as the lowest bit. A block is 1 − 2·|v⟩⟨v| on two neighbours, the lower as bit 0 of v.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qspc.fit.jit.compilation import helper, kernel
from qspc.linalg.arrays import Array

_REMEMBERED_STEPS = 30
_BACKTRACKS, _SUFFICIENT_DECREASE = 12, 1e-4
_STALL_WINDOW, _STALL_RATIO = 30, 1 - 3e-4
"""Training ends when that many steps leave more than this share of the loss."""


@helper
def _dot(first: Array, second: Array) -> float:
    """The inner product of two flat arrays, as real vectors."""
    total = 0.0
    for i in range(len(first)):
        total += first[i].real * second[i].real + first[i].imag * second[i].imag
    return total


@helper
def _combine(result: Array, first: Array, weight: float, second: Array) -> None:
    """result = first + weight·second."""
    for i in range(len(result)):
        result[i] = first[i] + weight * second[i]


@helper
def _reflect(window: Array, size: int, stride: int, normal: Array) -> None:
    v0, v1, v2, v3 = normal[0], normal[1], normal[2], normal[3]
    c0, c1, c2, c3 = 2 * np.conj(v0), 2 * np.conj(v1), 2 * np.conj(v2), 2 * np.conj(v3)
    for base in range(0, size, 4 * stride):
        for offset in range(stride):
            # Unsigned indices need no test for wrapping, so the loop is vectorised.
            i0, step = np.uint64(base + offset), np.uint64(stride)
            i1, i2, i3 = i0 + step, i0 + step + step, i0 + step + step + step
            along = c0 * window[i0] + c1 * window[i1] + c2 * window[i2] + c3 * window[i3]
            window[i0] -= v0 * along
            window[i1] -= v1 * along
            window[i2] -= v2 * along
            window[i3] -= v3 * along


@helper
def _fill_environment(ket: Array, bra: Array, size: int, stride: int, environment: Array) -> None:
    """|ket⟩⟨bra| on two qubits, traced over the others and the bond."""
    for row in range(4):
        s0 = s1 = s2 = s3 = 0 * ket[0]
        for base in range(0, size, 4 * stride):
            for offset in range(stride):
                i0, step = np.uint64(base + offset), np.uint64(stride)
                i1, i2, i3 = i0 + step, i0 + step + step, i0 + step + step + step
                entry = ket[i0 + np.uint64(row * stride)]
                s0, s1 = s0 + entry * np.conj(bra[i0]), s1 + entry * np.conj(bra[i1])
                s2, s3 = s2 + entry * np.conj(bra[i2]), s3 + entry * np.conj(bra[i3])
        environment[row, 0], environment[row, 1], environment[row, 2], environment[row, 3] = s0, s1, s2, s3


@helper
def _multiply(source: Array, rows: int, matrix: Array, result: Array) -> None:
    """result = source·matrix, with both flat and of that many rows."""
    depth, columns = matrix.shape
    for row in range(rows):
        for column in range(columns):
            result[row * columns + column] = 0
        for k in range(depth):
            factor = source[row * depth + k]
            for column in range(columns):
                result[np.uint64(row * columns + column)] += factor * matrix[k, column]


@helper
def _log_overlap(
    chain: tuple[Array, ...], factors: Array, normals: Array, saved: Array, factor_slopes: Array, environments: Array
) -> float:
    """log|⟨target|circuit⟩| or −inf, for the product of `factors` [site, 2] followed by the blocks [block, 4].

    Writes the gradient in the factors, and the environments.
    """
    closers, openers, entered, applied, bonds = chain
    sites, bond = len(closers), closers.shape[2]
    bra, spare, scales = saved[sites], saved[sites + 1], np.empty(sites)
    size, total = bond, 0.0
    for i in range(size):
        bra[i] = spare[i] = 0
    spare[0] = 1
    for site in range(sites):
        ket = saved[site]
        for i in range(size):
            ket[i] = spare[i]
        for qubit in range(entered[site], entered[site + 1]):
            for i in range(size):
                ket[size + i] = ket[i] * factors[qubit, 1]
                ket[i] *= factors[qubit, 0]
            size *= 2
        for block in range(applied[site], applied[site + 1]):
            _reflect(ket, size, bond << (bonds[block] - site), normals[block])
        size //= 2
        _multiply(ket, size // bond, closers[site], spare)
        # The overlap falls exponentially with the sites, so its size is kept apart.
        weight = _dot(spare[:size], spare[:size])
        if weight == 0:
            return -math.inf
        scales[site] = 1 / math.sqrt(weight)
        total -= math.log(scales[site])
        for i in range(size):
            spare[i] *= scales[site]

    # From here on ⟨bra|ket⟩ = 1, so that slopes of the overlap are slopes of its logarithm.
    bra[0] = spare[0]
    for site in range(sites - 1, -1, -1):
        ket = saved[site]
        for i in range(size):
            spare[i] = bra[i] * scales[site]
        _multiply(spare, size // bond, openers[site], bra)
        size *= 2
        for block in range(applied[site + 1] - 1, applied[site] - 1, -1):
            stride = bond << (bonds[block] - site)
            _reflect(ket, size, stride, normals[block])
            _fill_environment(ket, bra, size, stride, environments[block])
            _reflect(bra, size, stride, normals[block])
        for qubit in range(entered[site + 1] - 1, entered[site] - 1, -1):
            size //= 2
            zero, one = np.conj(factors[qubit, 0]), np.conj(factors[qubit, 1])
            zero_slope = one_slope = 0 * zero
            for i in range(size):
                ket[i] = zero * ket[i] + one * ket[size + i]
                zero_slope += bra[i] * np.conj(ket[i])
                one_slope += bra[size + i] * np.conj(ket[i])
                bra[i] = zero * bra[i] + one * bra[size + i]
            factor_slopes[qubit, 0], factor_slopes[qubit, 1] = zero_slope, one_slope
    return total


@helper
def _loss(chain: tuple[Array, ...], point: Array, gradient: Array, saved: Array, environments: Array) -> float:
    """−log(fidelity) at the flat axes, which need not have length 1. Writes the gradient and the environments."""
    sites, count = len(chain[0]), len(point) // 2
    axes, lengths = np.empty((count, 2), point.dtype), np.empty(count)
    slopes, normals = gradient.reshape(count, 2), np.empty((len(environments), 4), point.dtype)
    for row in range(count):
        axis = point[2 * row : 2 * row + 2]
        lengths[row] = math.sqrt(_dot(axis, axis))
        for k in range(2):
            axes[row, k], slopes[row, k] = axis[k] * (1 / lengths[row]), 0
    for block in range(len(normals)):
        for k in range(4):
            normals[block, k] = axes[sites + 2 * block, k % 2] * axes[sites + 2 * block + 1, k // 2]
    found = _log_overlap(chain, axes, normals, saved, slopes, environments)
    for block in range(len(normals)):
        low, high, table = sites + 2 * block, sites + 2 * block + 1, environments[block]
        for k in range(4):
            for other in range(4):
                slope = -2 * (table[k, other] + np.conj(table[other, k])) * normals[block, other]
                slopes[low, k % 2] += slope * np.conj(axes[high, k // 2])
                slopes[high, k // 2] += slope * np.conj(axes[low, k % 2])
    for row in range(count):
        along = np.conj(axes[row, 0]) * slopes[row, 0] + np.conj(axes[row, 1]) * slopes[row, 1]
        for k in range(2):
            slopes[row, k] = (slopes[row, k] - along * axes[row, k]) * (-2 / lengths[row])
    return -2 * found


@helper
def _ascent(gradient: Array, moves: Array, changes: Array, curvatures: Array, known: Any, direction: Array) -> None:
    """The inverse Hessian times the gradient, by the two loops of L-BFGS (Nocedal, 1980) over `known` steps."""
    oldest, weights = max(known - len(moves), 0), np.empty(len(moves))
    _combine(direction, gradient, 0.0, gradient)
    for step in range(known - 1, oldest - 1, -1):
        slot = step % len(moves)
        weights[slot] = _dot(moves[slot], direction) / curvatures[slot]
        _combine(direction, direction, -weights[slot], changes[slot])
    if known:
        slot = (known - 1) % len(moves)
        scale = curvatures[slot] / _dot(changes[slot], changes[slot])
    else:
        scale = 1 / (4 + 4 * math.sqrt(_dot(gradient, gradient)))
    _combine(direction, direction, scale - 1, direction)
    for step in range(oldest, known):
        slot = step % len(moves)
        _combine(direction, direction, weights[slot] - _dot(changes[slot], direction) / curvatures[slot], moves[slot])


def _descend(
    chain: tuple[Array, ...], steps: int, point: Array, gradient: Array, saved: Array, environments: Array
) -> float:
    """Move the point by up to that many steps of L-BFGS, and return its loss −log(fidelity), which may be infinite.

    The point holds the factors of the product state and then the two axes of each block, flat and in time order.
    `chain` is (closers, openers, entered, applied, bonds). `openers` is the target as [site, right, bit·left], and
    `closers` holds their adjoints. Before site s leaves, `entered[s + 1]` qubits have entered and `applied[s + 1]`
    blocks are done; both begin with 0. Block b acts on site `bonds[b]` and the next.

    `saved` is room for two windows more than there are sites. With no steps, `environments` [block, 4, 4] gets a matrix
    M for each block: a gate G in its place would multiply the overlap by tr(G·M).
    """
    # A bare 0 for `known` would have numba compile `_ascent` once more, for that value.
    moves = np.empty((_REMEMBERED_STEPS, len(point)), point.dtype)
    changes, curvatures, known = np.empty_like(moves), np.empty(_REMEMBERED_STEPS), np.int64(0)
    direction, trial, trial_gradient = np.empty_like(point), np.empty_like(point), np.empty_like(point)
    loss = earlier_loss = _loss(chain, point, gradient, saved, environments)
    for step in range(1, steps + 1):
        _ascent(gradient, moves, changes, curvatures, known, direction)
        length, fall, reached = 1.0, _dot(gradient, direction), loss
        for _ in range(_BACKTRACKS):
            _combine(trial, point, -length, direction)
            reached = _loss(chain, trial, trial_gradient, saved, environments)
            if reached <= loss - _SUFFICIENT_DECREASE * length * fall:
                break
            length /= 3
        if not reached < loss:
            break
        # The slot's old step is lost either way, so a step of negative curvature clears the memory.
        slot = known % _REMEMBERED_STEPS
        _combine(moves[slot], trial, -1.0, point)
        _combine(changes[slot], trial_gradient, -1.0, gradient)
        curvatures[slot] = _dot(moves[slot], changes[slot])
        known = known + 1 if curvatures[slot] > 0 else np.int64(0)
        for i in range(len(point)):
            point[i], gradient[i] = trial[i], trial_gradient[i]
        loss = reached
        if step % _STALL_WINDOW == 0:
            if loss > _STALL_RATIO * earlier_loss:
                break
            earlier_loss = loss
    return loss


@cache
def descend_for(dtype: np.dtype[Any]) -> Callable[..., float]:
    """The kernel for real or for complex doubles, so that a first use compiles only one."""
    number = f"{dtype.kind}{dtype.itemsize}"
    row, table, stack = f"{number}[::1]", f"{number}[:, ::1]", f"{number}[:, :, ::1]"
    chain = f"Tuple(({stack}, {stack}, i8[::1], i8[::1], i8[::1]))"
    return kernel(f"f8({chain}, i8, {row}, {row}, {table}, {stack})")(_descend)
