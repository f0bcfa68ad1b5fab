"""The fidelity after noise: what target files say of it, its estimate beside Aer's, and the place that it chooses."""

import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit_ibm_runtime.fake_provider import FakeBrisbane, FakeFez

import qspc
from qspc.backends.routing.mapping import Mapper
from qspc.backends.targets.decoherence import waits_after
from qspc.backends.targets.ibm import target_from_qiskit
from qspc.backends.targets.target_file import format_target, load_target, parse_target
from qspc.errors import InputError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from support import awkward_states, dicke, ghz, random_state, sparse_vector, unit

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    simulated_fidelity = importlib.import_module("comparison.noisy_simulation").simulated_fidelity


def from_text(text):
    return parse_target(f'format_version = 1\ngates = ["rz", "sx", "cz"]\n{text}', "lab.toml")


@pytest.fixture(scope="module")
def devices():
    return {"ibm_fez": FakeFez(), "ibm_brisbane": FakeBrisbane()}


@pytest.mark.parametrize(
    ("device", "vector", "options"),
    [
        ("ibm_fez", random_state(6), {}),
        ("ibm_fez", random_state(6), {"max_2q": 12, "level": 0}),
        ("ibm_brisbane", random_state(3), {}),
        ("ibm_brisbane", random_state(6), {"level": 0}),
        ("ibm_brisbane", ghz(7), {"method": "mps"}),
        ("ibm_brisbane", dicke(6, 2), {}),
        ("ibm_brisbane", sparse_vector(6, 6), {"method": "sparse"}),
    ],
)
def test_the_expected_fidelity_is_that_of_a_density_matrix(devices, device, vector, options):
    compiled = qspc.compile(vector, target=device, **options)
    report = compiled.report
    simulated = simulated_fidelity(compiled.to_qiskit(), report.qubits, unit(vector), devices[device].target)
    assert report.expected_fidelity == pytest.approx(simulated, abs=0.05)
    assert report.expected_fidelity == pytest.approx(simulated, abs=(1 - simulated) / 5)


def test_the_built_in_files_hold_what_the_import_gives(devices):
    for name, backend in devices.items():
        built_in, imported = load_target(name), target_from_qiskit(backend)
        assert (built_in.t1, built_in.t2, built_in.durations) == (imported.t1, imported.t2, imported.durations)
        assert built_in.t2[5] == pytest.approx(backend.target.qubit_properties[5].t2, rel=0.01)
    assert load_target("ibm_fez").durations == (24e-9, 84e-9) and load_target("ibm_brisbane").retired


def test_uniform_errors_serve_any_width_and_come_back_from_a_file():
    text = "two_qubit_error = 0.01\nreadout_error = 0.1\none_qubit_error = 0\ntwo_qubit_duration = 1e-4\nt2 = 1"
    target = parse_target(format_target(from_text(text)), "again.toml")
    assert (target.uniform, target.t2) == ((0.01, 0, 0.1), (1,))
    report = qspc.compile([1, 0, 0, 1], target=target).report
    assert report.success_probability == pytest.approx(0.99 * 0.9**2)
    assert report.expected_fidelity == pytest.approx(0.99, abs=1e-4)
    assert not [note for note in report.notes if "error" in note]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t1 = 1e-4", "need two_qubit_duration"),
        ("two_qubit_duration = 84", "in seconds"),
        ("two_qubit_duration = 1e-7\nt2 = 0", "above 0"),
        ("two_qubit_duration = 1e-7\nqubits = 3\nt1 = [1e-4, 1e-4]", "each of the 3 qubits"),
        ("two_qubit_error = [0.1]", "one number"),
        ("readout_error = true", "one number"),
    ],
)
def test_bad_noise_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        from_text(text)


@pytest.mark.parametrize("target", [None, "ionq", from_text("qubits = 2\nreadout_errors = [0.1, 0.1]")])
def test_no_calibration_gives_no_figure(target):
    assert qspc.compile([1, 0, 0, 1], target=target).report.expected_fidelity is None


def test_a_qubit_waits_only_once_it_has_begun():
    target = from_text("one_qubit_duration = 0.01\ntwo_qubit_duration = 0.1\nt1 = 5")
    chain = Gates.of_kind(Kind.CZ, [0, 1, 2], [1, 2, 3])
    gates = Gates.join([chain, Gates.of_kind(Kind.SX, 3), Gates.of_kind(Kind.RZ, 0, angles=1)])
    assert waits_after(gates, target) == pytest.approx(np.array([[0.21, 0], [0.11, 0], [0.01, 0]]))


def test_placement_avoids_qubits_that_dephase():
    text = "coupling = 'grid:1x9'\ntwo_qubit_error = 0.001\ntwo_qubit_duration = 1e-7\nt2 = "
    target = from_text(text + str([1e-6] * 5 + [1e-3] * 4))
    moved, fixed = (qspc.compile(random_state(4), target=target, layout=place).report for place in (None, range(4)))
    assert moved.verified and moved.expected_fidelity > 0.98 and fixed.expected_fidelity < 0.9


@settings(max_examples=15)
@given(awkward_states(max_qubits=4))
def test_the_loss_stays_within_what_the_gates_can_cause(vector):
    report = qspc.compile(vector, target=from_text("two_qubit_error = 0.01\ncoupling = 'line'")).report
    gates = report.two_qubit_gates
    assert math.exp(-0.0167 * gates) - 1e-9 <= report.expected_fidelity <= 1 - 0.007 * gates + 1e-9


def test_the_summary_says_when_a_circuit_is_lost():
    def summary(error):
        return qspc.compile(random_state(5), target=from_text(f"two_qubit_error = {error}")).report.summary()

    assert "--objective fidelity" in summary(0.1) and "--objective fidelity" not in summary(0.001)


def test_a_forest_that_fits_elsewhere_is_priced_without_swaps():
    gates = Gates.of_kind(Kind.CZ, [5, 5, 5, 0, 1, 2], [0, 1, 2, 3, 4, 6])
    target, program = load_target("ibm_fez"), Program(7, gates, 0.0)
    mapper = Mapper(target, program, None)
    assert mapper.added_gates(gates, {}) == 0 and mapper.map(gates, {}, 1).gates.two_qubit_count == 6
    assert Mapper(target, program, mapper.region).added_gates(gates, {}) > 0


@pytest.mark.parametrize("wishes", [{}, {"inverse": True}, {"basis": "clifford+t", "tolerance": 0.01}])
def test_a_calibrated_line_of_any_length_grows_to_hold_ancillas(wishes, tmp_path):
    path = tmp_path / "line.toml"
    path.write_text('format_version = 1\ncoupling = "line"\ntwo_qubit_error = 0.001\n')
    report = qspc.compile(random_state(3), target=path, method="dc", **wishes).report
    assert report.verified and report.width == 7
    assert report.success_probability == pytest.approx(0.999**report.two_qubit_gates)
