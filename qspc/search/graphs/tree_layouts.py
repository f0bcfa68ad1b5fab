"""The trees on which a state's qubits could lie with no swap, for methods that build on any tree."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg.graph import Graph
from qspc.linalg.structure.steiner import spanning_tree
from qspc.search.context import Context
from qspc.search.topology import Topology

_TRIED_CENTRES = 256
_CROWDED = 2
"""Gates that join this many times more pairs than the target does are mostly far apart on it."""
_SWAP_FACTOR, _SWAP_FACTOR_PER_DOUBLING = 2, 0.6
"""Routing multiplies such gates by at least about the first, and by the second times log₂ of their qubits."""

Arrangement = Callable[[Graph], list[int]]
"""For a tree, the position in the state of the qubit that should lie on each node."""


def tree_layout(qubits: Qubits, arrange: Arrangement, context: Context) -> tuple[Graph, list[int]] | None:
    """A compact tree, and the position among the qubits of the one on each node. None if no tree joins them."""
    topology, size = context.machine.topology, len(qubits)
    if topology is None or context.edges is None:
        return None
    if topology.is_free:
        for tree, positions in _free_layouts(qubits, arrange, topology, context.may_branch):
            # Only the backend knows which patterns it can place.
            probe = Gates.of_kind(Kind.CZ, *np.array(tree.edges).T).on([qubits[k] for k in positions])
            if context.price(probe) <= size - 1:
                return tree, positions
    program = Graph(max(*qubits, *map(max, context.edges)) + 1, context.edges)
    return _most_compact(program.induced(qubits), size)


def routed_at_least(gates: Gates, context: Context) -> int:
    """About the fewest two-qubit gates that these could take on the target, without the work of routing them."""
    topology, count = context.machine.topology, gates.two_qubit_count
    if topology is None:
        return count
    pairs = {frozenset(pair) for pair in gates.operands[gates.is_two_qubit].tolist()}
    joined = len(gates.qubits) * len(topology.graph.edges) / topology.graph.size
    if len(pairs) <= _CROWDED * joined:
        return count
    return int(count * max(_SWAP_FACTOR, _SWAP_FACTOR_PER_DOUBLING * math.log2(len(gates.qubits))))


def _free_layouts(
    qubits: Qubits, arrange: Arrangement, topology: Topology, may_branch: bool
) -> Iterator[tuple[Graph, list[int]]]:
    """Best first: anywhere on the target, and then among the placed qubits."""
    size = len(qubits)
    if may_branch and (ball := _most_compact(topology.graph, size)):
        yield ball[0], arrange(ball[0])
    if may_branch and topology.subtree is not None and (quickest := topology.subtree(size, False)):
        # The mapper knows this tree again if the k-th qubit to be reached is the k-th lowest.
        yield Graph(size, quickest.numbered().calls), sorted(range(size), key=qubits.__getitem__)
    if placed := _most_compact(topology.graph.induced(topology.region), size):
        yield placed[0], arrange(placed[0])


def _most_compact(graph: Graph, size: int) -> tuple[Graph, list[int]] | None:
    """The breadth-first tree of that size whose nodes lie nearest its centre, and those nodes."""

    def spread(centre: int) -> int:
        nearest = sorted(graph.distances[centre])[:size]
        return sum(nearest) if nearest[-1] < graph.size else graph.size**2

    centres = range(0, graph.size, 1 + graph.size // _TRIED_CENTRES)
    tree, nodes = spanning_tree(graph, min(centres, key=spread), size)
    return (tree, nodes) if len(nodes) == size else None
