"""Circuits with no entangler. The empty one is free even under a control, so every gate budget has an answer."""

from bisect import bisect_right
from contextlib import suppress

import numpy as np

from qspc.errors import BeyondCheckingError
from qspc.ir.chain_state import MatrixProductState
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare
from qspc.ir.state import StateKind
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import from_first_column
from qspc.linalg.structure.nearest_product import nearest_product
from qspc.search.contest import Contest

_SEARCHED_BOND = 8
"""The nearest product state is sought against the state's MPS, truncated to this bond."""

_TRIED_SUBSETS = 8


def propose(contest: Contest) -> None:
    """The empty circuit, the heaviest basis state and the nearest product state; under a control, also parts of it."""
    qubits = np.array(contest.node.qubits)
    contest.offer_gates(None, Gates.empty())
    contest.offer_gates(None, Gates.of_kind(Kind.X, qubits[contest.node.state.largest_basis_state()]))
    spinors = _nearest_spinors(contest.node)
    furthest_first = np.argsort(np.abs(spinors[:, 0]), kind="stable")
    turns = Gates.from_matrices(qubits[furthest_first], from_first_column(*spinors[furthest_first].T))
    # Against a wide table of large bonds, no simulator can follow a product state.
    with suppress(BeyondCheckingError):
        for count in _counts_to_turn(turns, contest):
            contest.offer_gates(None, turns.take(slice(count)))


def _nearest_spinors(node: Prepare) -> Array:
    """[qubit, 2]: the one-qubit states of the nearest product found."""
    if node.state.kind is StateKind.MPS:
        return nearest_product(MatrixProductState.from_state(node.state, bond=_SEARCHED_BOND).state.tensors)
    spinors = np.zeros((len(node.qubits), 2), float if node.state.is_real else complex)
    for positions, factor in node.state.factors:
        mps = MatrixProductState.from_state(factor, bond=_SEARCHED_BOND).state
        spinors[list(positions)] = nearest_product(mps.tensors)
    # Rounding noise would multiply the amplitudes that a sparse simulation has to follow.
    return np.where(np.abs(spinors) > thresholds.FAINT, spinors, 0)


def _counts_to_turn(turns: Gates, contest: Contest) -> range:
    """Under a control each turned qubit takes gates, and one fewer may be better: it may be half of a pair."""
    machine, width = contest.planner.context.machine, len(turns)
    if not machine.is_controlled:
        return range(width, width + 1)

    def estimate(count: int) -> int:
        return machine.estimate(turns.take(slice(count))).two_qubit_gates

    # The estimate may be too high, so the first count that seems not to fit is tried too.
    most = min(bisect_right(range(width + 1), contest.goal.gate_limit - 1, key=estimate), width)
    return range(most, max(most - _TRIED_SUBSETS, 0), -1)
