"""The multiplexers with no shortcut taken, whose pairs depend on the graph alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qspc.batch.templates.shape import cx_from_cz, with_entanglers
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Multiplexer
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.graph import Edge, Graph
from qspc.linalg.one_qubit import from_first_column
from qspc.linalg.walsh import parity
from qspc.synthesis.matrices.multiplexer import synthesize_multiplexer
from qspc.synthesis.stacks import copies_at

_LEAST_NORM = 1e-150
"""A branch with less is dead: to divide by it could overflow."""


def multiplexer_gates(vector: Array, edges: Sequence[Edge] | None) -> Gates:
    """CZ and one-qubit gates that prepare the unit vector up to a phase; Y rotations if it is real.

    Between all pairs that takes 2^n − n − 1 CZs. On a graph, a multiplexer reads the parity along the path from each
    control in place of the control itself, which is as good a set of coordinates. The nearest fire most often.

        control  ──●─────●──
                 ──X──●──X──     2d − 1 gates at distance d, and under 3 on average
        target   ─────●─────
    """
    amplitudes, runs = vector.astype(complex), []
    index = np.arange(len(vector))
    for target, paths in _disentangling_order(qubit_count(len(vector)), edges):
        # Qubits that are already disentangled stay at zero, in their places.
        controls = tuple(path[0] for path in paths)
        live = index[(index & ~_mask(controls)) == 0]
        entries = np.zeros(len(live), np.int64)
        for bit, path in enumerate(paths):
            entries |= parity(live & _mask(path)).astype(np.int64) << bit
        zeros = live[np.argsort(entries)]
        top, bottom = amplitudes[zeros], amplitudes[zeros | (1 << target)]
        norms = np.hypot(np.abs(top), np.abs(bottom))
        divisors = np.maximum(norms, _LEAST_NORM)
        table = from_first_column(top / divisors, bottom / divisors)
        table[norms <= _LEAST_NORM] = np.eye(2)
        node = Multiplexer(target, controls, table, np.ones(len(table)), fresh=True)
        gates, diagonal = synthesize_multiplexer(node, shortcuts=False)
        amplitudes[zeros] = norms if diagonal is None else norms * diagonal.entries
        runs.append(_along_paths(gates, target, paths))
    return Gates.join(reversed(runs))


def multiplexer_count(qubits: int, edges: Sequence[Edge] | None) -> int:
    """The CZ gates of `multiplexer_gates`. The farthest control fires once, and each nearer one twice as often."""
    levels = (enumerate(reversed(paths)) for _, paths in _disentangling_order(qubits, edges))
    return sum((2 * len(path) - 1) * 2**rank for level in levels for rank, path in level)


def _mask(qubits: Sequence[int]) -> int:
    return sum(1 << qubit for qubit in qubits)


def _disentangling_order(qubits: int, edges: Sequence[Edge] | None) -> list[tuple[int, list[list[int]]]]:
    """Each target, the last in time first, with a path from each control to a neighbour of it, the shortest first."""
    if edges is None:
        return [(target, [[control] for control in range(target)]) for target in reversed(range(qubits))]
    order, levels = Graph(qubits, edges).reach([0]), []
    while order:
        graph = Graph(qubits, [edge for edge in edges if set(edge) <= set(order)])
        target = order.pop()
        levels.append((target, sorted((graph.path(control, target)[:-1] for control in order), key=len)))
    return levels


def _along_paths(gates: Gates, target: int, paths: list[list[int]]) -> Gates:
    replacements = []
    for path in paths:
        gather = Gates.join(cx_from_cz(near, nearer) for near, nearer in pairwise(range(len(path))))
        block = Gates.join([gather, Gates.of_kind(Kind.CZ, len(path) - 1, len(path)), gather.inverse()])
        rows = np.flatnonzero(gates.is_two_qubit & (gates.operands[:, 0] == path[0]))
        replacements.append(copies_at(block, rows, np.tile([*path, target], (len(rows), 1))))
    return with_entanglers(gates, replacements)
