"""Clears the index register of a sparse state, once the basis states have been looked up.

Each index bit is a function of the data qubits that need only be right on the D rows of the table. So it can be solved
for over GF(2), as a sum of products of two *features*: data qubits, and random ANDs of their sums.

| Form | Products | ANDs, about | Ancillas, about |
|---|---|---|---|
| quadratic | Of any two features | √(2D), less the data qubits | As many |
| table | Of a feature and a product of k hash bits. Each of the 2^k buckets is a small system | 2^k + D/2^k | As many |
| tree | The same, with the products made anew for each index bit | 2^k·log₂D + D/2^k | 2k + D/2^k |

The first two measure the index in the X basis and take the signs back with CZs. The last needs no measurement.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import And, Leaf, Qubits
from qspc.linalg.arrays import Array, index_bits
from qspc.synthesis.lookups.expansion import ONE, added_to, adjoint, measured_away, moebius, product_walk, signs_with
from qspc.synthesis.lookups.tables import NoRoomError, ProductTable

_MOST_QUADRATIC_ROWS = 1 << 11
"""Its one system takes time as the cube of the rows."""

_LARGEST_BUCKET = 1 << 10
_SPARE_FEATURES = 6
"""A random system with this many more unknowns than rows is likely to have a solution."""

_SUM_QUBITS = 2
"""They hold the two sums of which a feature is the product."""


class Form(NamedTuple):
    ands: int
    ancillas: int
    name: Literal["quadratic", "table", "tree"]
    hash_bits: int = 0


@dataclass(frozen=True, eq=False)
class IndexErasure:
    index: Qubits
    data: Qubits
    bits: Array
    """bool, [2^len(index), len(data)]: distinct rows, the first all false."""

    def forms(self, room: int, may_measure: bool) -> list[Form]:
        """Those that are likely to fit into so many ancillas, the cheapest first."""
        rows, width = self.bits.shape
        forms = []
        if may_measure and rows <= _MOST_QUADRATIC_ROWS:
            features = max(math.ceil(math.sqrt(2 * rows)) - width, 0)
            forms.append(Form(features, features and features + _SUM_QUBITS, "quadratic"))
        for k in range(min(len(self.index) + 3, width + 1)):
            mean = rows / 2**k
            bucket = min(math.ceil(mean + math.sqrt(2 * k * mean) + k / 4), 1 << (width - k))
            if bucket <= _LARGEST_BUCKET:
                features = max(bucket + _SPARE_FEATURES // 2 - (width - k), 0)
                held = features and features + _SUM_QUBITS
                forms.append(Form(features + len(self.index) * (2**k - 1), held + 2 * k, "tree", k))
                if may_measure:
                    forms.append(Form(features + 2**k - k - 1, held + 2**k - 1, "table", k))
        return sorted(form for form in forms if form.ancillas <= room)

    def nodes(self, pool: range, may_measure: bool, seed: int) -> list[Leaf]:
        """Raises NoRoomError if the pool of ancillas is too small."""
        for form in self.forms(len(pool), may_measure):
            try:
                return _Attempt(self, form, pool, seed).nodes()
            except NoRoomError:
                continue
        raise NoRoomError


class _Attempt:
    def __init__(self, erasure: IndexErasure, form: Form, pool: range, seed: int) -> None:
        self._erasure, self._form, self._free = erasure, form, iter(pool)
        self._rng = np.random.default_rng(seed)
        self._values = dict(zip(erasure.data, erasure.bits.T, strict=True))
        """Each feature's qubit, and its value in each row."""
        self._made: list[Leaf] = []
        self._sums: Qubits = ()
        self._index_bits = index_bits(np.arange(len(erasure.bits)), len(erasure.index)).astype(bool)

    def nodes(self) -> list[Leaf]:
        middle = list(self._quadratic() if self._form.name == "quadratic" else self._by_buckets())
        return [*self._made, *middle, *adjoint(self._made)]

    def _take(self, count: int) -> Qubits:
        taken = tuple(qubit for _, qubit in zip(range(count), self._free, strict=False))
        if len(taken) < count:
            raise NoRoomError
        return taken

    def _sum(self, qubits: Array) -> Array:
        zeros = np.zeros(len(self._index_bits), bool)
        return np.asarray(np.logical_xor.reduce([zeros, *(self._values[qubit] for qubit in qubits.tolist())]))

    def _random_data(self) -> Array:
        data = np.array(self._erasure.data)
        return np.asarray(data[self._rng.random(len(data)) < 0.5])

    def _add_features(self, count: int) -> None:
        for _ in range(count):
            self._sums = self._sums or self._take(_SUM_QUBITS)
            # An earlier feature in each sum raises the degree, so that any rows are told apart in the end.
            sides = [np.union1d(self._random_data(), self._rng.choice(list(self._values), 1)) for _ in self._sums]
            (qubit,), sums = self._take(1), Gates.join(map(added_to, self._sums, sides))
            self._made += [sums, And(self._sums[0], self._sums[1], qubit), sums]
            self._values[qubit] = self._sum(sides[0]) & self._sum(sides[1])

    def _quadratic(self) -> Iterator[Leaf]:
        self._add_features(self._form.ands)
        while True:
            qubits, values = np.array(list(self._values)), np.array(list(self._values.values())).T
            # Single features come first, then near pairs. Of a wide state's pairs, a few for each row will do.
            gaps = range(min(len(qubits), 8 * len(values) // len(qubits) + 2))
            first = np.concatenate([np.arange(len(qubits) - gap) for gap in gaps])
            second = np.concatenate([np.arange(gap, len(qubits)) for gap in gaps])
            solution = solved((values[:, first] & values[:, second])[None], self._index_bits[None])
            if solution is not None:
                break
            self._add_features(1 + (len(qubits) - len(self._erasure.data)) // 16)
        left, right = qubits[first], np.where(first == second, ONE, qubits[second])
        for qubit, chosen in zip(self._erasure.index, solution[0].T, strict=True):
            signs = (signs_with(a, right[chosen & (left == a)]) for a in np.unique(left[chosen]).tolist())
            yield from measured_away(qubit, Gates.join(signs))

    def _by_buckets(self) -> Iterator[Leaf]:
        count, is_tree = self._form.hash_bits, self._form.name == "tree"
        hashes, buckets = self._take(count), np.zeros(len(self._index_bits), np.int64)
        spare = self._take(count if is_tree else 2**count - count - 1)
        for k, qubit in enumerate(hashes):
            options = (self._random_data() for _ in range(8))
            side = min(options, key=lambda side: np.bincount(buckets | self._sum(side) << k).max())
            self._made.append(added_to(qubit, side))
            buckets |= self._sum(side) << k
        features, coefficients = self._bucket_solution(buckets)
        table = ProductTable(spare)
        if not is_tree:
            self._made += table.become(hashes)
        for qubit, rows in zip(self._erasure.index, coefficients, strict=True):
            if is_tree:
                hadamard = Gates.of_kind(Kind.H, qubit)
                walk = product_walk(qubit, hashes, rows, spare, lambda root, row: [signs_with(root, features[row])])
                yield from (hadamard, *walk, hadamard)
            else:
                # The constant term is zero, since the first row is.
                signs = (
                    signs_with(product, features[row]) for product, row in zip(table.products, rows[1:], strict=True)
                )
                yield from measured_away(qubit, Gates.join([Gates.of_kind(Kind.Z, features[rows[0]]), *signs]))

    def _bucket_solution(self, buckets: Array) -> tuple[Array, Array]:
        """The features, with ONE first, and the coefficients [index bit, product of hash bits, feature]."""
        sizes, order = np.bincount(buckets, minlength=1 << self._form.hash_bits), np.argsort(buckets, kind="stable")
        places = np.arange(len(buckets)) - np.repeat(sizes.cumsum() - sizes, sizes)

        def stacked(columns: Array) -> Array:
            stack = np.zeros((len(sizes), sizes.max(), columns.shape[1]), bool)
            stack[buckets[order], places] = columns[order]
            return stack

        self._add_features(int(sizes.max()) - 1 + self._form.hash_bits - len(self._values))
        while True:
            values = np.array([np.ones(len(buckets), bool), *self._values.values()]).T
            if (solution := solved(stacked(values), stacked(self._index_bits))) is not None:
                return np.array([ONE, *self._values]), moebius(solution.T).transpose(0, 2, 1)
            self._add_features(1 + len(self._values) // 32)


def solved(matrices: Array, sides: Array) -> Array | None:
    """x with matrices·x = sides over GF(2), for stacks [system, row, column]. None if some system has no solution."""
    systems, rows, unknowns = matrices.shape
    both = np.concatenate([matrices, sides], axis=2)
    packed = np.packbits(np.pad(both, ((0, 0), (0, 0), (0, -both.shape[2] % 64))), axis=2, bitorder="little")
    words = np.ascontiguousarray(np.ascontiguousarray(packed).view("<u8").transpose(2, 0, 1))
    every, pivots, is_open = np.arange(systems), np.full((systems, unknowns), -1), np.ones((systems, rows), bool)
    for column in range(unknowns):
        word, bit = divmod(column, 64)
        has_bit = (words[word] >> np.uint64(bit) & np.uint64(1)).astype(bool)
        row = (has_bit & is_open).argmax(axis=1)
        found = has_bit[every, row] & is_open[every, row]
        if found.any():
            has_bit[every, row] = False
            words[word:] ^= words[word:, every, row][:, :, None] * (has_bit & found[:, None])
            pivots[found, column], is_open[every[found], row[found]] = row[found], False
    packed = np.ascontiguousarray(words.transpose(1, 2, 0)).view(np.uint8)
    reduced = np.unpackbits(packed, axis=2, bitorder="little")[:, :, unknowns : both.shape[2]].astype(bool)
    if reduced[is_open].any():
        return None
    return np.asarray(reduced[every[:, None], pivots] & (pivots >= 0)[:, :, None])
