"""RY(θ) up to Z rotations on both sides, in about log₂(1/error) T gates at any accuracy.

This is the magnitude approximation of Kliuchnikov, Lauter, Minko, Paetznick and Petit, arXiv:2203.10064.
"""

import math
from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import count

from qspc.synthesis.clifford_t.exact_states import Surd
from qspc.synthesis.clifford_t.norm_equation import column_word, is_easy, with_squared_size
from qspc.synthesis.clifford_t.surd_grid import PRECISE, Interval, surds_in
from qspc.synthesis.clifford_t.words import Y_AXIS, Word, about, eighth_turns, joined


def near_magnitude(theta: float, error: float) -> Word:
    """A word within `error` of RZ(a)·RY(theta)·RZ(b), for some a and b. Theta is in [0, π].

    It takes |0⟩ to (u, v)/√2ᵏ. Values of |v|² are tried, for rising k, until both u and v can be solved for.
    """
    if theta > math.pi / 2:
        # Small probabilities keep more digits.
        return joined([near_magnitude(math.pi - theta, error), about(Y_AXIS, eighth_turns(4))])
    if theta / 2 <= error:
        return [0]
    low, high = math.sin(theta / 2 - error) ** 2, math.sin(min(theta / 2 + error, math.pi / 2)) ** 2
    with localcontext(PRECISE):
        return next(_words_between(Decimal(low), Decimal(high)))


def _words_between(low: Decimal, high: Decimal) -> Iterator[Word]:
    """Those with a probability of one in this range, shortest first."""
    for halvings in count():
        total = 2**halvings
        for lower in surds_in(Interval(low * total, high * total), Interval(Decimal(0), Decimal(total))):
            upper = Surd(total - lower.whole, -lower.roots)
            if is_easy(lower) and is_easy(upper):
                yield column_word(with_squared_size(upper).conjugate(), with_squared_size(lower), halvings)
