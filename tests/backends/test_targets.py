import math
import sys
import tracemalloc
from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pytest
import qiskit_ibm_runtime
from click.testing import CliRunner
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime import SamplerV2, fake_provider

import qspc
from qspc.backends.routing.placement import Placer
from qspc.backends.targets.ibm import snapshot_backend
from qspc.backends.targets.target_file import built_in_names, format_target, load_coupling, load_target, parse_target
from qspc.cli import cli
from qspc.errors import MissingExtraError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from support import distance, random_state

VECTOR = random_state(4)
SMALL = """
format_version = 1
gates = ["rz", "sx", "ecr"]
directed = true
edges = [[0, 1, 0.2], [2, 1, 0.01], [2, 3, 0.02], [3, 4, 1.0], [4, 5, 0.001], [5, 6, 0.001]]
one_qubit_errors = [0, 0, 0, 0, 0, 0, 1]
readout_errors = [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
"""


def run(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False).stdout


def assert_supported(circuit, backend):
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        assert backend.target.instruction_supported(step.name, qubits), (step.name, qubits)


def amplitudes(circuit, qubits):
    """Qiskit's simulation of only these qubits, which must be all that are used."""
    small = QuantumCircuit(len(qubits))
    for step in circuit.data:
        small.append(step.operation, [qubits.index(circuit.find_bit(qubit).index) for qubit in step.qubits])
    return Statevector(small).data


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL)
    return tmp_path / "small.toml"


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_targets(name):
    compiled = qspc.compile(VECTOR, target=name, qasm=2)
    circuit = qasm2.loads(compiled.qasm, strict=True)
    assert distance(amplitudes(circuit, compiled.report.qubits), VECTOR) < 1e-10
    assert compiled.report.two_qubit_gates <= 13
    assert qspc.verify(compiled.qasm, VECTOR)
    assert not qspc.verify(compiled.qasm, VECTOR[::-1])
    assert name in run("targets")
    if name.startswith("ibm_"):
        assert_supported(circuit, snapshot_backend(name))
        assert f"target: {name} (calibrated 20" in compiled.qasm
        assert 0.5 < compiled.report.success_probability < 1


@pytest.mark.parametrize("name", ["ibm_torino", "ibm_brisbane"])
def test_physical_qubits_in_openqasm_3(name):
    compiled = qspc.compile(VECTOR, target=name)
    circuit = qasm3.loads(compiled.qasm)
    assert "$" in compiled.qasm
    assert_supported(circuit, snapshot_backend(name))
    assert distance(amplitudes(circuit, compiled.report.qubits), VECTOR) < 1e-10
    assert qspc.verify(compiled.qasm, VECTOR)


@pytest.mark.parametrize("name", ["ibm_torino", "ibm_brisbane"])
def test_the_local_sampler_runs_the_circuit_untranspiled(name):
    backend = snapshot_backend(name)
    compiled = qspc.compile(VECTOR, target=backend, qasm=2)
    assert compiled.report.options["target"] == backend.name
    circuit = qasm2.loads(compiled.qasm, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    circuit.add_register(ClassicalRegister(4, "c"))
    circuit.measure(compiled.report.qubits, range(4))
    sampler = SamplerV2(backend, options={"simulator": {"seed_simulator": 1}})
    shots = sampler.run([circuit], shots=4000).result()[0].data.c.array.ravel()
    # The snapshot's noise accounts for the margin.
    assert np.abs(np.bincount(shots, minlength=16) / 4000 - np.abs(VECTOR) ** 2).sum() < 0.2


def test_import_from_a_snapshot(tmp_path):
    run("targets", "import", "ibm_manila", "-o", tmp_path / "manila.toml")
    target, backend = load_target(tmp_path / "manila.toml"), fake_provider.FakeManilaV2()
    assert target.edges == pytest.approx({edge: gate.error for edge, gate in backend.target["cx"].items()}, rel=0.01)
    assert target.calibrated == str(backend.properties().last_update_date.date())
    assert "qubits: 5" in run("targets", "show", tmp_path / "manila.toml")
    with pytest.raises(qspc.InputError, match="did you mean ibm_torino"):
        run("targets", "import", "ibm_turino")


def test_import_from_an_account(tmp_path, monkeypatch):
    backend = fake_provider.FakeFractionalBackend()
    service = Mock(**{"return_value.backend.return_value": backend})
    monkeypatch.setattr(qiskit_ibm_runtime, "QiskitRuntimeService", service)
    run("targets", "import", "ibm_new", "--account", "--fractional", "-o", tmp_path / "new.toml")
    service.return_value.backend.assert_called_once_with("ibm_new", use_fractional_gates=True)
    link = Gates.of_kind(Kind.CX, 0, 1)
    turns = Gates.join([link, Gates.of_kind(Kind.RY, 1, angles=-2.5), link])
    compiled = qspc.compile(Program(2, turns, 1e-10, "operator"), target=tmp_path / "new.toml", qasm=2)
    circuit = qasm2.loads(compiled.qasm, strict=True)
    assert_supported(circuit, backend)
    angles = [step.params[0] for step in circuit.data if step.name == "rzz"]
    assert angles
    assert all(0 <= angle <= math.pi / 2 for angle in angles)

    service.side_effect = RuntimeError("no saved account")
    with pytest.raises(qspc.InputError, match=r"no saved account.*save_account"):
        run("targets", "import", "ibm_new", "--account", "-o", tmp_path / "none.toml")
    assert not (tmp_path / "none.toml").exists()


def test_import_names_the_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.fake_provider", None)
    with pytest.raises(MissingExtraError, match="'ibm' extra"):
        run("targets", "import", "ibm_fez")


def test_placement_avoids_what_is_dead_or_noisy(small):
    compiled = qspc.compile(qspc.Ket("|000> + |111>"), target=small)
    assert sorted(compiled.report.qubits) == [1, 2, 3]
    assert compiled.report.success_probability == pytest.approx(0.99 * 0.98 * 0.9**3)
    gates = compiled.circuit.gates
    assert sorted(gates.operands[gates.is_two_qubit].tolist()) == [[2, 1], [2, 3]]
    assert str(small.parent) not in compiled.qasm


@pytest.mark.parametrize(("name", "width"), [("ibm_torino", 70), ("ibm_fez", 100), ("ibm_miami", 100)])
def test_long_paths_are_found(name, width):
    target = load_target(name)
    path = Placer(target).best_qubits(width)
    assert len(set(path)) == width
    assert set(pairwise(path)) <= set(target.live_edges())


def test_layout_is_where_the_state_ends():
    compiled = qspc.compile(VECTOR, target="ibm_torino", layout=[12, 10, 11, 18])
    assert compiled.report.qubits == [12, 10, 11, 18]
    assert "// layout: 12 10 11 18" in compiled.qasm
    assert qspc.verify(compiled.qasm, VECTOR)
    assert qspc.compile(VECTOR, layout="6,2,0,1").report.qubits == [6, 2, 0, 1]


@pytest.mark.parametrize(
    ("width", "options", "message"),
    [
        (5, {}, "largest connected set of working qubits in small has 4"),
        (8, {}, "needs 8 qubits"),
        (2, {"layout": "5,6"}, "out of order"),
        (2, {"layout": "3,4"}, "no working edges"),
        (2, {"layout": "1,7"}, "0 to 6"),
        (2, {"layout": "1"}, "must name 2"),
        (2, {"layout": "1,1"}, "different qubits"),
        (2, {"layout": "1,x"}, "different qubits"),
        (2, {"coupling": "line"}, "its own edges"),
        (2, {"target": "ibm_torin"}, "did you mean ibm_torino"),
        (2, {"target": 3}, "a name, a file or a Qiskit backend"),
        (2, {"target": None, "coupling": "grid:2"}, "grid:RxC"),
        (2, {"target": None, "coupling": "lin"}, "line, ring"),
        (2, {"target": None, "coupling": [1, 2]}, "pairs"),
    ],
)
def test_bad_options(small, width, options, message):
    with pytest.raises(qspc.InputError, match=message):
        qspc.compile(random_state(width), **{"target": small} | options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gate = []", "did you mean gates"),
        ("gates = ['rz', 'cz']", "lacks"),
        ("edges = [[0, 0]]", "two different qubits"),
        ("edges = [[0, 1, 2.0]]", "error from 0 to 1"),
        ("edges = [[0, 5]]\nqubits = 3", "from 6 to"),
        ("qubits = 2\nreadout_errors = [0.1]", "each of the 2 qubits"),
        ("angles.rzz = [1, 2]", "include 0"),
        ("angles.cz = [0, 1]", "only rotations"),
        ("coupling = 'line'\nedges = []", "either"),
        ("edges = [", "not a valid target file"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(qspc.InputError, match=message):
        parse_target(f"format_version = 1\n{text}", "bad.toml")


def test_files_carry_a_version():
    with pytest.raises(qspc.InputError, match="the file has 2"):
        parse_target("format_version = 2", "new.toml")


@pytest.mark.parametrize("name", ["ionq", "rigetti", "ibm_sherbrooke"])
def test_files_round_trip(name):
    target = load_target(name)
    assert vars(parse_target(format_target(target), name)) == vars(target)


@pytest.mark.parametrize(
    "text", ["0 1\n1,2  # last\n", "[[0, 1],\n [1, 2]]", "format_version = 1\nedges = [[0,1],[1,2]]"]
)
def test_coupling_files(tmp_path, text):
    (tmp_path / "map").write_text(text)
    assert set(load_coupling(tmp_path / "map").edges) == {(0, 1), (1, 0), (1, 2), (2, 1)}


def test_verify_compares_probabilities_when_the_header_says_entangled():
    text = "OPENQASM 3;\n// qspc 1\n// layout: 1\n// entangled: yes\nqubit[{}] q;\nry(pi/3) q[0]; cx q[0], q[1]; {}"
    verdict = qspc.verify(text.format(2, ""), [3**0.5, -1])
    assert verdict.passed
    assert verdict.entangled
    assert not qspc.verify(text.format(2, ""), [1, 1])
    with pytest.raises(qspc.GoalError, match="entangled with ancillas"):
        qspc.verify(text.format(40, "h q;"), [1, 1])


def test_placement_takes_memory_in_proportion_to_the_target():
    peaks = []
    for side in (30, 90):
        placer = Placer(load_coupling(f"grid:{side}x{side}"))
        tracemalloc.start()
        placer.best_qubits(2)
        peaks.append(tracemalloc.get_traced_memory()[1] / side**2)
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
