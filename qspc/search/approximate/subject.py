"""The form of a program's state on which approximations work: its amplitudes, or a matrix-product state (MPS)."""

import math

from qspc import limits
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare, Program
from qspc.ir.state import State, StateKind, in_a_row
from qspc.linalg.arrays import norm
from qspc.progress import Progress
from qspc.search.contest import Contest, Subject
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal
from qspc.search.methods import METHODS
from qspc.sim.programs import prepared_state

_SMOOTH = 0.05
"""The most by which the even and the odd amplitudes of a smooth vector differ, in norm."""

_COMPRESSED_BOND = 32
_AIMED_SHARE, _LARGEST_SHARE = 1e-3, 1e-2
"""Of the goal's error, for what a smooth vector loses in becoming an MPS."""


def contest_for_program(program: Program, goal: Goal, planner: Planner, method: str = "auto") -> Contest:
    """An empty contest for approximations of the whole program."""
    node = program.body if isinstance(program.body, Prepare) else _as_one_state(program, method)
    subject = None if node is None else _subject(node, goal, method, planner.context.progress)
    return Contest(program, goal, planner, method, subject)


def contest_for_part(node: Prepare, goal: Goal, planner: Planner, method: str = "auto") -> Contest:
    """An empty contest for one of a program's states."""
    program = Program(max(node.qubits) + 1, node, goal.tolerance)
    subject = _subject(node, goal, method, planner.context.progress)
    return Contest(program, goal, planner, method, subject, is_whole=False)


def _as_one_state(program: Program, method: str) -> Prepare | None:
    state = None if program.goal == "operator" else prepared_state(program)
    if state is None or (state.kind is StateKind.MPS and not METHODS[method].takes_chains):
        return None
    if state.kind is StateKind.TABLEAU and not METHODS[method].takes_tableaus:
        return None
    return Prepare(tuple(range(program.width)), state)


def _subject(node: Prepare, goal: Goal, method: str, progress: Progress) -> Subject:
    state, takes_mps = node.state, METHODS[method].takes_chains
    if state.kind is StateKind.TABLEAU:
        return Subject(node if METHODS[method].takes_tableaus else Prepare(node.qubits, state.sparse()))
    if state.kind is StateKind.MPS and not takes_mps:
        return Subject(Prepare(node.qubits, state.dense()))
    if state.kind is StateKind.MPS:
        positions, in_order = in_a_row(state)
        qubits = tuple(node.qubits[k] for k in positions)
        return Subject(Prepare(qubits, MatrixProductState.from_state(in_order).state))
    if takes_mps and goal.infidelity and _is_large_and_smooth(state):
        error = math.sqrt(goal.infidelity)
        with progress.task(f"compressing {len(node.qubits)} qubits to a matrix-product state"):
            mps, lost = MatrixProductState.from_state(state, _AIMED_SHARE * error, _COMPRESSED_BOND)
        if lost <= _LARGEST_SHARE * error:
            return Subject(Prepare(node.qubits, mps), lost)
    return Subject(node)


def _is_large_and_smooth(state: State) -> bool:
    """In either bit order. Other vectors may have small bonds too, but also symmetries that an MPS would hide."""
    if state.width <= limits.NARROW_QUBITS or not state.suits_vector:
        return False
    vector = state.dense()
    return any(norm(first - second) <= _SMOOTH for first, second in (vector.reshape(-1, 2).T, vector.reshape(2, -1)))


def mps_of(contest: Contest) -> MatrixProductState:
    """The subject of a contest that seeks approximations of an MPS."""
    state = contest.node.state
    assert isinstance(state, MatrixProductState)
    return state
