"""The strategy that starts from a circuit which already prepares the target: remove blocks, and train the rest.

A Trotter step has small rotations of two or three CZs each. None of those can go alone, but all can go together, so
removals of single blocks compete with removals of *bundles*: blocks that follow each other on one pair of qubits.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qspc.fit.train.matchings import layer_numbers
from qspc.fit.train.pruning import without_cheapest
from qspc.fit.train.reflections import Reflections, normalised
from qspc.fit.train.target import Target
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.factorizations import polar_factor
from qspc.linalg.decompositions.two_qubit import on_pair

_BATCH_SHARE = 0.2
"""The most of a circuit that goes between two trainings."""


class _Bundle(NamedTuple):
    positions: list[int]
    strength: float
    """The infidelity between its unitary and the nearest one-qubit gates."""
    stand_ins: Array
    """[2, 2, 2]: those gates, on the qubits of its first block."""


@dataclass(frozen=True)
class Compression:
    target: Target[Reflections]
    limit: int
    """The most blocks."""
    wanted: float
    """Within the limit, blocks go for as long as the loss stays under this."""
    steps: int
    """Of each training."""
    trials: int
    """The most batches that are tried once the circuit is within the limit."""

    def shorter_and_shorter(self, circuit: Reflections) -> Iterator[Reflections]:
        """Trained circuits, of which the last is within the limit. A batch that costs too much halves the next."""
        yield (circuit := self.target.train(circuit, self.steps))
        while len(circuit) > self.limit:
            yield (circuit := self._without(circuit, min(_largest_batch(circuit), len(circuit) - self.limit)))
        batch = len(circuit)
        for _ in range(self.trials):
            if circuit.loss > self.wanted or (batch := min(batch, _largest_batch(circuit))) == 0:
                return
            if (shorter := self._without(circuit, batch)).loss <= self.wanted:
                yield (circuit := shorter)
            else:
                batch //= 2

    def within_depth(self, circuit: Reflections, depth: int) -> Reflections:
        """The circuit in so many layers at most. They go in batches, with training in between."""
        circuit = self.target.train(circuit, self.steps)
        while (layers := _depth(circuit)) > depth:
            circuit = self._shallower(circuit, max(layers - math.ceil(_BATCH_SHARE * layers), depth))
        return circuit

    def _shallower(self, circuit: Reflections, depth: int) -> Reflections:
        def is_enough(blocks: int) -> bool:
            return _depth(without_weakest_bundles(circuit, blocks)) <= depth

        thinned = circuit
        while _depth(thinned) > depth:
            thinned = _without_a_layer(thinned, self.target.removal_costs(thinned))
        starts = [thinned]
        if _has_bundles(circuit):
            starts.append(without_weakest_bundles(circuit, bisect_left(range(len(circuit)), True, key=is_enough)))
        return self._best_of(starts)

    def _without(self, circuit: Reflections, blocks: int) -> Reflections:
        starts = [without_cheapest(circuit, self.target.removal_costs(circuit), blocks)]
        if _has_bundles(circuit):
            starts.append(without_weakest_bundles(circuit, blocks))
        return self._best_of(starts)

    def _best_of(self, starts: list[Reflections]) -> Reflections:
        screened = (self.target.train(start, self.steps // 4) for start in starts)
        return self.target.train(min(screened, key=lambda trained: trained.loss), self.steps)


def _has_bundles(circuit: Reflections) -> bool:
    return any(len(positions) > 1 for positions in _bundle_positions(circuit))


def _largest_batch(circuit: Reflections) -> int:
    return math.ceil(_BATCH_SHARE * len(circuit))


def _depth(circuit: Reflections) -> int:
    return int(layer_numbers(circuit.pairs).max(initial=0))


def _without_a_layer(circuit: Reflections, costs: Array) -> Reflections:
    """Untrained. Every longest path has a block in every layer, so only those blocks go, where they cost least."""
    layers, layers_to_end = layer_numbers(circuit.pairs), layer_numbers(circuit.pairs[::-1])[::-1]
    is_on_longest = layers + layers_to_end > layers.max()
    totals = np.bincount(layers[is_on_longest] - 1, costs.min(axis=1)[is_on_longest])
    goes = is_on_longest & (layers - 1 == totals.argmin())
    return without_cheapest(circuit, np.where(goes[:, None], costs, np.inf), int(goes.sum()))


def without_weakest_bundles(circuit: Reflections, blocks: int) -> Reflections:
    """The untrained circuit with one-qubit gates in place of at least so many blocks.

    Of equals, the earliest go: they meet nearly a product state, on which one-qubit gates stand in best.
    """
    bundles = [_bundle(circuit, positions) for positions in _bundle_positions(circuit)]
    layers = _layers(circuit, bundles)
    strengths = np.round([bundle.strength for bundle in bundles], thresholds.TIED_DECIMALS)
    bundles = [bundles[index] for index in np.lexsort([-layers, strengths])]
    count = int(np.searchsorted(np.cumsum([len(bundle.positions) for bundle in bundles]), blocks)) + 1
    axes, owners, qubits = circuit.axes.copy(), circuit.owners, circuit.qubits
    stays = np.ones(len(circuit), bool)
    # A stand-in turns all that comes before it in time, so the earliest goes first.
    for positions, _, stand_ins in sorted(bundles[:count], key=lambda bundle: -bundle.positions[0]):
        stays[positions] = False
        for qubit, gate in zip(circuit.pairs[positions[0]], stand_ins, strict=True):
            moved = owners == qubit
            moved[qubits : qubits + 2 * positions[0]] = False
            axes[moved] = axes[moved] @ gate.T
    return Reflections(circuit.pairs[stays], np.concatenate([axes[:qubits], axes[qubits:][np.repeat(stays, 2)]]))


def _bundle_positions(circuit: Reflections) -> list[list[int]]:
    bundles: list[list[int]] = []
    latest = [-1] * circuit.qubits
    for position, (first, second) in enumerate(circuit.pairs.tolist()):
        if latest[first] != latest[second] or latest[first] < 0:
            latest[first] = latest[second] = len(bundles)
            bundles.append([])
        bundles[latest[first]].append(position)
    return bundles


def _layers(circuit: Reflections, bundles: list[_Bundle]) -> Array:
    """The depth of each bundle, counted from the end of time."""
    reached, layers = np.zeros(circuit.qubits, int), []
    for bundle in bundles:
        pair = circuit.pairs[bundle.positions[0]]
        layers.append(reached[pair].max() + 1)
        reached[pair] = layers[-1]
    return np.array(layers)


def _bundle(circuit: Reflections, positions: list[int]) -> _Bundle:
    """The nearest product of two gates is the leading singular pair of the unitary, regrouped by qubit."""
    unitary = np.eye(4)
    for position in positions:
        row = circuit.qubits + 2 * position
        is_flipped = circuit.pairs[position, 0] != circuit.pairs[positions[0], 0]
        axes = normalised(circuit.axes[row : row + 2])[:: -1 if is_flipped else 1]
        unitary = unitary @ (np.eye(4) - 2 * on_pair(*(axes[:, :, None] * axes[:, None, :].conj())))
    second, values, first = np.linalg.svd(unitary.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    stand_ins = polar_factor(np.stack([first[0], second[:, 0]]).reshape(2, 2, 2))
    return _Bundle(positions, float(1 - values[0] ** 2 / 4), stand_ins)
