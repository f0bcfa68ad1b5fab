"""Which shape a data set gets."""

import math

import numpy as np

from qspc.batch.templates.fixed_multiplexers import multiplexer_count, multiplexer_gates
from qspc.batch.templates.native_form import native_cz
from qspc.batch.templates.sampling import FITTED_QUBITS, FITTING_LEVEL, LoadedRow, Sample
from qspc.batch.templates.shape import Shape, as_pairs
from qspc.batch.templates.siting import Site
from qspc.fit.exact.counts import state_gate_count
from qspc.fit.exact.template import template_steps
from qspc.fit.settings import FitSettings, checked_edges
from qspc.ir.gates import Gates
from qspc.options import SynthesisOptions
from qspc.progress import Progress
from qspc.search.goal import UNLIMITED, spendable

_SPARE_SHARE = 1 / 16
"""Gates beyond those of a single fit. A row cannot try other pairs, so it needs room."""
_COUNTS_TRIED = 4
_TRIAL_ROWS, _TRIAL_STARTS = 3, 6
"""The trial is stricter than the later fits, which leaves a margin for the rows that it has not seen."""


def choose_shape(sample: Sample, site: Site, wishes: SynthesisOptions, progress: Progress) -> Shape:
    """The shortest exact shape that the level offers, or a trained one if that is over --max-2q or --max-depth."""
    qubits, for_each_cz = len(site.positions), native_cz(site.basis).two_qubit_count
    depth = UNLIMITED if wishes.max_depth is None else wishes.max_depth // for_each_cz
    limit = min(UNLIMITED if wishes.max_2q is None else wishes.max_2q // for_each_cz, depth * (qubits // 2))
    exact = multiplexer_count(qubits, site.edges)
    may_fit = wishes.level >= FITTING_LEVEL and qubits in FITTED_QUBITS
    settings = FitSettings(wishes.level, wishes.seed, site.edges, progress=progress)
    if may_fit and (shape := _fitted_shape(sample, qubits, min(limit, exact - 1), depth, settings)):
        return shape
    if exact <= limit:
        gates = multiplexer_gates(sample.rows[0].vector, site.edges)
        shape = Shape("mux", qubits, sample.real, as_pairs(gates.operands[gates.is_two_qubit]))
        if shape.depth <= depth:
            return shape
    from qspc.fit.train.shared_pairs import shared_layers, shared_pairs

    vectors = [row.vector for row in sample.rows]
    if wishes.objective != "depth" and wishes.max_2q is not None:
        shape = Shape("er-aae", qubits, sample.real, as_pairs(shared_pairs(vectors, min(limit, exact), settings)))
        if shape.depth <= depth:
            return shape
    pairs = shared_layers(vectors, min(limit, exact), depth, settings)
    return Shape("er-aae", qubits, sample.real, as_pairs(pairs))


def _fitted_shape(sample: Sample, qubits: int, limit: int, depth: int, settings: FitSettings) -> Shape | None:
    """The first shape that holds the hard rows, on which fits stall, and the sparsest of the sample."""
    usual = state_gate_count(qubits, sample.real, 2, settings.pairs is None)
    stride = math.ceil(usual * _SPARE_SHARE)
    counts = [count for step in range(1, _COUNTS_TRIED + 1) if (count := usual + step * stride) <= limit]
    rows = sample.hard + sorted(sample.rows, key=lambda row: np.count_nonzero(row.vector))[:_TRIAL_ROWS]
    for count in counts:
        steps = template_steps(qubits, 1, checked_edges(qubits, settings), count, 0)
        shape = Shape("fit", qubits, sample.real, as_pairs(steps[qubits::2]))
        if shape.depth > depth:
            continue
        with settings.progress.task(f"trying {count} pairs on {len(rows)} rows"):
            if all(fitted_gates(shape, row, settings, _TRIAL_STARTS) is not None for row in rows):
                return shape
    return None


def fitted_gates(shape: Shape, row: LoadedRow, settings: FitSettings, starts: int) -> Gates | None:
    """Gates of this shape that prepare the row up to a phase, or None if none of the starts converges."""
    from qspc.fit.exact.fitting import fit_on_pairs

    vector = row.vector.astype(float if shape.real else complex)
    return fit_on_pairs(vector, shape.pairs, starts, spendable(row.given.tolerance), settings)
