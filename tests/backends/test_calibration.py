"""Errors that are missing, errors of a second two-qubit gate, and retired devices."""

import math

import pytest
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, RZZGate, SXGate
from qiskit.transpiler import InstructionProperties
from qiskit.transpiler import Target as QiskitTarget
from qiskit_ibm_runtime.fake_provider import FakeBrisbane

import qspc
from qspc.backends.targets.ibm import target_from_qiskit
from qspc.backends.targets.noise import caveats, success_probability
from qspc.backends.targets.target_file import built_in_names, format_target, load_target, parse_target
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from support import random_state

BELL = [1, 0, 0, 1]
LINK = Gates.of_kind(Kind.CZ, 0, 1)


def from_text(text):
    return parse_target(f'format_version = 1\ngates = ["rz", "sx", "cz"]\n{text}', "lab.toml")


def qiskit_line(cz=(0.01,) * 3, sx=(0.0,) * 4, measure=(0.0,) * 4, rzz=None):
    def on_qubits(errors):
        return {(k,): InstructionProperties(error=error) for k, error in enumerate(errors)}

    def on_edges(errors):
        return {
            e: InstructionProperties(error=error) for k, error in enumerate(errors) for e in ((k, k + 1), (k + 1, k))
        }

    given = QiskitTarget(num_qubits=4)
    given.add_instruction(RZGate(Parameter("a")), on_qubits([0.0] * 4))
    given.add_instruction(SXGate(), on_qubits(sx))
    given.add_instruction(Measure(), on_qubits(measure))
    given.add_instruction(CZGate(), on_edges(cz))
    if rzz:
        given.add_instruction(RZZGate(Parameter("a")), on_edges(rzz))
    return parse_target(format_target(target_from_qiskit(given)), "imported.toml")


@pytest.mark.parametrize(
    "target",
    [
        from_text("edges = [[0, 1], [1, 2], [2, 3, 0.01]]"),
        from_text("coupling = 'grid:1x4'\none_qubit_errors = [nan, nan, 0.01, 0.01]"),
        from_text("qubits = 4\nreadout_errors = [nan, nan, 0.01, 0.01]"),
        qiskit_line(cz=(None, None, 0.01)),
        qiskit_line(sx=(None, None, 0.01, 0.01)),
        qiskit_line(measure=(None, None, 0.01, 0.01)),
        qiskit_line(rzz=(1.0, 1.0, 0.02)),
    ],
)
def test_placement_prefers_what_is_known_to_work(target):
    assert sorted(qspc.compile(BELL, target=target).report.qubits) == [2, 3]


@pytest.mark.parametrize(("worst", "assumed"), [(0.02, 0.04), (0.4, 0.45)])
def test_a_missing_error_is_worse_than_any_other_but_not_dead(worst, assumed):
    target = from_text(f"edges = [[0, 1], [1, 2, {worst}], [2, 3, 1.0], [3, 4, 0.001]]")
    assert qspc.compile(BELL, target=target, layout="0,1").report.success_probability == pytest.approx(1 - assumed)
    assert "no cz error for (0, 1)" in caveats(LINK, (0, 1), target)[0]


def test_an_error_of_zero_is_not_missing():
    target = qiskit_line(cz=(0.0, 0.01, None))
    assert target.live_edges() == {(0, 1): 0, (1, 0): 0, (1, 2): 0.01, (2, 1): 0.01, (2, 3): 0.02, (3, 2): 0.02}
    assert math.isnan(target.edges[2, 3])
    assert caveats(LINK, (0, 1), target) == []


@pytest.mark.parametrize("edges", ["", "edges = [[0, 1], [1, 2, 1.0]]"])
def test_there_is_no_estimate_without_two_qubit_errors(edges):
    target = from_text(f"qubits = 3\nreadout_errors = [0.1, 0.1, 0.1]\n{edges}")
    assert qspc.compile(BELL, target=target).report.success_probability is None
    assert qspc.compile([1, 0], target=target).report.success_probability == pytest.approx(0.9)
    assert "no cz errors" in caveats(LINK, (0, 1), target)[0]


def test_a_fractional_import_keeps_the_errors_of_rzz():
    gates = Gates.join([LINK, Gates.of_kind(Kind.RZZ, [1, 3], 2, 0.3)])
    assert success_probability(gates, (), qiskit_line(rzz=(0.1, 0.2, 0.3))) == pytest.approx(0.99 * 0.8 * 0.7)
    assert success_probability(gates, (), qiskit_line(rzz=(None,) * 3)) == pytest.approx(0.99**3)


def test_retired_devices_are_marked():
    dates = {name: load_target(name).retired for name in built_in_names() if load_target(name).retired}
    assert dates.pop("ionq_aria") == "by 2026-06-23"
    assert "was retired by 2026-06-23" in caveats(LINK, (0, 1), load_target("ionq_aria"))[0]
    assert dates == {"ibm_brisbane": "2025-11-03", "ibm_sherbrooke": "2025-07-31", "ibm_torino": "2026-04-01"}
    assert target_from_qiskit(FakeBrisbane()).retired == "2025-11-03"
    assert "retired on 2026-04-01" in caveats(LINK, (0, 1), load_target("ibm_torino"))[0]
    assert caveats(LINK, (0, 1), load_target("ibm_fez")) == []
    assert any("retired on" in note for note in qspc.compile(BELL, target="ibm_torino").report.notes)


def test_decay_counts_where_the_gates_are_perfect():
    machine = from_text("two_qubit_error = 0.0\ntwo_qubit_duration = 1e-6\nt2 = 1e-3\ncoupling = 'line'")
    report = qspc.compile([1, 0, 0, 0, 0, 0, 0, 1], target=machine).report
    # One fully entangled qubit waits for one gate.
    assert (report.success_probability, report.expected_fidelity) == (1, pytest.approx(1 - 1e-6 / 1e-3 / 2, abs=1e-6))


@pytest.mark.parametrize("name", ["", "name = ''"])
def test_uniform_errors_take_any_coupling(name):
    machine = from_text(f"two_qubit_error = 0.01\n{name}")
    compiled = qspc.compile(random_state(5), target=machine, coupling="line")
    pairs = compiled.circuit.gates.operands[compiled.circuit.gates.is_two_qubit]
    assert (abs(pairs[:, 0] - pairs[:, 1]) == 1).all()
    assert (compiled.report.target, compiled.report.success_probability) == ("lab", pytest.approx(0.99 ** len(pairs)))


def test_errors_from_both_the_target_and_the_coupling_are_refused(tmp_path):
    (path := tmp_path / "map.toml").write_text("format_version = 1\nedges = [[0, 1, 0.02]]")
    with pytest.raises(qspc.InputError, match="both lab and the file"):
        qspc.compile(BELL, target=from_text("two_qubit_error = 0.01"), coupling=path)
