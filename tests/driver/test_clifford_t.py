"""Compiles to Clifford+T, read back and simulated by Qiskit."""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import qasm2
from qiskit.quantum_info import Operator, Statevector, random_clifford

import qspc
from qspc.driver import t_synthesis
from qspc.driver.composition import backend_for
from qspc.driver.dumps import dumping_hook
from qspc.driver.job import load_job
from qspc.errors import GoalError, InputError
from qspc.grammar.program import parse_program
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.progress import Progress
from support import awkward_states, distance, matrix_of, random_gates, random_state, unit

FULL_SET = "h,s,sdg,t,tdg,x,y,z,cx,cz"


def compiled(source, basis="clifford+t", **options):
    """The report, and the circuit as Qiskit reads it."""
    result = qspc.compile(source, basis=basis, qasm=2, **options)
    circuit, report = qasm2.loads(result.qasm, strict=True), result.report
    counts = circuit.count_ops()
    assert set(counts) <= set(basis.replace("clifford+t", FULL_SET).split(","))
    assert report.t_count == counts.get("t", 0) + counts.get("tdg", 0)
    assert report.warnings == []
    circuit.global_phase = report.global_phase
    return report, circuit


def error_of(report, circuit, vector):
    """With the phase that the report gives."""
    index = np.arange(len(vector))
    placed = sum(((index >> bit) & 1) << qubit for bit, qubit in enumerate(report.qubits))
    wanted = np.zeros(2**circuit.num_qubits, complex)
    wanted[placed] = unit(vector)
    return np.linalg.norm(Statevector(circuit).data - wanted)


@pytest.mark.parametrize(
    ("qubits", "options", "most"),
    [
        (5, {"tolerance": 1e-3}, 660),
        (3, {"tolerance": 1e-7}, 780),
        (3, {}, 1100),
        (4, {"tolerance": 1e-3, "basis": "h,s,t,cx", "coupling": "line"}, 480),
        (3, {"tolerance": 1e-2, "basis": "h,tdg,cz"}, 260),
        (3, {"tolerance": 1e-3, "verify": False}, 140),
    ],
)
def test_a_generic_state_is_within_the_tolerance(qubits, options, most):
    vector = random_state(qubits)
    report, circuit = compiled(vector, **options)
    assert error_of(report, circuit, vector) <= options.get("tolerance", 1e-10)
    assert 0 < report.t_depth <= report.t_count <= most
    assert any("--tolerance 0.001 would take" in note for note in report.notes) == ("tolerance" not in options)


@settings(deadline=None, max_examples=25)
@given(awkward_states(max_qubits=4))
def test_awkward_states(vector):
    report, circuit = compiled(vector, tolerance=1e-3)
    assert error_of(report, circuit, vector) <= 1e-3


def test_the_fewest_t_gates_are_not_at_the_fewest_cnots():
    by_t, by_cnots = (compiled(random_state(5), tolerance=1e-3, objective=name)[0] for name in (None, "2q"))
    assert by_t.objective == "t"
    assert by_t.t_count < by_cnots.t_count and by_t.two_qubit_gates > by_cnots.two_qubit_gates


@pytest.mark.parametrize(
    ("qubits", "coupling"), [(1, None), (2, None), (3, "line"), (4, "line"), (5, "ring"), (7, None)]
)
def test_a_stabilizer_state_takes_no_t_gate(qubits, coupling):
    for seed in range(3):
        vector = np.exp(1j * seed) * Statevector(random_clifford(qubits, seed).to_circuit()).data
        report, circuit = compiled(vector, coupling=coupling)
        assert report.t_count == 0 and error_of(report, circuit, vector) < 1e-12


def test_multiples_of_an_eighth_turn_are_exact():
    vector = np.kron([np.cos(np.pi / 8), np.sin(np.pi / 8)], [1, 0, 0, np.exp(0.75j * np.pi)])
    report, circuit = compiled(vector)
    assert report.t_count == 2 and error_of(report, circuit, vector) < 1e-14


def test_a_long_run_on_one_pair_stays_exact():
    turns = [Gates.of_kind(Kind.T, 0), Gates.of_kind(Kind.H, [0, 1]), Gates.of_kind(Kind.CX, 0, 1)]
    gates = Gates.join(turns * 8)
    report, circuit = compiled(Program(2, gates, 1e-10, "operator"))
    assert report.t_count <= 8 and np.abs(Operator(circuit).data - matrix_of(gates, 2)).max() < 1e-13


def test_an_operator_is_right_on_every_input():
    gates = random_gates(3, 10, [Kind.U3, Kind.CX, Kind.RZ])
    _, circuit = compiled(Program(3, gates, 1e-10, "operator"), tolerance=1e-3)
    assert np.linalg.norm(Operator(circuit).data - matrix_of(gates, 3), 2) <= 1e-3


@pytest.mark.parametrize("options", [{"infidelity": 1e-2}, {"infidelity": 1e-5}, {"infidelity": 0.7, "max_2q": 4}])
def test_the_passes_and_the_words_share_an_infidelity(options):
    vector = random_state(4)
    report, circuit = compiled(vector, method="schmidt", **options)
    assert 1 - abs(np.vdot(Statevector(circuit).data, vector)) ** 2 <= options["infidelity"]
    assert report.two_qubit_gates <= options.get("max_2q", 7) and report.t_count < 330


def test_a_gate_limit_alone_keeps_the_words_within_the_tolerance():
    vector, options = random_state(4), {"method": "schmidt", "max_2q": 3, "tolerance": 1e-3}
    report, circuit = compiled(vector, **options)
    assert report.two_qubit_gates <= 3
    assert abs(error_of(report, circuit, vector) - qspc.compile(vector, **options).report.error) <= 1e-3
    with pytest.raises(GoalError, match="out of reach"):
        compiled(vector, infidelity=1e-4, **options)


@pytest.mark.parametrize("options", [{"basis": "h,s,t,cx", "tolerance": 1e-2}, {"tolerance": 1e-7, "controlled": True}])
def test_the_inverse_is_the_exact_adjoint(options):
    forward, inverse = (compiled(random_state(2), inverse=flag, **options)[1] for flag in (False, True))
    assert np.abs(Operator(inverse).data - Operator(forward).data.conj().T).max() < 1e-9


def test_a_control_switches_the_state_with_its_phase():
    vector = random_state(3)
    matrix = Operator(compiled(vector, controlled=True, tolerance=1e-3)[1]).data
    assert np.linalg.norm(matrix[:, 0] - np.eye(16)[0]) <= 1e-3
    assert np.linalg.norm(matrix[:, 8] - np.pad(vector, (8, 0))) <= 1e-3


def test_a_wide_sparse_state_is_checked():
    report, _ = compiled({f"{1 << qubit:030b}": qubit + 1 for qubit in range(30)}, tolerance=1e-3)
    assert report.verified and report.error <= 1e-3 and report.t_count < 1300


@pytest.mark.parametrize("controlled", [False, True])
def test_the_bound_holds_where_the_discrete_gates_are_beyond_the_simulator(monkeypatch, controlled):
    vector, check = random_state(3), t_synthesis.check_circuit

    def only_rotations(circuit, wanted, progress):
        return check(circuit, wanted, progress) if Kind.U3 in circuit.gates.kinds else None

    monkeypatch.setattr(t_synthesis, "check_circuit", only_rotations)
    report, circuit = compiled(vector, tolerance=1e-3, controlled=controlled)
    prepared = Operator(circuit).data[8:, 8] if controlled else Statevector(circuit).data
    assert distance(prepared, vector) <= report.error <= 1e-3
    assert any("is a bound" in note for note in report.notes)


def test_the_search_for_words_reports_its_progress():
    done = {}

    class Listener(Progress):
        @contextmanager
        def task(self, label, total=None):
            steps = []
            yield steps.append
            done[label] = (sum(steps), total)

    qspc.compile(random_state(3), basis="clifford+t", tolerance=1e-3, progress=Listener())
    assert done["finding T gates"] == (7, 7)


def test_the_circuit_needs_no_extra_and_owes_nothing_to_earlier_compiles():
    script = """
import sys, qspc
for vector in sys.argv[1:]:
    text = qspc.compile([complex(value) for value in vector.split(",")], basis="clifford+t", controlled=True).qasm
assert "qiskit" not in sys.modules
print(text)
"""
    vectors = [",".join(map(str, random_state(3, seed).tolist())) for seed in range(3)]
    texts = [subprocess.check_output([sys.executable, "-c", script, *given]) for given in (vectors, vectors[-1:])]
    assert texts[0] == texts[1] and texts[0].count(b"\nt") > 1000


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"objective": "t"}, InputError, "add --basis clifford"),
        ({"objective": "t", "basis": "rz,h,t,cx"}, InputError, "add --basis clifford"),
        ({"passes": "psi-tree, synthesize, clifford-t"}, InputError, "needs a discrete basis"),
        ({"passes": "clifford-t, synthesize", "basis": "clifford+t"}, InputError, "must be the last pass"),
        ({"basis": "s,t,cx"}, InputError, "add h"),
        ({"basis": "h,t"}, InputError, "two-qubit gate"),
        ({"basis": "h,t,iswap"}, InputError, "cx or cz"),
        ({"basis": "clifford"}, InputError, r"did you mean clifford\+t"),
        ({"basis": "clifford+t", "tolerance": 1e-14}, GoalError, "larger --tolerance"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        qspc.compile(random_state(2), **options)


def watched(source, **options):
    """The result of a compile, and the program after each pass."""
    stages = {}
    result = qspc.compile(source, after_pass=lambda step, program, _: stages.update({step.name: program}), **options)
    return result, stages


def test_t_synthesis_is_the_last_pass_whether_named_or_not():
    vector, options = random_state(2), {"basis": "h,s,t,cx", "tolerance": 1e-2}
    result, stages = watched(vector, passes="psi-tree", **options)
    assert result.report.passes == list(stages) == ["psi-tree", "synthesize", "clifford-t"]
    assert np.array_equal(stages["clifford-t"].body.kinds, result.circuit.gates.kinds)

    pasted = ", ".join(result.report.passes)
    again = qspc.compile(vector, passes=pasted, **options)
    assert again.report.passes == result.report.passes
    assert np.array_equal(again.circuit.gates.kinds, result.circuit.gates.kinds)
    assert np.array_equal(qspc.lower(vector, passes=pasted, **options).body.kinds, result.circuit.gates.kinds)
    assert Kind.T not in qspc.lower(vector, **options).body.kinds


def test_print_after_shows_ir_that_prepares_the_state(run, saved):
    vector = random_state(3)
    flags = ["--basis", "clifford+t", "--tolerance", "1e-2", "--coupling", "line", "--layout", "2,0,1", "-q"]
    shown = run("compile", saved(vector), *flags, "--print-after", "clifford-t").stderr
    assert shown.startswith("# after clifford-t") and "\n  t " in shown
    assert qspc.verify(qspc.compile(parse_program(shown)).qasm, vector, tolerance=1e-2)


def test_print_after_refuses_t_synthesis_without_a_discrete_basis():
    with pytest.raises(InputError, match=r"add --basis clifford\+t"):
        dumping_hook(["clifford-t"], {"basis": "rz,sx,cz"}, print)


@pytest.mark.parametrize(
    "options",
    [
        {"basis": "clifford+t"},
        {"basis": "h,t,cx"},
        {"basis": "h,tdg,cz", "coupling": "line"},
        {"basis": "h,s,t,cx", "inverse": True},
        {"basis": "h,t,cz", "controlled": True},
        {"basis": "h,t,cx", "infidelity": 0.05},
    ],
    ids=str,
)
def test_the_t_count_of_a_short_circuit_is_known_to_the_search(options):
    vector, options = random_state(3), options | {"tolerance": 1e-2, "method": "mux"}
    result, stages = watched(vector, **options)
    backend = backend_for(load_job(vector, result.options.input), result.options)
    assert backend.cost(stages["synthesize"].body).t_count == result.report.t_count > 0


def test_the_s_gates_of_a_wide_stabilizer_state_are_priced():
    ket = qspc.Ket(f"|{'0' * 20}> + i|{'1' * 20}>")
    result, stages = watched(ket, basis="h,t,cx")
    backend = backend_for(load_job(ket, result.options.input), result.options)
    assert backend.cost(stages["synthesize"].body).t_count == result.report.t_count > 0


@pytest.mark.parametrize("basis", ["clifford+t", "h,t,cx"])
def test_the_t_count_of_a_long_circuit_is_estimated_for_its_basis(basis):
    vector = random_state(6)
    result, stages = watched(vector, basis=basis, tolerance=1e-2, method="mux")
    backend = backend_for(load_job(vector, result.options.input), result.options)
    assert backend.cost(stages["synthesize"].body).t_count == pytest.approx(result.report.t_count, rel=0.2)
