import numpy as np
import pandas as pd
import pyarrow
import pytest
from hypothesis import given, settings
from qiskit import qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from scipy.sparse import coo_matrix

import qspc
from qspc.batch.templates.fixed_multiplexers import multiplexer_count
from support import awkward_states, dicke, distance, ghz, random_state, unit

OWN_ENTANGLER = """format_version = 1
gates = ["u3", "root"]
coupling = "line"
definitions = "gate root a, b { rxx(-pi/4) a, b; ryy(-pi/4) a, b; }"
"""
NARROW_ANGLES = """format_version = 1
gates = ["rz", "rx", "rzz"]
angles.rzz = [0, 0.8]
angles.rx = [0, 2.0]
angles.rz = [-6.3, 0]
"""


def mixed_rows(qubits, real=False):
    special = [np.ones(2**qubits), np.eye(2**qubits)[1], ghz(qubits), dicke(qubits, 1)]
    return [random_state(qubits, 1, real), random_state(qubits, 2, real=True), *special]


def prepared_states(circuit, template):
    """By Qiskit's simulator, on the template's qubits alone."""
    narrow = type(circuit)(len(template.qubits))
    for gate in circuit.data:
        narrow.append(gate.operation, [template.qubits.index(circuit.find_bit(q).index) for q in gate.qubits])
    return [Statevector(narrow.assign_parameters(angles)).data for angles in template.angles]


def infidelities(circuit, template, rows):
    states = prepared_states(circuit, template)
    return np.array([1 - abs(np.vdot(unit(row), state)) ** 2 for row, state in zip(rows, states, strict=True)])


def exact_circuit(rows, **options):
    template = qspc.template(rows, **options)
    circuit = qasm3.loads(template.qasm)
    assert [parameter.name for parameter in circuit.parameters] == template.parameters
    assert circuit.num_nonlocal_gates() == template.two_qubit_gates
    for row, state, phase in zip(rows, prepared_states(circuit, template), template.global_phases, strict=True):
        assert np.linalg.norm(np.exp(1j * phase) * state - unit(row)) < 1e-10
    return template, circuit


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(
    "basis",
    [
        *("ry,rz,cx", "u3,cz", "u,cx", "rz,rx,rzz", "rx,ry,cz", "rx,ry,cx", "rz,sx,cz", "rz,sx,ecr", "p,h,cx"),
        *("rz,h,cp", "rz,rx90,rxx", "r,cz", "prx,cx", "gpi,gpi2,ms", "gpi2,cz", "gpi2,cx", "p,ry,crz", "u3,iswap"),
    ],
)
def test_every_basis_holds_all_rows_exactly(basis, real):
    template, circuit = exact_circuit(mixed_rows(3, real)[:4], basis=basis)
    assert template.two_qubit_gates == (8 if "iswap" in basis else 4)
    assert set(circuit.count_ops()) <= set(basis.replace("rx90", "rx").split(","))


@pytest.mark.parametrize("basis", ["ry,rz,cx", "rz,sx,cz", "u3,cz", "r,cz"])
def test_real_rows_take_one_parameter_for_each_gap(basis):
    assert qspc.template(mixed_rows(3, real=True), basis=basis).angles.shape == (6, 3 + 2 * 4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(awkward_states(max_qubits=4))
def test_awkward_rows_share_the_circuit_of_a_generic_one(vector):
    qubits = len(vector).bit_length() - 1
    rows = [random_state(qubits), vector]
    template = qspc.template(rows, coupling="line")
    assert infidelities(template.to_qiskit(), template, rows).max() < 1e-13
    assert template.two_qubit_gates == multiplexer_count(qubits, [(k, k + 1) for k in range(qubits - 1)])


@pytest.mark.parametrize("edges", [[(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)], [(0, 2), (1, 2), (2, 3), (3, 4)]])
def test_gates_lie_on_the_edges(edges):
    _, circuit = exact_circuit(mixed_rows(5)[:2], coupling=edges)
    used = {frozenset(circuit.find_bit(q).index for q in gate.qubits) for gate in circuit.data if len(gate.qubits) == 2}
    assert used <= set(map(frozenset, edges))


def test_a_directed_device_runs_each_gate():
    from qiskit_ibm_runtime.fake_provider import FakeBrisbane

    _, circuit = exact_circuit(mixed_rows(3), target="ibm_brisbane", bit_order="big")
    device = FakeBrisbane().target
    for gate in circuit.data:
        assert device.instruction_supported(gate.name, tuple(circuit.find_bit(q).index for q in gate.qubits))


@pytest.mark.parametrize("text", [OWN_ENTANGLER, NARROW_ANGLES], ids=["own entangler", "narrow angles"])
def test_a_stored_template_needs_no_target_file(text, tmp_path):
    (target := tmp_path / "lab.toml").write_text(text)
    first = qspc.template(mixed_rows(3)[:1], target=target)
    first.save(tmp_path / "out")
    target.unlink()
    second, circuit = exact_circuit(mixed_rows(3), template_from=tmp_path / "out")
    assert second.qasm == first.qasm == (tmp_path / "out" / "template.qasm").read_text()
    assert second.two_qubit_gates == (12 if "root" in text else 8)
    assert infidelities(second.to_qiskit(), second, mixed_rows(3)).max() < 1e-13
    ranges = {"rzz": (0, 0.8), "rx": (0, 2.0), "rz": (-6.3, 0)}
    for gate in circuit.assign_parameters(second.angles[0]).data:
        assert gate.name not in ranges or ranges[gate.name][0] <= gate.params[0] <= ranges[gate.name][1]


@pytest.mark.parametrize("real", [True, False])
def test_level_2_fits_special_rows_in_fewer_gates(real):
    template, _ = exact_circuit(mixed_rows(5, real), level=2, coupling="line")
    assert template.two_qubit_gates <= 18


def test_one_row_near_a_product_state_gets_a_template_that_holds_it():
    rows = [random_state(5, seed, real=True) for seed in range(60)]
    rows.append(np.eye(32)[0] + 1e-7 * rows[0])
    template = qspc.template(rows, level=2, coupling="line")
    assert template.infidelities.max() < 1e-20


def test_braket_and_pennylane_bind_the_inputs():
    import pennylane
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    rows = mixed_rows(3)[:1]
    template = qspc.template(rows, dialect="braket", bit_order="big", basis="gpi,gpi2,ms")
    inputs = dict(zip(template.parameters, template.angles[0].tolist(), strict=True))
    program = Program(source=template.qasm + "#pragma braket result state_vector\n", inputs=inputs)
    assert distance(np.array(StateVectorSimulator().run(program, shots=0).resultTypes[0].value), rows[0]) < 1e-10

    template = qspc.template(rows, dialect="pennylane", bit_order="big")

    @pennylane.qnode(pennylane.device("default.qubit", wires=[f"q[{k}]" for k in range(3)]))
    def state():
        pennylane.from_qasm3(template.qasm)(**dict(zip(template.parameters, template.angles[0].tolist(), strict=True)))
        return pennylane.state()

    assert distance(state(), rows[0]) < 1e-10


def bumps(count, seed):
    centres = np.random.default_rng(seed).uniform(0.2, 0.8, (count, 2, 1))
    return np.exp(-((np.linspace(0, 1, 64) - centres) ** 2) / 0.01).sum(axis=1)


def test_trained_pairs_serve_new_rows():
    first = qspc.template(bumps(6, 0), max_2q=10)
    second = qspc.template(rows := bumps(4, 1), template_from=first)
    assert second.qasm == first.qasm and first.two_qubit_gates == 10
    assert np.abs(infidelities(qasm3.loads(second.qasm), second, rows) - second.infidelities).max() < 1e-12
    assert first.infidelities.mean() < 0.02 and second.infidelities.mean() < 0.02
    with pytest.raises(qspc.GoalError, match=r"row 0: .* over --infidelity"):
        qspc.template(rows, template_from=first, infidelity=1e-9)


@pytest.mark.parametrize(("limit", "basis", "gates"), [(0, "u3,cz", 0), (5, "u3,iswap", 4), (500, "u3,cz", 11)])
def test_the_limit_counts_native_gates_and_an_ample_one_is_exact(limit, basis, gates):
    template = qspc.template(rows := mixed_rows(4), max_2q=limit, basis=basis)
    true = infidelities(template.to_qiskit(), template, rows)
    assert template.two_qubit_gates == gates and np.abs(true - template.infidelities).max() < 1e-12
    assert true[2:4].max() < 1e-6 and (true.max() < 1e-13) == (limit == 500)


def test_frames_and_sparse_matrices_give_the_angles_of_their_rows():
    rows = np.random.default_rng(0).random((3, 4))
    frame = pd.DataFrame(rows, columns=list("abcd")).assign(label=[3, 1, 4])
    angles = qspc.template(rows).angles
    for source in (frame, frame.set_axis([9, 2, 5]), pyarrow.Table.from_pandas(frame), coo_matrix(rows)):
        assert np.array_equal(qspc.template(source).angles, angles)
    assert np.array_equal(qspc.template(frame, columns="c,a").angles, qspc.template(rows[:, [2, 0]]).angles)


def test_one_call_of_a_sampler_binds_all_rows():
    rows, shots = np.array(mixed_rows(3)), 4000
    template = qspc.template(rows, basis="rz,sx,cz", measure=True)
    bits = StatevectorSampler(seed=0).run([(template.to_qiskit(), template.angles)], shots=shots).result()[0].data.c
    assert bits.shape == (len(rows),)
    for row, outcomes in zip(rows, bits.array[..., 0], strict=True):
        assert np.abs(np.bincount(outcomes, minlength=8) / shots - np.abs(unit(row)) ** 2).max() < 0.03


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (np.eye(4), {"qasm": 2}, "OpenQASM 3"),
        (np.eye(4), {"controlled": True}, "global phase"),
        (np.eye(4), {"method": "mux"}, "drop --method"),
        (np.eye(4), {"infidelity": 0.1}, "--max-2q"),
        (np.eye(4), {"basis": "h,s,t,cx"}, "rz"),
        (np.eye(4), {"coupling": "line", "layout": "0,2"}, "connected"),
        (np.eye(4), {"template_from": "nowhere"}, "cannot read"),
        (np.eye(4), {"template_from": "nowhere", "max_2q": 3}, "drop --max-2q"),
        (np.ones(4), {}, "needs rows"),
        ([], {}, "at least one row"),
        ([[1, 0], [0, 0]], {}, "row 1: "),
        ([[1, 0], [1, 0], [1, 0, 0]], {}, "row 2: this row needs 2 qubits"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_reason(rows, options, message):
    with pytest.raises(qspc.InputError, match=message):
        qspc.template(rows, **options)


def test_a_stored_template_refuses_other_rows_and_damage(tmp_path):
    qspc.template(np.eye(4)).save(tmp_path)
    with pytest.raises(qspc.InputError, match="made for real rows"):
        qspc.template([[1, 1j, 0, 1]], template_from=tmp_path)
    path = tmp_path / "template.shape.json"
    text = path.read_text()
    for damaged in text[:50], "[]", text.replace("[[0, 1]]", "[[0, 9]]"), text.replace("[[0, 1]]", "[[1, 0]]"):
        path.write_text(damaged)
        with pytest.raises(qspc.InputError, match="damaged"):
            qspc.template(np.eye(4), template_from=tmp_path)


@pytest.mark.parametrize(
    ("options", "depth"),
    [
        ({"max_depth": 0}, 0),
        ({"max_depth": 3, "coupling": "line"}, 3),
        ({"max_depth": 3, "basis": "rx,rz,iswap"}, 2),
        ({"max_2q": 6, "objective": "depth"}, 3),
    ],
    ids=str,
)
def test_a_template_keeps_to_a_depth(options, depth):
    rows = [random_state(4, seed, real=True) for seed in range(3)]
    template = qspc.template(rows, level=0, **options)
    circuit = qasm3.loads(template.qasm)
    assert circuit.depth(lambda gate: len(gate.qubits) == 2) == depth
    assert infidelities(circuit, template, rows) == pytest.approx(template.infidelities, abs=1e-9)


def test_a_template_is_exact_where_its_depth_allows():
    exact_circuit(mixed_rows(3), max_depth=multiplexer_count(3, None))
