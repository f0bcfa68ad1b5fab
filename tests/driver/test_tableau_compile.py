"""Wide stabilizer states through every command. Qiskit reads the circuits, and Stim runs them."""

from pathlib import Path

import numpy as np
import pytest
import stim
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import qspc
from qspc.grammar.ir.parser import parse_program
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, Program
from qspc.ir.tableau import TableauState
from qspc.ir.text import format_program
from qspc.read import Content
from qspc.read.formats.stim_circuit import parse_stim
from qspc.sim.comparison import compare_with_state
from qspc.sim.tableau import tableau_of
from qspc.synthesis.states.check_elimination import eliminations, undone
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.synthesis.states.wide_graphs import by_sections, layer_by_layer
from support import distance, random_gates, state_of

STIM_NAMES = {"sdg": "S_DAG", "sx": "SQRT_X"}
NAMED = {"basis": "clifford+t", "qasm": 2}


def random_circuit(width, count, seed=0):
    rng = np.random.default_rng(seed)
    lines = [f"H {' '.join(map(str, range(width)))}"]
    for _ in range(count):
        a, b = rng.choice(width, 2, replace=False)
        lines += [f"{rng.choice(['H', 'S', 'X', 'SQRT_X'])} {a}", f"{rng.choice(['CX', 'CY', 'CZ'])} {a} {b}"]
    return stim.Circuit("\n".join(lines))


def random_tableau(width, count, seed=0):
    return tableau_of(parse_stim("input", str(random_circuit(width, count, seed))).gates, width)


def stim_values(compiled, generators):
    """The expectation value of each of Stim's strings in the state that the text prepares."""
    circuit, simulator = qasm2.loads(compiled.qasm), stim.TableauSimulator()
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        simulator.do(stim.CircuitInstruction(STIM_NAMES.get(step.name, step.name), qubits))
    places = np.eye(circuit.num_qubits, dtype=int)[compiled.report.qubits]
    placed = (stim.PauliString((np.array(list(pauli)) @ places).tolist()) * pauli.sign for pauli in generators)
    return {simulator.peek_observable_expectation(pauli) for pauli in placed}


def css_generators(checks):
    return [stim.PauliString(row.astype(int).tolist()) for row in checks]


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr("qspc.search.graphs.stabilizer_search._WORK", 1 << 16)
    monkeypatch.setattr("qspc.search.graphs.tableau_search._WORK", 10_000)
    monkeypatch.setattr("qspc.search.graphs.tableau_search._FINALIST_GATES", 200)


@pytest.fixture
def generators(monkeypatch):
    """Of a state on 26 qubits, whose amplitudes no step may list."""
    monkeypatch.setattr(TableauState, "sparse", lambda state: pytest.fail("listed the amplitudes"))
    return random_circuit(26, 110).to_tableau().to_stabilizers()


@pytest.mark.parametrize("seed", range(6))
def test_each_construction_gives_the_state(seed):
    state = random_tableau(9, 4 * seed, seed)
    form, vector = GraphForm.of(state.form, state.phase), state.dense()
    for moves in (by_sections(form.graph), layer_by_layer(form.graph, 100)):
        assert np.allclose(state_of(graph_state_gates(form, moves), 9), vector)
    found = eliminations(state, 3, 10**5, 1000, seed)[0]
    rest, gates = undone(state, found.steps)
    assert gates.two_qubit_count == found.gates and not rest.form.graph.any()
    product = graph_state_gates(GraphForm.of(rest.form, 0.0), [])
    assert distance(state_of(Gates.join([product, gates]), 9), vector) < 1e-12


def test_overlaps_match_those_of_vectors():
    sizes = set()
    for seed in range(30):
        state, gates = random_tableau(3, 3, seed), parse_stim("input", str(random_circuit(4, seed % 4, seed))).gates
        overlap = np.vdot(state_of(gates, 4)[:8], state.dense())
        found = compare_with_state(gates, (0, 1, 2), state)
        assert np.isclose((1 - found.infidelity) ** 0.5 * np.exp(1j * found.phase), overlap)
        sizes.add(round(abs(overlap), 6))
    assert len(sizes) > 2


def test_a_bicycle_code_takes_little_more_than_the_weight_of_its_checks():
    path = Path(__file__).parents[2] / "examples" / "bicycle72.txt"
    compiled = qspc.compile(path, row_space=True, **NAMED)
    assert stim_values(compiled, css_generators(np.genfromtxt(path, delimiter=1, skip_header=1)[:, :72])) == {1}
    assert compiled.report.verified and compiled.report.two_qubit_gates <= 160


def test_a_toric_code_beyond_the_beam_search():
    ring, one = np.eye(10) + np.roll(np.eye(10), 1, 1), np.eye(10)
    checks = np.hstack([np.kron(ring, one), np.kron(one, ring)])
    faces = np.hstack([np.kron(one, ring.T), np.kron(ring.T, one)])
    compiled = qspc.compile(checks, row_space=True, **NAMED)
    assert stim_values(compiled, [*css_generators(checks), *css_generators(3 * faces)]) == {1}
    assert compiled.report.verified and compiled.report.two_qubit_gates <= 3 * 99


@pytest.mark.parametrize("options", [{}, {"coupling": "line"}, {"infidelity": 0.3}, {"objective": "depth"}])
def test_stim_agrees_with_the_circuit(generators, options):
    compiled = qspc.compile([pauli[::-1] * pauli.sign for pauli in generators], **NAMED, **options)
    assert compiled.report.verified and compiled.report.t_count == 0 and stim_values(compiled, generators) == {1}


@pytest.mark.parametrize(
    "options",
    [
        {"target": "ionq_aria", "inverse": True},
        {"controlled": True, **NAMED},
        {"controlled": True, "target": "rigetti"},
    ],
)
def test_verify_tells_the_state_from_one_with_another_sign(generators, options):
    compiled = qspc.compile(generators, **options)
    assert compiled.report.verified and compiled.report.error < 1e-12 and qspc.verify(compiled.qasm, generators)
    assert qspc.verify(compiled.qasm, [-generators[0], *generators[1:]]).infidelity == 1


def test_ir_text_keeps_the_generators_and_the_phase():
    state = random_tableau(5, 9)
    text = format_program(Program(5, Prepare(tuple(range(5)), state), 1e-10))
    assert format_program(parse_program(text, "ir")) == text and state.phase and state.strings()[0] in text
    circuit = qasm2.loads(qspc.compile(Content("ir", text.encode()), controlled=True, qasm=2).qasm)
    off, on = (Statevector.from_int(start, 64).evolve(circuit).data for start in (0, 32))
    assert np.allclose(on[32:] / off[0], state.dense())


@pytest.mark.parametrize("seed", range(4))
def test_a_bridge_over_a_qubit_in_any_basis_is_followed(seed):
    start, frame = parse_stim("input", str(random_circuit(3, 3, seed))).gates, random_gates(2, 1, [Kind.U3], seed)
    frame = frame.on([1, 1])
    bridge = parse_stim("input", f"CX 0 1\nCZ 1 2\n{'XYZS'[seed]} 0\nCX 0 1\nCZ 1 2\n{'X 1' * (seed < 2)}").gates
    gates = Gates.join([start, frame, bridge, frame.inverse()])
    assert np.allclose(tableau_of(gates, 3).dense(), state_of(gates, 3))


def test_a_gate_budget_gives_a_stabilizer_state_nearby(generators):
    exact = qspc.compile(generators).report.two_qubit_gates
    reports = [qspc.compile(generators, max_2q=limit).report for limit in (0, exact // 2)]
    assert reports[0].two_qubit_gates == 0 and 0 < reports[1].two_qubit_gates <= exact // 2
    assert 0.5 <= reports[1].infidelity < reports[0].infidelity < 1


def test_a_stim_circuit_stays_a_candidate():
    circuit = random_circuit(140, 400)
    compiled = qspc.compile(circuit, **NAMED)
    assert compiled.report.verified and compiled.report.two_qubit_gates <= 400
    assert stim_values(compiled, circuit.to_tableau().to_stabilizers()) == {1}


def test_analysis_of_two_even_parity_states():
    checks = np.kron(np.eye(2), np.eye(19, 20) + np.eye(19, 20, 1))
    found = qspc.analyze(checks, row_space=True)
    assert (found.nonzeros, found.parity_symmetries, found.permutation_symmetric) == (1 << 38, 2, False)
    assert found.factors == [list(range(20)), list(range(20, 40))] and found.methods["auto"].two_qubit_gates == 38
    assert [cut.rank for cut in found.cuts] == [*[2] * 19, 1, *[2] * 19]
    assert qspc.analyze(checks[:19, :20], row_space=True).permutation_symmetric


def test_a_batch_takes_each_file_as_one_state_and_plots_it(run, tmp_path):
    circuit = random_circuit(20, 25)
    (tmp_path / "a.stim").write_text(str(circuit))
    (tmp_path / "b.txt").write_text("\n".join(map(str, circuit.to_tableau().to_stabilizers())))
    assert run("batch", "a.stim", "b.txt", "-o", "out", "-j", 1, "--plot", "svg", "-q").returncode == 0
    assert all(qspc.verify(tmp_path / "out" / f"{name[0]}.qasm", tmp_path / name) for name in ("a.stim", "b.txt"))
    assert "stabilizer generator" in (tmp_path / "out" / "b.plot.svg").read_text()


def test_a_ghz_state_takes_as_few_gates_from_its_check_as_from_its_amplitudes():
    assert qasm2.loads(qspc.compile(np.ones(20), row_space=True, qasm=2).qasm).size() == 20
