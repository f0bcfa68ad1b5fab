"""Kernels that train a `Reflections` ansatz on a line against an MPS.

The circuit is swept from site 0 upwards. A qubit enters the *window* when a block first needs it, and leaves into the
target's tensor after its last block. The window is a flat array [bits of its qubits, the target's bond], with the
qubit that leaves next as the lowest bit. A block is 1 − 2·|v⟩⟨v| on two neighbours, the lower as bit 0 of v.
Windows and tensors are packed as in `qspc.fit.jit.packets`, with the bond padded to whole packets.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from qspc.fit.jit.compilation import helper, kernel
from qspc.fit.jit.packets import LANES, dot, entry, packet_access, total
from qspc.fit.train.lbfgs import ACCEPTED, DONE, GRADIENT, POINT, judge, propose
from qspc.fit.train.vector_kernels import normalise_axes, project_gradient
from qspc.linalg.arrays import Array

load, store, spread = packet_access(lambda float_bytes: LANES, flags=("contract", "reassoc", "nsz"))

_Four = tuple[Any, Any, Any, Any]
"""A packet for each basis state of two qubits."""


@helper
def _four_at(window: Array, at: int, stride: int) -> _Four:
    return load(window, at), load(window, at + stride), load(window, at + 2 * stride), load(window, at + 3 * stride)


@helper
def _spread_four(like: Array, normal: Array, factor: float) -> _Four:
    first, second = spread(like, factor * normal[0]), spread(like, factor * normal[1])
    return first, second, spread(like, factor * normal[2]), spread(like, factor * normal[3])


@helper
def _reflect_at(window: Array, at: int, stride: int, normal: _Four, twice: _Four) -> _Four:
    old = _four_at(window, at, stride)
    along = dot(twice[0], old[0]) + dot(twice[1], old[1]) + dot(twice[2], old[2]) + dot(twice[3], old[3])
    new = old[0] - normal[0] * along, old[1] - normal[1] * along, old[2] - normal[2] * along, old[3] - normal[3] * along
    store(window, at, new[0])
    store(window, at + stride, new[1])
    store(window, at + 2 * stride, new[2])
    store(window, at + 3 * stride, new[3])
    return new


@helper
def _reflect(window: Array, size: int, stride: int, vector: Array) -> None:
    normal, twice = _spread_four(window, vector, 1.0), _spread_four(window, vector, 2.0)
    for base in range(0, size, 4 * stride):
        for at in range(base, base + stride, LANES):
            _reflect_at(window, at, stride, normal, twice)


@helper
def _with_outer(sums: _Four, ket: Any, bra: _Four) -> _Four:
    first, second = sums[0] + dot(bra[0], ket), sums[1] + dot(bra[1], ket)
    return first, second, sums[2] + dot(bra[2], ket), sums[3] + dot(bra[3], ket)


@helper
def _write_totals(row: Array, sums: _Four) -> None:
    row[0], row[1], row[2], row[3] = total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3])


@helper
def _undo(ket: Array, bra: Array, size: int, stride: int, vector: Array, environment: Array) -> None:
    """Take a block off the ket and put it on the bra. In between, trace |ket⟩⟨bra| down to its two qubits."""
    normal, twice = _spread_four(ket, vector, 1.0), _spread_four(ket, vector, 2.0)
    row0 = row1 = row2 = row3 = _spread_four(ket, vector, 0.0)
    for base in range(0, size, 4 * stride):
        for at in range(base, base + stride, LANES):
            before, after = _reflect_at(ket, at, stride, normal, twice), _four_at(bra, at, stride)
            row0, row1 = _with_outer(row0, before[0], after), _with_outer(row1, before[1], after)
            row2, row3 = _with_outer(row2, before[2], after), _with_outer(row3, before[3], after)
            _reflect_at(bra, at, stride, normal, twice)
    _write_totals(environment[0], row0)
    _write_totals(environment[1], row1)
    _write_totals(environment[2], row2)
    _write_totals(environment[3], row3)


@helper
def _multiply(source: Array, rows: int, matrix: Array, scale: float, result: Array) -> None:
    """result = scale·source·matrix, with both flat and of that many rows. Rows go in twos, which share each load."""
    depth, columns = matrix.shape
    factor, zero = spread(source, scale), spread(source, 0.0)
    for row in range(0, rows, 2):
        other = min(row + 1, rows - 1)
        for column in range(0, columns, LANES):
            first = second = zero
            for k in range(depth):
                line = load(matrix, k * columns + column)
                first = first + spread(source, entry(source, row * depth + k)) * line
                second = second + spread(source, entry(source, other * depth + k)) * line
            store(result, row * columns + column, first * factor)
            store(result, other * columns + column, second * factor)


@helper
def _widen(ket: Array, size: int, factor: Array) -> None:
    """A qubit in this state enters as the highest bit."""
    zero, one = spread(ket, factor[0]), spread(ket, factor[1])
    for at in range(0, size, LANES):
        old = load(ket, at)
        store(ket, at, old * zero)
        store(ket, size + at, old * one)


@helper
def _narrow(ket: Array, bra: Array, size: int, factor: Array, gradient: Array) -> None:
    """The reverse of `_widen`, for both windows. Writes the gradient in the factor."""
    zero, one = spread(ket, factor[0]), spread(ket, factor[1])
    by_zero = by_one = spread(ket, 0.0)
    for at in range(0, size, LANES):
        rest, low, high = dot(zero, load(ket, at)) + dot(one, load(ket, size + at)), load(bra, at), load(bra, size + at)
        by_zero, by_one = by_zero + dot(rest, low), by_one + dot(rest, high)
        store(ket, at, rest)
        store(bra, at, dot(zero, low) + dot(one, high))
    gradient[0], gradient[1] = total(by_zero), total(by_one)


@helper
def _log_overlap(
    sweep: tuple[Array, ...], factors: Array, normals: Array, saved: Array, gradient: Array, environments: Array
) -> float:
    """log|⟨target|circuit⟩| or −inf, for the product of `factors` [site, 2] followed by the blocks [block, 4].

    Writes the gradient in the factors, and the environments.
    """
    closers, openers, entered, applied, bonds = sweep
    sites, bond = len(closers), closers.shape[2]
    size, logarithm, scale, scales = bond, 0.0, 1.0, np.empty(sites)
    for i in range(size):
        saved[0, i] = 0
    # The first float of a packet is the real part of its first number, as it is in a plain array.
    saved[0, 0] = 1
    for site in range(sites):
        ket, following = saved[site], saved[site + 1]
        for qubit in range(entered[site], entered[site + 1]):
            _widen(ket, size, factors[qubit])
            size *= 2
        for block in range(applied[site], applied[site + 1]):
            _reflect(ket, size, bond << (bonds[block] - site), normals[block])
        size //= 2
        # The overlap falls exponentially with the sites, so each step divides by the norm that the last one left.
        _multiply(ket, size // bond, closers[site], scale, following)
        squares = spread(ket, 0.0)
        for at in range(0, size, LANES):
            squares = squares + dot(load(following, at), load(following, at))
        weight = total(squares).real
        if weight == 0:
            return -math.inf
        scales[site], scale = scale, 1 / math.sqrt(weight)
        logarithm -= math.log(scale)

    # From here on ⟨bra|ket⟩ = 1, so the gradient of the overlap is that of its logarithm.
    bra, spare = saved[sites], saved[sites + 1]
    for at in range(0, size, LANES):
        store(bra, at, load(bra, at) * spread(bra, scale * scale))
    for site in range(sites - 1, -1, -1):
        ket = saved[site]
        _multiply(bra, size // bond, openers[site], scales[site], spare)
        bra, spare = spare, bra
        size *= 2
        for block in range(applied[site + 1] - 1, applied[site] - 1, -1):
            _undo(ket, bra, size, bond << (bonds[block] - site), normals[block], environments[block])
        for qubit in range(entered[site + 1] - 1, entered[site] - 1, -1):
            size //= 2
            _narrow(ket, bra, size, factors[qubit], gradient[qubit])
    return logarithm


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
