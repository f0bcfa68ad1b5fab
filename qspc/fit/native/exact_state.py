"""An exact fit of a state over the machine's own entangler, by meeting in the middle as `StateProblem` does."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qspc.fit.entangler import Entangler
from qspc.fit.exact.counts import native_gate_counts
from qspc.fit.exact.ladder import rungs
from qspc.fit.exact.problem import Point, Problem
from qspc.fit.exact.solver import first_converged
from qspc.fit.exact.template import template_steps
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.jit.packets import aligned_empty
from qspc.fit.native.block_kernels import LANES, push_panels, run_blocks
from qspc.fit.native.blocks import Blocks, pair_indices, states_along
from qspc.fit.settings import FitSettings, checked_edges
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, dagger, qubit_count
from qspc.linalg.decompositions.kak import LOCAL_PAULIS, PAULI_PAIRS, canonical_gates, layer_matrices, turned
from qspc.threads import Team

_FREE_GENERATORS = np.array([*LOCAL_PAULIS[[0, 1, 3, 4]], PAULI_PAIRS[-1]])
"""X and Y on each qubit, and ZZ. A Z would pass back through the RZZ."""
_PANELS_IN_A_JOB = 16
_WORTH_THREADS = 1 << 14
"""Blocks times amplitudes."""
_STARTS = {12: 6, 60: 3, 130: 2}
"""At each count, by the most gates. Larger fits get one."""
_FAR, _SMALL = 0.02, 12
"""A fit that ends with this error lacks gates, not luck, unless it has no more gates than this."""
_TILT_SPREAD = 0.1


def fit_native_state(vector: Array, entangler: Entangler, settings: FitSettings, below: int) -> Gates | None:
    """As `fit_state`, but with fewer than `below` of the entangler, as `rzz` or `can`. It needs two qubits or more."""
    qubits = qubit_count(len(vector))
    edges = checked_edges(qubits, settings)
    counts = [count for count in native_gate_counts(qubits, entangler, settings.level) if count < below]
    if not counts:
        return None
    ensure_compiled(settings.progress, run_blocks, push_panels)
    starts = next((starts for most, starts in _STARTS.items() if counts[0] <= most), 1)
    found = first_converged(
        rungs(counts, starts),
        lambda attempt: NativeStateProblem(vector, template_steps(qubits, 1, edges, *attempt)[qubits::2], entangler),
        settings,
        f"Fitting a {qubits}-qubit state",
        rules_out=lambda attempt, error: attempt.gates if error > _FAR and attempt.gates > _SMALL else -1,
    )
    if found is None:
        return None
    problem, point = found
    return problem.blocks(point.turns).gates(entangler).with_added_phase(float(np.angle(point.diagonal[0])))


class NativeStateProblem(Problem):
    """A point's `turns` are complex, [block, 9]: the layer, and t for an RZZ's angle.

    That angle is t itself if any will do, and the largest angle times sin t if the machine's range is narrower.
    """

    def __init__(self, vector: Array, pairs: Array, entangler: Entangler) -> None:
        self._blank = Blocks.on(qubit_count(len(vector)), pairs, np.array(entangler.coordinates))
        super().__init__(vector.astype(complex)[:, None], self._blank.pairs)
        self._entangler, self._target = entangler, vector.astype(complex)
        self._is_narrow = entangler.is_free and entangler.coordinates[2] < math.pi / 2
        self._generators = _FREE_GENERATORS if entangler.is_free else LOCAL_PAULIS
        # The last parameter is the global phase, which `evaluate` sets.
        self.parameters, self.equations = len(self._generators) * len(self.steps) + 1, 2 * self.size
        middle = len(self.steps) // 2
        self._front, self._back = np.arange(middle), np.arange(middle, len(self.steps))[::-1]
        self._indices = pair_indices(self._blank.qubits, self.steps)

    def blocks(self, turns: Array) -> Blocks:
        coordinates, free = self._blank.coordinates.copy(), turns[:, 8].real
        if self._is_narrow:
            coordinates[:, 2] *= np.sin(free)
        elif self._entangler.is_free:
            coordinates[:, 2] = np.where(self._blank.entangles, free, 0)
        return replace(self._blank, coordinates=coordinates, layers=turns[:, :8].reshape(-1, 2, 2, 2))

    def random_point(self, generator: np.random.Generator) -> Point:
        shape = len(self.steps), 2
        tilt = generator.normal(np.pi / 4, _TILT_SPREAD, shape)
        top, bottom = np.exp(2j * np.pi * generator.random((2, *shape)))
        layers = one_qubit.from_first_column(np.cos(tilt) * top, np.sin(tilt) * bottom)
        return self.evaluate(np.column_stack([layers.reshape(-1, 8), generator.normal(1.2, 0.1, len(layers))]))

    def moved(self, point: Point, step: Array) -> Point:
        by_block, turns = step[:-1].reshape(len(self.steps), -1), point.turns.copy()
        if self._entangler.is_free:
            turns[:, 8] += 2 * by_block[:, 4]
            by_block = np.insert(by_block[:, :4], [2, 4], 0, axis=1)
        layers = turned(turns[:, :8].reshape(-1, 2, 2, 2), by_block.reshape(-1, 2, 3))
        turns[:, :8] = (layers / np.sqrt(one_qubit.determinant(layers))[..., None, None]).reshape(-1, 8)
        return self.evaluate(turns)

    def evaluate(self, turns: Array) -> Point:
        matrices = self.blocks(turns).matrices()
        front = states_along(self.steps[self._front], matrices[self._front], np.eye(1, self.size)[0])[-1]
        back = states_along(self.steps[self._back], dagger(matrices[self._back]), self._target)[-1]
        self.restore_norm(front, 1.0)
        self.restore_norm(back, self.squared_norm)
        phase = np.exp(1j * np.angle(np.vdot(front, back)))
        residual = self.split(back * phase.conjugate() - front).ravel()
        return Point(turns, math.sqrt(residual @ residual), residual, np.array([phase]))

    def differentiate(self, point: Point, jacobian: Array, team: Team) -> None:
        blocks = self.blocks(point.turns)
        matrices = blocks.matrices()
        entanglers = canonical_gates(blocks.coordinates)
        tangents = -1j * layer_matrices(blocks.layers)[:, None] @ self._generators @ entanglers[:, None]
        if self._entangler.is_free:
            rate = blocks.entangles.astype(float)
            if self._is_narrow:
                rate = self._blank.coordinates[:, 2] * np.cos(point.turns[:, 8].real)
            tangents[:, 4] *= rate[:, None, None]
        by_block = jacobian[:-1].reshape(len(self.steps), len(self._generators), 2, self.size)
        front, back, target = self._front, self._back, self._target * point.diagonal.conj()
        middle = self._push(front, matrices[front], tangents[front], np.eye(1, self.size)[0], by_block, team)
        self._push(back, dagger(matrices[back]), -dagger(tangents[back]), target, by_block, team)
        jacobian[-1] = self.split(1j * middle).ravel()

    def _push(self, rows: Array, matrices: Array, tangents: Array, start: Array, by_block: Array, team: Team) -> Array:
        """Write the derivatives of one half into `by_block`, and return its state in the middle."""
        pairs, indices, matrices = self.steps[rows], self._indices[rows], np.ascontiguousarray(matrices)
        states, generators = states_along(pairs, matrices, start), len(self._generators)

        def job(first: int) -> None:
            chosen = np.arange(first, min(first + _PANELS_IN_A_JOB, len(rows)))
            seeds = tangents[chosen] @ states[chosen[:, None, None], indices[chosen]][:, None]
            panels = aligned_empty((len(chosen), self.size, 2, LANES), np.dtype(np.float32))
            panels.fill(0)
            for part, values in enumerate((seeds.real, seeds.imag)):
                panels[chosen[:, None, None] - first, indices[chosen], part, :generators] = np.moveaxis(values, 1, -1)
            push_panels(pairs, matrices, first, panels)
            by_block[rows[chosen]] = panels[..., :generators].transpose(0, 3, 2, 1)

        jobs = (partial(job, first) for first in range(0, len(rows), _PANELS_IN_A_JOB))
        team.run(jobs, threaded=states.size >= _WORTH_THREADS)
        return np.asarray(states[-1])
