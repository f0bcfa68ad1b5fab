"""Ways from a graph state to the empty graph for hundreds of nodes and more, where no beam search is affordable.

The moves are those of `graph_reduction`.
"""

import numpy as np

from qspc.linalg.arrays import Array
from qspc.synthesis.states.graph_reduction import Action, Move

_LEAST_GAIN_SHARE = 0.5
"""Of the best gain in a layer. A lesser move waits, since a better one may open for its nodes."""

_MOST_WORK = 1 << 39
"""Layers times the cube of the nodes that still have edges."""


class _Way:
    def __init__(self, graph: Array) -> None:
        self.graph, self.gates = graph.copy(), 0
        self.moves: list[Move] = []

    def toggle(self, first: int, second: int) -> None:
        self.graph[first, second] = self.graph[second, first] = not self.graph[first, second]
        self.moves.append(Move(Action.TOGGLE, first, second))
        self.gates += 1

    def added(self, first: int, second: int) -> Array:
        row = self.graph[first] ^ self.graph[second]
        row[first] = row[second] = False
        return np.asarray(row)

    def add(self, first: int, second: int) -> None:
        self.graph[first] = self.graph[:, first] = self.added(first, second)
        self.moves.append(Move(Action.ADD, first, second))
        self.gates += 1

    def complement_if_lighter(self, node: int) -> None:
        around = np.flatnonzero(self.graph[node])
        among = self.graph[np.ix_(around, around)]
        if 2 * np.count_nonzero(among) > len(around) * (len(around) - 1):
            self.graph[np.ix_(around, around)] = ~among & ~np.eye(len(around), dtype=bool)
            self.moves.append(Move(Action.COMPLEMENT, node, node))


def greedy_moves(graph: Array) -> list[Move]:
    """By layers, unless that falls behind the way by sections."""
    moves = by_sections(graph)
    layered = layer_by_layer(graph, len(moves))
    return moves if layered is None else layered


def by_sections(graph: Array) -> list[Move]:
    """About n²/(2·log₂ n) gates for any graph, as Patel, Markov and Hayes (quant-ph/0302002) take for a matrix.

    The nodes are cut off a few at a time. One gate frees a node that has the same edges to those few as another.
    """
    way, end = _Way(graph), len(graph)
    while end:
        start = end - max(end.bit_length() - 3, 1)
        patterns = way.graph[:start, start:end] @ (1 << np.arange(end - start))
        holders = [np.flatnonzero(patterns == pattern).tolist() for pattern in range(1 << (end - start))]
        for pattern in range(len(holders) - 1, 0, -1):
            nodes = holders[pattern]
            # In pairs, and then pairs of those, for depth.
            for k in range(len(nodes) - 1):
                way.add(nodes[2 * k], nodes[2 * k + 1])
                nodes.append(nodes[2 * k + 1])
            if nodes:
                top = pattern.bit_length() - 1
                way.toggle(nodes[-1], start + top)
                holders[pattern ^ (1 << top)].append(nodes[-1])
        for first, second in np.argwhere(np.triu(way.graph[start:end, start:end])).tolist():
            way.toggle(start + first, start + second)
        end = start
    return way.moves


def layer_by_layer(graph: Array, most_gates: int) -> list[Move] | None:
    """Each layer pairs nodes off by the edges that their gate removes. None if it falls behind `most_gates`."""
    way, work = _Way(graph), 0
    while len(nodes := np.flatnonzero(way.graph.any(axis=1))):
        edges = way.graph[np.ix_(nodes, nodes)].astype(np.float32)
        shared, degrees = edges @ edges, edges.sum(axis=1)
        work += len(nodes) ** 3
        complementing = 2 * (shared * edges).sum(axis=1) - degrees * (degrees - 1)
        if complementing.max() > 0:
            for node in np.argsort(-complementing, kind="stable")[: np.count_nonzero(complementing > 0)]:
                way.complement_if_lighter(int(nodes[node]))
            continue
        gains = np.maximum(2 * (shared + edges) - degrees, edges)
        np.fill_diagonal(gains, 0)
        if way.gates + degrees.sum() / 2 / gains.max() > most_gates or work > _MOST_WORK:
            return None
        _fill_layer(way, nodes.tolist(), gains)
    return way.moves


def _fill_layer(way: _Way, nodes: list[int], gains: Array) -> None:
    """`gains` is [node, node], for the graph before the layer. Each move is priced again before it is made."""
    least, is_free = max(_LEAST_GAIN_SHARE * gains.max(), 1), np.ones(len(nodes), bool)
    best = gains.max(axis=1)
    for k in np.argsort(-best, kind="stable")[: np.count_nonzero(best >= least)].tolist():
        partner = int((gains[k] * is_free).argmax())
        if not is_free[k] or not is_free[partner]:
            continue
        first, second = nodes[k], nodes[partner]
        if np.count_nonzero(way.graph[first]) - np.count_nonzero(way.added(first, second)) >= least:
            way.add(first, second)
        elif least == 1 and way.graph[first, second]:
            way.toggle(first, second)
        else:
            continue
        is_free[[k, partner]] = False
