"""Unitaries and half-width isometries, up to a diagonal on the input side, by the block-ZXZ recursion."""

from collections.abc import Callable

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.decompositions import two_qubit
from qspc.linalg.decompositions.block_zxz import split_unitaries
from qspc.progress import current_progress
from qspc.synthesis.matrices.rz_walks import GRAY_WALKS, Walks
from qspc.synthesis.stacks import GateStack, Placed, in_slot_order, mirrored

LeafSynthesis = Callable[[Array], tuple[Placed, Array]]
"""Turns a chain of unitaries into gates, with leaf i in slot i, and the diagonal that comes before the first."""


def unitary_cost(
    qubits: int, top_is_zero: bool = False, walks: Walks = GRAY_WALKS, leaf_qubits: int = 2, leaf_cost: int = 2
) -> int:
    """The CNOT count of `synthesize_unitary`: 2, 18, 94, 422, … and, with the top qubit at zero, 12, 68, 312, …

    With the Gray code, c(n) = 4·c(n − 1) + 3·2^(n − 1) − 2, which is (22/48)·4^n − (3/2)·2^n + 2/3. With the top
    qubit at zero it is 3·c(n − 1) + 2^n − 2. The recursion ends at blocks of `leaf_qubits` qubits and `leaf_cost`
    CNOTs.
    """
    if qubits <= leaf_qubits:
        return leaf_cost if qubits > 1 else 0
    child, outer = unitary_cost(qubits - 1, False, walks, leaf_qubits, leaf_cost), 2 * walks.cost(qubits - 1)
    return 3 * child + outer if top_is_zero else 4 * child + outer + walks.cost(qubits - 1, closed=True)


def synthesize_two_qubit_chain(leaves: Array) -> tuple[Placed, Array]:
    """Two CNOTs a leaf. What a leaf cannot do is a ZZ rotation, which commutes back into the leaf before.

        qubit 0  ──U──●──RX──●──U──
        qubit 1  ──U──X──RZ──X──U──

    The leaves are unitaries [count, 4, 4] in time order, and leaf i goes to slot i. Their product equals all the
    gates after the diagonal [4] that is returned (Shende, Bullock and Markov, quant-ph/0308045).
    """
    magic, phases = two_qubit.to_magic(leaves)
    magic, twist = two_qubit.chain_twists(magic)
    after, before, xx, zz = two_qubit.two_cnot_form(magic)
    cx = Gates.of_kind(Kind.CX, 0, 1)
    core = (one_qubit.rx(-2 * xx), one_qubit.rz(-2 * zz))
    first, middle, last = (
        [GateStack.from_matrices(qubit, matrices) for qubit, matrices in enumerate(layer)]
        for layer in (two_qubit.local_factors(before), core, two_qubit.local_factors(after))
    )
    placed = GateStack.join([*first, cx, *middle, cx, *last]).placed(np.arange(len(leaves)))
    return placed, np.exp(1j * (total_phase(phases) - twist * two_qubit.ZZ))


def synthesize_unitary(
    matrix: Array,
    top_is_zero: bool = False,
    walks: Walks = GRAY_WALKS,
    leaf_qubits: int = 2,
    synthesize_leaves: LeafSynthesis = synthesize_two_qubit_chain,
) -> tuple[Gates, Array]:
    """Gates G and a diagonal d on the lowest `leaf_qubits` qubits with matrix = G·d.

        top   ────────RZ───H────────RZ───────────H──RZ─────────
                       │             │               │
        rest  ──[U]────□──────[U]────□────[U]────────□────[U]──

    The matrix is a unitary [2^n, 2^n] with n ≥ `leaf_qubits`. Each U is split in the same way, a whole level at
    once, down to a chain of leaves on the lowest qubits. Those are only controls in between, so each leaf can hand a
    diagonal to the one before. `unitary_cost` gives the count.

    With `top_is_zero`, the first U and RZ are left out, and the equation holds for the first half of the columns.
    Source: Krol and Al-Ars, arXiv:2403.13692.
    """
    stack, parts, width = matrix[None].astype(complex), [], qubit_count(len(matrix))
    with current_progress().task(f"synthesising a {width}-qubit block", width - leaf_qubits + 1) as advance:
        for top in reversed(range(leaf_qubits, width)):
            nodes = np.arange(len(stack))
            stack, angles = split_unitaries(stack, walks.closing(top), top_is_zero)
            leaves_per_child = 4 ** (top - leaf_qubits)
            for i, joint in enumerate(_joints(top, angles, walks), start=1):
                # Leaf j is in slot 2j, so a joint takes the odd slot before the first leaf of the next child.
                next_child = nodes * (len(angles) + 1) + i
                parts.append(joint.placed(2 * leaves_per_child * next_child - 1))
            top_is_zero = False
            advance(1)
        leaves, diagonal = synthesize_leaves(stack)
    return in_slot_order([*parts, Placed(leaves.gates, 2 * leaves.slots)]), diagonal


def _joints(top: int, angles: list[Array], walks: Walks) -> list[GateStack]:
    """The gates between a node's children."""
    *first, middle, last = angles
    hadamard = Gates.of_kind(Kind.H, top)
    closing = GateStack.join([hadamard, mirrored(walks.gates(last))])
    if not first:
        # The walk's opening CNOT would act on |+⟩, which it leaves alone.
        return [GateStack.join([hadamard, mirrored(walks.gates(middle))]), closing]
    return [GateStack.join([walks.gates(first[0]), hadamard]), walks.gates(middle, closed=True), closing]
