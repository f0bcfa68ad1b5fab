"""The loop that grows an ansatz block by block, so as to disentangle the target. Its heirs say when to stop.

On its own it is greedy: Algorithm 1 of "ER-AAE: A quantum state preparation approach based on entropy reduction", with
*detours* of several blocks where no single one helps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np

from qspc.fit.train.effort import Effort
from qspc.fit.train.matchings import MOST_REPEATS
from qspc.fit.train.proposals import entropy_blocks, spinors
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import DisentangledTarget, Loss
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Graph
from qspc.progress import Advance

PROBE_STEPS = 15
"""Enough training to tell whether a start is any good."""
_TIE_BREAK = 1e-4
"""The noise added to the gains of blocks, as a share of the loss."""
_SLOW, _STALLED, _NO_GAIN = 1e-2, 3e-4, 1e-5
"""Shares of the entropy that a block removes."""
_DETOUR_ADVANTAGE = 1.5
"""How many times as much a detour must gain, for each gate, as the best single block."""
_ONE, _MINUS = [0.0, 1.0], [0.5**0.5, -(0.5**0.5)]
_SWAP = np.array([[_ONE, _MINUS], [_MINUS, _ONE], [_ONE, _MINUS]])
"""The axes of three blocks that are CNOTs in alternating directions."""


@dataclass(frozen=True, eq=False)
class Growth:
    target: DisentangledTarget
    pairs: Array
    """int64, [pair, 2]: where blocks may go, the lower qubit first. They connect the qubits."""
    limit: int
    """The most blocks."""
    effort: Effort
    rng: np.random.Generator
    advance: Advance
    """Told of each block that is added, moved or removed."""

    def beams(self, start: Reflections) -> Iterator[list[Reflections]]:
        """The start, then the best circuits of each greater length, best first. Their loss is the entropy."""
        beam = [self.target.train(start, 0, Loss.ENTROPY)]
        yield beam
        while not self.is_full(beam[0]):
            longer = self.next_beam(beam)
            if (detour := self.detour(beam[0], longer[0])) is not None:
                longer = [self.retrained(detour)]
            self.advance(len(longer[0]) - len(beam[0]))
            beam = longer
            yield beam

    def is_full(self, circuit: Reflections) -> bool:
        return len(circuit) >= self.limit or not len(self.pairs)

    def next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        return [self.retrained(self.extensions(beam[0], self.pairs, 1, refinements=4)[0])]

    def retrained(self, circuit: Reflections) -> Reflections:
        """A circuit that has just grown, after the training on the entropy that is due."""
        return self.target.train(circuit, self.effort.schedule.steps_after(len(circuit)), Loss.ENTROPY)

    def extensions(self, circuit: Reflections, pairs: Array, count: int, refinements: int = 1) -> list[Reflections]:
        """The circuit with each of the blocks that lower the entropy most at its end, best first and untrained."""
        gains, axes = entropy_blocks(self.target.correlations(circuit, pairs), refinements)
        # On a plateau, the same pair would otherwise win every time.
        gains += _TIE_BREAK * min(circuit.loss, 1) * self.rng.random(len(gains))
        latest = np.sort(circuit.pairs[-MOST_REPEATS:])
        if len(latest) == MOST_REPEATS:
            gains[(pairs[:, None] == latest).all(axis=(1, 2))] = -np.inf
        best = np.argsort(-gains, kind="stable")[:count]
        return [circuit.with_block(len(circuit), pairs[pair], axes[pair]) for pair in best]

    def detour(self, before: Reflections, after: Reflections) -> Reflections | None:
        """Several blocks to add to `before`, if they gain far more for each gate than the one that led to `after`."""
        gained = before.loss - after.loss
        least_rate = _DETOUR_ADVANTAGE * max(gained, _NO_GAIN * before.loss)
        found = self._routed_block(before, least_rate) if gained < _SLOW * before.loss and self._routes else None
        if found is None and gained < _STALLED * before.loss and len(before) + 2 <= self.limit:
            return self._double_block(before, least_rate)
        return found

    def _double_block(self, before: Reflections, least_rate: float) -> Reflections | None:
        """Two blocks on the most correlated pair. In a W state, for one, any single block raises the entropy."""
        correlations = self.target.correlations(before, self.pairs)
        pair = self.pairs[np.argmax(correlations.strengths * self.rng.uniform(0.5, 1, len(self.pairs)))]
        circuit = before
        for axes in spinors(self.rng.normal(size=(2, 2, *correlations.first.shape[1:]))):
            circuit = circuit.with_block(len(circuit), pair, axes)
        circuit = self.target.train(circuit, 2 * PROBE_STEPS, Loss.ENTROPY)
        return circuit if before.loss - circuit.loss > 2 * least_rate else None

    def _routed_block(self, before: Reflections, least_rate: float) -> Reflections | None:
        """Swaps and a block that join two distant qubits, whose entanglement no single block may be able to reach."""
        ends = np.array([(route[0], route[-1]) for route in self._routes])
        gains, axes = entropy_blocks(self.target.correlations(before, ends), 1)
        costs = np.array([len(_SWAP) * (len(route) - 2) + 1 for route in self._routes])
        rates = np.where(len(before) + costs <= self.limit, gains / costs, -np.inf)
        best = int(rates.argmax())
        if rates[best] <= least_rate:
            return None
        *swaps, last = np.array(list(pairwise(self._routes[best])), np.int64)
        # Each row of a data set gets the same swap.
        swap = np.einsum("bsk,s...k->bs...k", _SWAP, np.ones(axes[best].shape))
        circuit = before
        for pair, block in [*product(swaps, swap), (last, axes[best])]:
            circuit = circuit.with_block(len(circuit), pair, block)
        return circuit

    @cached_property
    def _routes(self) -> list[list[int]]:
        """A shortest path between each two qubits that are not neighbours."""
        graph = Graph(int(self.pairs.max()) + 1, self.pairs.tolist())
        return [graph.path(a, b) for a, b in combinations(range(graph.size), 2) if graph.distances[a][b] > 1]
