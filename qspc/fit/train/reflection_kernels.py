"""Kernels that apply a `Reflections` circuit to a vector, and train it.

Vectors are packed as in `packets`, and have at least LANE_BITS + 2 qubits. A block needs both its qubits outside the
lanes, so qubits change places on the way: `places[q]` is the bit of the index that holds qubit q.
Each kernel is compiled for one type of amplitude at a time; see `kernels_for`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qspc.fit.jit.compilation import helper, kernel
from qspc.fit.jit.packets import LANE_BITS, LANES, dot, gather, packet_access, total
from qspc.linalg.arrays import Array

load, store, spread = packet_access(lambda float_bytes: LANES, flags=("contract", "reassoc", "nsz"))

VECTORS, TABLES = 4, 7
TARGET, _STATE, _ADJOINT, _PRODUCT = range(VECTORS)
"""The rows of `vectors`, which is [VECTORS, 2^n]. All but the target are scratch."""
AXES, SLOPES, _UNITS, _SCALES, _OLD_AXES, _OLD_SLOPES, _DIRECTION = range(TABLES)
"""The rows of `tables`, which is [TABLES, axis, 2], with zeros that pad the axes to a multiple of LANES."""

_SUFFICIENT_DECREASE = 1e-4
"""Armijo's condition: a step must gain this share of what its slope promises."""
_MOST_BACKTRACKS = 8
_FIRST_STEP = 0.1
_LEAST_CURVATURE = 0.02
"""Added to each weight in preconditioning, so that an idle block does not take huge steps."""
_TINY = 1e-30
_Four = tuple[Any, Any, Any, Any]
"""Four packets or numbers: a two-qubit vector with the first qubit as its low bit, or a 2×2 matrix row by row."""


@helper
def _next_packet(at: int, bits: int) -> int:
    """The start of the next packet whose index has all these bits set. They lie outside the lanes."""
    return (at + LANES) | bits


@helper
def _copy(result: Array, source: Array) -> None:
    for at in range(0, len(result), LANES):
        store(result, at, load(source, at))


@helper
def _exchange(state: Array, lane: int, place: int) -> None:
    """Swap a bit within the lanes with one outside them. Given one place twice, do nothing."""
    if lane == place:
        return
    bit = at = 1 << place
    while at < len(state):
        low, high = load(state, at - bit), load(state, at)
        store(state, at - bit, gather(low, high, lane, 0))
        store(state, at, gather(low, high, lane, 1))
        at = _next_packet(at, bit)


@helper
def _bring_out(state: Array, pairs: Array, block: int, qubit: int, places: Array) -> int:
    """Move a qubit out of the lanes, in exchange for the one that is needed last. Returns that one."""
    free = 0
    for other in range(len(places)):
        if places[other] >= LANE_BITS:
            free |= 1 << other
    for later in range(block, len(pairs)):
        for side in range(2):
            rest = free & ~(1 << pairs[later, side])
            free = rest if rest else free
        is_one_left = not free & (free - 1)
        if is_one_left:
            break
    other = 0
    while not free & (1 << other):
        other += 1
    _exchange(state, places[qubit], places[other])
    places[qubit], places[other] = places[other], places[qubit]
    return other


@helper
def _normal(state: Array, u0: Any, u1: Any, w0: Any, w1: Any) -> _Four:
    """√2·u⊗w, so that the block is 1 − normal·normal†."""
    v0, v1 = math.sqrt(2.0) * u0, math.sqrt(2.0) * u1
    return spread(state, v0 * w0), spread(state, v1 * w0), spread(state, v0 * w1), spread(state, v1 * w1)


@helper
def _reflect(state: Array, first: int, second: int, normal: _Four) -> None:
    """Apply 1 − normal·normal† in place. `first` and `second` are the masks of the two qubits' places."""
    n0, n1, n2, n3 = normal
    both = at = first | second
    while at < len(state):
        x0, x1, x2, x3 = load(state, at - both), load(state, at - second), load(state, at - first), load(state, at)
        along = dot(n0, x0) + dot(n1, x1) + dot(n2, x2) + dot(n3, x3)
        store(state, at - both, x0 - n0 * along)
        store(state, at - second, x1 - n1 * along)
        store(state, at - first, x2 - n2 * along)
        store(state, at, x3 - n3 * along)
        at = _next_packet(at, both)


@helper
def _reflect_both(state: Array, adjoint: Array, first: int, second: int, normal: _Four) -> _Four:
    """Undo a block on both vectors. Returns the loss's slope in u⊗w, over 2√2 and up to a multiple of u⊗w."""
    n0, n1, n2, n3 = normal
    g0 = g1 = g2 = g3 = spread(state, 0.0)
    both = at = first | second
    while at < len(state):
        i0, i1, i2 = at - both, at - second, at - first
        x0, x1, x2, x3 = load(state, i0), load(state, i1), load(state, i2), load(state, at)
        y0, y1, y2, y3 = load(adjoint, i0), load(adjoint, i1), load(adjoint, i2), load(adjoint, at)
        a = dot(n0, x0) + dot(n1, x1) + dot(n2, x2) + dot(n3, x3)
        b = dot(n0, y0) + dot(n1, y1) + dot(n2, y2) + dot(n3, y3)
        g0, g1 = g0 + dot(a, y0) - dot(b, x0), g1 + dot(a, y1) - dot(b, x1)
        g2, g3 = g2 + dot(a, y2) - dot(b, x2), g3 + dot(a, y3) - dot(b, x3)
        store(state, i0, x0 - n0 * a)
        store(state, i1, x1 - n1 * a)
        store(state, i2, x2 - n2 * a)
        store(state, at, x3 - n3 * a)
        store(adjoint, i0, y0 - n0 * b)
        store(adjoint, i1, y1 - n1 * b)
        store(adjoint, i2, y2 - n2 * b)
        store(adjoint, at, y3 - n3 * b)
        at = _next_packet(at, both)
    return total(g0), total(g1), total(g2), total(g3)


@helper
def _reduced(left: Array, right: Array, bit: int) -> _Four:
    """|right⟩⟨left| traced down to one qubit, row by row."""
    m00 = m01 = m10 = m11 = spread(left, 0.0)
    at = bit
    while at < len(left):
        x0, x1, y0, y1 = load(right, at - bit), load(right, at), load(left, at - bit), load(left, at)
        m00, m01, m10, m11 = m00 + dot(y0, x0), m01 + dot(y1, x0), m10 + dot(y0, x1), m11 + dot(y1, x1)
        at = _next_packet(at, bit)
    return total(m00), total(m01), total(m10), total(m11)


@helper
def _expose(first: Array, second: Array, place: int, qubits: int) -> int:
    """The mask of a place, after swapping it with the top one in both vectors if it is within the lanes.

    A second call swaps it back.
    """
    if place >= LANE_BITS:
        return 1 << place
    _exchange(first, place, qubits - 1)
    _exchange(second, place, qubits - 1)
    return 1 << (qubits - 1)


@helper
def _entropy(state: Array, adjoint: Array, qubits: int) -> float:
    """The sum of the qubits' linear entropies, 2·det ρ each. Leaves half its slope in `adjoint`."""
    for at in range(0, len(state), LANES):
        store(adjoint, at, spread(state, 0.0))
    loss = 0.0
    for place in range(qubits):
        bit = at = _expose(state, adjoint, place, qubits)
        m00, m01, m10, m11 = _reduced(state, state, bit)
        loss += 2 * (1.0 * m00 * m11 - 1.0 * m01 * m10).real
        a, b, c, d = spread(state, 2 * m11), spread(state, 2 * m01), spread(state, 2 * m10), spread(state, 2 * m00)
        while at < len(state):
            x0, x1 = load(state, at - bit), load(state, at)
            store(adjoint, at - bit, load(adjoint, at - bit) + a * x0 - b * x1)
            store(adjoint, at, load(adjoint, at) + d * x1 - c * x0)
            at = _next_packet(at, bit)
        _expose(state, adjoint, place, qubits)
    return loss


@helper
def _infidelity(state: Array, adjoint: Array, product: Array, units: Array, places: Array, slopes: Array) -> float:
    """The weight outside the product state. Summing it, and not the fidelity, keeps a small one accurate.

    Leaves the state's part along the product in `product`, the rest in `adjoint`, and the slopes of the product's
    factors in the first rows of `slopes`.
    """
    qubits = len(places)
    store(product, 0, spread(state, 1.0))
    for place in range(qubits):
        qubit = 0
        while places[qubit] != place:
            qubit += 1
        zero, one, bit = spread(state, units[qubit, 0]), spread(state, units[qubit, 1]), 1 << place
        if place < LANE_BITS:
            store(product, 0, load(product, 0) * gather(zero, one, place, 0))
            continue
        for at in range(0, bit, LANES):
            store(product, at + bit, load(product, at) * one)
            store(product, at, load(product, at) * zero)
    overlap = weight = spread(state, 0.0)
    for at in range(0, len(state), LANES):
        overlap = overlap + dot(load(product, at), load(state, at))
    overlap = spread(state, total(overlap))
    for at in range(0, len(state), LANES):
        inside = load(product, at) * overlap
        outside = load(state, at) - inside
        weight = weight + dot(outside, outside)
        store(product, at, inside)
        store(adjoint, at, outside)
    for qubit in range(qubits):
        m00, m01, m10, m11 = _reduced(product, adjoint, _expose(product, adjoint, places[qubit], qubits))
        slopes[qubit, 0] = -2 * (m00 * units[qubit, 0] + m01 * units[qubit, 1])
        slopes[qubit, 1] = -2 * (m10 * units[qubit, 0] + m11 * units[qubit, 1])
        _expose(product, adjoint, places[qubit], qubits)
    return float(total(weight).real)


@helper
def _forwards(vectors: Array, pairs: Array, tables: Array, moves: Array, entropy: bool) -> float:
    """The loss of tables[AXES], which need not be normalised, from running the target through the blocks.

    `moves` is scratch with an entry for each axis: first `places`, then, for each side of each block, the qubit that
    gave way to it, or −1.
    """
    target, state, adjoint = vectors[TARGET], vectors[_STATE], vectors[_ADJOINT]
    axes, slopes, units, scales = tables[AXES], tables[SLOPES], tables[_UNITS], tables[_SCALES]
    qubits = len(moves) - 2 * len(pairs)
    places = moves[:qubits]
    for row in range(len(moves)):
        scale = 1 / math.sqrt((axes[row, 0] * axes[row, 0].conjugate() + axes[row, 1] * axes[row, 1].conjugate()).real)
        units[row, 0], units[row, 1], scales[row, 0] = axes[row, 0] * scale, axes[row, 1] * scale, scale
        slopes[row, 0] = slopes[row, 1] = 0
        moves[row] = row if row < qubits else -1
    _copy(state, target)
    for block in range(len(pairs)):
        row = qubits + 2 * block
        for side in range(2):
            if places[pairs[block, side]] < LANE_BITS:
                moves[row + side] = _bring_out(state, pairs, block, pairs[block, side], places)
        normal = _normal(state, units[row, 0], units[row, 1], units[row + 1, 0], units[row + 1, 1])
        _reflect(state, 1 << places[pairs[block, 0]], 1 << places[pairs[block, 1]], normal)
    if entropy:
        return _entropy(state, adjoint, qubits)
    return _infidelity(state, adjoint, vectors[_PRODUCT], units, places, slopes)


@helper
def _backwards(vectors: Array, pairs: Array, tables: Array, moves: Array) -> None:
    """After `_forwards`, leave the slope in tables[SLOPES]. That takes twice as long as the loss.

    The state runs back beside the adjoint, the loss's slope in the final vector, and the two give each block's slope.
    """
    state, adjoint = vectors[_STATE], vectors[_ADJOINT]
    slopes, units, scales = tables[SLOPES], tables[_UNITS], tables[_SCALES]
    qubits = len(moves) - 2 * len(pairs)
    places = moves[:qubits]
    for block in range(len(pairs) - 1, -1, -1):
        row = qubits + 2 * block
        u0, u1, w0, w1 = units[row, 0], units[row, 1], units[row + 1, 0], units[row + 1, 1]
        first, second = 1 << places[pairs[block, 0]], 1 << places[pairs[block, 1]]
        g0, g1, g2, g3 = _reflect_both(state, adjoint, first, second, _normal(state, u0, u1, w0, w1))
        slopes[row, 0] = math.sqrt(8.0) * (g0 * w0.conjugate() + g2 * w1.conjugate())
        slopes[row, 1] = math.sqrt(8.0) * (g1 * w0.conjugate() + g3 * w1.conjugate())
        slopes[row + 1, 0] = math.sqrt(8.0) * (g0 * u0.conjugate() + g1 * u1.conjugate())
        slopes[row + 1, 1] = math.sqrt(8.0) * (g2 * u0.conjugate() + g3 * u1.conjugate())
        for side in range(1, -1, -1):
            qubit, other = pairs[block, side], moves[row + side]
            if other >= 0:
                _exchange(state, places[other], places[qubit])
                _exchange(adjoint, places[other], places[qubit])
                places[qubit], places[other] = places[other], places[qubit]
    # Neither the length nor the phase of an axis matters.
    for row in range(len(moves)):
        along = units[row, 0].conjugate() * slopes[row, 0] + units[row, 1].conjugate() * slopes[row, 1]
        for entry in range(2):
            slopes[row, entry] = (slopes[row, entry] - along * units[row, entry]) * scales[row, 0].real


@helper
def _outside_lanes(place: int, taken: int) -> int:
    """The place itself if it is outside the lanes, else the lowest one outside them that is not taken."""
    if place >= LANE_BITS:
        return place
    return LANE_BITS + 1 if taken == LANE_BITS else LANE_BITS


def _propagate(state: Array, pairs: Array, axes: Array, weights: Array) -> None:
    """Apply blocks with unit axes in place. weights[k] gets the weight of u⊗w, u⊥⊗w, u⊗w⊥ and u⊥⊗w⊥ at block k."""
    for block in range(len(pairs)):
        first, second = pairs[block, 0], pairs[block, 1]
        a = _outside_lanes(first, second)
        b = _outside_lanes(second, a)
        _exchange(state, first, a)
        _exchange(state, second, b)
        u0, u1, w0, w1 = axes[2 * block, 0], axes[2 * block, 1], axes[2 * block + 1, 0], axes[2 * block + 1, 1]
        _reflect(state, 1 << a, 1 << b, _normal(state, u0, u1, w0, w1))
        for outcome in range(weights.shape[1]):
            n0, n1, n2, n3 = _normal(state, u0, u1, w0, w1)
            weight = spread(state, 0.0)
            both = at = (1 << a) | (1 << b)
            while at < len(state):
                along = dot(n0, load(state, at - both)) + dot(n1, load(state, at - (1 << b)))
                along = along + dot(n2, load(state, at - (1 << a))) + dot(n3, load(state, at))
                weight = weight + dot(along, along)
                at = _next_packet(at, both)
            weights[block, outcome] = total(weight).real / 2
            u0, u1 = -u1.conjugate(), u0.conjugate()
            if outcome == 1:
                w0, w1 = -w1.conjugate(), w0.conjugate()
        _exchange(state, second, b)
        _exchange(state, first, a)


_apply_blocks = helper(_propagate)


@helper
def _precondition(vectors: Array, pairs: Array, axes: Array, weights: Array) -> None:
    """The loss curves along u in proportion to the weight of w. Lengths that make up for it save most steps."""
    _copy(vectors[_STATE], vectors[TARGET])
    _apply_blocks(vectors[_STATE], pairs, axes, weights)
    for row in range(2 * len(pairs)):
        block, side = divmod(row, 2)
        length = math.sqrt(weights[block, 0] + weights[block, 1 + side] + _LEAST_CURVATURE)
        axes[row, 0], axes[row, 1] = axes[row, 0] * length, axes[row, 1] * length


@helper
def _inner(left: Array, right: Array) -> float:
    """The dot product of two real rows."""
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
def _direction(result: Array, slope: Array, memory: Array, scalars: Array, count: int) -> None:
    """The two loops of L-BFGS. Row k of the memory is a step and its change of slope; scalars[k, 0] is their dot."""
    depth = len(memory)
    _combine(result, slope, 0.0, slope)
    for age in range(count - 1, max(count - depth, 0) - 1, -1):
        k = age % depth
        scalars[k, 1] = _inner(memory[k, 0], result) / scalars[k, 0]
        _combine(result, result, -scalars[k, 1], memory[k, 1])
    k = (count - 1) % depth
    if count:
        scale = scalars[k, 0] / (_inner(memory[k, 1], memory[k, 1]) + _TINY)
    else:
        scale = _FIRST_STEP / math.sqrt(_inner(slope, slope) + _TINY)
    for at in range(0, len(result), LANES):
        store(result, at, load(result, at) * spread(result, scale))
    for age in range(max(count - depth, 0), count):
        k = age % depth
        _combine(result, result, scalars[k, 1] - _inner(memory[k, 1], result) / scalars[k, 0], memory[k, 0])


def _descend(
    vectors: Array,
    pairs: Array,
    tables: Array,
    moves: Array,
    entropy: bool,
    flat: Array,
    memory: Array,
    scalars: Array,
    weights: Array,
    count: int,
    start: int,
    stop: int,
    steps: int,
) -> tuple[float, int]:
    """Take the stretch from `start` to `stop` of so many `steps` of L-BFGS, after `count` remembered ones.

    Returns the loss, and the new count or −1 at the end. With no steps, this gives the loss and its slope.
    `flat` is `tables` as rows of floats, and `weights` is scratch of [block, 3].
    """
    point, slope, direction = flat[AXES], flat[SLOPES], flat[_DIRECTION]
    old_point, old_slope = flat[_OLD_AXES], flat[_OLD_SLOPES]
    if start == 0 and steps > 0:
        _precondition(vectors, pairs, tables[AXES][len(moves) - 2 * len(pairs) :], weights)
    loss = _forwards(vectors, pairs, tables, moves, entropy)
    _backwards(vectors, pairs, tables, moves)
    for step in range(start, stop):
        _direction(direction, slope, memory, scalars, count)
        _combine(old_point, point, 0.0, point)
        _combine(old_slope, slope, 0.0, slope)
        expected, length, reached = _inner(direction, slope), 1.0, loss
        for _ in range(_MOST_BACKTRACKS):
            _combine(point, old_point, -length, direction)
            reached = _forwards(vectors, pairs, tables, moves, entropy)
            if reached < loss - _SUFFICIENT_DECREASE * length * expected:
                break
            length *= 0.3
        if not reached < loss:
            _combine(point, old_point, 0.0, old_point)
            return loss, -1
        if step + 1 == steps:
            return reached, -1
        loss = reached
        _backwards(vectors, pairs, tables, moves)
        _combine(old_point, point, -1.0, old_point)
        _combine(old_slope, slope, -1.0, old_slope)
        curvature, k = _inner(old_point, old_slope), count % len(memory)
        if curvature > _TINY:
            _combine(memory[k, 0], old_point, 0.0, old_point)
            _combine(memory[k, 1], old_slope, 0.0, old_slope)
            scalars[k, 0] = curvature
            count += 1
    return loss, count


class Kernels(NamedTuple):
    descend: Callable[..., tuple[float, int]]
    propagate: Callable[..., None]


@cache
def kernels_for(dtype: np.dtype[Any]) -> Kernels:
    """The kernels for one type of amplitude, so that a first use compiles no others."""
    number, real = f"{dtype.kind}{dtype.itemsize}", f"f{np.finfo(dtype).bits // 8}"
    problem = f"{number}[:, ::1], i8[:, ::1], {number}[:, :, ::1], i8[::1], b1"
    return Kernels(
        kernel(f"({problem}, {real}[:, ::1], {real}[:, :, ::1], f8[:, ::1], f8[:, ::1], i8, i8, i8, i8)")(_descend),
        kernel(f"({number}[::1], i8[:, ::1], {number}[:, ::1], f8[:, ::1])")(_propagate),
    )
