"""The options of `qspc.verify`."""

import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.transpiler import CouplingMap

import qspc
from support import random_state

VECTOR = random_state(3)
FLIP = 'OPENQASM 3.0; include "stdgates.inc"; qubit[3] q; x q[2];'


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_a_circuit_that_qiskit_routed_passes_with_its_layout(dumps):
    circuit = QuantumCircuit(3)
    circuit.prepare_state(VECTOR)
    routed = transpile(
        circuit,
        basis_gates=["u3", "cx"],
        coupling_map=CouplingMap.from_line(5),
        initial_layout=[4, 1, 2],
        seed_transpiler=0,
    )
    text, layout = dumps(routed), routed.layout.final_index_layout()
    assert qspc.verify(text, VECTOR, layout=layout)
    assert qspc.verify(text, VECTOR, layout=layout[::-1], bit_order="big")
    assert not qspc.verify(text, VECTOR, layout=layout[::-1])
    assert not qspc.verify(text, VECTOR)


@pytest.mark.parametrize("bit_order", ["little", "big"])
def test_the_layout_means_what_it_means_to_compile_and_beats_the_header(bit_order):
    options = {"layout": "3,0,2", "bit_order": bit_order}
    text = qspc.compile(VECTOR, **options).qasm
    assert qspc.verify(text.replace("// qspc", "// other"), VECTOR, **options)
    assert qspc.verify(text, VECTOR, layout="3,0,2")
    assert not qspc.verify(text, VECTOR, layout="0,3,2")


def test_qubits_outside_the_layout_must_end_at_zero():
    assert qspc.verify(FLIP, [0, 1], layout=[2])
    assert not qspc.verify(FLIP, [1, 0], layout=[0])


def test_an_idle_qubit_of_a_device_needs_no_mention():
    assert qspc.verify('OPENQASM 3.0; include "stdgates.inc"; x $2;', [0, 1, 0, 0], layout=[2, 7])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"layout": [2]}, "lists 1 qubits, and the vector has 2"),
        ({"layout": [2, 3]}, "names qubit 3"),
        ({"layout": [2, 2]}, "different qubits"),
        ({"infidelity": 1.0}, "below 1"),
        ({"infidelity": "0.1"}, "must be a number"),
        ({"inverse": True}, "no effect on verify"),
        ({"target": "ibm_fez"}, "no effect on verify"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(qspc.InputError, match=words):
        qspc.verify(FLIP, [0, 1, 0, 0], **options)


def test_the_circuit_is_text_or_a_path():
    with pytest.raises(qspc.InputError, match=r"compiled\.qasm"):
        qspc.verify(qspc.compile(VECTOR), VECTOR)


def test_a_path_may_hold_a_semicolon(tmp_path):
    path = tmp_path / "run;1.qasm"
    with pytest.raises(qspc.InputError, match="no such file"):
        qspc.verify(str(path), VECTOR)
    path.write_text(qspc.compile(VECTOR).qasm)
    assert qspc.verify(str(path), VECTOR)
