"""Diagonal operators that synthesis leaves on the input side of a node, for an earlier node to absorb."""

from dataclasses import dataclass

import numpy as np

from qspc.ir.nodes import Qubits
from qspc.linalg.arrays import Array, gather_bits


@dataclass(frozen=True, eq=False)
class Diagonal:
    qubits: Qubits
    entries: Array
    """Numbers of modulus 1; float64 when they are all ±1."""

    def over(self, qubits: Qubits) -> Array:
        """The entries as a diagonal on more qubits."""
        return spread_table(self.entries, self.qubits, qubits)


def spread_table(table: Array, qubits: Qubits, wider: Qubits) -> Array:
    """A table indexed by `qubits`, repeated so that it is indexed by `wider`."""
    if qubits == wider:
        return table
    return np.asarray(table[gather_bits(np.arange(1 << len(wider)), map(wider.index, qubits))])
