"""No result is worse than the circuit that came with the input."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector, random_unitary

import qspc
from qspc.errors import InputError
from qspc.fit.train.compression import without_weakest_bundles
from qspc.fit.train.reflections import from_gates, to_gates
from qspc.read import Content, InputOptions, load_vector
from qspc.search.methods import METHODS
from qspc.sim.dense_vector import simulate, zero_state
from qspc.synthesis.circuit_rewrites import cancelled, pair_gates, with_least_blocks


def brickwork(width, depth, order=None):
    rng, circuit, order = np.random.default_rng(width), QuantumCircuit(width), order or range(width)
    for layer in range(depth + 1):
        for qubit in order:
            circuit.ry(3 * rng.random(), qubit)
        for k in range(layer % 2, len(order) - 1, 2) if layer < depth else ():
            circuit.cx(order[k], order[k + 1])
    return circuit


def as_file(circuit):
    return Content("given.qasm", qasm2.dumps(circuit).encode())


def compiled_circuit(source, **options):
    compiled = qspc.compile(source, qasm=2, **options)
    return qasm2.loads(compiled.qasm), compiled.report


def fidelity(circuit, wanted):
    return abs(np.vdot(Statevector(circuit).data, Statevector(wanted).data)) ** 2


ANGLES = st.sampled_from([0.0, 1e-15, 1e-9, 0.3, np.pi / 2, np.pi, -2.0])
NAMES = st.sampled_from(["h", "x", "t", "ry", "rz", "cx", "cx", "cz", "swap", "rzz", "rxx", "cp"])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(NAMES, ANGLES, st.permutations(range(3))), max_size=30))
def test_the_rewrites_keep_the_state_with_its_phase(steps):
    circuit = QuantumCircuit(3)
    for name, angle, qubits in steps:
        angles = [angle] if name.startswith("r") or name == "cp" else []
        getattr(circuit, name)(*angles, *qubits[: 1 if name in ("h", "x", "t", "ry", "rz") else 2])
    vector = load_vector(as_file(circuit))
    for rewrite in (cancelled, with_least_blocks):
        np.testing.assert_allclose(simulate(rewrite(vector.circuit), zero_state(3)), vector.state.dense(), atol=1e-11)


def test_a_block_takes_one_two_or_three_gates_as_its_qubits_are_still_at_zero():
    circuit = QuantumCircuit(3)
    for seed, pair in enumerate([(0, 1), (0, 1), (1, 2), (1, 2), (0, 1), (0, 1)]):
        circuit.unitary(random_unitary(4, seed), pair)
    shorter = with_least_blocks(load_vector(circuit).circuit)
    assert shorter.two_qubit_count == 1 + 2 + 3
    np.testing.assert_allclose(simulate(shorter, zero_state(3)), Statevector(circuit).data, atol=1e-12)


def test_a_pair_of_qubits_keeps_its_whole_unitary():
    unitary = random_unitary(4, 1).data
    columns = [simulate(pair_gates(unitary), column) for column in np.eye(4, dtype=complex)]
    np.testing.assert_allclose(np.transpose(columns), unitary, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"level": 0}, {"infidelity": 1e-12}, {"coupling": "line"}], ids=str)
def test_the_result_is_no_longer_than_the_input(options):
    source = brickwork(9, 5)
    circuit, report = compiled_circuit(as_file(source), **options)
    assert circuit.count_ops()["cx"] <= 20 and report.constructions == ["input-circuit"]
    placed = QuantumCircuit(9).compose(source, report.qubits)
    assert fidelity(circuit, placed) == pytest.approx(1, abs=1e-12)


def test_the_circuit_follows_the_bit_order_and_the_padding():
    source = brickwork(7, 5)
    circuit, _ = compiled_circuit(as_file(source), bit_order="big", qubits=9)
    assert circuit.count_ops()["cx"] <= 15
    assert fidelity(circuit, QuantumCircuit(9).compose(source, range(8, 1, -1))) == pytest.approx(1, abs=1e-12)


def test_an_inverse_and_a_control_start_from_the_circuit():
    source = brickwork(7, 5)
    undoing, _ = compiled_circuit(as_file(source), inverse=True)
    assert undoing.count_ops()["cx"] <= 15 and fidelity(source.compose(undoing), QuantumCircuit(7)) == pytest.approx(1)
    controlled, report = compiled_circuit(as_file(source), controlled=True)
    assert report.constructions == ["input-circuit"]
    both = Statevector.from_label("+" + 7 * "0").evolve(controlled)
    assert both.equiv(np.concatenate([zero_state(7), Statevector(source).data]) / np.sqrt(2))


def test_t_gates_are_not_multiplied():
    rng, source = np.random.default_rng(0), QuantumCircuit(6)
    for _ in range(12):
        control, target = map(int, rng.choice(6, 2, replace=False))
        source.h(control), source.t(control), source.cx(control, target)
    circuit, report = compiled_circuit(as_file(source), basis="clifford+t")
    assert report.t_count <= 12 and fidelity(circuit, source) == pytest.approx(1, abs=1e-12)


def test_a_circuit_does_not_stand_for_the_roots_of_its_amplitudes():
    source = QuantumCircuit(2)
    source.ry(0.6, 0), source.cx(0, 1)
    assert load_vector(as_file(source), InputOptions(probabilities=True)).circuit is None


def test_a_cirq_circuit_keeps_its_phase():
    import cirq

    a, b, c = cirq.LineQubit.range(3)
    source = cirq.Circuit(cirq.H(b), cirq.X(a) ** 0.3, cirq.CX(b, a), cirq.FSimGate(0.3, 0.2)(c, a), cirq.CCX(a, b, c))
    source.append([cirq.ry(0.4).controlled()(c, b), cirq.global_phase_operation(1j)])
    expected = source.final_state_vector(qubit_order=[c, b, a], dtype=np.complex128)
    np.testing.assert_allclose(load_vector(source + cirq.measure(a)).state.dense(), expected, atol=1e-12)
    with pytest.raises(InputError, match="keep to gates"):
        load_vector(source + cirq.depolarize(0.1)(a))


@pytest.mark.parametrize("width", [26, 29])
def test_a_wide_circuit_is_read_as_an_mps_in_any_order_of_its_qubits(width):
    order = np.random.default_rng(1).permutation(width)[:26].tolist()
    source = brickwork(width, 2, order)
    compiled = qspc.compile(as_file(source), qasm=2)
    assert compiled.report.verified and compiled.report.two_qubit_gates == 25
    assert qspc.analyze(as_file(source)).methods["auto"].two_qubit_gates == 25
    mps = max((factor for factor in compiled.vector.state.factors), key=lambda factor: len(factor.qubits))
    assert list(mps.qubits) in (order, order[::-1]) and max(mps.state.bonds) == 2


def trotter(width, steps):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rx(0.2, range(width))
        for qubit in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            circuit.rzz(0.2, qubit, qubit + 1)
    return circuit


def test_bundles_that_are_one_qubit_gates_go_without_a_change_of_state():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(3)
    for pair, is_local in [((0, 1), False), ((1, 2), True), ((0, 1), False), ((2, 0), True), ((1, 2), False)]:
        for qubit in range(3):
            circuit.u(*rng.random(3), qubit)
        circuit.cx(*pair)
        if is_local:
            circuit.x(pair[0]), circuit.h(pair), circuit.cx(*pair[::-1])
    shorter = without_weakest_bundles(from_gates(load_vector(as_file(circuit)).circuit, 3), 4)
    assert len(shorter) == 3 and Statevector(circuit).equiv(simulate(to_gates(shorter), zero_state(3)))


@pytest.mark.parametrize(("width", "options"), [(5, {"max_2q": 20}), (15, {"infidelity": 0.01})], ids=str)
def test_training_from_a_trotter_circuit_halves_it(width, options, monkeypatch):
    for name in METHODS.keys() - {"auto", "product", "input-circuit", "long-input-circuit", "compressed-circuit"}:
        monkeypatch.setitem(METHODS, name, METHODS[name]._replace(proposer=None))
    source = trotter(width, 5 if width == 5 else 3)
    circuit, report = compiled_circuit(as_file(source), **options)
    assert report.constructions == ["compressed-circuit"]
    assert circuit.count_ops()["cx"] <= source.count_ops()["rzz"] and fidelity(circuit, source) >= 0.99
