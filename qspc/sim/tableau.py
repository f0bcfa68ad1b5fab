"""Simulation of Clifford circuits on any number of qubits, in whatever gates a target writes them."""

import numpy as np

from qspc import limits
from qspc.ir.gates import Gates
from qspc.ir.state import SparseState
from qspc.ir.tableau import TableauState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.progress import SILENT, Progress
from qspc.sim.bridge_removal import without_bridges
from qspc.sim.held_gates import BlockRun, CliffordRun
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.skeleton import fused_skeleton


def run_clifford(gates: Gates, width: int, progress: Progress = SILENT) -> CliffordRun | None:
    """The gates run from zero, with only diagonal gates left held. None if they are no Clifford circuit."""
    # Without its swaps a routed circuit is far shorter, but taking them out rewrites its blocks.
    return (
        _run(CliffordRun, without_swaps(gates), width, progress)
        or _run(BlockRun, without_bridges(gates), width, progress)
        or _run(BlockRun, gates, width, progress)
    )


def _run(kind: type[CliffordRun], gates: Gates, width: int, progress: Progress) -> CliffordRun | None:
    skeleton = fused_skeleton(gates, partial=False, shortens_blocks=False)
    wires, matrices = skeleton.runs.qubit.tolist(), skeleton.matrices.reshape(-1, 4)
    state = kind(width, skeleton.phase + skeleton.entanglers.phase)

    def cross(run: int) -> None:
        state.held[wires[run]] = state.held[wires[run]].then(matrices[run].tolist())

    for run in np.flatnonzero(skeleton.runs.opens_wire).tolist():
        cross(run)
    with progress.task("checking", len(skeleton.entanglers)) as advance:
        for first, second in skeleton.runs.before.tolist():
            if not state.cz(wires[first], wires[second]):
                return None
            cross(first + 1)
            cross(second + 1)
            advance(1)
    return state if state.release_all() else None


def tableau_of(gates: Gates, width: int, progress: Progress = SILENT) -> TableauState | None:
    """The state that Clifford gates make from zero, phase included. None for other gates, or too many qubits."""
    run = run_clifford(gates, width, progress) if width <= limits.TABLEAU_QUBITS else None
    if run is None or not run.finish() or run.error > thresholds.ROUNDING_RESERVE:
        return None
    return run.rows.state(run.phase)


def simulate_clifford(
    gates: Gates, width: int, most_rows: int, progress: Progress = SILENT
) -> tuple[SparseState, float] | None:
    """The amplitudes that the gates make from zero, phase included, and the root sum square of their rounding errors.

    None if they are no Clifford circuit before a last diagonal gate on each qubit, or give over `most_rows` amplitudes.
    """
    run = run_clifford(gates, width, progress)
    if run is None or 1 << run.rows.support_bits > most_rows:
        return None
    table = run.rows.state(run.phase).sparse()
    amplitudes: Array = table.amplitudes.astype(complex)
    for qubit, held in enumerate(run.held):
        amplitudes *= np.where(table.bits[:, qubit], held.d, held.a)
    return SparseState(table.bits, amplitudes), run.error
