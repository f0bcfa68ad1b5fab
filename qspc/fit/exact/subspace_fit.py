"""Fits an isometry only up to a unitary on its inputs, which the site before it in a staircase takes in."""

import random
from itertools import combinations

import numpy as np

from qspc.fit.exact.circuit_kernels import apply_steps
from qspc.fit.exact.isometry_problem import IsometryProblem
from qspc.fit.exact.ladder import rungs
from qspc.fit.exact.problem import Point
from qspc.fit.exact.solver import first_converged
from qspc.fit.exact.template import template_gates
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.settings import FitSettings, checked_edges
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.decompositions.factorizations import complete_columns
from qspc.linalg.graph import Edge
from qspc.threads import Team

_STARTS = 6
_EXTRA_GATES = (0, 1, 2, 4, 8)


def fit_subspace(matrix: Array, settings: FitSettings, first: int, below: int) -> Gates | None:
    """Gates G with matrix = G·[U; 0] for some isometry U on the inputs, or None if none has under `below` CZ gates.

    The matrix is [2^n, columns] with orthonormal columns, and the inputs are the m < n lowest qubits, with
    2^m ≥ columns. The Frobenius norm of the error is at most `settings.tolerance`. The counts tried begin at `first`.
    """
    qubits, inputs = qubit_count(len(matrix)), qubit_count(matrix.shape[1])
    edges = checked_edges(qubits, settings) or tuple(combinations(range(qubits), 2))
    counts = [count for extra in _EXTRA_GATES if (count := first + extra * (1 + first // 64)) < below]
    ensure_compiled(settings.progress, *SubspaceProblem.kernels)
    found = first_converged(
        rungs(counts, _STARTS),
        lambda attempt: SubspaceProblem(matrix, _template(qubits, inputs, edges, *attempt)),
        settings,
        f"Fitting a {qubits}-qubit block",
    )
    if found is None:
        return None
    problem, point = found
    return template_gates(problem.steps, point.turns)


def _template(qubits: int, inputs: int, edges: tuple[Edge, ...], count: int, variant: int) -> Array:
    """Steps as in `circuit_kernels`, the least recently used pair first.

    A gate on inputs that have not yet met another qubit would be wasted, so the gates spread from the other qubits.
    """
    queue = list(edges)
    random.Random(variant).shuffle(queue)
    reached, latest = set(range(inputs, qubits)), dict[int, Edge]()
    steps = [(qubit, NO_QUBIT) for qubit in range(inputs, qubits)]
    for _ in range(count):
        allowed = [pair for pair in queue if not reached.isdisjoint(pair)]
        first, second = pair = min(allowed, key=lambda pair: latest.get(pair[0]) == latest.get(pair[1]) == pair)
        queue.append(queue.pop(queue.index(pair)))
        reached.update(pair)
        latest[first] = latest[second] = pair
        steps += [(first, second), (second, NO_QUBIT)]
    return np.array(steps, np.int64)


class SubspaceProblem(IsometryProblem):
    """V†T = [U; E], and there is an equation for each entry of E. `Point.diagonal` holds U."""

    def __init__(self, target: Array, steps: Array) -> None:
        super().__init__(target, steps)
        self._span = 1 << qubit_count(self.columns)
        self.equations = self.parts * (self.size - self._span) * self.columns
        self._whole = IsometryProblem(complete_columns(target, self._span), steps)
        rows = np.concatenate([np.arange(column + 1, self.size) for column in range(self._span)])
        self._outside = np.tile(rows >= self._span, self.parts)
        """Which equations of the whole isometry lie outside the span of the inputs."""

    def evaluate(self, turns: Array) -> Point:
        panels = self._target.copy()
        apply_steps(self._backwards, turns[::-1].copy(), True, panels)
        parts = panels.transpose(2, 1, 0, 3).reshape(self.parts, self.size, -1)[:, :, : self.columns]
        inside, residual = parts[:, : self._span], parts[:, self._span :].transpose(0, 2, 1).ravel()
        return Point(turns, norm(residual), residual, inside[0] + 1j * inside[1] if self.parts == 2 else inside[0])

    def differentiate(self, point: Point, jacobian: Array, team: Team) -> None:
        """A generator K changes E by K[outside, inputs]·U."""
        whole = np.empty((self.parameters, self._whole.equations), jacobian.dtype)
        self._whole.differentiate(point, whole, team)
        parts = whole[:, self._outside].reshape(self.parameters, self.parts, self._span, -1)
        generators = parts[:, 0] + 1j * parts[:, 1] if self.parts == 2 else parts[:, 0]
        jacobian[:] = self.split(point.diagonal.T @ generators).swapaxes(0, 1).reshape(jacobian.shape)
