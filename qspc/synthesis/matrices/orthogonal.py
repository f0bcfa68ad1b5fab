"""Real rotations by the cosine-sine recursion, which needs a fifth fewer CNOTs than the complex one."""

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, dagger, qubit_count
from qspc.linalg.decompositions.factorizations import demultiplex
from qspc.linalg.decompositions.real_rotations import demultiplex_rotations, split_rotations
from qspc.linalg.decompositions.two_qubit import local_factors
from qspc.synthesis.stacks import GateStack, gray_walk


def orthogonal_cost(qubits: int, top_is_zero: bool = False) -> int:
    """The CNOT count of `synthesize_rotation`: 2, 15, 77, 341, … and, with the top qubit at zero, 11, 57, 255, …

    r(n) = 2·p(n) + 2^(n − 1) − 1, where a pair of rotations selected by the top qubit takes p(3) = 6 and p(n) =
    2·r(n − 1) + 2^(n − 2) + 1. With the top qubit at zero, the first pair is one rotation, r(n − 1).
    """
    if qubits <= 2:
        return 2 * (qubits - 1)
    child = orthogonal_cost(qubits - 1)
    pair = 6 if qubits == 3 else 2 * child + (1 << (qubits - 2)) + 1
    return (child if top_is_zero else pair) + (1 << (qubits - 1)) - 1 + pair


def synthesize_rotation(matrix: Array, top_is_zero: bool = False) -> Gates:
    """Gates equal to a real matrix of determinant 1; with `top_is_zero`, on the first half of its columns.

        top   ───□────RY────□───
        rest  ──[R]───□────[L]──

    The matrix is [2^n, 2^n] with n ≥ 2, and the phase is included. This is the cosine-sine decomposition, with R and
    L pairs of smaller rotations. On two qubits, a rotation is two one-qubit gates in the magic basis (Vatan and
    Williams, quant-ph/0308006). `orthogonal_cost` gives the count.
    """
    return _rotations(matrix[None], top_is_zero).flat()


def _rotations(stack: Array, top_is_zero: bool = False) -> GateStack:
    """A circuit for each rotation of a stack."""
    top = qubit_count(stack.shape[-1]) - 1
    if top == 1:
        return _in_magic_basis([GateStack.from_matrices(*factor) for factor in enumerate(local_factors(stack))])
    l1, l2, angles, r1, r2 = split_rotations(stack)
    middle = gray_walk(Kind.RY, Kind.CZ, top, range(top), 2 * angles)
    # The walk's closing CZ joins the factor after it.
    l2[:, :, l2.shape[-1] // 2 :] *= -1
    if top_is_zero:
        return GateStack.join([_rotations(r1), middle, _pairs(l1, l2)])
    before, after = _halves(_pairs(np.concatenate([r1, l1]), np.concatenate([r2, l2])))
    return GateStack.join([before, middle, after])


def _halves(stack: GateStack) -> tuple[GateStack, GateStack]:
    """The first and second half of the circuits; the first keeps the phase."""
    count, shape = len(stack.angles) // 2, stack.shape
    return GateStack(shape, stack.angles[:count]), GateStack(shape.with_added_phase(-shape.phase), stack.angles[count:])


def _pairs(first: Array, second: Array) -> GateStack:
    """first ⊕ second, selected by the qubit above them.

        top      ─────────●──────●─────────
        others   ──┤   ├──│──□───│──┤   ├──
        qubit 0  ──┤ W ├──●──RY──●──┤ V ├──

    The two CZs reverse the RY where the top qubit is 1.
    """
    top = qubit_count(first.shape[-1])
    if top == 2:
        factors = zip(local_factors(first), local_factors(second), strict=True)
        return _in_magic_basis([_selected_gate(top, qubit, *pair) for qubit, pair in enumerate(factors)])
    after, angles, before = demultiplex_rotations(first, second)
    middle = gray_walk(Kind.RY, Kind.CZ, 0, range(1, top), angles)
    # The walk's closing CZ, between qubit 0 and the highest of the others, joins the factor after it.
    after[:, :, after.shape[-1] // 2 + 1 :: 2] *= -1
    earlier, later = _halves(_rotations(np.concatenate([before, after])))
    reverse = Gates.of_kind(Kind.CZ, top, 0)
    return GateStack.join([earlier, reverse, middle, reverse, later])


def _in_magic_basis(parts: list[GateStack]) -> GateStack:
    """The parts between a change to the magic basis and its inverse, at one CNOT each."""
    builder = GateBuilder()
    builder.unitary(1, one_qubit.PHASE_S)
    builder.unitary(0, one_qubit.HADAMARD @ one_qubit.PHASE_S)
    builder.cx(0, 1)
    change = builder.build()
    return GateStack.join([change, *parts, change.inverse()])


def _selected_gate(control: int, target: int, first: Array, second: Array) -> GateStack:
    """One of two special unitaries on the target, in two CNOTs."""
    after, angles, _ = demultiplex(first, second)
    turn = one_qubit.rz(angles[:, 0])
    before = dagger(after @ turn) @ first
    cx = Gates.of_kind(Kind.CX, control, target)
    opening, middle, closing = (GateStack.from_matrices(target, matrices) for matrices in (before, turn, after))
    return GateStack.join([opening, cx, middle, cx, closing])
