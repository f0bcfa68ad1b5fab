"""The strategy that counts layers, for a vector: the least infidelity within a depth, or the least depth for one.

Growth is a beam search on the entropy, as in `by_gates`, but each step adds a whole matching. At the end of the circuit
its pairs are chosen by the entropy that they remove, and between two layers by how little they disturb.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qspc.fit.result import Approximation
from qspc.fit.settings import SPARED_SHARE, FitSettings, TrainingGoal
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import WIDENING, Core, nested_cores
from qspc.fit.train.effort import NARROW_QUBITS, evaluation_work
from qspc.fit.train.layer_goal import LAYER_EFFORTS, LayerEffort, LayerGoal
from qspc.fit.train.matchings import clean_cuts, greedy_matching, saturated, with_layer
from qspc.fit.train.proposals import Correlations, entropy_blocks, harmless_blocks
from qspc.fit.train.pruning import cut_down, pruned
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.task import Task, open_task
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array

_SCREENING_STEPS, _TRAINING_STEPS, _FINALISTS = 25, 120, 2
"""Every candidate is trained briefly; the best few for each place in the beam are then trained properly."""
_FEWEST_STEPS, _MOST_FINAL_STEPS = 20, 3000
_CANDIDATES = 16
"""For each circuit of the beam."""
_FREE_SHARE = 0.02
"""A gain or a cost below this share of the loss is as good as none, so chance decides among such pairs."""
_TIE_BREAK = 1e-3
_WITHIN_REACH = 1.5
"""A circuit that comes within this factor of the wanted infidelity is worth the final training."""
_STALLED_LAYERS, _STALL_RATIO = 8, 0.99
"""Growth ends when that many layers leave more than this share of the entropy."""
_PRUNING_TRIALS = 12


def approximate_in_layers(vector: Array, goal: LayerGoal, settings: FitSettings) -> Approximation:
    """The best circuit of CZ and one-qubit gates found for the goal. It may miss the infidelity, but no limit."""
    with open_task(vector, TrainingGoal(goal.max_gates, goal.infidelity or None), settings) as task:
        cores = list(nested_cores(task.vector, task.edges))
        cores = cores[sum(core.lost <= SPARED_SHARE * task.goal.wanted for core in cores) - 1 :]
        # A few layers seldom reach the finest detail, so begin with a narrow core and widen it while that helps.
        wide = [core for core in cores if len(core.kept) >= NARROW_QUBITS] or cores[:1]
        found: list[Approximation] = []
        for core in wide[:0:-WIDENING] + wide[:1]:
            if core.lost > task.goal.wanted / 2 and goal.infidelity and core is not wide[0]:
                continue
            found.append(_on_core(task, core, goal))
            reached = found[-1].infidelity
            is_enough = reached <= task.goal.wanted or core.lost <= SPARED_SHARE * reached
            if is_enough or any(earlier.infidelity < reached for earlier in found):
                break
        return min(found, key=task.rank)


def _on_core(task: Task, core: Core[Array], goal: LayerGoal) -> Approximation:
    level = task.settings.effort
    search = ByLayers(
        task.strategy(ByGates, core, level), LAYER_EFFORTS[level], lambda circuit: goal.is_shallow(core.gates(circuit))
    )
    with task.settings.progress.task(f"adding layers on {len(core.kept)} qubits"):
        return Approximation.measured(core.gates(search.trimmed(search.grown())), task.vector)


@dataclass(frozen=True, eq=False)
class ByLayers:
    gates: ByGates
    """It has the target, the pairs, the most blocks and the wanted infidelity, and trains the candidates."""
    effort: LayerEffort
    is_shallow: Callable[[Reflections], bool]

    def grown(self) -> Reflections:
        """A fitted circuit that has the wanted infidelity, or else the most layers."""
        target, wanted = self.gates.target, self.gates.wanted
        reach = _WITHIN_REACH * max(wanted, thresholds.RESOLVED_LOSS)
        for beam in self._beams():
            target.sharpen(beam[0].loss)
            # No qubit's entropy exceeds twice the infidelity.
            if beam[0].loss <= 2 * target.qubits * reach:
                probe = target.train(self.gates.with_best_product(beam[0]), self._steps(beam[0], _TRAINING_STEPS))
                if probe.loss <= reach and (met := self._fitted(beam)).loss <= wanted:
                    return met
        return self._fitted(beam)

    def trimmed(self, circuit: Reflections) -> Reflections:
        """Down to the most blocks, and then as far as the infidelity allows. No removal makes a circuit deeper."""
        target, steps = self.gates.target, self._steps(circuit, 2 * _TRAINING_STEPS)
        if len(circuit) > self.gates.limit:
            circuit = self._finished(cut_down(target, circuit, self.gates.limit, steps))
        return pruned(target, circuit, self.gates.wanted, steps, _PRUNING_TRIALS)

    def _beams(self) -> Iterator[list[Reflections]]:
        """The best circuits of each depth from zero up, best first. Their loss is the entropy."""
        target = self.gates.target
        beam, losses = [target.train(Reflections.empty(target.qubits), 0, Loss.ENTROPY)], []
        while beam:
            yield beam
            losses.append(beam[0].loss)
            is_stalled = len(losses) > _STALLED_LAYERS and losses[-1] > _STALL_RATIO * losses[-1 - _STALLED_LAYERS]
            if is_stalled or self.gates.is_full(beam[0]):
                return
            # The best stands for the others, which are much like it. `_fitted` asks about the one that it takes.
            deeper = self._next_beam(beam)
            beam = deeper if deeper and self.is_shallow(deeper[0]) else []
            self.gates.advance(0)

    def _next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        steps = self._steps(beam[0], math.inf)
        for_one_place = _CANDIDATES * _SCREENING_STEPS + _FINALISTS * _TRAINING_STEPS
        width = min(max(steps // for_one_place, 1), self.effort.beam)
        count = max((steps // width - _FINALISTS * _TRAINING_STEPS) // _SCREENING_STEPS, 1)
        count = min(count * width // len(beam), 2 * _CANDIDATES) or 1
        candidates = [longer for circuit in beam for longer in self._candidates(circuit, count)]
        if len(candidates) > 1:
            candidates = self._ranked(candidates, Loss.ENTROPY, _SCREENING_STEPS)[: _FINALISTS * width]
        return self._ranked(candidates, Loss.ENTROPY, min(steps, _TRAINING_STEPS))[:width]

    def _candidates(self, circuit: Reflections, count: int) -> Iterator[Reflections]:
        """Untrained circuits with one more layer: the greediest at the end, then random ones there and inside."""
        target, pairs, rng = self.gates.target, self.gates.pairs, self.gates.rng
        cuts = rng.permutation(clean_cuts(circuit.pairs))[: count // 2].tolist()
        *inside, last = (Correlations.of(state, pairs) for state in target.states_after(circuit, [*cuts, len(circuit)]))
        floor = _FREE_SHARE * abs(circuit.loss) / circuit.qubits
        gains, axes = entropy_blocks(last, 2)
        gains = np.where(saturated(circuit, pairs), -np.inf, np.maximum(gains, 0) + floor)
        for attempt in range(count - len(cuts)):
            if chosen := greedy_matching(pairs, gains * rng.lognormal(0, 1 if attempt else _TIE_BREAK, len(pairs))):
                yield with_layer(circuit, len(circuit), pairs[chosen], axes[chosen])
        if cuts:
            weights, axes = harmless_blocks(Correlations.stacked(inside))
            for index, cut in enumerate(cuts):
                chosen = greedy_matching(pairs, -(weights[:, index] + floor) * rng.lognormal(0, 1, len(pairs)))
                yield with_layer(circuit, cut, pairs[chosen], axes[chosen, :, index])

    def _ranked(self, circuits: list[Reflections], loss: Loss, steps: int) -> list[Reflections]:
        """After training, best first. Circuits are trained together only with others of their length."""
        lengths = sorted(set(map(len, circuits)))
        groups = ([circuit for circuit in circuits if len(circuit) == length] for length in lengths)
        trained = (circuit for group in groups for circuit in self.gates.ranked(group, loss, steps))
        return sorted(trained, key=lambda circuit: circuit.loss)

    def _fitted(self, beam: list[Reflections]) -> Reflections:
        """The best of a beam, after the final training."""
        circuits = [self.gates.with_best_product(circuit) for circuit in beam]
        ranked = self._ranked(circuits, Loss.INFIDELITY, self._steps(beam[0], 2 * _TRAINING_STEPS))
        return self._finished(next(filter(self.is_shallow, ranked), circuits[0]))

    def _finished(self, circuit: Reflections) -> Reflections:
        target, steps = self.gates.target, min(10 * self._steps(circuit, math.inf), _MOST_FINAL_STEPS)
        circuit = target.train(circuit, steps)
        return target.train(circuit, steps) if target.sharpen(circuit.loss) else circuit

    def _steps(self, circuit: Reflections, most: float) -> int:
        """Those that one layer's work pays for, on a circuit a layer longer than this."""
        target = self.gates.target
        layers = max(self.gates.limit // (target.qubits // 2), 1)
        work = min(self.effort.layer_work, self.effort.whole_work / layers)
        steps = work / evaluation_work(target.qubits, len(circuit) + target.qubits // 2, target.real)
        return int(min(max(steps, _FEWEST_STEPS), most))
