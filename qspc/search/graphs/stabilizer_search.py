"""The circuits worth pricing for a stabilizer state, at a level and on a target."""

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg.arrays import Array
from qspc.search.context import Context
from qspc.search.machine import cost_of
from qspc.search.topology import Topology
from qspc.synthesis.states.graph_reduction import Move, Reducer
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.synthesis.states.line_reduction import along_line, thin_order

WIDEST_BEAM = 128
"""A step of the search takes the cube of the width."""

_WORK = 1 << 22
"""The beam's width times the cube of the state's."""

_BEAM_PER_EDGE = 4
_EFFORT_PER_LEVEL = 4
_LINE_TRIALS = 6


def effort_at(level: int) -> int:
    return int(_EFFORT_PER_LEVEL ** max(level - 1, 0))


def stabilizer_circuits(form: GraphForm, qubits: Qubits, context: Context) -> list[Gates]:
    """The best circuit for all pairs. On a graph also one along a line, and in a layout one by distance."""
    graph, topology = form.graph, context.machine.topology
    effort = effort_at(context.level)
    reducer = Reducer(1 - np.eye(len(graph)), effort * _beam_width(graph), context.seed)
    unrouted = [graph_state_gates(form, search(graph)) for search in (reducer.in_few_gates, reducer.in_few_layers)]
    circuits = [min(unrouted, key=lambda gates: context.goal.objective.order(cost_of(gates)))]
    if topology is not None and context.edges is not None and max(qubits) < len(topology.region):
        ways = _ways_on_graph(graph, [topology.region[qubit] for qubit in qubits], topology, context.seed, effort)
        circuits += [graph_state_gates(form, moves) for moves in ways if moves is not None]
    return [gates.on(qubits) for gates in circuits]


def _ways_on_graph(
    graph: Array, spots: list[int], topology: Topology, seed: int, effort: int
) -> list[list[Move] | None]:
    trials = effort * _LINE_TRIALS
    if topology.is_free:
        return [along_line(graph, thin_order(graph, seed), trials, seed)]
    order = topology.graph.induced(spots).chain() or list(range(len(graph)))
    distances = np.array([topology.graph.distances[spot] for spot in spots])[:, spots]
    # Routing takes about two more gates for each qubit in between.
    reducer = Reducer(np.maximum(2 * distances - 1, 0), effort * _beam_width(graph), seed)
    return [along_line(graph, order, trials, seed), reducer.in_few_gates(graph)]


def _beam_width(graph: Array) -> int:
    return max(2, min(_WORK // len(graph) ** 3, _BEAM_PER_EDGE * int(graph.sum()) // 2))
