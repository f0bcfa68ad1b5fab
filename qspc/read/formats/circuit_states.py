"""The state that gates make from zero: a full vector, a table of amplitudes, a tableau, an MPS, or a product."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError, InputError
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState, Factor, ProductState, SparseState, State
from qspc.ir.tableau import TableauState
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, norm
from qspc.linalg.graph import Graph
from qspc.progress import SILENT, current_progress
from qspc.read.given import Given, GivenFactor, GivenProduct
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.mps_simulation import ZERO_SITE, mps_steps, simulate_mps, trial_steps
from qspc.sim.qubit_groups import QubitGroup, connected_groups
from qspc.sim.sparse_vector import simulate_sparse
from qspc.sim.swap_removal import without_swaps
from qspc.sim.tableau import tableau_of
from qspc.threads import single_threaded_blas

WITHOUT_HEADER = "remove its opening comment to compile what it makes of zero on all its qubits"

_MOST_ROWS = 1 << 18
_FEW_ROWS = 1 << 10
"""The sparse simulation gives way to a full vector or a thin MPS at this many amplitudes."""
_THIN_BOND = 16


class _Sites(NamedTuple):
    tensors: list[Array]
    """A canonical MPS."""
    order: list[int]
    """The qubit at each site."""


def circuit_state(name: str, gates: Gates, width: int, data: int, error: float = 0.0) -> Given | GivenProduct:
    """The state on the first `data` of `width` qubits. The others must be back at zero, to within `error`.

    A wide circuit is run in the groups of qubits that its gates join.
    """
    with current_progress().task("simulating the input circuit"):
        groups = connected_groups(gates, width) if width > limits.NARROW_QUBITS else []
        if len(groups) < 2:
            groups = [QubitGroup(tuple(range(width)), gates)]
        is_wide = max(len(group.qubits) for group in groups) > limits.DENSE_QUBITS
        if is_wide and (tableau := tableau_of(gates, width)) is not None:
            return _stabilizer_state(name, tableau, data)
        phase = complex(np.exp(1j * gates.phase)) if len(groups) > 1 else 1
        parts = [_group_state(name, group, data, error) for group in groups]
    factors = [part for part in parts if part.qubits]
    for part in parts:
        if not part.qubits:
            phase *= complex(part.given.values[0])
    if any(part.given.state is not None for part in factors):
        return Given(name, np.empty(0), state=_product(factors, phase))
    return factors[0].given if len(groups) == 1 else GivenProduct(name, factors, phase)


def _stabilizer_state(name: str, state: TableauState, data: int) -> Given:
    """As a table if that is short, since more methods take those."""
    form = state.form
    _require_clean(name, float(form.is_pivot[data:].any() or form.graph[data:].any() or form.offset[data:].any()), 0.0)
    state = replace(state, x=state.x[:, :data], z=state.z[:, :data])
    if state.nonzero_count > _FEW_ROWS:
        return Given(name, np.empty(0), state=state)
    table = state.sparse()
    return Given(name, _without_noise(table.amplitudes), table.bits)


def _group_state(name: str, group: QubitGroup, data: int, error: float) -> GivenFactor:
    kept = tuple(qubit for qubit in group.qubits if qubit < data)
    found = _simulated(name, group.gates, len(group.qubits))
    if isinstance(found, Given):
        return GivenFactor(kept, found if kept == group.qubits else _on_first_qubits(found, len(kept), error))
    mps = _on_sites(name, found.tensors, [place < len(kept) for place in found.order], error)
    qubits = tuple(kept[place] for place in found.order if place < len(kept))
    return GivenFactor(qubits, Given(name, np.empty(0), state=mps))


def _simulated(name: str, gates: Gates, width: int) -> Given | _Sites:
    """The amplitudes if they are few enough to list, since more methods take those."""
    if width > limits.NARROW_QUBITS and (table := _table(name, gates, width, _FEW_ROWS)) is not None:
        return table
    if width <= limits.DENSE_QUBITS:
        return Given(name, _without_noise(simulate(gates, zero_state(width))))
    # A long table takes seconds to overflow, and a thin MPS shows at once that it would.
    thin = _sites(gates, width, _THIN_BOND, trial_steps(len(gates)))
    if thin is not None and mps_algebra.table_of_mps(thin.tensors, _MOST_ROWS) is None:
        return thin
    if (found := _table(name, gates, width, _MOST_ROWS) or _sites(gates, width, limits.BOND_DIMENSION)) is None:
        raise InputError(
            f"{name} joins {width} qubits in a state that does not stay sparse and needs a bond over "
            f"{limits.BOND_DIMENSION} as a matrix-product state, and the limit for a full vector is "
            f"{limits.DENSE_QUBITS} qubits; give a shallower or a smaller circuit"
        )
    return found


def _table(name: str, gates: Gates, width: int, most_rows: int) -> Given | None:
    try:
        state, _ = simulate_sparse(without_swaps(gates), width, most_rows, SILENT)
    except BeyondCheckingError:
        return None
    return Given(name, _without_noise(state.amplitudes), state.bits)


def _without_noise(amplitudes: Array) -> Array:
    """Rounding error would make a real state complex, and a sparse one full."""
    parts = np.array(amplitudes, complex).view(float)
    parts[np.abs(parts) < thresholds.ROUNDOFF] = 0
    return parts.view(complex)


def _on_first_qubits(given: Given, width: int, error: float) -> Given:
    if given.bits is None:
        is_clean, bits = np.arange(given.values.size) < 1 << width, None
    else:
        is_clean = np.logical_not(given.bits[:, width:].any(axis=1))
        bits = given.bits[is_clean, :width]
    _require_clean(given.name, norm(given.values[~is_clean]) if is_clean.any() else np.inf, error)
    return replace(given, values=given.values[is_clean], bits=bits)


def _require_clean(name: str, stray: float, error: float) -> None:
    # The header rounds its error to two digits.
    if stray > 1.1 * error + thresholds.SINGLE_PRECISION:
        raise InputError(
            f"{name} does not return the qubits outside its header's layout to zero; "
            f"mend the layout, or {WITHOUT_HEADER}"
        )


def _sites(gates: Gates, width: int, bond: int, most_steps: float = np.inf) -> _Sites | None:
    """None if the simulation needs a larger bond, or more `mps_steps`."""
    order = _site_order(gates, width)
    gates = gates.on(np.argsort(order))
    if mps_steps(gates) > most_steps:
        return None
    try:
        with single_threaded_blas:
            return _Sites(simulate_mps(gates, [ZERO_SITE] * width, bond)[0], order)
    except BeyondCheckingError:
        return None


def _site_order(gates: Gates, width: int) -> list[int]:
    """The given order, or that of a breadth-first walk from a far end of the circuit, if fewer gates cross its cuts."""
    pairs = gates.operands[gates.is_two_qubit]
    graph = Graph(width, np.unique(pairs, axis=0).tolist())

    def most_crossings(order: list[int]) -> int:
        low, high = np.sort(np.argsort(order)[pairs], axis=1).T
        return int(np.cumsum(np.bincount(low, minlength=width) - np.bincount(high, minlength=width)).max())

    return min(list(range(width)), graph.reach(graph.reach([0])[-1:]), key=most_crossings)


def _on_sites(name: str, tensors: list[Array], is_kept: list[bool], error: float) -> MatrixProductState:
    """The MPS with the other sites projected on zero."""
    kept, carry = [], np.ones((1, 1))
    for tensor, stays in zip(tensors, is_kept, strict=True):
        tensor = mps_algebra.times_left(carry, tensor)
        carry = np.eye(tensor.shape[2]) if stays else tensor[:, 0]
        if stays:
            kept.append(tensor)
    canonical, log_norm = mps_algebra.canonical([*kept[:-1], kept[-1] @ carry]) if kept else ([], 0.0)
    if not all(is_kept):
        _require_clean(name, abs(np.expm1(2 * log_norm)) ** 0.5 if canonical else np.inf, error)
    with single_threaded_blas:
        return MatrixProductState.from_tensors(canonical).state


def _product(factors: list[GivenFactor], phase: complex) -> State:
    """The factors, of which some are an MPS, as one unit vector."""
    placed = []
    for qubits, given in factors:
        state = given.state
        if state is None:
            values = given.values / norm(given.values)
            values = values if values.imag.any() else values.real.copy()
            state = DenseState(values) if given.bits is None else SparseState(given.bits, values)
        elif isinstance(state, MatrixProductState) and phase != 1:
            state = MatrixProductState.from_tensors([*state.tensors[:-1], state.tensors[-1] * phase]).state
            phase = 1
        placed.append(Factor(qubits, state))
    qubits, first = placed[0]
    return first if len(placed) == 1 and list(qubits) == sorted(qubits) else ProductState(placed)
