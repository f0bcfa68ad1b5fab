"""Completing a plan's placement, so that its trees and whatever stands beside them need no swap."""

from collections.abc import Sequence

from qspc.backends.routing.placement import Placer
from qspc.ir.nodes import Placement
from qspc.linalg.graph import Graph, embeddings

_EMBEDDING_STEPS = 30_000


def completed_spots(pattern: Graph, placement: Placement, placer: Placer) -> list[int] | None:
    """A physical qubit for each node of the pattern, which keeps to the placement; None if the pattern does not fit.

    A node that is joined to placed ones, such as a control, goes beside them. Any other part is embedded where there
    is room. A search for an embedding would not find a large tree again, which is why plans carry a placement.
    """
    working = set(placer.working)
    spots = {node: spot for node, spot in placement.items() if node < pattern.size}
    if not spots or not working.issuperset(spots.values()):
        return None
    free = working - set(spots.values())
    for node in pattern.reach(list(spots))[len(spots) :]:
        beside = [placer.graph.neighbours[spots[other]] for other in pattern.neighbours[node] if other in spots]
        if not (choices := free.intersection(*beside)):
            return None
        spots[node] = min(sorted(choices), key=lambda spot: placer.mean_loss([spot, *spots.values()]))
        free.remove(spots[node])
    for part in sorted(pattern.components(), key=len, reverse=True):
        if part[0] not in spots:
            found = _embedded(pattern.induced(part), placer.graph, sorted(sorted(free), key=placer.readout_loss))
            if found is None:
                return None
            spots |= zip(part, found, strict=True)
            free.difference_update(found)
    in_order = [spots[node] for node in range(pattern.size)]
    return in_order if placer.graph.holds(pattern, in_order) else None


def implied_placement(pattern: Graph, placer: Placer, has_control: bool) -> Placement:
    """For a stored plan without a `placement` line.

    If it was made for the target's tree of least depth, its qubits are numbered in the order in which they are reached.
    """
    if not pattern.is_forest:
        return {}
    largest = max(pattern.components(), key=len)
    nodes = sorted(largest)
    from_leaf = has_control and nodes[-1] == pattern.size - 1
    if from_leaf:
        nodes.insert(0, nodes.pop())
    tree = placer.subtree(len(nodes) - from_leaf, from_leaf)
    return {} if tree is None else dict(zip(nodes, tree.nodes, strict=True))


def _embedded(part: Graph, graph: Graph, free: Sequence[int]) -> list[int] | None:
    if part.size == 1:
        return list(free[:1]) or None
    found = next(embeddings(part, graph.induced(free), _EMBEDDING_STEPS), None)
    return None if found is None else [free[found[node]] for node in range(part.size)]
