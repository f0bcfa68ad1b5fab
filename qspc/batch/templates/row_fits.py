"""One row's angles in a template, and their check."""

from typing import NamedTuple

import numpy as np

from qspc.batch.templates.blueprint import Blueprint
from qspc.batch.templates.fixed_multiplexers import multiplexer_gates
from qspc.batch.templates.sampling import LoadedRow
from qspc.batch.templates.shape_choice import fitted_gates
from qspc.errors import GoalError, InputError, InternalError
from qspc.fit.settings import FitSettings
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.options import SynthesisOptions
from qspc.progress import Progress
from qspc.sim.comparison import Comparison, compare_with_state

_TRAINING_NOISE = 1e-3
"""How far the infidelity that training sees, in single precision, may be from the true one."""
_STARTS = 24
"""Of an exact fit. A generic row needs one."""


class FittedRow(NamedTuple):
    angles: Array
    comparison: Comparison
    """Of the written template, with these angles, against the row."""


def fit_row(blueprint: Blueprint, row: LoadedRow, wishes: SynthesisOptions, progress: Progress) -> FittedRow:
    _require_match(blueprint, row)
    gates, promised = _gates(blueprint, row, FitSettings(wishes.level, wishes.seed, progress=progress))
    angles = blueprint.form.angles_of(gates)
    found = compare_with_state(blueprint.form.runnable(angles), blueprint.site.positions, row.given.state)
    if promised is None and not found.error <= row.given.tolerance:
        raise GoalError(f"the template has error {found.error:.1e} on this row; a larger --tolerance would accept it")
    if promised is not None and not abs(found.infidelity - promised) <= _TRAINING_NOISE:
        raise InternalError(f"the template has infidelity {found.infidelity:.3g}, and was trained to {promised:.3g}")
    if wishes.infidelity is not None and found.error > row.given.tolerance and found.infidelity > wishes.infidelity:
        raise GoalError(
            f"the template reaches infidelity {found.infidelity:.3g} on this row, over --infidelity "
            f"{wishes.infidelity:g}; try a higher -O, or a template with a larger --max-2q or --max-depth"
        )
    return FittedRow(angles, found)


def _require_match(blueprint: Blueprint, row: LoadedRow) -> None:
    shape, width = blueprint.shape, row.given.state.width
    if width != shape.qubits:
        raise InputError(f"this row needs {width} qubits, and the template has {shape.qubits}; give rows of one length")
    if shape.real and np.iscomplexobj(row.vector):
        raise InputError(
            "this row is complex, and the template was made for real rows; make a new one that includes it"
        )
    blueprint.require_bit_order(row.given.bit_order)


def _gates(blueprint: Blueprint, row: LoadedRow, settings: FitSettings) -> tuple[Gates, float | None]:
    """Gates of the template's shape, and their infidelity unless they are exact."""
    shape = blueprint.shape
    if shape.method == "mux":
        return multiplexer_gates(row.vector, blueprint.site.edges), None
    if shape.method == "er-aae":
        from qspc.fit.train.shared_pairs import trained_on_pairs

        return trained_on_pairs(row.vector, shape.pair_array, settings)
    gates = fitted_gates(shape, row, settings, _STARTS)
    if gates is None:
        raise GoalError("no fit of the template converged on this row; try another --seed, or make the template at -O1")
    return gates, None
