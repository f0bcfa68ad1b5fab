"""Searches for where the blocks of an approximation go.

Growth is a beam search on the linear entropy, which rewards progress that the fidelity cannot see yet. New blocks are
tried all through the circuit, at places where they disturb little, and training decides among them. Polishing then
moves single blocks, and pruning removes those that the wanted infidelity can do without.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from qspc.fit.train.effort import FINALISTS, GLANCE_STEPS, TRAINING_STEPS, Effort, evaluation_seconds
from qspc.fit.train.growth import Growth
from qspc.fit.train.proposals import harmless_blocks
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.training import Loss
from qspc.linalg.arrays import Array
from qspc.progress import Advance
from qspc.threads import Team

_END_BLOCKS, _BLOCKS_PER_CUT = 2, 3
"""Candidates at the end of a circuit, and at each place that is tried inside it."""
_HARM_OFFSET = 0.025
"""Harm below this share of the loss is as good as none, so chance decides among such blocks."""
_DISTINCT, _LARGE_LOSS = 1e-3, 0.3
"""Circuits whose losses are relatively closer are taken to be the same one, with commuting blocks reordered."""
_PROMISING = 1.1
"""A move whose loss is within this factor after a glance is trained properly."""
_TEMPERATURE = 0.005
"""The typical relative loss that polishing accepts at its start. It falls to zero."""
_REMOVALS = 12
"""The most removals that a beam of one compares."""
_SHARED_SECONDS = 1e-3
"""A round of training that takes this long pays for waking the threads."""


@dataclass(frozen=True, eq=False)
class StructureSearch:
    growth: Growth
    effort: Effort
    team: Team

    def reporting(self, advance: Advance) -> Self:
        """The same search, which counts a step for each block that it adds, tries to move or removes."""
        return replace(self, growth=replace(self.growth, advance=advance))

    def grow(self, circuit: Reflections) -> Reflections:
        """A fitted circuit that extends this one until the growth's goal is met."""
        growth, effort, train = self.growth, self.effort, self.growth.trainer.train
        if not effort.candidates:
            return growth.greedy(circuit, partial(spread_steps, effort.greedy_steps), train, effort.final_steps)
        beam = [train(circuit, Loss.ENTROPY, 0)]
        while (met := growth.try_to_meet(beam[0], train, effort.final_steps)) is None:
            if growth.is_full(beam[0]):
                fitted = self._best([growth.with_best_product(last) for last in beam], Loss.INFIDELITY, 1)
                return train(fitted[0], Loss.INFIDELITY, effort.final_steps)
            beam = self._next_beam(beam)
        return met

    def polish(self, circuit: Reflections, trials: int) -> Reflections:
        """Anneal the structure of a fitted circuit by moving one block at a time."""
        train, rng, best = self.growth.trainer.train, self.growth.rng, circuit
        for trial in range(trials if len(circuit) else 0):
            if best.loss <= self.growth.wanted:
                break
            shorter = train(self._removals(circuit, 1)[0], Loss.INFIDELITY, GLANCE_STEPS)
            moved = self._ranked(self._insertions(shorter, _BLOCKS_PER_CUT), Loss.INFIDELITY, GLANCE_STEPS)[0]
            if moved.loss < _PROMISING * circuit.loss:
                moved = train(moved, Loss.INFIDELITY, 2 * TRAINING_STEPS)
            if moved.loss < circuit.loss * (1 + _TEMPERATURE * (1 - trial / trials) * rng.exponential()):
                circuit = moved
            best = circuit if circuit.loss < best.loss else best
            self.growth.advance(1)
        return best if not trials else train(best, Loss.INFIDELITY, self.effort.final_steps)

    def shorten(self, circuit: Reflections) -> Reflections:
        """The fitted circuit with the block removed that it misses least."""
        count = min(1 + self.effort.candidates, _REMOVALS) * math.isqrt(self.effort.beam)
        return self._best(self._removals(circuit, count, chance=0), Loss.INFIDELITY, 1)[0]

    def prune(self, circuit: Reflections) -> Reflections:
        """Remove blocks for as long as the wanted infidelity can be regained."""
        while len(circuit) and circuit.loss <= self.growth.wanted:
            shorter = self.shorten(circuit)
            if shorter.loss > self.growth.wanted:
                shorter = self.growth.trainer.train(shorter, Loss.INFIDELITY, self.effort.final_steps)
            if shorter.loss > self.growth.wanted:
                shorter = self.polish(shorter, self.effort.trials)
            if shorter.loss > self.growth.wanted:
                break
            circuit = shorter
            self.growth.advance(1)
        return circuit

    def _next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        """The best circuits with one more block, or a detour of several. Their loss is the entropy."""
        longer = self._best([new for old in beam for new in self._successors(old)], Loss.ENTROPY, self.effort.beam)
        if (detour := self.growth.detour(beam[0], longer[0])) is not None:
            longer = [self.growth.trainer.train(detour, Loss.ENTROPY, TRAINING_STEPS)]
        self.growth.advance(len(longer[0]) - len(beam[0]))
        return longer

    def _successors(self, circuit: Reflections) -> list[Reflections]:
        """Untrained circuits with one more block, at the end or inside."""
        inside = self._insertions(circuit, self.effort.candidates) if len(circuit) else []
        return self.growth.extensions(circuit, _END_BLOCKS if inside else self.effort.candidates) + inside

    def _insertions(self, circuit: Reflections, count: int) -> list[Reflections]:
        """The circuit with one more block, drawn at random with a bias to those that act on little weight."""
        pairs, places = self.growth.pairs, len(circuit) + 1
        cuts = self.growth.rng.choice(places, min(math.ceil(count / _BLOCKS_PER_CUT), places), replace=False).tolist()
        harms, axes = harmless_blocks(self.growth.trainer.states_after(circuit, cuts), pairs)
        chosen = self._draw(harms, circuit.loss, _BLOCKS_PER_CUT).tolist()
        found = [
            circuit.with_block(cut, pairs[pair], axes[row, pair])
            for row, cut in enumerate(cuts)
            for pair in chosen[row]
        ]
        return found[:count]

    def _removals(self, circuit: Reflections, count: int, chance: float = 1) -> list[Reflections]:
        """The circuit with one block fewer, drawn with a bias to the removals that disturb little weight."""
        weights = self.growth.trainer.outcome_weights(circuit)
        chosen = self._draw(weights.min(axis=1), circuit.loss, count, chance)
        return [circuit.without_block(block, int(weights[block].argmin())) for block in chosen]

    def _draw(self, harm: Array, loss: float, count: int, chance: float = 1) -> Array:
        """The positions of the least harms along the last axis, after log-normal noise of width `chance`."""
        noise = self.growth.rng.lognormal(0, chance, harm.shape)
        return np.argsort((harm + _HARM_OFFSET * abs(loss)) * noise, kind="stable")[..., :count]

    def _best(self, candidates: Sequence[Reflections], loss: Loss, count: int) -> list[Reflections]:
        """The best few after two rounds: a glance at all, then proper training of the finalists."""
        finalists = self._ranked(candidates, loss, GLANCE_STEPS)[: FINALISTS * count]
        return self._ranked(finalists, loss, TRAINING_STEPS)[:count]

    def _ranked(self, candidates: Sequence[Reflections], loss: Loss, steps: int) -> list[Reflections]:
        """The distinct circuits after training, best first."""
        trainer = self.growth.trainer
        evaluation = evaluation_seconds(trainer.qubits, len(candidates[0]), trainer.real)
        is_long = evaluation * steps * len(candidates) > _SHARED_SECONDS
        trained = trainer.train_all(candidates, loss, steps, self.team if is_long else None)
        trained.sort(key=lambda circuit: circuit.loss)
        distinct = trained[:1]
        for circuit in trained[1:]:
            if circuit.loss > distinct[-1].loss + _DISTINCT * min(distinct[-1].loss, _LARGE_LOSS):
                distinct.append(circuit)
        return distinct


def spread_steps(per_block: float, block: int) -> int:
    """The steps to take after a block, saved up until there are enough for L-BFGS to be of use."""
    period = math.ceil(GLANCE_STEPS / per_block)
    return 0 if block % period else round(period * per_block)
