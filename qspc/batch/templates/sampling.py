"""The rows on which a template is chosen."""

import random
from bisect import insort
from collections import Counter, defaultdict
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from qspc.driver.job import load_job
from qspc.errors import InputError
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count, split_on_qubit
from qspc.read import InputOptions, InputVector

_WIDEST = 20
"""Every row is a full vector, and an exact template has a parameter or two for each amplitude."""
FITTED_QUBITS, FITTING_LEVEL = range(3, 11), 2
"""Where an exact template is fitted."""
_HARD_ROWS = 3
_ROWS = (8, 24, 48, 96)
"""By level."""
_MOST_AMPLITUDES = 1 << 22
"""In the sample of one width, so that wide rows take neither much memory nor long to choose on."""


class LoadedRow(NamedTuple):
    vector: Array
    """Of unit norm, and in a real array if it is real."""
    given: InputVector
    digest: str


def load_row(source: Any, options: InputOptions) -> LoadedRow:
    job = load_job(source, options)
    if job.vector is None:
        raise InputError("a template is fitted to vectors, and this is IR")
    if (width := job.vector.state.width) > _WIDEST:
        raise InputError(f"a template has at most {_WIDEST} qubits, and this state has {width}; compile it on its own")
    vector = job.vector.state.dense()
    vector = vector.astype(complex) if vector.imag.any() else vector.real.astype(float)
    return LoadedRow(vector, job.vector, job.digest)


class Sample(NamedTuple):
    rows: list[LoadedRow]
    """All of one width."""
    real: bool
    """Every row of that width is, not only these."""
    hard: list[LoadedRow]
    """Where a fit is on offer, the rows of the whole set that are nearest to a product state without being one."""

    def digest(self) -> str:
        facts = self.real, [(row.digest, row.given.tolerance, row.given.bit_order) for row in self.rows + self.hard]
        return sha256(ascii(facts).encode()).hexdigest()


class _HardRow(NamedTuple):
    entanglement: float
    row: LoadedRow


class Sampler:
    """Draws evenly from a stream of rows, since data sets are often sorted by class (reservoir sampling).

    Rows of each length are counted and kept apart.
    """

    def __init__(self, level: int, seed: int) -> None:
        self._size, self._may_fit = _ROWS[level], level >= FITTING_LEVEL
        self._random = random.Random(seed)
        self._seen: Counter[int] = Counter()
        self._complex_lengths: set[int] = set()
        self._kept: dict[int, list[LoadedRow]] = defaultdict(list)
        self._hard: dict[int, list[_HardRow]] = defaultdict(list)

    def add(self, row: LoadedRow) -> None:
        length = len(row.vector)
        self._seen[length] += 1
        if np.iscomplexobj(row.vector):
            self._complex_lengths.add(length)
        if self._may_fit and qubit_count(length) in FITTED_QUBITS:
            self._keep_if_hard(row, self._hard[length])
        kept = self._kept[length]
        if len(kept) < min(self._size, _MOST_AMPLITUDES // length):
            kept.append(row)
        elif (place := self._random.randrange(self._seen[length])) < len(kept):
            kept[place] = row

    @staticmethod
    def _keep_if_hard(row: LoadedRow, hardest: list[_HardRow]) -> None:
        if (entanglement := _entanglement(row)) > thresholds.FIT_TOLERANCE:
            insort(hardest, _HardRow(entanglement, row), key=lambda hard: hard.entanglement)
            del hardest[_HARD_ROWS:]

    @property
    def is_empty(self) -> bool:
        return not self._seen

    def sample(self) -> Sample:
        """Of the commonest width."""
        [(length, _)] = self._seen.most_common(1)
        hard_rows = [hard.row for hard in self._hard[length]]
        return Sample(self._kept[length], length not in self._complex_lengths, hard_rows)


def _entanglement(row: LoadedRow) -> float:
    """The largest second Schmidt coefficient between one qubit and the rest."""
    splits = [split_on_qubit(row.vector, qubit) for qubit in range(row.given.state.width)]
    return float(np.linalg.svd(np.array(splits), compute_uv=False)[:, 1].max())
