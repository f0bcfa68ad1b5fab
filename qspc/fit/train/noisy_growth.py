"""Training for the highest fidelity after noise. One growing circuit passes through every count of gates.

A circuit's *harm* is minus the logarithm of that fidelity: its own infidelity's share, plus the price of its gates and
of its waiting qubits. Quick growths choose among the ways to lay the qubits on the target, a proper one finds the
best count, and annealing then adds, removes and moves single blocks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qspc.fit.noise_rates import NoiseRates
from qspc.fit.settings import FitSettings, TrainingGoal
from qspc.fit.train.approximation_task import Task, open_task
from qspc.fit.train.cores import Core, nested_cores
from qspc.fit.train.effort import GLANCE_STEPS, TRAINING_STEPS, Effort, effort_for, evaluation_seconds
from qspc.fit.train.growth import Growth
from qspc.fit.train.reflections import Reflections, to_gates
from qspc.fit.train.structure_search import StructureSearch
from qspc.fit.train.training import Loss
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Edge
from qspc.linalg.truncation import log_loss

Arranger = Callable[[Array], list[list[Edge]]]
"""From a vector to the sets of pairs on which its circuit might be built."""

_SPARED_GATES = 0.5
"""A qubit is left unentangled if that loses less than this many gates' noise."""
_ENTROPY_PER_INFIDELITY = 4
"""About how many times the infidelity the sum of the linear entropies is."""
_PATIENCE, _LEAST_PATIENCE = 1.2, 5
"""Growth goes on to this factor, and this many blocks, past the best count so far."""
_PILOT = Effort(beam=1, candidates=2, greedy_steps=0, final_steps=TRAINING_STEPS, trials=0)
_PILOT_SECONDS = 0.4
"""The nominal time that level 1 has for comparing arrangements."""
_TRIALS = {1: 20, 2: 50, 3: 200}
"""Moves in annealing for each block, on a state that is quick to evaluate."""
_QUICK_SECONDS = 2e-5
_TEMPERATURE = 0.25
"""The harm that annealing accepts at its start, in gates."""
_PROMISING = 2.0
"""A move that is within this many gates' harm after a glance is trained properly."""


def grown_under_noise(
    vector: Array, most_gates: int, rates: NoiseRates, settings: FitSettings, arrange: Arranger | None
) -> list[Gates]:
    """Circuits of CZ and one-qubit gates, up to a phase: the likely best ones first, then one for each count passed.

    They keep to `settings.pairs`, or with `arrange` to one of the sets of pairs that it gives.
    """
    with open_task(vector, TrainingGoal(most_gates), settings) as task:
        core = _core(task, rates)
        level = settings.effort
        growth = task.growth(core, level)
        choices = [growth.pairs]
        if arrange is not None and len(core.kept) > 2:
            choices = [np.array(pairs, np.int64) for pairs in arrange(core.vector)]
        pilots = _pilots(task, growth, choices, rates, level)
        gates = max(len(pilots[0][1]), 1)
        effort = effort_for(growth.trainer.qubits, gates, growth.trainer.real, level)
        slowness = max(evaluation_seconds(growth.trainer.qubits, gates, growth.trainer.real) / _QUICK_SECONDS, 1)
        best: list[Reflections] = []
        passed: list[Reflections] = []
        for pilot, start in pilots[: level + 1]:
            search = replace(pilot, effort=replace(effort, candidates=max(effort.candidates, _PILOT.candidates)))
            path = list(search.path())
            peak = min([start, *path], key=search.harm)
            trials = int(_TRIALS[level] * len(peak) / slowness)
            with settings.progress.task("moving gates", trials) as advance:
                best += [search.reporting(advance).annealed(peak, trials), peak]
            passed = passed or path
        return [to_gates(core.lift(circuit)) for circuit in best + passed]


def _core(task: Task, rates: NoiseRates) -> Core:
    cores = nested_cores(task.vector, task.edges)
    core = next(cores)
    for smaller in cores:
        if smaller.lost - core.lost > _SPARED_GATES * rates.gate:
            break
        core = smaller
    return core


def _pilots(
    task: Task, growth: Growth, choices: list[Array], rates: NoiseRates, level: int
) -> "list[tuple[_NoisySearch, Reflections]]":
    """A quick search on as many of the sets of pairs as the level affords, each with its best circuit. Best first."""
    pilots, seconds = [], 0.0
    for pairs in choices:
        search = _NoisySearch(replace(growth, pairs=pairs), _PILOT, task.team, rates)
        path = list(search.path())
        pilots.append((search, min(path, key=search.harm)))
        evaluation = evaluation_seconds(growth.trainer.qubits, len(path) // 2, growth.trainer.real)
        seconds += 4 * TRAINING_STEPS * len(path) * evaluation
        if seconds > _PILOT_SECONDS * level**2 and len(pilots) > 1:
            break
    return sorted(pilots, key=lambda pilot: pilot[0].harm(pilot[1]))


@dataclass(frozen=True, eq=False)
class _NoisySearch(StructureSearch):
    rates: NoiseRates

    def harm(self, fitted: Reflections) -> float:
        return log_loss(fitted.loss) + self.rates.loss(fitted.pairs)

    def path(self) -> Iterator[Reflections]:
        """A fitted circuit after each step of growth, until more gates no longer pay."""
        growth, train = self.growth, self.growth.trainer.train
        beam = [train(Reflections.empty(growth.trainer.qubits), Loss.ENTROPY, 0)]
        best = None
        while True:
            fitted = train(growth.with_best_product(beam[0]), Loss.INFIDELITY, TRAINING_STEPS)
            yield fitted
            best = fitted if best is None else min(best, fitted, key=self.harm)
            is_past_peak = len(fitted) > _PATIENCE * len(best) + _LEAST_PATIENCE
            if is_past_peak or growth.is_full(fitted) or self.rates.loss(fitted.pairs) >= self.harm(best):
                return
            beam = self._next_beam(beam)

    def annealed(self, circuit: Reflections, trials: int) -> Reflections:
        train, rng = self.growth.trainer.train, self.growth.rng
        best = circuit
        for trial in range(trials):
            self.growth.advance(1)
            moved = self._moved(circuit)
            if self.harm(moved) < self.harm(circuit) + _PROMISING * self.rates.gate:
                moved = train(moved, Loss.INFIDELITY, TRAINING_STEPS)
            accepted = _TEMPERATURE * self.rates.gate * (1 - trial / trials) * rng.exponential()
            if self.harm(moved) < self.harm(circuit) + accepted:
                circuit = moved
            best = min(best, circuit, key=self.harm)
        return train(best, Loss.INFIDELITY, self.effort.final_steps)

    def _moved(self, circuit: Reflections) -> Reflections:
        """With a block removed, added or both."""
        removes, adds = ((True, False), (False, True), (True, True))[self.growth.rng.integers(3)]
        if removes and len(circuit):
            circuit = self._ranked(self._removals(circuit, 2), Loss.INFIDELITY, GLANCE_STEPS)[0]
        if adds and not self.growth.is_full(circuit):
            circuit = self._ranked(self._insertions(circuit, 3), Loss.INFIDELITY, GLANCE_STEPS)[0]
        return circuit

    def _ranked(self, candidates: Sequence[Reflections], loss: Loss, steps: int) -> list[Reflections]:
        """A block that makes other qubits wait has to gain that much more."""

        def by_entropy(circuit: Reflections) -> float:
            return circuit.loss / _ENTROPY_PER_INFIDELITY + self.rates.loss(circuit.pairs)

        return sorted(
            super()._ranked(candidates, loss, steps), key=self.harm if loss is Loss.INFIDELITY else by_entropy
        )
