"""The strategy that trains a `Wall` against an MPS, a stage at a time. Its time is linear in the sites."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qspc.fit.noise_rates import NoiseRates
from qspc.fit.train.layer_goal import LayerEffort, LayerGoal
from qspc.fit.train.mps_target import MpsTarget
from qspc.fit.train.pruning import cut_down, pruned, without_cheapest
from qspc.fit.train.reflections import Reflections, to_gates
from qspc.fit.train.walls import Wall
from qspc.linalg.arrays import Array
from qspc.linalg.truncation import log_loss
from qspc.progress import Advance

_FEWEST_STEPS = 150
"""A stage that cannot be trained for so long is not added. Each one doubles the cost of a step."""
_MOST_NUMBERS = 1 << 26
"""In the windows of all the sites."""
_RIVAL_STAGES = 5
"""Two walls, one bond apart, grow side by side for so many stages. Those cost little, and tell which is better."""
_STALLED_STAGES, _STALL_RATIO = 3, 0.97
"""Growth ends when that many stages leave more than this share of the loss."""
_PRUNING_TRIALS, _PRUNING_SHARE = 8, 1 / 4
"""Each trial gets this share of a stage's training."""
_SKIPPED_SHARE = 5e-3
"""A stage leaves out bonds whose entanglement adds up to this share of the loss."""
_IDLE_SHARE = 1e-4
"""Blocks that together earn less than this share of the loss are removed."""


@dataclass(frozen=True)
class ByWalls:
    target: MpsTarget
    product: Reflections
    """The product state to start from."""
    entanglement: Array
    """[bond]: the target's weight outside the first Schmidt term at that cut."""
    goal: LayerGoal
    effort: LayerEffort
    generator: np.random.Generator
    advance: Advance
    """Told of each stage."""

    @property
    def wanted(self) -> float:
        return log_loss(self.goal.infidelity)

    def grown(self, run: int) -> Wall:
        """The first wall with the wanted loss, or else the best that the limits and the effort allow."""
        wall = min(self._stages(run), key=lambda wall: (max(wall.circuit.loss, self.wanted), wall.stages))
        if run == 2 and wall.stages and wall.circuit.loss > self.wanted and len(wall.circuit) < self.goal.max_gates:
            # An even depth has room for one more layer, where a stage takes two.
            opened = wall.with_opening_layer(self._live_bonds(wall.circuit.loss), self.generator)
            if self._may_train(opened):
                wall = min(wall, self._trained(opened), key=lambda wall: wall.circuit.loss)
        return self._trained(wall)

    def trimmed(self, circuit: Reflections) -> Reflections:
        """Down to the most gates, and then as far as the loss allows. No removal makes a circuit deeper."""
        steps = self._steps(circuit, _PRUNING_SHARE)
        if len(circuit) > self.goal.max_gates:
            circuit = self.target.train(cut_down(self.target, circuit, self.goal.max_gates, steps), 4 * steps)
        if circuit.loss <= self.wanted:
            return pruned(self.target, circuit, self.wanted, steps, _PRUNING_TRIALS)
        costs = self.target.removal_costs(circuit)
        idle = np.count_nonzero(np.cumsum(np.sort(np.abs(costs.min(axis=1)))) < _IDLE_SHARE * circuit.loss)
        shorter = self.target.train(without_cheapest(circuit, costs, int(idle)), steps) if idle else circuit
        return shorter if shorter.loss <= (1 + _IDLE_SHARE) * circuit.loss else circuit

    def under_noise(self, run: int, rates: NoiseRates) -> Reflections:
        """The circuit with the least loss once its noise is added, among those with the wanted loss if any is."""

        def rank(circuit: Reflections) -> tuple[float, float]:
            return max(circuit.loss, self.wanted) if self.wanted else 0.0, circuit.loss + rates.loss(circuit.pairs)

        best, misses = self.product, 0
        for wall in self._stages(run, stops_when_met=False):
            circuit = self.trimmed(wall.circuit) if len(wall.circuit) > self.goal.max_gates else wall.circuit
            best = min(circuit, best, key=rank)
            misses = 0 if best is circuit else misses + 1
            if misses == _STALLED_STAGES:
                break
        batch = len(best) // _PRUNING_TRIALS
        while 0 < batch <= len(best):
            shorter = without_cheapest(best, self.target.removal_costs(best), batch)
            shorter = self.target.train(shorter, self._steps(shorter, _PRUNING_SHARE))
            best, batch = (shorter, batch) if rank(shorter) < rank(best) else (best, batch // 2)
        return self.target.train(best, self._steps(best))

    def has_room(self, run: int, stages: int) -> bool:
        """Whether so many stages are within the depth."""
        wall = Wall.on(self.product, run, 0)
        for _ in range(stages):
            wall = wall.deeper(self._live_bonds(0.0), self.generator)
        return self.goal.is_shallow(to_gates(wall.circuit))

    def _stages(self, run: int, stops_when_met: bool = True) -> Iterator[Wall]:
        """The product state, and then the best trained wall of each number of stages."""
        walls = [Wall.on(self.product, run, shift) for shift in range(min(self.product.qubits - 1, 2))]
        enough, losses = self.wanted if stops_when_met else 0.0, []
        while walls:
            yield walls[0]
            circuit = walls[0].circuit
            losses.append(circuit.loss)
            is_stalled = len(losses) > _STALLED_STAGES and losses[-1] > _STALL_RATIO * losses[-1 - _STALLED_STAGES]
            if is_stalled or circuit.loss <= enough or len(circuit) >= self.goal.max_gates:
                return
            rivals = walls if walls[0].stages < _RIVAL_STAGES else walls[:1]
            bonds = self._live_bonds(circuit.loss)
            deeper = filter(self._may_train, (wall.deeper(bonds, self.generator) for wall in rivals))
            walls = sorted(map(self._trained, deeper), key=lambda wall: wall.circuit.loss)
            self.advance(1)

    def _live_bonds(self, loss: float) -> Array:
        """All but those that hardly matter at this loss, such as the low bits of a smooth function."""
        order = np.argsort(self.entanglement, kind="stable")
        return np.sort(order[np.cumsum(self.entanglement[order]) > _SKIPPED_SHARE * min(loss, 1.0)])

    def _may_train(self, wall: Wall) -> bool:
        circuit = wall.circuit
        fits_in_memory = circuit.qubits * self.target.window_size(circuit) <= _MOST_NUMBERS
        return fits_in_memory and self._steps(circuit) >= _FEWEST_STEPS and self.goal.is_shallow(to_gates(circuit))

    def _steps(self, circuit: Reflections, share: float = 1.0) -> int:
        return math.ceil(share * min(self.effort.stage_work / self.target.site_work(circuit), self.effort.stage_steps))

    def _trained(self, wall: Wall) -> Wall:
        return wall._replace(circuit=self.target.train(wall.circuit, self._steps(wall.circuit)))
