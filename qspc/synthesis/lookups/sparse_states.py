"""A state with d non-zero amplitudes, through an index register of ⌈log₂ d⌉ ancillas.

The amplitudes are prepared on the register, the basis states are looked up, and the register is cleared.
"""

from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, Qubits
from qspc.linalg.arrays import Array, index_bits
from qspc.linalg.gf2 import column_masks, dependencies, row_labels, set_bits
from qspc.synthesis.lookups.index_erasure import IndexErasure


class Load(NamedTuple):
    """Takes the target from zero to `bits[j]` where the controls read j."""

    target: int
    controls: Qubits
    bits: Array


class IndexedState(NamedTuple):
    """The parts, in time order."""

    opening: Gates
    """Moves as many data qubits into the register. That does nothing from zero, but it leaves the register clean after
    the inverse, whatever amplitudes the basis states have by then."""
    amplitudes: Prepare
    loads: list[Load]
    erasure: IndexErasure
    rest: Gates
    """CX gates for the qubits that are sums of others, and X gates for the first basis state."""


def index_width(node: Prepare) -> int:
    return max((node.state.nonzero_count - 1).bit_length(), 1)


def indexed(node: Prepare, first_ancilla: int) -> IndexedState:
    table, qubits, width = node.state.sparse(), np.array(node.qubits), index_width(node)
    # Index zero loads nothing, which is what the off branch of a control needs.
    shifted = table.bits ^ table.bits[0]
    sums = [set_bits(members) for members in dependencies(column_masks(shifted))]
    loaded = np.setdiff1d(np.arange(len(qubits)), [max(members) for members in sums])
    rest = [Gates.of_kind(Kind.CX, qubits[sorted(members)[:-1]], qubits[max(members)]) for members in sums]
    rest.append(Gates.of_kind(Kind.X, qubits[table.bits[0]]))

    index, data = tuple(range(first_ancilla, first_ancilla + width)), tuple(qubits[loaded].tolist())
    bits = _padded(shifted[:, loaded], width)
    amplitudes = Prepare(index, np.pad(table.amplitudes, (0, len(bits) - len(table.amplitudes))))
    loads = [Load(qubit, index, column) for qubit, column in zip(data, bits.T, strict=True)]
    opening = Gates.join([Gates.of_kind(Kind.CX, data[:width], index), Gates.of_kind(Kind.CX, index, data[:width])])
    return IndexedState(opening, amplitudes, loads, IndexErasure(index, data, bits), Gates.join(rest))


def _padded(bits: Array, width: int) -> Array:
    """With other basis states for the unused indices. The words' errors reach those, and they too must be cleared."""
    fillers = np.pad(index_bits(np.arange(1 << width), width), ((0, 0), (0, bits.shape[1] - width)))
    _, labels = row_labels(np.vstack([bits, fillers]))
    is_new = ~np.isin(labels[len(bits) :], labels[: len(bits)])
    return np.vstack([bits, fillers[is_new]])[: 1 << width]
