"""Chains of tensors for tests, and their vectors by plain contraction."""

from itertools import pairwise

import numpy as np

from qspc.ir.mps import MatrixProductState


def random_tensors(sites, bond, seed=0, real=False, scale=1.0):
    rng, sizes = np.random.default_rng(seed), [1, *[bond] * (sites - 1), 1]
    shapes = [(left, 2, right) for left, right in pairwise(sizes)]
    return [scale * (rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))) for shape in shapes]


def random_chain(sites, bond, seed=0, real=False):
    return MatrixProductState.from_tensors(random_tensors(sites, bond, seed, real)).state


def contracted(tensors):
    vector = np.ones((1, 1))
    for tensor in tensors:
        vector = np.einsum("il,lpr->pir", vector, tensor).reshape(-1, tensor.shape[2])
    return vector.ravel()


def ghz_chain(sites):
    site = np.einsum("lp,pr->lpr", np.eye(2), np.eye(2))
    ends = site.sum(axis=0, keepdims=True), site.sum(axis=2, keepdims=True)
    return MatrixProductState.from_tensors([ends[0], *[site] * (sites - 2), ends[1]]).state
