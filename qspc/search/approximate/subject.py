"""The form of a program's state on which approximations work: its amplitudes, or a matrix-product state (MPS)."""

import math
from itertools import takewhile

from qspc import limits
from qspc.fit.settings import checked_edges
from qspc.fit.train.cores import MOST_LOST, Core, nested_cores
from qspc.fit.train.effort import BATCHED_QUBITS, NARROW_QUBITS, affordable_gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare, Program
from qspc.ir.state import State, StateKind, in_a_row
from qspc.linalg.arrays import Array, norm, reorder_qubits
from qspc.linalg.structure.qubit_order import order_by_information
from qspc.search.contest import Contest, Subject
from qspc.search.context import Context
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal
from qspc.search.leaf_synthesis import fit_settings
from qspc.search.methods import METHODS
from qspc.sim.programs import prepared_state

_SMOOTH = 0.05
"""The most by which the even and the odd amplitudes of a smooth vector differ, in norm."""

_COMPRESSED_BOND = 32
_AIMED_SHARE, _LARGEST_SHARE = 1e-3, 1e-2
"""Of the goal's error, for what a smooth vector loses in becoming an MPS."""

_FEW_AMPLITUDES = 1 << 12
"""With no more non-zeros, the closed forms are quick on the whole vector."""

_TRAINED_CORES, _FEWEST_DETAILS = range(NARROW_QUBITS, BATCHED_QUBITS), 3
_DETAIL_SHARE = 0.15
"""Qubits are fine detail if setting them aside loses at most this share of what a product state loses."""


def contest_for_program(program: Program, goal: Goal, planner: Planner, method: str = "auto") -> Contest:
    """An empty contest for approximations of the whole program."""
    node = program.body if isinstance(program.body, Prepare) else _as_one_state(program, method)
    subject = None if node is None else _subject(node, goal, method, planner.context)
    return Contest(program, goal, planner, method, subject)


def contest_for_part(node: Prepare, goal: Goal, planner: Planner, method: str = "auto") -> Contest:
    """An empty contest for one of a program's states."""
    program = Program(max(node.qubits) + 1, node, goal.tolerance)
    subject = _subject(node, goal, method, planner.context)
    return Contest(program, goal, planner, method, subject, is_whole=False)


def _as_one_state(program: Program, method: str) -> Prepare | None:
    state = None if program.goal == "operator" else prepared_state(program)
    if state is None or (state.kind is StateKind.MPS and not METHODS[method].takes_chains):
        return None
    if state.kind is StateKind.TABLEAU and not METHODS[method].takes_tableaus:
        return None
    return Prepare(tuple(range(program.width)), state)


def _subject(node: Prepare, goal: Goal, method: str, context: Context) -> Subject:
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
        with context.progress.task(f"compressing {len(node.qubits)} qubits to a matrix-product state"):
            mps, lost = MatrixProductState.from_state(state, _AIMED_SHARE * error, _COMPRESSED_BOND)
        if lost <= _LARGEST_SHARE * error:
            return Subject(Prepare(node.qubits, mps), lost)
    return Subject(node, cores=_cores(node, goal, context) if method == "auto" else ())


def _cores(node: Prepare, goal: Goal, context: Context) -> tuple[Core[Array], ...]:
    """The whole vector and those of its cores that lose less than the goal allows, or nothing if none does."""
    state, topology = node.state, context.machine.topology
    if not state.suits_vector or state.nonzero_count <= _FEW_AMPLITUDES:
        return ()
    edges = None
    if topology is not None and not topology.is_free:
        edges = checked_edges(state.width, fit_settings(node.qubits, context, context.progress))
    most_lost = min(goal.infidelity or 1.0, MOST_LOST)
    with context.progress.task("setting nearly unentangled qubits aside"):
        cores = tuple(takewhile(lambda core: core.lost < most_lost, nested_cores(state.dense(), edges)))
    return cores if len(cores) > 1 else ()


def affordable_on_a_core(contest: Contest, gates: int) -> int:
    """As many of these gates as the level can train. The trainer chooses the core, and gives a wider one fewer."""
    node = contest.node
    width = min(len(node.qubits), BATCHED_QUBITS)
    return affordable_gates(width, gates, contest.planner.context.level, node.state.is_real)


def with_detail_last(contest: Contest, distances: Array) -> Prepare | None:
    """The subject with its fine detail on the last qubits of a path, where it can be set aside.

    The qubits of the core come first, with correlated ones close at these distances [qubit, qubit]. None if the qubits
    may not move, or if the purest ones hold their share of the entanglement, as those of a spin chain do.
    """
    node, topology = contest.node, contest.planner.context.machine.topology
    if contest.subject is None or topology is None or not topology.is_free:
        return None
    cores = contest.subject.cores
    unentangled = min((entrant.infidelity for entrant in contest.entrants if not entrant.two_qubit_gates), default=0.0)
    narrow = [core for core in cores[_FEWEST_DETAILS:] if len(core.kept) in _TRAINED_CORES]
    if not (narrow := [core for core in narrow if core.lost <= _DETAIL_SHARE * unentangled]):
        return None
    core, width = narrow[-1], len(narrow[-1].kept)
    order = [core.kept[k] for k in order_by_information(core.state, distances[:width, :width]) or range(width)]
    order = list(dict.fromkeys([*order, *(qubit for wider in reversed(cores) for qubit in wider.kept)]))
    return Prepare(tuple(node.qubits[k] for k in order), reorder_qubits(cores[0].state, order))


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
