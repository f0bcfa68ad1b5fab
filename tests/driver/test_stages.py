"""Each long stage of a compile or of `verify` counts its steps."""

from contextlib import contextmanager

import pytest

import qspc
from qspc.backends.device import DeviceBackend
from qspc.progress import Progress
from support import random_state

GHZ = qspc.Ket(f"|{'0' * 30}> + |{'1' * 30}>")


class Listener(Progress):
    def __init__(self):
        self.finished = []

    @contextmanager
    def task(self, label, total=None):
        steps = []
        yield steps.append
        if sum(steps) == total:
            self.finished.append((label, total))


def test_routing_counts_its_gates():
    listener = Listener()
    count = qspc.compile(random_state(5), method="mux").report.two_qubit_gates
    qspc.compile(random_state(5), method="mux", coupling="line", progress=listener)
    assert ("routing", 4 * count) in listener.finished


@pytest.mark.parametrize("extra", ["", "cz q[0], q[1]; cz q[1], q[2]; cz q[2], q[0]; z q[0];"])
def test_the_checks_of_trees_and_of_clifford_circuits_count_their_gates(extra):
    text = 'OPENQASM 3; include "stdgates.inc"; qubit[30] q; h q[0]; for int k in [0:28] { cx q[k], q[k + 1]; }'
    listener = Listener()
    assert qspc.verify(text + extra, GHZ, progress=listener)
    assert ("checking", 32 if extra else 29) in listener.finished


@pytest.mark.parametrize("basis", ["rz,sx,cz", "clifford+t"])
def test_only_the_written_circuit_is_estimated(monkeypatch, basis):
    circuits, estimated = [], DeviceBackend.estimated
    monkeypatch.setattr(
        DeviceBackend, "estimated", lambda self, given: circuits.append(given) or estimated(self, given)
    )
    compiled = qspc.compile(
        random_state(2), target="ibm_fez", basis=basis, tolerance=1e-2, controlled=True, inverse=True
    )
    assert [circuit.gates for circuit in circuits] == [compiled.circuit.gates]
