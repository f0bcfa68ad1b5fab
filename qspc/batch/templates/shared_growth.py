"""ER-AAE on shared pairs. Many rows vote on each pair; a single row then grows along the pairs that won.

Growing block by block matters. On MNIST at 100 gates it reaches a mean infidelity of 0.041, where training all the
blocks at once, from the angles of the most similar row, stops at 0.049.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qspc.batch.templates.shape import Shape, as_pairs
from qspc.fit.train.cores import Core
from qspc.fit.train.growth import Growth
from qspc.fit.train.proposals import entropy_blocks
from qspc.fit.train.reflections import Reflections, to_gates
from qspc.fit.train.training import Loss, Trainer
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.graph import Edge
from qspc.progress import Progress


class _Steps(NamedTuple):
    period: int
    """Blocks between two trainings on the entropy."""
    retraining: int
    final: int


_STEPS = (_Steps(10, 30, 150), _Steps(5, 60, 400), _Steps(4, 150, 1000), _Steps(2, 250, 3000))
"""For one row, by level."""
_VOTING_STEPS = 15
"""After each block, while the pairs are chosen."""
_MOST_REPEATS = 3
"""Three CZ gates make any two-qubit unitary."""
_WEAR = 1e-5
"""The gain for each row that a pair forfeits with each use. On a plateau, the pairs then take turns."""


class _Row:
    """One vector, and its blocks so far."""

    def __init__(self, vector: Array, progress: Progress) -> None:
        self.core = Core.whole(vector)
        self.trainer = Trainer(self.core.padded, progress, lambda: None)
        self.circuit = Reflections.empty(self.trainer.qubits)

    def proposals(self, pairs: Array) -> tuple[Array, Array]:
        """The gain and the axes of the best next block on each pair."""
        return entropy_blocks(self.trainer.state_after(self.circuit, len(self.circuit)), pairs, 1)

    def append(self, pair: Array, axes: Array, steps: int) -> None:
        self.circuit = self.circuit.with_block(len(self.circuit), pair, axes)
        if steps:
            self.circuit = self.trainer.train(self.circuit, Loss.ENTROPY, steps)


def voted_shape(
    vectors: Sequence[Array], real: bool, edges: Sequence[Edge] | None, count: int, progress: Progress
) -> Shape:
    """`count` pairs, each the one on which a new block lowers the entropies of all these vectors most."""
    qubits = qubit_count(len(vectors[0]))
    allowed = Core.whole(vectors[0]).pairs(edges)
    rows, chosen = [_Row(vector, progress) for vector in vectors], list[int]()
    with progress.task(f"choosing pairs on {len(rows)} rows", count) as advance:
        for _ in range(count):
            proposals = [row.proposals(allowed) for row in rows]
            uses = np.bincount(np.array(chosen, int), minlength=len(allowed))
            gains = np.mean([gains for gains, _ in proposals], axis=0) - _WEAR * uses
            if chosen and chosen[-_MOST_REPEATS:] == chosen[-1:] * _MOST_REPEATS:
                gains[chosen[-1]] = -np.inf
            chosen.append(best := int(gains.argmax()))
            for row, (_, axes) in zip(rows, proposals, strict=True):
                row.append(allowed[best], axes[best], _VOTING_STEPS)
            advance(1)
    # Blocks take the row apart, so the circuit has them in reverse.
    return Shape("er-aae", qubits, real, as_pairs(allowed[chosen[::-1]]))


def trained_gates(shape: Shape, vector: Array, level: int, seed: int, progress: Progress) -> tuple[Gates, float]:
    """Gates of this shape that come near the unit vector, and their infidelity as the training saw it."""
    row, steps, pairs = _Row(vector, progress), _STEPS[level], shape.pair_array[::-1].copy()
    for count, pair in enumerate(pairs, 1):
        _, [axes] = row.proposals(pair[None])
        row.append(pair, axes, 0 if count % steps.period else steps.retraining)
    growth = Growth(row.trainer, pairs, len(pairs), 0.0, np.random.default_rng(seed), lambda steps: None)
    circuit = row.trainer.train(growth.with_best_product(row.circuit), Loss.INFIDELITY, steps.final)
    if row.trainer.sharpen(circuit.loss):
        circuit = row.trainer.train(circuit, Loss.INFIDELITY, steps.final)
    return to_gates(row.core.lift(circuit)), circuit.loss
