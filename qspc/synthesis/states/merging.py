"""Sparse states by merging two basis states at a time (after Gleinig and Hoefler, DAC 2021), without ancillas.

CNOTs bring a pair to distance one, and a controlled half turn joins it. The other basis states may be permuted and
change phase, which makes that gate cheap: 1, 3, 5, 8, 12, 18, 24, 32 CNOTs for 1 to 8 controls.
"""

import math
from collections.abc import Iterator

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.state import SparseState
from qspc.linalg.arrays import Array, dagger
from qspc.progress import Advance
from qspc.synthesis.controls.half_turns import axis_basis, half_turn_about_z
from qspc.synthesis.stacks import Placed, copies_at, in_slot_order
from qspc.synthesis.states.merge_search import joins_of
from qspc.synthesis.states.merge_table import Join, MergeTable, grouping

_GATES_PER_SQUARED_BIT = 1 / 9
"""For each row. It fits the counts from 100 to 10,000 rows."""


def merging_estimate(count: int) -> int:
    """Roughly the CNOTs for that many scattered basis states, on few enough qubits for a vector to be a rival."""
    return int(count * math.log2(count) ** 2 * _GATES_PER_SQUARED_BIT)


def merge_states(state: SparseState, below: int, advance: Advance) -> Gates | None:
    """Gates for the state, or None once it is clear that they need `below` CNOTs or more.

    The gates act on zero, and the phase is included. They are found in reverse, by merging until one basis state
    is left. A merge of two rows at Hamming distance d takes d − 1 CNOTs, and then its controlled half turn.
    `advance` is called after each.
    """
    table, joins, count = MergeTable(state), [], 0
    for join in joins_of(table, 0, []):
        joins.append(join)
        count += join.cost
        # Every merge but the last needs a control.
        if count + max(len(table) - 2, 0) >= below:
            return None
        advance(1)
    runs = [_join_gates(joins), Gates.of_kind(Kind.X, np.flatnonzero(table.bits[:, 0]))]
    return Gates.join(runs).inverse().with_added_phase(float(np.angle(table.amplitudes[0])))


def _join_gates(joins: list[Join]) -> Gates:
    """The gates of all the merges, backward in time.

    The inner group controls a half turn, which the other groups conjugate. Its axis is the merging one only where all
    three groups are satisfied; elsewhere it is z or lies on the equator, and basis states stay basis states.

        outer   ──●───────────────●──
        middle  ──│───●───────●───│──
        inner   ──│───│───●───│───│──
        pivot   ──C†──B†──A───B───C──

    B turns the axis from the equator to z, and C from z to the merging one.
    """
    pivots, slots = np.array([join.pivot for join in joins], int), np.arange(len(joins))
    cx_slots = np.repeat(slots, np.array([len(join.targets) for join in joins], int))
    x_slots = np.repeat(slots, np.array([len(join.flips) for join in joins], int))
    parts = [
        Placed(Gates.of_kind(Kind.CX, pivots[cx_slots], [qubit for join in joins for qubit in join.targets]), cx_slots),
        Placed(Gates.of_kind(Kind.X, [qubit for join in joins for qubit in join.flips]), x_slots),
    ]
    counts = np.array([len(join.controls) for join in joins])
    for count in sorted(set(counts.tolist())):
        chosen = np.flatnonzero(counts == count)
        parts += _turns([joins[slot] for slot in chosen], chosen)
    return in_slot_order(parts)


def _turns(joins: list[Join], slots: Array) -> Iterator[Placed]:
    """The five half turns of joins that have equally many controls."""
    sizes = grouping(len(joins[0].controls))
    controls, pivots = np.array([join.controls for join in joins], int), np.array([join.pivot for join in joins])
    inner, middle, outer = np.split(controls, [sizes.inner, sizes.inner + sizes.middle], axis=1)
    tilts, azimuths = np.array([(join.tilt, join.azimuth) for join in joins]).T
    across = azimuths + np.pi / 2
    upright_start = axis_basis(0 if sizes.outer else tilts, azimuths)
    start = axis_basis(np.pi / 2, across) if sizes.middle else upright_start
    steps = [(inner, start, False)]
    for group, bisector in ((middle, axis_basis(np.pi / 4, across)), (outer, axis_basis(tilts / 2, azimuths))):
        if group.size:
            steps = [(group, bisector, True), *steps, (group, bisector, False)]
    for group, bases, is_inverse in steps:
        turn = half_turn_about_z(group.shape[1])
        yield Placed(Gates.from_matrices(pivots, dagger(bases)), slots)
        yield copies_at(turn.inverse() if is_inverse else turn, slots, np.column_stack([pivots, group]))
        yield Placed(Gates.from_matrices(pivots, bases), slots)
