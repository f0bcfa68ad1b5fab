"""Writes words over Clifford+T in the gates that a basis lists, with as few T gates as it can."""

import heapq
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.linalg.arrays import dagger
from qspc.synthesis.clifford_t.words import CLIFFORDS, INVERSE, KEEP_Z_AXIS, THEN, H, S, Word, clifford_index, joined
from qspc.synthesis.skeleton import Skeleton

_CLIFFORD_KINDS = (Kind.H, Kind.S, Kind.SDG, Kind.X, Kind.Y, Kind.Z)
_T_KINDS = (Kind.T, Kind.TDG)
ONE_QUBIT_KINDS = (*_CLIFFORD_KINDS, *_T_KINDS)
_SAMPLED_T_COUNT = 8


class _Spelling(NamedTuple):
    """Gates in time order. Spellings compare by T count first, and the smaller is the better."""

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
    """Spells a word from left to right. A Clifford gate that commutes with T may be put off, where that is shorter."""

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
    """The best spelling of each row of CLIFFORDS, by Dijkstra's search. A move is a gate or a power of one."""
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


def spelled_gates(skeleton: Skeleton, words: list[Word], kinds: frozenset[Kind]) -> Gates:
    """The skeleton's CZs with a word for each one-qubit run, in these kinds of gates and without a global phase.

    If the kinds include CX, each CZ is written as one, and the words beside its target take up the Hadamards.
    """
    runs, words = skeleton.runs, list(words)
    entanglers = replace(runs.entanglers, phase=0.0)
    if Kind.CX in kinds:
        entanglers = Gates.of_kind(Kind.CX, *entanglers.operands.T)
        for run in runs.before[:, 1].tolist():
            words[run], words[run + 1] = joined([words[run], [H]]), joined([[H], words[run + 1]])
    spellings = [_speller(kinds).spelled(word) for word in words]
    run_of_single = np.repeat(np.arange(len(runs)), list(map(len, spellings)))
    singles = Gates.of_kind(Kind.H, runs.qubit[run_of_single])
    singles = replace(singles, kinds=np.array([kind for spelling in spellings for kind in spelling], np.uint8))
    return replace(runs, entanglers=entanglers).weave(singles, run_of_single)


@cache
def spelling_overhead(kinds: frozenset[Kind]) -> float:
    """The T gates written for each T gate of a long word: 1, or more where S must be written as T·T.

    It is the mean over all words of one length in the normal form of Matsumoto and Amano, with H or S·H between Ts.
    """
    words = [[0, *middle, 0] for middle in product((H, THEN[H][S]), repeat=_SAMPLED_T_COUNT - 1)]
    written = sum(kind in _T_KINDS for word in words for kind in _speller(kinds).spelled(word))
    return written / (len(words) * _SAMPLED_T_COUNT)
