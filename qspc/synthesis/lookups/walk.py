"""The walk backward in time over a tree's multiplexers.

A word matches a one-qubit gate only up to a diagonal before it. That diagonal waits until the walk meets the last
node to change one of its qubits, and a multiplexer takes it in. Where none can, it is built from reflections.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Diagonal, Multiplexer, Qubits
from qspc.linalg.arrays import Array, gather_bits, spread_table, unit_phase
from qspc.synthesis.lookups.index_erasure import IndexErasure
from qspc.synthesis.lookups.sparse_states import Load
from qspc.synthesis.lookups.tables import Selection

Part = Multiplexer | Diagonal | Copy | Gates | Load | IndexErasure
Slot = Selection | Gates | IndexErasure
"""What the walk leaves to be built."""

_WIDEST_TABLE = 22
"""No node grows beyond this many qubits by taking in a diagonal."""


@dataclass
class Sketch:
    """Notes the slots, last first, and searches for no word. A subclass builds them."""

    slots: list[Slot] = field(default_factory=list, init=False)

    def word(self, selection: Selection, states: Array, weights: Array) -> Array | None:
        """Words for the states [entry, 2]. Returns their matrices, if it has any."""
        self.slots.append(selection)
        return None

    def load(self, node: Load) -> None:
        self.slots.append(Selection(node.target, node.controls, words=0))

    def other(self, part: Gates | IndexErasure) -> None:
        self.slots.append(part)


def _changed(part: Part) -> Qubits:
    match part:
        case Multiplexer() | Load():
            return (part.target,)
        case Copy():
            return part.qubits if part.chained else part.targets
        case IndexErasure():
            return part.data
        case Gates():
            return part.qubits
    return ()


class Walk:
    def __init__(self, parts: Sequence[Part], from_zero: bool, sketch: Sketch) -> None:
        self._parts, self._from_zero, self._sketch = parts, from_zero, sketch
        self._first_change = {qubit: time for time in reversed(range(len(parts))) for qubit in _changed(parts[time])}
        self._waiting: list[Diagonal] = []
        self._time, self._factor = len(parts), 1 + 0j

    def run(self) -> float:
        """Returns the global phase that the slots lack."""
        for time in reversed(range(len(self._parts))):
            part, changed = self._parts[time], set(_changed(self._parts[time]))
            met = [diagonal for diagonal in self._waiting if not changed.isdisjoint(diagonal.qubits)]
            self._waiting = [diagonal for diagonal in self._waiting if changed.isdisjoint(diagonal.qubits)]
            qubits = part.qubits if isinstance(part, Multiplexer | Copy) else ()
            wider = tuple(dict.fromkeys([*qubits, *(qubit for diagonal in met for qubit in diagonal.qubits)]))
            if met and (not qubits or len(wider) > _WIDEST_TABLE):
                self._build_diagonals(met)
                met, wider = [], qubits
            self._time = time
            self._visit(part, met, wider)
        self._build_diagonals(self._waiting)
        return float(np.angle(self._factor))

    def _visit(self, part: Part, met: list[Diagonal], wider: Qubits) -> None:
        match part:
            case Multiplexer():
                self._multiplexer(part, met, wider)
            case Diagonal():
                self._wait(part)
            case Load():
                self._sketch.load(part)
            case Copy():
                self._sketch.other(part.gates())
                if met:
                    entries = _product(met, wider).reshape(-1, 1 << len(part.qubits))[:, part.images()]
                    self._wait(Diagonal(part.sources + wider[len(part.qubits) :], entries.ravel()))
            case _:
                self._sketch.other(part)

    def _busy(self, qubits: Qubits) -> tuple[Qubits, Array]:
        """Those that need not be zero at this time, and the rows of a table over all in which the others are."""
        busy = tuple(q for q in qubits if not self._from_zero or self._first_change.get(q, self._time) < self._time)
        rows = np.arange(1 << len(qubits))
        if len(busy) < len(qubits):
            rows = rows[gather_bits(rows, [k for k, qubit in enumerate(qubits) if qubit not in busy]) == 0]
        return busy, rows

    def _wait(self, diagonal: Diagonal) -> None:
        qubits, rows = self._busy(diagonal.qubits)
        if qubits:
            self._waiting.append(Diagonal(qubits, diagonal.entries[rows]))
        else:
            self._factor *= diagonal.entries[0]

    def _multiplexer(self, node: Multiplexer, met: list[Diagonal], wider: Qubits) -> None:
        controls, rows = self._busy(wider[1:])
        table = spread_table(node.table, node.controls, wider[1:]) * _product(met, wider).reshape(-1, 2, 1)
        table, weights = table[rows], spread_table(node.weights, node.controls, wider[1:])[rows]
        words = self._sketch.word(Selection(node.target, controls, words=1), table[:, :, 0], weights)
        left = np.ones((len(table), 2)) if words is None else unit_phase((words.conj() * table).sum(axis=1))
        self._wait(Diagonal(controls, left[:, 0]) if node.fresh else Diagonal((node.target, *controls), left.ravel()))

    def _build_diagonals(self, diagonals: list[Diagonal]) -> None:
        """Qubit by qubit. RZ(2φ) is an X, and then the reflection W·Z·W† for a word W of (|0⟩ + e^(iφ)|1⟩)/√2."""
        for diagonal in diagonals:
            qubits, rows = self._busy(diagonal.qubits)
            angles = np.angle(diagonal.entries[rows])
            for k, qubit in enumerate(qubits):
                turns, angles = (angles[1::2] - angles[::2]) / 2, (angles[1::2] + angles[::2]) / 2
                states = np.stack([np.ones(len(turns)), np.exp(1j * turns)], axis=1) * np.sqrt(0.5)
                self._sketch.word(Selection(qubit, qubits[k + 1 :], words=2), states, np.ones(len(turns)))
            self._factor *= np.exp(1j * angles[0])


def _product(diagonals: list[Diagonal], qubits: Qubits) -> Array:
    entries = np.ones(1 << len(qubits), complex)
    for diagonal in diagonals:
        entries *= diagonal.over(qubits)
    return entries
