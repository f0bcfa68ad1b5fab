"""The product state with the largest overlap, by alternating least squares (Wei and Goldbart, quant-ph/0307219)."""

import math

import numpy as np

from qspc.linalg import mps_algebra
from qspc.linalg.arrays import Array, norm

_MOST_SWEEPS, _MOST_UPDATES = 40, 200_000
_CONVERGED = 1e-6
"""A sweep that gains less than this share of the logarithm of the overlap is the last."""

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def nearest_product(tensors: mps_algebra.Tensors) -> Array:
    """[site, 2]: unit vectors whose product is a local maximum of the overlap with a canonical MPS.

    It is at least as near as the truncation to bond 1, and real for real tensors.
    """
    truncated = np.array([tensor.ravel() for tensor in mps_algebra.truncate(tensors, ranks=[1] * len(tensors)).tensors])
    if max(mps_algebra.bond_dimensions(tensors)) == 1:
        return truncated
    # A truncation often lands on a saddle, as for a W state. Irregular angles lie on none.
    angles = 0.3 + np.arange(len(tensors)) * _GOLDEN_RATIO % 1
    generic = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(truncated.dtype)
    from_truncated, from_generic = _ascend(tensors, truncated), _ascend(tensors, generic)
    return generic if from_generic > from_truncated + _CONVERGED else truncated


def _ascend(tensors: mps_algebra.Tensors, spinors: Array) -> float:
    """Improves the spinors in place, and returns the logarithm of their overlap."""
    reached = -math.inf
    for _ in range(max(min(_MOST_SWEEPS, _MOST_UPDATES // len(tensors)), 1)):
        before, reached = reached, _sweep(tensors, spinors)
        if not reached - before > _CONVERGED * abs(reached):
            break
    return reached


def _sweep(tensors: mps_algebra.Tensors, spinors: Array) -> float:
    """Sets each spinor in turn to the best for all the others. Returns the logarithm of the overlap."""
    rights = [np.ones(1)]
    for tensor, spinor in zip(tensors[:0:-1], spinors[:0:-1], strict=True):
        right = tensor @ rights[-1] @ spinor.conj()
        rights.append(right / (norm(right) or 1.0))
    left, log_overlap = np.ones(1), 0.0
    for site, tensor in enumerate(tensors):
        opened = mps_algebra.times_left(left[None], tensor)[0]
        best = opened @ rights.pop()
        if size := norm(best):
            spinors[site] = best / size
        left = spinors[site].conj() @ opened
        if not (size := norm(left)):
            return -math.inf
        left, log_overlap = left / size, log_overlap + math.log(size)
    return log_overlap
