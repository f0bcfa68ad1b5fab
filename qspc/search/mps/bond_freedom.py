"""Gates for one block of a staircase, which matters only up to a unitary on its inputs."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qspc.fit.exact.counts import work
from qspc.fit.settings import FitSettings
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.ir.nodes import Isometry
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.search.context import Context
from qspc.search.estimates import isometry_price, recipe
from qspc.search.leaf_synthesis import synthesizer_for
from qspc.sim.dense_vector import simulate

_MOST_FIT_WORK = {2: 0.5, 3: 8.0}
"""By level. It is less than for a lone fit, because an MPS has one for each site."""


class FreeBlock(NamedTuple):
    """An isometry as `gates` after `opening`."""

    gates: Gates
    """On qubits 0, 1, …, of which the lowest are the inputs."""
    opening: Array
    """[2^inputs, columns], real if the isometry is."""
    error: float
    """Measured, as a Frobenius norm."""


def free_block_price(qubits: int, columns: int, real: bool, context: Context) -> int:
    """The two-qubit gates that `synthesize_free_block` usually takes. At bonds 2, 4 and 8, for one site:

    closed form, real / complex    2    9 / 10    42 / 50
    closed form on a line          2    14        74
    fitted, on a line too          2    8         33
    """
    closed = _closed_price(qubits, columns, real, context)
    return min(closed, _fitted_price(qubits, columns, real, context) or closed)


def _closed_price(qubits: int, columns: int, real: bool, context: Context) -> int:
    inputs = qubit_count(columns)
    if inputs in (0, qubits):
        return 0 if inputs else isometry_price(qubits, 1, real, context)
    whole, opening = (recipe(size, 1 << inputs, real, 1, context.edges is not None).price for size in (qubits, inputs))
    return min(whole - opening, isometry_price(qubits, columns, real, context))


def _fitted_price(qubits: int, columns: int, real: bool, context: Context) -> int | None:
    """A real template has a parameter for each qubit that starts at zero and two for each CZ; complex doubles all."""
    inputs = qubit_count(columns)
    if inputs in (0, qubits) or work(qubits, columns, real) > _MOST_FIT_WORK.get(context.level, 0):
        return None
    equations = ((1 << qubits) - (1 << inputs)) * columns
    least = (equations - (qubits - inputs) + 1) // 2
    return least + (least + 48) // 64


def synthesize_free_block(matrix: Array, context: Context) -> FreeBlock:
    """The matrix is [2^n, columns] with two or more orthonormal columns. On a target, the gates suit a line."""
    qubits, columns, real = qubit_count(len(matrix)), matrix.shape[1], np.isrealobj(matrix)
    inputs = qubit_count(columns)
    if inputs == qubits:
        return FreeBlock(Gates.empty(), matrix, 0.0)
    line = None if context.edges is None else tuple(pairwise(range(qubits)))
    closed, fitted = _closed_price(qubits, columns, real, context), _fitted_price(qubits, columns, real, context)
    gates = None
    if fitted is not None and fitted < closed:
        from qspc.fit.exact.subspace_fit import fit_subspace

        # From four qubits on, a line takes as few gates as all pairs, and less depth.
        pairs = line if qubits < 4 else tuple(pairwise(range(qubits)))
        settings = FitSettings(context.level, context.seed, pairs, thresholds.ROUNDING_FLOOR, context.progress)
        gates = fit_subspace(matrix, settings, fitted, closed)
    if gates is None:
        gains = isometry_price(qubits, columns, real, context) <= closed
        gates = _without_opening(_whole_isometry(matrix, replace(context, edges=line), gains), inputs)
    return _measured(gates, matrix)


def _whole_isometry(matrix: Array, context: Context, may_fit: bool) -> Gates:
    context = context if may_fit else replace(context, level=1)
    synthesizer = synthesizer_for(context, lambda state, diagonals: Gates.empty(), True, {}, {})
    return synthesizer.isometry(Isometry(tuple(range(qubit_count(len(matrix)))), matrix))[0]


def _without_opening(gates: Gates, inputs: int) -> Gates:
    """Without the gates on inputs that have not yet met another qubit. Each closed form opens with such a unitary."""
    unmet, kept = set(range(inputs)), np.ones(len(gates), bool)
    for row, (first, second) in enumerate(gates.operands.tolist()):
        if first in unmet and (second in unmet or second == NO_QUBIT):
            kept[row] = False
        else:
            unmet -= {first, second}
        if not unmet:
            break
    return gates.take(kept)


def _measured(gates: Gates, matrix: Array) -> FreeBlock:
    """Undoing the gates on the columns shows what they leave to be done."""
    span, columns = 1 << qubit_count(matrix.shape[1]), matrix.shape[1]
    stacked = np.pad(matrix.T, ((0, span - columns), (0, 0)))
    undone = simulate(gates.inverse(), stacked.ravel()).reshape(span, -1)[:columns].T
    opening, error = undone[:span], norm(undone[span:])
    if np.isrealobj(matrix):
        phase = float(np.angle(np.sum(opening**2))) / 2
        turned = opening * np.exp(-1j * phase)
        if norm(turned.imag) <= thresholds.RESIDUAL:
            return FreeBlock(gates.with_added_phase(phase), turned.real, error + norm(turned.imag))
    return FreeBlock(gates, opening, error)
