"""Checking a circuit that grows a tree, in which each block of gates on a pair brings in a qubit from zero.

The wanted state is taken backward through the blocks. Each must leave its new qubit at zero, which is then set aside,
so the table only shrinks and a step's time does not grow with the width.
"""

import math
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns, find_runs
from qspc.ir.state import SparseState
from qspc.linalg.arrays import Array, dagger, norm
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.linalg.one_qubit import IDENTITY
from qspc.linalg.structure.pair_table import PairTable
from qspc.progress import SILENT, Progress
from qspc.sim.comparison import Comparison
from qspc.synthesis.entanglers import expand_entanglers
from qspc.synthesis.scheduling import pair_by_pair

_CZ_SIGNS = np.array([1, 1, 1, -1])[:, None]
_GROWTH = 4
"""The table is given up once it has this many times the rows that it began with, and a few."""

_SPARE_ROWS = 64


class _Block(NamedTuple):
    """Entanglers that follow each other on both of two wires."""

    parent_run: int
    child_run: int
    """The runs before the first of them. The child's is the first of its wire."""
    length: int

    def unitary(self, matrices: Array) -> Array:
        """From the matrix of each run, with the entanglers as CZs. The parent's run before the block is left out."""
        unitary = on_pair(IDENTITY, matrices[self.child_run])
        for step in range(1, self.length + 1):
            after = on_pair(matrices[self.parent_run + step], matrices[self.child_run + step])
            unitary = after @ (_CZ_SIGNS * unitary)
        return unitary


def compare_tree_circuit(gates: Gates, state: SparseState, progress: Progress = SILENT) -> Comparison | None:
    """Against a state on all the qubits that the gates touch. None if the circuit grows no tree."""
    runs = find_runs(expand_entanglers(gates))
    blocks = _blocks(runs)
    # Reordering for depth lets a child start on its own children before its block is over.
    if blocks is None and (gathered := pair_by_pair(gates)) is not None:
        runs = find_runs(gathered)
        blocks = _blocks(runs)
    if blocks is None:
        return None
    matrices, wires = runs.products_with_hadamards(Kind.CX), runs.qubit.tolist()
    table, lost = PairTable(state.bits, state.amplitudes.astype(complex)), 0.0
    # The state is these gates after the table.
    frames = np.tile(IDENTITY, (state.width, 1, 1))
    with progress.task("checking", len(blocks)) as advance:
        for block in reversed(blocks):
            parent, child = wires[block.parent_run], wires[block.child_run]
            pairs = table.pairs(parent, child)
            undone = pairs.matrix @ (dagger(block.unitary(matrices)) @ on_pair(frames[parent], frames[child])).T
            lost = math.hypot(lost, norm(undone[:, 2:]))
            frames[parent], frames[child] = table.merge(pairs, undone[:, :2]), IDENTITY
            if not 0 < len(table.amplitudes) <= _GROWTH * len(state.amplitudes) + _SPARE_ROWS:
                return None
            advance(1)
    children = {block.child_run for block in blocks}
    for run in np.flatnonzero(runs.opens_wire).tolist():
        if run not in children:
            frames[wires[run]] = dagger(matrices[run]) @ frames[wires[run]]
    remaining = sorted(set(range(state.width)) - {wires[run] for run in children})
    if len(remaining) == 1:
        remaining.append(wires[blocks[0].child_run])
    # Roots and lone qubits are left, and are projected on zero in twos.
    root = remaining[0]
    for other in remaining[1:]:
        pairs = table.pairs(root, other)
        undone = pairs.matrix @ on_pair(frames[root], frames[other]).T
        lost = math.hypot(lost, norm(undone[:, 1:]))
        frames[root] = table.merge(pairs, undone[:, :2] * [1, 0])
        if not len(table.amplitudes):
            return None
    overlap = complex(undone[0, 0] * np.exp(-1j * runs.entanglers.phase))
    error = math.hypot(1 - abs(overlap), lost) + table.dropped
    return Comparison(error, min(1.0, lost**2), float(np.angle(overlap)))


def _blocks(runs: OneQubitRuns) -> list[_Block] | None:
    opens_wire = runs.opens_wire.tolist()
    blocks: list[_Block] = []
    ending_at: dict[tuple[int, int], int] = {}
    for first, second in np.sort(runs.before, axis=1).tolist():
        index = ending_at.pop((first, second), len(blocks))
        if index < len(blocks):
            blocks[index] = blocks[index]._replace(length=blocks[index].length + 1)
        elif opens_wire[second]:
            blocks.append(_Block(first, second, 1))
        elif opens_wire[first]:
            blocks.append(_Block(second, first, 1))
        else:
            return None
        ending_at[first + 1, second + 1] = index
    return blocks or None
