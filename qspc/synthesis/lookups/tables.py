"""Which products of their controls the look-ups keep on ancillas, and what that costs.

Neighbouring look-ups share a table as far as they share their first controls. In a ψ-tree that is all the way, so the
2^l − l − 1 ANDs of a table are paid once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qspc.ir.nodes import And, Leaf, Lookup, Qubits
from qspc.linalg.arrays import reorder_qubits

_LARGEST_TABLE = 15
"""In controls. A larger one would be more qubits than a program may have."""


class NoRoomError(Exception):
    """The ancillas are too few for this construction."""


class Selection(NamedTuple):
    """Look-ups with one target and one set of controls."""

    target: int
    controls: Qubits
    words: int
    """How often a word is applied: 1 for a multiplexer, 2 for a reflection, and 0 for the load of a single bit."""


class Split(NamedTuple):
    """How many controls go into each of the two tables. The others are walked as a tree."""

    low: int
    high: int

    def of(self, controls: int) -> "Split":
        low = min(self.low, controls)
        return Split(low, min(self.high, controls - low))

    def ands_per_step(self, controls: int) -> int:
        low, high = self.of(controls)
        return (((1 << high) // 2 + 1) << (controls - low - high)) - 1

    def spare(self, controls: int) -> int:
        low, high = self.of(controls)
        return controls - low - high + bool(high)

    def ancillas(self, controls: int) -> int:
        low, high = self.of(controls)
        return table_size(low) + table_size(high) + self.spare(controls)


class Layout(NamedTuple):
    """For one selection."""

    controls: Qubits
    """In the order in which they go into the tables."""
    split: Split
    table_ands: int
    """Those that bring the tables from the selection before to this one."""


def table_size(controls: int) -> int:
    return (1 << controls) - controls - 1


@lru_cache(maxsize=1 << 12)
def _shared(first: Qubits, second: Qubits) -> int:
    return next(
        (k for k, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), min(len(first), len(second))
    )


def control_orders(selections: Sequence[Selection]) -> list[Qubits]:
    """The controls of each selection: first those that stay unchanged for longest, then those that have."""
    since, changed = [], dict[int, int]()
    for time, selection in enumerate(selections):
        since.append({qubit: changed.get(qubit, -1) for qubit in selection.controls})
        changed[selection.target] = time
    orders, changed = [], {}
    for time in reversed(range(len(selections))):
        keys = ((-changed.get(qubit, len(selections)), last, qubit) for qubit, last in since[time].items())
        orders.append(tuple(qubit for *_, qubit in sorted(keys)))
        changed[selections[time].target] = time
    return orders[::-1]


def cheapest_layouts(orders: Sequence[Qubits], steps: Sequence[float], room: int) -> list[Layout]:
    """For consecutive selections with so many steps each. Those with the same first control get the same split."""
    layouts: list[Layout] = []
    for _, members in groupby(zip(orders, steps, strict=True), lambda member: member[0][:1]):
        group, counts = zip(*members, strict=True)
        widest, options = max(map(len, group)), []
        for low in range(min(widest, 1), min(widest, _LARGEST_TABLE) + 1):
            for split in (Split(low, high) for high in range(min(widest - low, low) + 1)):
                if split.ancillas(widest) <= room:
                    found = list(_layouts(group, split))
                    ands = sum(
                        layout.table_ands + count * split.ands_per_step(len(layout.controls))
                        for layout, count in zip(found, counts, strict=True)
                    )
                    options.append((ands, split.ancillas(widest), found))
        if not options:
            raise NoRoomError
        layouts += min(options)[-1]
    return layouts


def _layouts(orders: Sequence[Qubits], split: Split) -> Iterator[Layout]:
    held: Sequence[Qubits] = (), ()
    for controls in orders:
        wanted = controls[: split.low], controls[split.low : split.low + split.high]
        ands = sum(table_size(len(new)) - table_size(_shared(old, new)) for old, new in zip(held, wanted, strict=True))
        held = wanted
        yield Layout(controls, split, ands)


class ProductTable:
    """The products of all subsets of some qubits, each made by an AND of an earlier one."""

    def __init__(self, ancillas: Sequence[int]) -> None:
        self.ancillas = ancillas
        self.products: list[int] = []
        """Entry j − 1 is the qubit with the product of subset j."""
        self._qubits: Qubits = ()
        self._ands: list[And] = []

    def become(self, qubits: Qubits) -> list[Leaf]:
        """The ANDs that make it the table of these qubits."""
        kept = _shared(self._qubits, qubits)
        nodes: list[Leaf] = [replace(node, undo=True) for node in reversed(self._ands[table_size(kept) :])]
        del self._ands[table_size(kept) :], self.products[(1 << kept) - 1 :]
        for qubit in qubits[kept:]:
            new = [And(other, qubit, self.ancillas[len(self._ands) + k]) for k, other in enumerate(self.products)]
            self.products += [qubit, *(node.target for node in new)]
            self._ands += new
            nodes += new
        self._qubits = qubits
        return nodes


class Tables:
    """The two tables and the spare qubits, which lie one after another in a pool of ancillas."""

    def __init__(self, pool: range) -> None:
        self._pool, self._split = pool, Split(0, 0)
        self._low, self._high = ProductTable(pool), ProductTable(pool)

    def cleared(self) -> list[Leaf]:
        return [*self._high.become(()), *self._low.become(())]

    def served(self, nodes: Sequence[Leaf], layout: Layout) -> Iterator[Leaf]:
        """The nodes of one selection, after the ANDs that they need, and with their look-ups told of those."""
        controls, split, _ = layout
        if split != self._split:
            yield from self.cleared()
            self._split, self._high = split, ProductTable(self._pool[table_size(split.low) :])
        yield from self._high.become(controls[split.low : split.low + split.high])
        yield from self._low.become(controls[: split.low])
        end = split.ancillas(len(controls))
        spare = tuple(self._pool[end - split.spare(len(controls)) : end])
        low, high = tuple(self._low.products), tuple(self._high.products)
        for node in nodes:
            if isinstance(node, Lookup):
                places = reorder_qubits(np.arange(1 << len(controls)), [node.controls.index(q) for q in controls])
                yield replace(node, controls=controls, signs=node.signs[:, places], low=low, high=high, spare=spare)
            else:
                yield node
