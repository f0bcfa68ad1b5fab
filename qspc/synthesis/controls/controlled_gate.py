"""A one-qubit gate under one or many controls, exactly and without ancillas."""

from functools import cache

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger, norm
from qspc.synthesis.stacks import gray_walk

_GRAY_CONTROLS = 4
"""Beyond this many controls, halving them takes fewer CNOTs than the Gray code."""


def singly_controlled(matrix: Array, control: int, target: int) -> Gates:
    """Any 2×2 unitary where the control is 1, phase included: no CNOT for a phase, one for a half turn, else two.

        control  ───────────────●──────────────●──────P(φ)──
        target   ──V†──RZ(α/2)──X──RZ(−α/2)────X──V─────────

    The unitary is exp(iφ)·V·RZ(α)·V† (after Barenco et al., quant-ph/9503016).
    """
    phase = float(np.angle(one_qubit.determinant(matrix))) / 2
    if np.trace(matrix * np.exp(-1j * phase)).real < 0:
        phase += np.pi
    basis, angle = _axis_and_angle(matrix * np.exp(-1j * phase))
    if angle <= thresholds.NEGLIGIBLE:
        return phase_gate(control, phase)
    if abs(angle - np.pi) <= thresholds.NEGLIGIBLE:
        core, phase = Gates.of_kind(Kind.CZ, control, target), phase - np.pi / 2
    else:
        core = controlled_rz(1, angle).on((target, control))
    return Gates.join([in_basis(core, basis, target), phase_gate(control, phase)])


def multiply_controlled(matrix: Array, controls: Qubits, values: Qubits, target: int) -> Gates:
    """A special unitary where the controls have the values, in 2^c CNOTs up to four controls and O(c²) beyond.

    The matrix is 2×2 with determinant 1, and `values` has a 0 or 1 for each of the c ≥ 1 controls. Elsewhere the
    gates are the identity, phase included. It is `controlled_rz` in the matrix's eigenbasis.
    """
    flips = Gates.of_kind(Kind.X, [control for control, value in zip(controls, values, strict=True) if not value])
    if len(controls) == 1:
        return Gates.join([flips, singly_controlled(matrix, controls[0], target), flips])
    basis, angle = _axis_and_angle(matrix)
    core = controlled_rz(len(controls), angle).on((target, *controls))
    return Gates.join([flips, in_basis(core, basis, target), flips])


def _axis_and_angle(matrix: Array) -> tuple[Array, float]:
    """V and α in [0, 2π] such that the special unitary is V·RZ(α)·V†."""
    generator = 0.5j * (matrix - dagger(matrix))
    basis = np.linalg.eigh(generator).eigenvectors[:, ::-1]
    return basis, 2 * float(np.arctan2(norm(generator[0]), np.trace(matrix).real / 2))


def in_basis(core: Gates, basis: Array, target: int) -> Gates:
    """basis·core·basis†, with the basis on the target."""
    return Gates.join([Gates.from_matrices(target, dagger(basis)), core, Gates.from_matrices(target, basis)])


def phase_gate(qubit: int, angle: float) -> Gates:
    """diag(1, exp(i·angle))."""
    return Gates.of_kind(Kind.RZ, qubit, angles=angle).with_added_phase(angle / 2)


def controlled_rz(count: int, angle: float) -> Gates:
    """RZ on qubit 0 where qubits 1 to `count` are all one, and the identity elsewhere.

    Up to four controls this is a Gray walk of C(c) = 2^c CNOTs. More are halved, so C(c) = 2·C(⌊c/2⌋) + 2·C(⌈c/2⌉):

        first half   ───────────●───────────────────────●────────────────
        second half  ───────────│───────────●───────────│────────────●───
        qubit 0      ──RZ(α/4)──F──RZ(−α/4)─F──RZ(α/4)──F†──RZ(−α/4)─F†──     F = −iX
    """
    if count <= _GRAY_CONTROLS:
        angles = np.zeros((1, 1 << count))
        angles[0, -1] = angle
        return gray_walk(Kind.RZ, Kind.CX, 0, range(1, count + 1), angles, closed=True).flat()
    # The four quarter turns add up only if both halves of the controls flip the target between them.
    runs = []
    for step, flip in enumerate(_half_flips(count)):
        runs += [Gates.of_kind(Kind.RZ, 0, angles=(-1) ** step * angle / 4), flip]
    return Gates.join(runs)


@cache
def _half_flips(count: int) -> tuple[Gates, ...]:
    """−iX under each half of the controls, then their inverses, which undo the factors of i."""
    hadamard, flips = Gates.of_kind(Kind.H, 0), []
    for half in (range(1, count // 2 + 1), range(count // 2 + 1, count + 1)):
        flips.append(Gates.join([hadamard, controlled_rz(len(half), np.pi).on((0, *half)), hadamard]))
    return (*flips, *(flip.inverse() for flip in flips))
