"""The numbers a + b√2 in one interval whose conjugates a − b√2 lie in another (Ross and Selinger, section 4)."""

import math
from collections.abc import Iterator
from decimal import Context, Decimal
from functools import cache
from typing import NamedTuple

from qspc.synthesis.clifford_t.exact_states import Surd
from qspc.synthesis.clifford_t.norm_equation import INVERSE_SILVER, SILVER, Cyclotomic, from_surd

PRECISE = Context(prec=100)
"""The context in which to work. Numbers grow as 1/error², and are compared to within error²."""

ROOT_TWO = Decimal(2).sqrt(PRECISE)


class Interval(NamedTuple):
    low: Decimal
    high: Decimal


@cache
def silver_power(power: int) -> Cyclotomic:
    """(1 + √2)^power. The size of its conjugate is the inverse of its own."""
    if power == 0:
        return Cyclotomic(1)
    return silver_power(power - 1).times(SILVER) if power > 0 else silver_power(power + 1).times(INVERSE_SILVER)


def silver_logarithm(number: Decimal) -> float:
    return math.log(number, 1 + math.sqrt(2))


def surds_in(plain: Interval, conjugate: Interval) -> Iterator[Surd]:
    """A power of 1 + √2 stretches one interval and shrinks the other until they are alike, so few b are in vain."""
    if plain.low >= plain.high or conjugate.low >= conjugate.high:
        return
    power = 2 * round(silver_logarithm((conjugate.high - conjugate.low) / (plain.high - plain.low)) / 4)
    stretch = (1 + ROOT_TWO) ** power
    low, high = plain.low * stretch, plain.high * stretch
    least, most = conjugate.low / stretch, conjugate.high / stretch
    for roots in range(math.ceil((low - most) / (2 * ROOT_TWO)), math.floor((high - least) / (2 * ROOT_TWO)) + 1):
        shift = roots * ROOT_TWO
        first, last = max(low - shift, least + shift), min(high - shift, most + shift)
        for whole in range(math.ceil(first), math.floor(last) + 1):
            found = from_surd(Surd(whole, roots)).times(silver_power(-power))
            yield Surd(found.a, found.b)
