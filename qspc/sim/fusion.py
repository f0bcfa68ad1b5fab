"""Fuses a gate list into a few large operators, so that simulation costs far less than gates × 2^n.

Gates on few qubits fuse into one matrix, and gates on one target into one long table. Neighbours are merged in rounds,
those with the fewest targets first, which retraces the recursion that built a circuit.
"""

from collections.abc import Iterator

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices, gate_matrix
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns, disjoint_pairs, find_runs
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, equal_rows, index_bits
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.sim.operator_list import OperatorList, Shape, Tables

_MAX_ENTRIES = 1 << 23
"""Merging stops short of holding more matrix entries than this."""

_CALL_COST = 12
"""log₂ of the number of amplitudes that could be updated in the time that one NumPy call takes."""

_CHANGING_ENTRIES = index_bits((np.arange(4)[:, None] ^ np.arange(4)).ravel(), 2).T
"""[operand, entry of a 4×4 matrix]: whether the entry's row and column differ on that operand."""

_CX_ROWS = np.abs(gate_matrix(Kind.CX)).argmax(axis=1)
"""A CX only reorders the rows of a matrix."""

_NO_GAP = -1


def fuse(gates: Gates, width: int) -> Iterator[tuple[Shape, Array]]:
    """Operators whose product is the gate list without its phase, sized for a state of `width` qubits.

    Each comes in time order, as its shape and its table [controls, row, column].
    """
    operators = _from_gates(gates)
    largest = max(width - 1, 8)
    # Larger matrices cost more to multiply together than to apply to the state.
    most_targets = max((width - 3) // 2, 5)
    # Merging a few operators on a small state takes longer than applying them.
    few = 1 << max(0, _CALL_COST + 6 - max(width, _CALL_COST - 3))
    limit = 0
    while len(operators) > few:
        targets = operators.targets[1:] | operators.targets[:-1]
        controls = (operators.controls[1:] | operators.controls[:-1]) & ~targets
        target_count, control_count = (np.bitwise_count(masks).astype(np.int64) for masks in (targets, controls))
        sizes = 2 * target_count + control_count  # log₂ of the entries in each product.
        allowed = np.flatnonzero((sizes <= largest) & (target_count <= most_targets))
        if not allowed.size:
            break
        ranks = (target_count * largest + control_count)[allowed]
        limit = max(limit, int(ranks.min()))
        firsts = disjoint_pairs(allowed[ranks <= limit])
        if (1 << sizes[firsts]).sum() > _MAX_ENTRIES:
            break
        operators.merge(firsts)
    return iter(operators)


def _from_gates(gates: Gates) -> OperatorList:
    """An operator for each two-qubit gate with the one-qubit gates beside it, then one for the end of each wire."""
    runs = find_runs(gates)
    # The last matrix is that of _NO_GAP.
    products = np.concatenate([runs.products(), one_qubit.IDENTITY[None]])
    is_dense = (products[:, 0, 1] != 0) | (products[:, 1, 0] != 0)
    trails = _trailing_runs(runs, is_dense[:-1])
    before = np.where(trails[runs.before], _NO_GAP, runs.before)
    after = np.where(trails[runs.before + 1], runs.before + 1, _NO_GAP)
    has_after = (after[:, 0] != _NO_GAP) | (after[:, 1] != _NO_GAP)

    def sides(run_pairs: Array, rows: Array) -> Iterator[Array]:
        return (products.take(run_pairs[rows, operand], 0) for operand in (0, 1))

    # Most gates of a multiplexer keep their control as one, and need no 4×4 matrix.
    is_selector = (runs.entanglers.kinds == Kind.CX) & ~has_after & ~is_dense[before[:, 0]]
    selectors, others = np.flatnonzero(is_selector), np.flatnonzero(~is_selector)
    tables = [Tables(selectors, _selected_tables(*sides(before, selectors)))]

    blocks = _entangled(on_pair(*sides(before, others)), runs.entanglers.take(others))
    closed = np.flatnonzero(has_after[others])
    blocks[closed] = on_pair(*sides(after, others[closed])) @ blocks[closed]
    is_nonzero = (blocks != 0).reshape(-1, 16)
    changes = is_nonzero @ _CHANGING_ENTRIES.T
    masks = 1 << runs.entanglers.operands.astype(np.int64)
    is_falling = masks[others, 0] > masks[others, 1]
    for chosen in equal_rows(*changes.T, is_falling):
        changes_first, changes_second = changes[chosen[0]].tolist()
        entries = _table_entries(changes_first, changes_second, is_falling.item(chosen[0]))
        tables.append(Tables(others[chosen], blocks.take(chosen, 0).reshape(-1, 16).take(entries, 1)))
    targets = masks[:, 1].copy()
    targets[others] = np.where(changes, masks[others], 0).sum(axis=1)
    controls = (masks[:, 0] | masks[:, 1]) & ~targets

    ends = np.flatnonzero(runs.is_last & ~trails)
    tables.append(Tables(len(masks) + np.arange(len(ends)), products[ends, None]))
    end_masks = 1 << runs.qubit[ends].astype(np.int64)
    return OperatorList(np.append(targets, end_masks), np.append(controls, np.zeros_like(end_masks)), tables)


def _trailing_runs(runs: OneQubitRuns, is_dense: Array) -> Array:
    """Marks the runs that join the entangler before them, and not the one after.

    A run that is not diagonal makes its wire a target. It does least harm where the wire is one anyway: on a CX's
    target, or in a block on one pair. That leaves the controls of a multiplexer as controls.
    """
    first, second = runs.entanglers.operands.T
    low, high = np.minimum(first, second), np.maximum(first, second)
    repeats = (low[1:] == low[:-1]) & (high[1:] == high[:-1])
    in_block = np.zeros(len(low), bool)
    in_block[1:] = repeats
    in_block[:-1] |= repeats
    ends_at_target = np.zeros(len(runs), bool)
    ends_at_target[runs.before[:, 0]] = in_block
    ends_at_target[runs.before[:, 1]] = in_block | (runs.entanglers.kinds == Kind.CX)
    return np.asarray(is_dense & np.roll(ends_at_target, 1) & ~ends_at_target)


def _selected_tables(diagonals: Array, matrices: Array) -> Array:
    """[count, control, 2, 2] for a CX after a diagonal matrix on its control and any matrix on its target."""
    tables = matrices.reshape(-1, 4).take([0, 1, 2, 3, 2, 3, 0, 1], 1).reshape(-1, 2, 2, 2)
    tables *= diagonals.diagonal(0, 1, 2)[:, :, None, None]
    return tables


def _entangled(layers: Array, entanglers: Gates) -> Array:
    """[count, 4, 4]: each matrix followed by its two-qubit gate."""
    if (entanglers.kinds == Kind.CX).all():
        return np.asarray(layers.take(_CX_ROWS, 1))
    return np.asarray(gate_matrices(entanglers.kinds, entanglers.angles, 4) @ layers)


def _table_entries(changes_first: bool, changes_second: bool, is_falling: bool) -> Array:
    """[controls, row, column]: the entries of a 4×4 matrix that form its table, if it changes only these operands."""
    if changes_first == changes_second:
        lines = np.array([0, 2, 1, 3] if is_falling else [0, 1, 2, 3]).reshape((1, 4) if changes_first else (4, 1))
    else:
        lines = np.array([[0, 1], [2, 3]] if changes_first else [[0, 2], [1, 3]])
    return np.asarray(4 * lines[:, :, None] + lines[:, None, :])
