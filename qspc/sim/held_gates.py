"""A stabilizer state behind gates that are held back, since they need not be Clifford gates by themselves.

Native gate sets move Z rotations across CZs by any angle, and `--controlled` puts other rotations around the CZs of
its control. So each wire holds back a one-qubit gate until a CZ needs it. Routing and the resynthesis of two-qubit
blocks leave CZs that make a Clifford gate only together, and for those a pair of wires holds back a block.
"""

import cmath
import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.linalg.one_qubit import HADAMARD, IDENTITY, PHASE_S, from_first_column
from qspc.sim.stabilizer_rows import StabilizerRows

_POWERS_OF_I = (1, 1j, -1, -1j)
_ROOT_HALF = math.sqrt(0.5)


class _Matrix(NamedTuple):
    """A one-qubit gate, row by row. Python's numbers are quicker than arrays of four."""

    a: complex
    b: complex
    c: complex
    d: complex

    def then(self, later: list[complex]) -> "_Matrix":
        (a, b, c, d), (p, q, r, s) = self, later
        return _Matrix(p * a + q * c, p * b + q * d, r * a + s * c, r * b + s * d)


_IDENTITY, _Z = _Matrix(1, 0, 0, 1), [1 + 0j, 0j, 0j, -1 + 0j]


class CliffordRun:
    """The state is exp(i·phase) times the `held` gates on the stabilizer state of `rows`."""

    def __init__(self, width: int, phase: float) -> None:
        self.rows, self.held, self.phase = StabilizerRows(width), [_IDENTITY] * width, phase
        self.error = 0.0
        """The root sum square of what was rounded to Clifford gates."""

    def cz(self, first: int, second: int) -> bool:
        """False if the gate takes the state out of this form."""
        if self._by_value(first, second) or self._by_value(second, first):
            return True
        are_diagonal = [self._release(first), self._release(second)]
        if self._by_value(first, second) or self._by_value(second, first):
            return True
        if all(are_diagonal):
            self.rows.cz(first, second)
        return all(are_diagonal)

    def _by_value(self, control: int, target: int) -> bool:
        """Apply a CZ as 1 or Z on the target, if the control is in a basis state."""
        if not self.rows.is_definite[control]:
            return False
        if min(map(abs, self._column(control))) > thresholds.RESIDUAL or not self._release(control):
            return False
        if self.rows.bits[control]:
            self.held[target] = self.held[target].then(_Z)
        return True

    def _column(self, wire: int) -> tuple[complex, complex]:
        """The state of a wire that is definite before its held gate."""
        held = self.held[wire]
        return (held.b, held.d) if self.rows.bits[wire] else (held.a, held.c)

    def _start_from_zero(self, wire: int) -> None:
        """Only one column of a definite wire's held gate matters, so the other is chosen to suit a Clifford gate."""
        top, bottom = self._column(wire)
        is_balanced = abs(abs(top) - abs(bottom)) <= thresholds.RESIDUAL
        other = (top, -bottom) if is_balanced else (-bottom.conjugate(), top.conjugate())
        self.held[wire] = _Matrix(top, other[0], bottom, other[1])
        if self.rows.bits[wire]:
            self.rows.x(wire)

    def _release(self, wire: int) -> bool:
        """Apply a Clifford gate, 1, X or H·S^k, that leaves the held gate diagonal. False if there is none."""
        if self.rows.is_definite[wire]:
            self._start_from_zero(wire)
        rows, (a, b, c, d) = self.rows, self.held[wire]
        weight, turns = abs(a) ** 2, None
        if weight > 0.75:
            top, bottom, error = a, d, math.hypot(abs(b), abs(c))
        elif weight < 0.25:
            top, bottom, error = b, c, math.hypot(abs(a), abs(d))
        else:
            turns = round(cmath.phase(b / a) / (math.pi / 2)) % 4
            top, bottom, turn = a, c, _POWERS_OF_I[turns]
            error = math.hypot(abs(a) - _ROOT_HALF, abs(c) - _ROOT_HALF, abs(b - a * turn), abs(d + c * turn))
        if error > thresholds.RESIDUAL:
            return False
        if turns is not None:
            rows.s(wire, turns)
            rows.h(wire)
        elif weight < 0.25:
            rows.x(wire)
        self.held[wire] = _Matrix(top / abs(top), 0, 0, bottom / abs(bottom))
        self.error = math.hypot(self.error, error)
        return True

    def release_all(self) -> bool:
        """Leave only diagonal gates held, if that can be done."""
        return all(map(self._release, range(len(self.held))))

    def finish(self) -> bool:
        """After `release_all`, leave nothing held. False if a diagonal gate is no power of S."""
        factor = cmath.exp(1j * self.phase)
        for wire, (top, _, _, bottom) in enumerate(self.held):
            if self.rows.is_definite[wire]:
                factor *= bottom if self.rows.bits[wire] else top
                continue
            turns = round(cmath.phase(bottom / top) / (math.pi / 2)) % 4
            if (error := abs(bottom - top * _POWERS_OF_I[turns])) > thresholds.RESIDUAL:
                return False
            self.rows.s(wire, turns)
            factor, self.error = factor * top, math.hypot(self.error, error)
        self.held, self.phase = [_IDENTITY] * len(self.held), cmath.phase(factor)
        return True


class _PairClifford(NamedTuple):
    """Up to one-qubit gates after it, there are twenty Clifford gates on two qubits."""

    axes: tuple[int, ...]
    """Empty for no CZ. Otherwise the index in `_TO_Z` of the gate before it, on each wire."""
    swaps: bool

    def matrix(self) -> Array:
        gate = FIXED_MATRICES[Kind.CZ] @ on_pair(*(_TO_Z[axis] for axis in self.axes)) if self.axes else np.eye(4)
        return np.asarray(FIXED_MATRICES[Kind.SWAP] @ gate if self.swaps else gate)

    def apply(self, rows: StabilizerRows, wires: tuple[int, int]) -> None:
        for wire, axis in zip(wires, self.axes, strict=False):
            if axis:
                rows.s(wire, axis - 1)
                rows.h(wire)
        if self.axes:
            rows.cz(*wires)
        for _ in range(3 if self.swaps else 0):
            rows.cz(*wires)
            rows.h(wires[0])
            rows.h(wires[1])


_TO_Z = (IDENTITY, HADAMARD, HADAMARD @ PHASE_S)
_PAIR_CLIFFORDS = [_PairClifford(axes, swaps) for axes in ((), *product(range(3), repeat=2)) for swaps in (False, True)]
_UNDOING = dagger(np.array([clifford.matrix() for clifford in _PAIR_CLIFFORDS]))


@dataclass(eq=False)
class _Block:
    wires: tuple[int, int]
    matrix: Array
    """4×4, with the first wire as bit 0. The wires' held gates come after it."""


class BlockRun(CliffordRun):
    """Slower, and follows more circuits: a CZ joins a block, which is applied only when another gate needs a wire."""

    def __init__(self, width: int, phase: float) -> None:
        super().__init__(width, phase)
        self._blocks: dict[int, _Block] = {}

    def cz(self, first: int, second: int) -> bool:
        block = self._blocks.get(first)
        if block is None or second not in block.wires:
            # A block stays open across the gates of a qubit in a basis state, as in a bridge from a control.
            for control, target in sorted(((first, second), (second, first)), key=lambda pair: pair[0] in self._blocks):
                if not self._close(control):
                    continue
                if not self.rows.is_definite[control]:
                    self._release(control)
                if self._by_value(control, target):
                    return True
            if first in self._blocks or second in self._blocks:
                return False
            for wire in (first, second):
                if self.rows.is_definite[wire]:
                    self._start_from_zero(wire)
            block = self._blocks[first] = self._blocks[second] = _Block((first, second), np.eye(4))
        block.matrix = FIXED_MATRICES[Kind.CZ] @ self._with_held(block)
        self.held[first] = self.held[second] = _IDENTITY
        return True

    def release_all(self) -> bool:
        return all(map(self._close, list(self._blocks))) and super().release_all()

    def _with_held(self, block: _Block) -> Array:
        return np.asarray(on_pair(*np.array([self.held[wire] for wire in block.wires]).reshape(2, 2, 2)) @ block.matrix)

    def _close(self, wire: int) -> bool:
        """Apply the wire's block, if it has one. False if that is no Clifford gate before one-qubit gates."""
        if (block := self._blocks.get(wire)) is None:
            return True
        matrix, (first, second) = self._with_held(block), block.wires
        products = matrix @ _UNDOING
        # With no CZ, a wire at zero stays at zero, or moves to the other: only those columns matter.
        inputs = np.ones((len(products), 2, 2), bool)
        inputs[0, :, 1] = [not self.rows.is_definite[first], not self.rows.is_definite[second]]
        inputs[1] = inputs[0, ::-1]
        columns = (inputs[:, 1, :, None] & inputs[:, 0, None, :]).reshape(-1, 1, 4)
        low, high, errors = _one_qubit_factors(products * columns)
        if not (fits := errors <= thresholds.RESIDUAL).any():
            return False
        found = int(fits.argmax())
        _PAIR_CLIFFORDS[found].apply(self.rows, block.wires)
        for own, factor, used in zip(block.wires, (low[found], high[found]), inputs[found], strict=True):
            factor = factor * np.sqrt(used.sum()) / np.linalg.norm(factor)
            self.held[own] = _Matrix(*(factor if used.all() else from_first_column(*factor[:, 0])).ravel().tolist())
            del self._blocks[own]
        self.error = math.hypot(self.error, errors[found])
        return True


def _one_qubit_factors(matrices: Array) -> tuple[Array, Array, Array]:
    """For [count, 4, 4]: 2×2 factors on bit 0 and on bit 1, through the largest entry, and what their product lacks."""
    table = matrices.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    every = np.arange(len(table))
    row, column = np.divmod(np.abs(table).reshape(-1, 16).argmax(axis=1), 4)
    low, high = table[every, row] / table[every, row, column, None], table[every, :, column]
    errors = np.linalg.norm(table - high[:, :, None] * low[:, None], axis=(1, 2))
    return low.reshape(-1, 2, 2), high.reshape(-1, 2, 2), errors
