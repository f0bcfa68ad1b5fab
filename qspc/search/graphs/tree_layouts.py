"""The trees on which a state's qubits could lie with no swap, for methods that build on any tree."""

from collections.abc import Callable
from typing import NamedTuple

from qspc.ir.nodes import UNPLACED, Placement, Qubits
from qspc.linalg.graph import Graph
from qspc.linalg.structure.steiner import spanning_tree
from qspc.search.context import Context

_TRIED_CENTRES = 256

Arrangement = Callable[[Graph], list[int]]
"""For a tree, the position in the state of the qubit that should lie on each node."""


class TreeLayout(NamedTuple):
    tree: Graph
    positions: list[int]
    """For each node, the position among the state's qubits of the one that lies there."""
    placement: Placement = UNPLACED


def tree_layout(qubits: Qubits, arrange: Arrangement, context: Context) -> TreeLayout | None:
    """The most compact tree that the qubits may take. None if no tree joins them."""
    topology, size = context.machine.topology, len(qubits)
    if topology is None or context.edges is None:
        return None
    if topology.is_free:
        sites = list(range(topology.graph.size)) if context.may_branch else topology.region
        if (found := _most_compact(topology.graph.induced(sites), size)) is not None:
            tree, nodes = found
            positions = arrange(tree)
            placement = {qubits[k]: sites[node] for k, node in zip(positions, nodes, strict=True)}
            return TreeLayout(tree, positions, placement)
    program = Graph(max(*qubits, *map(max, context.edges)) + 1, context.edges)
    found = _most_compact(program.induced(qubits), size)
    return None if found is None else TreeLayout(*found)


def _most_compact(graph: Graph, size: int) -> tuple[Graph, list[int]] | None:
    """The breadth-first tree of that size whose nodes lie nearest its centre, and those nodes."""

    def spread(centre: int) -> int:
        nearest = sorted(graph.distances[centre])[:size]
        return sum(nearest) if nearest[-1] < graph.size else graph.size**2

    centres = range(0, graph.size, 1 + graph.size // _TRIED_CENTRES)
    tree, nodes = spanning_tree(graph, min(centres, key=spread), size)
    return (tree, nodes) if len(nodes) == size else None
