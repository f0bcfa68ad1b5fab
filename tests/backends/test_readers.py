"""Other people's parsers and simulators read the text and arrive at the state."""

import os

import cirq
import numpy as np
import pennylane
import pytest
from braket.default_simulator import StateVectorSimulator
from braket.ir.openqasm import Program
from cirq.contrib.qasm_import import circuit_from_qasm
from pytket.qasm import circuit_from_qasm_str
from qiskit import qasm2, qasm3
from qiskit.circuit.library import RGate, RZZGate
from qiskit.quantum_info import Statevector

import qspc
from qspc.backends.targets.target_file import parse_target
from support import distance, random_state

pytestmark = pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")

VECTOR = random_state(3)
BASES = [None, "u3,cx", "u,cz", "rz,sx,x,cz", "rz,sx,x,ecr", "rx,rz,rxx", "rz,ry,rzz", "rx,rz,iswap", "rz,h,cx"]
BASES += ["r,cz", "prx,rz,ryy", "p,sx,cp", "gpi,gpi2,ms", "u3,crz"]
IN_STDGATES = [None, "u3,cx", "rz,sx,x,cz", "rz,h,cx", "p,sx,cp", "u3,crz"]
OWN_GATES = {
    "fixed": "gate own a, b { u3(1, 2, 3) a; rxx(0.9) a, b; ryy(0.5) a, b; rzz(0.2) a, b; sx b; gphase(1); }",
    "with angles": "gate own(t, u) a, b { rxx(t/2) a, b; cp(u - 1) b, a; }",
}


def own_target(name):
    return parse_target(f'format_version = 1\ngates = ["u3", "own"]\ndefinitions = "{OWN_GATES[name]}"', "lab.toml")


# A reader takes the text, and for a template the values of its inputs by name.


def read_qiskit(text, **inputs):
    circuit = qasm3.loads(text) if text.startswith("OPENQASM 3") else qasm2.loads(text, strict=True)
    return Statevector(circuit.assign_parameters(inputs)).data


def read_qiskit_natively(text):
    return Statevector(qasm3.loads_experimental(text)).data


def read_cirq(text, **inputs):
    circuit = cirq.resolve_parameters(circuit_from_qasm(text), inputs)
    return circuit.final_state_vector(qubit_order=cirq.NamedQubit.range(3, prefix="q_"))


def read_pytket(text):
    return circuit_from_qasm_str(text).get_statevector()


def read_pennylane(text, **inputs):
    prepare = pennylane.from_qasm3(text)

    @pennylane.qnode(pennylane.device("default.qubit", wires=[f"q[{k}]" for k in range(3)]))
    def state():
        prepare(**inputs)
        return pennylane.state()

    return state()


def read_braket(text, **inputs):
    program = Program(source=text + "#pragma braket result state_vector\n", inputs=inputs)
    return np.array(StateVectorSimulator().run(program, shots=0).resultTypes[0].value)


def read_qdk(text, **inputs):
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # Without this, the import reports to Microsoft.
    from qdk import openqasm, qsharp

    qsharp.init()
    openqasm.import_openqasm(text, name="Prepare")
    arguments = ", ".join([*map(repr, inputs.values()), "q"])
    qsharp.eval(f"use q = Qubit[3]; Prepare({arguments});")
    return np.array(qsharp.dump_machine().as_dense_state())


READERS = {
    "qiskit-2": (read_qiskit, {"qasm": 2}),
    "qiskit-3": (read_qiskit, {}),
    "qiskit-native": (read_qiskit_natively, {}),
    "cirq-2": (read_cirq, {"qasm": 2, "bit_order": "big"}),
    "cirq-3": (read_cirq, {"bit_order": "big"}),
    "pytket": (read_pytket, {"qasm": 2, "bit_order": "big"}),
    "pennylane": (read_pennylane, {"dialect": "pennylane", "bit_order": "big"}),
    "braket": (read_braket, {"dialect": "braket", "bit_order": "big"}),
    "qdk-2": (read_qdk, {"qasm": 2, "bit_order": "big"}),
    "qdk-3": (read_qdk, {"bit_order": "big"}),
}
FEWER_BASES = {"pennylane": [*BASES[:4], "p,h,cx"], "qiskit-native": IN_STDGATES}
CASES = [(reader, basis) for reader in READERS for basis in FEWER_BASES.get(reader, BASES)]
TAKE_TEMPLATES = ["qiskit-3", "cirq-3", "pennylane", "braket", "qdk-3"]


@pytest.mark.parametrize(("reader", "basis"), CASES)
def test_each_reader_prepares_the_state(reader, basis):
    read, options = READERS[reader]
    compiled = qspc.compile(VECTOR, basis=basis, **options)
    assert compiled.report.two_qubit_gates == 3
    assert distance(read(compiled.qasm), VECTOR) < 1e-10
    assert qspc.verify(compiled.qasm, VECTOR)


@pytest.mark.parametrize("reader", READERS)
def test_each_reader_takes_clifford_t(reader):
    read, options = READERS[reader]
    compiled = qspc.compile(VECTOR, basis="clifford+t", tolerance=0.05, **options)
    assert {"h", "s", "sdg", "t", "tdg"} <= set(compiled.report.gate_counts) and compiled.report.error < 0.05
    assert distance(read(compiled.qasm), VECTOR) == pytest.approx(compiled.report.error, abs=1e-10)


@pytest.mark.parametrize(
    ("reader", "name"),
    [
        (reader, name)
        for reader in READERS
        for name in OWN_GATES
        if reader not in FEWER_BASES and (name == "fixed" or not reader.startswith("qdk"))
    ],
)
def test_each_reader_takes_a_gate_of_the_users_own(reader, name):
    read, options = READERS[reader]
    compiled = qspc.compile(VECTOR, target=own_target(name), **options)
    assert compiled.report.gate_counts["own"] == compiled.report.two_qubit_gates <= 8
    assert distance(read(compiled.qasm), VECTOR) < 1e-10


@pytest.mark.parametrize(
    ("reader", "basis"),
    [
        (reader, basis)
        for reader in TAKE_TEMPLATES
        for basis in ([None, "rz,sx,x,cz"] if reader == "pennylane" else [None, *BASES[-5:]])
    ],
)
def test_each_reader_binds_a_template(reader, basis):
    read, options = READERS[reader]
    template = qspc.template([VECTOR], basis=basis, **options)
    inputs = dict(zip(template.parameters, template.angles[0].tolist(), strict=True))
    assert template.two_qubit_gates == 4
    assert distance(read(template.qasm, **inputs), VECTOR) < 1e-10


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("reader", ["qiskit-3", "braket"])
def test_global_phase_is_exact_without_the_check(reader, basis):
    read, options = READERS[reader]
    compiled = qspc.compile(VECTOR, basis=basis, global_phase=True, verify=False, **options)
    assert np.abs(read(compiled.qasm) - VECTOR).max() < 1e-10


@pytest.mark.parametrize("reader", ["pennylane", "braket", "qdk-3"])
def test_an_idle_qubit_keeps_its_place(reader):
    read, options = READERS[reader]
    vector = np.eye(8)[[0, 5]].sum(axis=0) / np.sqrt(2)
    assert distance(read(qspc.compile(vector, **options).qasm), vector) < 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [({"qasm": 2}, "form of OpenQASM 3"), ({"global_phase": True}, "opposite sign"), ({"target": "ionq"}, "no rxx")],
)
def test_what_a_reader_would_get_wrong_is_refused(options, message):
    with pytest.raises(qspc.InputError, match=message):
        qspc.compile(VECTOR, dialect="pennylane", **options)


@pytest.mark.parametrize(
    ("basis", "native"),
    [
        ("rz,rx,rzz", "ZZPhase"),
        ("rz,rx,rxx", "XXPhase"),
        ("rz,sx,ecr", "ECR"),
        ("u,cz", "CZ"),
        ("u,iswap", "CustomGate"),
    ],
)
def test_pytket_gets_its_native_gates(basis, native):
    text = qspc.compile(VECTOR, basis=basis, bit_order="big", qasm=2, dialect="pytket").qasm
    assert qspc.verify(text, VECTOR)
    commands = circuit_from_qasm_str(text).get_commands()
    assert [command.op.type.name for command in commands if len(command.qubits) == 2] == [native] * 3
    assert "CustomGate" not in {command.op.type.name for command in commands if len(command.qubits) == 1}
    assert distance(read_pytket(text), VECTOR) < 1e-10


# What docs/toolkits.md says that a reader cannot load, and its ways out. A reader that learns more outdates that page.


@pytest.mark.parametrize(
    ("reader", "options", "message"),
    [
        ("qiskit-native", {"target": "ibm_fez"}, "hardware qubits"),
        ("qiskit-native", {"basis": "u,cz"}, "non-built-in gate"),
        ("qiskit-native", {"global_phase": True}, "GPhase"),
        ("cirq-3", {"target": "ibm_fez"}, r"Illegal character '\$'"),
        ("cirq-3", {"global_phase": True}, "Syntax error"),
        ("qdk-3", {"target": "ibm_fez"}, "hardware qubit"),
        ("qdk-3", {"target": own_target("with angles")}, "angle to type float"),
    ],
)
def test_what_a_reader_cannot_load(reader, options, message):
    text = qspc.compile(VECTOR, **options).qasm
    with pytest.raises(Exception, match=message):
        READERS[reader][0](text)


def test_qiskits_native_importer_takes_no_template():
    with pytest.raises(qasm3.QASM3ImporterError, match="InputDeclaration"):
        read_qiskit_natively(qspc.template([VECTOR]).qasm)


def test_qiskits_native_importer_takes_defined_gates_that_it_is_given():
    gates = [*qasm3.STDGATES_INC_GATES, qasm3.CustomGate(RGate, "r", 2, 1), qasm3.CustomGate(RZZGate, "rzz", 1, 2)]
    circuit = qasm3.loads_experimental(qspc.compile(VECTOR, target="quantinuum_h2").qasm, custom_gates=gates)
    assert distance(Statevector(circuit).data, VECTOR) < 1e-10


@pytest.mark.parametrize("reader", ["qiskit-native", "cirq-3", "qdk-3"])
def test_a_device_file_without_physical_qubits_loads(reader):
    read, options = READERS[reader]
    device = 'format_version = 1\ngates = ["rz", "sx", "cz"]\nedges = [[0, 1], [1, 2]]\nphysical = false'
    compiled = qspc.compile(VECTOR, target=parse_target(device, "lab.toml"), layout=[0, 1, 2], **options)
    assert distance(read(compiled.qasm), VECTOR) < 1e-10


def test_the_qdk_takes_a_gate_with_angles_once_qiskit_has_expanded_it():
    circuit = qspc.compile(VECTOR, target=own_target("with angles"), bit_order="big").to_qiskit()
    assert distance(read_qdk(qasm3.dumps(circuit.decompose("own"))), VECTOR) < 1e-10
