"""The strategy for long circuits: blocks are added and removed in batches that grow with the circuit.

Training after every block takes time quadratic in the blocks. With batches of a fixed share of the circuit, all the
trainings together cost a fixed multiple of the last one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qspc.fit.train import pruning
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.effort import TRAINING_STEPS
from qspc.fit.train.matchings import greedy_matching
from qspc.fit.train.proposals import Correlations, entropy_blocks
from qspc.fit.train.reflections import Reflections
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array

_PROBED_GROWTH = 1.02
"""The infidelity is measured each time that the circuit has grown by this factor."""
_USUAL_FINISH = 0.93
"""The share of a probe's infidelity that the final training is expected to leave, until it has been seen."""
_RIVAL_GAIN = 0.5
"""A block joins the best one, on other qubits, if it gains this share as much."""
_TIE_BREAK = 1e-4
"""The noise added to the gains of blocks, as a share of the loss."""
_PRUNING_TRIALS = 6


@dataclass(frozen=True, eq=False)
class InBatches(ByGates):
    """Where the effort pays for candidates, growth is that of `ByGates`, and only stopping and pruning differ."""

    report: Callable[[Reflections], None] = lambda circuit: None
    """Told of circuits on the way, whose loss is their infidelity."""

    def grown(self) -> Reflections:
        """The infidelity falls smoothly with the blocks, so one final training tells when the next is worth trying."""
        finish, due = _USUAL_FINISH, 0
        for beam in self.beams(Reflections.empty(self.target.qubits)):
            self.target.sharpen(beam[0].loss)
            if len(beam[0]) < due or self.is_full(beam[0]):
                continue
            due = math.ceil(_PROBED_GROWTH * len(beam[0]))
            probe = self.target.train(self.with_best_product(beam[0]), 0)
            self.report(probe)
            if finish * probe.loss <= max(self.wanted, thresholds.RESOLVED_LOSS):
                fitted = self.fitted(beam)
                if fitted.loss <= self.wanted:
                    return fitted
                finish = fitted.loss / max(probe.loss, thresholds.NEGLIGIBLE_INFIDELITY)
        return self.fitted(beam)

    def next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        if self.effort.candidates:
            return super().next_beam(beam)
        circuit = beam[0]
        size = min(len(circuit) + max(int(self.effort.batch * len(circuit)), 1), self.limit)
        if size == len(circuit) + 1:
            return super().next_beam(beam)
        state, noise = self.target.remainder(circuit), _TIE_BREAK * min(circuit.loss, 1)
        pairs, axes, missing = [circuit.pairs], [circuit.axes], size - len(circuit)
        while missing:
            gains, blocks = entropy_blocks(Correlations.of(state, self.pairs), refinements=2)
            chosen = _side_by_side(self.pairs, gains + noise * self.rng.random(len(gains)))[:missing]
            pairs.append(self.pairs[chosen])
            axes.append(blocks[chosen].reshape(-1, 2))
            state = self.target.after_blocks(state, pairs[-1], axes[-1])
            missing -= len(chosen)
        return [self.retrained(Reflections(np.concatenate(pairs), np.concatenate(axes)))]

    def pruned(self, circuit: Reflections) -> Reflections:
        steps = max(self.effort.schedule.final_steps // _PRUNING_TRIALS, TRAINING_STEPS)
        return pruning.pruned(self.target, circuit, self.wanted, steps, _PRUNING_TRIALS)


def _side_by_side(pairs: Array, gains: Array) -> list[int]:
    """The best pair, and good ones that share no qubit. Blocks on different qubits add their gains exactly."""
    least = min(_RIVAL_GAIN * gains.max(), gains.max())
    return greedy_matching(pairs, np.where(gains >= least, gains, -np.inf))
