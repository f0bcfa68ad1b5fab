"""Costs and limits are those of the circuit that is written, for the whole program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.driver.composition import backend_for
from qspc.driver.job import load_job
from qspc.ir.nodes import Parallel, Prepare, Program, Sequence
from qspc.ir.state import DenseState, SparseState
from qspc.options import Options
from qspc.search.cost import Cost
from support import count_after_check, ghz, random_gates, random_state, sparse_vector, state_of, unit

THREE_TERMS = qspc.Ket("0.243|110001101> - 1.656|101001001> - 0.803|101010100>")
MACHINES = [
    {"coupling": "line"},
    {"coupling": "ring", "controlled": True},
    {"coupling": "grid:3x3", "basis": "rx,rz,iswap"},
    {"basis": "rx,rz,rzz"},
    {"target": "ibm_fez", "inverse": True},
]


def report(source, **options):
    made = qspc.compile(source, **options).report
    assert made.verified and not made.warnings
    return made


@settings(max_examples=8)
@given(st.integers(2, 5), st.integers(0, 1000), st.sampled_from(MACHINES[:4]))
def test_auto_loses_to_no_method_on_a_machine(count, seed, machine):
    vector = sparse_vector(7, count, seed, real=True)
    counts = [report(vector, method=name, **machine).two_qubit_gates for name in ("auto", "mps", "sparse", "mux")]
    assert counts[0] == min(counts)


def test_auto_meets_a_method_whose_formula_overprices_it():
    assert report(sparse_vector(7, 3, 1, real=True), coupling="line").two_qubit_gates <= 10


def test_three_terms_on_a_line():
    assert report(THREE_TERMS, coupling="line").two_qubit_gates <= 6


@settings(max_examples=8)
@given(st.integers(0, 1000), st.booleans())
def test_a_cost_is_that_of_the_written_circuit(seed, controlled):
    rng = np.random.default_rng(seed)
    edges = [(int(rng.integers(k)), k) for k in range(1, 7)] + [tuple(rng.choice(7, 2, replace=False).tolist())]
    vector, keywords, stages = sparse_vector(6, 3, seed), {"coupling": edges, "controlled": controlled}, []
    made = report(vector, after_pass=lambda step, program, seconds: stages.append(program), **keywords)
    options = Options.from_keywords(**keywords)
    cost = backend_for(load_job(vector, options.input), options).cost(stages[-1].body)
    assert cost == Cost(made.two_qubit_gates, made.two_qubit_depth)


@pytest.mark.parametrize("machine", MACHINES, ids=str)
@pytest.mark.parametrize("most", [0, 4])
def test_any_gate_budget_is_met_on_every_machine(machine, most):
    assert report(THREE_TERMS, max_2q=most, level=0, **machine).two_qubit_gates <= most


def side_by_side(width, *others):
    states = [Prepare(tuple(range(4 * k, 4 * k + 4)), random_state(4, k)) for k in range(2)]
    return Program(width, Sequence((Parallel(tuple(states)), *others)), 1e-10)


@pytest.mark.parametrize(("width", "machine"), [(13, {}), (30, {"coupling": "line"})])
def test_the_states_of_a_program_share_the_gates(width, machine):
    losses = []
    for most in (0, 6, 13):
        made = report(side_by_side(width), max_2q=most, level=0, **machine)
        assert made.two_qubit_gates <= most
        losses.append(made.infidelity)
    assert losses == sorted(set(losses), reverse=True)


def test_the_states_of_a_program_share_the_infidelity():
    assert 1e-3 < report(side_by_side(13), infidelity=0.2, level=0).infidelity <= 0.2


def test_a_budget_below_a_programs_own_gates_is_met():
    gates = random_gates(8, 40)
    assert gates.two_qubit_count > 5
    assert report(side_by_side(8, gates), max_2q=5, level=0).two_qubit_gates <= 5


def test_an_operator_over_the_budget_says_why():
    with pytest.raises(qspc.GoalError, match="IR that is an operator"):
        qspc.compile(Program(4, random_gates(4, 40), 1e-10, "operator"), max_2q=1)


def test_equal_counts_go_to_the_lower_depth():
    made = report(ghz(8))
    assert (made.two_qubit_gates, made.two_qubit_depth) == (7, 3)


@pytest.mark.parametrize("seed", range(4))
def test_the_depth_objective_is_never_deeper(seed):
    vector = sparse_vector(8, 40, seed, real=True)
    short, shallow = qspc.compile(vector).report, qspc.compile(vector, objective="depth").report
    assert shallow.two_qubit_depth <= short.two_qubit_depth and shallow.error < 1e-10


def test_the_depth_objective_spends_gates_for_depth():
    vector = sparse_vector(8, 40, seed=2, real=True)
    short, shallow = qspc.compile(vector), qspc.compile(vector, objective="depth")
    assert shallow.report.objective == "depth"
    assert shallow.report.two_qubit_depth < short.report.two_qubit_depth
    assert shallow.report.two_qubit_gates > short.report.two_qubit_gates
    assert abs(np.vdot(state_of(shallow.circuit.gates, 8), vector)) == pytest.approx(1, abs=1e-12)


def test_a_table_too_long_to_merge_gets_the_dense_methods(monkeypatch):
    monkeypatch.setattr("qspc.ir.state._ALWAYS_DENSE", 4)
    monkeypatch.setattr("qspc.ir.state._DENSE_FILL", 1)
    table = DenseState(sparse_vector(11, 1500, real=True)).sparse()
    assert not table.suits_vector
    assert report(table).two_qubit_gates <= count_after_check(random_state(11, real=True))


def test_a_wide_table_is_merged_when_peeling_fails(monkeypatch):
    monkeypatch.setattr("qspc.synthesis.states.peeling.peel", lambda *_: None)
    monkeypatch.setattr("qspc.synthesis.states.merging.merging_estimate", lambda count: 10**9)
    rng = np.random.default_rng(0)
    assert report(SparseState(rng.random((70, 30)) < 0.5, unit(rng.normal(size=70)))).error < 1e-10
