"""A table of basis states, and what merging two of them does to all."""

import cmath
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.ir.state import SparseState
from qspc.linalg.arrays import Array
from qspc.synthesis.controls.half_turns import half_turn_cost

_WORD = 64


class Grouping(NamedTuple):
    """The CNOT count of a merge's half turn, and the sizes of its three groups of controls."""

    cost: int
    inner: int
    middle: int
    outer: int


@cache
def grouping(controls: int) -> Grouping:
    """The cheapest split of the controls. The inner half turn is applied once, and the other two twice."""
    sizes = ((controls - b - c, b, c) for c in range(controls // 2 + 1) for b in range(c + 1))
    return min(Grouping(half_turn_cost(a) + 2 * (half_turn_cost(b) + half_turn_cost(c)), a, b, c) for a, b, c in sizes)


class Join(NamedTuple):
    """A merge as it was done: CNOTs from the pivot to the targets, flips, and a half turn about a polar axis."""

    pivot: int
    targets: list[int]
    flips: list[int]
    controls: list[int]
    tilt: float
    azimuth: float

    @property
    def cost(self) -> int:
        return len(self.targets) + grouping(len(self.controls)).cost


class MergeTable:
    """The basis states that are left, changed in place."""

    def __init__(self, state: SparseState) -> None:
        count = len(state.bits)
        self._lines = np.zeros((state.width + 1, count + _WORD), bool)
        """The bits, and a line of ones, with a word of zeros after the last row."""
        self._lines[:-1, :count], self._lines[-1, :count] = state.bits.T, True
        self.bits = self._lines[:-1, :count]
        """[qubit, row]."""
        self.amplitudes = state.amplitudes.astype(complex)

    def __len__(self) -> int:
        return len(self.amplitudes)

    def packed(self, start: int) -> tuple[Array, Array]:
        """The rows from `start` on as [word of rows, qubit], and the words [word of rows, 1] that mark them all."""
        end = start + _WORD * math.ceil((len(self) - start) / _WORD)
        words = np.packbits(self._lines[:, start:end], axis=1).view(np.uint64).T.copy()
        return words[:, :-1], words[:, -1:]

    def move_to_end(self, start: int, chosen: Array) -> None:
        """Reorder the rows from `start` on, so that those that a mask marks come last."""
        order = start + np.argsort(chosen, kind="stable")
        self.bits[:, start:], self.amplitudes[start:] = self.bits[:, order], self.amplitudes[order]

    def merge(self, first: int, second: int, pivot: int, controls: list[int]) -> Join:
        """Make two rows differ only at the pivot, with all the controls at 1, and join them in the first.

        The controls must then tell the two from all other rows. The rows after the second move up by one.
        """
        bits = self.bits
        targets = (bits[:, first] ^ bits[:, second]).nonzero()[0].tolist()
        targets.remove(pivot)
        bits[targets] ^= bits[pivot]
        flips = [control for control in controls if not bits[control, first]]
        if bits[pivot, first]:
            flips.append(pivot)
        for qubit in flips:
            np.invert(bits[qubit], out=bits[qubit])
        zero, one = self.amplitudes.item(first), self.amplitudes.item(second)
        tilt, azimuth = math.atan2(abs(one), abs(zero)), cmath.phase(one) - cmath.phase(zero)
        join = Join(pivot, targets, flips, controls, tilt, azimuth)
        self._follow(join)
        self.amplitudes[first] = -1j * cmath.rect(math.hypot(abs(zero), abs(one)), cmath.phase(zero))
        self.bits, self.amplitudes = without_row(bits, second), without_row(self.amplitudes, second)
        self._lines[:, len(self)] = False
        return join

    def _follow(self, join: Join) -> None:
        """Take the rows outside the pair through the half turn, which `merging` draws."""
        sizes, controls, pivot = grouping(len(join.controls)), self.bits[join.controls], self.bits[join.pivot]
        rows = np.flatnonzero(controls[: sizes.inner].all(axis=0))
        others = controls[sizes.inner :].take(rows, axis=1)
        middle, outer = others[: sizes.middle].all(axis=0), others[sizes.middle :].all(axis=0)
        turn = cmath.rect(1, join.azimuth)
        # By the middle group, the outer group and the pivot. The last two entries are for the pair.
        factors = np.array([turn, -turn.conjugate(), -turn, turn.conjugate(), -1j, 1j, 1, 1])
        before = pivot[rows]
        self.amplitudes[rows] *= factors[4 * middle + 2 * outer + before]
        pivot[rows] = before ^ ~middle


def without_row(array: Array, row: int) -> Array:
    """Close the gap on the last axis in place, and return a view that is one shorter."""
    array[..., row:-1] = array[..., row + 1 :]
    return array[..., :-1]
