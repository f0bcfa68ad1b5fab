"""The parts of a circuit that can be simulated one by one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg.graph import Edge, Graph


class QubitGroup(NamedTuple):
    qubits: Qubits
    """In rising order."""
    gates: Gates
    """With `qubits[k]` renamed to k, and without the circuit's phase."""


def connected_groups(gates: Gates, width: int, links: Iterable[Edge] = ()) -> list[QubitGroup]:
    """Qubits 0 to width − 1, in the smallest groups that no gate and none of the `links` leads out of."""
    graph = Graph(width, [*links, *np.unique(gates.operands[gates.is_two_qubit], axis=0).tolist()])
    members = [sorted(qubits) for qubits in graph.components()]
    group_of, place_in_group = np.zeros(width, int), np.zeros(width, int)
    for number, qubits in enumerate(members):
        group_of[qubits], place_in_group[qubits] = number, range(len(qubits))
    owners, renamed = group_of[gates.operands[:, 0]], replace(gates, phase=0.0).on(place_in_group)
    ends = np.cumsum(np.bincount(owners, minlength=len(members)))
    rows = np.split(np.argsort(owners, kind="stable"), ends[:-1])
    return [QubitGroup(tuple(qubits), renamed.take(own)) for qubits, own in zip(members, rows, strict=True)]
