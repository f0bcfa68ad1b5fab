"""Writes each one-qubit run in the native gates of a basis.

A rotation about one axis passes through each operand of an entangler, so a run can hand one of its three angles on
to the next run.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.backends.native.rotations import euler_angles, phase_of_turns
from qspc.backends.targets.basis import Basis
from qspc.ir.gate_set import KINDS, Kind, gate_matrices
from qspc.ir.gates import Gates, total_phase
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger, wrap_angle
from qspc.linalg.one_qubit import multiply
from qspc.synthesis.skeleton import QUARTER, Skeleton

_X, _Y, _Z = _UNIT = np.eye(3)
_PAULIS = np.array([one_qubit.PAULI_X, one_qubit.PAULI_Y, one_qubit.PAULI_Z])
_PASSING_AXES = {
    Kind.CX: (_Z, _X),
    Kind.ECR: (_Z, _X),
    Kind.RXX: (_X, _X),
    Kind.RYY: (_Y, _Y),
    Kind.CAN: (0 * _Z, 0 * _Z),
}
"""Z passes through both operands of every other entangler. An `ms` is still an `rxx` here."""


class _Axes(NamedTuple):
    """(runs, 3): the axis of the rotation that each run may receive and of the one that it may hand on, or zero."""

    entering: Array
    leaving: Array


class _Steps(NamedTuple):
    """(runs, steps): a row of gates for each run, in time order, of which only some are present."""

    kinds: Array
    angles: Array
    present: Array


def with_native_runs(skeleton: Skeleton, basis: Basis, at_zero: Array) -> Gates:
    """The skeleton with native one-qubit gates. `at_zero` marks the qubits on which only |0⟩ arrives."""
    runs, axes = skeleton.runs, _passing_axes(skeleton)
    from_zero = skeleton.runs.opens_wire & at_zero[runs.qubit]
    if basis.general:
        singles, run = _general_gates(skeleton, axes, from_zero)
        return runs.weave(singles.with_added_phase(skeleton.phase), run)
    steps = _rotations(skeleton, axes, basis.axes) if basis.axes else _pulses(skeleton, axes, basis)
    phase = skeleton.phase + _missing_phase(steps, skeleton.matrices)
    if not basis.axes:
        phase += _merge_z_rotations(steps, axes)
    leading = steps.present & (np.cumsum(steps.present, axis=1) == 1) & (steps.kinds == Kind.RZ) & from_zero[:, None]
    phase += total_phase(-steps.angles[leading] / 2)
    run, step = np.nonzero(steps.present & ~leading)
    singles = Gates.of_kind(Kind.RZ, runs.qubit[run], angles=steps.angles[run, step])
    return runs.weave(replace(singles, kinds=steps.kinds[run, step]).with_added_phase(phase), run)


def _passing_axes(skeleton: Skeleton) -> _Axes:
    leaving, before = np.zeros((len(skeleton.runs), 3)), skeleton.runs.before
    leaving[before] = _Z
    for kind, pair in _PASSING_AXES.items():
        leaving[before[skeleton.rows(kind)]] = pair
    entering = np.roll(leaving, 1, axis=0)
    entering[before[skeleton.rows(Kind.ECR), 0] + 1] = -_Z
    return _Axes(entering, leaving)


def _general_gates(skeleton: Skeleton, axes: _Axes, from_zero: Array) -> tuple[Gates, Array]:
    """One U3 for each run that needs it, phase included, and the numbers of those runs."""
    _hand_on(skeleton, axes, receives=~_is_identity(skeleton.matrices, from_zero))
    idle = _is_identity(skeleton.matrices, from_zero)
    singles = Gates.from_matrices(skeleton.runs.qubit[~idle], skeleton.matrices[~idle])
    singles = replace(singles, angles=wrap_angle(singles.angles))
    return singles.with_added_phase(total_phase(np.angle(skeleton.matrices[idle, 0, 0]))), np.flatnonzero(~idle)


def _is_identity(matrices: Array, from_zero: Array) -> Array:
    """Marks the matrices that give only a phase. Where `from_zero`, the input is |0⟩, and any diagonal one does."""
    scalar = np.abs(matrices[:, 0, 0] - matrices[:, 1, 1]) <= thresholds.NEGLIGIBLE_TURN
    return np.asarray((np.abs(matrices[:, 1, 0]) <= thresholds.NEGLIGIBLE) & (scalar | from_zero))


def _rotations(skeleton: Skeleton, axes: _Axes, names: tuple[str, str]) -> _Steps:
    """Two rotations before an entangler, and three at the end of a wire, about the two named axes.

    The outer axis is the one that passes through the entangler, if either does. Each run is kept up to a phase.
    """
    pair = np.array([KINDS[name] - Kind.RX for name in names])
    swapped = (axes.leaving[:, pair[1]] != 0).astype(int)
    outer, inner = pair[swapped], pair[1 - swapped]
    inside = np.asarray(axes.leaving.any(axis=1))
    _hand_on(skeleton, axes, np.ones_like(inside), (_UNIT[outer], np.where(inside[:, None], _UNIT[inner], 0)))

    scalar, vector = _quaternions(skeleton.matrices)
    along = [_dot(vector, axis) for axis in (np.cross(_UNIT[inner], _UNIT[outer]), _UNIT[inner], _UNIT[outer])]
    angles = wrap_angle(euler_angles(scalar - 1j * along[2], along[1] - 1j * along[0], inside))
    kinds = (np.stack([outer, inner, outer], axis=1) + Kind.RX).astype(np.uint8)
    return _Steps(kinds, angles, np.abs(angles) > thresholds.NEGLIGIBLE_TURN)


def _pulses(skeleton: Skeleton, axes: _Axes, basis: Basis) -> _Steps:
    """Z rotations around at most two quarter turns, or around one before an operand that X passes through.

    The five steps are RZ, pulse, RZ, pulse, RZ. A run that tilts the z axis by 0 or π/2 takes no pulse or one, and by
    π one `x` where the basis has it. Each run is kept up to a phase.
    """
    generic = _tilt_class(one_qubit.u3_angles(skeleton.matrices)[0][:, 0]) < 0
    if axes.leaving[:, 0].any():
        across_x = _Axes(axes.entering * _X, axes.leaving * _X)
        moves = generic & (axes.leaving[:, 0] != 0)
        _hand_on(skeleton, across_x, generic, (np.tile(_Z, (len(moves), 1)), np.outer(moves, _Z)))
    theta, phi, lam = one_qubit.u3_angles(skeleton.matrices)[0].T
    tilt = _tilt_class(theta)
    flips = (tilt == 2) & (basis.has("x") or basis.pulse == "rx90")
    one, two = tilt == 1, (tilt != 0) & (tilt != 1) & ~flips
    pulse = {"sx": Kind.SX, "rx90": Kind.RX, "h": Kind.H}[basis.pulse or ""]
    # H is a quarter turn about X between two about Z.
    built_in = QUARTER if pulse is Kind.H else 0.0

    angles = np.zeros((len(theta), 5))
    angles[:, 0] = np.select([one, two], [lam - QUARTER - built_in, lam - built_in])
    angles[:, 2] = np.where(two, theta + np.pi - 2 * built_in, 0)
    last = [phi + QUARTER - built_in, phi + np.pi - built_in, phi - lam + np.pi]
    angles[:, 4] = np.select([one, two, flips], last, phi + lam)
    angles = wrap_angle(angles)
    present = np.abs(angles) > thresholds.NEGLIGIBLE_TURN
    present[:, 1], present[:, 3] = tilt != 0, two
    kinds = np.tile(np.array([Kind.RZ, pulse, Kind.RZ, pulse, Kind.RZ], np.uint8), (len(theta), 1))
    if pulse is Kind.RX:
        angles[:, 1], angles[:, 3] = np.where(flips, np.pi, QUARTER), QUARTER
    else:
        kinds[flips, 1] = Kind.X
    return _Steps(kinds, angles, present)


def _tilt_class(theta: Array) -> Array:
    """The number of quarter turns in each angle, or −1 where it is not whole."""
    turns = np.rint(theta / QUARTER)
    return np.where(np.abs(theta - turns * QUARTER) <= thresholds.NEGLIGIBLE_TURN, turns, -1)


def _merge_z_rotations(steps: _Steps, axes: _Axes) -> float:
    """Add up, in place, the outer Z angles that no pulse separates. Returns the phase that this leaves over."""
    outer = np.where(steps.present, steps.angles, 0)[:, ::4].ravel()
    signs = np.repeat(np.cumprod(np.where(axes.entering[:, 2] < 0, -1, 1)), 2)
    ends = np.flatnonzero(np.stack([steps.present[:, 1], axes.leaving[:, 2] == 0], axis=1))
    sums = np.add.reduceat(outer * signs, np.append(0, ends[:-1] + 1)) * signs[ends]
    merged = np.zeros_like(outer)
    merged[ends] = wrap_angle(sums)
    steps.angles[:, ::4] = merged.reshape(-1, 2)
    steps.present[:, ::4] = np.abs(steps.angles[:, ::4]) > thresholds.NEGLIGIBLE_TURN
    return phase_of_turns(sums - merged[ends])


def _missing_phase(steps: _Steps, wanted: Array) -> float:
    """The total phase by which the (runs, 2, 2) matrices differ from the products of their steps."""
    made = np.tile(one_qubit.IDENTITY, (len(wanted), 1, 1))
    for kinds, angles, present in zip(steps.kinds.T, steps.angles.T, steps.present.T, strict=True):
        made[present] = multiply(gate_matrices(kinds[present], angles[present, None], 2), made[present])
    return total_phase(np.angle((made.conj() * wanted).sum(axis=(1, 2))))


def _hand_on(skeleton: Skeleton, axes: _Axes, receives: Array, aim: tuple[Array, Array] | None = None) -> None:
    """Move rotations forward through the entanglers, into runs marked by `receives`.

    A run that is nothing but such a rotation is emptied. Any other is turned until the image of the axis `aim[0]` is
    at right angles to `aim[1]`.
    """
    scalar, vector = _quaternions(skeleton.matrices)
    along, alignment = _dot(vector, axes.leaving), _dot(axes.entering, axes.leaving)
    can_leave = axes.leaving.any(axis=1)
    pure = can_leave & (np.abs(vector - along[:, None] * axes.leaving).max(axis=1) <= thresholds.NEGLIGIBLE)
    stops = np.flatnonzero(~pure | (alignment == 0))
    rows = np.flatnonzero(can_leave)
    rows = rows[receives[stops[np.searchsorted(stops, rows, side="right")]]]

    terms = np.zeros((6, len(along))) if aim is None else _image_terms(skeleton.matrices, axes, *aim)
    follows = np.diff(rows, prepend=-2) == 1
    columns = [column[rows].tolist() for column in (pure, 2 * np.arctan2(along, scalar), alignment, *terms)]
    handed, angle = [], 0.0
    # The b and d are the terms along the normal and across it.
    for takes_in, is_pure, own, sign, b0, b1, b2, d0, d1, d2 in zip(follows.tolist(), *columns, strict=True):
        angle = angle if takes_in else 0.0
        if is_pure and (sign or not angle):
            angle = math.remainder(own + sign * angle, math.tau)
        else:
            cos, sin = math.cos(angle), math.sin(angle)
            off, across = b0 + cos * b1 + sin * b2, d0 + cos * d1 + sin * d2
            is_aimed = abs(off) <= thresholds.NEGLIGIBLE_TURN
            angle = 0.0 if is_aimed else math.atan2(-off if across > 0 else off, abs(across))
        handed.append(angle)
    angles = np.array(handed)
    skeleton.matrices[rows] = multiply(_turn(axes.leaving[rows], -angles), skeleton.matrices[rows])
    skeleton.matrices[rows + 1] = multiply(skeleton.matrices[rows + 1], _turn(axes.entering[rows + 1], angles))


def _image_terms(matrices: Array, axes: _Axes, source: Array, normal: Array) -> Array:
    """The image of `source`, along `normal` and across it, as terms in 1, cos and sin of the angle received.

    Returns (6, runs): the three terms along, then the three across.
    """
    fixed = _dot(source, axes.entering)[:, None] * axes.entering
    pieces = fixed, source - fixed, np.cross(axes.entering, source)
    backward = _quaternions(dagger(matrices))
    directions = (_rotated(*backward, direction) for direction in (normal, np.cross(axes.leaving, normal)))
    return np.array([_dot(direction, piece) for direction in directions for piece in pieces])


def _quaternions(matrices: Array) -> tuple[Array, Array]:
    """w of shape (n,) and v of shape (n, 3), such that each of the (n, 2, 2) unitaries is w − i·v·σ, up to a phase."""
    top, bottom = matrices[:, :, 0].T / np.sqrt(one_qubit.determinant(matrices))
    return top.real, np.stack([-bottom.imag, bottom.real, -top.imag], axis=1)


def _rotated(scalar: Array, vector: Array, points: Array) -> Array:
    """Each of the (n, 3) points turned by its own unit quaternion."""
    twice = 2 * np.cross(vector, points)
    return np.asarray(points + scalar[:, None] * twice + np.cross(vector, twice))


def _turn(axes: Array, angles: Array) -> Array:
    """(n, 2, 2): exp(−i·angle·axis·σ/2), for (n, 3) unit axes."""
    half = angles[:, None, None] / 2
    return np.asarray(np.cos(half) * one_qubit.IDENTITY - 1j * np.sin(half) * np.tensordot(axes, _PAULIS, 1))


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", left, right))
