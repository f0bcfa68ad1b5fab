"""The promises of docs/options.md: asking for less never gives a worse circuit, on any machine and at any width."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc import limits
from qspc.backends.targets.target_file import parse_target
from qspc.ir.nodes import Parallel, Prepare, Program
from qspc.ir.state import SparseState
from qspc.search.contest import SMALL_QUBITS
from support import awkward_states, dicke, ghz, graph_state, product, random_state, sparse_vector, state_of, unit

MACHINES = [
    {},
    {"controlled": True},
    {"coupling": "line"},
    {"coupling": "ring", "controlled": True},
    {"basis": "rx,rz,iswap", "inverse": True},
    {"basis": "rx,rz,rzz"},
    {"target": "ibm_fez"},
]
NOISY = "format_version = 1\ngates = ['u3', 'cz']\ntwo_qubit_error = 0.02\n"


def report(source, **options):
    made = qspc.compile(source, **options).report
    assert made.verified and not made.warnings
    return made


def assert_exact_circuit_competes(source, **options):
    exact = report(source, **options).two_qubit_gates
    assert report(source, infidelity=1e-9, **options).two_qubit_gates <= exact
    fitting = report(source, max_2q=exact, **options)
    assert fitting.two_qubit_gates <= exact and fitting.error <= fitting.tolerance


@settings(max_examples=20)
@given(awkward_states(5), st.sampled_from(MACHINES))
def test_the_exact_circuit_competes_on_every_machine(vector, machine):
    assert_exact_circuit_competes(vector, **machine)


def ring_with_a_free_qubit(width):
    """The free qubit makes the vector look smooth, so that a wide one is approximated as an MPS."""
    return graph_state(width, [(k, k % (width - 1) + 1) for k in range(1, width)])


@pytest.mark.parametrize("width", [limits.NARROW_QUBITS, limits.NARROW_QUBITS + 1])
def test_the_exact_circuit_competes_on_both_sides_of_compression(width):
    vector = ring_with_a_free_qubit(width)
    assert report(vector, infidelity=1e-9, level=0).two_qubit_gates <= report(vector).two_qubit_gates


@pytest.mark.parametrize("width", [12, 13])
def test_the_exact_circuit_competes_on_both_sides_of_joint_training(width):
    assert_exact_circuit_competes(product(ghz(width - 7), dicke(4, 2), random_state(3)))


@pytest.mark.parametrize("width", [limits.DENSE_QUBITS, limits.DENSE_QUBITS + 1])
@pytest.mark.parametrize("machine", MACHINES[:3], ids=str)
def test_the_exact_circuit_competes_on_both_sides_of_the_widest_vector(width, machine):
    bits = np.random.default_rng(width).random((3, width)) < 0.2
    assert_exact_circuit_competes(SparseState(bits, unit([1.0, -2.0, 3.0])), **machine)


def test_the_exact_circuit_competes_for_site_tensors():
    middle = np.einsum("lp,pr->lpr", np.eye(2), np.eye(2))
    assert_exact_circuit_competes([np.eye(2)[None], *[middle] * 28, np.eye(2)[..., None]], mps="lpr")


@settings(max_examples=20)
@given(awkward_states(4), st.sampled_from(MACHINES))
def test_a_higher_level_never_gives_more_gates_on_any_machine(vector, machine):
    counts = [report(vector, level=level, **machine).two_qubit_gates for level in range(3)]
    assert counts == sorted(counts, reverse=True)


@pytest.mark.parametrize("width", [2, SMALL_QUBITS, SMALL_QUBITS + 1])
def test_the_plain_multiplexers_compete_under_a_control(width):
    vector = unit([5, 1, 1, 2]) if width == 2 else random_state(width, real=True)
    counts = [report(vector, level=level, controlled=True).two_qubit_gates for level in (0, 1)]
    assert counts[1] <= counts[0]


def test_the_plain_multiplexers_compete_for_each_state_of_a_program():
    program = Program(5, Parallel(tuple(Prepare(pair, unit([5.0, 1, 1, 2])) for pair in [(0, 1), (2, 3)])), 1e-10)
    counts = [report(program, level=level, controlled=True).two_qubit_gates for level in (0, 1)]
    assert counts[1] <= counts[0]


def test_a_wide_vector_that_looks_smooth_is_searched_for_a_sparse_basis():
    index, masks = np.arange(2**17), np.random.default_rng(0).integers(2**17, size=12)
    vector = 1 + sum(0.002 * (k + 1) / 12 * (-1.0) ** np.bitwise_count(index & mask) for k, mask in enumerate(masks))
    assert report(vector).two_qubit_gates < 100


def test_a_loose_infidelity_does_not_spoil_the_best_fidelity_after_noise():
    options = {"target": parse_target(NOISY.replace("0.02", "0.003"), "lab.toml"), "objective": "fidelity", "level": 0}
    vector = unit(np.exp(-(np.linspace(-3, 4, 128) ** 2)))
    free, limited = report(vector, **options), report(vector, infidelity=0.5, **options)
    assert limited.expected_fidelity == pytest.approx(free.expected_fidelity, abs=2e-3)


@settings(max_examples=12)
@given(awkward_states(4), st.sampled_from(MACHINES[:4]), st.sampled_from([{}, {"infidelity": 0.05, "level": 0}]))
def test_the_depth_objective_is_never_deeper(vector, machine, goal):
    short, shallow = (report(vector, objective=name, **machine, **goal) for name in ("2q", "depth"))
    assert shallow.two_qubit_depth <= short.two_qubit_depth


@pytest.mark.parametrize("width", [SMALL_QUBITS, SMALL_QUBITS + 1])
def test_the_depth_objective_is_never_deeper_under_an_infidelity_at_any_width(width):
    vector = sparse_vector(width, 12, real=True)
    short, shallow = (report(vector, objective=name, infidelity=0.05, level=0) for name in ("2q", "depth"))
    assert shallow.two_qubit_depth <= short.two_qubit_depth


@pytest.mark.parametrize("most", [0, 1, 3])
def test_the_fidelity_objective_keeps_no_less_fidelity(most):
    options = {"target": parse_target(NOISY, "lab.toml"), "max_2q": most}
    short, faithful = (report(random_state(4, 1), objective=name, **options) for name in ("2q", "fidelity"))
    assert faithful.expected_fidelity >= short.expected_fidelity - 1e-12


@pytest.mark.parametrize("width", [3, 12, 40])
def test_no_gates_give_the_nearest_product_state(width):
    w_state = SparseState(np.eye(width, dtype=bool), unit(np.ones(width)))
    assert 1 - report(w_state, max_2q=0).infidelity == pytest.approx((1 - 1 / width) ** (width - 1), rel=1e-4)


@settings(max_examples=15)
@given(awkward_states(4), st.integers(0, 3))
def test_no_budget_does_worse_than_a_product_state(vector, most):
    nearest = qspc.compile(vector, max_2q=0)
    fidelity = abs(np.vdot(vector, state_of(nearest.circuit.gates, nearest.circuit.width))) ** 2
    assert fidelity >= np.abs(vector).max() ** 2 - 1e-12
    assert 1 - report(vector, max_2q=most, level=0).infidelity >= fidelity - 1e-12


def test_under_a_control_each_two_gates_buy_one_pair():
    pairs = qspc.Ket("(|00>+2|11>)^3")
    fidelities = [1 - report(pairs, controlled=True, max_2q=most, level=0).infidelity for most in range(7)]
    assert fidelities == pytest.approx([0.2 ** (3 - most // 2) for most in range(7)])


@settings(max_examples=10)
@given(awkward_states(4), st.sampled_from(MACHINES), st.sampled_from(["2q", "depth"]))
def test_an_exact_circuit_that_is_shallow_enough_wins(vector, machine, objective):
    depth = report(vector, objective=objective, **machine).two_qubit_depth
    fitting = report(vector, max_depth=depth, **machine)
    assert fitting.two_qubit_depth <= depth and fitting.error <= fitting.tolerance


@settings(max_examples=10)
@given(awkward_states(4), st.sampled_from(MACHINES), st.integers(0, 5), st.sampled_from([None, 2, 5]))
def test_any_depth_can_be_met_and_does_no_worse_than_none(vector, machine, depth, gates):
    limited, flat = report(vector, max_depth=depth, max_2q=gates, **machine), report(vector, max_depth=0, **machine)
    assert limited.two_qubit_depth <= depth and (gates is None or limited.two_qubit_gates <= gates)
    assert flat.two_qubit_gates == 0 and limited.infidelity <= flat.infidelity + 1e-12
