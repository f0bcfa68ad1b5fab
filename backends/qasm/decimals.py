"""The shortest decimals that read back exactly, for millions of angles at once.

`repr` gives the same text. But it adds up to a tenth to the processor time of a dense compile, and it holds the GIL,
so that the writer's two threads would take turns.
"""

from functools import cache

import numpy as np

from qspc.linalg.arrays import Array

_CELL = np.dtype("S24")
"""Room for the longest decimal of a float."""
_WORTH_ARRAYS = 2000
_DECADES = np.array([1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0])
"""Between these, `repr` writes no exponent and one digit before the point."""
_SCALES = np.array([1e20, 1e19, 1e18, 1e17, 1e16])
"""For each decade, the power of ten that makes 17 digits whole. Each is exact as a float."""
_DOUBT = 1e-9
"""In units of the last digit: so close a call is left to `repr`."""
_GROUP = 10_000


def format_angles(angles: Array) -> list[str]:
    """The shortest decimals that read back exactly, each with a point as OpenQASM 2 demands."""
    texts = list(map(repr, angles.tolist()))
    for i in np.flatnonzero(np.abs(angles) < 1e-4).tolist():
        if "." not in texts[i]:
            texts[i] = texts[i].replace("e", ".0e")
    return texts


def angle_cells(angles: Array) -> Array:
    """The texts of `format_angles` as bytes of one width, with null bytes anywhere in them that stand for nothing."""
    if len(angles) < _WORTH_ARRAYS:
        return np.array(format_angles(angles), _CELL)
    sizes = np.abs(angles)
    is_plain = (sizes >= _DECADES[0]) & (sizes < _DECADES[-1])
    sizes[~is_plain] = 1.0
    decades = np.searchsorted(_DECADES, sizes, side="right") - 1
    digits, is_doubtful = _shortest_digits(sizes, _SCALES[decades])

    heads, groups = _tables()
    words = np.empty((len(angles), 6), np.uint32)
    only_zeros_follow = np.ones(len(angles), bool)
    for column in (5, 4, 3, 2):
        higher = digits // _GROUP
        digits, group = higher, digits - _GROUP * higher
        words[:, column] = groups.take(np.where(only_zeros_follow, group + _GROUP, group))
        only_zeros_follow &= group == 0
    words.view(np.uint64)[:, 0] = heads[np.signbit(angles).view(np.uint8), decades, digits]
    cells = words.view(_CELL).ravel()
    others = np.flatnonzero(~is_plain | is_doubtful | only_zeros_follow)
    cells[others] = format_angles(angles[others])
    return cells


def _shortest_digits(sizes: Array, scales: Array) -> tuple[Array, Array]:
    """The 17-digit integers with the most trailing zeros that round to sizes × scales, and which are in doubt.

    Neighbouring floats are fewer than 23 units apart. So at most one multiple of 100 reads back as the same float, and
    no longer run of zeros need be sought.
    """
    product, error = _exact_product(sizes, scales)
    nearest = product.astype(np.int64) + np.rint(error).astype(np.int64)
    fraction, reach = error - np.rint(error), np.spacing(sizes) * scales / 2
    digits, is_doubtful = nearest, np.abs(fraction) > 0.5 - _DOUBT
    for unit in (10, 100):
        below = nearest // unit * unit
        excess = (nearest - below) + fraction
        rounds_up = excess > unit / 2
        distance = np.abs(np.where(rounds_up, unit - excess, excess))
        digits = np.where(distance < reach, np.where(rounds_up, below + unit, below), digits)
        is_doubtful |= (np.abs(distance - reach) < _DOUBT) | (distance > unit / 2 - _DOUBT)
    return digits, is_doubtful


def _exact_product(left: Array, right: Array) -> tuple[Array, Array]:
    """The rounded products, and exactly what rounding lost (Dekker, 1971)."""
    (a, b), (c, d), product = _halves(left), _halves(right), left * right
    return product, (((a * c - product) + a * d) + b * c) + b * d


def _halves(values: Array) -> tuple[Array, Array]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


@cache
def _tables() -> tuple[Array, Array]:
    """The text up to the second digit, by [sign, decade, first digit]; and each group of four digits.

    The groups come twice, the second time without their trailing zeros.
    """
    forms = "0.000{}", "0.00{}", "0.0{}", "0.{}", "{}."
    heads = [[[sign + form.format(digit) for digit in range(10)] for form in forms] for sign in ("", "-")]
    numbers, places = np.arange(_GROUP)[:, None], np.array([1000, 100, 10, 1])
    full = (numbers // places % 10 + ord("0")).astype(np.uint8)
    stripped = np.where(numbers % (10 * places) == 0, 0, full)
    return np.array(heads, "S8").view(np.uint64), np.vstack([full, stripped]).view(np.uint32).ravel()
