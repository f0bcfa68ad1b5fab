"""Trees along which one node reaches others in few rounds, when a node takes part in one call a round."""

import heapq
import random
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qspc.linalg.graph import Edge, Graph

_WORK, _MOST_TRIALS = 50_000, 400
"""The nodes visited in all trials together, and the trials."""

_TRIALS_PER_NODE = 10
_SCOUTED_SHARE = 0.4
"""This share of the trials looks for good roots, and the rest return to the best few."""

_KEPT_ROOTS = 6
_JITTER = 0.6
"""How much chance may raise a node's urgency, relatively."""


class Broadcast(NamedTuple):
    """A rooted tree with its schedule."""

    root: int
    calls: list[Edge]
    """(parent, child), round by round."""

    @property
    def nodes(self) -> list[int]:
        """In the order in which they are reached."""
        return [self.root, *(child for _, child in self.calls)]

    @property
    def rounds(self) -> int:
        busy_until = {self.root: 0}
        for parent, child in self.calls:
            busy_until[parent] = busy_until[child] = busy_until[parent] + 1
        return max(busy_until.values())

    def numbered(self) -> "Broadcast":
        """The same tree with `nodes[k]` renamed to k."""
        names = {node: k for k, node in enumerate(self.nodes)}
        return Broadcast(0, [(names[parent], names[child]) for parent, child in self.calls])


class _Trial(NamedTuple):
    rounds: int
    loss: float
    tree: Broadcast

    @property
    def score(self) -> tuple[int, float]:
        return self.rounds, self.loss


def doubling(size: int) -> Broadcast:
    """The quickest tree where all pairs are joined: ⌈log₂ size⌉ rounds."""
    return Broadcast(0, [(child - (1 << (child.bit_length() - 1)), child) for child in range(1, size)])


def along_path(size: int, root: int) -> Broadcast:
    """From the root outwards on the path 0, 1, …, the longer arm first."""
    down = [(node, node - 1) for node in range(root, 0, -1)]
    up = [(node, node + 1) for node in range(root, size - 1)]
    return Broadcast(root, down + up if len(down) > len(up) else up + down)


def quickest_broadcast(
    graph: Graph, size: int, roots: Sequence[int], losses: Mapping[Edge, float] | None = None, from_leaf: bool = False
) -> Broadcast | None:
    """A subtree of `size` nodes with the fewest rounds found, and among those the least loss; None if none is found.

    The problem is NP-hard, so this is the best of many greedy trials, with a fixed seed. `losses` has both directions
    of each edge. With `from_leaf`, the root makes one call only.
    """
    rng, known_losses = random.Random(0), losses or {}
    trials = max(2, min(_MOST_TRIALS, _WORK // graph.size, 4 * graph.size, _TRIALS_PER_NODE * size))
    scouts = max(1, int(_SCOUTED_SHARE * trials))
    hosts = [graph, *_without_worst_edges(graph, known_losses)]
    best: dict[int, _Trial] = {}
    candidates = _central_first(graph, roots)[:scouts] if size * 2 > graph.size else _spread(roots, scouts)
    for trial in range(trials):
        if trial == scouts and best:
            candidates = sorted(best, key=lambda root: best[root].score)[:_KEPT_ROOTS]
        root = candidates[trial % len(candidates)]
        host = rng.choice(hosts) if trial >= scouts else graph
        grown = _grown(host, root, size, rng, from_leaf)
        if grown is not None:
            tree = _pruned(grown, size, known_losses)
            found = _Trial(tree.rounds, sum(known_losses.get(call, 0.0) for call in tree.calls), tree)
            if root not in best or found.score < best[root].score:
                best[root] = found
    return min(best.values()).tree if best else None


def _spread(nodes: Sequence[int], count: int) -> list[int]:
    return list(nodes[:: 1 + (len(nodes) - 1) // count])


def _central_first(graph: Graph, nodes: Sequence[int]) -> list[int]:
    """By the distance to a few nodes that lie far apart, which stands in for the eccentricity."""
    rows = [graph.distances[nodes[0]]]
    reachable = graph.reach(nodes[:1])
    for _ in range(4):
        rows.append(graph.distances[max(reachable, key=lambda node: min(row[node] for row in rows))])
    return sorted(nodes, key=lambda node: max(row[node] for row in rows[1:]))


def _without_worst_edges(graph: Graph, losses: Mapping[Edge, float]) -> list[Graph]:
    if len(set(losses.values())) < 2:
        return []
    edges = sorted(graph.edges, key=lambda edge: losses[edge])
    return [Graph(graph.size, edges[: round(share * len(edges))]) for share in (0.98, 0.95, 0.9)]


def _urgencies(graph: Graph, root: int, size: int, rng: random.Random) -> dict[int, float]:
    """How much lies beyond each node, seen from the root. Far nodes count for more, by a random factor a step."""
    distance, order = graph.distances[root], graph.reach([root])
    horizon = distance[order[min(size, len(order)) - 1]] + rng.randrange(4)
    growth = 1 + rng.random() * min(1, 100 / (horizon + 1))
    urgency = dict.fromkeys(order, 1.0)
    for node in order[:0:-1]:
        if distance[node] <= horizon:
            nearer = [other for other in graph.neighbours[node] if distance[other] < distance[node]]
            for other in nearer:
                urgency[other] += growth * urgency[node] / len(nearer)
            urgency[node] *= 1 + _JITTER * rng.random()
    return urgency


def _grown(graph: Graph, root: int, size: int, rng: random.Random, from_leaf: bool) -> Broadcast | None:
    """Whole rounds until at least `size` nodes are reached. Each is a largest matching, most urgent nodes first."""
    urgency = _urgencies(graph, root, size, rng)
    reached, callers = {root}, {root}
    waiting = set(graph.neighbours[root])
    calls: list[Edge] = []
    while len(reached) < size:
        if not waiting:
            return None
        callee_of: dict[int, int] = {}
        for node in sorted(waiting, key=lambda node: (-urgency[node], node)):
            _find_caller(graph, node, callers, callee_of, set())
        calls += callee_of.items()
        fresh = set(callee_of.values())
        reached |= fresh
        if from_leaf and root in callers:
            callers, waiting = set(), set()
        callers |= fresh
        waiting = {other for node in fresh for other in graph.neighbours[node]}.union(waiting) - reached
    return Broadcast(root, calls)


def _find_caller(graph: Graph, node: int, callers: set[int], callee_of: dict[int, int], tried: set[int]) -> bool:
    """Add the node to the matching along an augmenting path."""
    for caller in graph.neighbours[node]:
        if caller in callers and caller not in tried:
            tried.add(caller)
            if caller not in callee_of or _find_caller(graph, callee_of[caller], callers, callee_of, tried):
                callee_of[caller] = node
                return True
    return False


def _pruned(tree: Broadcast, size: int, losses: Mapping[Edge, float]) -> Broadcast:
    """The tree cut down to `size` nodes, by taking off the leaf of most loss again and again."""
    parent_of = {child: parent for parent, child in tree.calls}
    children = Counter(parent_of.values())

    def entry(leaf: int) -> tuple[float, int]:
        return -losses.get((parent_of[leaf], leaf), 0.0), leaf

    leaves = sorted(entry(node) for node in parent_of if not children[node])
    while len(parent_of) >= size:
        parent = parent_of.pop(heapq.heappop(leaves)[1])
        children[parent] -= 1
        if not children[parent] and parent != tree.root:
            heapq.heappush(leaves, entry(parent))
    return Broadcast(tree.root, [(parent, child) for parent, child in tree.calls if child in parent_of])
