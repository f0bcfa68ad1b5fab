"""Rewrites that shorten any circuit which starts from zero. Each keeps its state, phase included, and gives CZs."""

import numpy as np

from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.kak import kak_coordinates, single_gate_circuits
from qspc.linalg.decompositions.two_qubit import ZZ, chain_twists, on_pair, to_magic
from qspc.synthesis.pair_blocks import (
    CanonicalCircuit,
    PairBlocks,
    Replacement,
    circuit_gates,
    pair_blocks,
    with_replacements,
)
from qspc.synthesis.skeleton import QUARTER, REMOVED, Skeleton, fused_skeleton

_ROUNDS = 64
"""Each rewrite can open the way for another, as where a circuit undoes a part of itself from the inside out."""


def cancelled(gates: Gates) -> Gates:
    """Without the CZs that cancel or do nothing. Clifford and T gates stay so, and no new pair of qubits is joined."""
    for _ in range(_ROUNDS):
        skeleton = fused_skeleton(gates, partial=False, shortens_blocks=False)
        has_changed = _drop_classical(skeleton) or _cancel_commuting(skeleton)
        gates = skeleton.gates()
        if not has_changed:
            break
    return gates


def with_least_blocks(gates: Gates) -> Gates:
    """With the fewest CZs in each two-qubit block: three at most, two if one qubit is still at zero, one if both are.

    The counts follow from the KAK coordinates (Shende, Bullock and Markov, quant-ph/0308045).
    """
    gates = cancelled(gates)
    for _ in range(_ROUNDS):
        skeleton = Skeleton.of(gates)
        blocks = pair_blocks(skeleton.runs, skeleton.matrices)
        long = np.flatnonzero(blocks.lengths > 1)
        if not len(long):
            break
        unitaries = _simplest_unitaries(blocks, long)
        coordinates = _snapped_coordinates(unitaries)
        layers, found = single_gate_circuits(unitaries, coordinates)
        found &= _cz_counts(coordinates) < blocks.lengths[long]
        if not found.any():
            break
        replacement = Replacement(long[found], CanonicalCircuit(layers[found], coordinates[found]))
        shorter = cancelled(with_replacements(blocks, [replacement]))
        if shorter.two_qubit_count >= gates.two_qubit_count:
            break
        gates = shorter
    return gates


def _drop_classical(skeleton: Skeleton) -> bool:
    """A CZ with a qubit in a basis state is nothing, or a Z on the other. Works in place, and tells if it found any."""
    runs, matrices = skeleton.runs, skeleton.matrices
    # The state at the end of each run that no CZ has yet entangled.
    lone = {run: matrices[run, :, 0] for run in np.flatnonzero(runs.opens_wire).tolist()}
    dropped = []
    for row, ends in enumerate(runs.before.tolist()):
        settled = [run for run in ends if run in lone and np.abs(lone[run]).min() <= thresholds.NEGLIGIBLE]
        if not settled:
            continue
        dropped.append(row)
        if abs(lone[settled[0]][1]) > 0.5:
            other = sum(ends) - settled[0]
            matrices[other + 1] = matrices[other + 1] @ one_qubit.PAULI_Z
        lone |= {run + 1: matrices[run + 1] @ lone[run] for run in ends if run in lone}
    skeleton.become(np.array(dropped, int), REMOVED)
    return bool(dropped)


def _cancel_commuting(skeleton: Skeleton) -> bool:
    """Two CZs on one pair cancel if all between them on both wires is diagonal. Works as `_drop_classical` does."""
    stretch_of_run = np.cumsum(skeleton.tilts | skeleton.runs.opens_wire)
    low, high = np.sort(stretch_of_run[skeleton.runs.before], axis=1).T
    _, labels, counts = np.unique(low * (len(stretch_of_run) + 1) + high, return_inverse=True, return_counts=True)
    is_removed = np.ones(len(labels), bool)
    survivors = np.unique(labels, return_index=True)[1]
    is_removed[survivors[counts % 2 == 1]] = False
    skeleton.become(np.flatnonzero(is_removed), REMOVED)
    return bool(is_removed.any())


def _simplest_unitaries(blocks: PairBlocks, chosen: Array) -> Array:
    """[block, 4, 4]: for each block, the unitary of fewest CZs that does the same to the states which can reach it."""
    unitaries = blocks.matrices(chosen)
    runs = blocks.runs_before(blocks.rows[blocks.starts[chosen]])
    is_fresh = blocks.runs.opens_wire[runs]
    for index in np.flatnonzero(is_fresh.any(axis=1)).tolist():
        frames = np.where(is_fresh[index, :, None, None], blocks.run_matrices[runs[index]], one_qubit.IDENTITY)
        frame = on_pair(*frames)
        whole = unitaries[index] @ frame
        if is_fresh[index].all():
            unitaries[index] = _by_one_cx(whole[:, 0]) @ dagger(frame)
        elif blocks.lengths[chosen[index]] > 2:
            unitaries[index] = _by_two_cxs(whole, fresh=int(is_fresh[index].argmax())) @ dagger(frame)
    return unitaries


def _by_one_cx(state: Array) -> Array:
    """A unitary with this first column, from its Schmidt form."""
    high, values, low = np.linalg.svd(state.reshape(2, 2))
    if values[1] <= thresholds.NEGLIGIBLE:
        return on_pair(low.T, high)
    weights = np.array([[values[0], -values[1]], [values[1], values[0]]])
    return np.asarray(on_pair(low.T, high) @ FIXED_MATRICES[Kind.CX] @ on_pair(weights, one_qubit.IDENTITY))


def _by_two_cxs(unitary: Array, fresh: int) -> Array:
    """Two CNOTs suffice after a ZZ rotation, and with operand `fresh` at zero that is a Z rotation of the other."""
    _, twist = chain_twists(to_magic(unitary[None])[0])
    z_of_other = np.array([1, -1, 1, -1] if fresh else [1, 1, -1, -1])
    return np.asarray(unitary * np.exp(1j * twist * (ZZ - z_of_other)))


def _snapped_coordinates(unitaries: Array) -> Array:
    """The least goes on YY, where a zero lets two CZs of a canonical gate's expansion merge."""
    coordinates = kak_coordinates(unitaries)[:, [1, 0, 2]]
    whole = np.rint(coordinates / QUARTER) * QUARTER
    return np.where(np.abs(coordinates - whole) <= thresholds.RESIDUAL, whole, coordinates)


def _cz_counts(coordinates: Array) -> Array:
    middle, least, largest = coordinates.T
    return np.select([largest == 0, (largest == QUARTER) & (middle == 0), least == 0], [0, 1, 2], 3)


def pair_gates(unitary: Array) -> Gates:
    """A unitary [4, 4] on qubits 0 and 1 in the fewest CZs. Unlike the rewrites, this keeps the whole operator."""
    coordinates = _snapped_coordinates(unitary[None])
    layers, _ = single_gate_circuits(unitary[None], coordinates)
    gates = circuit_gates(np.array([[0, 1]]), CanonicalCircuit(layers, coordinates))
    return fused_skeleton(gates, partial=False).gates()
