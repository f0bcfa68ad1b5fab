"""Sparse states between any pairs of qubits: merging rows, and peeling qubits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.ir.state import DenseState, SparseState
from qspc.progress import SILENT
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.sparse_vector import simulate_sparse
from qspc.synthesis.controls.half_turns import half_turn_about_z, half_turn_cost
from qspc.synthesis.states import merge_search
from qspc.synthesis.states.merging import merge_states, merging_estimate
from qspc.synthesis.states.peeling import peel, plan_levels
from support import awkward_states, matrix_of, sparse_vector, state_of, unit

NO_BOUND = 10**9


def merged(state, below=NO_BOUND):
    return merge_states(state, below, lambda steps: None)


@pytest.mark.parametrize("controls", range(8))
def test_controlled_half_turns(controls):
    gates, wanted = half_turn_about_z(controls), np.append(np.ones((2 << controls) - 2), [-1j, 1j])
    assert np.abs(matrix_of(gates, controls + 1) - np.diag(wanted)).max() < 1e-13
    assert gates.two_qubit_count == half_turn_cost(controls)


def test_a_long_table_is_merged_in_parts():
    vector, steps = sparse_vector(13, 600), []
    gates = merge_states(DenseState(vector).sparse(), NO_BOUND, steps.append)
    assert np.linalg.norm(simulate(gates, zero_state(13)) - vector) < 1e-12
    assert sum(steps) == 599
    assert gates.two_qubit_count == pytest.approx(merging_estimate(600), rel=0.1)
    # The check appends rows in place only on a long table.
    assert np.linalg.norm(simulate_sparse(gates, 13, 4096, SILENT)[0].dense() - vector) < 1e-12


@settings(max_examples=15)
@given(awkward_states(max_qubits=5))
def test_awkward_states_are_merged_exactly_in_the_smallest_parts(vector):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(merge_search, "_CHEAP_CONTROLS", 0)
        patch.setattr(merge_search, "_SMALLEST_SIDE", 2)
        patch.setattr(merge_search, "_FAR_PAIR", 100)
        state = DenseState(unit(vector)).sparse()
        gates = merged(state)
    assert np.linalg.norm(state_of(gates, state.width) - unit(vector)) < 1e-11


def test_rows_of_several_words_are_merged_with_their_nearest(monkeypatch):
    monkeypatch.setattr(merge_search, "_PAIR_SEARCH_WORDS", 2000)
    rng = np.random.default_rng(0)
    bits = np.repeat(rng.random((5, 150)) < 0.5, 12, axis=0)
    bits[np.arange(60), rng.permutation(150)[:60]] ^= True
    state = SparseState(bits, unit(rng.normal(size=60)))
    gates = merged(state)
    prepared, wanted = simulate_sparse(gates, 150, 4096, SILENT)[0].aligned_with(state)
    assert np.linalg.norm(prepared - wanted) < 1e-12
    assert gates.two_qubit_count < 4 * 75 + 55 * 8


@settings(max_examples=10)
@given(st.integers(2, 40), st.integers(0, 100), st.booleans())
def test_a_bound_stops_only_what_would_reach_it(count, seed, real):
    state = DenseState(sparse_vector(8, count, seed, real)).sparse()
    gates = merged(state).two_qubit_count
    assert merged(state, gates) is None and merged(state, gates + 1).two_qubit_count == gates

    def peeled(below):
        return peel(state, plan_levels(state.bits)[:5], below, lambda steps: None)

    gates = peeled(NO_BOUND).gates.two_qubit_count
    assert peeled(gates) is None and peeled(gates + 1).gates.two_qubit_count == gates


@pytest.mark.parametrize("options", [{}, {"coupling": "line"}])
def test_a_wide_table_that_needs_no_gate_gets_none(options):
    zero = SparseState(np.zeros((1, 40), bool), np.array([1j]))
    report = qspc.compile(zero, passes="sparse,synthesize", **options).report
    assert report.verified and report.two_qubit_gates == 0
