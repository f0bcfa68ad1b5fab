"""Multi-controlled half turns, without ancillas."""

from functools import cache

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array
from qspc.synthesis.controls.controlled_gate import controlled_rz, in_basis

_GRAY_CONTROLS = 3


@cache
def half_turn_cost(controls: int) -> int:
    """CNOTs: 0, 1, 4, 8, 16, 24, 32, 48, 64, … From four controls on, h(c) = 2·h(⌊c/2⌋) + 2·h(⌈c/2⌉)."""
    if controls <= _GRAY_CONTROLS:
        return controls if controls < 2 else 1 << controls
    return 2 * (half_turn_cost(controls // 2) + half_turn_cost(controls - controls // 2))


@cache
def half_turn_about_z(count: int) -> Gates:
    """Exactly −iZ on qubit 0 where qubits 1 to `count` are all one, and the identity elsewhere.

    `half_turn_cost` gives the CNOTs. Beyond three controls, it is the commutator of half turns A and B about axes
    on the equator that are 45° apart. They cancel unless both halves of the controls are satisfied:

        first half   ──●───────●───────
        second half  ──│───●───│───●───
        qubit 0      ──A───B───A†──B†──
    """
    if count == 0:
        return Gates.of_kind(Kind.RZ, 0, angles=np.pi)
    if count == 1:
        return Gates.join([Gates.of_kind(Kind.CZ, 1, 0), Gates.from_matrices(1, np.diag([1, -1j]))])
    if count <= _GRAY_CONTROLS:
        return controlled_rz(count, np.pi)
    controls = range(1, count + 1)
    first, second = _about_equator(0, controls[: count // 2]), _about_equator(np.pi / 4, controls[count // 2 :])
    return Gates.join([first, second, first.inverse(), second.inverse()])


def axis_basis(tilts: Array | float, azimuths: Array) -> Array:
    """Unitaries that take z to the axes with these polar angles."""
    halves = np.broadcast_to(tilts / 2, azimuths.shape)
    return one_qubit.from_first_column(np.cos(halves), np.sin(halves) * np.exp(1j * azimuths))


def _about_equator(azimuth: float, controls: range) -> Gates:
    return in_basis(half_turn_about_z(len(controls)).on([0, *controls]), axis_basis(np.pi / 2, np.array(azimuth)), 0)
