"""Words over Clifford+T in the gates that a basis lists, and how far those are from the rotations they stand for."""

import heapq
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.backends.targets.basis import Basis
from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import OPPOSITES, Gates, total_phase
from qspc.ir.layers import find_gaps
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.synthesis.clifford_t.words import CLIFFORDS, INVERSE, KEEP_Z_AXIS, THEN, H, Word, clifford_index, joined
from qspc.synthesis.skeleton import Skeleton

_CLIFFORD_KINDS = (Kind.H, Kind.S, Kind.SDG, Kind.X, Kind.Y, Kind.Z)
_T_KINDS = (Kind.T, Kind.TDG)


class _Spelling(NamedTuple):
    """The smaller is the better."""

    t_count: int
    length: int
    kinds: tuple[Kind, ...]

    def then(self, *kinds: Kind) -> "_Spelling":
        t_count = self.t_count + sum(kind in _T_KINDS for kind in kinds)
        return _Spelling(t_count, self.length + len(kinds), (*self.kinds, *kinds))


class _Step(NamedTuple):
    """Gates that end in a T gate or its inverse, and the Clifford gate that is still owed after them."""

    spelling: _Spelling
    owed: int


class _Speller:
    def __init__(self, kinds: frozenset[Kind]) -> None:
        self._t_kinds = [kind for kind in _T_KINDS if kind in kinds]
        moves: list[tuple[Kind, ...]] = [(kind,) for kind in _CLIFFORD_KINDS if kind in kinds]
        # Without `s` and `sdg`, two T gates must serve.
        self._cliffords = _shortest_spellings(moves + [(kind, kind) for kind in self._t_kinds])
        self._ways = [self._ways_through_t(owed) for owed in range(len(CLIFFORDS))]
        self._step = cache(self._best_step)

    def spelled(self, word: Word) -> list[Kind]:
        kinds: list[Kind] = []
        owed = word[0]
        for position in range(1, len(word)):
            spelling, owed = self._step(owed, word[position], position == len(word) - 1)
            kinds += spelling.kinds
        return [*kinds, *self._cliffords[owed].kinds]

    def _ways_through_t(self, owed: int) -> list[_Step]:
        """All the ways to write this Clifford gate and then T."""
        wanted, ways = FIXED_MATRICES[Kind.T] @ CLIFFORDS[owed], []
        for written, spelling in self._cliffords.items():
            if THEN[INVERSE[written]][owed] in KEEP_Z_AXIS:
                for kind in self._t_kinds:
                    rest = wanted @ dagger(FIXED_MATRICES[kind] @ CLIFFORDS[written])
                    ways.append(_Step(spelling.then(kind), clifford_index(rest)))
        return sorted(ways)

    def _best_step(self, owed: int, following: int, is_last: bool) -> _Step:
        """The way that is shortest together with the next step."""

        def with_next(step: _Step) -> _Spelling:
            upcoming = self._cliffords[step.owed] if is_last else self._ways[step.owed][0].spelling
            return step.spelling.then(*upcoming.kinds)

        return min((_Step(way.spelling, THEN[way.owed][following]) for way in self._ways[owed]), key=with_next)


def _shortest_spellings(moves: list[tuple[Kind, ...]]) -> dict[int, _Spelling]:
    effects = {move: clifford_index(np.linalg.matrix_power(FIXED_MATRICES[move[0]], len(move))) for move in moves}
    found, queue = {}, [(_Spelling(0, 0, ()), 0)]
    while queue:
        spelling, clifford = heapq.heappop(queue)
        if clifford not in found:
            found[clifford] = spelling
            for move, effect in effects.items():
                heapq.heappush(queue, (spelling.then(*move), THEN[clifford][effect]))
    return found


_speller = cache(_Speller)


def spelled_gates(skeleton: Skeleton, words: list[Word], basis: Basis, for_inverse: bool = False) -> Gates:
    """The skeleton's CZs with the words in its gaps, in the basis and without a phase.

    With `for_inverse`, it is the adjoint of the result that is in the basis.
    """
    kinds = [kind for kind in (*_CLIFFORD_KINDS, *_T_KINDS) if basis.has(kind.label)]
    speller = _speller(frozenset(Kind(OPPOSITES[kind]) if for_inverse else kind for kind in kinds))
    gaps, words = skeleton.gaps, list(words)
    entanglers = replace(gaps.entanglers, phase=0.0)
    if basis.entangler == "cx":
        entanglers = Gates.of_kind(Kind.CX, *entanglers.operands.T)
        for gap in gaps.before[:, 1].tolist():
            words[gap], words[gap + 1] = joined([words[gap], [H]]), joined([[H], words[gap + 1]])
    spellings = [speller.spelled(word) for word in words]
    gap_of_single = np.repeat(np.arange(len(gaps)), list(map(len, spellings)))
    singles = Gates.of_kind(Kind.H, gaps.qubit[gap_of_single])
    singles = replace(singles, kinds=np.array([kind for spelling in spellings for kind in spelling], np.uint8))
    return replace(gaps, entanglers=entanglers).weave(singles, gap_of_single)


class Deviation(NamedTuple):
    bound: float
    """On the distance between the two states, or operators."""
    phase: float
    """What the gates lack."""


def deviation(gates: Gates, skeleton: Skeleton, at_zero: Array) -> Deviation:
    """Of gates that have the skeleton's entanglers, from the matrices of their gaps. It needs no state vector.

    Going backward, what a gap lacks is split into a diagonal, which passes the CZ before it, and an error.
    """
    every_wire = Gates.of_kind(Kind.RZ, np.unique(skeleton.gaps.qubit))
    undone = dagger(find_gaps(Gates.join([every_wire, gates])).products_with_hadamards(Kind.CX))
    bound, phases, lacking = 0.0, [skeleton.phase, skeleton.entanglers.phase, -gates.phase], np.ones(2, complex)
    for gap, opens_wire in reversed(list(enumerate(skeleton.gaps.opens_wire.tolist()))):
        residual = (undone[gap] * lacking) @ skeleton.matrices[gap]
        lacking = np.exp(1j * np.angle(residual.diagonal()))
        # Rounding in an exact word would add up over a wide Clifford circuit.
        if abs(residual[1, 0]) > thresholds.NEGLIGIBLE:
            bound += np.arctan2(abs(residual[1, 0]), abs(residual[0, 0]))
        if opens_wire:
            twist = 0.0 if at_zero[gap] else np.angle(lacking[1] / lacking[0]) / 2
            bound += abs(twist)
            phases.append(np.angle(lacking[0]) + twist)
            lacking = np.ones(2, complex)
    return Deviation(float(bound), total_phase(phases))
