"""Runs a circuit with measurements and conditions on branches, and follows both outcomes of every measurement.

A measurement's corrections are the gates that follow it and test its bit. After them the two outcomes must have left
the same state. Then one run stands for all 2^m sequences of outcomes.
"""

from collections.abc import Iterable
from functools import cache, reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from qspc.errors import GoalError
from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.listing import ALWAYS, CCX, MEASURE, Listing
from qspc.ir.nodes import Leaf, Lookup
from qspc.progress import SILENT, Progress
from qspc.sim.branches import ONE, ZERO, Branches, Column, added, multiplied, packed

_EIGHTHS = {Kind.T.value: 1, Kind.S.value: 2, Kind.Z.value: 4, Kind.SDG.value: 6, Kind.TDG.value: 7}
_H, _X, _Y, _CX, _CZ = (kind.value for kind in (Kind.H, Kind.X, Kind.Y, Kind.CX, Kind.CZ))
_BLOCK_QUBITS, _LONGEST_BLOCK = 3, 32

Statement = tuple[int, ...]
"""A code and the fields of its row."""


class FaultError(GoalError):
    """The circuit gives no one pure state on its data qubits."""


class _Block(NamedTuple):
    """Gates on three qubits that only permute basis states and turn their phases. Each sum is over subsets j."""

    sums: list[list[int]]
    """For each qubit, the j whose products add up to its new value."""
    eighths: list[int]
    """The phase is the sum of eighths[j] times product j."""


class _Found(NamedTuple):
    block: _Block
    qubits: list[int]
    length: int
    """In statements."""


def run_listing(branches: Branches, listing: Listing, progress: Progress = SILENT) -> None:
    """Raises FaultError if the outcomes of a measurement differ, and BeyondCheckingError for too many branches."""
    runner = Runner(branches, listing)
    with progress.task("checking", len(runner.statements)) as advance:
        place = 0
        while place < len(runner.statements):
            step = runner.step(place)
            place += step
            advance(step)


def run_nodes(branches: Branches, nodes: Iterable[Leaf]) -> None:
    """The same for the operations of a tree. A look-up is read from its table, with no regard to its ancillas."""
    for is_lookup, members in groupby(nodes, lambda node: isinstance(node, Lookup)):
        if not is_lookup:
            run_listing(branches, Listing.of(members))
            continue
        for node in members:
            assert isinstance(node, Lookup)
            _run_lookup(branches, node)


def _run_lookup(branches: Branches, node: Lookup) -> None:
    def sign(row: int) -> None:
        entries = np.zeros(len(branches.amplitudes), np.int64)
        for k, control in enumerate(node.controls):
            entries |= branches.values(branches.columns[control]) << k
        column = packed(node.signs[row][entries])
        if node.switch is not None and node.off[row]:
            column = added(column, added(branches.columns[node.switch], ONE))
        branches.turn(multiplied(column, branches.columns[node.target]), 4)

    for row in range(len(node.signs))[:: -1 if node.undo else 1]:
        if node.undo:
            sign(row)
        for kind in node.step[:: -1 if node.undo else 1]:
            # Seven of a phase gate undo it.
            for _ in range(7 if node.undo and kind in _EIGHTHS else 1):
                _one_qubit_gate(branches, kind, node.target)
        if not node.undo:
            sign(row)


def _one_qubit_gate(branches: Branches, code: int, qubit: int) -> None:
    if code == _H:
        branches.hadamard(qubit)
    elif code in _EIGHTHS:
        branches.turn(branches.columns[qubit], _EIGHTHS[code])
    else:
        if code == _Y:
            branches.turn(branches.columns[qubit], 4)
        branches.columns[qubit] = added(branches.columns[qubit], ONE)


class Runner:
    """Its statements are the rows, but CZs with one first qubit in a row are one, and so are CXs with one target."""

    def __init__(self, branches: Branches, listing: Listing) -> None:
        self.branches, self._listing, self._measurements = branches, listing, 0
        codes, fields = listing.codes, listing.fields
        shared = np.where(codes == _CX, fields[:, 1], fields[:, 0])
        continues = np.zeros(len(codes), bool)
        continues[1:] = (codes[1:] == codes[:-1]) & (shared[1:] == shared[:-1]) & (fields[1:, 3] == fields[:-1, 3])
        starts = np.flatnonzero(~(continues & ((codes == _CX) | (codes == _CZ))))
        self.starts = [*starts.tolist(), len(codes)]
        """The first row of each statement, and the end."""
        self.statements: list[Statement] = list(zip(codes[starts].tolist(), *fields[starts].T.tolist(), strict=True))

    def reach(self, place: int) -> int:
        """How many statements `step` would run."""
        if (start := self._corrections_start(place)) is not None:
            return self._corrections_end(start) - place
        found = self._block_from(place)
        return 1 if found is None else found.length

    def step(self, place: int) -> int:
        """Runs some statements from this one on, and returns how many."""
        if (start := self._corrections_start(place)) is None:
            if self.statements[place][-1] != ALWAYS:
                raise FaultError("a condition can be followed only right after the measurement of its bit")
            return self._gate(place)
        self._measurements += 1
        corrections = range(start, self._corrections_end(start))
        measure = self._measure_z if start == place + 1 else self._measure_x
        measure(self.statements[place][1], corrections)
        return corrections.stop - place

    def _corrections_start(self, place: int) -> int | None:
        """If a measurement starts here, with its Hadamard or without."""
        code, qubit, _, _, bit = self.statements[place]
        if code == MEASURE:
            return place + 1
        if code == _H and bit == ALWAYS and place + 1 < len(self.statements):
            return place + 2 if self.statements[place + 1][:2] == (MEASURE, qubit) else None
        return None

    def _corrections_end(self, start: int) -> int:
        end, bit = start, self.statements[start - 1][-1]
        while end < len(self.statements) and self.statements[end][-1] == bit and self.statements[end][0] != MEASURE:
            end += 1
        return end

    def _gate(self, place: int) -> int:
        branches, (code, first, second, third, _) = self.branches, self.statements[place]
        columns, rows = branches.columns, slice(*self.starts[place : place + 2])
        if code == _CZ:
            others = branches.sum_of(self._listing.fields[rows, 1].tolist())
            branches.turn(multiplied(columns[first], others), 4)
        elif code == _CX:
            columns[second] = added(columns[second], branches.sum_of(self._listing.fields[rows, 0].tolist()))
        elif code == CCX:
            columns[third] = added(columns[third], multiplied(columns[first], columns[second]))
        elif found := self._block_from(place):
            self._apply(found.block, found.qubits)
            return found.length
        else:
            _one_qubit_gate(branches, code, first)
        return 1

    def _block_from(self, place: int) -> _Found | None:
        """The statements from a Hadamard to the next on its qubit, if together they only permute, as an AND's do."""
        code, qubit, _, _, bit = self.statements[place]
        if code != _H:
            return None
        names, pattern = {qubit: 0}, []
        for later in range(place, min(place + _LONGEST_BLOCK, len(self.statements))):
            start, stop = self.starts[later : later + 2]
            statement = self.statements[later]
            if statement[0] >= CCX or statement[-1] != bit or stop - start > _BLOCK_QUBITS:
                return None
            pairs = [statement[1:3]] if stop - start == 1 else self._listing.fields[start:stop, :2].tolist()
            for pair in pairs:
                pattern.append((statement[0], *(names.setdefault(q, len(names)) for q in pair if q >= 0)))
            if len(names) > _BLOCK_QUBITS:
                return None
            if later > place and statement[:2] == (_H, qubit):
                block = _as_block(tuple(pattern))
                return None if block is None else _Found(block, list(names), later + 1 - place)
        return None

    def _apply(self, block: _Block, qubits: list[int]) -> None:
        branches, products = self.branches, [ONE]
        for qubit in qubits:
            products += [multiplied(product, branches.columns[qubit]) for product in products]
        for product, eighths in zip(products[1:], block.eighths[1:], strict=False):
            branches.turn(product, eighths)
        for qubit, terms in zip(qubits, block.sums, strict=False):
            branches.columns[qubit] = reduce(added, (products[j] for j in terms), ZERO)

    def _correct(self, corrections: range) -> None:
        place = corrections.start
        while place < corrections.stop:
            place += self._gate(place)

    def _measure_x(self, qubit: int, corrections: range) -> None:
        """Outcome 0 only clears the qubit. Outcome 1 sets it and leaves a sign, and its corrections must mend both."""
        branches = self.branches
        sign, branches.columns[qubit] = branches.columns[qubit], ZERO
        columns, eighths, amplitudes = list(branches.columns), branches.eighths, branches.amplitudes
        branches.columns[qubit], branches.eighths = ONE, [ZERO, ZERO, sign]
        self._correct(corrections)
        if not (branches.amplitudes is amplitudes and self._has(columns) and branches.is_constant(branches.eighths)):
            raise FaultError(f"the two outcomes of measurement {self._measurements:,}, on qubit {qubit}, differ")
        branches.columns, branches.eighths = columns, eighths

    def _has(self, columns: list[Column]) -> bool:
        branches = self.branches
        return branches.columns == columns or all(map(branches.is_zero, map(added, branches.columns, columns)))

    def _measure_z(self, qubit: int, corrections: range) -> None:
        """Only where there is one possible outcome."""
        column = self.branches.columns[qubit]
        if not self.branches.is_constant([column]):
            raise FaultError(
                f"measurement {self._measurements:,}, on qubit {qubit}, tells the state's branches apart; "
                "an ancilla can be followed only through an `h` and then its `measure`"
            )
        if not self.branches.is_zero(column):
            self._correct(corrections)


@cache
def _as_block(pattern: tuple[tuple[int, ...], ...]) -> _Block | None:
    """From the gates' matrices. None unless their product has one entry in each column."""
    matrix = np.eye(8, dtype=complex).reshape(2, 2, 2, 8)
    for code, *qubits in pattern:
        axes = [2 - qubit for qubit in reversed(qubits)]
        moved = np.moveaxis(matrix, axes, range(len(axes)))
        product = FIXED_MATRICES[Kind(code)] @ moved.reshape(1 << len(axes), -1)
        matrix = np.moveaxis(product.reshape(moved.shape), range(len(axes)), axes)
    images = np.abs(matrix.reshape(8, 8)).argmax(axis=0)
    entries = matrix.reshape(8, 8)[images, np.arange(8)]
    eighths = np.rint(np.angle(entries) * 4 / np.pi).astype(int)
    if not np.allclose(entries, np.exp(0.25j * np.pi * eighths), rtol=0, atol=1e-13):
        return None
    # From values to coefficients, by inclusion and exclusion.
    for bit in (1, 2, 4):
        upper = np.flatnonzero(np.arange(8) & bit)
        images[upper] ^= images[upper ^ bit]
        eighths[upper] -= eighths[upper ^ bit]
    return _Block([np.flatnonzero(images >> k & 1).tolist() for k in range(3)], (eighths % 8).tolist())
