"""Removal of idle controls (de Carvalho et al., "Quantum multiplexer simplification", algorithm 1)."""

from dataclasses import replace

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.nodes import Multiplexer, Node, in_parallel, in_sequence, map_leaves, map_sequences
from qspc.passes.base import Context, Rewrite


class ControlElimination(Rewrite):
    """Remove each control across which a table repeats exactly, and put what no longer interacts side by side."""

    name = "control-elimination"

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node:
        trimmed = map_leaves(node, lambda leaf: _trimmed(leaf) if isinstance(leaf, Multiplexer) else leaf)
        return map_sequences(trimmed, _side_by_side)


def _trimmed(node: Multiplexer) -> Multiplexer:
    table, weights, controls = node.table, node.weights, list(node.controls)
    for bit in reversed(range(len(controls))):
        halves = table.reshape(-1, 2, 1 << bit, 2, 2)
        if np.array_equal(table[0], table[1 << bit]) and np.array_equal(halves[:, 0], halves[:, 1]):
            table = halves[:, 0].reshape(-1, 2, 2)
            weights = np.hypot.reduce(weights.reshape(-1, 2, 1 << bit), axis=1).ravel()
            del controls[bit]
    return replace(node, controls=tuple(controls), table=table, weights=weights)


def _side_by_side(children: tuple[Node, ...]) -> Node:
    groups: list[tuple[set[int], list[int]]] = []
    for position, child in enumerate(children):
        qubits, members = set(child.qubits), [position]
        for group in [group for group in groups if not qubits.isdisjoint(group[0])]:
            groups.remove(group)
            qubits, members = qubits | group[0], members + group[1]
        groups.append((qubits, members))
    return in_parallel(*(in_sequence(*(children[i] for i in sorted(members))) for _, members in groups))
