"""Runs of two-qubit gates on one pair of qubits, and their replacement by chains of canonical gates."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import Gaps
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.kak import kak_coordinates, single_gate_chains
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.synthesis.stacks import Placed, in_slot_order

_LONGEST_RUN = 256
"""A longer one is never multiplied out, which takes a NumPy call for each gate and loses digits."""


class PairRuns(NamedTuple):
    """The entanglers of a skeleton, which must be symmetric, in runs that no other entangler interrupts."""

    gaps: Gaps
    gap_matrices: Array
    rows: Array
    """The entanglers, run by run."""
    starts: Array
    """Where each run begins in `rows`."""
    lengths: Array

    def gaps_before(self, rows: Array) -> Array:
        """[row, 2], with the lower qubit first."""
        return np.sort(self.gaps.before[rows], axis=1)

    def matrices(self, runs: Array) -> Array:
        """[run, 4, 4], from the first entangler to the last. The lower qubit is bit 0."""
        entanglers, products = self.gaps.entanglers, np.tile(np.eye(4, dtype=complex), (len(runs), 1, 1))
        for step in range(self.lengths[runs].max(initial=0)):
            longer = np.flatnonzero(self.lengths[runs] > step)
            rows = self.rows[self.starts[runs[longer]] + step]
            if step:
                products[longer] = on_pair(*self.gap_matrices[self.gaps_before(rows).T]) @ products[longer]
            products[longer] = gate_matrices(entanglers.kinds[rows], entanglers.angles[rows], 4) @ products[longer]
        return products


class Chain(NamedTuple):
    """Canonical gates between layers, as in `kak`: one chain, or equally long ones along a first axis."""

    layers: Array
    coordinates: Array


class Replacement(NamedTuple):
    runs: Array
    chains: Chain


def pair_runs(gaps: Gaps, gap_matrices: Array) -> PairRuns:
    before = np.sort(gaps.before, axis=1)
    rows = np.argsort(before[:, 0])
    breaks = (np.diff(before[rows], axis=0, prepend=-2) != 1).any(axis=1)
    index = np.arange(len(rows))
    place_in_run = index - np.maximum.accumulate(np.where(breaks, index, 0))
    starts = np.flatnonzero(place_in_run % _LONGEST_RUN == 0)
    return PairRuns(gaps, gap_matrices, rows, starts, np.diff(starts, append=len(rows)))


def chain_gates(pairs: Array, chains: Chain) -> Gates:
    """A chain on each of the pairs [chain, 2], one after another."""
    count, length = len(pairs), chains.layers.shape[-4]
    layers = np.broadcast_to(chains.layers, (count, length, 2, 2, 2))
    singles = Gates.from_matrices(np.repeat(pairs, length, axis=0).ravel(), layers)
    links = Gates.of_kind(Kind.CAN, *np.repeat(pairs, length - 1, axis=0).T)
    links.angles[:] = np.repeat(np.broadcast_to(chains.coordinates, (count, 3)), length - 1, axis=0)
    slots = np.arange(count * length).reshape(count, length)
    return in_slot_order([Placed(singles, np.repeat(slots, 2)), Placed(links, slots[:, :-1].ravel())])


def with_replacements(runs: PairRuns, replacements: Iterable[Replacement], other: Chain | None = None) -> Gates:
    """The same operator with these runs replaced, and with `other`, if given, for each entangler of the rest."""
    gaps, is_replaced, placed = runs.gaps, np.zeros(len(runs.starts), bool), []
    for chosen, chains in replacements:
        is_replaced[chosen] = True
        placed.append((runs.rows[runs.starts[chosen]], chains))
    staying = runs.rows[~np.repeat(is_replaced, runs.lengths)]
    slot_of_gap = np.where(gaps.is_last, len(runs.rows), -1)
    slot_of_gap[gaps.before[staying]] = staying[:, None]
    if other is not None:
        placed.append((staying, other))
        staying = staying[:0]
    parts = [Placed(gaps.entanglers.take(staying), staying)]
    for rows, chains in placed:
        slot_of_gap[gaps.before[rows]] = rows[:, None]
        gates = chain_gates(gaps.qubit[runs.gaps_before(rows)], chains)
        parts.append(Placed(gates, np.repeat(rows, 3 * chains.layers.shape[-4] - 1)))
    kept = slot_of_gap >= 0
    singles = Gates.from_matrices(gaps.qubit[kept], runs.gap_matrices[kept])
    return in_slot_order([Placed(singles, slot_of_gap[kept]), *parts])


def with_short_runs(runs: PairRuns) -> Gates | None:
    """The same operator with one canonical gate for each run of CZs that is needlessly long; None if none is.

    That is four or more where two will do, and seven or more otherwise: six may be three `rzz`, which is no dearer.
    """
    long = np.flatnonzero(runs.lengths > 3)
    if not len(long):
        return None
    unitaries = runs.matrices(long)
    # The least coordinate goes on YY, where a zero lets two CZs of the gate's expansion merge.
    coordinates = kak_coordinates(unitaries)[:, [1, 0, 2]]
    whole = np.rint(coordinates / (np.pi / 2)) * (np.pi / 2)
    coordinates = np.where(np.abs(coordinates - whole) <= thresholds.RESIDUAL, whole, coordinates)
    layers, found = single_gate_chains(unitaries, coordinates)
    found &= (coordinates[:, 1] == 0) | (runs.lengths[long] > 6)
    if not found.any():
        return None
    return with_replacements(runs, [Replacement(long[found], Chain(layers[found], coordinates[found]))])
