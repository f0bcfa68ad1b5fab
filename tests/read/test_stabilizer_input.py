"""Generators, check matrices and Stim circuits, against Stim."""

import numpy as np
import pytest
import scipy.sparse
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from qspc.errors import InputError
from qspc.ir.state import ProductState, StateKind
from qspc.ir.tableau import TableauState
from qspc.read import Content, InputOptions, load_vector
from qspc.read.formats.stim_circuit import parse_stim
from qspc.sim.tableau import tableau_of
from support import distance, state_of

UNITARIES = {
    alias: 1 + gate.is_two_qubit_gate
    for gate in stim.gate_data().values()
    if gate.is_unitary and not gate.takes_pauli_targets
    for alias in gate.aliases
}


def read(text, **options):
    return load_vector(Content("input", text.encode()), InputOptions(**options)).state


@st.composite
def stim_circuits(draw, width=5):
    steps = draw(st.lists(st.tuples(st.sampled_from(sorted(UNITARIES)), st.permutations(range(width))), max_size=25))
    lines = (" ".join([name, *map(str, qubits[: UNITARIES[name]])]) for name, qubits in steps)
    return "\n".join([f"I {width - 1}", *lines])


@pytest.mark.parametrize("name", sorted(UNITARIES))
def test_each_stim_gate_acts_as_in_stim(name):
    text = f"H 0 1\nCX 0 2 1 3\n{name} 0 1"
    assert distance(read(text).dense(), stim.Circuit(text).to_tableau().to_state_vector()) < 1e-6


@settings(max_examples=40, deadline=None, derandomize=True)
@given(stim_circuits())
def test_a_tableau_is_the_state_of_its_gates(text):
    gates, width, _ = parse_stim("input", text)
    state, vector = tableau_of(gates, width), state_of(gates, width)
    assert np.allclose(state.dense(), vector)
    assert np.allclose(ProductState(state.factors).dense(), vector)
    assert np.allclose(state.reversed().dense(), vector.reshape([2] * width).T.ravel())
    ranks = [np.linalg.matrix_rank(vector.reshape(-1, 2 << cut), 1e-8) for cut in range(width - 1)]
    assert [1 << entropy for entropy in state.entropies()] == ranks
    generators = stim.Circuit(text).to_tableau().to_stabilizers()
    repeated = "\n".join(map(str, [*generators, generators[0] * generators[1], generators[2]]))
    assert distance(read(repeated, bit_order="big").dense(), vector) < 1e-12


@pytest.mark.parametrize(
    "text",
    [
        "-XXX\n+ZZI\n-IZZ\n",
        "# a comment\n-XXX # another\n\nZZ_\n−_ZZ",
        "['-XXX', '+ZZI', '-IZZ']",
        '[stim.PauliString("-XXX"), stim.PauliString("+ZZ_"), stim.PauliString("-_ZZ")]',
        "QUBIT_COORDS(0) 0\nRX 2\nR 0 1\nREPEAT 3 {\n  cx[tag] 2 1 2 0\n  TICK\n}\nX 0\nZ 2\nM 0 !1\nDETECTOR rec[-1]",
    ],
)
def test_spellings_of_one_state(text):
    assert np.allclose(read(text).dense(), np.array([0, 1, 0, 0, 0, 0, -1, 0]) / 2**0.5)


def test_stims_objects_keep_their_qubits():
    circuit = stim.Circuit("H 0\nCX 0 1\nS 1\nX 2")
    for source in (circuit, circuit.to_tableau()):
        assert distance(load_vector(source).state.dense(), circuit.to_tableau().to_state_vector()) < 1e-6


@pytest.mark.parametrize("text", ["1100\n0110\n1010", "1,1,0,0\n0,1,1,0", "[[1. 1. 0.\n 0.]\n [0. 1. 1.\n 0.]]"])
def test_the_row_space_has_column_k_on_qubit_k(text):
    assert np.flatnonzero(read(text, row_space=True).dense()).tolist() == [0, 3, 5, 6]


def test_a_wide_row_space_stays_a_tableau():
    checks = scipy.sparse.csr_array(np.eye(99, 100) + np.eye(99, 100, 1))
    state = load_vector(checks, InputOptions(row_space=True, qubits=102)).state
    assert isinstance(state, TableauState) and state.width == 102 and state.nonzero_count == 1 << 99


def test_only_a_clifford_circuit_becomes_a_tableau():
    text = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[30]; h q;' + "".join(f"cz q[{k}],q[{k + 1}];" for k in range(29))
    assert read(text).kind is StateKind.TABLEAU
    assert read(text + "t q[3];").kind is StateKind.MPS


def test_a_column_named_x_is_no_generator():
    assert np.allclose(read("X\n3\n4\n").dense(), [0.6, 0.8])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("XXX\nZZI\nZZI", {}, "too few stabilizer generators: 3 qubits need 3 .* there are 2; add 1 more"),
        ("XX\nZZ\nYY", {}, r"YY \(line 3\) is dependent.* opposite sign"),
        ("XX\n\nZI", {}, r"XX \(line 1\) and ZI \(line 3\) anticommute"),
        ("XX\nZZZ", {}, "has 3 qubits, and XX"),
        ("XX\n+iZZ", {}, "no Pauli string"),
        ("XX\nZZ", {"probabilities": True}, "does not apply to a stabilizer state"),
        ("H 0\nDEPOLARIZE1(0.1) 0", {}, "line 2.*without_noise"),
        ("H 0\nM 0\nH 0", {}, "line 3.*once it is measured"),
        ("H 0\nR 0", {}, "resets qubit 0"),
        ("H 0\nCX 0", {}, "pairs"),
        ("M 0\nCX rec[-1] 1", {}, "classical control"),
        ("REPEAT 2 {\nH 0", {}, "ends inside"),
        ("REPEAT 99999999999 {\nH 0\n}", {}, "REPEAT makes over"),
        ("H 5000", {}, "limited to 4,096"),
        ("1 0\n1 2", {"row_space": True}, "2 in row 1, column 1"),
        ("10\n101", {"row_space": True}, "from 2 to 3 entries"),
        ("a,b\n1,0", {"row_space": True}, "has 'a'"),
    ],
)
def test_refusals_name_their_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
