"""The simulators that avoid the full vector, or a sweep, agree with those that do not."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.state import DenseState
from qspc.linalg import mps_algebra
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.growing_vector import simulate_from_zero
from qspc.sim.projected_undoing import undo_and_project
from support import random_gates, sparse_vector, state_of, unit

SEEDS = st.integers(0, 1000)
CLIFFORD_T = (Kind.H, Kind.T, Kind.X, Kind.Y, Kind.CX, Kind.CZ)


@pytest.mark.parametrize("count", [0, 20, 150])
def test_qubits_may_join_late_or_never(count):
    gates = random_gates(15, count, seed=count).with_added_phase(0.7)
    assert simulate_from_zero(gates, 16) == pytest.approx(simulate(gates, zero_state(16)), abs=1e-12)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(SEEDS, st.integers(0, 30), st.sampled_from([Kind, CLIFFORD_T]))
def test_undoing_gives_the_overlap_and_the_weight_outside_it(seed, count, kinds):
    gates, wanted = random_gates(4, count, kinds, seed).with_added_phase(0.3), sparse_vector(5, 6, seed)
    found = undo_and_project(gates, DenseState(wanted).sparse(), most_work=1 << 30)
    overlap = np.vdot(state_of(gates, 5), wanted)
    assert (found.overlap, found.outside) == pytest.approx((overlap, 1 - abs(overlap) ** 2), abs=1e-12)


def test_undoing_resolves_a_tiny_error_and_gives_up_past_its_work():
    gates = random_gates(4, 30)
    wanted = DenseState(state_of(gates, 4)).sparse()
    spoiled = Gates.join([Gates.of_kind(Kind.RY, [2], angles=2e-11), gates])
    assert undo_and_project(spoiled, wanted, 1 << 30).outside ** 0.5 == pytest.approx(1e-11, rel=1e-3)
    assert undo_and_project(gates, wanted, most_work=10) is None


@settings(max_examples=30, deadline=None, derandomize=True)
@given(SEEDS, st.sampled_from([0.0, 1e-11, 0.3, 100.0]))
def test_two_products_keep_their_overlap_and_their_distance(seed, noise):
    rng = np.random.default_rng(seed)
    sites, change = rng.normal(size=(2, 5, 1, 2, 2)).view(complex)
    sites[0, 0, 0] = 0
    (first, log_norm), (second, _) = (mps_algebra.canonical(list(each)) for each in (sites, sites + noise * change))
    ours, theirs = mps_algebra.in_common_basis(first, second)
    vectors = [mps_algebra.vector_of_mps(each) for each in (first, second)]
    assert np.exp(log_norm) * vectors[0] == pytest.approx(mps_algebra.vector_of_mps(list(sites)))
    assert np.vdot(ours, theirs) == pytest.approx(np.vdot(*vectors), abs=1e-14)
    assert np.linalg.norm(ours - theirs) == pytest.approx(np.linalg.norm(vectors[0] - vectors[1]), rel=1e-3, abs=1e-14)


def test_many_lone_qubits_and_a_pair_take_one_entangler():
    sites = [unit(site).reshape(1, 2, 1) for site in np.random.default_rng(0).normal(size=(100, 4)).view(complex)]
    pair = [np.diag([0.6, 0.8]).reshape(1, 2, 2), np.eye(2).reshape(2, 2, 1)]
    report = qspc.compile([*sites[:40], *pair, *sites[40:]], mps="lpr").report
    assert (report.two_qubit_gates, report.verified) == (1, True) and report.error < 1e-12
