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


def run_listing(branches: Branches, listing: Listing, progress: Progress = SILENT) -> None:
    """Raises FaultError if the outcomes of a measurement differ, and BeyondCheckingError for too many branches."""
    runner = _Runner(branches, listing)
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


class _Runner:
    """Its statements are the rows, but CZs with one first qubit in a row are one, and so are CXs with one target."""

    def __init__(self, branches: Branches, listing: Listing) -> None:
        self._branches, self._listing, self._measurements = branches, listing, 0
        codes, fields = listing.codes, listing.fields
        shared = np.where(codes == _CX, fields[:, 1], fields[:, 0])
        continues = np.zeros(len(codes), bool)
        continues[1:] = (codes[1:] == codes[:-1]) & (shared[1:] == shared[:-1]) & (fields[1:, 3] == fields[:-1, 3])
        starts = np.flatnonzero(~(continues & ((codes == _CX) | (codes == _CZ))))
        self._starts = [*starts.tolist(), len(codes)]
        self.statements: list[Statement] = list(zip(codes[starts].tolist(), *fields[starts].T.tolist(), strict=True))

    def step(self, place: int) -> int:
        """Runs some statements from this one on, and returns how many."""
        code, qubit, _, _, bit = self.statements[place]
        following = self.statements[place + 1 : place + 2]
        if code == _H and bit == ALWAYS and following and following[0][:2] == (MEASURE, qubit):
            return 2 + self._measure_x(qubit, following[0][-1], place + 2)
        if code == MEASURE:
            return 1 + self._measure_z(qubit, bit, place + 1)
        if bit != ALWAYS:
            raise FaultError("a condition can be followed only right after the measurement of its bit")
        return self._gate(place)

    def _gate(self, place: int) -> int:
        branches, (code, first, second, third, _) = self._branches, self.statements[place]
        columns, rows = branches.columns, slice(*self._starts[place : place + 2])
        if code == _CZ:
            others = branches.sum_of(self._listing.fields[rows, 1].tolist())
            branches.turn(multiplied(columns[first], others), 4)
        elif code == _CX:
            columns[second] = added(columns[second], branches.sum_of(self._listing.fields[rows, 0].tolist()))
        elif code == CCX:
            columns[third] = added(columns[third], multiplied(columns[first], columns[second]))
        elif code == _H and (count := self._block_from(place)):
            return count
        else:
            _one_qubit_gate(branches, code, first)
        return 1

    def _block_from(self, place: int) -> int:
        """Runs the statements up to a later Hadamard on the same qubit as one, if they only permute. An AND does."""
        _, qubit, _, _, bit = self.statements[place]
        names, pattern = {qubit: 0}, []
        for later in range(place, min(place + _LONGEST_BLOCK, len(self.statements))):
            start, stop = self._starts[later : later + 2]
            statement = self.statements[later]
            if statement[0] >= CCX or statement[-1] != bit or stop - start > _BLOCK_QUBITS:
                return 0
            pairs = [statement[1:3]] if stop - start == 1 else self._listing.fields[start:stop, :2].tolist()
            for pair in pairs:
                pattern.append((statement[0], *(names.setdefault(q, len(names)) for q in pair if q >= 0)))
            if len(names) > _BLOCK_QUBITS:
                return 0
            if later > place and statement[:2] == (_H, qubit):
                if (block := _as_block(tuple(pattern))) is None:
                    return 0
                self._apply(block, list(names))
                return later + 1 - place
        return 0

    def _apply(self, block: _Block, qubits: list[int]) -> None:
        branches, products = self._branches, [ONE]
        for qubit in qubits:
            products += [multiplied(product, branches.columns[qubit]) for product in products]
        for product, eighths in zip(products[1:], block.eighths[1:], strict=False):
            branches.turn(product, eighths)
        for qubit, terms in zip(qubits, block.sums, strict=False):
            branches.columns[qubit] = reduce(added, (products[j] for j in terms), ZERO)

    def _corrections(self, bit: int, place: int) -> int:
        """Runs those that start here, and returns how many."""
        end = place
        while end < len(self.statements) and self.statements[end][-1] == bit and self.statements[end][0] != MEASURE:
            end += self._gate(end)
        return end - place

    def _measure_x(self, qubit: int, bit: int, place: int) -> int:
        """Outcome 0 only clears the qubit. Outcome 1 sets it and leaves a sign, and its corrections must mend both."""
        branches, self._measurements = self._branches, self._measurements + 1
        sign, branches.columns[qubit] = branches.columns[qubit], ZERO
        columns, eighths, amplitudes = list(branches.columns), branches.eighths, branches.amplitudes
        branches.columns[qubit], branches.eighths = ONE, [ZERO, ZERO, sign]
        count = self._corrections(bit, place)
        if not (branches.amplitudes is amplitudes and self._has(columns) and branches.is_constant(branches.eighths)):
            raise FaultError(f"the two outcomes of measurement {self._measurements:,}, on qubit {qubit}, differ")
        branches.columns, branches.eighths = columns, eighths
        return count

    def _has(self, columns: list[Column]) -> bool:
        branches = self._branches
        return branches.columns == columns or all(map(branches.is_zero, map(added, branches.columns, columns)))

    def _measure_z(self, qubit: int, bit: int, place: int) -> int:
        """Only where there is one possible outcome."""
        branches, self._measurements = self._branches, self._measurements + 1
        if not branches.is_constant([branches.columns[qubit]]):
            raise FaultError(
                f"measurement {self._measurements:,}, on qubit {qubit}, tells the state's branches apart; "
                "an ancilla can be followed only through an `h` and then its `measure`"
            )
        if not branches.is_zero(branches.columns[qubit]):
            return self._corrections(bit, place)
        end = place
        while end < len(self.statements) and self.statements[end][-1] == bit and self.statements[end][0] != MEASURE:
            end += 1
        return end - place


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
