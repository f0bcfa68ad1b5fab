"""Circuits for states and isometries near the parameter-counting bound, fitted to machine precision.

The functions are thread-safe, and give the same bytes for the same arguments on one machine. They call the
progress task's `Advance` at least once an iteration, on the calling thread; it may raise to cancel.
"""

import math
from collections.abc import Sequence

import numpy as np

from qspc.fit.exact.isometry_problem import IsometryProblem
from qspc.fit.exact.ladder import attempts, rungs
from qspc.fit.exact.solver import first_converged
from qspc.fit.exact.state_problem import StateProblem
from qspc.fit.exact.template import steps_on_pairs, template_gates, template_steps
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.settings import FitSettings, checked_edges
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.graph import Edge


def fit_state(vector: Array, settings: FitSettings, below: int) -> Gates | None:
    """Gates that take |0…0⟩ to the unit vector, phase included, or None if no fit has under `below` CZ gates.

    The vector has 2^n entries, and bit k of its index is qubit k. The error is at most `settings.tolerance`.
    """
    fitted = fit_isometry(vector[:, None], settings, below)
    if fitted is None:
        return None
    gates, diagonal = fitted
    return gates.with_added_phase(float(np.angle(diagonal[0])))


def fit_isometry(matrix: Array, settings: FitSettings, below: int) -> tuple[Gates, Array] | None:
    """Gates G and phases d with G|j⟩·d[j] = matrix[:, j], or None if no fit has under `below` CZ gates.

    The matrix is [2^n, columns], with columns that are orthonormal to within the tolerance, and d is [columns]. The
    Frobenius norm of the error is at most `settings.tolerance`. A real array gives RY and CZ gates, and d = ±1.

    Each attempt of the ladder fixes a template and a random start, and the first that converges is returned.
    `counts.isometry_gate_count` gives its usual size.
    """
    qubits, columns, real = _qubits_of(matrix), matrix.shape[1], not np.iscomplexobj(matrix)
    edges = checked_edges(qubits, settings)
    ladder = [step for step in attempts(qubits, columns, real, settings.level, edges is None) if step.gates < below]
    if not ladder:
        return None
    matrix = np.asarray(matrix, float if real else complex)
    problem_type = StateProblem if columns == 1 else IsometryProblem
    ensure_compiled(settings.progress, *problem_type.kernels)
    floor = thresholds.ROUNDING_FLOOR * math.sqrt(columns) + _orthonormality_defect(matrix)
    found = first_converged(
        ladder,
        lambda attempt: problem_type(matrix, template_steps(qubits, columns, edges, *attempt)),
        settings,
        f"Fitting a {qubits}-qubit {'state' if columns == 1 else 'block'}",
        rules_out=lambda attempt, error: math.inf if error <= floor else -1,
    )
    if found is None:
        return None
    problem, point = found
    return template_gates(problem.steps, point.turns), point.diagonal.real if real else point.diagonal


def fit_on_pairs(
    vector: Array, pairs: Sequence[Edge], starts: int, error: float, settings: FitSettings
) -> Gates | None:
    """Gates with a CZ on each pair in turn, within that error of the unit vector up to a phase, or None."""
    ensure_compiled(settings.progress, *StateProblem.kernels)
    problem = StateProblem(vector[:, None], steps_on_pairs(qubit_count(len(vector)), pairs))
    ladder = rungs([len(pairs)], starts)
    found = first_converged(ladder, lambda attempt: problem, settings, "Fitting a row", accepted=error)
    return None if found is None else template_gates(problem.steps, found[1].turns)


def _orthonormality_defect(matrix: Array) -> float:
    """About twice the least error that any circuit can have."""
    return float(np.linalg.norm(matrix.conj().T @ matrix - np.eye(matrix.shape[1])))


def _qubits_of(matrix: Array) -> int:
    size, columns = matrix.shape
    if size < 2 or size.bit_count() != 1 or not 1 <= columns <= size:
        raise ValueError(f"an isometry needs 2^m ≥ 2 rows and 1 to 2^m columns, not {size} × {columns}")
    if not np.isfinite(matrix).all() or not matrix.any():
        raise ValueError("an isometry must have finite entries, and not only zeros")
    return qubit_count(size)
