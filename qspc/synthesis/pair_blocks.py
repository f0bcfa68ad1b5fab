"""Two-qubit blocks, the longest stretches of gates on one pair of qubits, and their resynthesis by KAK."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.kak import kak_coordinates, single_gate_circuits
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.synthesis.stacks import Placed, in_slot_order

_LONGEST_BLOCK = 256
"""A longer one is never multiplied out, which takes a NumPy call for each gate and loses digits."""


class PairBlocks(NamedTuple):
    """The entanglers of a skeleton, which must be symmetric, in blocks that no other entangler interrupts."""

    runs: OneQubitRuns
    run_matrices: Array
    rows: Array
    """The entanglers, block by block."""
    starts: Array
    """Where each block begins in `rows`."""
    lengths: Array

    def runs_before(self, rows: Array) -> Array:
        """[row, 2], with the lower qubit first."""
        return np.sort(self.runs.before[rows], axis=1)

    def matrices(self, blocks: Array) -> Array:
        """[block, 4, 4], from the first entangler to the last. The lower qubit is bit 0."""
        entanglers, products = self.runs.entanglers, np.tile(np.eye(4, dtype=complex), (len(blocks), 1, 1))
        for step in range(self.lengths[blocks].max(initial=0)):
            longer = np.flatnonzero(self.lengths[blocks] > step)
            rows = self.rows[self.starts[blocks[longer]] + step]
            if step:
                products[longer] = on_pair(*self.run_matrices[self.runs_before(rows).T]) @ products[longer]
            products[longer] = gate_matrices(entanglers.kinds[rows], entanglers.angles[rows], 4) @ products[longer]
        return products


class CanonicalCircuit(NamedTuple):
    """Canonical gates between layers of one-qubit gates, as in `kak`; several of one length along a first axis."""

    layers: Array
    coordinates: Array


class Replacement(NamedTuple):
    blocks: Array
    circuits: CanonicalCircuit


def pair_blocks(runs: OneQubitRuns, run_matrices: Array) -> PairBlocks:
    before = np.sort(runs.before, axis=1)
    rows = np.argsort(before[:, 0])
    breaks = (np.diff(before[rows], axis=0, prepend=-2) != 1).any(axis=1)
    index = np.arange(len(rows))
    place_in_block = index - np.maximum.accumulate(np.where(breaks, index, 0))
    starts = np.flatnonzero(place_in_block % _LONGEST_BLOCK == 0)
    return PairBlocks(runs, run_matrices, rows, starts, np.diff(starts, append=len(rows)))


def circuit_gates(pairs: Array, circuits: CanonicalCircuit) -> Gates:
    """A circuit on each of the pairs [circuit, 2], one after another."""
    count, length = len(pairs), circuits.layers.shape[-4]
    layers = np.broadcast_to(circuits.layers, (count, length, 2, 2, 2))
    singles = Gates.from_matrices(np.repeat(pairs, length, axis=0).ravel(), layers)
    links = Gates.of_kind(Kind.CAN, *np.repeat(pairs, length - 1, axis=0).T)
    links.angles[:] = np.repeat(np.broadcast_to(circuits.coordinates, (count, 3)), length - 1, axis=0)
    slots = np.arange(count * length).reshape(count, length)
    return in_slot_order([Placed(singles, np.repeat(slots, 2)), Placed(links, slots[:, :-1].ravel())])


def with_replacements(
    blocks: PairBlocks, replacements: Iterable[Replacement], other: CanonicalCircuit | None = None
) -> Gates:
    """The same operator with these blocks replaced, and with `other`, if given, for each entangler of the rest."""
    runs, is_replaced, placed = blocks.runs, np.zeros(len(blocks.starts), bool), []
    for chosen, circuits in replacements:
        is_replaced[chosen] = True
        placed.append((blocks.rows[blocks.starts[chosen]], circuits))
    staying = blocks.rows[~np.repeat(is_replaced, blocks.lengths)]
    slot_of_run = np.where(runs.is_last, len(blocks.rows), -1)
    slot_of_run[runs.before[staying]] = staying[:, None]
    if other is not None:
        placed.append((staying, other))
        staying = staying[:0]
    parts = [Placed(runs.entanglers.take(staying), staying)]
    for rows, circuits in placed:
        slot_of_run[runs.before[rows]] = rows[:, None]
        gates = circuit_gates(runs.qubit[blocks.runs_before(rows)], circuits)
        parts.append(Placed(gates, np.repeat(rows, 3 * circuits.layers.shape[-4] - 1)))
    kept = slot_of_run >= 0
    singles = Gates.from_matrices(runs.qubit[kept], blocks.run_matrices[kept])
    return in_slot_order([Placed(singles, slot_of_run[kept]), *parts])


def with_short_blocks(blocks: PairBlocks) -> Gates | None:
    """The same operator with one canonical gate for each block of CZs that is needlessly long; None if none is.

    That is four or more where two will do, and seven or more otherwise: six may be three `rzz`, which is no dearer.
    """
    long = np.flatnonzero(blocks.lengths > 3)
    if not len(long):
        return None
    unitaries = blocks.matrices(long)
    # The least coordinate goes on YY, where a zero lets two CZs of the gate's expansion merge.
    coordinates = kak_coordinates(unitaries)[:, [1, 0, 2]]
    whole = np.rint(coordinates / (np.pi / 2)) * (np.pi / 2)
    coordinates = np.where(np.abs(coordinates - whole) <= thresholds.RESIDUAL, whole, coordinates)
    layers, found = single_gate_circuits(unitaries, coordinates)
    found &= (coordinates[:, 1] == 0) | (blocks.lengths[long] > 6)
    if not found.any():
        return None
    return with_replacements(blocks, [Replacement(long[found], CanonicalCircuit(layers[found], coordinates[found]))])
