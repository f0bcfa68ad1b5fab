import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector, random_clifford

import qspc
from qspc.ir.nodes import Prepare
from qspc.ir.state import DenseState, SparseState
from qspc.synthesis.states.graph_reduction import Action, Move
from qspc.synthesis.states.graph_states import graph_form, graph_state_gates
from qspc.synthesis.states.line_reduction import along_line
from support import count_after_check, graph_state, state_of, unit


def code_state(width, rows):
    """Uniform over the span of the rows."""
    span = [0]
    for row in rows:
        span += [index ^ row for index in span]
    return SparseState(np.array([[index >> k & 1 for k in range(width)] for index in span], bool), np.ones(len(span)))


@settings(max_examples=40)
@given(st.integers(1, 8), st.integers(0, 999), st.sampled_from([{}, {"coupling": "line"}]))
def test_any_stabilizer_state_with_its_phase(width, seed, options):
    vector = np.exp(1j * seed) * Statevector(random_clifford(width, seed).to_circuit()).data
    gates = qspc.lower(vector, passes="stabilizer", **options).body
    assert np.linalg.norm(state_of(gates, width) - vector) < 1e-12
    assert options or gates.two_qubit_count <= max(2 * width - 4, width - 1)


@pytest.mark.parametrize(
    ("width", "rows", "gates", "depth"),
    [(7, [0b1111000, 0b1100110, 0b1010101], 8, 3), (23, [0b1111100100101 << k for k in range(11)], 50, 7)],
    ids=["steane", "golay"],
)
def test_codes(width, rows, gates, depth):
    report = qspc.compile(code_state(width, rows)).report
    assert report.verified and report.constructions == ["stabilizer"]
    assert report.two_qubit_gates <= gates and report.two_qubit_depth <= depth


@settings(max_examples=30)
@given(st.integers(0, 999))
def test_each_move_keeps_the_state(seed):
    rng = np.random.default_rng(seed)
    vector = Statevector(random_clifford(5, seed).to_circuit()).data
    form = graph_form(DenseState(np.where(abs(vector) > 1e-9, vector, 0)).sparse())
    a, b = rng.permutation(5)[:2].tolist()
    graph = form.graph.copy()
    graph[a] = graph[:, a] = (graph[a] ^ graph[b]) & ~np.isin(np.arange(5), [a, b])
    moves = [Move(Action.ADD, a, b), *along_line(graph, list(range(5)), 1, seed)]
    assert np.linalg.norm(state_of(graph_state_gates(form, moves), 5) - vector) < 1e-12


def test_a_tolerance_above_the_amplitudes_keeps_the_stabilizer_state():
    vector = Statevector(random_clifford(10, seed=1).to_circuit()).data
    report = qspc.compile(vector, basis="clifford+t", tolerance=0.1).report
    assert np.abs(vector).max() < 0.08 and report.t_count == 0 and report.error < 1e-12


def test_a_code_is_built_along_a_line():
    report = qspc.compile(code_state(7, [0b1111000, 0b1100110, 0b1010101]), coupling="line").report
    assert report.verified and report.two_qubit_gates <= 14


def test_a_complete_graph_is_a_ghz_state_in_disguise():
    assert count_after_check(graph_state(8, [(a, b) for a in range(8) for b in range(a)]), passes="stabilizer") == 7


def test_a_cluster_state_takes_no_swap_on_its_own_grid():
    edges = [(k, k + 1) for k in range(12) if k % 4 < 3] + [(k, k + 4) for k in range(8)]
    report = qspc.compile(graph_state(12, edges), coupling="grid:3x4", layout=list(range(12))).report
    assert report.verified and report.two_qubit_gates <= len(edges)


@pytest.mark.parametrize(
    "vector", [[1, 1, 1, 1, 1, 1, 1, -1], [1, 1, 1, 0, 1, 0, 0, 0], [1, 1, 1, 1j], [1, 1, 1, 0], [1, 1, 1, 1 + 1e-8]]
)
def test_flat_states_that_are_no_stabilizer_states_are_left_alone(vector):
    assert isinstance(qspc.lower(unit(vector), passes="stabilizer").body, Prepare)
