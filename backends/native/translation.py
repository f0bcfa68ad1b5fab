"""Translation to any basis, with the global phase kept exactly."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from qspc.backends.native.frames import to_phased_pulses
from qspc.backends.native.one_qubit_runs import with_native_runs
from qspc.backends.native.own_entangler import OwnEntangler, own_entangler
from qspc.backends.native.rotations import to_ry_rz_cx
from qspc.backends.native.turned_axis import to_one_axis
from qspc.backends.targets.basis import (
    DEFAULT_BASIS,
    ENTANGLERS,
    GATE_NAMES,
    PARTIAL_ENTANGLERS,
    ROTATIONS,
    TURNED_AXES,
    AngleLimit,
    Basis,
)
from qspc.fit.entangler import Entangler
from qspc.ir.gate_set import FIXED_MATRICES, KINDS, SYNONYMS, Kind
from qspc.ir.gates import Gates, total_phase
from qspc.ir.layers import chunks
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.one_qubit import HADAMARD, PAULI_X, PAULI_Z, PHASE_S
from qspc.synthesis.skeleton import QUARTER, Skeleton, cross_wires, fused_skeleton

Edges = Collection[tuple[int, int]]
_CODE = 1 << 32
"""An edge (a, b) is looked up as the one number a·_CODE + b."""
_ISWAP_COORDINATES = (0.0, QUARTER, QUARTER)
_FROM_Z = {Kind.RXX: HADAMARD, Kind.RYY: one_qubit.rx(-QUARTER)}
"""These take the z axis to that of the gate."""
_NEGATING = {
    Kind.RZZ: (0, PAULI_X),
    Kind.RXX: (0, PAULI_Z),
    Kind.RYY: (0, PAULI_Z),
    Kind.CP: (0, PAULI_X),
    Kind.CRZ: (1, PAULI_X),
}
"""On this operand, before and after the gate, this matrix changes the sign of its angle."""


def to_basis(
    gates: Gates, basis: Basis, from_zero: bool, edges: Edges | None = None, fitted_iswaps: bool = False
) -> Gates:
    """The same operator; with `from_zero`, the same state. The gates must lie on `edges`, in either direction.

    The result has only the basis's gates, each angle within its limit and each two-qubit gate along its edge. The
    phase is kept. Without `edges`, a state's qubits may start on other wires, which halves the `iswap` gates.

    For a discrete basis the result is in `u3` and `cz`, since its words depend on the error that is left for them.
    """
    if basis.is_discrete:
        skeleton = _fused(gates, basis, wires_may_cross=False)
        if edges is not None:
            _orient(skeleton, edges)
        return skeleton.gates()
    own, plain = _own(basis, fitted_iswaps), _plain(basis)
    at_zero = np.full(gates.operands.max(initial=0) + 1, from_zero)
    wires_may_cross = from_zero and edges is None
    pieces = []
    for chunk in chunks(gates):
        skeleton = own.canonical(chunk) if own else _fused(chunk, basis, wires_may_cross)
        if edges is not None:
            _orient(skeleton, edges)
        if own:
            own.make_native(skeleton)
        else:
            _make_native(skeleton, basis)
        if basis == DEFAULT_BASIS or not len(skeleton.runs):
            pieces.append(skeleton.gates())
        else:
            pieces.append(with_native_runs(skeleton, plain, at_zero))
        at_zero[skeleton.runs.qubit] = False
    native = Gates.join(pieces)
    if basis == DEFAULT_BASIS:
        return to_ry_rz_cx(native, from_zero)
    if basis.entangler == "iswap" and own:
        rows = native.kinds == Kind.CAN
        native.kinds[rows], native.angles[rows] = Kind.ISWAP, 0
    elif basis.entangler == "iswap":
        native = cross_wires(native)
        if edges is not None:
            native = replace(native, operands=_directed(native.operands, edges))
    return _finished(native, basis, from_zero)


def retranslated_adjoint(gates: Gates, basis: Basis) -> Gates:
    """The adjoint of what `to_basis` gave, with the same entanglers and new one-qubit gates between them."""
    if own := _own(basis):
        skeleton = own.canonical_inverse(gates)
        _orient(skeleton, set(map(tuple, gates.operands[gates.is_two_qubit].tolist())))
        own.make_native(skeleton)
        skeletons: Iterable[Skeleton] = [skeleton]
    else:
        skeletons = map(Skeleton.of, chunks(gates.inverse()))
    pieces = []
    for skeleton in skeletons:
        for kind in _NEGATING:
            _negate(skeleton, kind)
        runs = skeleton.runs
        # Each run is translated on a wire of its own, so that the two-qubit gates stay as they are.
        singles = to_basis(Gates.from_matrices(np.arange(len(runs)), skeleton.matrices), _plain(basis), False)
        pieces.append(runs.weave(singles.on(runs.qubit), singles.operands[:, 0]))
    return _finished(Gates.join(pieces), basis, from_zero=False)


def entangler_count(gates: Gates, basis: Basis, wires_may_cross: bool) -> int:
    """The two-qubit gates that `to_basis` would leave, before angle limits split any.

    For an entangler that the target defines, it is an estimate.
    """
    own = _own(basis, has_fitted_iswaps(gates))
    return own.count(gates) if own else len(_fused(gates, basis, wires_may_cross).entanglers)


def gates_for_cz(basis: Basis) -> int:
    """The entanglers that one CZ takes, on qubits that must stay where they are."""
    if own := _own(basis):
        return own.gates_for_cz
    return 2 if basis.entangler == "iswap" else 1


def gates_for_inverse(basis: Basis) -> int:
    own = _own(basis)
    return own.gates_for_inverse if own else 1


def fitted_entangler(basis: Basis, wires_may_cross: bool) -> Entangler | None:
    """The gate over which to fit, where that needs fewer than a CZ does."""
    if basis.is_discrete:
        return None
    if name := basis.partial_entangler:
        limit = basis.limit(name)
        reach = min(max(limit.high, -limit.low) / PARTIAL_ENTANGLERS[name], QUARTER)
        pieces = math.ceil(QUARTER / reach - thresholds.NEGLIGIBLE) if basis.entangler == name else 1
        return Entangler((0.0, 0.0, reach), is_free=True, gates_for_cz=pieces)
    if basis.entangler == "iswap" and not wires_may_cross:
        return Entangler(_ISWAP_COORDINATES, gates_for_cz=2)
    own = _own(basis)
    if own is None or own.gates_for_cz == 1:
        return None
    return Entangler(tuple(own.coordinates.tolist()), gates_for_cz=own.gates_for_cz)


def has_fitted_iswaps(gates: Gates) -> bool:
    return bool((gates.angles[gates.kinds == Kind.CAN] == _ISWAP_COORDINATES).all(axis=1).any())


def _own(basis: Basis, fitted_iswaps: bool = False) -> OwnEntangler | None:
    """An `iswap` is treated as a target's own gate only after a fit, which its closed form would not find again."""
    if fitted_iswaps and basis.entangler == "iswap":
        entries = tuple(FIXED_MATRICES[Kind.ISWAP].ravel().tolist())
    elif basis.own_entangler is not None:
        entries = basis.own_entangler.matrix
    else:
        return None
    return own_entangler(entries)


def _fused(gates: Gates, basis: Basis, wires_may_cross: bool) -> Skeleton:
    if basis.is_discrete:
        return fused_skeleton(gates, partial=False, shortens_blocks=False)
    skeleton = fused_skeleton(gates, partial=basis.partial_entangler is not None)
    return _in_pairs(skeleton) if basis.entangler == "iswap" and not wires_may_cross else skeleton


def _plain(basis: Basis) -> Basis:
    """A basis without limits, whose one-qubit gates `_finished` turns into those of this one."""
    if basis.phased:
        return Basis(("rz", "rx90" if basis.phased == "gpi2" else "rx", "cz"))
    if pair := basis.turned_axis:
        return Basis((pair[0], TURNED_AXES[pair][0], "cz"))
    names = {basis.standard_name(name) for name in basis.gates} | {"rz" if basis.z_rotation else None}
    return Basis((*(name for name in GATE_NAMES if name in names and name not in ENTANGLERS), "cz"))


def _finished(gates: Gates, basis: Basis, from_zero: bool) -> Gates:
    """From the gates of the plain basis, with `rxx` for `ms`, to the basis's own within their limits."""
    if basis.partial_entangler == "ms":
        rows, kinds, angles = gates.kinds == Kind.RXX, gates.kinds.copy(), gates.angles.copy()
        kinds[rows], angles[rows] = Kind.MS, angles[rows, ::-1]
        gates = replace(gates, kinds=kinds, angles=angles)
    if basis.phased:
        gates = to_phased_pulses(gates, basis, from_zero)
    if basis.turned_axis:
        gates = to_one_axis(gates, *basis.turned_axis)
    if basis.z_rotation == "p":
        rows = gates.kinds == Kind.RZ
        gates = replace(gates, kinds=np.where(rows, Kind.P.value, gates.kinds).astype(np.uint8))
        gates = gates.with_added_phase(total_phase(-gates.angles[rows, 0] / 2))
    for limit in basis.limits:
        if (name := basis.standard_name(limit.gate)) in ROTATIONS:
            gates = _within(gates, (KINDS | SYNONYMS)[name], limit)
    own = _own(basis)
    return own.spelled_out(gates) if own else gates


def _orient(skeleton: Skeleton, edges: Edges) -> None:
    """Turn the entanglers, which are still symmetric, to the direction of their edges."""
    operands, before = skeleton.entanglers.operands, skeleton.runs.before
    wrong = _directed(operands, edges)[:, 0] != operands[:, 0]
    operands[wrong], before[wrong] = operands[wrong, ::-1], before[wrong, ::-1]


def _directed(operands: Array, edges: Edges) -> Array:
    """The (gates, 2) operands, with each pair that is not an edge reversed."""
    listed = np.isin(operands.astype(np.int64) @ [_CODE, 1], [a * _CODE + b for a, b in edges])
    return np.where((listed | (operands[:, 1] < 0))[:, None], operands, operands[:, ::-1])


def _make_native(skeleton: Skeleton, basis: Basis) -> None:
    """Turn each CZ and `rzz`, in place, into one gate of the basis. The one-qubit runs take up the rest."""
    rows, kind = skeleton.rows(Kind.CZ), KINDS[basis.entangler]
    if kind is Kind.CX:
        skeleton.surround(rows, 1, HADAMARD, HADAMARD)
        skeleton.become(rows, kind)
    elif kind is Kind.ECR:
        skeleton.surround(rows, 0, one_qubit.rz(-QUARTER), PAULI_X)
        skeleton.surround(rows, 1, HADAMARD @ dagger(PHASE_S), HADAMARD)
        skeleton.become(rows, kind)
    elif kind is Kind.ISWAP:
        # Until `cross_wires`, an iswap stands for its diagonal part, (S⊗S)·CZ.
        for operand in (0, 1):
            skeleton.surround(rows, operand, after=dagger(PHASE_S))
        skeleton.become(rows, kind)
    elif kind is not Kind.CZ:
        _cz_to_rzz(skeleton, rows)
    if name := basis.partial_entangler:
        kind, limit = Kind.RXX if name == "ms" else KINDS[name], basis.limit(name)
        _rzz_to(skeleton, kind)
        # Angles are positive, unless the range reaches further on the other side.
        is_positive = limit.high >= min(-limit.low, QUARTER * PARTIAL_ENTANGLERS[name])
        if is_positive == (kind in (Kind.CP, Kind.CRZ)):
            _negate(skeleton, kind)


def _rzz_to(skeleton: Skeleton, kind: Kind) -> None:
    """RZZ(θ) is CRZ(−2θ) after an RZ(θ) on the target, and CRZ(λ) is CP(λ) after a P(−λ/2) on the control."""
    rows = skeleton.rows(Kind.RZZ)
    angles = skeleton.entanglers.angles[rows, 0]
    if kind in _FROM_Z:
        for operand in (0, 1):
            skeleton.surround(rows, operand, _FROM_Z[kind], dagger(_FROM_Z[kind]))
    if kind in (Kind.CP, Kind.CRZ):
        skeleton.surround(rows, 1, one_qubit.rz(angles))
        if kind is Kind.CP:
            skeleton.surround(rows, 0, _phase_gates(angles))
        angles = -2 * angles
    skeleton.become(rows, kind, angles)


def _negate(skeleton: Skeleton, kind: Kind) -> None:
    """Change the sign of the angle of these gates, in place. The one-qubit runs take up the rest."""
    rows, (operand, pauli) = skeleton.rows(kind), _NEGATING[kind]
    skeleton.surround(rows, operand, pauli, pauli)
    if kind is Kind.CP:
        skeleton.surround(rows, 1, _phase_gates(skeleton.entanglers.angles[rows, 0]))
    skeleton.entanglers.angles[rows, 0] *= -1


def _phase_gates(angles: Array) -> Array:
    return one_qubit.from_entries(1, 0, 0, np.exp(1j * angles))


def _cz_to_rzz(skeleton: Skeleton, rows: Array) -> None:
    """CZ = exp(−iπ/4)·(RZ(−π/2)⊗RZ(−π/2))·RZZ(π/2)."""
    for operand in (0, 1):
        skeleton.surround(rows, operand, after=one_qubit.rz(-QUARTER))
    skeleton.become(rows, Kind.RZZ, QUARTER, -QUARTER / 2)


def _in_pairs(skeleton: Skeleton) -> Skeleton:
    """Write each lone CZ as two, so that the swaps within two iswaps undo each other."""
    first, second = skeleton.repeats()
    paired = skeleton.disjoint(first)
    lone = np.setdiff1d(skeleton.rows(Kind.CZ), np.append(first[paired], second[paired]))
    _cz_to_rzz(skeleton, lone)
    return Skeleton.in_czs(skeleton.gates())


def _within(gates: Gates, kind: Kind, limit: AngleLimit) -> Gates:
    """Bring one gate's angles into range, by a full turn or by splitting the gate, whichever leaves fewer."""
    column = 2 if kind is Kind.MS else 0
    given = gates.angles[:, column]
    rows = np.flatnonzero((gates.kinds == kind) & ((given < limit.low) | (given > limit.high)))
    full_turn = 4 * np.pi if kind is Kind.CRZ else 2 * np.pi
    choices = np.stack([given[rows], given[rows] - np.copysign(full_turn, given[rows])])
    reach = np.where(choices > 0, limit.high, -limit.low)
    needed = np.abs(choices) - thresholds.NEGLIGIBLE
    pieces = np.maximum(1, np.ceil(np.divide(needed, reach, out=np.full_like(needed, np.inf), where=reach > 0)))
    turned, every = pieces.argmin(axis=0), np.arange(len(rows))
    angles, copies = gates.angles.copy(), np.ones(len(gates), int)
    copies[rows] = pieces[turned, every]
    angles[rows, column] = np.clip(choices[turned, every] / copies[rows], limit.low, limit.high)
    fitted = replace(gates, angles=angles).take(np.repeat(np.arange(len(gates)), copies))
    return fitted if kind in (Kind.P, Kind.CP, Kind.CRZ) else fitted.with_added_phase(np.pi * (turned.sum() % 2))
