"""Operators in time order, whose neighbours are multiplied together a stack at a time.

An operator is a table of matrices on its *targets*, indexed by its *controls*: the qubits on which it is diagonal.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, equal_rows, gather_bits
from qspc.linalg.gf2 import set_bits

_CACHED_ENTRIES = 1 << 12
"""The largest table whose widening index is kept."""


class Shape(NamedTuple):
    """Bit masks of qubits. In a table's indices, lower qubits are lower bits."""

    targets: int
    controls: int


class Tables(NamedTuple):
    """Operators with tables of one size."""

    positions: Array
    """Where each stands in time."""
    stack: Array
    """[operator, controls, row, column]."""


class _Embedding(NamedTuple):
    """Where an operator's qubits lie among those of a wider one, whose targets are numbered before its controls."""

    targets: tuple[int, ...]
    controls: tuple[int, ...]
    wide_targets: int
    wide_controls: int


class OperatorList:
    """`targets` and `controls` hold the masks of each operator. All tables of one size share a stack."""

    def __init__(self, targets: Array, controls: Array, tables: Iterable[Tables]) -> None:
        self.targets, self.controls = targets, controls
        self._rows = np.zeros(len(targets), np.int64)
        self._sizes = np.full(len(targets), -1)
        self._stacks: dict[int, Array] = {}
        self._store(tables)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[tuple[Shape, Array]]:
        shapes = map(Shape, self.targets.tolist(), self.controls.tolist())
        for shape, size, row in zip(shapes, self._sizes.tolist(), self._rows.tolist(), strict=True):
            yield shape, self._stacks[size][row]

    def merge(self, firsts: Array) -> None:
        """Replace the operators at each i and i + 1 with their product."""
        seconds = firsts + 1
        alike = defaultdict(list)
        # No simulated state has 32 qubits, and one key sorts faster than two.
        shapes = (self.targets << 32) | self.controls
        for chosen in equal_rows(shapes[firsts], shapes[seconds]):
            position = firsts.item(chosen[0])
            alike[_embeddings(self._shape_at(position), self._shape_at(position + 1))].append(chosen)
        products = []
        for (early, late), members in alike.items():
            positions = firsts[np.concatenate(members)]
            first, second = _widened(self._tables_at(positions), early), _widened(self._tables_at(positions + 1), late)
            product = one_qubit.multiply(second, first) if early.wide_targets == 1 else second @ first
            products.append(Tables(positions, product))
        self.targets[firsts] |= self.targets[seconds]
        self.controls[firsts] = (self.controls[firsts] | self.controls[seconds]) & ~self.targets[firsts]
        self._sizes[firsts] = self._sizes[seconds] = -1
        self._store(products)
        kept = np.flatnonzero(self._sizes >= 0)
        self.targets, self.controls = self.targets[kept], self.controls[kept]
        self._rows, self._sizes = self._rows[kept], self._sizes[kept]
        in_use = np.flatnonzero(np.bincount(self._sizes)).tolist()
        self._stacks = {size: self._stacks[size] for size in in_use}

    def _store(self, tables: Iterable[Tables]) -> None:
        by_size = defaultdict(list)
        for part in tables:
            if len(part.positions):
                by_size[_size_key(part.stack)].append(part)
        for size, parts in by_size.items():
            if (older := np.flatnonzero(self._sizes == size)).size:
                parts.append(Tables(older, self._tables_at(older)))
            positions = np.concatenate([part.positions for part in parts])
            self._sizes[positions], self._rows[positions] = size, np.arange(len(positions))
            self._stacks[size] = np.concatenate([part.stack for part in parts]) if len(parts) > 1 else parts[0].stack

    def _tables_at(self, positions: Array) -> Array:
        return self._stacks[self._sizes.item(positions[0])].take(self._rows[positions], 0)

    def _shape_at(self, position: int) -> Shape:
        return Shape(self.targets.item(position), self.controls.item(position))


def _size_key(stack: Array) -> int:
    """A small number that tells how many controls and targets the tables have."""
    return 32 * int(stack.shape[1]).bit_length() + int(stack.shape[2]).bit_length()


@lru_cache(maxsize=4096)
def _embeddings(early: Shape, late: Shape) -> tuple[_Embedding, _Embedding]:
    """Of two operators in their product. Pairs on other qubits with the same embeddings multiply in the same way."""
    target_mask = early.targets | late.targets
    targets, controls = set_bits(target_mask), set_bits((early.controls | late.controls) & ~target_mask)

    def places(mask: int) -> tuple[int, ...]:
        return tuple(map((targets + controls).index, set_bits(mask)))

    def embedding(shape: Shape) -> _Embedding:
        return _Embedding(places(shape.targets), places(shape.controls), len(targets), len(controls))

    return embedding(early), embedding(late)


def _widened(stack: Array, place: _Embedding) -> Array:
    """The same operators as tables of the wider shape."""
    keeps_targets = len(place.targets) == place.wide_targets
    if keeps_targets and len(place.controls) == place.wide_controls:
        return stack
    is_small = 1 << (place.wide_controls + 2 * place.wide_targets) <= _CACHED_ENTRIES
    index = (_cached_widening_index if is_small else _widening_index)(place)
    if keeps_targets:
        return stack.take(index, axis=1)
    padded = np.zeros((len(stack), stack[0].size + 1), complex)
    padded[:, :-1] = stack.reshape(len(stack), -1)
    return padded.take(index, axis=1)


def _widening_index(place: _Embedding) -> Array:
    """For each wider entry, its place in the flattened table, or −1 for a zero; whole matrices if the targets stay."""
    if len(place.targets) == place.wide_targets:
        return gather_bits(np.arange(1 << place.wide_controls) << place.wide_targets, place.controls)
    rows = np.arange(1 << place.wide_targets)
    lines = gather_bits(np.arange(len(rows) << place.wide_controls), place.targets + place.controls)
    entries = (lines.reshape(-1, len(rows), 1) << len(place.targets)) | gather_bits(rows, place.targets)
    idle = rows & ~sum(1 << target for target in place.targets)
    return np.where(idle[:, None] == idle, entries, -1)


_cached_widening_index = lru_cache(maxsize=1024)(_widening_index)
