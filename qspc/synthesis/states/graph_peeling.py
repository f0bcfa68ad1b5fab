"""Sparse states on a tree of qubits, with no swap: the search for the steps that empty one leaf after another.

Backward in time, a qubit that is a parity of others is cleared along its Steiner tree. Otherwise a *direction* is
chosen, the difference of as many pairs of rows as possible. One walk gathers it onto a wire and evens out the phases
within the pairs, and a second turns that wire to zero and leaves it on a leaf. Each pair is then one row.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, index_bits, scattered_angles, unit_phase
from qspc.linalg.gf2 import column_masks, dependencies, lightened, mask_rows, row_labels, set_bits
from qspc.linalg.graph import Edge
from qspc.linalg.structure.steiner import SteinerTree
from qspc.linalg.structure.tree_walks import TreeWalk, tree_walks
from qspc.progress import Advance

HIGHEST_RANK = 62
"""Directions are integers."""

_GATES_PER_ROW = 1.3
_ROW_SURVIVAL = 0.7
"""About the share of the levels to come at which a row that is not joined now still costs a gate."""
_ENDS = 4
"""So many of a walk's equally short forms go on to the next level."""
_SPARE_COLUMNS = 6
"""The sums of this many relations near each leaf are tried."""
_PRICED_DIRECTIONS = 256
_ZERO_TO_PLUS = np.exp(0.25j * np.pi) * one_qubit.rz(np.pi / 2) @ one_qubit.rx(np.pi / 2)
"""It takes |0⟩ to |+⟩, and turns RY into RZ."""


class Effort(NamedTuple):
    branches: int
    """The choices that are followed for each qubit."""
    beam: int
    """The width of each walk's search."""


class _Clearing(NamedTuple):
    moves: list[Edge]
    leaf: int


class _Turning(NamedTuple):
    direction: Array
    phase_walk: TreeWalk
    tilt_walk: TreeWalk


class Peeled(NamedTuple):
    """A state on a smaller tree, and the steps that led to it."""

    tree: SteinerTree
    bits: Array
    """Boolean [wire, row]."""
    sizes: Array
    """The amplitudes of a real state, and the magnitudes of a complex one."""
    cost: int = 0
    steps: tuple[_Clearing | _Turning, ...] = ()


class _Choice(NamedTuple):
    outlook: float
    """The gates so far, and about those to come."""
    state: Peeled
    mask: Array
    """A relation or a direction."""
    leaf: int | None
    """Where a relation is summed."""


def search_peeling(
    start: Peeled, real: bool, core: int, effort: Effort, below: int, advance: Advance
) -> Iterator[Peeled]:
    """The cheapest way found to leave each number of qubits, from all down to `core`.

    It is a beam search over the qubits, with `advance` called after each. It ends early where every way takes `below`
    CNOTs, or the walks give up.
    """
    states = [start]
    while states:
        yield min(states, key=lambda state: state.cost)
        if states[0].tree.size <= core:
            return
        states = _one_qubit_fewer(states, real, effort, below)
        advance(1)


def _one_qubit_fewer(states: list[Peeled], real: bool, effort: Effort, below: int) -> list[Peeled]:
    """The distinct states to which the most promising choices lead."""
    choices = [choice for state in states for choice in _choices(state, real, effort.branches)]
    choices.sort(key=lambda choice: choice.outlook)
    distinct: dict[tuple[tuple[int, ...], bytes], Peeled] = {}
    # Clearing is quick, so more of its choices are followed.
    for choice in choices[: effort.branches * (1 if choices[0].leaf is None else 2)]:
        for state in _turned(choice, real, effort.beam) if choice.leaf is None else [_cleared(choice, choice.leaf)]:
            if state.cost < below:
                distinct.setdefault((tuple(state.tree.names), state.bits.tobytes()), state)
    return list(distinct.values())


def relations_of(bits: Array) -> list[int]:
    """A basis of the sets of wires whose parity is the same in every row."""
    return dependencies(column_masks((bits ^ bits[:, :1]).T))


def cheap_masks(bits: Array) -> Array:
    """[mask, wire]: what the first steps will want to gather, and should therefore lie close together."""
    relations = lightened(relations_of(bits))
    return mask_rows(relations, len(bits)) if relations else _directions(bits, len(bits))[0][:1]


def _choices(state: Peeled, real: bool, count: int) -> Iterator[_Choice]:
    tree, (width, rows) = state.tree, state.bits.shape
    relations = _near_relations(state)
    # A row costs something at each level until the table is full, and after that in a falling series.
    row_price = _GATES_PER_ROW * (_ROW_SURVIVAL * max(width - math.log2(rows), 0) + 2)
    if len(relations):
        costs = tree.leaf_costs(relations)
        for best in np.argsort(costs, axis=None, kind="stable")[: 2 * count].tolist():
            row, leaf = divmod(best, costs.shape[1])
            yield _Choice(state.cost + costs[row, leaf] + row_price * rows, state, relations[row], tree.leaves[leaf])
        return
    if not real:
        row_price -= _GATES_PER_ROW
    directions, pairs = _directions(state.bits, row_price)
    # Emptying a leaf as it stands may join no rows, but needs no gathering.
    lone = np.eye(width, dtype=bool)[tree.leaves]
    lone = lone[~(lone[:, None] == directions).all(axis=2).any(axis=1)]
    directions, pairs = np.vstack([directions, lone]), np.append(pairs, np.zeros(len(lone)))
    outlooks = state.cost + tree.costs(directions) + row_price * (rows - pairs)
    for best in np.argsort(outlooks, kind="stable")[:count]:
        yield _Choice(outlooks[best], state, directions[best], None)


def _near_relations(state: Peeled) -> Array:
    """[relation, wire]: for each leaf, the sums of the first few relations among the wires nearest to it."""
    tree, columns = state.tree, column_masks((state.bits ^ state.bits[:, :1]).T)
    rank = tree.size - len(dependencies(columns))
    found: set[int] = set()
    for leaf in tree.leaves if rank < tree.size else ():
        near, sums = tree.graph.reach([leaf])[: rank + _SPARE_COLUMNS], [0]
        for relation in dependencies(columns[wire] for wire in near)[:_SPARE_COLUMNS]:
            mask = sum(1 << near[k] for k in set_bits(relation))
            sums += [other ^ mask for other in sums]
        found.update(sums[1:])
    return mask_rows(sorted(found), tree.size)


def _directions(bits: Array, row_price: float) -> tuple[Array, Array]:
    """The most promising differences of two rows, as [direction, wire], and how many pairs each has."""
    indices = (1 << np.arange(len(bits))) @ bits
    differences, counts = np.unique(indices[:, None] ^ indices, return_counts=True)
    differences, pairs = differences[1:], counts[1:] // 2
    best = np.argsort(np.bitwise_count(differences) / row_price - pairs, kind="stable")[:_PRICED_DIRECTIONS]
    return index_bits(differences[best], len(bits)), pairs[best]


def _moved(bits: Array, moves: list[Edge]) -> Array:
    bits = bits.copy()
    for control, target in moves:
        bits[target] ^= bits[control]
    return bits


def _cleared(choice: _Choice, leaf: int) -> Peeled:
    state = choice.state
    moves = state.tree.summing(choice.mask, leaf)
    bits, steps = np.delete(_moved(state.bits, moves), leaf, axis=0), (*state.steps, _Clearing(moves, leaf))
    return Peeled(state.tree.without(leaf), bits, state.sizes, state.cost + len(moves), steps)


class _Nodes(NamedTuple):
    """Rows joined along a direction."""

    bits: Array
    """[wire, node]: of the row that has 0 on the direction's first wire, whether or not that row exists."""
    pairs: Array
    """[node, 2]: the amplitudes of that row and of the other."""

    @staticmethod
    def along(direction: Array, bits: Array, amplitudes: Array) -> "_Nodes":
        sides = bits[direction.argmax()]
        lower = bits ^ np.outer(direction, sides)
        # Nodes keep the order of their first rows, so that it does not depend on the wires.
        first, labels = row_labels(lower.T)
        order = np.argsort(first)
        pairs = np.zeros((len(first), 2), amplitudes.dtype)
        pairs[labels, sides.astype(int)] = amplitudes
        return _Nodes(lower[:, first[order]], pairs[order])

    @property
    def forks(self) -> Array:
        return np.asarray(self.pairs.all(axis=1))

    @property
    def parents(self) -> Array:
        """The amplitude of each node. It has the phase of its larger row."""
        sizes = np.abs(self.pairs)
        larger = np.where(sizes[:, 0] >= sizes[:, 1], self.pairs[:, 0], self.pairs[:, 1])
        return np.asarray(np.hypot(*sizes.T) * unit_phase(larger))

    @property
    def tilts(self) -> Array:
        """The RY angle of each node, given that its rows differ in phase by at most a sign."""
        zero, one = (self.pairs * unit_phase(self.parents).conj()[:, None]).real.T
        # Adding zero turns −0.0, whose angle may be −π, into 0.0.
        return np.asarray(2 * np.arctan2(one + 0.0, zero))


def _turned(choice: _Choice, real: bool, beam: int) -> list[Peeled]:
    """The states that a direction leads to. The search takes the phases of a complex state to be generic."""
    state, direction, tree = choice.state, choice.mask, choice.state.tree
    joined = _Nodes.along(direction, state.bits, state.sizes)
    # A real state has no phases to even out, so its first walk only gathers the direction.
    forks = joined.bits[:, :0] if real else joined.bits[:, joined.forks]
    phases = scattered_angles(forks.shape[1])
    phase_walks = tree_walks(tree, forks[None], direction[None], phases[None], False, beam)
    if not phase_walks:
        return []
    marks = np.eye(tree.size, dtype=bool)[[walk.end for walk in phase_walks]]
    starts = [
        _Nodes.along(mark, _moved(state.bits, walk.moves), state.sizes)
        for mark, walk in zip(marks, phase_walks, strict=True)
    ]
    bits, tilts = np.array([nodes.bits for nodes in starts]), np.array([nodes.tilts for nodes in starts])
    states = []
    for walk in tree_walks(tree, bits, marks, tilts, True, beam)[:_ENDS]:
        nodes, phase_walk = starts[walk.start], phase_walks[walk.start]
        rest = np.delete(_moved(nodes.bits, walk.moves), walk.end, axis=0)
        cost = state.cost + len(phase_walk.moves) + len(walk.moves)
        steps = (*state.steps, _Turning(direction, phase_walk, walk))
        states.append(Peeled(tree.without(walk.end), rest, nodes.parents, cost, steps))
    return states


def peeling_gates(start: Peeled, amplitudes: Array, end: Peeled) -> tuple[Array, Gates] | None:
    """The amplitudes for the rows of `end`, and the gates on the tree's names that turn that state into the start's.

    The phase is included. None if a walk is too ill-conditioned.
    """
    tree, bits, runs = start.tree, start.bits, []
    for step in end.steps:
        builder = GateBuilder()
        if isinstance(step, _Clearing):
            bits, leaf = _moved(bits, step.moves), step.leaf
            for move in step.moves:
                builder.cx(*move)
            if bits[leaf, 0]:
                builder.add(Kind.X, leaf)
        elif turned := _add_turning(builder, step, bits, amplitudes):
            (bits, amplitudes), leaf = turned, step.tilt_walk.end
        else:
            return None
        runs.append(builder.build().on(tree.names))
        tree, bits = tree.without(leaf), np.delete(bits, leaf, axis=0)
    return amplitudes, Gates.join(runs).inverse()


def _add_turning(builder: GateBuilder, step: _Turning, bits: Array, amplitudes: Array) -> tuple[Array, Array] | None:
    """Add both walks, backward in time, and return the bits and amplitudes that they leave."""
    joined, moves = _Nodes.along(step.direction, bits, amplitudes), step.phase_walk.moves
    if np.iscomplexobj(amplitudes):
        zero, one = unit_phase(joined.pairs[joined.forks].T)
        turns = _add_walk(builder, joined.bits[:, joined.forks], step.direction, moves, np.angle(zero * one.conj()))
        if turns is None:
            return None
        amplitudes = amplitudes * np.exp(-0.5j * turns @ _marked_signs(bits, step.direction, moves))
    else:
        for move in moves:
            builder.cx(*move)
    mark = np.arange(len(bits)) == step.phase_walk.end
    nodes = _Nodes.along(mark, _moved(bits, moves), amplitudes)
    builder.unitary(step.phase_walk.end, _ZERO_TO_PLUS)
    if _add_walk(builder, nodes.bits, mark, step.tilt_walk.moves, -nodes.tilts) is None:
        return None
    builder.add(Kind.H, step.tilt_walk.end)
    return _moved(nodes.bits, step.tilt_walk.moves), nodes.parents


def _marked_signs(bits: Array, marks: Array, moves: list[Edge]) -> Array:
    """[stop, row]: ±1 for each wire that is marked at the start, and for each move that leaves its target marked."""
    bits, marks = bits.copy(), marks.copy()
    parities = list(bits[marks])
    for control, target in moves:
        bits[target] ^= bits[control]
        marks[target] ^= marks[control]
        if marks[target]:
            parities.append(bits[target].copy())
    return np.where(parities, -1.0, 1.0)


def _add_walk(builder: GateBuilder, bits: Array, marks: Array, moves: list[Edge], values: Array) -> Array | None:
    """Add the CNOTs, with RZs that turn the target of row i by `values[i]` in all. Returns the angle of each RZ."""
    signs = _marked_signs(bits, marks, moves).T
    turns = np.linalg.lstsq(signs, values)[0]
    turns += np.linalg.lstsq(signs, values - signs @ turns)[0]
    if np.abs(signs @ turns - values).max(initial=0) > thresholds.INTERPOLATION:
        return None
    waiting, marks = iter(turns.tolist()), marks.copy()
    for wire in np.flatnonzero(marks).tolist():
        builder.add(Kind.RZ, wire, angle=next(waiting))
    for control, target in moves:
        builder.cx(control, target)
        marks[target] ^= marks[control]
        if marks[target]:
            builder.add(Kind.RZ, target, angle=next(waiting))
    return np.asarray(turns)
