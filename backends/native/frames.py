"""Pulses with a phase, which carry Z rotations as a frame and not as gates (McKay et al., arXiv:1612.00858).

    ──R(θ, φ)──RZ(α)──   =   ──RZ(α)──R(θ, φ + α)──

A frame is the sum of the Z angles that have passed so far. Frames move backward in time, since a Z rotation of |0⟩
is only a phase.
"""

from dataclasses import replace

import numpy as np

from qspc.backends.targets.basis import Basis
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, wrap_angle
from qspc.synthesis.stacks import Placed, in_slot_order

_PASSES = np.zeros((len(Kind), 2), bool)
"""By kind and operand: whether a frame gets through."""
_PASSES[[Kind.RZ, Kind.R, Kind.CZ, Kind.RZZ, Kind.CP, Kind.CRZ, Kind.MS]] = True
_PASSES[Kind.CX, 0] = True


def to_phased_pulses(gates: Gates, basis: Basis, from_zero: bool) -> Gates:
    """The same operator or state, phase included, from one whose one-qubit gates are `rz` and `rx`.

    For `gpi2`, each `rx` must be by π/2 or π. A frame that can go no further becomes an `rz` if the basis has a Z
    rotation, and otherwise one or two more pulses.
    """
    if not len(gates):
        return gates
    kinds = np.where(gates.kinds == Kind.RX, Kind.R.value, gates.kinds).astype(np.uint8)
    angles = gates.angles.copy()
    # Each use of a wire by a gate, by wire and then backward in time.
    rows, operands = (part[::-1] for part in np.nonzero(gates.operands >= 0))
    order = np.argsort(gates.operands[rows, operands], kind="stable")
    rows, operands = rows[order], operands[order]
    wires, kind = gates.operands[rows, operands], kinds[rows]
    blocks, is_earliest = ~_PASSES[kind, operands], np.diff(wires, append=-1) != 0
    frames = _running_sums(np.where(kind == Kind.RZ, angles[rows, 0], 0), blocks | np.roll(is_earliest, 1))
    angles[rows[kind == Kind.R], 1] += frames[kind == Kind.R]
    angles[rows[kind == Kind.MS], operands[kind == Kind.MS]] += frames[kind == Kind.MS]

    stops = np.flatnonzero((is_earliest | np.roll(blocks, -1)) & ~blocks)
    is_phase = (is_earliest[stops] & from_zero) | (np.abs(wrap_angle(frames[stops])) <= thresholds.NEGLIGIBLE_TURN)
    phase = gates.phase + total_phase(-frames[stops[is_phase]] / 2)
    stops = stops[~is_phase]
    if basis.z_rotation:
        extra = [Placed(Gates.of_kind(Kind.RZ, wires[stops], angles=frames[stops]), rows[stops])]
    else:
        # The first gate that the frame meets from there on, unless only Z rotations follow.
        index = np.arange(len(rows))
        following = np.maximum.accumulate(np.where((kind != Kind.RZ) | np.roll(is_earliest, 1), index, 0))[stops]
        pulses = np.where(kind[following] == Kind.R, rows[following], -1)
        extra = _as_half_turns(frames[stops], wires[stops], rows[stops], pulses, angles)
    kept = np.flatnonzero((kinds != Kind.RZ) & ((kinds != Kind.R) | (np.abs(angles[:, 0]) > thresholds.NEGLIGIBLE)))
    pulsed = in_slot_order([*extra, Placed(Gates(kinds, gates.operands, angles, phase).take(kept), kept)])
    pulsed = _with_plain_angles(pulsed)
    return _to_gpi(pulsed, basis.has("gpi")) if basis.phased == "gpi2" else pulsed


def _running_sums(angles: Array, restarts: Array) -> Array:
    """The sums modulo 4π, each from the latest restart. As a product of phases, a long sum keeps its last digits."""
    factors = np.exp(0.5j * angles)
    products = np.cumprod(factors)
    start = np.maximum.accumulate(np.where(restarts, np.arange(len(angles)), 0))
    return np.asarray(2 * np.angle(products * (products[start].conj() * factors[start])))


def _as_half_turns(frames: Array, wires: Array, slots: Array, pulses: Array, angles: Array) -> list[Placed]:
    """R(θ, φ)·RZ(α) = R(θ − π, φ)·R(π, φ − α/2), where θ is zero if no pulse follows.

    `pulses` has the row of the pulse after each frame, or −1. Its angle is changed in place.
    """
    joins = pulses >= 0
    halves = Gates.of_kind(Kind.R, wires, angles=np.pi)
    halves.angles[:, 1] = np.where(joins, angles[pulses, 1], 0) - frames / 2
    angles[pulses[joins], 0] -= np.pi
    return [Placed(halves, slots), Placed(Gates.of_kind(Kind.R, wires[~joins], angles=-np.pi), slots[~joins])]


def _with_plain_angles(gates: Gates) -> Gates:
    """Each pulse with θ in [0, π], and all phases within ±π."""
    angles, pulses, pairs = gates.angles.copy(), gates.kinds == Kind.R, gates.kinds == Kind.MS
    theta = wrap_angle(angles[pulses, 0])
    phase = total_phase((angles[pulses, 0] - theta) / 2)
    angles[pulses, 0], angles[pulses, 1] = np.abs(theta), wrap_angle(angles[pulses, 1] + np.where(theta < 0, np.pi, 0))
    angles[pairs, :2] = wrap_angle(angles[pairs, :2])
    return replace(gates, angles=angles).with_added_phase(phase)


def _to_gpi(gates: Gates, has_gpi: bool) -> Gates:
    """R(π/2, φ) is gpi2(φ), and R(π, φ) is −i·gpi(φ) or two gpi2."""
    pulses = gates.kinds == Kind.R
    halves = pulses & (gates.angles[:, 0] > 0.75 * np.pi)
    kinds, angles = gates.kinds.copy(), gates.angles.copy()
    kinds[pulses], angles[pulses, 0], angles[pulses, 1] = Kind.GPI2, gates.angles[pulses, 1], 0
    renamed = replace(gates, kinds=kinds, angles=angles)
    if not has_gpi:
        return renamed.take(np.repeat(np.arange(len(gates)), np.where(halves, 2, 1)))
    kinds[halves] = Kind.GPI
    return renamed.with_added_phase(-np.pi / 2 * (np.count_nonzero(halves) % 4))
