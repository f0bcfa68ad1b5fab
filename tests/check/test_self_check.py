from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile

import qspc
from qspc.check.comparisons import run_backward
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import in_sequence
from qspc.ir.state import Factor, ProductState, SparseState, as_state
from qspc.passes.auto import Auto
from qspc.passes.synthesize import Synthesize
from qspc.sim.comparison import compare_with_state
from qspc.sim.dense_vector import simulate
from support import distance, matrix_of, random_gates, random_state, sparse_vector, state_of


def wrong_angle(gates):
    angles = gates.angles.copy()
    rotations = np.flatnonzero(gates.kinds == Kind.RY)
    angles[rotations[len(rotations) // 2], 0] += 1e-8
    return replace(gates, angles=angles)


def dropped_gate(gates):
    entanglers = np.flatnonzero(gates.is_two_qubit)
    return gates.take(np.arange(len(gates)) != entanglers[len(entanglers) // 2])


def swapped_qubits(gates):
    return gates.on([1, 0, *range(2, max(gates.qubits) + 1)])


FAULTS = [wrong_angle, dropped_gate, swapped_qubits]
WIDE = SparseState(np.random.default_rng(0).random((16, 50)) < 0.5, random_state(4))


@pytest.mark.parametrize(
    ("state", "method"),
    [(random_state(4), "auto"), (random_state(13), "auto"), (random_state(13), "mux"), (WIDE, "auto")],
)
def test_the_check_catches_each_fault(state, method):
    circuit = qspc.compile(state, method=method).circuit
    assert compare_with_state(circuit.gates, circuit.layout, as_state(state)).error < 1e-11
    for fault in FAULTS:
        assert compare_with_state(fault(circuit.gates), circuit.layout, as_state(state)).error > 1e-9


def spoil(monkeypatch, kind, fault):
    original = kind.run

    def run(self, program, context):
        result = original(self, program, context)
        return replace(result, body=fault(result.body))

    monkeypatch.setattr(kind, "run", run)


def test_a_candidate_that_fails_falls_back_with_a_warning(monkeypatch):
    spoil(monkeypatch, Auto, lambda tree: in_sequence(tree, Gates.of_kind(Kind.X, 0)))
    compiled = qspc.compile(random_state(4))
    assert compiled.report.method == "schmidt" and "failed the self-check" in compiled.report.warnings[0]
    assert distance(state_of(compiled.circuit.gates, 4), random_state(4)) < 1e-12


def test_nothing_comes_out_if_every_candidate_fails(monkeypatch):
    spoil(monkeypatch, Synthesize, swapped_qubits)
    with pytest.raises(qspc.GoalError, match="no circuit is within"):
        qspc.compile(random_state(4))


def test_an_unchecked_circuit_says_so():
    report = qspc.compile(random_state(3), verify=False).report
    assert not report.verified and report.error is None and "NOT checked" in report.summary()


def test_a_circuit_beyond_checking_says_so():
    state = SparseState(np.random.default_rng(0).random((16, 30)) < 0.5, random_state(4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qspc.sim.sparse_vector._MOST_BITS", 30 * 8)
        assert qspc.compile(state).report.verified
        patch.setattr("qspc.sim.mps_simulation.TRIAL_BOND", 4)
        report = qspc.compile(state).report
    assert not report.verified and "too large to check" in report.summary()


@pytest.mark.parametrize("version", [2, 3])
def test_verify_reads_the_text_and_catches_edits(version):
    vector = random_state(5)
    lines = qspc.compile(vector, qasm=version).qasm.splitlines()
    assert qspc.verify("\n".join(lines), vector)
    rotation, cnot = (max(i for i, line in enumerate(lines) if line.startswith(name)) for name in ("ry(", "cx "))
    edits = [
        [*lines[:rotation], lines[rotation].replace(")", " + 1.0e-8)"), *lines[rotation + 1 :]],
        lines[:cnot] + lines[cnot + 1 :],
        [line.replace("q[0]", "#").replace("q[1]", "q[0]").replace("#", "q[1]") for line in lines],
    ]
    assert not any(qspc.verify("\n".join(edit), vector) for edit in edits)


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_verify_reads_qiskits_circuits(dumps):
    circuit = QuantumCircuit(4)
    circuit.prepare_state(random_state(4))
    text = dumps(transpile(circuit, basis_gates=["u", "cx"]))
    assert qspc.verify(text, random_state(4))
    assert not qspc.verify(text, random_state(4, seed=1))


@pytest.mark.parametrize("state", [random_state(4), WIDE], ids=["dense", "wide"])
@pytest.mark.parametrize("options", [{}, {"controlled": True}, {"basis": "rz,sx,cz"}], ids=str)
def test_an_inverse_is_checked_without_the_code_that_inverts(state, options, monkeypatch):
    good = qspc.compile(state, inverse=True, **options)
    assert good.report.verified and qspc.verify(good.qasm, state)
    # This mistake undoes itself, so inverting once more would hide it.
    monkeypatch.setattr(Gates, "inverse", lambda gates: gates.take(slice(None, None, -1)))
    assert qspc.verify(good.qasm, state)
    with pytest.raises(qspc.GoalError, match="failed the self-check"):
        qspc.compile(state, inverse=True, **options)


def test_running_backward_gives_the_adjoint():
    gates = random_gates(3, 60)
    assert np.allclose(matrix_of(run_backward(gates), 3), matrix_of(gates, 3).conj().T, rtol=0, atol=1e-12)


def test_a_sampled_check_says_so_everywhere():
    compiled = qspc.compile(random_state(5), method="dc", coupling="line")
    assert compiled.report.to_dict()["sampled"] is True
    assert "sampled amplitudes" in compiled.report.summary() and "// check: on sampled amplitudes" in compiled.qasm
    assert not qspc.compile(random_state(5), method="dc").report.sampled


def wide_product():
    parts = [random_state(1, seed) for seed in range(40)] + [random_state(3), random_state(2)]
    places = [(qubit,) for qubit in range(5, 45)] + [(0, 2, 4), (1, 3)]
    return ProductState([Factor(qubits, as_state(part)) for qubits, part in zip(places, parts, strict=True)])


@pytest.mark.parametrize(
    "options", [{}, {"coupling": "line"}, {"controlled": True}, {"inverse": True}, {"max_2q": 2}], ids=str
)
def test_a_wide_product_is_compiled_and_checked_factor_by_factor(options):
    report = qspc.compile(wide_product(), **options).report
    assert report.verified and not report.warnings
    assert (report.error > 1e-3 and 0 < report.two_qubit_gates <= 2) if "max_2q" in options else report.error < 1e-10


def test_the_check_of_a_product_measures_the_error_and_the_phase():
    state = wide_product()
    circuit = qspc.compile(state).circuit
    assert circuit.gates.two_qubit_count == 4
    turned = Gates.join([Gates.of_kind(Kind.RY, [7, 9], angles=[6e-9, 8e-9]), circuit.gates.with_added_phase(0.4)])
    found = compare_with_state(turned, circuit.layout, state)
    assert found.error == pytest.approx(5e-9, rel=1e-4) and found.phase == pytest.approx(-0.4)
    for fault in (dropped_gate, swapped_qubits):
        assert compare_with_state(fault(circuit.gates), circuit.layout, state).error > 1e-3


def test_a_generic_circuit_for_a_table_soon_leaves_the_sparse_simulator(monkeypatch):
    monkeypatch.setattr("qspc.limits.NARROW_QUBITS", 4)
    table, dense_runs = as_state(sparse_vector(10, 30)).sparse(), []
    monkeypatch.setattr("qspc.sim.growing_vector.simulate", lambda *given: dense_runs.append(1) or simulate(*given))
    for method, runs in (("sparse", 0), ("schmidt", 1)):
        assert qspc.compile(table, method=method).report.error < 1e-10 and len(dense_runs) == runs
