"""Exact fits on given pairs, with about half the gates of the multiplexers."""

from collections.abc import Iterator, Sequence

import numpy as np

from qspc.batch.templates.shape import Shape, as_pairs
from qspc.fit.exact.solver import Solver
from qspc.fit.exact.state_problem import StateProblem
from qspc.fit.exact.template import steps_on_pairs, template_gates, template_steps
from qspc.fit.jit.compilation import ensure_compiled
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Edge
from qspc.progress import Progress
from qspc.search.goal import spendable
from qspc.threads import Team

STARTS = 24
"""For one row. A generic row needs one."""


def fit_shapes(qubits: int, real: bool, edges: Sequence[Edge] | None, counts: Sequence[int]) -> Iterator[Shape]:
    for count in counts:
        steps = template_steps(qubits, 1, None if edges is None else tuple(edges), count, 0)
        yield Shape("fit", qubits, real, as_pairs(steps[qubits::2]))


def fitted_gates(
    shape: Shape, vector: Array, tolerance: float, seed: int, progress: Progress, starts: int = STARTS
) -> Gates | None:
    """Gates of this shape that prepare the unit vector up to a phase, or None if no start converges."""
    ensure_compiled(progress, *StateProblem.kernels)
    column = vector.astype(float if shape.real else complex)[:, None]
    problem = StateProblem(column, steps_on_pairs(shape.qubits, shape.pairs))
    with Team(lambda: None) as team:
        for start in range(starts):
            point = problem.random_point(np.random.default_rng([seed % 2**64, start]))
            point = Solver(problem, thresholds.FIT_TOLERANCE, team).minimise(point, lambda steps: None)
            if point.error <= max(spendable(tolerance), thresholds.FIT_TOLERANCE):
                return template_gates(problem.steps, point.turns)
    return None
