"""How each isometry is best synthesised at a level and on a target, and what that costs, by formula."""

from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from qspc import limits
from qspc.fit.exact.counts import isometry_gate_count, native_gate_counts, state_gate_count, work
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Isometry, Multiplexer, Node, Prepare, Sequence, leaves, leaves_of
from qspc.ir.state import State, StateKind
from qspc.linalg.arrays import qubit_count
from qspc.search.context import Context
from qspc.search.goal import UNLIMITED
from qspc.synthesis.matrices.isometry import is_thin, isometry_cost
from qspc.synthesis.matrices.multiplexer import WALK_ENTRIES, multiplexer_cost_bound
from qspc.synthesis.matrices.rz_walks import GRAY_WALKS, LINE_WALKS
from qspc.synthesis.matrices.unitary import unitary_cost

FITTING_LEVELS = (2, 3)

_WORK_LIMITS = {2: 8.0, 3: 130.0}
"""The most `work` that one fit may take at each level."""

_BLOCK_WORK_LIMITS = {2: 45.0, 3: 130.0}
"""The same for all the blocks of one matrix, unless they are of the smallest size."""

_BLOCK_SIZES = (4, 5, 6)
ROUTING_FACTOR = 2
"""About what routing multiplies a multiplexer's gates by."""


class Recipe(NamedTuple):
    price: int
    kind: Literal["closed form", "line", "fit", "blocks"]
    block_qubits: int = 0


@cache
def recipe(qubits: int, columns: int, real: bool, level: int, on_line: bool) -> Recipe:
    """The cheapest way that the level can afford."""
    inputs, walks = qubit_count(columns), LINE_WALKS if on_line else GRAY_WALKS
    closed = isometry_cost(qubits, columns, real)
    options = [Recipe(closed, "closed form")]
    if on_line and qubits > 2:
        options = [Recipe(unitary_cost(qubits, inputs < qubits, walks), "line")]
        if is_thin(qubits, inputs):
            options.append(Recipe(ROUTING_FACTOR * closed, "closed form"))
    if level >= 2:
        if work(qubits, columns, real) <= _WORK_LIMITS[level]:
            options.append(Recipe(isometry_gate_count(qubits, columns, real, level, not on_line), "fit"))
        for size in _BLOCK_SIZES:
            if size >= qubits:
                break
            block_work = 4 ** (qubits - size) * work(size, 1 << size, False)
            if size == _BLOCK_SIZES[0] or block_work <= _BLOCK_WORK_LIMITS[level]:
                leaf = isometry_gate_count(size, 1 << size, False, level, not on_line)
                options.append(Recipe(unitary_cost(qubits, inputs < qubits, walks, size, leaf), "blocks", size))
    return min(options, key=lambda option: option.price)


def isometry_price(qubits: int, columns: int, real: bool, context: Context) -> int:
    if columns == 1:
        return state_price(qubits, real, context)
    return recipe(qubits, columns, real, context.level, context.edges is not None).price


def fitted_state_price(qubits: int, real: bool, context: Context) -> int | None:
    """The gates of a fit of the whole state, over CZs or the machine's own entangler, if the level affords one."""
    return native_fit_price(qubits, context) or cz_fit_price(qubits, real, context)


def cz_fit_price(qubits: int, real: bool, context: Context) -> int | None:
    if context.level < 2 or work(qubits, 1, real) > _WORK_LIMITS[context.level]:
        return None
    return state_gate_count(qubits, real, context.level, context.edges is None)


def native_fit_price(qubits: int, context: Context) -> int | None:
    """None also where CZs do as well. Such a fit is complex even for a real state."""
    in_cz = cz_fit_price(qubits, False, context)
    entangler = context.machine.entangler if in_cz and qubits > 2 else None
    if entangler is None or in_cz is None:
        return None
    counts = native_gate_counts(qubits, entangler, context.level)
    return counts[0] if counts and counts[0] < in_cz * entangler.gates_for_cz else None


def schmidt_price(qubits: int, real: bool, context: Context) -> int:
    """The gates of the Schmidt split of a generic state."""
    half = qubits // 2
    if half == 0:
        return 0
    halves = sum(isometry_price(side, 1 << half, real, context) for side in (half, qubits - half))
    return bond_price(half, real, context) + halves


def bond_price(qubits: int, real: bool, context: Context) -> int:
    """The gates that prepare the Schmidt coefficients and copy them."""
    return state_price(qubits, real, context) + (qubits if context.edges is None else qubits * qubits)


def state_price(qubits: int, real: bool, context: Context) -> int:
    """The gates of a generic state."""
    split = schmidt_price(qubits, real, context)
    return min(split, fitted_state_price(qubits, real, context) or split) if split else 0


def dense_price(width: int, real: bool, context: Context) -> int:
    """The gates of a generic state, or a count that nothing reaches if it is too wide for a vector."""
    return state_price(width, real, context) if width <= limits.DENSE_QUBITS else UNLIMITED // 4


def vector_pays(state: State, context: Context) -> bool:
    """Whether the methods that need the full vector are worth trying: it is small, or merging would cost more."""
    if state.suits_vector:
        return True
    if state.kind is not StateKind.AMPLITUDES:
        return False
    from qspc.synthesis.states.merging import merging_estimate

    is_long = state.nonzero_count > WALK_ENTRIES and state.width <= limits.DENSE_QUBITS
    return is_long and merging_estimate(state.nonzero_count) >= dense_price(state.width, state.is_real, context)


def least_price(node: Node, context: Context) -> int:
    """The two-qubit gates that a tree takes at least; its states may turn out to be free."""
    total = 0
    for leaf in leaves(node):
        match leaf:
            case Gates():
                total += leaf.two_qubit_count
            case Copy():
                total += len(leaf.pairs)
            case Multiplexer():
                total += multiplexer_cost_bound(leaf)
            case Isometry():
                total += isometry_price(len(leaf.qubits), leaf.matrix.shape[1], np.isrealobj(leaf.matrix), context)
    return total


def isometry_saving(node: Node, context: Context, level: int) -> int:
    """How many gates fewer the tree's isometries would take at another level."""
    isometries = Sequence(tuple(leaves_of(node, Isometry)))
    if not isometries.children or level == context.level:
        return 0
    return least_price(isometries, context) - least_price(isometries, replace(context, level=level))


def likely_price(node: Node, context: Context) -> int:
    """The same if its states are generic, and its multiplexers take a gate for each live entry."""
    total = least_price(node, context)
    for leaf in leaves(node):
        if isinstance(leaf, Prepare):
            width = len(leaf.qubits)
            total += min(leaf.state.nonzero_count * width, dense_price(width, leaf.state.is_real, context))
        elif isinstance(leaf, Multiplexer):
            total += max(int(np.count_nonzero(leaf.live)) - 1 - multiplexer_cost_bound(leaf), 0)
    return total
