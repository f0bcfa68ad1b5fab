from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.backends.backend import Backend
from qspc.ir.state import SparseState
from qspc.search.approximate import staircases
from support import awkward_states, count_after_check, product, random_state, random_unitary, state_of, unit

GAUSSIAN = unit(np.exp(-(np.linspace(-3, 4, 512) ** 2) / 2))
BLOB = unit(np.exp(-np.hypot(*np.mgrid[-1:2:16j, -2:1:16j] @ random_unitary(4, real=True).T ** 2)).ravel())


def measured(vector, **options):
    """The two-qubit gates and the true infidelity, which the report must also give."""
    compiled = qspc.compile(vector, **options)
    infidelity = 1 - abs(np.vdot(vector, state_of(compiled.circuit.gates, compiled.circuit.width))) ** 2
    assert compiled.report.infidelity == pytest.approx(infidelity, abs=1e-12)
    assert not compiled.report.warnings
    return compiled.report.two_qubit_gates, infidelity


@settings(max_examples=25)
@given(awkward_states(5), st.sampled_from([1e-12, 1e-4, 0.05, 0.6]), st.integers(0, 1))
def test_an_infidelity_is_guaranteed_and_never_costs_more_than_exact(vector, infidelity, level):
    gates, reached = measured(vector, infidelity=infidelity, level=level)
    assert reached <= infidelity + 1e-14
    assert gates <= count_after_check(vector, level=level)


@settings(max_examples=25)
@given(awkward_states(5), st.integers(0, 12), st.sampled_from(["auto", "mux", "mps", "sparse", "schmidt"]))
def test_a_gate_budget_is_never_exceeded(vector, most, method):
    gates, reached = measured(vector, max_2q=most, method=method)
    assert gates <= most
    assert reached < 1e-14 or count_after_check(vector, method=method) > most


@pytest.mark.parametrize(("method", "most"), [("auto", 12), ("er-aae", 12), ("mps", 15), ("schmidt", 60), ("mux", 30)])
def test_each_method_approximates_a_smooth_function(method, most):
    gates, infidelity = measured(GAUSSIAN, infidelity=5e-3, method=method)
    assert 1e-8 < infidelity <= 5e-3 and gates <= most


def test_more_gates_buy_more_fidelity():
    infidelities = [measured(BLOB, max_2q=most, level=0)[1] for most in (0, 13, 26, 80)]
    assert infidelities == sorted(set(infidelities), reverse=True)
    assert measured(BLOB, max_2q=26)[1] < infidelities[2]


@pytest.mark.parametrize(
    "options", [{"coupling": "line"}, {"target": "ibm_brisbane"}, {"coupling": "ring", "basis": "rx,rz,iswap"}]
)
@pytest.mark.parametrize("level", [0, 1])
def test_the_budget_includes_routing(options, level):
    report = qspc.compile(BLOB, max_2q=20, level=level, **options).report
    assert report.two_qubit_gates <= 20 and report.infidelity < 0.2 and not report.warnings


def test_the_budget_goes_to_the_factors_that_need_it():
    faint = unit(product(*[random_state(1)] * 7) + 0.02 * random_state(7))
    gates, infidelity = measured(product(random_state(4), faint, random_state(3)), max_2q=10, level=0)
    assert gates == 10 and infidelity < 5e-4
    assert measured(product(random_state(4), faint, random_state(3)), infidelity=5e-4, level=0)[0] == 10


def test_overlapping_subtrees_are_pruned_by_a_change_of_basis():
    subtree = random_state(4)
    vector = unit(np.concatenate([subtree, 2j * subtree + 0.01 * random_state(4, 1)]))
    core = qspc.lower(vector, passes="prune-subtrees", infidelity=1e-4).body.children[0]
    assert not core.state.dense()[16:].any()
    gates, infidelity = measured(vector, passes="prune-subtrees", infidelity=1e-4)
    assert gates == 7 and infidelity <= 1e-4


def test_a_wide_sparse_state_drops_its_small_amplitudes():
    state = SparseState(np.random.default_rng(0).random((12, 40)) < 0.5, 0.3 ** np.arange(12))
    exact, rough = (qspc.compile(state, **options).report for options in ({}, {"infidelity": 1e-3}))
    assert rough.verified and rough.infidelity <= 1e-3 and rough.two_qubit_gates < exact.two_qubit_gates / 2
    assert qspc.compile(state, max_2q=0).report.infidelity == pytest.approx(0.09)


def test_both_goals_together():
    gates, infidelity = measured(GAUSSIAN, max_2q=30, infidelity=5e-3)
    assert gates <= 12 and infidelity <= 5e-3
    with pytest.raises(qspc.GoalError, match=r"infidelity 0\.\d+ with 2 two-qubit gates"):
        qspc.compile(GAUSSIAN, max_2q=2, infidelity=1e-6)


def test_the_papers_schedule_runs_as_a_pipeline():
    gates, infidelity = measured(GAUSSIAN, passes="er-aae(gates=10, preset=paper-0, steps=200)")
    assert gates == 10 and 1e-8 < infidelity < 0.02


def test_a_backend_fault_is_not_mistaken_for_approximation(monkeypatch):
    lower = Backend.lower

    def faulty(self, program, gates):
        circuit = lower(self, program, gates)
        return replace(circuit, gates=circuit.gates.take(slice(1, None)))

    monkeypatch.setattr(Backend, "lower", faulty)
    with pytest.raises(qspc.GoalError, match="failed the self-check"):
        qspc.compile(BLOB, max_2q=10, level=0)


@pytest.mark.parametrize(
    ("options", "mention"),
    [
        ({"infidelity": 1.5}, "--infidelity"),
        ({"infidelity": np.nan}, "--infidelity"),
        ({"max_2q": -1}, "--max-2q"),
        ({"method": "er-aae"}, "needs a goal"),
    ],
)
def test_bad_goals(options, mention):
    with pytest.raises(qspc.InputError, match=mention):
        qspc.compile(GAUSSIAN, **options)


def test_an_exact_method_over_the_budget_is_refused():
    with pytest.raises(qspc.GoalError, match="over --max-2q 5"):
        qspc.compile(GAUSSIAN, method="pyramid", max_2q=5)


def test_a_budget_that_the_exact_circuit_fits_is_not_spent_on_single_precision_noise():
    vector = product(*(random_state(2, seed, real=True) for seed in range(3))).astype("f4")
    assert qspc.compile(vector, max_2q=100).report.two_qubit_gates == 3


def test_training_allows_for_what_a_control_adds():
    closed, trained = (qspc.compile(BLOB, max_2q=40, controlled=True, level=level).report for level in (0, 1))
    assert trained.two_qubit_gates <= 40 and trained.infidelity < closed.infidelity


@pytest.mark.parametrize("qubits", [8, 20])
def test_under_a_control_a_small_budget_turns_the_qubits_furthest_from_zero(qubits):
    angles = np.random.default_rng(0).permutation(np.linspace(0.05, 0.7, qubits))
    sites = [np.array([np.cos(angle), np.sin(angle)]).reshape(1, 2, 1) for angle in angles]
    report = qspc.compile(sites, mps="lpr", max_2q=3, controlled=True, level=0).report
    assert report.verified and report.two_qubit_gates == 3
    assert 1 - report.infidelity == pytest.approx(np.prod(np.cos(np.sort(angles)[:-3]) ** 2))


@pytest.mark.parametrize("goal", [{"max_2q": 26}, {"infidelity": 1e-3, "method": "mps"}])
def test_staircases_that_cannot_win_are_not_built(goal, monkeypatch):
    built, build = [], staircases._staircase
    monkeypatch.setattr(staircases, "_staircase", lambda *arguments: built.append(1) or build(*arguments))
    vector = unit(np.sin(40 * np.linspace(0, 1, 256) ** 2))
    pruned, count = measured(vector, **goal), len(built)
    monkeypatch.setattr(staircases, "_worst_useful", lambda contest: 1.0)
    assert measured(vector, **goal) == pruned
    assert count < len(built) - count
