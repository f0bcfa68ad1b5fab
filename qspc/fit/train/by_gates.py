"""The strategy that counts gates: the least infidelity within a budget, or the fewest gates for an infidelity.

Growth is a beam search on the entropy. New blocks are tried all through the circuit, at places where they disturb
little, and training decides among them. Annealing then moves single blocks, and pruning removes those that the wanted
infidelity can do without. A *fitted* circuit has been trained on the infidelity, which is its loss.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qspc.fit.train.adam import train_with_adam
from qspc.fit.train.effort import FINALISTS, SCREENING_STEPS, TRAINING_STEPS
from qspc.fit.train.growth import PROBE_STEPS, Growth
from qspc.fit.train.proposals import Correlations, harmless_blocks, nearest_product
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, index_bits
from qspc.threads import Team

_END_BLOCKS, _BLOCKS_PER_CUT = 2, 3
"""Candidates at the end of a circuit, and at each place that is tried inside it."""
_FREE_SHARE = 0.1
"""A cost below this share of the loss is as good as none, so chance decides among such blocks."""
_DISTINCT, _LARGE_LOSS = 1e-3, 0.3
"""Circuits whose losses are relatively closer are taken to be the same one, with commuting blocks reordered."""
_REMOVALS = 12
"""The most removals that a beam of one compares."""
_POOR_PRODUCT, _NUDGE = 0.499, 0.1
"""A product state with this infidelity may be a saddle, and its rival is a basis state with this much noise."""
_WITHIN_REACH = 1.25
"""A probe that comes within this factor of the wanted infidelity is worth finishing."""


@dataclass(frozen=True, eq=False)
class ByGates(Growth):
    target: VectorTarget
    wanted: float
    """The infidelity at which to stop."""
    team: Team

    def grown(self) -> Reflections:
        """A fitted circuit that has the wanted infidelity, or else the most blocks."""
        for beam in self.beams(Reflections.empty(self.target.qubits)):
            if (met := self._if_met(beam[0])) is not None:
                return met
        return self.fitted(beam)

    def fitted(self, beam: list[Reflections]) -> Reflections:
        """The best of a beam, after the final training."""
        circuits = [self.with_best_product(circuit) for circuit in beam]
        best = self._best(circuits, Loss.INFIDELITY, 1)[0] if len(circuits) > 1 else circuits[0]
        return self._train(best, self.effort.schedule.final_steps)

    def annealed(self, circuit: Reflections, moves: int) -> Reflections:
        """The fitted circuit of least `energy` that these many moves reach, or the first with the wanted infidelity."""
        best = circuit
        for move in range(moves if len(circuit) else 0):
            if best.loss <= self.wanted:
                break
            moved = self.moved(circuit)
            if self.energy(moved) < self.energy(circuit) + self.promising:
                moved = self.target.train(moved, 2 * TRAINING_STEPS)
            accepted = self.temperature * (1 - move / moves) * self.rng.exponential()
            if self.energy(moved) < self.energy(circuit) + accepted:
                circuit = moved
            best = min(best, circuit, key=self.energy)
            self.advance(1)
        return self._train(best, self.effort.schedule.final_steps) if moves else best

    def energy(self, fitted: Reflections) -> float:
        return math.log(max(fitted.loss, thresholds.NEGLIGIBLE_INFIDELITY))

    @property
    def temperature(self) -> float:
        """The typical rise in `energy` that annealing accepts at its start. It falls to zero."""
        return 0.005

    @property
    def promising(self) -> float:
        """A move that raises the `energy` by less, after screening, is trained properly."""
        return 0.1

    def moved(self, circuit: Reflections) -> Reflections:
        """The fitted circuit with one block in another place, after screening."""
        shorter = self.target.train(self.removals(circuit, 1)[0], SCREENING_STEPS)
        return self.ranked(self.insertions(shorter, _BLOCKS_PER_CUT), Loss.INFIDELITY, SCREENING_STEPS)[0]

    def pruned(self, circuit: Reflections) -> Reflections:
        """Remove one block after another, for as long as training or annealing regains the wanted infidelity."""
        count = min(1 + self.effort.candidates, _REMOVALS) * math.isqrt(self.effort.beam)
        while len(circuit) and circuit.loss <= self.wanted:
            shorter = self._best(self.removals(circuit, count, chance=0), Loss.INFIDELITY, 1)[0]
            if shorter.loss > self.wanted:
                shorter = self._train(shorter, self.effort.schedule.final_steps)
            if shorter.loss > self.wanted:
                shorter = self.annealed(shorter, self.effort.moves)
            if shorter.loss > self.wanted:
                break
            circuit = shorter
            self.advance(1)
        return circuit

    def next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        if not self.effort.candidates:
            return super().next_beam(beam)
        longer = []
        for circuit in beam:
            inside = self.insertions(circuit, self.effort.candidates) if len(circuit) else []
            longer += self.extensions(circuit, self.pairs, _END_BLOCKS if inside else self.effort.candidates) + inside
        return self._best(longer, Loss.ENTROPY, self.effort.beam)

    def retrained(self, circuit: Reflections) -> Reflections:
        return self._train(circuit, self.effort.schedule.steps_after(len(circuit)), Loss.ENTROPY)

    def with_best_product(self, circuit: Reflections) -> Reflections:
        """With the product state nearest to what the blocks leave. That can be a saddle, so a poor one has a rival."""
        state = self.target.remainder(circuit)
        nearest = self.target.train(circuit.with_product(nearest_product(state)), 0)
        if nearest.loss < _POOR_PRODUCT:
            return nearest
        likeliest = index_bits(np.abs(state).argmax(axis=0, keepdims=True), circuit.qubits)[0]
        basis = np.eye(2)[likeliest.astype(int)]
        rival = circuit.with_product(basis + self.rng.normal(0, _NUDGE, basis.shape))
        return min((self.target.train(start, PROBE_STEPS) for start in (nearest, rival)), key=lambda end: end.loss)

    def insertions(self, circuit: Reflections, count: int) -> list[Reflections]:
        """Untrained circuits with one more block, drawn at random with a bias to those that act on little weight."""
        places = len(circuit) + 1
        cuts = self.rng.choice(places, min(math.ceil(count / _BLOCKS_PER_CUT), places), replace=False).tolist()
        states = self.target.states_after(circuit, cuts)
        weights, axes = harmless_blocks(Correlations.stacked(Correlations.of(state, self.pairs) for state in states))
        chosen = self._draw(4 * weights.T, circuit.loss, _BLOCKS_PER_CUT).tolist()
        found = []
        for index, cut in enumerate(cuts):
            found += [circuit.with_block(cut, self.pairs[pair], axes[pair, :, index]) for pair in chosen[index]]
        return found[:count]

    def removals(self, circuit: Reflections, count: int, chance: float = 1) -> list[Reflections]:
        """Untrained circuits with one block fewer, drawn with a bias to the removals that cost little."""
        costs = self.target.removal_costs(circuit)
        chosen = self._draw(costs.min(axis=1), circuit.loss, count, chance)
        return [circuit.without_block(block, int(costs[block].argmin())) for block in chosen]

    def ranked(self, candidates: Sequence[Reflections], loss: Loss, steps: int) -> list[Reflections]:
        """The distinct circuits after training, best first."""
        trained = sorted(self.target.train_all(candidates, steps, loss, self.team), key=lambda circuit: circuit.loss)
        distinct = trained[:1]
        for circuit in trained[1:]:
            if circuit.loss > distinct[-1].loss + _DISTINCT * min(distinct[-1].loss, _LARGE_LOSS):
                distinct.append(circuit)
        return distinct

    def _best(self, candidates: Sequence[Reflections], loss: Loss, count: int) -> list[Reflections]:
        """The best few after two rounds: a screening of all, then proper training of the finalists."""
        finalists = self.ranked(candidates, loss, SCREENING_STEPS)[: FINALISTS * count]
        return self.ranked(finalists, loss, TRAINING_STEPS)[:count]

    def _draw(self, costs: Array, loss: float, count: int, chance: float = 1) -> Array:
        """The positions of the least costs along the last axis, after log-normal noise of width `chance`."""
        noise = self.rng.lognormal(0, chance, costs.shape)
        return np.argsort((costs + _FREE_SHARE * abs(loss)) * noise, kind="stable")[..., :count]

    def _if_met(self, circuit: Reflections) -> Reflections | None:
        """The circuit fitted, if it then has the wanted infidelity. It comes with its entropy as the loss."""
        reach = _WITHIN_REACH * max(self.wanted, thresholds.RESOLVED_LOSS)
        # No qubit's entropy exceeds twice the infidelity.
        if not self.target.sharpen(circuit.loss) and circuit.loss > 2 * circuit.qubits * reach:
            return None
        probe = self.target.train(self.with_best_product(circuit), PROBE_STEPS)
        if probe.loss > reach:
            return None
        fitted = self._train(probe, self.effort.schedule.final_steps)
        return fitted if fitted.loss <= self.wanted else None

    def _train(self, circuit: Reflections, steps: int, loss: Loss = Loss.INFIDELITY) -> Reflections:
        if self.effort.schedule.adam:
            return train_with_adam(self.target, circuit, steps, loss)
        return self.target.train(circuit, steps, loss)
