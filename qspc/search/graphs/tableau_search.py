"""The circuits worth pricing for a state that is given by its stabilizer generators."""

from collections.abc import Iterator

from qspc.errors import InternalError
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.ir.tableau import TableauState
from qspc.search.context import Context
from qspc.search.graphs.stabilizer_search import WIDEST_BEAM, effort_at, stabilizer_circuits
from qspc.search.machine import cost_of
from qspc.search.reordering import shallower
from qspc.sim.tableau import tableau_of
from qspc.synthesis.states.check_elimination import Elimination, eliminations, undone
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.synthesis.states.wide_graphs import greedy_moves, layer_by_layer

_TRIALS_PER_QUBIT = 4
_WORK, _WORK_PER_QUBIT = 200_000, 1000
"""For each set of checks that is eliminated, at the first level."""

_FINALIST_GATES = 4000
"""Eliminations of equal length are scheduled, to learn their depth, until they add up to this many gates."""

_SLACK = 2
"""An elimination starts at up to this many times the gates of the graph's circuit, since it may still improve."""

_HANDOVERS = 4


def tableau_circuits(state: TableauState, qubits: Qubits, context: Context) -> list[Gates]:
    """Those from the state's graph, and the best from its checks. Each has the state's phase."""
    form = GraphForm.of(state.form, state.phase)
    if state.width <= WIDEST_BEAM:
        circuits = stabilizer_circuits(form, qubits, context)
    else:
        circuits = [graph_state_gates(form, greedy_moves(form.graph)).on(qubits)]

    def order(gates: Gates) -> tuple[float, ...]:
        return context.goal.objective.order(cost_of(shallower(gates, cost_of)))

    most_gates = _SLACK * min(gates.two_qubit_count for gates in circuits)
    best = min(_from_checks(state, most_gates, context), key=order, default=None)
    return circuits if best is None else [*circuits, _with_phase_of(state, best).on(qubits)]


def _from_checks(state: TableauState, most_gates: int, context: Context) -> Iterator[Gates]:
    """Up to a global phase."""
    effort = effort_at(context.level)
    trials, work = effort * _TRIALS_PER_QUBIT * state.width, effort * (_WORK + _WORK_PER_QUBIT * state.width)
    with context.progress.task("ordering the checks"):
        found = eliminations(state, trials, work, most_gates, context.seed)
    if not found:
        return
    found.sort(key=lambda elimination: (elimination.gates, elimination.layers))
    shallowest = min(found, key=lambda elimination: elimination.layers)
    for elimination in (*found[: 1 + effort * _FINALIST_GATES // (found[0].gates + 100)], shallowest):
        rest, gates = undone(state, elimination.steps)
        yield Gates.join([graph_state_gates(GraphForm.of(rest.form, 0.0), []), gates])
    yield from _handed_over(state, found[0])


def _handed_over(state: TableauState, elimination: Elimination) -> Iterator[Gates]:
    """The last rows have taken the most fill, and overlap. Moves on their graph can share gates among them."""
    for halvings in range(1, _HANDOVERS + 1):
        count = len(elimination.steps) - (len(elimination.steps) >> halvings)
        rest, gates = undone(state, elimination.steps[:count])
        moves = layer_by_layer(rest.form.graph, elimination.gates - gates.two_qubit_count)
        if moves is not None:
            yield Gates.join([graph_state_gates(GraphForm.of(rest.form, 0.0), moves), gates])


def _with_phase_of(state: TableauState, gates: Gates) -> Gates:
    if (prepared := tableau_of(gates, state.width)) is None:
        raise InternalError("the circuit from the checks is no Clifford circuit")
    return gates.with_added_phase(state.phase - prepared.phase)
