"""One qubit's state as two Python numbers, for loops over gates. It is also the first column of a special unitary."""

import math

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array

Spinor = tuple[complex, complex]

POWERS_OF_I = np.array([1, 1j, -1, -1j])


def is_upright(column: Spinor) -> bool:
    """Whether it is a basis state, so that its unitary maps basis states to basis states."""
    return abs(column[0]) <= thresholds.ALIGNED or abs(column[1]) <= thresholds.ALIGNED


def product(left: Spinor, right: Spinor) -> Spinor:
    """Of two special unitaries. It is normalised, so that the norm does not drift over a long circuit."""
    top = left[0] * right[0] - left[1].conjugate() * right[1]
    bottom = left[1] * right[0] + left[0].conjugate() * right[1]
    length = math.hypot(abs(top), abs(bottom))
    return top / length, bottom / length


def inverse(column: Spinor) -> Spinor:
    length = math.hypot(abs(column[0]), abs(column[1]))
    return column[0].conjugate() / length, -column[1] / length


def undone(column: Spinor, vectors: Array) -> Array:
    """The inverse of the special unitary, times vectors [2, k]."""
    top, bottom = inverse(column)
    return np.asarray(np.array([[top, -bottom.conjugate()], [bottom, top.conjugate()]], complex).dot(vectors))
