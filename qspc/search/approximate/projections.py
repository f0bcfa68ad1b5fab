"""Approximations of a stabilizer state by others. Projecting a node of its graph onto zero halves the fidelity."""

from bisect import bisect_left

from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.ir.tableau import TableauState
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import HADAMARD
from qspc.search.contest import Contest, Entrant, undominated
from qspc.search.machine import cost_of
from qspc.sim.tableau_comparison import as_tableau
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.synthesis.states.wide_graphs import greedy_moves

_CHARTED = 8
"""With more nodes projected, under half a percent of the fidelity is left."""


class _Projections:
    def __init__(self, state: TableauState, qubits: Qubits) -> None:
        self._form, self._qubits = GraphForm.of(state.form, state.phase), qubits
        self._order = _cover(state.form.graph)
        self.most = len(self._order)
        """With this many nodes projected, a product state is left."""

    def circuit(self, count: int) -> Gates:
        """Its fidelity is 2^−count."""
        graph, frames, nodes = self._form.graph.copy(), self._form.frames.copy(), self._order[:count]
        graph[nodes] = graph[:, nodes] = False
        frames[nodes] = frames[nodes] @ HADAMARD
        return graph_state_gates(self._form._replace(graph=graph, frames=frames), greedy_moves(graph)).on(self._qubits)


def propose(contest: Contest) -> None:
    """The empty circuit, and the state with as few nodes projected as the limits need or as many as they allow."""
    contest.offer_gates(None, Gates.empty())
    if (state := as_tableau(contest.node.state)) is None:
        return
    projections, goal = _Projections(state, contest.node.qubits), contest.goal
    machine = contest.planner.context.machine

    def fits(count: int) -> bool:
        gates, price = projections.circuit(count), machine.cost if contest.is_whole else machine.estimate
        return goal.allows(cost_of(gates)) and goal.allows(price(gates))

    counts = {projections.most}
    if goal.infidelity:
        counts.update(count for count in range(projections.most) if 1 - 0.5**count <= goal.infidelity)
    if goal.seeks_fidelity:
        counts.update(range(1, min(_CHARTED, projections.most)))
    if goal.has_budget:
        counts.add(bisect_left(range(projections.most), True, key=fits))
    for count in sorted(counts - {0}) if projections.most else [0]:
        contest.offer_gates("stabilizer", projections.circuit(count))


def frontier(contest: Contest) -> list[Entrant]:
    """Circuits from no gates to exact, each with more gates and less infidelity than the one before."""
    state = contest.node.state
    assert isinstance(state, TableauState)
    projections = _Projections(state, contest.node.qubits)
    contest.offer_gates(None, Gates.empty())
    for count in sorted({*range(1, min(_CHARTED, projections.most)), projections.most}):
        contest.offer_gates("stabilizer", projections.circuit(count))
    contest.offer(contest.planner.cheapest(contest.node, contest.goal.tolerance))
    return undominated(contest.entrants)


def _cover(graph: Array) -> list[int]:
    """Nodes that together touch every edge, each with the most edges that the earlier ones leave."""
    degrees, nodes = graph.sum(axis=1), []
    while degrees.max() > 0:
        nodes.append(int(degrees.argmax()))
        degrees -= graph[nodes[-1]]
        degrees[nodes[-1]] = 0
    return nodes
