"""Finds where the blocks go on a long line: add a layer that changes nothing, train, and prune what earns least.

A new block comes before all others on one of its qubits, with that axis orthogonal to the qubit's initial state. It
is then the identity, yet a small turn of the axis entangles, so training never loses what it has.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from qspc.fit.train.effort import LineEffort
from qspc.fit.train.mps_target import Sweep
from qspc.fit.train.pruning import cut_down, pruned, without_cheapest
from qspc.fit.train.reflections import Reflections, normalised
from qspc.fit.train.target import Target
from qspc.linalg.arrays import Array

_NUDGE = 0.03
"""New axes start this far from the identity, which may be a saddle point; less when the error is small."""
_IDLE_SHARE = 0.05
"""A block is idle if it earns less than this share of what its layer gained for each bond."""
_STALLED_LAYERS, _STALL_RATIO = 3, 0.97
"""Growth ends when that many layers leave more than this share of the loss."""
_MOST_LAYERS = 24
_PRUNING_TRIALS = 16


@dataclass(frozen=True)
class LineGrowth:
    target: Target[Reflections]
    limit: int
    """The most blocks."""
    wanted: float
    """The loss at which to stop."""
    effort: LineEffort
    generator: np.random.Generator

    def rank(self, circuit: Reflections) -> tuple[float, int, float]:
        """Lower is better: the fewest blocks if the loss is met, else the least loss."""
        return max(circuit.loss, self.wanted), len(circuit), circuit.loss

    def bounded_by(self, rivals: list[Reflections]) -> "LineGrowth":
        """The same growth, with no more blocks than could still beat a rival that meets the loss."""
        return replace(self, limit=min([self.limit, *(len(rival) for rival in rivals if rival.loss <= self.wanted)]))

    def grow(self, start: Reflections, doubles: bool) -> Reflections:
        """The best circuit found from the start. With `doubles`, every second layer repeats the pairs before it."""
        circuit = self._without_idle(self._trained(start), self.wanted / start.qubits)
        losses = [circuit.loss]
        for layer in range(_MOST_LAYERS):
            stalled = len(losses) > _STALLED_LAYERS and losses[-1] > _STALL_RATIO * losses[-1 - _STALLED_LAYERS]
            if stalled or circuit.loss <= self.wanted or len(circuit) >= self.limit:
                break
            grown = self._with_trained_layer(circuit, doubles and layer % 2 == 1)
            if grown is None:
                break
            circuit = min(circuit, grown, key=lambda option: option.loss)
            losses.append(circuit.loss)
        return self._pruned(circuit)

    def exchanges(self, circuit: Reflections) -> Iterator[Reflections]:
        """The best circuit after each round of adding a layer and pruning back, which moves blocks to better places."""
        for turn in count():
            grown = self._with_trained_layer(circuit, turn % 2 == 1)
            if grown is not None:
                circuit = min(circuit, self._pruned(grown), key=self.rank)
            yield circuit

    def _trained(self, circuit: Reflections, share: float = 1.0) -> Reflections:
        return self.target.train(circuit, math.ceil(share * self.effort.steps))

    def _with_trained_layer(self, circuit: Reflections, doubles: bool) -> Reflections | None:
        """None if no layer fits in the window."""
        for kind in (doubles, not doubles):
            grown = self._with_layer(circuit, kind)
            if Sweep.of(grown).window <= self.effort.window:
                grown = self._trained(grown)
                return self._without_idle(grown, (circuit.loss - grown.loss) / circuit.qubits)
        return None

    def _with_layer(self, circuit: Reflections, doubles: bool) -> Reflections:
        """A rising staircase before all else, or with `doubles` each block just before the first on its upper qubit."""
        qubits, lower = circuit.qubits, np.arange(circuit.qubits - 1)[::-1]
        factors = circuit.axes[:qubits]
        orthogonal = factors[:, ::-1].conj() * [1, -1]
        if doubles:
            first_use = np.zeros(qubits, int)
            np.maximum.at(first_use, circuit.pairs, np.arange(1, len(circuit) + 1)[:, None])
            positions, lower_axes = first_use[lower + 1], self._noise(factors[lower])
        else:
            positions, lower_axes = np.full(len(lower), len(circuit)), factors[lower] + orthogonal[lower]
        axes = np.stack([normalised(lower_axes), orthogonal[lower + 1]], axis=1)
        axes += _NUDGE * math.sqrt(min(circuit.loss, 1.0)) * self._noise(axes)
        blocks = np.insert(circuit.axes[qubits:].reshape(-1, 2, 2), positions, normalised(axes), axis=0)
        pairs = np.insert(circuit.pairs, positions, np.stack([lower, lower + 1], axis=1), axis=0)
        return Reflections(pairs, np.concatenate([factors, blocks.reshape(-1, 2)]))

    def _noise(self, like: Array) -> Array:
        return self.generator.normal(size=like.view(float).shape).view(like.dtype)

    def _without_idle(self, circuit: Reflections, gain_for_each_bond: float) -> Reflections:
        costs = self.target.removal_costs(circuit)
        idle = int(np.count_nonzero(costs.min(axis=1) < _IDLE_SHARE * gain_for_each_bond))
        return self._trained(without_cheapest(circuit, costs, idle), 1 / 4) if idle else circuit

    def _pruned(self, circuit: Reflections) -> Reflections:
        """Down to the limit, and then as far as the loss allows."""
        circuit = cut_down(self.target, circuit, self.limit, math.ceil(self.effort.steps / 4))
        if circuit.loss > self.wanted:
            circuit = self._trained(circuit)
        return pruned(self.target, circuit, self.wanted, self.effort.steps // 2, _PRUNING_TRIALS)
