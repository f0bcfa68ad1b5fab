"""Inverse, controlled, measured and named circuits, as Qiskit reads and simulates them."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler.passes import HLSConfig

import qspc
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.synthesis.controls.steering import controlled_from_zero
from support import awkward_states, dicke, ghz, matrix_of, product, random_gates, random_state, state_of, unit

VECTOR = random_state(3)
BACKENDS = [
    {},
    {"basis": "u3,cx"},
    {"basis": "rz,sx,ecr", "coupling": "line"},
    {"basis": "rz,sx,iswap"},
    {"basis": "rx,ry,rxx"},
    {"basis": "rz,h,cz", "coupling": "grid:2x3"},
    *({"target": name} for name in ("ibm_torino", "ibm_brisbane", "quantinuum", "ionq", "rigetti", "iqm")),
]


def loaded(compiled):
    """The text as Qiskit reads it, on the qubits that take part, with the phase of the report."""
    whole, operands = qasm2.loads(compiled.qasm, strict=True), list(compiled.circuit.operands)
    circuit = QuantumCircuit(len(operands), global_phase=compiled.report.global_phase)
    for step in whole.data:
        circuit.append(step.operation, [operands.index(whole.find_bit(qubit).index) for qubit in step.qubits])
    assert circuit.num_nonlocal_gates() == compiled.report.two_qubit_gates
    assert compiled.report.verified and not compiled.report.warnings
    return Operator(circuit).data, operands.index


def placed(vector, qubits, size, ones=0):
    result, index = np.zeros(size, complex), np.arange(len(vector))
    result[sum((index >> k & 1) << qubit for k, qubit in enumerate(qubits)) | ones] = vector
    return result


def assert_controls(compiled, vector):
    matrix, position = loaded(compiled)
    before, after = map(position, compiled.report.control)
    if compiled.report.inverse:
        matrix, before, after = matrix.conj().T, after, before
    wanted = placed(vector, map(position, compiled.report.qubits), len(matrix), 1 << after)
    assert np.linalg.norm(matrix[:, 1 << before] - wanted) < 1e-10
    assert abs(matrix[0, 0] - 1) < 1e-10


@pytest.mark.parametrize("backend", BACKENDS, ids=lambda backend: "-".join(backend.values()))
def test_the_inverse_is_the_adjoint_in_the_same_basis(backend):
    forward, inverse = (qspc.compile(VECTOR, qasm=2, inverse=flag, **backend) for flag in (False, True))
    matrix, position = loaded(inverse)
    assert np.linalg.norm(matrix @ loaded(forward)[0] - np.eye(len(matrix))) < 1e-10
    assert abs(matrix[0] @ placed(VECTOR, map(position, inverse.report.qubits), len(matrix)) - 1) < 1e-10
    basis = forward.circuit.basis
    assert {name.replace("rx90", "rx") for name in basis.gates} >= set(inverse.report.gate_counts)
    pairs = [circuit.gates.operands[circuit.gates.is_two_qubit] for circuit in (forward.circuit, inverse.circuit)]
    assert sorted(pairs[0].tolist()) == sorted(pairs[1].tolist())
    for limit in basis.limits:
        angles = inverse.circuit.gates.angles[inverse.circuit.gates.kinds == Kind[limit.gate.upper()], 0]
        assert ((limit.low <= angles) & (angles <= limit.high)).all()
    assert qspc.verify(inverse.qasm, VECTOR) and not qspc.verify(inverse.qasm, VECTOR.conj())


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("backend", BACKENDS, ids=lambda backend: "-".join(backend.values()))
def test_controlled_on_every_backend(backend, inverse):
    compiled = qspc.compile(VECTOR, qasm=2, controlled=True, inverse=inverse, **backend)
    assert_controls(compiled, VECTOR)
    assert qspc.verify(compiled.qasm, VECTOR)
    assert not qspc.verify(compiled.qasm, VECTOR * np.exp(0.1j))


@pytest.mark.parametrize("method", ["mux", "schmidt", "sparse", "mps", "fit", "pyramid", "subtree"])
def test_controlled_with_every_method(method):
    assert_controls(qspc.compile(VECTOR, qasm=2, controlled=True, method=method), VECTOR)


def test_the_state_and_the_control_end_on_a_chosen_layout():
    compiled = qspc.compile(VECTOR, qasm=2, controlled=True, coupling="line", layout="3,0,1,2")
    assert_controls(compiled, VECTOR)
    assert (compiled.report.qubits, compiled.report.control[1]) == ([3, 0, 1], 2)


@pytest.mark.parametrize(
    ("vector", "most"),
    [
        (ghz(6), 6),
        (dicke(6, 1), 11),
        (dicke(7, 2), 36),
        (product(*(random_state(1, seed) for seed in range(4))), 4),
        (random_state(6), 63),
        (-np.eye(4)[0], 0),
    ],
    ids=["ghz", "w", "dicke", "product", "dense", "minus-zero"],
)
def test_a_control_costs_little(vector, most):
    compiled = qspc.compile(vector, qasm=2, controlled=True)
    assert_controls(compiled, vector)
    assert compiled.report.two_qubit_gates <= most


@pytest.mark.parametrize("kind", ["ghz", "w", "scattered"])
def test_a_control_on_a_wide_state(kind):
    rng = np.random.default_rng(0)
    keys = {
        "ghz": ["0" * 40, "1" * 40],
        "w": [f"{1 << k:040b}" for k in range(40)],
        "scattered": [f"{index:040b}" for index in rng.integers(1 << 40, size=8)],
    }
    state = dict.fromkeys(keys[kind], 1j)
    plain, controlled = qspc.compile(state).report, qspc.compile(state, controlled=True)
    assert controlled.report.verified and qspc.verify(controlled.qasm, state)
    assert controlled.report.two_qubit_gates <= plain.two_qubit_gates + {"ghz": 1, "w": 2, "scattered": 40}[kind]


@pytest.mark.parametrize("seed", range(20))
def test_steering_any_gates(seed):
    gates = random_gates(3, seed, [Kind.X, Kind.H, Kind.CX, Kind.RZ] if seed % 2 else Kind, seed)
    matrix = matrix_of(controlled_from_zero(gates, 3), 4)
    assert abs(matrix[0, 0] - 1) < 1e-12
    assert np.linalg.norm(matrix[8:, 8] - state_of(gates, 3)) < 1e-12


@settings(max_examples=30)
@given(awkward_states(4))
def test_controlled_awkward_states(vector):
    assert_controls(qspc.compile(vector, qasm=2, controlled=True), vector)


def test_goals_hold_for_the_controlled_circuit():
    vector = unit(np.exp(0.7j - np.linspace(-2, 3, 64) ** 2))
    for goal in ({"max_2q": 14}, {"infidelity": 0.01}):
        compiled = qspc.compile(vector, qasm=2, controlled=True, **goal)
        matrix = loaded(compiled)[0]
        overlap = np.vdot(vector, matrix[64:, 64])
        assert abs(matrix[0, 0] - 1) < 1e-10 and abs(overlap.imag) < 1e-10 < overlap.real
        assert 1 - abs(overlap) ** 2 == pytest.approx(compiled.report.infidelity)
        assert compiled.report.infidelity <= goal.get("infidelity", 0.1)
        assert compiled.report.two_qubit_gates <= goal.get("max_2q", 20)
    # Under a control, each qubit that leaves zero takes a gate, so this budget buys no overlap.
    report = qspc.compile(np.eye(8)[7], controlled=True, max_2q=1).report
    assert report.two_qubit_gates == 0 and report.infidelity == 1


@pytest.mark.parametrize("fault", ["phase", "off"])
def test_the_self_check_sees_both_branches(monkeypatch, fault):
    def faulty(gates, control):
        if fault == "off":
            return gates
        return Gates.join([controlled_from_zero(gates, control), Gates.of_kind(Kind.RZ, control, angles=1e-6)])

    monkeypatch.setattr("qspc.driver.controlled_backend.controlled_from_zero", faulty)
    with pytest.raises(qspc.GoalError, match="failed the self-check"):
        qspc.compile(VECTOR, controlled=True)


def test_the_self_check_sees_the_inverse(monkeypatch):
    monkeypatch.setattr("qspc.backends.inverse.native_adjoint", lambda gates, basis: replace(gates))
    with pytest.raises(qspc.GoalError, match="failed the self-check"):
        qspc.compile(VECTOR, inverse=True)


def test_ir_and_ancilla_layouts():
    program = qspc.lower(VECTOR, method="mux")
    assert_controls(qspc.compile(program, qasm=2, controlled=True), VECTOR)
    forward, inverse = (qspc.compile(VECTOR, qasm=2, method="dc", inverse=flag) for flag in (False, True))
    assert np.linalg.norm(loaded(inverse)[0] @ loaded(forward)[0] - np.eye(128)) < 1e-10


@pytest.mark.parametrize("version", [2, 3])
def test_measurements_follow_the_layout(run, saved, version):
    flags = ["--measure", "--qasm", version, "--coupling", "line", "--layout", "2,0,1"]
    done = run("compile", saved(VECTOR), *flags)
    circuit = (qasm2 if version == 2 else qasm3).loads(done.stdout)
    read = {step.clbits[0]: step.qubits[0] for step in circuit.data if step.name == "measure"}
    qubits = [circuit.find_bit(read[bit]).index for bit in circuit.clbits]
    assert qubits == [2, 0, 1] and "measured: 2 0 1" in done.stdout
    probabilities = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities(qubits)
    assert np.abs(probabilities - np.abs(VECTOR) ** 2).max() < 1e-12
    assert qspc.verify(done.stdout, VECTOR)


def test_two_gates_go_into_one_program(run, saved, tmp_path):
    flags = [saved(VECTOR), "--qasm", 2, "--basis", "rz,sx,ecr", "--controlled"]
    assert run("compile", *flags, "--gate", "load", "-o", "load.inc").returncode == 0
    assert run("compile", *flags, "--gate", "unload", "--inverse", "-o", "unload.inc").returncode == 0
    pasted = (tmp_path / "load.inc").read_text() + (tmp_path / "unload.inc").read_text()
    opening = f'OPENQASM 2.0; include "qelib1.inc";\n{pasted}qreg q[4]; h q[3];'
    states = [np.append(np.eye(8)[0], VECTOR), np.append(np.eye(8)[0], np.eye(8)[0])]
    for name, state in zip(("load", "unload"), states, strict=True):
        opening += f"{name} q[0], q[1], q[2], q[3];"
        assert Statevector(qasm2.loads(opening, strict=True)).equiv(unit(state))
    assert run("verify", "unload.inc", "v.npy").returncode == 0


def test_a_gate_with_its_phase_and_a_gate_for_a_device():
    text = qspc.compile(VECTOR, gate="load", global_phase=True).qasm
    circuit = qasm3.loads(f'OPENQASM 3.0; include "stdgates.inc";\n{text}\nqubit[3] q; load q[0], q[1], q[2];')
    assert np.linalg.norm(Statevector(circuit).data - VECTOR) < 1e-12
    on_device = qspc.compile(VECTOR, gate="load", target="ibm_torino")
    assert "$" not in on_device.qasm and qspc.verify(on_device.qasm, VECTOR)
    assert on_device.to_qiskit().num_qubits == len(on_device.report.gate_operands) == 3


def test_braket_runs_measurements_and_gates():
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    gate = qspc.compile(np.eye(4)[1], dialect="braket", gate="load").qasm
    for text in (
        qspc.compile(np.eye(4)[1], dialect="braket", measure=True).qasm,
        f"{gate}qubit[2] q; load q[0], q[1];",
    ):
        result = StateVectorSimulator().run(Program(source=text), shots=1)
        assert int(result.measurements[0][0]) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(
            ({"gate": name}, "--gate")
            for name in ("", "2x", "Load", "a b", "x;\n", "f\n", "é", "gate", "cx", "pi", "q1")
        ),
        ({"gate": "load", "measure": True}, "cannot measure"),
        ({"dialect": "pennylane", "measure": True}, "QNode"),
        ({"controlled": True, "method": "dc"}, "entangled"),
        ({"controlled": True, "layout": "0,1,2"}, "then the control"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(qspc.InputError, match=words):
        qspc.compile(VECTOR, **options)


@pytest.mark.parametrize("basis", ["ry,rz,cx", "u,iswap", "rz,sx,rzz"])
def test_to_qiskit(basis):
    compiled = qspc.compile(VECTOR, basis=basis, measure=True)
    circuit = compiled.to_qiskit()
    assert circuit.count_ops() == compiled.report.gate_counts | {"measure": 3}
    assert np.linalg.norm(Statevector(circuit.remove_final_measurements(inplace=False)).data - VECTOR) < 1e-12


def test_to_qiskit_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(qspc.QspcError, match=r"pip install.*\[qiskit\]"):
        qspc.compile(VECTOR).to_qiskit()


def test_the_qiskit_plugin():
    def synthesised(*gates, method="qspc"):
        circuit = QuantumCircuit(5)
        for gate in gates:
            circuit.append(gate, range(5))
        config = HLSConfig(state_preparation=[method], state_preparation_dg=[method])
        return transpile(circuit, basis_gates=["u", "cx"], hls_config=config, optimization_level=0)

    vector = random_state(5)
    circuit = synthesised(gate := StatePreparation(vector))
    assert circuit.count_ops()["cx"] == qspc.compile(vector).report.two_qubit_gates < 26
    assert np.linalg.norm(Statevector(circuit).data - vector) < 1e-10
    assert np.linalg.norm(Operator(synthesised(gate, gate.inverse())).data - np.eye(32)) < 1e-10
    assert synthesised(gate, method=("qspc", {"max_2q": 6})).count_ops()["cx"] <= 6
    assert Statevector(synthesised(StatePreparation("01+-r"))).equiv(Statevector.from_label("01+-r"))
