import math

import numpy as np
import pytest
from hypothesis import given, settings
from mps_support import contracted, ghz_chain, random_chain, random_tensors

from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState, Factor, ProductState, SparseState
from support import awkward_states, distance, random_state, unit


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("sites", "bond"), [(1, 1), (2, 5), (7, 3)])
def test_any_gauge_gives_the_same_vector(sites, bond, real):
    tensors = random_tensors(sites, bond, real=real)
    state, log_norm = MatrixProductState.from_tensors(tensors)
    vector = contracted(tensors)
    assert np.linalg.norm(state.dense() * math.exp(log_norm) - vector) < 1e-13 * np.linalg.norm(vector)
    assert state.is_real == real
    assert state.bonds == [min(bond, 2**cut, 2 ** (sites - cut)) for cut in range(sites + 1)]
    assert np.linalg.norm(state.reversed().dense() - DenseState(unit(vector)).reversed().dense()) < 1e-13
    for ours, theirs in zip(state.spectra(), DenseState(unit(vector)).spectra(), strict=True):
        assert ours == pytest.approx(theirs[: len(ours)], abs=1e-13)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_norm_beyond_floats(scale):
    plain, scaled = (MatrixProductState.from_tensors(random_tensors(200, 3, scale=size)) for size in (1.0, scale))
    assert scaled.state.distance(plain.state) < 1e-12
    assert scaled.log_norm - plain.log_norm == pytest.approx(200 * math.log(scale))


@pytest.mark.parametrize(
    ("tensors", "message"),
    [
        ([], "needs 1 to"),
        ([np.ones((1, 2, 3)), np.ones((2, 2, 1))], "site 1 has a left bond of 2, not 3"),
        ([np.ones((1, 3, 1))], "site 0 has shape"),
        ([np.ones((1, 2, 2))], "right bond of 2"),
        ([np.ones((1, 2, 1)), np.full((1, 2, 1), np.nan)], "site 1 must hold only finite"),
        ([np.ones((1, 2, 300)), np.ones((300, 2, 1))], "limit is 256"),
        ([np.ones((1, 2, 1)), np.zeros((1, 2, 1))], "multiply to zero"),
    ],
)
def test_bad_tensors(tensors, message):
    with pytest.raises(InputError, match=message):
        MatrixProductState.from_tensors(tensors)


@settings(max_examples=40)
@given(awkward_states())
def test_vectors_and_tables_compress_exactly(vector):
    for form in (DenseState(vector), DenseState(vector).sparse()):
        state, lost = MatrixProductState.from_state(form)
        assert np.linalg.norm(state.dense() - vector) < 1e-13 and lost < 1e-13


@pytest.mark.parametrize("allowance", [1e-9, 1e-5, 0.1])
def test_the_loss_is_the_true_one_and_within_the_allowance(allowance):
    vector = unit(np.exp(-(np.linspace(-4, 5, 2**13) ** 2)))
    exact = MatrixProductState.from_state(DenseState(vector)).state
    for state, lost in (exact.truncated(allowance), MatrixProductState.from_state(DenseState(vector), allowance)):
        found = state.dense()
        assert lost == pytest.approx(np.linalg.norm(vector - (found @ vector) * found), rel=1e-3)
        assert lost <= allowance and sum(state.bonds) < sum(exact.bonds)


def test_a_bond_limit_reports_what_it_loses():
    vector = random_state(8)
    state, lost = MatrixProductState.from_state(DenseState(vector), bond=3)
    assert max(state.bonds) == 3 and 1 - lost**2 == pytest.approx(abs(np.vdot(state.dense(), vector)) ** 2)


def test_a_wide_table():
    amplitudes = unit(np.arange(1.0, 301))
    state = MatrixProductState.from_state(SparseState(np.eye(300, dtype=bool), amplitudes)).state
    assert max(state.bonds) == 2
    assert state.amplitudes_at(np.eye(300, dtype=bool)) == pytest.approx(amplitudes, abs=1e-13)
    assert state.largest_basis_state().sum() == 1
    with pytest.raises(InputError, match="full vector"):
        state.dense()


def test_factors_at_bond_one():
    parts = [DenseState(random_state(width, width)) for width in (3, 1, 2)]
    whole = ProductState(list(map(Factor, [(0, 1, 2), (3,), (4, 5)], parts)))
    for form in (whole, DenseState(whole.dense())):
        factors = MatrixProductState.from_state(form).state.factors
        assert [factor.qubits for factor in factors] == [(0, 1, 2), (3,), (4, 5)]
        assert np.linalg.norm(ProductState(factors).dense() - whole.dense()) < 1e-13


def test_distance_resolves_what_an_overlap_cannot():
    state, angle = ghz_chain(100), 3e-11
    turn = np.array([[1, -angle], [angle, 1]]) * np.exp(0.7j)
    moved = MatrixProductState((*state.tensors[:50], turn @ state.tensors[50], *state.tensors[51:]))
    assert state.distance(moved) == pytest.approx(angle, rel=1e-2)
    assert state.overlap(moved) == pytest.approx(np.exp(0.7j))
    small, vector = random_chain(5, 2), random_state(5)
    assert small.distance(DenseState(vector)) == pytest.approx(distance(small.dense(), vector))


def test_the_real_form_is_found_in_a_complex_gauge():
    tensors = random_tensors(40, 3, real=True)
    gauge = np.exp(1j * np.arange(3))
    hidden = [tensors[0] * gauge * np.exp(0.4j), tensors[1] / gauge[:, None, None], *tensors[2:]]
    state, budget = MatrixProductState.from_tensors(hidden).state, Budget(1e-10)
    real, phase = state.as_real(budget)
    assert real.is_real and real.bonds == state.bonds and budget.left > 9e-11
    assert real.overlap(state) == pytest.approx(np.exp(1j * phase), abs=1e-12)
    assert random_chain(40, 3).as_real(budget) is None
