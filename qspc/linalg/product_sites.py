"""An MPS whose bonds are all 1 is a stack of one-qubit states [site, 2], and needs no sweep from site to site."""

import math
from collections.abc import Sequence

import numpy as np

from qspc.linalg.arrays import Array


def stacked_sites(tensors: Sequence[Array]) -> Array | None:
    """[site, 2], or None if any bond is larger than 1."""
    if any(tensor.size != 2 for tensor in tensors):
        return None
    return np.concatenate(tensors).reshape(-1, 2)


def normalised_sites(sites: Array) -> tuple[list[Array], float]:
    """As `mps_algebra.canonical`: unit tensors [1, 2, 1], and the logarithm of the norm."""
    scales = np.abs(sites).max(axis=1, keepdims=True)
    if not scales.all():
        return [], -math.inf
    sizes = np.linalg.norm(sites / scales, axis=1, keepdims=True)
    return list((sites / scales / sizes).reshape(-1, 1, 2, 1)), float(np.log(scales).sum() + np.log(sizes).sum())


def products_in_common_basis(first: Array, second: Array) -> Array:
    """As `mps_algebra.in_common_basis`, for unit sites. The weights outside the overlaps resolve tiny gaps."""
    overlaps = np.vecdot(first, second)
    outside = np.minimum(np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) ** 2, 1.0)
    if not overlaps.all():
        return np.eye(2)
    sizes = np.abs(overlaps)
    log_fidelity = np.where(outside < 0.5, np.log1p(-np.minimum(outside, 0.5)), 2 * np.log(sizes)).sum()
    phase = np.prod(overlaps / sizes)
    overlap = phase / abs(phase) * math.exp(log_fidelity / 2)
    return np.array([[1, 0], [overlap, math.sqrt(-math.expm1(log_fidelity))]])
