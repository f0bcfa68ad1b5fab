"""Greedy growth by linear entropy and the fidelity fit: the steps of ER-AAE, which the wider search builds on.

The source is "ER-AAE: A quantum state preparation approach based on entropy reduction".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from qspc.fit.train.proposals import correlation_strengths, entropy_blocks, nearest_product, spinors
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.training import Loss, Trainer
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, index_bits
from qspc.progress import Advance

Optimiser = Callable[[Reflections, Loss, int], Reflections]
"""Trains a circuit on a loss for a number of steps."""

_MOST_REPEATS = 3
"""Three CZ gates make any two-qubit unitary, so a fourth in a row is wasted."""
_TIE_BREAK = 1e-4
"""The noise added to the gains of blocks, as a share of the loss."""
_SLOW, _STALLED, _NO_GAIN = 1e-2, 3e-4, 1e-5
"""Shares of the entropy that a block removes."""
_DETOUR_ADVANTAGE = 1.5
"""How many times as much a detour must gain, for each gate, as the best single block."""
_ONE, _MINUS = [0.0, 1.0], [0.5**0.5, -(0.5**0.5)]
_SWAP = np.array([[_ONE, _MINUS], [_MINUS, _ONE], [_ONE, _MINUS]])
"""The axes of three blocks that are CNOTs in alternating directions."""
_POOR_PRODUCT, _NUDGE = 0.499, 0.1
"""A product state with this infidelity may be a saddle, and its rival is a basis state with this much noise."""
_PROBE_STEPS = 15
_WITHIN_REACH = 1.25
"""A short fit that comes within this factor of the wanted infidelity is worth finishing."""


@dataclass(frozen=True, eq=False)
class Growth:
    """Adds blocks on the allowed pairs until there are `limit`, or the infidelity is `wanted` at most."""

    trainer: Trainer
    pairs: Array
    limit: int
    wanted: float
    rng: np.random.Generator
    advance: Advance

    def is_full(self, circuit: Reflections) -> bool:
        """Whether no block can be added."""
        return len(circuit) >= self.limit or not len(self.pairs)

    def extensions(self, circuit: Reflections, count: int, refinements: int = 1) -> list[Reflections]:
        """The circuit with each of the blocks that lower the entropy most at its end, best first."""
        gains, axes = entropy_blocks(self.trainer.state_after(circuit, len(circuit)), self.pairs, refinements)
        # On a plateau, the same pair would otherwise win every time.
        gains += _TIE_BREAK * min(circuit.loss, 1) * self.rng.random(len(gains))
        latest = np.sort(circuit.pairs[-_MOST_REPEATS:])
        if len(latest) == _MOST_REPEATS:
            gains[(self.pairs[:, None] == latest).all(axis=(1, 2))] = -np.inf
        best = np.argsort(-gains, kind="stable")[:count]
        return [circuit.with_block(len(circuit), self.pairs[pair], axes[pair]) for pair in best]

    def detour(self, before: Reflections, after: Reflections) -> Reflections | None:
        """Several blocks to add to `before`, if they gain far more for each gate than the one that led to `after`."""
        gained = before.loss - after.loss
        least_rate = _DETOUR_ADVANTAGE * max(gained, _NO_GAIN * before.loss)
        found = self._routed_block(before, least_rate) if self.routes and gained < _SLOW * before.loss else None
        if found is None and gained < _STALLED * before.loss and len(before) + 2 <= self.limit:
            return self._double_block(before, least_rate)
        return found

    def _double_block(self, before: Reflections, least_rate: float) -> Reflections | None:
        """Two blocks on the most correlated pair. In a W state, for one, any single block raises the entropy."""
        strengths = correlation_strengths(self.trainer.state_after(before, len(before)), self.pairs)
        pair = self.pairs[np.argmax(strengths * self.rng.uniform(0.5, 1, len(strengths)))]
        circuit = before
        for axes in spinors(self.rng.normal(size=(2, 2, 2 if self.trainer.real else 3))):
            circuit = circuit.with_block(len(circuit), pair, axes)
        circuit = self.trainer.train(circuit, Loss.ENTROPY, 2 * _PROBE_STEPS)
        return circuit if before.loss - circuit.loss > 2 * least_rate else None

    def _routed_block(self, before: Reflections, least_rate: float) -> Reflections | None:
        """Swaps and a block that join two distant qubits, whose entanglement no single block may be able to reach."""
        ends = np.array([(route[0], route[-1]) for route in self.routes])
        gains, axes = entropy_blocks(self.trainer.state_after(before, len(before)), ends, 1)
        costs = np.array([len(_SWAP) * (len(route) - 2) + 1 for route in self.routes])
        rates = np.where(len(before) + costs <= self.limit, gains / costs, -np.inf)
        best = int(rates.argmax())
        if rates[best] <= least_rate:
            return None
        *swaps, last = np.array(list(pairwise(self.routes[best])), np.int64)
        circuit = before
        for pair, block in [*product(swaps, _SWAP), (last, axes[best])]:
            circuit = circuit.with_block(len(circuit), pair, block)
        return circuit

    @cached_property
    def routes(self) -> list[list[int]]:
        """A shortest path between each two qubits that are not neighbours."""
        steps = self.pairs.tolist() + self.pairs[:, ::-1].tolist()
        paths = {(a, b): [a, b] for a, b in steps}
        queue = list(paths.values())
        for path in queue:
            for a, b in steps:
                if a == path[-1] and b != path[0] and (path[0], b) not in paths:
                    paths[path[0], b] = [*path, b]
                    queue.append([*path, b])
        return [path for path in queue if len(path) > 2 and path[0] < path[-1]]

    def greedy(
        self, circuit: Reflections, steps_at: Callable[[int], int], optimise: Optimiser, final_steps: int
    ) -> Reflections:
        """Algorithm 1 of the paper, then its fit. `steps_at(k)` is the retraining after block k.

        Each round appends the block that lowers the entropy most, so the result has one CZ for each round,
        detours aside. It is fitted to the infidelity, and either meets `wanted` or is full.
        """
        circuit = self.trainer.train(circuit, Loss.ENTROPY, 0)
        while (met := self.try_to_meet(circuit, optimise, final_steps)) is None:
            if self.is_full(circuit):
                return optimise(self.with_best_product(circuit), Loss.INFIDELITY, final_steps)
            longer = optimise(self.extensions(circuit, 1, refinements=4)[0], Loss.ENTROPY, steps_at(len(circuit) + 1))
            detour = self.detour(circuit, longer)
            if detour is not None:
                longer = optimise(detour, Loss.ENTROPY, steps_at(len(longer)))
            self.advance(len(longer) - len(circuit))
            circuit = longer
        return met

    def with_best_product(self, circuit: Reflections) -> Reflections:
        """The paper's product state. Mixed qubits can leave that at a saddle, so a poor one has rivals."""
        state = self.trainer.state_after(circuit, len(circuit))
        nearest = self.trainer.train(circuit.with_product(nearest_product(state)), Loss.INFIDELITY, 0)
        if nearest.loss < _POOR_PRODUCT:
            return nearest
        likeliest = index_bits(np.abs(state).argmax(axis=0, keepdims=True), circuit.qubits)[0]
        basis = np.eye(2)[likeliest.astype(int)]
        rivals = [nearest.axes[: circuit.qubits], basis + self.rng.normal(0, _NUDGE, basis.shape)]
        trained = (self.trainer.train(circuit.with_product(rival), Loss.INFIDELITY, _PROBE_STEPS) for rival in rivals)
        return min(trained, key=lambda rival: rival.loss)

    def try_to_meet(self, circuit: Reflections, optimise: Optimiser, steps: int) -> Reflections | None:
        """The fitted circuit if it has the wanted infidelity. `circuit.loss` is its entropy."""
        wanted = max(self.wanted, thresholds.RESOLVED_LOSS)
        # No qubit's entropy exceeds twice the infidelity.
        if not self.trainer.sharpen(circuit.loss) and circuit.loss > 2 * circuit.qubits * _WITHIN_REACH * wanted:
            return None
        probe = self.trainer.train(self.with_best_product(circuit), Loss.INFIDELITY, _PROBE_STEPS)
        if probe.loss > _WITHIN_REACH * wanted:
            return None
        fitted = optimise(probe, Loss.INFIDELITY, steps)
        return fitted if fitted.loss <= self.wanted else None
