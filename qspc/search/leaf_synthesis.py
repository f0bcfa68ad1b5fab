"""Synthesis of each leaf as the level and the target allow. A fit that does not converge gives way to a closed form."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from qspc.fit.settings import FitSettings
from qspc.ir.gates import Gates
from qspc.ir.nodes import Diagonal, Isometry, Multiplexer, Prepare, Qubits
from qspc.linalg.arrays import Array, fingerprint, qubit_count
from qspc.linalg.decompositions.factorizations import complete_columns
from qspc.progress import Advance, Progress
from qspc.search.context import Context, Pieces
from qspc.search.estimates import recipe
from qspc.synthesis.backward_walk import Synthesizer
from qspc.synthesis.matrices.isometry import synthesize_isometry
from qspc.synthesis.matrices.multiplexer import synthesize_multiplexer
from qspc.synthesis.matrices.rz_walks import GRAY_WALKS, LINE_WALKS
from qspc.synthesis.matrices.unitary import synthesize_unitary
from qspc.synthesis.stacks import Placed

_FITS_WORTH_A_THREAD = 1 << 9
_CLOSED_FORMS_WORTH_A_THREAD = 1 << 12
"""Matrix entries."""


def synthesizer_for(
    context: Context, prepare: Callable[[Prepare, list[Diagonal]], Gates], shortcuts: bool, known: Pieces, used: Pieces
) -> Synthesizer:
    """A synthesizer that takes the `known` pieces as they are, and records in `used` all that it needs."""

    def piece(key: bytes, synthesize: Callable[[], Any]) -> Any:
        used[key] = known[key] if key in known else synthesize()
        return used[key]

    def isometry(node: Isometry) -> Any:
        return piece(leaf_fingerprint(node), partial(_synthesize, node.matrix, node.qubits, context))

    def multiplexer(node: Multiplexer) -> Any:
        return piece(leaf_fingerprint(node) + bytes([shortcuts]), partial(synthesize_multiplexer, node, shortcuts))

    fork_from = _FITS_WORTH_A_THREAD if context.level > 1 else _CLOSED_FORMS_WORTH_A_THREAD
    return Synthesizer(prepare, isometry, multiplexer, fork_from)


def leaf_fingerprint(node: Isometry | Multiplexer) -> bytes:
    """Equal for two nodes exactly if they have the same qubits and the same numbers."""
    if isinstance(node, Isometry):
        return fingerprint(node.qubits, node.matrix)
    return fingerprint((node.qubits, node.fresh), node.table, node.weights)


def fit_settings(qubits: Qubits, context: Context, progress: Progress) -> FitSettings:
    return FitSettings(context.level, context.seed, _pairs(qubits, context), progress=progress)


def _pairs(qubits: Qubits, context: Context) -> list[tuple[int, int]] | None:
    """The target's edges for all its qubits; for fewer, a line in the listed order, which fits along any path."""
    if context.edges is None:
        return None
    if set(qubits) == {qubit for edge in context.edges for qubit in edge}:
        return [(qubits.index(a), qubits.index(b)) for a, b in context.edges]
    return list(pairwise(range(len(qubits))))


def _synthesize(
    matrix: Array, qubits: Qubits, context: Context, progress: Progress | None = None
) -> tuple[Gates, Array]:
    """Gates on qubits 0, 1, …, and the diagonal on the inputs that must come before them to give the isometry."""
    columns, on_line = matrix.shape[1], context.edges is not None
    plan, closed = (recipe(len(qubits), columns, np.isrealobj(matrix), k, on_line) for k in (context.level, 1))
    inputs = 1 << qubit_count(columns)
    if plan.kind == "fit":
        from qspc.fit.exact.fitting import fit_isometry

        fitted = fit_isometry(matrix, fit_settings(qubits, context, progress or context.progress), closed.price)
        if fitted is not None:
            return fitted[0], np.append(fitted[1], np.ones(inputs - columns))
        plan = closed
    if plan.kind == "closed form":
        return synthesize_isometry(matrix)
    whole = complete_columns(matrix, len(matrix)), inputs < len(matrix), LINE_WALKS if on_line else GRAY_WALKS
    if plan.kind == "line":
        gates, diagonal = synthesize_unitary(*whole)
    else:
        blocks = partial(_fit_blocks, qubits=qubits[: plan.block_qubits], context=context)
        gates, diagonal = synthesize_unitary(*whole, plan.block_qubits, blocks)
    return gates, np.resize(diagonal, inputs)


def _fit_blocks(blocks: Array, qubits: Qubits, context: Context) -> tuple[Placed, Array]:
    """Last block first, since each hands its diagonal to the one before."""
    runs, diagonal = [], np.ones(len(blocks[0]))
    with context.progress.task(f"fitting {len(qubits)}-qubit blocks", len(blocks)) as advance:
        quiet = _WithinTask(context.progress, advance)
        for block in blocks[::-1]:
            gates, diagonal = _synthesize(diagonal[:, None] * block, qubits, context, quiet)
            runs.append(gates)
            advance(1)
    runs.reverse()
    block_of_gate = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    return Placed(Gates.join(runs), block_of_gate), diagonal


class _WithinTask(Progress):
    """Folds the tasks of many small fits into one that is already open."""

    def __init__(self, outer: Progress, advance: Advance) -> None:
        self._outer, self._advance = outer, advance

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        yield lambda steps: self._advance(0)

    def note(self, message: str) -> None:
        self._outer.note(message)
