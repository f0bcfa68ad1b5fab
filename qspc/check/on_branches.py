"""A circuit with clean ancillas against a state, on its branches."""

import math
from collections.abc import Sequence

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.listing import Listing
from qspc.ir.nodes import Isometry, Program, Qubits, has_logical_nodes, in_sequence, operations
from qspc.ir.state import DenseState, SparseState, State, StateKind
from qspc.linalg.arrays import Array, dagger, norm
from qspc.progress import Progress
from qspc.sim.branches import Branches
from qspc.sim.comparison import Comparison, compare_vectors
from qspc.sim.feedforward import FaultError, run_listing, run_nodes
from qspc.sim.mps_programs import mps_of_program
from qspc.sim.programs import prepared_state, run_program
from qspc.sim.stretches import stretches

_LISTED_QUBITS = 20
"""A state with more amplitudes than so many qubits have is checked in stretches."""

_WIDEST_STRETCH = 16


def compare_listing(
    listing: Listing, layout: Qubits, state: State, progress: Progress, control: int | None, inverse: bool
) -> Comparison:
    """How far the circuit is from preparing the state on the layout or, if `inverse`, from taking it to zero.

    Raises FaultError if that depends on a measurement or an ancilla is not cleared, and BeyondCheckingError.
    """
    if state.width > _LISTED_QUBITS and (state.kind is StateKind.MPS or state.nonzero_count > 1 << _LISTED_QUBITS):
        return _compare_in_stretches(listing, layout, state, progress, control, inverse)
    ends = [SparseState(np.zeros((1, state.width), bool), np.ones(1)), state.sparse()]
    qubits = layout
    if control is not None:
        # Both branches at once, since a measurement could give each a phase of its own.
        ends, qubits = [_switched(ends[0], end) for end in ends], (*layout, control)
    start, wanted = ends[::-1] if inverse else ends
    branches = _after(listing, qubits, start, progress)
    # What the preparation left out of the state, its inverse cannot take to zero. That is an error like any other.
    left_set = _set_ancillas(branches, qubits) if inverse else []
    found = _clean_state(branches, (*left_set, *qubits))
    wanted = SparseState(np.pad(wanted.bits, ((0, 0), (len(left_set), 0))), wanted.amplitudes)
    if control is None:
        return compare_vectors(*found.aligned_with(wanted))
    return _worse(*(_branch(found, value).aligned_with(_branch(wanted, value)) for value in (False, True)))


def _worse(off: Array, on: Array) -> Comparison:
    """Of the two branches of a control, each as prepared and as wanted. The off branch fixes the global phase."""
    phase = compare_vectors(*off).phase
    error = max(norm(np.exp(1j * phase) * prepared - goal) for prepared, goal in (off, on))
    return Comparison(error, min(error**2, 1.0), phase)


def compare_with_program(
    listing: Listing, layout: Qubits, program: Program, progress: Progress, control: int | None, inverse: bool
) -> Comparison:
    """The same against what IR means. An operator is tried on a random state."""
    is_logical = has_logical_nodes(program.body)
    qubits = layout if is_logical else tuple(range(program.width))
    if program.goal != "operator":
        state = _meaning(program, qubits, None) if is_logical else prepared_state(program)
        if state is None:
            raise BeyondCheckingError("the IR is too wide to simulate")
        return compare_listing(listing, qubits, state, progress, control, inverse)
    if len(qubits) > limits.DENSE_QUBITS:
        raise BeyondCheckingError("the operator is too wide to simulate")
    vector = np.random.default_rng(0).normal(size=2 << len(qubits)).view(complex)
    start = DenseState(vector / norm(vector))
    end = _meaning(program, qubits, start) if is_logical else DenseState(run_program(program, start.amplitudes))
    first, last = (end, start) if inverse else (start, end)
    return compare_vectors(*final_state(listing, qubits, first, progress).aligned_with(last))


def final_state(listing: Listing, qubits: Sequence[int], start: State, progress: Progress) -> SparseState:
    """Of these qubits, if they start in that state and all others at zero."""
    return _clean_state(_after(listing, qubits, start, progress), qubits)


def _after(listing: Listing, qubits: Sequence[int], start: State, progress: Progress) -> Branches:
    branches = Branches.of_state(start, qubits, max(int(listing.qubits.max(initial=0)), *qubits) + 1)
    run_listing(branches, listing, progress)
    return branches


def _meaning(program: Program, qubits: Qubits, start: State | None) -> State:
    branches = Branches(program.width) if start is None else Branches.of_state(start, qubits, program.width)
    run_nodes(branches, operations(program.body))
    return _clean_state(branches, qubits)


def _set_ancillas(branches: Branches, qubits: Sequence[int]) -> list[int]:
    ancillas = sorted(set(range(len(branches.columns))).difference(qubits))
    return [qubit for qubit in ancillas if not branches.is_zero(branches.columns[qubit])]


def _clean_state(branches: Branches, qubits: Sequence[int]) -> SparseState:
    if left_set := _set_ancillas(branches, qubits):
        raise FaultError(f"qubit {left_set[0]} is an ancilla, and does not end at zero")
    return branches.state_on(qubits)


def _compare_in_stretches(
    listing: Listing, layout: Qubits, state: State, progress: Progress, control: int | None, inverse: bool
) -> Comparison:
    """As matrix-product states. An inverse W is undone, since ‖W·ψ − 0‖ = ‖ψ − W†·0‖."""
    data = layout if control is None else (*layout, control)
    nodes = list(stretches(listing, data, () if inverse else layout, progress))
    if inverse:
        nodes = [Isometry(node.qubits, dagger(node.matrix)) for node in reversed(nodes)]

    def aligned(is_on: bool, wanted: State) -> Array:
        parts = [_with_control_fixed(node, control, is_on) for node in nodes]
        body = in_sequence(
            *(Isometry(tuple(map(layout.index, part.qubits)), part.matrix) for part in parts if part.qubits)
        )
        if (found := mps_of_program(Program(len(layout), body, 0.0), _WIDEST_STRETCH)) is None:
            raise BeyondCheckingError("the circuit is too entangling to follow as a matrix-product state")
        factor = math.prod(part.matrix[0, 0] for part in parts if not part.qubits)
        return np.asarray(found.aligned_with(wanted) * [[factor], [1]])

    if control is None:
        found = compare_vectors(*aligned(True, state))
    else:
        zero = SparseState(np.zeros((1, state.width), bool), np.ones(1))
        found = _worse(aligned(False, zero), aligned(True, state))
        error = found.error + sum(_control_flips(node, control) for node in nodes)
        found = Comparison(error, min(error**2, 1.0), found.phase)
    return found._replace(phase=-found.phase) if inverse else found


def _block(node: Isometry, control: int, before: bool, after: bool) -> Array:
    place = node.qubits.index(control)
    rows, columns = (np.arange(size) >> place & 1 for size in node.matrix.shape)
    return np.asarray(node.matrix[rows == after][:, columns == before])


def _with_control_fixed(node: Isometry, control: int | None, value: bool) -> Isometry:
    """The nearest isometry to what the node does while the control keeps this value."""
    if control is None or control not in node.qubits:
        return node
    left, _, right = np.linalg.svd(_block(node, control, value, value), full_matrices=False)
    return Isometry(tuple(qubit for qubit in node.qubits if qubit != control), left @ right)


def _control_flips(node: Isometry, control: int) -> float:
    """A bound on the error that `_with_control_fixed` leaves out."""
    if control not in node.qubits:
        return 0.0
    flips = max(float(np.linalg.norm(_block(node, control, value, not value), 2)) for value in (False, True))
    return flips + flips**2


def _switched(off: SparseState, on: SparseState) -> SparseState:
    """Their even superposition, with one more qubit that tells which."""
    switch = np.repeat([False, True], [len(off.bits), len(on.bits)])
    bits = np.column_stack([np.vstack([off.bits, on.bits]), switch])
    return SparseState(bits, np.concatenate([off.amplitudes, on.amplitudes]) * math.sqrt(0.5))


def _branch(state: SparseState, value: bool) -> SparseState:
    rows = state.bits[:, -1] == value
    return SparseState(state.bits[rows], state.amplitudes[rows] * math.sqrt(2))
