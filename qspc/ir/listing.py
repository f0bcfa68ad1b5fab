"""A circuit with measurements and conditions as it is written: one row of arrays for each statement."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.ir.gate_set import Kind, is_t_gate
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.ir.layers import CHUNK
from qspc.ir.nodes import And, Condition, Leaf, Measure
from qspc.linalg.arrays import Array

CCX, MEASURE = len(Kind), len(Kind) + 1
"""The codes beside those of `Kind`."""

ALWAYS = -1
"""In place of a classical bit."""

DISCRETE_KINDS = (Kind.H, Kind.S, Kind.SDG, Kind.T, Kind.TDG, Kind.X, Kind.Y, Kind.Z, Kind.CX, Kind.CZ)

_BIT = 3
"""The column of a row's classical bit."""


class Depths(NamedTuple):
    gates: int
    two_qubit: int
    t: int


@dataclass(frozen=True, eq=False)
class Listing:
    codes: Array
    """uint8: one of DISCRETE_KINDS, CCX or MEASURE."""
    fields: Array
    """int32, [row, 4]: three qubits, padded with NO_QUBIT, and the bit that the row tests or measures into."""

    @staticmethod
    def of(nodes: Iterable[Leaf]) -> "Listing":
        """From gates, measurements and conditions. An And becomes a `ccx`."""
        codes, fields = [np.zeros(0, np.uint8)], [np.zeros((0, 4), np.int32)]
        for node in nodes:
            if isinstance(node, And | Measure):
                row = (*node.qubits, ALWAYS) if isinstance(node, And) else (node.qubit, NO_QUBIT, NO_QUBIT, node.bit)
                codes.append(np.array([CCX if isinstance(node, And) else MEASURE], np.uint8))
                fields.append(np.array([row], np.int32))
                continue
            gates, bit = (node.gates, node.bit) if isinstance(node, Condition) else (node, ALWAYS)
            if not isinstance(gates, Gates):
                raise _not_discrete(type(node).__name__.lower())
            rows = np.full((len(gates), 4), NO_QUBIT, np.int32)
            rows[:, :2], rows[:, _BIT] = gates.operands, bit
            codes.append(gates.kinds)
            fields.append(rows)
        listing = Listing(np.concatenate(codes), np.concatenate(fields))
        for code in set(np.flatnonzero(np.bincount(listing.codes)).tolist()) - {*DISCRETE_KINDS, CCX, MEASURE}:
            raise _not_discrete(Kind(code).label)
        return listing

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def qubits(self) -> Array:
        return self.fields[:, :_BIT]

    @property
    def bits(self) -> Array:
        return self.fields[:, _BIT]

    @property
    def measured_bits(self) -> list[int]:
        """The classical bits in use, in rising order."""
        return sorted(set(self.bits[self.bits != ALWAYS].tolist()))

    def take(self, rows: Array | slice) -> "Listing":
        return Listing(self.codes[rows], self.fields[rows])

    def count(self, code: int) -> int:
        return int(np.count_nonzero(self.codes == code))

    @property
    def t_count(self) -> int:
        return int(np.count_nonzero(is_t_gate(self.codes)))

    def gates(self) -> Gates:
        """The gates on one and two qubits, whatever their conditions. They are for counting, not for simulating."""
        kept = self.codes < CCX
        kinds = self.codes[kept]
        return Gates(kinds, self.fields[:, :2][kept], np.broadcast_to(0.0, (len(kinds), 3)))

    def depths(self) -> Depths:
        """A gate under a condition waits for its measurement."""
        width = int(self.qubits.max(initial=0)) + 1
        wires = width + int(self.bits.max(initial=0)) + 1
        full, entangling, magic = [0] * wires, [0] * wires, [0] * wires
        for start in range(0, len(self), CHUNK):
            part = self.take(slice(start, start + CHUNK))
            for is_t, a, b, c, bit in zip(is_t_gate(part.codes).tolist(), *part.fields.T.tolist(), strict=True):
                if c >= 0 or bit >= 0:
                    joined = [wire for wire in (a, b, c) if wire >= 0] + [width + bit] * (bit >= 0)
                    for depth, step in ((full, 1), (entangling, b >= 0), (magic, is_t)):
                        latest = max(depth[wire] for wire in joined) + step
                        for wire in joined:
                            depth[wire] = latest
                elif b < 0:
                    full[a] += 1
                    magic[a] += is_t
                else:
                    # Conditional expressions take a third of the time of max(), and nearly all rows come here.
                    full[a] = full[b] = (full[a] if full[a] > full[b] else full[b]) + 1
                    x, y = entangling[a], entangling[b]
                    entangling[a] = entangling[b] = (x if x > y else y) + 1
                    magic[a] = magic[b] = magic[a] if magic[a] > magic[b] else magic[b]
        return Depths(max(full), max(entangling), max(magic))


def _not_discrete(name: str) -> InputError:
    return InputError(
        f"beside ancillas, ANDs, look-ups and measurements, IR may hold only Clifford and T gates, not '{name}'; "
        "compile that part on its own with --basis clifford+t"
    )
