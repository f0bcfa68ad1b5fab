"""Which tree to lay over some of a program's qubits, for a state that any tree can spread."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement
from qspc.linalg.broadcast import Broadcast, along_path, doubling, quickest_broadcast
from qspc.linalg.graph import Graph
from qspc.search.context import Context
from qspc.search.topology import Topology


class PlacedTree(NamedTuple):
    tree: Broadcast
    placement: Placement = UNPLACED
    """Empty where the tree fits the qubits on which the program lies anyway."""


def trees_for(qubits: Sequence[int], context: Context) -> list[PlacedTree]:
    """The trees worth pricing, likeliest first. Node k of each stands for `qubits[k]`."""
    size, topology = len(qubits), context.machine.topology
    if topology is None or context.edges is None or size < 3:
        return [PlacedTree(doubling(size))]
    controlled = context.machine.is_controlled
    if not topology.is_free:
        if max(qubits) >= len(topology.region):
            return [PlacedTree(doubling(size))]
        graph = _joined_graph(qubits, topology)
        roots = [_nearest_to_control(qubits, context)] if controlled else list(range(size))
        return [PlacedTree(quickest_broadcast(graph, size, roots) or along_path(size, 0))]
    path = PlacedTree(along_path(size, 0 if controlled else (size - 1) // 2))
    found = topology.subtree(size, controlled) if context.may_branch else None
    if found is None:
        return [path]
    if controlled:
        # The root is left free for the control.
        found = Broadcast(found.nodes[1], found.calls[1:])
    quickest = PlacedTree(found.numbered(), dict(zip(qubits, found.nodes, strict=True)))
    return [quickest, path] if controlled else [quickest]


def _nearest_to_control(qubits: Sequence[int], context: Context) -> int:
    def price(node: int) -> int:
        return context.machine.estimate(Gates.of_kind(Kind.X, qubits[node])).two_qubit_gates

    return min(range(len(qubits)), key=price)


def _joined_graph(qubits: Sequence[int], topology: Topology) -> Graph:
    """The edges among the qubits where they lie, and the shortest links that join what those leave apart."""
    spots = [topology.region[qubit] for qubit in qubits]
    graph = topology.graph.induced(spots)
    if len(graph.reach([0])) == graph.size:
        return graph
    distances, edges = topology.graph.distances, list(graph.edges)
    part = {node: nodes[0] for nodes in graph.components() for node in nodes}
    for a, b in sorted(combinations(range(graph.size), 2), key=lambda pair: distances[spots[pair[0]]][spots[pair[1]]]):
        if part[a] != part[b]:
            edges.append((a, b))
            part = {node: part[a] if label == part[b] else label for node, label in part.items()}
    return Graph(graph.size, edges)
