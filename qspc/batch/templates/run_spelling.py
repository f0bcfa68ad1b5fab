"""One-qubit runs in a basis, by patterns that do not depend on their values.

A compile drops and merges gates wherever the angles allow, which a template cannot. Here every angle is a sum of Euler
angles and a constant, and it is a parameter of the template if any of those Euler angles depends on the row.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import pi

from qspc.backends.targets.basis import ROTATIONS, Basis
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import PAULI_X, multiply, ry, u3_angles

_PULSES = {"sx": Kind.SX, "rx90": Kind.RX, "h": Kind.H}


class Spelled(NamedTuple):
    gates: Gates
    runs: Array
    """[gate]: the one-qubit run that each belongs to."""
    is_parameter: Array
    """[gate, 3]: marks the angles that depend on the row."""


@dataclass(frozen=True, eq=False)
class _Angle:
    """An angle for each run, and whether it depends on the row there."""

    values: Array
    varies: Array

    def __add__(self, other: "_Angle | float") -> "_Angle":
        if isinstance(other, _Angle):
            return _Angle(self.values + other.values, self.varies | other.varies)
        return _Angle(self.values + other, self.varies)

    def __getitem__(self, run: int) -> "_Angle":
        return _Angle(self.values[run], self.varies[run])

    def __truediv__(self, divisor: float) -> "_Angle":
        return _Angle(self.values / divisor, self.varies)

    def only(self, where: Array) -> "_Angle":
        """A fixed zero elsewhere."""
        return _Angle(np.where(where, self.values, 0), self.varies & where)


class _Euler(NamedTuple):
    """RZ(last)·RY(tilt)·RZ(first) for each run, up to a phase."""

    tilt: _Angle
    last: _Angle
    first: _Angle


class _Step(NamedTuple):
    """A gate in each run that `where` selects, with up to three angles."""

    kind: Kind
    angles: tuple[_Angle | float, ...] = ()
    where: Array | bool = True


def spell_runs(matrices: Array, wires: Array, starts_wire: Array, passes_z: Array, basis: Basis, real: bool) -> Spelled:
    """Gates for the unitaries [run, 2, 2], which go by wire and then by time. Only their angles depend on the matrices.

    A Z rotation that opens a run moves into the run before if `passes_z`, and is dropped if the run `starts_wire`.
    With `real`, the matrices are Y rotations. The global phase is arbitrary.
    """
    # Without a Z rotation in the basis, nothing is gained by moving one.
    has_z = bool(basis.general or basis.phased or basis.z_rotation)
    keeps_z = ~(starts_wire | passes_z) if has_z else np.ones(len(wires), bool)
    if basis.phased:
        # RZ(2φ)·X is a half turn about an axis of the equator, which these pulses can make.
        matrices = np.where(keeps_z[:, None, None], multiply(matrices, PAULI_X), matrices)
    elif not has_z and not real:
        matrices = multiply(multiply(ry(-pi / 2), matrices), ry(pi / 2))
    euler = _euler(matrices, real and not (basis.phased and keeps_z.any()))
    _move_z_back(euler, np.flatnonzero(~keeps_z & ~starts_wire), basis)
    parts: list[Spelled] = []
    for step in _pattern(euler, keeps_z, basis):
        chosen = np.flatnonzero(np.broadcast_to(step.where, len(wires)))
        gates, is_parameter = Gates.of_kind(step.kind, wires[chosen]), np.zeros((len(chosen), 3), bool)
        for column, angle in enumerate(step.angles):
            if isinstance(angle, _Angle):
                gates.angles[:, column] = _wrapped(angle.values[chosen], -pi)
                is_parameter[:, column] = angle.varies[chosen]
            else:
                gates.angles[:, column] = angle
        parts += [Spelled(gates, chosen, is_parameter)] * _fit_to_range(gates, step.kind, basis)
    every_gates, runs, marks = zip(*parts, strict=True)
    return Spelled(Gates.join(every_gates), np.concatenate(runs), np.concatenate(marks))


def _euler(matrices: Array, real: bool) -> _Euler:
    angles, varies = np.zeros((3, len(matrices))), np.ones((3, len(matrices)), bool)
    if real:
        angles[0], varies[1:] = 2 * np.arctan2(matrices[:, 1, 0].real, matrices[:, 0, 0].real), False
    else:
        angles[:] = u3_angles(matrices)[0].T
    return _Euler(*map(_Angle, angles, varies))


def _opening_z(euler: _Euler, basis: Basis) -> _Angle:
    """The Z rotation that must come before the other gates of the pattern."""
    if basis.phased == "gpi2":
        return euler.first + euler.last + euler.tilt
    if basis.phased:
        return euler.first + euler.last
    return euler.first + -pi / 2 if _tilts_about_x(basis) else euler.first


def _tilts_about_x(basis: Basis) -> bool:
    if basis.general or basis.phased:
        return False
    return basis.axes == ("rz", "rx") if basis.axes else basis.pulse == "h"


def _move_z_back(euler: _Euler, runs: Array, basis: Basis) -> None:
    """Add the opening Z rotation of these runs to the runs before them, in place."""
    last, opening = euler.last, _opening_z(euler, basis)
    if not basis.phased:
        last.values[runs - 1] += opening.values[runs]
        last.varies[runs - 1] |= opening.varies[runs]
        return
    # Pulses hand on all that they are given.
    for run in runs[::-1].tolist():
        opening = _opening_z(_Euler(*(angle[run] for angle in euler)), basis)
        last.values[run - 1] = _wrapped(last.values[run - 1] + opening.values, -pi)
        last.varies[run - 1] |= opening.varies


def _pattern(euler: _Euler, keeps_z: Array, basis: Basis) -> list[_Step]:
    """The gates of a run in time order."""
    tilt, last, opening = euler.tilt, euler.last, _opening_z(euler, basis)
    if basis.general:
        return [_Step(Kind.U3, (tilt, last, opening.only(keeps_z)))]
    if basis.phased == "gpi2":
        half_turn = [Kind.GPI] if basis.has("gpi") else [Kind.GPI2, Kind.GPI2]
        quarter_turns = [_Step(Kind.GPI2, (last + tilt,)), _Step(Kind.GPI2, (last + pi,))]
        return [*(_Step(kind, (opening / 2,), keeps_z) for kind in half_turn), *quarter_turns]
    if basis.phased:
        return [_Step(Kind.R, (pi, opening / 2), keeps_z), _Step(Kind.R, (tilt, last + pi / 2))]
    if not basis.z_rotation:
        return [_Step(Kind.RX, (opening,)), _Step(Kind.RY, (tilt,)), _Step(Kind.RX, (last,))]
    z = Kind.RZ if basis.z_rotation == "rz" else Kind.P
    if basis.axes == ("rz", "ry"):
        middle, closing = [_Step(Kind.RY, (tilt,))], last
    elif basis.axes:
        middle, closing = [_Step(Kind.RX, (tilt,))], last + pi / 2
    elif basis.pulse == "h":
        middle, closing = [_Step(Kind.H), _Step(z, (tilt,)), _Step(Kind.H)], last + pi / 2
    else:
        pulse = _Step(_PULSES[str(basis.pulse)], (pi / 2,) if basis.pulse == "rx90" else ())
        middle, closing = [pulse, _Step(z, (tilt + pi,)), pulse], last + pi
    return [_Step(z, (opening,), keeps_z), *middle, _Step(z, (closing,))]


def _wrapped(angles: Array, low: float) -> Array:
    """The same rotations up to a sign, within a full turn above `low`. Angles that are there already do not change."""
    is_inside = (angles >= low) & (angles <= low + 2 * pi)
    return np.where(is_inside, angles, low + (angles - low) % (2 * pi))


def _fit_to_range(gates: Gates, kind: Kind, basis: Basis) -> int:
    """Divide the angles, in place, among as many copies as it takes to reach any angle. Returns that number."""
    name = basis.phased if kind is Kind.R else kind.label
    if name not in ROTATIONS or not basis.has(name):
        return 1
    _, low, high = basis.limit(name)
    pieces = max(1, math.ceil(2 * pi / (high - low) - thresholds.NEGLIGIBLE))
    start = max(pieces * low, min(-pi, pieces * high - 2 * pi))
    gates.angles[:, 0] = np.clip(_wrapped(gates.angles[:, 0], start) / pieces, low, high)
    return pieces
