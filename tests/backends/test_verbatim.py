"""Braket's verbatim box. Its SDK's emulator takes only the machine's native gates, inside the box, on its qubits."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from braket.default_simulator import StateVectorSimulator
from braket.ir.openqasm import Program

import qspc
from qspc.batch.manifest import SHAPE_FILE
from qspc.batch.templates.shape_file import StoredTemplate, read_stored
from qspc.read import Content, load_vector
from support import distance, random_state

NATIVE_GATES = {"ionq_forte": {"gpi", "gpi2", "zz"}, "ionq_aria": {"gpi", "gpi2", "ms"}, "iqm_garnet": {"prx", "cz"}}
ONE_IDLE_QUBIT = np.array([0.6, 0, 0, 0.8j, 0, 0, 0, 0])


def parts(text):
    """The statements before the box, in it and after it."""
    code = re.sub(r"(?m)^//.*\n", "", text)
    found = re.fullmatch(r"OPENQASM 3.0;\n(.*)#pragma braket verbatim\nbox \{\n(.*)\}\n(.*)", code, re.DOTALL)
    return [part.splitlines() for part in found.groups()]


@pytest.mark.parametrize("target", NATIVE_GATES)
def test_the_box_holds_native_gates_on_physical_qubits(target):
    text = qspc.compile(ONE_IDLE_QUBIT, target=target, dialect="braket", measure=True).qasm
    before, inside, after = parts(text)
    assert before == ["bit[3] c;"] and len(after) == 3
    assert {re.match(r"\w+", line)[0] for line in inside} <= NATIVE_GATES[target]
    assert set(re.findall(r"\$\d+", "".join(inside))) == set(re.findall(r"\$\d+", "".join(after)))
    assert qspc.verify(text, ONE_IDLE_QUBIT)
    assert distance(load_vector(Content("v", text.encode())).state.dense(), ONE_IDLE_QUBIT) < 1e-10


def test_the_identity_of_an_idle_qubit_keeps_the_phase():
    text = qspc.compile(ONE_IDLE_QUBIT, target="ionq_forte", dialect="braket", global_phase=True, bit_order="big").qasm
    result = StateVectorSimulator().run(Program(source=text + "#pragma braket result state_vector\n"), shots=0)
    np.testing.assert_allclose(result.resultTypes[0].value, ONE_IDLE_QUBIT, atol=1e-10)


def test_braket_counts_garnets_qubits_from_one():
    vector = random_state(2)
    text = qspc.compile(vector, target="iqm_garnet", dialect="braket", layout=[0, 3]).qasm
    assert set(re.findall(r"\$\d+", text)) == {"$1", "$4"}
    assert qspc.verify(text, vector, layout=[0, 3])
    with pytest.raises(qspc.InputError, match="uses qubit 0"):
        qspc.verify(text.replace("$1", "$0"), vector)


@pytest.mark.parametrize("options", [{}, {"target": "iqm"}, {"target": "ionq_forte", "gate": "load"}])
def test_no_box_without_a_machines_own_gates_and_qubits_or_in_a_definition(options):
    assert "verbatim" not in qspc.compile(ONE_IDLE_QUBIT, dialect="braket", **options).qasm


def test_a_template_declares_its_inputs_before_the_box():
    template = qspc.template([random_state(2)], target="ionq_forte", dialect="braket")
    assert parts(template.qasm)[0] == [f"input float[64] {name};" for name in template.parameters]


def test_a_template_that_was_stored_without_a_box_still_loads(tmp_path):
    blueprint = qspc.template([random_state(2)], target="ionq_forte", dialect="braket")._blueprint
    fields = json.loads(StoredTemplate(replace(blueprint, verbatim=False), "").to_bytes())
    del fields["verbatim"]
    (tmp_path / SHAPE_FILE).write_text(json.dumps(fields))
    assert "\nqubit[2] q;\n" in read_stored(tmp_path).blueprint.qasm
