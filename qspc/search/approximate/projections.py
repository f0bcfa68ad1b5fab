"""Approximations of a stabilizer state by others. Projecting a node of its graph onto zero halves the fidelity."""

from bisect import bisect_left

from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.search.contest import Contest
from qspc.synthesis.states.wide_graphs import greedy_moves
from qspc.sim.tableau_comparison import as_tableau
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.linalg.one_qubit import HADAMARD


def propose(contest: Contest) -> None:
    """The empty circuit, and the state with as few nodes projected as the limits need or as many as they allow."""
    contest.offer_gates(None, Gates.empty())
    state, goal = as_tableau(contest.node.state), contest.goal
    assert state is not None
    form, qubits = GraphForm.of(state.form, state.phase), contest.node.qubits
    order = _cover(form.graph)

    def circuit(count: int) -> Gates:
        graph, frames, nodes = form.graph.copy(), form.frames.copy(), order[:count]
        graph[nodes] = graph[:, nodes] = False
        frames[nodes] = frames[nodes] @ HADAMARD
        return graph_state_gates(form._replace(graph=graph, frames=frames), greedy_moves(graph)).on(qubits)

    def fits(count: int) -> bool:
        return goal.allows(contest.planner.context.machine.cost(circuit(count)))

    counts = {len(order)}
    if goal.infidelity:
        counts.add(sum(1 - 0.5**count <= goal.infidelity for count in range(1, len(order) + 1)))
    if not fits(0):
        counts.add(bisect_left(range(len(order)), True, key=fits))
    for count in sorted(counts):
        contest.offer_gates("stabilizer", circuit(count))


def _cover(graph: Array) -> list[int]:
    """Nodes that together touch every edge, each with the most edges that the earlier ones leave."""
    degrees, nodes = graph.sum(axis=1), []
    while degrees.max() > 0:
        nodes.append(int(degrees.argmax()))
        degrees -= graph[nodes[-1]]
        degrees[nodes[-1]] = 0
    return nodes
