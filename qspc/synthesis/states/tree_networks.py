"""States of bond dimension 2 along a tree, found by merging pairs of qubits whose cut has rank 2."""

import math
from typing import NamedTuple

import numpy as np

from qspc.ir.nodes import Isometry, Node, Prepare, Qubits, in_sequence
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm
from qspc.linalg.broadcast import Broadcast
from qspc.linalg.structure.pair_table import PairTable


class Network(NamedTuple):
    """A state on two qubits, then an isometry from one qubit to two for each other qubit: 2n − 3 CNOTs."""

    tree: Node
    lost: float
    """The norm that it leaves out."""


class Merger:
    """Takes one state apart, backward in time."""

    def __init__(self, node: Prepare, allowance: float) -> None:
        state = node.state.sparse()
        self._table, self._allowance = PairTable(state.bits, state.amplitudes), allowance
        self._qubits: Qubits = node.qubits
        self._steps: list[Isometry] = []
        self._lost = 0.0
        self._may_merge = self._partners(list(range(state.width)))

    @property
    def suits_any_tree(self) -> bool:
        """Every pair has rank 2, as in a sum of two product states."""
        return bool(self._may_merge.all())

    def along(self, tree: Broadcast) -> Network | None:
        """The network on a given tree, whose node k is the state's qubit k."""
        if all(self._merged(parent, child) for parent, child in tree.calls[:0:-1]):
            return self._network(*tree.calls[0])
        return None

    def along_own_tree(self) -> Network | None:
        """Always merge the pair that is free soonest, into the qubit with fewer edges, so that chains stay chains."""
        may_merge, width = self._may_merge, len(self._qubits)
        np.fill_diagonal(may_merge, False)
        busy_until, degrees, is_left = np.zeros(width, int), np.zeros(width, int), np.ones(width, bool)
        while len(self._steps) < width - 2:
            firsts, seconds = np.nonzero(may_merge)
            if not len(firsts):
                return None
            best = np.maximum(busy_until[firsts], busy_until[seconds]).argmin()
            kept, removed = sorted((int(firsts[best]), int(seconds[best])), key=lambda qubit: degrees[qubit])
            if not self._merged(kept, removed):
                return None
            busy_until[kept] = max(busy_until[kept], busy_until[removed]) + 1
            degrees[kept] += 1
            is_left[removed] = False
            may_merge[kept] = may_merge[:, kept] = self._partners([kept])[0] & is_left
            may_merge[removed] = may_merge[:, removed] = may_merge[kept, kept] = False
        return self._network(*np.flatnonzero(is_left).tolist())

    def _partners(self, qubits: list[int]) -> Array:
        """A sketch can read a little above the true value, and `_merged` has the last word."""
        return self._table.third_values(qubits) <= 4 * self._allowance + thresholds.RESIDUAL

    def _merged(self, kept: int, removed: int) -> bool:
        pairs = self._table.pairs(kept, removed)
        _, values, right = np.linalg.svd(np.linalg.qr(pairs.matrix, mode="r"))
        self._lost = math.hypot(self._lost, norm(values[2:]))
        if self._lost + self._table.dropped > self._allowance:
            return False
        columns = right[:2].T
        basis = self._table.merge(pairs, pairs.matrix @ columns.conj())
        self._steps.append(Isometry((self._qubits[kept], self._qubits[removed]), columns @ basis))
        return True

    def _network(self, first: int, second: int) -> Network | None:
        lost = self._lost + self._table.dropped
        if lost > self._allowance:
            return None
        centre = self._table.pairs(first, second).matrix[0]
        start = Prepare((self._qubits[first], self._qubits[second]), centre / norm(centre))
        return Network(in_sequence(start, *reversed(self._steps)), lost)
