"""Native gates against a state: plain, controlled or inverse."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from qspc import limits
from qspc.backends.circuit import Control
from qspc.errors import BeyondCheckingError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.ir.nodes import Qubits
from qspc.ir.state import SparseState, State, StateKind
from qspc.linalg.arrays import dagger
from qspc.progress import Progress
from qspc.sim.comparison import (
    Comparison,
    compare_as_mps,
    compare_undoing,
    compare_vectors,
    compare_with_state,
    with_spare_qubits,
)
from qspc.synthesis.entanglers import expand_entanglers

_LONG_CIRCUIT, _LONGEST_UNROUTED = 1 << 18, 1 << 21
"""Taking the swaps out needs some hundreds of bytes for each gate."""

_GATES_PER_PAIR = 16
_MOST_SHAPED_BITS = 1 << 28
"""Amplitudes times qubits."""

_MOST_MULTIPLIED_OUT = 1 << 12
"""A product with more amplitudes is checked factor by factor."""

_MOST_TABLEAU_WORK = 1 << 26
"""Gates times qubits."""


def compare_circuit(
    gates: Gates,
    layout: Qubits,
    state: State,
    progress: Progress,
    control: Control | None = None,
    inverse: bool = False,
) -> Comparison:
    """How far the gates are from preparing the state on the layout or, if `inverse`, from taking it to zero.

    The control is described as it is for the preparation. The result is the worse of its two branches: the off branch
    fixes the global phase, and the on branch must share it. Raises BeyondCheckingError if no simulator can follow.
    """
    compare = _compare_inverse if inverse else _compare_forward
    if control is None:
        return compare(gates, layout, state, progress)
    off = compare(gates, layout, _zero_like(state), progress)
    as_written = Control(control.leaves, control.arrives) if inverse else control
    on = compare(switched_on(gates, as_written), layout, state, progress)
    slip = abs(2 * math.sin((on.phase - off.phase) / 2))
    error, infidelity = math.hypot(on.error, slip), min(1.0, on.infidelity + slip**2)
    return Comparison(max(off.error, error), max(off.infidelity, infidelity), off.phase, truncated=on.truncated)


def _zero_like(state: State) -> State:
    """All qubits at zero, in a form that goes to the same simulator as the state."""
    zero = SparseState(np.zeros((1, state.width), bool), np.ones(1))
    if state.kind is StateKind.AMPLITUDES:
        return zero
    if state.kind is StateKind.TABLEAU:
        from qspc.ir.tableau import TableauState

        return TableauState.from_row_space(zero.bits)
    from qspc.ir.mps import MatrixProductState

    return MatrixProductState.from_state(zero).state


def switched_on(gates: Gates, control: Control) -> Gates:
    """The gates with the control set before them and cleared after."""
    return Gates.join([Gates.of_kind(Kind.X, control.arrives), gates, Gates.of_kind(Kind.X, control.leaves)])


def run_backward(gates: Gates) -> Gates:
    """The adjoint, from the gates' matrices. It shares no rule with the code that writes an inverse circuit."""
    runs = find_runs(expand_entanglers(gates))
    # What remains of the two-qubit gates is CX and CZ, which undo themselves.
    undone = Gates.from_matrices(runs.qubit, dagger(runs.products()))
    woven = runs.weave(undone, np.arange(len(runs))).take(slice(None, None, -1))
    return replace(woven, phase=undone.phase - runs.entanglers.phase)


def _compare_forward(gates: Gates, layout: Qubits, state: State, progress: Progress) -> Comparison:
    if state.kind is StateKind.MPS:
        return _compare_without_swaps(compare_as_mps, gates, layout, state, progress)
    if state.kind is StateKind.TABLEAU:
        return compare_with_state(gates, layout, state, progress)
    try:
        found = _compare_by_shape(gates, layout, state, progress)
        return found or _compare_without_swaps(compare_with_state, gates, layout, state, progress)
    except BeyondCheckingError:
        from qspc.sim.mps_simulation import TRIAL_BOND, trial_steps

        if gates.two_qubit_count <= (steps := trial_steps(gates.two_qubit_count)):
            last_resort = partial(compare_as_mps, bond=TRIAL_BOND, most_steps=steps)
            with suppress(BeyondCheckingError):
                return _compare_without_swaps(last_resort, gates, layout, state, progress)
        raise


def _compare_without_swaps(
    compare: Callable[[Gates, Qubits, State, Progress], Comparison],
    gates: Gates,
    layout: Qubits,
    state: State,
    progress: Progress,
) -> Comparison:
    """A circuit too wide for a full vector loses its swaps first. A long one does so only if it must."""
    if len(gates.qubits) > limits.DENSE_QUBITS and len(gates) <= _LONGEST_UNROUTED:
        if len(gates) > _LONG_CIRCUIT:
            with suppress(BeyondCheckingError):
                return compare(gates, layout, state, progress)
        from qspc.sim.swap_removal import without_swaps

        with suppress(BeyondCheckingError):
            return compare(without_swaps(gates), layout, state, progress)
    return compare(gates, layout, state, progress)


def _compare_by_shape(gates: Gates, layout: Qubits, state: State, progress: Progress) -> Comparison | None:
    """For wide circuits that grow a tree or are Clifford circuits, which have simulators of their own."""
    width = len({*gates.qubits, *layout})
    # Even after routing, such circuits are far shorter than those of a generic state.
    if (
        width <= limits.NARROW_QUBITS
        or len(gates) > _GATES_PER_PAIR * width**2
        or state.nonzero_count * width > _MOST_SHAPED_BITS
    ):
        return None
    if len(state.factors) > 1 and state.nonzero_count > _MOST_MULTIPLIED_OUT:
        return None
    gates, used = gates.compacted(layout)
    from qspc.sim.tableau import simulate_clifford
    from qspc.sim.tree_circuits import compare_tree_circuit

    wanted = with_spare_qubits(state.sparse(), len(used))
    if (found := compare_tree_circuit(gates, wanted, progress)) is not None:
        return found
    sizes = np.abs(wanted.amplitudes)
    if sizes.min() < sizes.max() / 2 or len(gates) * len(used) > _MOST_TABLEAU_WORK:
        return None
    if (simulated := simulate_clifford(gates, len(used), 2 * len(sizes), progress)) is None:
        return None
    prepared, rounding = simulated
    found = compare_vectors(*prepared.aligned_with(wanted))
    return found._replace(error=found.error + rounding)


def _compare_inverse(gates: Gates, layout: Qubits, state: State, progress: Progress) -> Comparison:
    if state.suits_vector and len({*gates.qubits, *layout}) <= limits.DENSE_QUBITS:
        return compare_undoing(gates, layout, state, progress)
    # The simulators for wide states start from zero, and ‖W·ψ − 0‖ = ‖ψ − W†·0‖.
    found = _compare_forward(run_backward(gates), layout, state, progress)
    return found._replace(phase=-found.phase)
