"""Taking the swaps out of native gates again, since a sparse state passes through dense ones inside a swap."""

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.one_qubit import HADAMARD, from_entries, multiply
from qspc.progress import current_progress
from qspc.synthesis.skeleton import QUARTER, REMOVED, Skeleton, cross_wires, fused_skeleton

_ROUNDS = 4
_CROSSING = Kind.ISWAP
"""Marks where `cross_wires` is to exchange two names."""


def without_swaps(gates: Gates, keep_idle: bool = False) -> Gates:
    """Gates that make the same state from zero, on the same qubits, with each swap turned into a renaming.

    With `keep_idle`, a CZ on a qubit at zero stays, and the operator is the same but for a permutation of its inputs.
    """
    with current_progress().task("taking out swaps", _ROUNDS) as advance:
        for _ in range(_ROUNDS):
            skeleton = fused_skeleton(gates, partial=False)
            if not _mark_crossings(skeleton):
                if not keep_idle:
                    _remove_idle(skeleton)
                return skeleton.gates()
            crossed = cross_wires(skeleton.gates())
            gates = crossed.take(crossed.kinds != _CROSSING)
            advance(1)
    return gates


def _mark_crossings(skeleton: Skeleton) -> bool:
    """CZ·(H⊗H)·CZ = SWAP·(H⊗H)·CZ·(H⊗H), and any quarter turn is H between two phase gates.

    Rewrites such pairs in place, with `_CROSSING` for the swap, and tells whether there were any.
    """
    first, second = skeleton.repeats()
    middle = np.sort(skeleton.runs.before[first], axis=1) + 1
    angles, phases = one_qubit.u3_angles(skeleton.matrices[middle])
    chosen = np.flatnonzero((np.abs(angles[..., 0] - QUARTER) <= thresholds.NEGLIGIBLE_TURN).all(axis=1))
    chosen = chosen[skeleton.disjoint(first[chosen])]
    runs, angles, phases, matrices = middle[chosen], angles[chosen], phases[chosen], skeleton.matrices
    before = multiply(HADAMARD, from_entries(1, 0, 0, -np.exp(1j * angles[..., 2])))
    after = from_entries(np.exp(1j * phases), 0, 0, np.exp(1j * (phases + angles[..., 1])))
    matrices[runs - 1] = multiply(before, matrices[runs - 1])
    matrices[runs] = HADAMARD
    matrices[runs + 1] = multiply(matrices[runs + 1], after)
    skeleton.become(second[chosen], _CROSSING)
    return len(chosen) > 0


def _remove_idle(skeleton: Skeleton) -> None:
    """A swap with a qubit at zero leaves a CZ on that qubit, which does nothing."""
    index = np.arange(len(skeleton.runs))
    latest_tilt = np.maximum.accumulate(np.where(skeleton.tilts, index, -1))
    wire_start = np.maximum.accumulate(np.where(skeleton.runs.opens_wire, index, 0))
    at_zero = latest_tilt < wire_start
    skeleton.become(np.flatnonzero(at_zero[skeleton.runs.before].any(axis=1)), REMOVED)
