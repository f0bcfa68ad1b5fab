"""Detection of Slater determinants: states of free fermions with a fixed number of particles."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare
from qspc.ir.state import DenseState, SparseState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm
from qspc.passes.base import Candidate, Context, Lowering
from qspc.search.goal import UNLIMITED
from qspc.search.plan import Draft
from qspc.sim.comparison import compare_as_mps, compare_with_state
from qspc.synthesis.circuit_rewrites import with_least_blocks
from qspc.synthesis.states.givens import circuit_by_sectors, givens_circuit, sectors

_PROBED_ROWS = 64


class Slater(Lowering):
    """Build a Slater determinant of m particles in n modes by Givens rotations, in under 2m(n − m) gates."""

    name = "slater"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        for gates in sorted(_circuits(node, budget.left), key=lambda gates: gates.two_qubit_count):
            if (draft := _checked(node, gates, budget.left, UNLIMITED)) is not None:
                budget.left = draft.left
                return draft.tree
        return node

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        for gates in _circuits(node, allowance):
            count = gates.two_qubit_count
            yield Candidate(partial(_checked, node, gates, allowance), allowance, count, count)


def _circuits(node: Prepare, allowance: float) -> Iterator[Gates]:
    """Those for the only determinant that the state could be. On a line, the one that ignores sectors may be better."""
    if (orbitals := _orbitals(node.state.sparse(), allowance)) is None:
        return
    yield with_least_blocks(givens_circuit(orbitals))
    if len(parts := sectors(orbitals, max(allowance, thresholds.RESIDUAL))) > 1:
        yield with_least_blocks(circuit_by_sectors(orbitals, parts))


def _checked(node: Prepare, gates: Gates, allowance: float, below: int) -> Draft | None:
    """The gates with the state's phase, if a simulation finds them within the allowance."""
    layout = tuple(range(len(node.qubits)))
    try:
        # The sparse simulator is slow here: inside a rotation, the number of particles is not fixed.
        if len(layout) <= limits.DENSE_QUBITS:
            found = compare_with_state(gates, layout, DenseState(node.state.dense()))
        else:
            found = compare_as_mps(gates, layout, node.state)
    except BeyondCheckingError:
        return None
    if found.error > allowance:
        return None
    return Draft.of(gates.with_added_phase(found.phase).on(node.qubits), allowance - found.error)


def _orbitals(state: SparseState, allowance: float) -> Array | None:
    """[particle, mode], from the largest amplitude and its single excitations (Thouless's theorem).

    None if other amplitudes contradict them. One particle, or one hole, is left to the methods for bonds of 2.
    """
    anchor = int(np.abs(state.amplitudes).argmax())
    occupied, weights = state.bits[anchor], state.hamming_weights()
    particles = int(weights[anchor])
    if not 1 < particles < state.width - 1 or norm(state.amplitudes[weights != particles]) > allowance:
        return None
    bits, amplitudes = state.bits[weights == particles], state.amplitudes[weights == particles]
    moves = np.count_nonzero(bits & ~occupied, axis=1)
    singles = bits[moves == 1]
    holes, places = np.nonzero(occupied & ~singles)[1], np.nonzero(singles & ~occupied)[1]
    below = np.cumsum(occupied) - occupied
    # A particle takes a sign from each other that it passes.
    passed = below[places] - below[holes] - (places > holes)
    rows = np.eye(state.width, dtype=amplitudes.dtype)[occupied]
    rows[below[holes], places] = (1 - 2 * (passed % 2)) * amplitudes[moves == 1] / state.amplitudes[anchor]
    orbitals = np.linalg.qr(rows.T)[0].T

    probed = np.argsort(-np.abs(amplitudes), kind="stable")[:: 1 + len(amplitudes) // _PROBED_ROWS]
    minors = np.linalg.det(orbitals.T[np.nonzero(bits[probed])[1].reshape(-1, particles)])
    is_close = norm(np.abs(minors) - np.abs(amplitudes[probed])) <= allowance + thresholds.RESIDUAL
    return orbitals if is_close else None
