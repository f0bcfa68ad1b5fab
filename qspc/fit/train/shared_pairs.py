"""One list of pairs for all the rows of a data set: a sample of rows chooses it, and each row then grows along it.

Growing block by block matters. On MNIST at 100 gates it reaches a mean infidelity of 0.041, where training all the
blocks at once, from the angles of the most similar row, stops at 0.049.
"""

from collections.abc import Sequence

import numpy as np

from qspc.fit.settings import FitSettings, Schedule
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import whole_core
from qspc.fit.train.effort import ROW_SCHEDULES, Effort
from qspc.fit.train.growth import PROBE_STEPS, Growth
from qspc.fit.train.matchings import greedy_matching, saturated, with_layer
from qspc.fit.train.proposals import entropy_blocks
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.rows_target import RowsTarget
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.threads import Team


def shared_pairs(vectors: Sequence[Array], count: int, settings: FitSettings) -> Array:
    """[count, 2] in time order: each the pair on which a new block disentangles these unit vectors most."""
    target, rng = _as_target(vectors, settings), np.random.default_rng(settings.seed % 2**64)
    allowed = whole_core(vectors[0]).pairs(settings.pairs)
    with settings.progress.task(f"choosing pairs on {len(vectors)} rows", count) as advance:
        for beam in Growth(target, allowed, count, Effort(Schedule(PROBE_STEPS)), rng, advance).beams(target.empty()):
            pairs = beam[0].pairs
    return pairs[::-1]


def shared_layers(vectors: Sequence[Array], count: int, depth: int, settings: FitSettings) -> Array:
    """The same in whole matchings: `count` pairs at most, in `depth` layers at most."""
    target = _as_target(vectors, settings)
    allowed, circuit = whole_core(vectors[0]).pairs(settings.pairs), target.empty()
    with settings.progress.task(f"choosing layers on {len(vectors)} rows", min(depth, count)) as advance:
        for _ in range(min(depth, count)):
            gains, axes = entropy_blocks(target.correlations(circuit, allowed), 4)
            gains[saturated(circuit, allowed)] = -np.inf
            if not (chosen := greedy_matching(allowed, gains)[: count - len(circuit)]):
                break
            circuit = with_layer(circuit, len(circuit), allowed[chosen], axes[chosen])
            circuit = target.train(circuit, len(chosen) * PROBE_STEPS, Loss.ENTROPY)
            advance(1)
    return circuit.pairs[::-1]


def _as_target(vectors: Sequence[Array], settings: FitSettings) -> RowsTarget:
    dtype = np.result_type(*vectors)
    return RowsTarget([VectorTarget(vector.astype(dtype), settings.progress, lambda: None) for vector in vectors])


class _AlongPairs(ByGates):
    """Block k has to go on pair k."""

    def next_beam(self, beam: list[Reflections]) -> list[Reflections]:
        return [self.retrained(self.extensions(beam[0], self.pairs[None, len(beam[0])], 1)[0])]

    def detour(self, before: Reflections, after: Reflections) -> None:
        return None


def trained_on_pairs(vector: Array, pairs: Array, settings: FitSettings) -> tuple[Gates, float]:
    """Gates near the unit vector with a CZ on each pair [pair, 2] in turn, and the infidelity that training saw."""
    target, effort = VectorTarget(vector, settings.progress, lambda: None), Effort(ROW_SCHEDULES[settings.level])
    rng = np.random.default_rng(settings.seed % 2**64)
    with Team(lambda: None) as team:
        growth = _AlongPairs(target, pairs[::-1], len(pairs), effort, rng, lambda blocks: None, 0.0, team)
        for beam in growth.beams(Reflections.empty(target.qubits)):
            longest = beam
        circuit = growth.fitted(longest)
    if target.sharpen(circuit.loss):
        circuit = target.train(circuit, effort.schedule.final_steps)
    return whole_core(vector).gates(circuit), circuit.loss
