"""What all the rows of a template share, before a target's gates come in."""

from typing import Literal, NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Edge
from qspc.search.machine import cost_of
from qspc.synthesis.stacks import Placed, in_slot_order

Construction = Literal["mux", "fit", "er-aae"]


class Shape(NamedTuple):
    """CZ gates on fixed pairs, with a free one-qubit gate before, between and after them on every wire."""

    method: Construction
    """How a row finds its gates: in closed form, by an exact fit, or by training."""
    qubits: int
    real: bool
    """The one-qubit gates are Y rotations."""
    pairs: tuple[Edge, ...]
    """In time order."""

    @property
    def pair_array(self) -> Array:
        return np.array(self.pairs, np.int64).reshape(-1, 2)

    @property
    def depth(self) -> int:
        """In layers of CZ gates."""
        return cost_of(self.skeleton()).depth

    def skeleton(self) -> Gates:
        """The CZ gates, after an identity on each wire, so that none is missing."""
        return Gates.join([Gates.of_kind(Kind.RY, np.arange(self.qubits)), Gates.of_kind(Kind.CZ, *self.pair_array.T)])


def as_pairs(table: Array) -> tuple[Edge, ...]:
    return tuple((first, second) for first, second in table.tolist())


def cx_from_cz(control: int, target: int, middle: Kind = Kind.CZ) -> Gates:
    """A CX as a CZ between Y rotations, which unlike Hadamards keep a real gate a rotation.

    With `middle=Kind.CX`, the reverse: a CZ.
    """
    turn = Gates.of_kind(Kind.RY, target, angles=-np.pi / 2 if middle is Kind.CZ else np.pi / 2)
    return Gates.join([turn, Gates.of_kind(middle, control, target), turn.inverse()])


def with_entanglers(gates: Gates, replacements: list[Placed]) -> Gates:
    """The one-qubit gates, and the replacements in the rows of the others. The global phase is arbitrary."""
    rows = np.flatnonzero(~gates.is_two_qubit)
    return in_slot_order([Placed(gates.take(rows), rows), *replacements])
