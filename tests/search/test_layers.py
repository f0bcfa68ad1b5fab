"""Approximations in few layers. Qiskit reads each circuit, and gives its depth and its state."""

import numpy as np
import pytest
from mps_support import random_chain
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

import qspc
from qspc.backends.targets.target_file import parse_target
from qspc.errors import GoalError
from qspc.fit.train.matchings import clean_cuts, layer_numbers
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.walls import Wall
from qspc.ir.gate_set import Kind
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState
from support import product, random_gates, random_state, state_of, to_qiskit, unit

NOISY_LINE = "format_version = 1\ngates = ['u3', 'cz']\ncoupling = 'line'\ntwo_qubit_error = 0.01\n"


def gapped_chain(sites):
    """Short correlations: the thermal weights of a classical Ising chain."""
    spins = 1 - 2 * (np.arange(2**sites)[:, None] >> np.arange(sites) & 1)
    return unit(np.exp(0.3 * (spins[:, 1:] * spins[:, :-1]).sum(axis=1)))


def tensors_of(vector):
    return list(MatrixProductState.from_state(DenseState(vector)).state.tensors)


def checked(source, vector, **options):
    compiled = qspc.compile(source, qasm=2, **options)
    circuit, report = qasm2.loads(compiled.qasm), compiled.report
    assert circuit.depth(lambda gate: len(gate.qubits) == 2) == report.two_qubit_depth
    assert 1 - abs(np.vdot(vector, Statevector(circuit).data)) ** 2 == pytest.approx(report.infidelity, abs=1e-9)
    return report


def test_more_layers_give_a_vector_more_fidelity():
    vector = random_state(5, real=True)
    reports = [checked(vector, vector, max_depth=depth) for depth in (1, 2, 4)]
    assert [report.two_qubit_depth for report in reports] == [1, 2, 4]
    assert reports[0].infidelity > reports[1].infidelity > reports[2].infidelity


def test_factors_share_their_layers():
    vector = product(random_state(4, real=True), random_state(4, 1, real=True))
    report = checked(vector, vector, max_depth=2)
    assert report.two_qubit_depth == 2 and report.two_qubit_gates > 4


def test_the_depth_objective_gives_an_mps_a_shallower_circuit():
    vector = gapped_chain(17)
    short, shallow = (
        checked(tensors_of(vector), vector, mps="lpr", infidelity=0.1, objective=name) for name in ("2q", "depth")
    )
    assert shallow.infidelity <= 0.1 and shallow.two_qubit_depth <= 5 < short.two_qubit_depth


@pytest.mark.parametrize("real", [True, False])
def test_an_mps_keeps_to_a_depth_and_a_count_of_gates(real):
    state = random_chain(17, 2, real=real)
    free, counted = (
        checked(list(state.tensors), state.dense(), mps="lpr", max_depth=3, max_2q=gates) for gates in (None, 6)
    )
    assert free.constructions == ["brick-wall"] and free.two_qubit_depth <= 3
    assert counted.two_qubit_depth <= 3 and counted.two_qubit_gates <= 6 and counted.infidelity > free.infidelity


def test_a_wall_leaves_out_the_low_bits_of_a_smooth_function():
    report = qspc.compile(function="exp(-x*x)*cos(5*x)", domain="-3:3", qubits=30, max_depth=5).report
    assert report.two_qubit_depth <= 5 and report.two_qubit_gates < 40 and report.infidelity < 0.3


def test_under_noise_an_mps_does_as_well_as_with_few_layers():
    options = {"mps": "lpr", "target": parse_target(NOISY_LINE, "lab.toml")}
    tensors = tensors_of(gapped_chain(17))
    best, shallow = (qspc.compile(tensors, **options, **goal) for goal in ({"objective": "fidelity"}, {"max_depth": 2}))
    assert best.report.expected_fidelity >= shallow.report.expected_fidelity - 5e-3


def test_a_depth_that_cannot_be_had_is_named():
    with pytest.raises(GoalError, match="more layers"):
        qspc.compile(random_state(4), max_depth=1, infidelity=1e-3, level=0)
    with pytest.raises(GoalError, match="over --max-depth 1"):
        qspc.compile(random_state(4), max_depth=1, method="pyramid")


@pytest.mark.parametrize("run", [2, 4, 8])
def test_each_stage_of_a_wall_adds_one_brick_of_depth(run):
    wall, generator = Wall.on(Reflections.empty(20), run, 0), np.random.default_rng(0)
    for stages in range(1, 6):
        wall = wall.deeper(np.arange(19), generator)
        assert layer_numbers(wall.circuit.pairs).max() == 2 * (run + stages) - 5


def test_a_layer_may_go_only_between_whole_layers():
    assert clean_cuts(np.array([(0, 1), (2, 3), (1, 2), (4, 5), (0, 1)])).tolist() == [0, 4]


@pytest.mark.parametrize("depth", [1, 6])
def test_an_input_circuit_keeps_to_a_depth_on_a_line(depth):
    given = random_gates(4, 24, [Kind.RY, Kind.CX])
    vector = state_of(given, 4)
    assert qspc.compile(to_qiskit(given, 4), max_depth=depth, coupling="line").report.two_qubit_depth <= depth
    assert checked(to_qiskit(given, 4), vector, max_depth=depth).two_qubit_depth <= depth


def test_a_depth_limit_takes_the_weak_layer_out_of_an_input_circuit():
    given, rng = QuantumCircuit(10), np.random.default_rng(0)
    for layer in range(7):
        for qubit in range(10):
            given.ry(rng.uniform(0, 2 * np.pi), qubit)
        for first, second in rng.permutation(10).reshape(-1, 2).tolist():
            given.cz(first, second)
            if layer == 2:
                given.ry(0.05, first)
                given.cz(first, second)
    report = checked(given, Statevector(given).data, max_depth=6)
    assert report.constructions == ["compressed-circuit"] and report.two_qubit_depth <= 6 and report.infidelity < 0.01
