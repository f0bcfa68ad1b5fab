"""Circuits with no entangler. The empty one is free even under a control, so every gate budget has an answer."""

from bisect import bisect_right
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from qspc.errors import BeyondCheckingError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare
from qspc.ir.state import Factor, StateKind
from qspc.linalg import mps_algebra, thresholds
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
    parts = _as_mps(contest.node)
    spinors = _nearest_spinors(parts, is_held=np.zeros(len(qubits), bool))
    furthest_first = np.argsort(np.abs(spinors[:, 0]), kind="stable")

    def turns(spinors: Array, count: int) -> Gates:
        turned = furthest_first[:count]
        return Gates.from_matrices(qubits[turned], from_first_column(*spinors[turned].T))

    # Against a wide table of large bonds, no simulator can follow a product state.
    with suppress(BeyondCheckingError):
        for count in _counts_to_turn(turns(spinors, len(qubits)), contest):
            is_held = np.argsort(furthest_first) >= count
            contest.offer_gates(None, turns(_nearest_spinors(parts, is_held) if is_held.any() else spinors, count))


class _Part(NamedTuple):
    positions: list[int]
    tensors: tuple[Array, ...]


def _as_mps(node: Prepare) -> list[_Part]:
    """The state's stored factors, each as a truncated MPS."""
    state = node.state
    factors = [Factor(tuple(range(state.width)), state)] if state.kind is StateKind.MPS else state.factors
    return [
        _Part(list(positions), MatrixProductState.from_state(factor, bond=_SEARCHED_BOND).state.tensors)
        for positions, factor in factors
    ]


def _nearest_spinors(parts: list[_Part], is_held: Array) -> Array:
    """[qubit, 2]: the one-qubit states of the nearest product found in which the held qubits stay at zero."""
    spinors = np.zeros((len(is_held), 2), complex)
    for positions, tensors in parts:
        if is_held[positions].any():
            projected = [site * [[1], [not held]] for site, held in zip(tensors, is_held[positions], strict=True)]
            tensors = tuple(mps_algebra.canonical(projected)[0]) or tensors
        spinors[positions] = nearest_product(tensors)
    # Rounding noise would multiply the amplitudes that a sparse simulation has to follow.
    return np.where(np.abs(spinors) > thresholds.FAINT, spinors, 0)


def _counts_to_turn(turns: Gates, contest: Contest) -> range:
    """Under a control each turned qubit takes gates, and one fewer may be better: it may be half of a pair."""
    machine, width = contest.planner.context.machine, len(turns)
    if not machine.is_controlled:
        return range(width, width + 1)

    def is_too_long(count: int) -> bool:
        return not contest.goal.allows(machine.estimate(turns.take(slice(count))))

    # The estimate may be too high, so the first count that seems not to fit is tried too.
    most = min(bisect_right(range(width + 1), False, key=is_too_long), width)
    return range(most, max(most - _TRIED_SUBSETS, 0), -1)
