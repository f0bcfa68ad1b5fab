"""The strategy that prices gates by noise, for the highest fidelity on the machine.

One growing circuit passes through every count of gates. Quick growths, the *pilots*, choose among the ways to lay the
qubits on the machine. A proper growth then finds the best count, and annealing adds, removes and moves single blocks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qspc.fit.noise_rates import NoiseRates
from qspc.fit.settings import FitSettings, Schedule, TrainingGoal
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import Core, nested_cores
from qspc.fit.train.effort import LEVELS, SCREENING_STEPS, TRAINING_STEPS, Effort, effort_for, evaluation_work
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.task import Task, open_task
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
_PILOT = Effort(Schedule(TRAINING_STEPS), candidates=2)
_PILOT_WORK = 1.3e9
"""What level 1 has for comparing arrangements."""
_QUICK_WORK = 6.7e4
"""A circuit that takes more to evaluate gets fewer moves, in proportion."""


@dataclass(frozen=True, eq=False)
class UnderNoise(ByGates):
    rates: NoiseRates

    def energy(self, fitted: Reflections) -> float:
        """−log of the fidelity after noise."""
        return log_loss(fitted.loss) + self.rates.loss(fitted.pairs)

    @property
    def temperature(self) -> float:
        return self.rates.gate / 4

    @property
    def promising(self) -> float:
        return 2 * self.rates.gate

    def path(self) -> list[Reflections]:
        """A fitted circuit after each step of growth, until more gates no longer pay."""
        passed: list[Reflections] = []
        for beam in self.beams(Reflections.empty(self.target.qubits)):
            passed.append(last := self.target.train(self.with_best_product(beam[0]), TRAINING_STEPS))
            best = min(passed, key=self.energy)
            if len(last) > _PATIENCE * len(best) + _LEAST_PATIENCE or self.rates.loss(last.pairs) >= self.energy(best):
                break
        return passed

    def moved(self, circuit: Reflections) -> Reflections:
        """With a block removed, added or both."""
        removes, adds = ((True, False), (False, True), (True, True))[self.rng.integers(3)]
        if removes and len(circuit):
            circuit = self.ranked(self.removals(circuit, 2), Loss.INFIDELITY, SCREENING_STEPS)[0]
        if adds and not self.is_full(circuit):
            circuit = self.ranked(self.insertions(circuit, 3), Loss.INFIDELITY, SCREENING_STEPS)[0]
        return circuit

    def ranked(self, candidates: Sequence[Reflections], loss: Loss, steps: int) -> list[Reflections]:
        """A block that makes other qubits wait has to gain that much more."""

        def by_entropy(circuit: Reflections) -> float:
            return circuit.loss / _ENTROPY_PER_INFIDELITY + self.rates.loss(circuit.pairs)

        key = self.energy if loss is Loss.INFIDELITY else by_entropy
        return sorted(super().ranked(candidates, loss, steps), key=key)


class _Pilot(NamedTuple):
    search: UnderNoise
    best: Reflections


def grown_under_noise(
    vector: Array, most_gates: int, rates: NoiseRates, settings: FitSettings, arrange: Arranger | None
) -> list[Gates]:
    """Circuits of CZ and one-qubit gates, up to a phase: the likely best ones first, then one for each count passed.

    They keep to `settings.pairs`, or with `arrange` to one of the sets of pairs that it gives.
    """
    with open_task(vector, TrainingGoal(most_gates), settings) as task:
        core, level = _core(task, rates), settings.effort
        # An exact circuit may still gain by a move that shortens the waiting, so no infidelity ends the annealing.
        search = replace(task.strategy(UnderNoise, core, level, rates=rates), wanted=-1.0)
        choices = [search.pairs]
        if arrange is not None and len(core.kept) > 2:
            choices = [np.array(pairs, np.int64) for pairs in arrange(core.state)]
        pilots = _pilots(search, choices, level)
        size = search.target.qubits, max(len(pilots[0].best), 1), search.target.real
        effort, slowness = effort_for(*size, level), max(evaluation_work(*size) / _QUICK_WORK, 1)
        effort = effort._replace(candidates=max(effort.candidates, _PILOT.candidates))
        best: list[Reflections] = []
        passed: list[Reflections] = []
        for pilot in pilots[: level + 1]:
            search = replace(pilot.search, effort=effort)
            path = search.path()
            peak = min([pilot.best, *path], key=search.energy)
            moves = int(LEVELS[level].noisy_moves * len(peak) / slowness)
            with settings.progress.task("moving gates", moves) as advance:
                best += [replace(search, advance=advance).annealed(peak, moves), peak]
            passed = passed or path
        return [core.gates(circuit) for circuit in best + passed]


def _core(task: Task, rates: NoiseRates) -> Core[Array]:
    cores = nested_cores(task.vector, task.edges)
    core = next(cores)
    for smaller in cores:
        if smaller.lost - core.lost > _SPARED_GATES * rates.gate:
            break
        core = smaller
    return core


def _pilots(search: UnderNoise, choices: list[Array], level: int) -> list[_Pilot]:
    """A quick growth on as many of the sets of pairs as the level affords, best first."""
    pilots, work = [], 0
    for pairs in choices:
        search = replace(search, pairs=pairs, effort=_PILOT)
        path = search.path()
        pilots.append(_Pilot(search, min(path, key=search.energy)))
        steps = 4 * TRAINING_STEPS * len(path)
        work += steps * evaluation_work(search.target.qubits, len(path) // 2, search.target.real)
        if work > _PILOT_WORK * level**2 and len(pilots) > 1:
            break
    return sorted(pilots, key=lambda pilot: search.energy(pilot.best))
