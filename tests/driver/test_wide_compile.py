"""Matrix-product states and functions through the whole compiler, judged by Qiskit's parser and a plain contraction."""

import numpy as np
import pytest
from mps_support import ghz_chain, random_chain
from qiskit import qasm2
from qiskit.quantum_info import Operator

import qspc
from qspc.api import plan
from qspc.errors import InputError
from qspc.grammar.ir.parser import parse_program
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Diagonal, Isometry, Prepare, Program, in_sequence, leaves_of
from qspc.ir.text import format_program
from qspc.sim.mps_programs import mps_of_program
from qspc.sim.programs import prepared_state

WIDTH = 26
SWAP = np.eye(4)[[0, 2, 1, 3]]
GAUSSIAN = {"function": "exp(-x^2)", "domain": "-3:4", "qubits": WIDTH}


def compile_chain(state, **options):
    return qspc.compile(list(state.tensors), mps="lpr", qasm=2, **options)


def fidelity(compiled, state):
    circuit, sites = qasm2.loads(compiled.qasm), {qubit: site for site, qubit in enumerate(compiled.report.qubits)}
    tensors = [np.array([1.0, 0.0]).reshape(1, 2, 1)] * state.width
    for step in circuit.data:
        matrix, places = Operator(step.operation).data, [sites[circuit.find_bit(q).index] for q in step.qubits]
        if len(places) == 1:
            tensors[places[0]] = matrix @ tensors[places[0]]
            continue
        low, high = sorted(places)
        swaps = [(SWAP, site) for site in range(low, high - 1)]
        gate = matrix if places[0] == high else SWAP @ matrix @ SWAP
        for pair_gate, site in [*swaps, (gate, high - 1), *swaps[::-1]]:
            both = np.einsum("abcd,lcm,mdr->labr", pair_gate.reshape(2, 2, 2, 2), *tensors[site : site + 2])
            left, values, right = np.linalg.svd(both.reshape(2 * len(both), -1), full_matrices=False)
            rank = np.count_nonzero(values > 1e-13 * values[0])
            roots = np.sqrt(values[:rank])
            tensors[site] = (left[:, :rank] * roots).reshape(-1, 2, rank)
            tensors[site + 1] = (roots[:, None] * right[:rank]).reshape(rank, 2, -1)
    edge = np.ones((1, 1))
    for wanted, found in zip(state.tensors, tensors, strict=True):
        edge = np.einsum("ab,apc,bpd->cd", edge, wanted.conj(), found, optimize=True)
    return abs(edge[0, 0]) ** 2


@pytest.mark.parametrize("options", [{}, {"method": "mps"}, {"target": "ibm_fez"}, {"basis": "rz,sx,ecr"}])
def test_bond_two_takes_two_gates_a_site(options):
    state = random_chain(WIDTH, 2)
    compiled = compile_chain(state, **options)
    assert compiled.report.two_qubit_gates == 2 * WIDTH - 3
    assert compiled.report.error < 1e-10
    assert fidelity(compiled, state) == pytest.approx(1, abs=1e-10)


def test_a_chain_with_few_amplitudes_gets_their_circuit():
    state = ghz_chain(WIDTH)
    compiled = compile_chain(state)
    assert compiled.report.two_qubit_gates == WIDTH - 1
    assert fidelity(compiled, state) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("options", [{}, {"controlled": True}, {"inverse": True}])
def test_verify_tells_one_chain_from_another(options):
    state, other = random_chain(WIDTH, 2), random_chain(WIDTH, 2, real=True)
    compiled = compile_chain(state, **options)
    assert qspc.verify(compiled.qasm, list(state.tensors), mps="lpr")
    assert qspc.verify(compiled.qasm, list(other.tensors), mps="lpr").infidelity > 0.9


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("goal", [{"max_2q": 60}, {"infidelity": 0.2}])
def test_goals_are_met_and_reported_truly(goal, level):
    state = random_chain(WIDTH, 3, real=True)
    compiled = compile_chain(state, level=level, **goal)
    assert compiled.report.two_qubit_gates <= goal.get("max_2q", compile_chain(state).report.two_qubit_gates - 1)
    assert compiled.report.infidelity <= goal.get("infidelity", 0.7)
    assert 1 - fidelity(compiled, state) == pytest.approx(compiled.report.infidelity, abs=1e-9)


def test_a_gate_budget_under_a_control_allows_for_the_gate_on_each_qubit():
    report = qspc.compile(**GAUSSIAN, controlled=True, max_2q=WIDTH + 12).report
    assert report.two_qubit_gates <= WIDTH + 12
    assert report.infidelity < 0.02


def test_a_function_takes_no_more_gates_on_more_qubits():
    narrow, wide = (qspc.compile(**GAUSSIAN | {"qubits": n}, infidelity=1e-3).report for n in (WIDTH, 60))
    assert max(narrow.two_qubit_gates, wide.two_qubit_gates) <= 18
    assert max(narrow.infidelity, wide.infidelity) <= 1e-3


@pytest.mark.parametrize("bit_order", ["little", "big"])
def test_a_large_smooth_vector_is_trained_as_a_chain(bit_order):
    vector = np.exp(-(np.linspace(-4, 5, 2**17) ** 2))
    compiled = qspc.compile(vector, infidelity=1e-3, bit_order=bit_order)
    assert compiled.report.constructions == ["trained-chain"]
    assert compiled.report.two_qubit_gates <= 20
    assert qspc.verify(compiled.qasm, vector, infidelity=1e-3)


@pytest.mark.parametrize("options", [{"method": "mux"}, {"method": "sparse"}, {"method": "er-aae", "max_2q": 9}])
def test_methods_that_need_a_vector_name_the_way_out(options):
    with pytest.raises(InputError, match=r"needs the full vector.*--method mps"):
        compile_chain(random_chain(WIDTH, 2), **options)


def test_ir_text_holds_a_chain_without_loss():
    state, qubits = random_chain(WIDTH, 3), tuple(reversed(range(WIDTH)))
    text = format_program(Program(WIDTH, Prepare(qubits, state), 1e-10))
    program = parse_program(text)
    assert format_program(program) == text
    assert all(map(np.array_equal, program.body.state.tensors, state.tensors))
    assert fidelity(qspc.compile(program, qasm=2), state.reversed()) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ("site [[1], [0]]", "a site for each qubit"),
        ("site [[1, 0], [0, 1]] site [[1], [0]]", "expected 4 rows"),
        ("site [[1], [0]] site [[1], [1]]", "not normalised"),
        ("site [[1], [0]] site [[0], [0]]", "multiply to zero"),
        ("site [[1], [0]] site [[1, 0], [0, 1]]", "right bond of 2"),
    ],
)
def test_a_wrong_chain_in_ir_text_is_refused(sites, message):
    with pytest.raises(InputError, match=message):
        parse_program(f"qspc-ir 1\nqubits 2\nprepare 0, 1 chain {{ {sites} }}")


def test_a_wide_plan_has_isometries_and_compiles_to_a_checked_circuit():
    state = random_chain(WIDTH, 3)
    program = parse_program(format_program(plan(list(state.tensors), mps="lpr")))
    assert leaves_of(program.body, Isometry) and not leaves_of(program.body, Prepare)
    assert prepared_state(program).distance(state) < 1e-10
    report = qspc.compile(program).report
    assert report.verified and report.two_qubit_gates == compile_chain(state).report.two_qubit_gates


def test_a_program_means_the_same_as_a_chain_and_as_a_vector():
    program = qspc.lower(random_chain(6, 4).dense(), passes="psi-tree")
    body = in_sequence(program.body, Diagonal((4, 1), np.exp(1j * np.arange(4))), Gates.of_kind(Kind.CX, 5, 0))
    program = Program(6, body, 0.0)
    assert np.abs(mps_of_program(program).dense() - prepared_state(program).dense()).max() < 1e-13


def test_a_diagonal_after_a_chain_becomes_gates():
    state = random_chain(WIDTH, 2)
    body = in_sequence(Prepare(tuple(range(WIDTH)), state), Diagonal((0,), np.array([1.0, -1.0])))
    wanted = MatrixProductState((state.tensors[0] * np.array([[1], [-1]]), *state.tensors[1:]))
    assert fidelity(qspc.compile(Program(WIDTH, body, 1e-10), qasm=2), wanted) == pytest.approx(1, abs=1e-10)


def test_a_circuit_that_passes_through_a_dense_state_is_checked_as_a_chain(monkeypatch):
    monkeypatch.setattr("qspc.sim.comparison._SPARE_ROWS", 0)  # The sparse simulator gives up sooner.
    there = "".join(f"ry(1) q[{k}];" for k in range(40)) + "".join(f"cx q[{k}],q[{k + 1}];" for k in range(39))
    back = "".join(f"cx q[{k}],q[{k + 1}];" for k in reversed(range(39))) + "ry(-1) q;"
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[40]; {there} {back}'
    assert qspc.verify(text, {"0" * 40: 1})
    assert not qspc.verify(text, {"0" * 39 + "1": 1})


def test_analysis_of_a_chain_agrees_with_its_compile():
    state = random_chain(WIDTH, 4)
    found = qspc.analyze(list(state.tensors), mps="lpr")
    assert [cut.rank for cut in found.cuts] == state.bonds[1:-1]
    assert found.nonzeros is None and not found.real
    assert found.levels["1"].two_qubit_gates == compile_chain(state).report.two_qubit_gates
    assert found.levels["2"].two_qubit_gates < found.levels["1"].two_qubit_gates


def test_analysis_of_a_function_needs_no_source():
    found = qspc.analyze(**GAUSSIAN)
    assert found.real and found.factors[0] == [0]
    assert found.levels["1"].two_qubit_gates == qspc.compile(**GAUSSIAN, level=0).report.two_qubit_gates


def test_a_method_that_needs_rows_still_approximates_the_states_in_wide_ir():
    program = parse_program("qspc-ir 1 qubits 30 prepare 0, 1 [sqrt(0.9999), 0, 0, 0.01] gates { cx 1, 2 }")
    report = qspc.compile(program, method="schmidt", infidelity=1e-3).report
    assert report.two_qubit_gates <= 1
    assert report.infidelity == pytest.approx(1e-4)


@pytest.mark.parametrize("as_ir", [False, True])
def test_on_a_noisy_device_an_approximation_beats_the_exact_circuit(as_ir):
    source = {"source": list(random_chain(WIDTH, 3, real=True).tensors), "mps": "lpr"}
    if as_ir:
        source = {"source": plan(**source)}
    exact = qspc.compile(**source, target="ibm_fez").report
    best = qspc.compile(**source, target="ibm_fez", objective="fidelity", level=0).report
    assert best.two_qubit_gates < exact.two_qubit_gates
    assert best.expected_fidelity > exact.expected_fidelity


def test_a_function_compiles_to_clifford_and_t():
    compiled = qspc.compile(**GAUSSIAN, basis="clifford+t", infidelity=1e-2, level=0)
    assert 0 < compiled.report.t_count < 400
    assert qspc.verify(compiled.qasm, **GAUSSIAN, infidelity=1e-2)
