"""Kernels that apply a `Reflections` ansatz to a vector, and train it by the adjoint method.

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
from qspc.fit.jit.packets import LANE_BITS, LANES, dot, gather, total
from qspc.fit.train.lbfgs import ACCEPTED, DONE, GRADIENT, POINT, judge, load, propose, spread, store
from qspc.linalg.arrays import Array

VECTORS = 4
TARGET, _STATE, _ADJOINT, _PRODUCT = range(VECTORS)
"""The rows of `vectors`, which is [VECTORS, 2^n]. All but the target are scratch."""

_LEAST_CURVATURE = 0.02
"""Added to each weight in preconditioning, so that an idle block does not take huge steps."""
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
    """Undo a block on both vectors. Returns the loss's gradient in u⊗w, over 2√2 and up to a multiple of u⊗w."""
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
    """The sum of the qubits' linear entropies, 2·det ρ each. Leaves half its gradient in `adjoint`."""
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
def _infidelity(state: Array, adjoint: Array, product: Array, units: Array, places: Array, gradient: Array) -> float:
    """The weight outside the product state. Summing it, and not the fidelity, keeps a small one accurate.

    Leaves the state's part along the product in `product`, the rest in `adjoint`, and the gradient of the product's
    factors in the first rows of `gradient`.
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
        gradient[qubit, 0] = -2 * (m00 * units[qubit, 0] + m01 * units[qubit, 1])
        gradient[qubit, 1] = -2 * (m10 * units[qubit, 0] + m11 * units[qubit, 1])
        _expose(product, adjoint, places[qubit], qubits)
    return float(total(weight).real)


@helper
def normalise_axes(axes: Array, units: Array, scales: Array) -> None:
    """Fill `units` [axis, 2] with the axes at length 1, and `scales` [axis] with the factors that this takes."""
    for row in range(len(units)):
        scale = 1 / math.sqrt((axes[row, 0] * axes[row, 0].conjugate() + axes[row, 1] * axes[row, 1].conjugate()).real)
        units[row, 0], units[row, 1], scales[row] = axes[row, 0] * scale, axes[row, 1] * scale, scale


@helper
def project_gradient(gradient: Array, units: Array, scales: Array) -> None:
    """Turn a gradient in the unit axes into one in the given axes, of which neither length nor phase matters."""
    for row in range(len(units)):
        along = units[row, 0].conjugate() * gradient[row, 0] + units[row, 1].conjugate() * gradient[row, 1]
        for entry in range(2):
            gradient[row, entry] = (gradient[row, entry] - along * units[row, entry]) * scales[row]


@helper
def _forwards(vectors: Array, pairs: Array, units: Array, gradient: Array, moves: Array, entropy: bool) -> float:
    """The loss of the unit axes, from running the target through the blocks.

    `moves` is scratch with an entry for each axis: first `places`, then, for each side of each block, the qubit that
    gave way to it, or −1.
    """
    state, adjoint = vectors[_STATE], vectors[_ADJOINT]
    qubits = len(moves) - 2 * len(pairs)
    places = moves[:qubits]
    for row in range(len(moves)):
        gradient[row, 0] = gradient[row, 1] = 0
        moves[row] = row if row < qubits else -1
    _copy(state, vectors[TARGET])
    for block in range(len(pairs)):
        row = qubits + 2 * block
        for side in range(2):
            if places[pairs[block, side]] < LANE_BITS:
                moves[row + side] = _bring_out(state, pairs, block, pairs[block, side], places)
        normal = _normal(state, units[row, 0], units[row, 1], units[row + 1, 0], units[row + 1, 1])
        _reflect(state, 1 << places[pairs[block, 0]], 1 << places[pairs[block, 1]], normal)
    if entropy:
        return _entropy(state, adjoint, qubits)
    return _infidelity(state, adjoint, vectors[_PRODUCT], units, places, gradient)


@helper
def _backwards(vectors: Array, pairs: Array, units: Array, gradient: Array, moves: Array) -> None:
    """After `_forwards`, complete the gradient in the unit axes. That takes twice as long as the loss.

    The state runs back beside the adjoint, the loss's gradient in the final vector, and the two give each block's.
    """
    state, adjoint = vectors[_STATE], vectors[_ADJOINT]
    qubits = len(moves) - 2 * len(pairs)
    places = moves[:qubits]
    for block in range(len(pairs) - 1, -1, -1):
        row = qubits + 2 * block
        u0, u1, w0, w1 = units[row, 0], units[row, 1], units[row + 1, 0], units[row + 1, 1]
        first, second = 1 << places[pairs[block, 0]], 1 << places[pairs[block, 1]]
        g0, g1, g2, g3 = _reflect_both(state, adjoint, first, second, _normal(state, u0, u1, w0, w1))
        gradient[row, 0] = math.sqrt(8.0) * (g0 * w0.conjugate() + g2 * w1.conjugate())
        gradient[row, 1] = math.sqrt(8.0) * (g1 * w0.conjugate() + g3 * w1.conjugate())
        gradient[row + 1, 0] = math.sqrt(8.0) * (g0 * u0.conjugate() + g1 * u1.conjugate())
        gradient[row + 1, 1] = math.sqrt(8.0) * (g2 * u0.conjugate() + g3 * u1.conjugate())
        for side in range(1, -1, -1):
            qubit, other = pairs[block, side], moves[row + side]
            if other >= 0:
                _exchange(state, places[other], places[qubit])
                _exchange(adjoint, places[other], places[qubit])
                places[qubit], places[other] = places[other], places[qubit]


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
def _precondition(vectors: Array, pairs: Array, axes: Array) -> None:
    """The loss curves along u in proportion to the weight of w. Lengths that make up for it save most steps."""
    weights = np.empty((len(pairs), 3))
    _copy(vectors[_STATE], vectors[TARGET])
    _apply_blocks(vectors[_STATE], pairs, axes, weights)
    for row in range(2 * len(pairs)):
        block, side = divmod(row, 2)
        length = math.sqrt(weights[block, 0] + weights[block, 1 + side] + _LEAST_CURVATURE)
        axes[row, 0], axes[row, 1] = axes[row, 0] * length, axes[row, 1] * length


def _descend(
    vectors: Array, pairs: Array, entropy: bool, axes: Array, rows: Array, notes: Array, turns: int, precondition: bool
) -> bool:
    """Take up to that many turns of the loop in `lbfgs`, and say whether it is done. `axes` is `rows` by [axis, 2]."""
    qubits = 0
    while 1 << qubits < vectors.shape[1]:
        qubits += 1
    count, point, gradient = qubits + 2 * len(pairs), axes[POINT], axes[GRADIENT]
    units, scales, moves = np.empty((count, 2), axes.dtype), np.empty(count, rows.dtype), np.empty(count, np.int64)
    if precondition:
        _precondition(vectors, pairs, point[qubits:])
    for _ in range(turns):
        normalise_axes(point, units, scales)
        verdict = judge(rows, notes, _forwards(vectors, pairs, units, gradient, moves, entropy))
        if verdict == DONE:
            return True
        if verdict == ACCEPTED:
            _backwards(vectors, pairs, units, gradient, moves)
            project_gradient(gradient, units, scales)
            propose(rows, notes)
    return False


class Kernels(NamedTuple):
    descend: Callable[..., bool]
    propagate: Callable[..., None]


@cache
def kernels_for(dtype: np.dtype[Any]) -> Kernels:
    """The kernels for one type of amplitude, so that a first use compiles no others."""
    number, real = f"{dtype.kind}{dtype.itemsize}", f"f{np.finfo(dtype).bits // 8}"
    problem = f"{number}[:, ::1], i8[:, ::1], b1, {number}[:, :, ::1]"
    return Kernels(
        kernel(f"({problem}, {real}[:, ::1], f8[::1], i8, b1)")(_descend),
        kernel(f"({number}[::1], i8[:, ::1], {number}[:, ::1], f8[:, ::1])")(_propagate),
    )
