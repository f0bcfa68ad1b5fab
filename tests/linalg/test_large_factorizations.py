"""The shortcuts of the factorisations, where they are weakest."""

import numpy as np
import pytest

from qspc.linalg.arrays import dagger
from qspc.linalg.decompositions import factorizations
from qspc.linalg.decompositions.factorizations import diagonalize_unitaries, polar_quotient

ORDER = 32


def unitary(rng, real=False):
    return np.linalg.qr(rng.normal(size=(ORDER, ORDER)) + (0 if real else 1j * rng.normal(size=(ORDER, ORDER)))).Q


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("spread", [0, 1e-12, 1e-6, 1])
@pytest.mark.parametrize("from_mirror", [0, 1e-14, 1e-9, 1e-7, 1e-5, 1e-4])
def test_eigenvalues_mirrored_about_the_axis_cost_no_accuracy(from_mirror, spread, symmetric):
    rng = np.random.default_rng(0)
    given = rng.choice([-1.0, 0.5], ORDER) + spread * rng.uniform(-1, 1, ORDER)
    given[0] = 2 * factorizations._FIRST_AXIS - given[1] + from_mirror
    basis = unitary(rng, symmetric)
    matrix = basis * np.exp(1j * given) @ dagger(basis)
    (angles,), (vectors,) = diagonalize_unitaries(matrix[None], symmetric)
    assert np.isrealobj(vectors) == symmetric
    assert np.abs(dagger(vectors) @ vectors - np.eye(ORDER)).max() < 1e-14
    assert np.abs(vectors * np.exp(1j * angles) @ dagger(vectors) - matrix).max() < 3e-13


@pytest.mark.parametrize("least", [0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 0.1])
@pytest.mark.parametrize("swapped", [False, True])
def test_the_polar_quotient_is_unitary_and_undoes_the_right_block(least, swapped):
    rng = np.random.default_rng(1)
    angles = np.concatenate([least * rng.uniform(1, 2, 8), rng.uniform(0.3, 1.5, ORDER - 10), [np.pi / 2] * 2])
    angles = np.pi / 2 - angles if swapped else angles
    shared = unitary(rng)
    left, right = shared * np.cos(angles) @ unitary(rng), shared * np.sin(angles) @ unitary(rng)
    (quotient,) = polar_quotient(left[None], right[None])
    combined = left + 1j * right @ quotient
    for matrix in (quotient, combined):
        assert np.abs(dagger(matrix) @ matrix - np.eye(ORDER)).max() < 2e-14
