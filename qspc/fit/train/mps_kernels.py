"""Kernels that train a `Reflections` ansatz on a line against an MPS.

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
from qspc.fit.train.lbfgs import ACCEPTED, DONE, GRADIENT, POINT, judge, propose
from qspc.fit.train.vector_kernels import normalise_axes, project_gradient
from qspc.linalg.arrays import Array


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
    sweep: tuple[Array, ...], factors: Array, normals: Array, saved: Array, gradient: Array, environments: Array
) -> float:
    """log|⟨target|circuit⟩| or −inf, for the product of `factors` [site, 2] followed by the blocks [block, 4].

    Writes the gradient in the factors, and the environments.
    """
    closers, openers, entered, applied, bonds = sweep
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
        weight = 0.0
        for i in range(size):
            weight += spare[i].real ** 2 + spare[i].imag ** 2
        if weight == 0:
            return -math.inf
        scales[site] = 1 / math.sqrt(weight)
        total -= math.log(scales[site])
        for i in range(size):
            spare[i] *= scales[site]

    # From here on ⟨bra|ket⟩ = 1, so the gradient of the overlap is that of its logarithm.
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
            by_zero = by_one = 0 * zero
            for i in range(size):
                ket[i] = zero * ket[i] + one * ket[size + i]
                by_zero += bra[i] * np.conj(ket[i])
                by_one += bra[size + i] * np.conj(ket[i])
                bra[i] = zero * bra[i] + one * bra[size + i]
            gradient[qubit, 0], gradient[qubit, 1] = by_zero, by_one
    return total


@helper
def _loss(sweep: tuple[Array, ...], axes: Array, gradient: Array, saved: Array, environments: Array) -> float:
    """−log(fidelity) at the unit axes. Writes the environments, and minus half the gradient in the axes."""
    sites, normals = len(sweep[0]), np.empty((len(environments), 4), axes.dtype)
    for row in range(len(axes)):
        gradient[row, 0] = gradient[row, 1] = 0
    for block in range(len(normals)):
        for k in range(4):
            normals[block, k] = axes[sites + 2 * block, k % 2] * axes[sites + 2 * block + 1, k // 2]
    found = _log_overlap(sweep, axes, normals, saved, gradient, environments)
    for block in range(len(normals)):
        low, high, table = sites + 2 * block, sites + 2 * block + 1, environments[block]
        for k in range(4):
            for other in range(4):
                pull = -2 * (table[k, other] + np.conj(table[other, k])) * normals[block, other]
                gradient[low, k % 2] += pull * np.conj(axes[high, k // 2])
                gradient[high, k // 2] += pull * np.conj(axes[low, k % 2])
    return -2 * found


def _descend(
    sweep: tuple[Array, ...], saved: Array, environments: Array, axes: Array, rows: Array, notes: Array, turns: int
) -> bool:
    """Take up to that many turns of the loop in `lbfgs`, and say whether it is done. The loss may be infinite.

    `axes` is `rows` by [axis, 2]: the factors of the product state, then the two axes of each block in time order.
    `sweep` is (closers, openers, entered, applied, bonds). `openers` is the target as [site, right, bit·left], and
    `closers` holds their adjoints. Before site s leaves, `entered[s + 1]` qubits have entered and `applied[s + 1]`
    blocks are done; both begin with 0. Block b acts on site `bonds[b]` and the next.

    `saved` is room for two windows more than there are sites. `environments` [block, 4, 4] gets a matrix M for each
    block, at the last point judged: a gate G in the block's place would multiply the overlap by tr(G·M).
    """
    count = len(sweep[0]) + 2 * len(environments)
    units, scales = np.empty((count, 2), axes.dtype), np.empty(count)
    for _ in range(turns):
        normalise_axes(axes[POINT], units, scales)
        verdict = judge(rows, notes, _loss(sweep, units, axes[GRADIENT], saved, environments))
        if verdict == DONE:
            return True
        if verdict == ACCEPTED:
            for row in range(count):
                scales[row] *= -2
            project_gradient(axes[GRADIENT], units, scales)
            propose(rows, notes)
    return False


@cache
def descend_for(dtype: np.dtype[Any]) -> Callable[..., bool]:
    """The kernel for real or for complex doubles, so that a first use compiles only one."""
    number = f"{dtype.kind}{dtype.itemsize}"
    table, stack = f"{number}[:, ::1]", f"{number}[:, :, ::1]"
    sweep = f"Tuple(({stack}, {stack}, i8[::1], i8[::1], i8[::1]))"
    return kernel(f"({sweep}, {table}, {stack}, {stack}, f8[:, ::1], f8[::1], i8)")(_descend)
