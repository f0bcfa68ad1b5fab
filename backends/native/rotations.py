"""Translation to `ry`, `rz` and `cx` with about four rotations for each CNOT.

A one-qubit gate has three angles, but a Z rotation passes through a CNOT's control and an X rotation through its
target, so one of the three always joins the next gate on the wire.
"""

import math
from dataclasses import replace

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.ir.layers import OneQubitRuns, chunks, find_runs
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, wrap_angle
from qspc.progress import current_progress
from qspc.synthesis.entanglers import expand_entanglers
from qspc.threads import map_in_pairs

_WORTH_ARRAYS = 32
"""Fewer streaks of CNOT targets than this are quicker in a plain loop than as arrays."""


def to_ry_rz_cx(gates: Gates, from_zero: bool) -> Gates:
    """The same operator, phase included; with `from_zero`, the same state."""
    at_zero, pieces = np.full(gates.operands.max(initial=0) + 1, from_zero), []
    for chunk in chunks(expand_entanglers(gates)):
        pieces.append((chunk, at_zero.copy()))
        at_zero[list(chunk.qubits)] = False
    translated = []
    with current_progress().task("translating", len(pieces)) as advance:
        for native in map_in_pairs(lambda piece: _translate(find_runs(piece[0]), piece[1]), pieces):
            translated.append(native)
            advance(1)
    return Gates.join(translated)


def _translate(runs: OneQubitRuns, at_zero: Array) -> Gates:
    """One chunk, whose entanglers are CX and CZ. `at_zero` marks the qubits on which only |0⟩ arrives."""
    if not len(runs):
        return runs.entanglers
    matrices = runs.products_with_hadamards(Kind.CZ)
    runs = replace(runs, entanglers=replace(runs.entanglers, kinds=np.full_like(runs.entanglers.kinds, Kind.CX)))

    phases = np.angle(one_qubit.determinant(matrices)) / 2
    top, bottom = matrices[:, :, 0].T * np.exp(-1j * phases)
    meets_target = np.zeros(len(runs), bool)
    meets_target[runs.before[:, 1]] = True
    angles = euler_angles(*_push_through_targets(top, bottom, meets_target), meets_target)
    leading_phase = _push_through_controls(angles, runs, meets_target, at_zero)

    wrapped = wrap_angle(angles)
    phase = total_phase(phases) + leading_phase + phase_of_turns(angles - wrapped)
    run, step = np.nonzero(np.abs(wrapped) > thresholds.NEGLIGIBLE)
    rotations = Gates.of_kind(Kind.RZ, runs.qubit[run], angles=wrapped[run, step])
    rotations.kinds[step == 1] = Kind.RY
    return runs.weave(rotations.with_added_phase(phase), run)


def phase_of_turns(angles: Array) -> float:
    """The phase of rotations by these multiples of 2π: each full turn is −1."""
    return float(np.pi * (round(angles.sum() / (2 * np.pi)) % 2))


def _push_through_targets(top: Array, bottom: Array, meets_target: Array) -> tuple[Array, Array]:
    """Move X rotations across targets until each special unitary before a target keeps the z axis in the xz plane.

    `top` and `bottom`, of shape (runs,), are the first column of each run's matrix. They are changed in place.
    """
    chosen = np.flatnonzero(meets_target)
    a, b = top[chosen], bottom[chosen]
    # The y and z components of the images of the z axis and of the y axis.
    columns = 2 * (a.conj() * b).imag, np.abs(a) ** 2 - np.abs(b) ** 2, (a * a + b * b).real, -2 * (a * b).imag
    pushed = _pushed_angles(np.array(columns), meets_target[chosen - 1])
    cos, sin = np.cos(pushed / 2), 1j * np.sin(pushed / 2)
    top[chosen], bottom[chosen] = cos * a + sin * b, cos * b + sin * a
    a, b = top[chosen + 1], bottom[chosen + 1]
    top[chosen + 1], bottom[chosen + 1] = cos * a + sin * b.conj(), cos * b - sin * a.conj()
    return top, bottom


def _pushed_angles(images: Array, follows: Array) -> Array:
    """The X angle that leaves each run. `follows` marks the runs that take in the angle of the one before.

    Most streaks of such runs are short, so they advance side by side, and the few long ones are finished one by one.
    """
    pushed, is_open = np.zeros(len(follows)), np.ones(len(follows), bool)
    continues, front = np.append(follows, False), np.flatnonzero(~follows)
    incoming = np.zeros(len(front))
    while len(front) >= _WORTH_ARRAYS:
        y, z = np.cos(incoming) * images[:2, front] - np.sin(incoming) * images[2:, front]
        pushed[front] = np.where(np.abs(y) > thresholds.NEGLIGIBLE, np.arctan2(np.where(z > 0, -y, y), np.abs(z)), 0)
        is_open[front] = False
        front = front[continues[front + 1]] + 1
        incoming = pushed[front - 1]
    rest, angles = np.flatnonzero(is_open), pushed.tolist()
    columns = rest.tolist(), follows[rest].tolist(), *images[:, rest].tolist()
    for run, takes_in, zy, zz, yy, yz in zip(*columns, strict=True):
        if takes_in and (angle := angles[run - 1]):
            along, across = math.cos(angle), math.sin(angle)
            zy, zz = along * zy - across * yy, along * zz - across * yz
        if abs(zy) > thresholds.NEGLIGIBLE:
            angles[run] = math.atan2(-zy if zz > 0 else zy, abs(zz))
    return np.array(angles)


def euler_angles(top: Array, bottom: Array, meets_target: Array) -> Array:
    """Rows (z, y, z) in time order. Phases are taken modulo π, so that a real rotation needs no Z angle.

    For the first columns (top, bottom) of n special unitaries, returns (n, 3) angles such that each unitary is
    RZ(third)·RY(second)·RZ(first). Where `meets_target` is set, the unitary must keep the z axis in the xz plane, and
    the third angle is zero.
    """
    top_squared, bottom_squared = top * top, bottom * bottom
    single_z = meets_target | (np.minimum(np.abs(top), np.abs(bottom)) <= thresholds.NEGLIGIBLE / 2)
    shared = top_squared + bottom_squared
    upper, lower = (np.angle(np.where(single_z, shared, square)) / 2 for square in (top_squared, bottom_squared))
    cos, sin = (part.real * np.cos(at) + part.imag * np.sin(at) for part, at in ((top, upper), (bottom, lower)))
    return np.stack([-upper - lower, 2 * np.arctan2(sin, cos), lower - upper], axis=1)


def _push_through_controls(angles: Array, runs: OneQubitRuns, meets_target: Array, at_zero: Array) -> float:
    """Add up, in place, the Z angles that only controls separate. Returns the phase of those that act on |0⟩."""
    tilts = np.abs(wrap_angle(angles[:, 1])) > thresholds.NEGLIGIBLE
    ends = np.flatnonzero(np.stack([tilts, meets_target | runs.is_last], axis=1))
    starts = np.append(0, ends[:-1] + 1)
    sums = np.add.reduceat(angles[:, ::2].ravel(), starts)
    # Each run has two Z angles: side 0 before its Y rotation, and side 1 after.
    start_run, start_side = np.divmod(starts, 2)
    end_run, end_side = np.divmod(ends, 2)
    leading = (start_side == 0) & runs.is_last[start_run - 1] & at_zero[runs.qubit[start_run]]
    angles[:, ::2] = 0
    angles[end_run, 2 * end_side] = np.where(leading, 0, sums)
    return float(-sums[leading].sum() / 2)
