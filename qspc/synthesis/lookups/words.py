"""Words of one length for many one-qubit states.

A word of b bits f is the product of b steps Z^f·T·H. All 2^b words have the same T gates, and their images of |0⟩
cover the Bloch sphere to a squared error of about 2^−b. They are found by meeting in the middle.

Where that search would take too long, *corrections* V·RZ(δ)·V† follow the word. The small rotation is the same for all
states, and a further word V turns its axis so that each state moves to its goal. That multiplies the two errors.
"""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Leaf, Lookup
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, dagger
from qspc.progress import SILENT
from qspc.synthesis.clifford_t.rotation_circuit import RotationCircuit
from qspc.synthesis.clifford_t.spelling import ONE_QUBIT_KINDS
from qspc.synthesis.clifford_t.wire_plan import Allowance
from qspc.synthesis.skeleton import fused_skeleton

STEP = (Kind.H, Kind.T)

LONGEST_HEAD, LONGEST_TAIL = 21, 15
"""The first steps of a word are in a table, and the last ones are tried one by one."""

_QUERIES_AT_ONCE = 1 << 18
_REACH = 4
"""Nearly every state has a word within this many times the usual error."""

_CORRECTION_LOSS = 3
"""In bits. The small rotation must reach the state that is furthest off, and so moves the others too far."""

_QUICKER = 3
"""Bits by which a word stays under the longest if corrections follow anyway."""

_ROOT_HALF = math.sqrt(0.5)
_TURN = np.array([[0, _ROOT_HALF, _ROOT_HALF], [0, -_ROOT_HALF, _ROOT_HALF], [1, 0, 0]])
_STEP_ROTATIONS = np.array([_TURN, np.diag([-1, -1, 1]) @ _TURN])
"""What T·H and Z·T·H do to a Bloch vector."""


class Words(NamedTuple):
    """Steps for one qubit, in time order."""

    parts: list[Leaf]
    """Gates and Lookups on qubit 0. The Lookups name no controls yet, and have a word for each state."""
    matrices: Array
    """[state, 2, 2]: their product."""


class WordCost(NamedTuple):
    steps: float
    """Each takes a T gate and a look-up."""
    fixed: float
    """The T gates of the small rotations."""


def word_cost(bits: float, longest: int) -> WordCost:
    """For a squared error of 2^−bits, if no search is longer than `longest`."""
    if bits <= longest:
        return WordCost(max(bits, 1), 0)
    first = longest - _QUICKER
    count = _correction_count(bits - first, longest)
    # A rotation about one axis takes 3·log₂(1/error) T gates.
    fixed = sum(1.5 * (first + (bits - first) * (k + 1) / count) + 4 for k in range(count))
    return WordCost(first + 2 * (bits - first + count * _CORRECTION_LOSS), fixed)


def _correction_count(bits: float, longest: int) -> int:
    return max(math.ceil(bits / (longest - _CORRECTION_LOSS)), 1)


def rotations_in(gates: Gates, from_zero: bool = False) -> RotationCircuit:
    return RotationCircuit.of(fused_skeleton(gates, partial=False, shortens_blocks=False), from_zero)


def discrete_gates(rotations: RotationCircuit, error: float, power: int) -> Gates:
    """By T synthesis without ancillas. The words' errors add up to about `error` in the norm of this power."""
    return rotations.approximated(Allowance(error, power=power), frozenset([*ONE_QUBIT_KINDS, Kind.CZ]), SILENT).gates


@lru_cache(maxsize=256)
def z_rotation(angle: float, error: float) -> Gates:
    return discrete_gates(rotations_in(Gates.of_kind(Kind.RZ, 0, angles=angle)), error, power=1)


def state_errors(matrices: Array, states: Array) -> Array:
    """How far each matrix is from taking |0⟩ to its state [state, 2], up to a phase."""
    return np.asarray(np.abs(matrices[:, 0, 0] * states[:, 1] - matrices[:, 1, 0] * states[:, 0]))


class WordSearch(NamedTuple):
    head: int
    """The length of the words in the table. One table serves a whole program."""
    longest: int

    def words(self, states: Array, bits: int, measure: Callable[[Array], float], matters: Array) -> Words:
        """For unit vectors [state, 2], to a squared error of about 2^−bits.

        `measure` makes one error of those of all states, and `matters` marks the states that it looks at.
        """
        goals = _bloch(states)
        if bits <= self.longest:
            return self._nearest(goals, bits)
        found, wanted = self._nearest(goals, self.longest - _QUICKER), 2 ** (-bits / 2)
        errors = state_errors(found.matrices, states)
        count = _correction_count(bits - self.longest + _QUICKER, self.longest)
        while measure(errors) > wanted:
            worst = float(errors[matters].max())
            aim = wanted if count <= 1 else worst * (wanted / worst) ** (1 / count)
            found = self._corrected(found, goals, worst, aim)
            errors, count = state_errors(found.matrices, states), count - 1
            if count <= 0 and measure(errors) < _REACH * wanted:
                break
        return found

    def _corrected(self, found: Words, goals: Array, worst: float, aim: float) -> Words:
        # Bloch vectors are twice as far apart as states. Round angles let the levels share their rotations.
        angle = 2 ** (math.ceil(2 * math.log2(2 * worst)) / 2)
        length = min(max(math.ceil(2 * math.log2(angle / aim)), 4), self.longest)
        turn = self._nearest(_axes(_bloch(found.matrices[:, :, 0]), goals, angle), length)
        small = z_rotation(angle, angle * 2 ** (-length / 2 - 1))
        matrix = reduce(lambda product, kind: FIXED_MATRICES[kind] @ product, small.kinds.tolist(), one_qubit.IDENTITY)
        (word,) = turn.parts
        assert isinstance(word, Lookup)
        parts = [*found.parts, Lookup(0, (), word.signs, STEP, undo=True), small, word]
        return Words(parts, turn.matrices @ matrix @ dagger(turn.matrices) @ found.matrices)

    def _nearest(self, goals: Array, length: int) -> Words:
        head = self.head if length >= self.head else min(length, self.head // 2)
        if len(goals) << (length - head) > 1 << length:
            head = length
        tree, tails = _table(head), _tails(length - head)
        codes = np.empty(len(goals), np.int64)
        size = max(_QUERIES_AT_ONCE // len(tails), 1)
        for start in range(0, len(goals), size):
            # Row vectors times a rotation: each tail is undone on each goal.
            undone = (goals[start : start + size] @ tails).transpose(1, 0, 2)
            distances, heads = np.full(undone.shape[:2], np.inf), np.zeros(undone.shape[:2], np.int64)
            reach = 2 * _REACH * 2 ** (-length / 2)
            while (lost := np.isinf(distances.min(axis=1))).any():
                distances[lost], heads[lost] = tree.query(undone[lost], distance_upper_bound=reach)
                reach *= _REACH
            best = distances.argmin(axis=1)
            codes[start : start + size] = heads[np.arange(len(best)), best] | best << head
        signs = np.array([(codes >> step & 1).astype(bool) for step in range(length)])
        return Words([Lookup(0, (), signs, STEP)], _matrices(signs))


def _bloch(states: Array) -> Array:
    cross = 2 * states[:, 0].conj() * states[:, 1]
    return np.stack([cross.real, cross.imag, np.abs(states[:, 0]) ** 2 - np.abs(states[:, 1]) ** 2], axis=-1)


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), np.finfo(float).tiny))


def _axes(starts: Array, goals: Array, angle: float) -> Array:
    """For each pair of Bloch vectors, an axis about which a turn by the angle takes the first to the second."""
    middle, half_chord = _unit(starts + goals), np.linalg.norm(goals - starts, axis=-1, keepdims=True) / 2
    radius = np.minimum(half_chord / math.sin(angle / 2), 1)
    along = np.minimum((1 - radius**2) / np.maximum(1 - half_chord**2, np.finfo(float).tiny), 1)
    return _unit(np.sqrt(along) * middle + np.sqrt(1 - along) * _unit(np.cross(middle, goals - starts)))


@lru_cache(maxsize=4)
def _table(length: int) -> Any:
    """A k-d tree of the Bloch vectors of all words. Bit i of a row's number is the sign of step i."""
    from scipy.spatial import KDTree

    points = np.array([[0.0, 0.0, 1.0]])
    for _ in range(length):
        points = np.concatenate([points @ rotation.T for rotation in _STEP_ROTATIONS])
    return KDTree(points, balanced_tree=False, compact_nodes=False)


@lru_cache(maxsize=LONGEST_TAIL + 1)
def _tails(length: int) -> Array:
    """[word, 3, 3]: the rotations of all words."""
    if length == 0:
        return np.eye(3)[None]
    return np.concatenate([rotation @ _tails(length - 1) for rotation in _STEP_ROTATIONS])


def _matrices(signs: Array) -> Array:
    """[word, 2, 2]. The first column and the determinant, which is −e^(iπ/4)·(−1)^f for a step, give the second."""
    eighth = FIXED_MATRICES[Kind.T][1, 1]
    top, bottom = np.ones(signs.shape[1], complex), np.zeros(signs.shape[1], complex)
    for row in signs:
        top, bottom = (top + bottom) * _ROOT_HALF, (top - bottom) * np.where(row, -eighth, eighth) * _ROOT_HALF
    determinant = (-eighth) ** (len(signs) % 8) * np.where(np.logical_xor.reduce(signs), -1, 1)
    return one_qubit.from_entries(top, -determinant * bottom.conj(), bottom, determinant * top.conj())
