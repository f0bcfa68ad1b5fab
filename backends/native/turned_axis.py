"""Translation to a basis with one rotation gate, whose axis a fixed gate turns onto a second axis."""

import numpy as np

from qspc.backends.targets.basis import TURNED_AXES
from qspc.ir.gate_set import KINDS, Kind, gate_matrices
from qspc.ir.gates import Gates, total_phase
from qspc.linalg import thresholds
from qspc.linalg.arrays import dagger, wrap_angle
from qspc.synthesis.stacks import Placed, in_slot_order


def to_one_axis(gates: Gates, rotation: str, turn: str) -> Gates:
    """The same operator, phase included, with each rotation B about the second axis made of `rotation` and `turn`.

    For the rotation A and the turn C, B(θ) is C·A(±θ)·C†. An `h` is its own inverse. The other turns are quarter
    turns across A's axis, for which C† is A(π)·C·A(π).
    """
    second, sign = TURNED_AXES[rotation, turn]
    is_second = gates.kinds == KINDS[second]
    rows, others = np.flatnonzero(is_second), np.flatnonzero(~is_second)
    qubits, angles = gates.operands[rows, 0], gates.angles[rows]
    fixed = Gates.of_kind(Kind.RX, qubits, angles=np.pi / 2) if turn == "rx90" else Gates.of_kind(KINDS[turn], qubits)
    flip = 0.0 if turn == "h" else np.pi
    first = Gates.of_kind(KINDS[rotation], qubits, angles=flip)
    middle = Gates.of_kind(KINDS[rotation], qubits, angles=wrap_angle(sign * angles[:, 0] + flip))

    parts, lacking = [Placed(gates.take(others), others)], gate_matrices(gates.kinds[rows], angles, 2)
    for step in (first, fixed, middle, fixed):
        lacking = lacking @ dagger(gate_matrices(step.kinds, step.angles, 2))
        is_needed = (step.kinds != KINDS[rotation]) | (np.abs(step.angles[:, 0]) > thresholds.NEGLIGIBLE)
        parts.append(Placed(step.take(is_needed), rows[is_needed]))
    return in_slot_order(parts).with_added_phase(total_phase(np.angle(lacking[:, 0, 0])))
