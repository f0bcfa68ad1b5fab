"""From look-ups to ANDs, and from ANDs to gates, measurements and conditions.

A Boolean function of some qubits is a sum over GF(2) of their products. With those products on ancillas, the sign
(−1)^(target·function) takes only CZs. A look-up has such a table for its first l controls, a second for the next m,
and walks a tree over the o others, so that a step takes 2^o·(1 + 2^(m−1)) − 1 ANDs, or 2^o − 1 if m = 0.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from qspc.errors import InputError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import NO_QUBIT, OPPOSITES, GateBuilder, Gates
from qspc.ir.nodes import And, Condition, Leaf, Lookup, Measure, Qubits
from qspc.linalg.arrays import Array

T_GATES_PER_AND = 4

ONE = NO_QUBIT
"""Stands for the empty product in a list of qubits."""


def moebius(table: Array) -> Array:
    """Between a truth table and its coefficients as a sum of products, along the last axis. It is its own inverse."""
    result = np.array(table, bool, order="C")
    for bit in range(table.shape[-1].bit_length() - 1):
        halves = result.reshape(-1, 2, 1 << bit)
        halves[:, 1] ^= halves[:, 0]
    return result


def signs_with(qubit: int, others: Array) -> Gates:
    """A CZ between the qubit and each of the others. With ONE, that is a Z."""
    gates = Gates.of_kind(Kind.CZ, qubit, others)
    return replace(gates, kinds=np.where(others == ONE, np.uint8(Kind.Z), gates.kinds))


def added_to(qubit: int, others: Array) -> Gates:
    """A CX from each of the others. From ONE, that is an X."""
    sources = others[others != ONE]
    gates = Gates.of_kind(Kind.CX, sources, qubit)
    return gates if len(sources) == len(others) else Gates.join([Gates.of_kind(Kind.X, qubit), gates])


def product_walk(
    root: int, controls: Qubits, rows: Array, spare: Qubits, visit: Callable[[int, Array], Iterable[Leaf]]
) -> Iterator[Leaf]:
    """For each subset j of the controls, `visit` gets a qubit with root·(their product), and `rows[j]`.

    Depth first, so that a spare qubit for each control will do. Subtrees whose rows are all false are left out.
    """
    yield from visit(root, rows[0])
    for k, control in enumerate(controls):
        if (below := rows[1 << k : 2 << k]).any():
            yield And(root, control, spare[0])
            yield from product_walk(spare[0], controls[:k], below, spare[1:], visit)
            yield And(root, control, spare[0], undo=True)


class _Tables:
    """The signs that a look-up's two tables of products give.

    Winograd's pairing makes one AND serve two entries a, b of the high table, with their sums f, g over the low one:
    a·f + b·g = (a + g)·(b + f) + a·b + f·g. Here a·b = b, and f·g is again a sum over the low table.
    """

    def __init__(self, node: Lookup) -> None:
        self._low, self._high = np.array([ONE, *node.low]), (ONE, *node.high)
        self._work = node.spare[-1] if node.high else NO_QUBIT
        self._half = len(self._high) // 2
        self._added = np.zeros((self._half, len(self._low)), bool)
        """The g that each a holds now. Going straight to the next g takes half the CXs of going through zero."""

    def signs(self, root: int, rows: Array) -> Iterator[Leaf]:
        """(−1)^(root·function), for coefficients [high product, low product]."""
        half, plain = self._half, rows[0]
        if half > 1:
            values = moebius(rows)
            plain = plain ^ moebius(np.logical_xor.reduce(values[1:half] & values[half + 1 :]))
        yield signs_with(root, self._low[plain])
        if half and rows[half].any():
            yield from self._triple_signs(root, self._high[half], self._low[rows[half]])
        for k in range(1, half):
            if rows[k].any() or rows[half + k].any():
                partner = self._high[half + k]
                yield self._holding(k, rows[half + k])
                yield from self._triple_signs(root, self._high[k], np.append(self._low[rows[k]], partner))
                yield Gates.of_kind(Kind.CZ, root, partner)

    def restored(self) -> Iterator[Gates]:
        return (self._holding(k, np.zeros(len(self._low), bool)) for k in range(1, self._half))

    def _holding(self, k: int, terms: Array) -> Gates:
        gates = added_to(self._high[k], self._low[self._added[k] ^ terms])
        self._added[k] = terms
        return gates

    def _triple_signs(self, first: int, second: int, others: Array) -> Iterator[Leaf]:
        yield And(first, second, self._work)
        yield signs_with(self._work, others)
        yield And(first, second, self._work, undo=True)


def step_gates(node: Lookup) -> Gates:
    """The gates of one step, in the order in which they act."""
    kinds = np.array(node.step, np.uint8)
    blank = Gates.of_kind(Kind.H, np.full(len(kinds), node.target))
    return replace(blank, kinds=OPPOSITES[kinds[::-1]] if node.undo else kinds)


def _expanded(node: Lookup) -> Iterator[Leaf]:
    tables, step = _Tables(node), step_gates(node)
    outer = node.controls[len(node.low).bit_length() + len(node.high).bit_length() :]
    coefficients = moebius(node.signs).reshape(len(node.signs), -1, len(node.high) + 1, len(node.low) + 1)
    for row in range(len(coefficients))[:: -1 if node.undo else 1]:
        if not node.undo:
            yield step
        yield from product_walk(node.target, outer, coefficients[row], node.spare, tables.signs)
        if node.switch is not None and node.off[row]:
            yield signs_with(node.target, np.array([ONE, node.switch]))
        if node.undo:
            yield step
    yield from tables.restored()


def adjoint(nodes: Sequence[Leaf]) -> list[Leaf]:
    undone: list[Leaf] = []
    for node in reversed(nodes):
        if isinstance(node, And | Lookup):
            undone.append(replace(node, undo=not node.undo))
        elif isinstance(node, Gates):
            undone.append(node.inverse())
        else:
            raise InputError("--inverse cannot undo this IR: only gates, ANDs and look-ups have an adjoint; drop it")
    return undone


@cache
def _and_gates(undo: bool) -> Gates:
    """On qubits 0, 1 and 2, in four T gates at T depth two (Gidney, arXiv:1709.06648)."""
    builder = GateBuilder()
    builder.add(Kind.H, 2)
    builder.add(Kind.T, 2)
    for control, target in ((0, 2), (1, 2), (2, 0), (2, 1)):
        builder.cx(control, target)
    for qubit, kind in enumerate((Kind.TDG, Kind.TDG, Kind.T)):
        builder.add(kind, qubit)
    builder.cx(2, 0)
    builder.cx(2, 1)
    builder.add(Kind.H, 2)
    builder.add(Kind.S, 2)
    return builder.build().inverse() if undo else builder.build()


def measured_away(qubit: int, signs: Gates) -> list[Leaf]:
    """Clears a qubit that is a function of others, for no T gate. `signs` must be (−1) to the power of that function.

    A measurement in the X basis leaves just those signs if its outcome is one, and none otherwise.
    """
    corrections = Gates.join([signs, Gates.of_kind(Kind.X, qubit)])
    return [Gates.of_kind(Kind.H, qubit), Measure(qubit, qubit), Condition(qubit, corrections)]


def without_lookups(nodes: Iterable[Leaf]) -> Iterator[Leaf]:
    for node in nodes:
        yield from _expanded(node) if isinstance(node, Lookup) else (node,)


def spelled_ands(nodes: Iterable[Leaf], feedforward: bool, toffolis: bool) -> Iterator[Leaf]:
    """With `toffolis`, an And that is not measured away stays, to be written as a `ccx`."""
    for node in nodes:
        if not isinstance(node, And):
            if not isinstance(node, Gates) or len(node):
                yield node
        elif node.undo and feedforward:
            yield from measured_away(node.target, Gates.of_kind(Kind.CZ, node.left, node.right))
        else:
            yield node if toffolis else _and_gates(node.undo).on(node.qubits)
