"""Dropping the smallest values within an error allowance."""

import math

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array


def smallest_within(sizes: Array, allowance: float) -> tuple[Array, float]:
    """A mask of as many of the smallest non-negative sizes as fit in the 2-norm allowance, and their norm.

    The mask has the shape of `sizes`, and always holds the exact zeros. Of equal sizes, the earlier go first.
    """
    flat = sizes.ravel()
    dropped = flat == 0
    candidates = np.flatnonzero((flat <= allowance) & ~dropped)
    candidates = candidates[np.argsort(flat[candidates], kind="stable")]
    norms = np.sqrt(np.cumsum(flat[candidates] ** 2))
    count = int(np.searchsorted(norms, allowance, side="right"))
    dropped[candidates[:count]] = True
    return dropped.reshape(sizes.shape), float(norms[count - 1]) if count else 0.0


def kept_rank(values: Array, allowance: float) -> int:
    """How many of the falling singular values must stay so that the rest fit in the allowance; at least one."""
    return max(1, int(np.count_nonzero(np.sqrt(np.cumsum(values[::-1] ** 2)) > allowance)))


def projection_error(lost: float) -> float:
    """The distance from a unit vector to its normalised projection, when the projection loses this norm.

    The loss is sin θ for the angle θ between the two, and the distance is the chord 2·sin(θ/2).
    """
    return float(2 * np.sin(np.arcsin(min(lost, 1.0)) / 2))


def allowed_loss(error: float) -> float:
    """The inverse of `projection_error`, rounded down."""
    return float(np.sin(2 * np.arcsin(min(error, thresholds.LOOSEST) / 2))) * thresholds.ROUNDED_DOWN


def log_loss(share: float) -> float:
    """−log(1 − share), which adds up where fidelities multiply. It stays finite when all is lost."""
    return -math.log1p(-min(share, math.nextafter(1, 0)))
