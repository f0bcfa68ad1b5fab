"""Takes known operators off the end of a wide circuit, a few qubits at a time.

Translation moves one-qubit gates across the border of an operator, and routing renames its wires. So the gates of an
operator need equal it only up to a one-qubit gate on each wire and a permutation, which pass to the gates before.
"""

from functools import cache, reduce
from itertools import permutations
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.ir.nodes import Qubits
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger, gather_bits, norm
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.sim.swap_network import MismatchError, Step
from qspc.sim.swap_removal import without_swaps


class _Product(NamedTuple):
    """A matrix that moves qubit k to wire `wires[k]`, then applies `factors[w]` to each wire w."""

    wires: Qubits
    factors: list[Array]
    residual: float


class Peeled(NamedTuple):
    gates: Gates
    """Followed by the steps, these make the state that the whole circuit makes."""
    wires: list[int]
    """The wire on which they leave each qubit."""
    error: float


def peel(gates: Gates, positions: Qubits, steps: list[Step]) -> Peeled:
    """Remove the steps, given last first. Qubit q ends on wire `positions[q]`.

    Raises `MismatchError` where the last gates on a step's wires are not that step.
    """
    idle = Gates.of_kind(Kind.RZ, np.arange(max(*positions, *gates.qubits, 0) + 1))
    runs = find_runs(Gates.join([without_swaps(gates, keep_idle=True), idle]))
    wires, residuals = list(positions), []
    products, pairs = runs.products(), runs.entanglers.operands.tolist()
    blocks = gate_matrices(runs.entanglers.kinds, runs.entanglers.angles, 4) @ on_pair(*products[runs.before.T])
    undo, ends = dagger(blocks), dagger(products[runs.is_last])
    stacks: list[list[int]] = [[] for _ in ends]
    for index, (first, second) in enumerate(pairs):
        stacks[first].append(index)
        stacks[second].append(index)

    for step in steps:
        local = [wires[qubit] for qubit in step.qubits]
        matrix = _kron(list(ends[local])) @ step.matrix
        while (last := _pop_within(local, stacks, pairs)) is not None:
            entries, mask = _embedding(len(local), *map(local.index, pairs[last]))
            matrix = (undo[last].take(entries) * mask) @ matrix
        found = _as_product(matrix)
        if found is None:
            raise MismatchError
        ends[local] = found.factors
        residuals.append(found.residual)
        for qubit, wire in zip(step.qubits, found.wires, strict=True):
            wires[qubit] = local[wire]

    products[runs.is_last] = dagger(ends)
    left = np.zeros(len(pairs), bool)
    left[[index for stack in stacks for index in stack]] = True
    filled = np.concatenate([runs.before[left].ravel(), np.flatnonzero(runs.is_last)])
    woven = runs.weave(Gates.from_matrices(runs.qubit[filled], products[filled]), filled)
    kept = ~woven.is_two_qubit
    kept[woven.is_two_qubit] = left
    return Peeled(woven.take(kept), wires, _total(np.array(residuals)))


def _total(residuals: Array) -> float:
    """Real differences add up; the check's own rounding errors add in quadrature."""
    rounding = residuals <= thresholds.RESIDUAL
    return float(residuals[~rounding].sum()) + norm(residuals[rounding])


def _pop_within(wires: list[int], stacks: list[list[int]], pairs: list[list[int]]) -> int | None:
    """Remove an entangler that is the last on both of its wires, if these are among the given ones."""
    for index in (stacks[wire][-1] for wire in wires if stacks[wire]):
        first, second = pairs[index]
        if first in wires and second in wires and stacks[first][-1] == stacks[second][-1]:
            stacks[first].pop()
            return stacks[second].pop()
    return None


@cache
def _embedding(width: int, first: int, second: int) -> tuple[Array, Array]:
    """For a 4×4 matrix on two of `width` qubits: the entry at each place of the full matrix, and where it is used."""
    lines = np.arange(1 << width)
    inner = gather_bits(lines, (first, second))
    outer = gather_bits(lines, [qubit for qubit in range(width) if qubit not in (first, second)])
    return 4 * inner[:, None] + inner, outer[:, None] == outer


@cache
def _column_orders(width: int) -> list[tuple[Qubits, Array]]:
    """Each permutation of the wires, with the order of columns that undoes it."""
    return [(wires, gather_bits(np.arange(1 << width), wires)) for wires in permutations(range(width))]


def _kron(factors: list[Array]) -> Array:
    """The first factor is on the lowest qubit."""
    return reduce(lambda low, high: (high[:, None, :, None] * low[:, None]).reshape(2 * len(low), -1), factors)


def _as_product(matrix: Array) -> _Product | None:
    """The unitary as a permutation and one-qubit gates, phase included, or None if it is far from any such."""
    width = len(matrix).bit_length() - 1
    for wires, columns in _column_orders(width):
        unpermuted = matrix[:, columns]
        row, column = divmod(int(np.abs(unpermuted).argmax()), len(matrix))
        factors = []
        for bit in (1 << wire for wire in range(width)):
            # The four entries that differ from the largest only in this bit.
            factor = unpermuted[row & ~bit :: bit, column & ~bit :: bit][:2, :2]
            factors.append(factor * (np.sqrt(2) / norm(factor)))
        rebuilt = _kron(factors)
        phase = np.exp(1j * np.angle(np.vdot(rebuilt, unpermuted)))
        residual = norm(unpermuted - phase * rebuilt)
        if residual <= thresholds.RECOGNISABLE:
            return _Product(wires, [factors[0] * phase, *factors[1:]], residual)
    return None
