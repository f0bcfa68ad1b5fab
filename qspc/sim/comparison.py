"""How far a circuit is from what was asked for."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.gates import Gates, total_phase
from qspc.ir.nodes import Qubits
from qspc.ir.state import DenseState, Factor, ProductState, SparseState, State, StateKind
from qspc.linalg.arrays import Array, dagger, norm
from qspc.linalg.one_qubit import from_first_column
from qspc.linalg.truncation import log_loss
from qspc.progress import SILENT, Progress
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.growing_vector import simulate_from_zero
from qspc.sim.qubit_groups import connected_groups

_GROWTH = 64
"""How many times the input's support the sparse simulation may pass through."""

_GENERIC_SHARE, _GENERIC_GROWTH = 4, 4
"""A circuit with a gate for so few amplitudes of a full vector is likely to fill it, and gets only this growth."""

_BACKWARD_PASSES = 8
_SPARE_ROWS = 1 << 18
_MOST_EXPANDED_BITS = 1 << 26


class Comparison(NamedTuple):
    error: float
    """‖exp(i·phase)·prepared − wanted‖₂."""
    infidelity: float
    phase: float
    """The phase that the prepared state lacks."""
    sampled: bool = False
    """The error is an estimate from some of the amplitudes."""
    truncated: float = 0.0
    """The part of the error that stands for what the simulator dropped. The true error may be less by twice this."""


def compare_vectors(prepared: Array, wanted: Array) -> Comparison:
    overlap = np.vdot(prepared, wanted)
    phase = float(np.angle(overlap))
    # 1 − |overlap|² would lose everything below 1e-16.
    infidelity = min(1.0, norm(wanted - overlap * prepared) ** 2)
    return Comparison(norm(np.exp(1j * phase) * prepared - wanted), infidelity, phase)


def compare_with_state(gates: Gates, layout: Qubits, state: State, progress: Progress = SILENT) -> Comparison:
    """Run the gates from zero. Qubit k of the state is to end on `layout[k]`, and every other qubit at zero."""
    if state.kind is StateKind.MPS:
        return compare_as_mps(gates, layout, state, progress)
    if state.kind is StateKind.TABLEAU:
        return _compare_with_tableau(gates, layout, state, progress)
    return _compare_amplitudes(gates, layout, state, progress)


def _compare_with_tableau(gates: Gates, layout: Qubits, state: State, progress: Progress) -> Comparison:
    """Amplitudes are listed only where there are few, and only for a circuit or a factor that is no Clifford one."""
    from qspc.sim.tableau_comparison import as_tableau, clifford_overlap

    if (tableau := as_tableau(state)) is None:
        return _compare_by_factors(gates.compacted(layout)[0], len({*gates.qubits, *layout}), state, progress)
    try:
        overlap, is_equal, rounding = clifford_overlap(gates, layout, tableau, progress)
    except BeyondCheckingError:
        if state.width > limits.DENSE_QUBITS and state.nonzero_count * state.width > _MOST_EXPANDED_BITS:
            raise
        return _compare_amplitudes(gates, layout, state.sparse(), progress)
    size = 1.0 if is_equal else abs(overlap)
    return Comparison(math.sqrt(2 - 2 * size) + rounding, 1 - size**2, float(np.angle(overlap)))


def _compare_amplitudes(gates: Gates, layout: Qubits, state: State, progress: Progress) -> Comparison:
    gates, used = gates.compacted(layout)
    width = len(used)
    if len(state.factors) > 1 and width > limits.NARROW_QUBITS:
        return _compare_by_factors(gates, width, state, progress)
    return _compare_whole(gates, width, state, progress)


def compare_as_mps(
    gates: Gates,
    layout: Qubits,
    state: State,
    progress: Progress = SILENT,
    bond: int = limits.BOND_DIMENSION,
    most_steps: float = math.inf,
) -> Comparison:
    """As `compare_with_state`, on matrix-product states.

    Error and infidelity include all that was truncated. Raises BeyondCheckingError if the state or the simulation needs
    more than `bond`, or if the distances that the gates span add up to more than `most_steps`.
    """
    from qspc.sim.mps_simulation import run_against_mps

    rows, lost = run_against_mps(gates, layout, state, progress, bond, most_steps)
    found = compare_vectors(*rows)
    infidelity = min((found.infidelity**0.5 + lost) ** 2, 1.0)
    return found._replace(error=found.error + lost, infidelity=infidelity, truncated=lost)


def compare_undoing(gates: Gates, layout: Qubits, state: State, progress: Progress = SILENT) -> Comparison:
    """Run the gates on the state, with every other qubit at zero. All are to end at zero."""
    gates, used = gates.compacted(layout)
    width = len(used)
    return compare_vectors(simulate(gates, _padded(state, width), progress), zero_state(width))


def with_spare_qubits(state: SparseState, width: int) -> SparseState:
    """The state with further qubits at zero above its own."""
    return SparseState(np.pad(state.bits, ((0, 0), (0, width - state.width))), state.amplitudes)


def _padded(state: State, width: int) -> Array:
    return np.pad(state.dense(), (0, (1 << width) - (1 << state.width)))


def _compare_whole(gates: Gates, width: int, state: State, progress: Progress) -> Comparison:
    if width > limits.DENSE_QUBITS or (width > limits.NARROW_QUBITS and not isinstance(state, DenseState)):
        try:
            return _compare_sparsely(gates, width, state.sparse(), progress)
        except BeyondCheckingError:
            if width > limits.DENSE_QUBITS:
                raise
        if (found := _compare_backward(gates, width, state.sparse())) is not None:
            return found
    return compare_vectors(simulate_from_zero(gates, width, progress), _padded(state, width))


def _compare_backward(gates: Gates, width: int, state: SparseState) -> Comparison | None:
    """None where that would take about as long as a few passes over the full vector."""
    from qspc.sim.projected_undoing import undo_and_project

    if (found := undo_and_project(gates, with_spare_qubits(state, width), _BACKWARD_PASSES << width)) is None:
        return None
    outside = math.sqrt(found.outside) + found.rounding
    return Comparison(math.hypot(1 - abs(found.overlap), outside), min(outside**2, 1.0), float(np.angle(found.overlap)))


def _compare_by_factors(gates: Gates, width: int, state: State, progress: Progress) -> Comparison:
    """Each group of qubits that neither a gate nor a factor joins to another is compared on its own."""
    # A lone qubit is turned back to zero, so that a group with many of them is still sparse.
    zero = DenseState(np.array([1.0, 0.0]))
    lone = [factor for factor in state.factors if len(factor.qubits) == 1]
    columns = np.array([factor.state.dense() for factor in lone], complex).reshape(-1, 2)
    turns = Gates.from_matrices([factor.qubits[0] for factor in lone], dagger(from_first_column(*columns.T)))
    gates = Gates.join([gates, turns])
    factors = [factor for factor in state.factors if len(factor.qubits) > 1]
    factors += [Factor(factor.qubits, zero) for factor in lone]
    factors += [Factor((qubit,), zero) for qubit in range(state.width, width)]

    groups = connected_groups(gates, width, [link for factor in factors for link in pairwise(factor.qubits)])
    starting_at = {factor.qubits[0]: factor for factor in factors}
    with progress.task("checking", len(groups)) as advance:
        parts = []
        for qubits, own_gates in groups:
            members = [starting_at[qubit] for qubit in qubits if qubit in starting_at]
            parts.append(_compare_group(own_gates, members))
            advance(1)
    # Overlaps multiply, and each is 1 − error²/2.
    log_overlap = -sum(log_loss(part.error**2 / 2) for part in parts)
    phase = total_phase([*(part.phase for part in parts), -gates.phase])
    return Comparison(math.sqrt(-2 * math.expm1(log_overlap)), -math.expm1(2 * log_overlap), phase)


def _compare_group(gates: Gates, factors: list[Factor]) -> Comparison:
    """Qubit k of the gates is the k-th lowest of the factors' qubits."""
    layout: list[int] = []
    placed = []
    for factor in factors:
        placed.append(Factor(tuple(range(len(layout), len(layout) + len(factor.qubits))), factor.state))
        layout += factor.qubits
    state = ProductState(placed) if len(placed) > 1 else placed[0].state
    if len(placed) == 1 and state.kind is StateKind.TABLEAU:
        return _compare_with_tableau(gates.on(np.argsort(layout)), tuple(range(state.width)), state, SILENT)
    if state.width > limits.DENSE_QUBITS and state.nonzero_count * state.width > _MOST_EXPANDED_BITS:
        raise BeyondCheckingError(f"the circuit is beyond checking: its gates join {len(factors)} factors of the state")
    return _compare_whole(gates.on(np.argsort(layout)), state.width, state, SILENT)


def _compare_sparsely(gates: Gates, width: int, wanted: SparseState, progress: Progress) -> Comparison:
    from qspc.sim.sparse_vector import simulate_sparse

    most_rows = _GROWTH * len(wanted.amplitudes) + (_SPARE_ROWS if width > limits.DENSE_QUBITS else 0)
    if width <= limits.DENSE_QUBITS and gates.two_qubit_count * _GENERIC_SHARE >= 1 << width:
        most_rows = _GENERIC_GROWTH * len(wanted.amplitudes)
    prepared, lost = simulate_sparse(gates, width, most_rows, progress)
    found = compare_vectors(*prepared.aligned_with(with_spare_qubits(wanted, width)))
    return found._replace(error=found.error + lost)
