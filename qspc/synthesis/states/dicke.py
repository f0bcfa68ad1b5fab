"""Permutation-symmetric states, by the split-and-shift recursion (Bärtschi and Eidenbenz, arXiv:1904.07358).

Each step is a Givens rotation in two CNOTs, or a controlled one in four. A Dicke state first shares its weight
between two halves (Aktar et al., arXiv:2112.12435), and takes about 4k(n − k) − 2n CNOTs: 73 for D(10, 5).
"""

import math
from collections.abc import Sequence

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.linalg.arrays import Array


def symmetric_state(coefficients: Array) -> Gates:
    """Gates for Σ coefficients[k]·|D(n, k)⟩, a unit vector of length n + 1.

    D(n, k) is the even superposition of the n-bit strings with k ones. The gates act on zero, and the phase is
    included. They first put each coefficient on the string with k leading ones, and then spread those ones. If the
    weights are mostly above n/2, the flipped state is prepared instead.
    """
    width, weights = len(coefficients) - 1, np.flatnonzero(coefficients).tolist()
    if weights[0] + weights[-1] > width:
        return Gates.join([symmetric_state(coefficients[::-1]), Gates.of_kind(Kind.X, range(width))])
    builder = GateBuilder()
    if len(weights) == 1:
        _dicke(builder, width, weights[0])
        return builder.build().with_added_phase(float(np.angle(coefficients[weights[0]])))
    _unary_superposition(builder, range(width), coefficients[: weights[-1] + 1])
    _spread(builder, range(width), weights[0], weights[-1])
    return builder.build()


def symmetric_cost_bound(coefficients: Array) -> int:
    """A lower bound on the CNOTs of `symmetric_state`: those of its Givens rotations."""
    width, weights = len(coefficients) - 1, np.flatnonzero(coefficients).tolist()
    if len(weights) > 1:
        return _spread_cost(width, weights[0], weights[-1])
    return sum(_spread_cost(half, 0, min(weights[0], width - weights[0])) for half in (width // 2, (width + 1) // 2))


def _spread_cost(width: int, least: int, most: int) -> int:
    """The CNOTs of `_spread`: for each qubit, two for its first rotation and four for each further one."""
    return sum(max(4 * len(_runs(width, done, least, most)) - 2, 0) for done in range(width - 1))


def _runs(width: int, done: int, least: int, most: int) -> range:
    """The lengths that the run of ones can have, short of filling the qubits, once `done` qubits are settled."""
    return range(max(1, least - done), min(most, width - done - 1) + 1)


def _dicke(builder: GateBuilder, width: int, weight: int) -> None:
    """Share the weight, at most half the width, between the two halves by the hypergeometric law, then spread each."""
    low, high = range(width // 2)[::-1], range(width // 2, width)
    ways = [math.comb(len(low), ones) * math.comb(len(high), weight - ones) for ones in range(weight + 1)]
    total = sum(ways)
    _unary_superposition(builder, low, np.sqrt([count / total for count in ways]))
    for k in range(weight):
        builder.add(Kind.X, high[weight - 1 - k])
        builder.cx(low[k], high[weight - 1 - k])
    _spread(builder, low, 0, weight)
    _spread(builder, high, 0, weight)


def _unary_superposition(builder: GateBuilder, qubits: Sequence[int], amplitudes: Array) -> None:
    """amplitudes[k] on the basis state whose first k qubits are 1."""
    tails = np.hypot.accumulate(np.abs(amplitudes)[::-1])[::-1]
    phases = np.angle(amplitudes)
    for k in range(len(amplitudes) - 1):
        tilt = math.atan2(tails[k + 1], abs(amplitudes[k]))
        builder.add(Kind.RY, qubits[k], angle=tilt if k else 2 * tilt)
        if k and amplitudes[:k].any():
            # The second half of the turn undoes the first unless the qubit before is 1.
            builder.add(Kind.X, qubits[k - 1])
            builder.add(Kind.CZ, qubits[k - 1], qubits[k])
            builder.add(Kind.X, qubits[k - 1])
        if k:
            builder.add(Kind.RY, qubits[k], angle=tilt)
        builder.unitary(qubits[k], np.diag([1, np.exp(1j * (phases[k + 1] - phases[k]))]))
    builder.extend(Gates.empty(float(phases[0])))


def _spread(builder: GateBuilder, qubits: Sequence[int], least: int, most: int) -> None:
    """Take k leading ones to the Dicke state of weight k, for every k from `least` to `most`."""
    for done, first in enumerate(qubits[:-1]):
        remaining, lengths = len(qubits) - done, _runs(len(qubits), done, least, most)
        for ones in lengths:
            # With probability 1 − ones/remaining, the first qubit hands its 1 to the end of the run.
            angle = -math.acos(math.sqrt(ones / remaining))
            control = qubits[done + ones - 1] if ones > lengths[0] else None
            _givens(builder, qubits[done + ones], first, angle, control)


def _givens(builder: GateBuilder, empty: int, full: int, angle: float, control: int | None) -> None:
    """Rotate |01⟩ into |10⟩. With the control at 0, `empty` must be 0, and nothing happens.

        empty  ──H──●──RY──●──H──
        full   ─────X──RY──X─────

    That is two CNOTs, and a control adds one inside each RY.
    """
    builder.add(Kind.H, empty)
    builder.cx(empty, full)
    for qubit in (empty, full):
        builder.add(Kind.RY, qubit, angle=angle if control is None else angle / 2)
        if control is not None:
            builder.add(Kind.X, qubit)
            builder.cx(control, qubit)
            builder.add(Kind.RY, qubit, angle=angle / 2)
    builder.cx(empty, full)
    builder.add(Kind.H, empty)
