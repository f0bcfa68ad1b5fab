"""Many rows of a data set as one target. They share the pairs of an ansatz, and each has axes of its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qspc.fit.train.proposals import Correlations
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.linalg.arrays import Array


class RowsTarget(NamedTuple):
    """The loss is the mean over the rows. No parameter is shared, so each row descends on its own."""

    rows: Sequence[VectorTarget]
    """All real or all complex."""

    def empty(self) -> Reflections:
        one = Reflections.empty(self.rows[0].qubits)
        return Reflections(one.pairs, np.stack([one.axes] * len(self.rows), axis=1))

    def train(self, circuit: Reflections, steps: int, loss: Loss) -> Reflections:
        trained = [row.train(own, steps, loss) for row, own in self._each(circuit)]
        axes = np.stack([own.axes for own in trained], axis=1)
        return Reflections(circuit.pairs, axes, float(np.mean([own.loss for own in trained])))

    def correlations(self, circuit: Reflections, pairs: Array) -> Correlations:
        return Correlations.stacked(row.correlations(own, pairs) for row, own in self._each(circuit))

    def _each(self, circuit: Reflections) -> Iterator[tuple[VectorTarget, Reflections]]:
        for index, row in enumerate(self.rows):
            yield row, Reflections(circuit.pairs, circuit.axes[:, index])
