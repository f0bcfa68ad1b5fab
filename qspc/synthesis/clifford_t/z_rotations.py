"""RZ(angle) in about 3·log₂(1/error) T gates (after Ross and Selinger, arXiv:1403.2975).

A word takes |0⟩ to (u, v)/√2ᵏ, with u and v in ℤ[ω]. It is near the rotation if u/√2ᵏ lies in a thin cap of the unit
disc, around exp(−i·angle/2). Such u are listed for rising k, until a v can be solved for. For that, the conjugate of
u, which has −√2 for √2, must lie in the disc too.

Qiskit's `gridsynth_rz` keeps caches for the life of a process, so its words depend on what was compiled before.
"""

import math
from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import count, islice
from typing import NamedTuple

from qspc.linalg import one_qubit
from qspc.linalg.arrays import dagger
from qspc.synthesis.clifford_t.exact_states import Surd
from qspc.synthesis.clifford_t.norm_equation import Cyclotomic, column_word, from_surd, is_easy, with_squared_size
from qspc.synthesis.clifford_t.surd_grid import PRECISE, ROOT_TWO, Interval, silver_logarithm, silver_power, surds_in
from qspc.synthesis.clifford_t.words import EIGHTH, Word, eighth_turns, joined, word_matrix, z_angle

_EARLY_START = 6
"""The search starts this many T gates below the usual count. Every shorter word is met again there."""

_MOST_CANDIDATES = 1000
"""For one T count. At special angles whole lines of them come at once, and all of a line may be hard to solve."""

_WORTH_A_STEP = Decimal("0.9")
"""The reduction of a basis goes on while it shrinks a vector by this factor."""


def distance_to_rz(word: Word, angle: float) -> float:
    """In the operator norm, up to a phase."""
    residual = dagger(word_matrix(word)) @ one_qubit.rz(angle)
    return float(abs(complex(abs(residual[1, 0]), abs(residual[0, 0] - residual[1, 1]) / 2)))


def near_rz(angle: float, error: float) -> Word:
    """A word within `error` of the rotation. The root mean square of its distance is √(3/5) of that."""
    if distance_to_rz(word := eighth_turns(round(angle / EIGHTH)), angle) <= error:
        return word
    with localcontext(PRECISE):
        upper, lower, halvings = next(_columns(_Cap(angle, error)))
    word = column_word(upper, lower, halvings)
    lacking = z_angle(dagger(word_matrix(word)) @ one_qubit.rz(angle))
    word = joined([eighth_turns(round(lacking / EIGHTH)), word])
    # Turning the word about the z axis keeps its distance, and may cancel a T gate at each end.
    return min(word, joined([eighth_turns(-1), word, eighth_turns(1)]), key=len)


class _Point(NamedTuple):
    x: Decimal
    y: Decimal

    @staticmethod
    def of(number: Cyclotomic, root_two: Decimal) -> "_Point":
        """In the complex plane. With −√2, it is the conjugate."""
        a, b, c, d = number
        return _Point(a + (b - d) / root_two, c + (b + d) / root_two)

    def dot(self, other: "_Point") -> Decimal:
        return self.x * other.x + self.y * other.y

    def cross(self, other: "_Point") -> Decimal:
        return self.x * other.y - self.y * other.x


class _Cap:
    """The points of the unit disc whose component along exp(−i·angle/2) is at least 1 − error²/2."""

    def __init__(self, angle: float, error: float) -> None:
        rough = _Point(Decimal(math.cos(angle / 2)), Decimal(-math.sin(angle / 2)))
        length = rough.dot(rough).sqrt()
        self._axis = _Point(rough.x / length, rough.y / length)
        self.error, self._depth = Decimal(error), Decimal(error) ** 2 / 2
        self._along, self._across = self._reduced_basis()

    def numbers(self, radius: Decimal, conjugate_radius: Decimal) -> Iterator[Cyclotomic]:
        """The α·along + β·across in the cap, scaled to the one radius, whose conjugates lie within the other.

        α and β are surds. Each β gives a line, and the reduced basis makes those few.
        """
        along, across = self._turned(self._along), self._turned(self._across)
        other_along, other_across = _Point.of(self._along, -ROOT_TWO), _Point.of(self._across, -ROOT_TWO)
        floor = radius * (1 - self._depth)
        corners = [_Point(x, y) for x in (floor, radius) for y in (radius * self.error, -radius * self.error)]
        lines = [along.cross(corner) / along.cross(across) for corner in corners]
        reach = conjugate_radius * other_along.dot(other_along).sqrt() / abs(other_along.cross(other_across))
        for beta in surds_in(Interval(min(lines), max(lines)), Interval(-reach, reach)):
            offset = self._across.times(from_surd(beta))
            start = self._turned(offset)
            inside = _beyond(floor, start, along, _chord(radius, start, along))
            for alpha in surds_in(inside, _chord(conjugate_radius, _Point.of(offset, -ROOT_TWO), other_along)):
                yield offset.plus(self._along.times(from_surd(alpha)))

    def _turned(self, number: Cyclotomic) -> _Point:
        """With the cap's axis as the x axis."""
        point = _Point.of(number, ROOT_TWO)
        return _Point(self._axis.dot(point), self._axis.cross(point))

    def _views(self, number: Cyclotomic) -> tuple[_Point, _Point]:
        """The number, stretched so that the cap is round, and its conjugate."""
        x, y = self._turned(number)
        return _Point(x / self._depth, y / (2 * self.error)), _Point.of(number, -ROOT_TWO)

    def _reduced_basis(self) -> tuple[Cyclotomic, Cyclotomic]:
        """Two numbers that span ℤ[ω] over the surds, the first short in both views: Gauss's reduction, in the two."""
        first, second = Cyclotomic(1), Cyclotomic(0, 1)
        while True:
            mine, other = self._views(first)
            squares = mine.dot(mine), other.dot(other)
            # A unit makes the second stand equally far off the first's line in both views.
            plain, conjugate = self._views(second)
            imbalance = abs(mine.cross(plain) / other.cross(conjugate)) * squares[1] / squares[0]
            second = second.times(silver_power(-round(silver_logarithm(imbalance) / 2)))
            plain, conjugate = self._views(second)
            share, other_share = mine.dot(plain) / squares[0], other.dot(conjugate) / squares[1]
            nearest = Surd(round((share + other_share) / 2), round((share - other_share) / (2 * ROOT_TWO)))
            second = second.minus(first.times(from_surd(nearest)))
            if math.prod(view.dot(view) for view in self._views(second)) > _WORTH_A_STEP * math.prod(squares):
                return first, second
            first, second = second, first


def _chord(radius: Decimal, start: _Point, step: _Point) -> Interval:
    """The t for which start + t·step lies within the radius."""
    square = step.dot(step)
    middle, half = -start.dot(step) / square, max(radius**2 * square - start.cross(step) ** 2, Decimal(0)).sqrt()
    return Interval(middle - half / square, middle + half / square)


def _beyond(floor: Decimal, start: _Point, step: _Point, chord: Interval) -> Interval:
    """The part of the chord on which x is at least `floor`."""
    if step.x == 0:
        return chord if start.x >= floor else Interval(chord.low, chord.low)
    crossing = (floor - start.x) / step.x
    if step.x > 0:
        return Interval(max(chord.low, crossing), chord.high)
    return Interval(chord.low, min(chord.high, crossing))


def _columns(cap: _Cap) -> Iterator[tuple[Cyclotomic, Cyclotomic, int]]:
    """(u, v, k), by rising T count. For an odd count, u has a factor 1 + ω, whose phase stands for one T gate."""
    for t_count in count(max(round(-3 * math.log2(cap.error)) - _EARLY_START, 0)):
        factor, halvings = Cyclotomic(1, t_count % 2), (t_count + 3) // 2
        total, (whole, roots) = 2**halvings, factor.squared_size()
        radii = ((total / (whole + roots * root_two)).sqrt() for root_two in (ROOT_TWO, -ROOT_TWO))
        for upper in map(factor.times, islice(cap.numbers(*radii), _MOST_CANDIDATES)):
            size = upper.squared_size()
            if is_easy(rest := Surd(total - size.whole, -size.roots)):
                yield upper, with_squared_size(rest), halvings
