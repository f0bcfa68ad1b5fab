"""Entanglement across the cuts of a chain of qubits."""

from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger, norm, qubit_count, split_on_qubit
from qspc.linalg.decompositions.factorizations import svd
from qspc.linalg.gf2 import row_labels
from qspc.linalg.truncation import kept_rank

UNCOUNTED_VALUE = thresholds.NEGLIGIBLE**0.5
"""The search for an order works with squares, so it takes smaller singular values for zero."""

_LARGEST_SEARCHED_BOND = 16
_NEAR_BOND_TWO = 4
"""A walk from inside an MPS of bond dimension 2 has these bonds, and then every start is worth trying."""

_ALWAYS_SEARCHED = 128
"""So few amplitudes do not tell a random state from another."""

_TYPICAL_BLOCH = 40
"""The Bloch vectors of a random state of N amplitudes have squared length near 3/N, and hardly ever this / N."""

_SCREENED_GROUP = 4
_SMALLEST_SCREENED = 7
"""Random states on fewer qubits look too much like structured ones."""

_RANDOM_MARGIN = 1.3
"""A group's purity may exceed the least possible by this many times a random state's excess, and still look random."""


class OrderedCuts(NamedTuple):
    """An order of the qubits, and the rank of the bond after each."""

    order: list[int]
    ranks: list[int]


def schmidt_spectra(vector: Array) -> list[Array]:
    """The singular values across the cut after each qubit but the last, without those at rounding level.

    A unit vector on n qubits gives n − 1 falling arrays; entry k is for qubits 0 to k against the others.
    """
    spectra, rest = [], vector[:, None]
    while len(rest) > 2:
        left, values, _ = svd(rest.reshape(len(rest) // 2, -1))
        rank = kept_rank(values, thresholds.RANK_NOISE)
        spectra.append(values[:rank])
        rest = left[:, :rank] * values[:rank]
    return spectra


def sparse_spectrum(bits: Array, amplitudes: Array, cut: int) -> Array:
    """The singular values across one cut, from the non-zero amplitudes. Lone entries skip the factorisation.

    `bits` is boolean [entry, qubit] with distinct rows, and the cut has the qubits below `cut` on one side. The
    values fall, and may end in zeros.
    """
    rows, columns = row_labels(bits[:, :cut])[1], row_labels(bits[:, cut:])[1]
    lone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    rows, columns = (np.unique(labels[~lone], return_inverse=True)[1] for labels in (rows, columns))
    matrix = np.zeros((rows.max(initial=0) + 1, columns.max(initial=0) + 1), amplitudes.dtype)
    matrix[rows, columns] = amplitudes[~lone]
    # Rows with a single entry in the same column merge into one, and columns likewise, which keeps the matrix small.
    for _ in range(2):
        single = np.count_nonzero(matrix, axis=1) == 1
        merged = np.linalg.norm(matrix[single], axis=0)
        matrix = np.vstack([matrix[~single], np.diag(merged)[merged > 0]]).T
    return np.sort(np.append(np.linalg.svd(matrix, compute_uv=False), np.abs(amplitudes[lone])))[::-1]


def least_bonds(vector: Array, allowance: float) -> list[int]:
    """At each cut from 0 to n, a rank that no vector within the allowance goes below."""
    matrices = (vector.reshape(-1, 1 << cut) for cut in range(1, qubit_count(len(vector))))
    return [1, *(kept_rank(np.linalg.svd(matrix, compute_uv=False), allowance) for matrix in matrices), 1]


def needs_every_qubit(vector: Array, allowance: float) -> bool:
    """True if no cut's bond fits in fewer qubits than its smaller side has. False may mean unknown.

    A rank at most halves from one cut to the next, so the middle cuts settle it, and a submatrix bounds their rank.
    """
    width = qubit_count(len(vector))
    needed = (1 << max(width // 2 - 1, 0)) + 1
    for cut in {width // 2, width - width // 2}:
        matrix = vector.reshape(-1, 1 << cut)
        values = np.linalg.svd(matrix[: needed + 2, : needed + 2], compute_uv=False)
        if norm(values[needed - 1 :]) <= allowance:
            return False
    return True


def searched_order(vector: Array) -> OrderedCuts | None:
    """Of the orders that a greedy search tries, the one with the least sum of squared ranks; None if all are large."""
    if not is_worth_ordering(vector):
        return None
    first = _greedy_order(vector, 0)
    if first is None:
        return None
    # A walk from anywhere in an MPS mostly finishes at one of its ends.
    walks = [searched for searched in (_greedy_order(vector, first.order[-1]), first) if searched]
    if 2 < min(max(searched.ranks) for searched in walks) <= _NEAR_BOND_TWO:
        walks += filter(None, (_greedy_order(vector, start) for start in range(1, len(first.order))))
    return min(walks, key=lambda searched: sum(rank * rank for rank in searched.ranks))


def is_worth_ordering(vector: Array) -> bool:
    """Whether `searched_order` searches at all."""
    return len(vector) <= _ALWAYS_SEARCHED or not looks_random(vector)


def pair_density(vector: Array, high: int, low: int) -> Array:
    """The reduced density matrix of two qubits, [4, 4], with the lower one as bit 0."""
    rows = vector.reshape(-1, 2, 1 << (high - low - 1), 2, 1 << low).transpose(1, 3, 0, 2, 4).reshape(4, -1)
    return np.asarray(rows @ dagger(rows))


def looks_random(vector: Array) -> bool:
    """Whether every qubit of a unit vector is as mixed as in a random state."""
    for qubit in range(qubit_count(len(vector))):
        zero, one = split_on_qubit(vector, qubit)
        bloch = (2 * np.vdot(zero, zero).real - 1) ** 2 + 4 * abs(np.vdot(zero, one)) ** 2
        if bloch > _TYPICAL_BLOCH / len(vector):
            return False
    return True


def groups_look_random(vector: Array) -> bool:
    """Whether groups of qubits are about as mixed as in a random state. No change of basis alters that."""
    width, size = qubit_count(len(vector)), 1 << _SCREENED_GROUP
    if width < _SMALLEST_SCREENED:
        return False
    excesses = []
    for start in range(0, width, _SCREENED_GROUP):
        rows = vector.reshape(-1, size, 1 << min(start, width - _SCREENED_GROUP)).swapaxes(0, 1).reshape(size, -1)
        excesses.append(size * norm(rows @ dagger(rows)) ** 2 - 1)
    return bool(np.mean(excesses) < _RANDOM_MARGIN * size**2 / len(vector))


def _greedy_order(vector: Array, start: int) -> OrderedCuts | None:
    """Always add the qubit that leaves the lowest rank, then the least entanglement. None if a bond grows too large."""
    waiting, order = list(range(qubit_count(len(vector)))), list[int]()
    rest, bonds = vector[None], []
    while len(waiting) > 1:
        positions = range(len(waiting)) if order else [start]
        # Both sides of a cut have the same spectrum, so the smaller one serves.
        is_wide = 4 * len(rest) <= rest.shape[1]
        splits = (split_on_qubit(rest, position) for position in positions)
        grams = np.array([rows @ dagger(rows) if is_wide else dagger(rows) @ rows for rows in splits])
        weights = np.maximum(np.linalg.eigvalsh(grams), 0)
        ranks = (weights > UNCOUNTED_VALUE**2).sum(axis=1).tolist()
        entanglement = np.sqrt(weights).sum(axis=1).round(thresholds.TIED_DECIMALS).tolist()
        rank, _, best = min(zip(ranks, entanglement, range(len(ranks)), strict=True))
        if rank > _LARGEST_SEARCHED_BOND:
            return None
        rest = split_on_qubit(rest, positions[best])
        if is_wide and rank < len(rest):
            rest = dagger(np.linalg.eigh(grams[best]).eigenvectors[:, -rank:]) @ rest
        order.append(waiting.pop(positions[best]))
        bonds.append(rank)
    return OrderedCuts(order + waiting, [*bonds, 1])
