"""The benchmark's own logic: it must tell right circuits from wrong ones, and wins from losses."""

import importlib
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

BENCHMARKS = Path(__file__).parent.parent / "benchmarks"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(BENCHMARKS)
    circuits, plan, process, results, runner, tables, tools, vectors = (
        importlib.import_module(f"comparison.{name}")
        for name in ("circuits", "plan", "process", "results", "runner", "tables", "tools", "vectors")
    )
Status = results.Status

HEADER = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3];\n'
BELL = plan.sized("GHZ", vectors.ghz, 2)
LAYOUT = "\n// layout: 0 1\n"


@dataclass(frozen=True)
class Script(tools.Tool):
    def command(self, source, output, on_device):
        return [sys.executable, "-S", "-c", self.arguments[0], str(output)]

    def version(self):
        return "script 1"


def writing(gates):
    return f"import sys; open(sys.argv[1], 'w').write({HEADER + gates + LAYOUT!r})"


def row(tool, gates, status=Status.EXACT, **figures):
    result = results.Result(status, seconds=1.0, mebibytes=50.0, gates=gates, depth=5, error=0.0)
    return plan.Job(BELL, tool), replace(result, **figures)


def test_simulator_agrees_with_qiskit():
    rng = np.random.default_rng(0)
    circuit = QuantumCircuit(4)
    for step in range(30):
        a, b = rng.choice(4, 2, replace=False).tolist()
        circuit.u(*rng.normal(size=3), a)
        circuit.sx(b)
        (circuit.cx if step % 2 else circuit.cz)(a, b)
    measured, state = circuits.Circuit(qasm2.dumps(circuit)), Statevector(circuit).data
    assert measured.error(1j * state, 1e9) < 1e-13
    assert measured.error(state[::-1], 1e9) > 0.1
    assert measured.error(state, 100) is None
    assert measured.two_qubit_gates() == 30
    assert measured.two_qubit_depth() == circuit.depth(lambda step: len(step.qubits) == 2)


def test_layout_orders_the_bits():
    circuit = circuits.Circuit(HEADER + "x q[2];\n// layout: 2 0\n")
    assert circuit.error(np.array([0, 1, 0, 0]), 1e9) == 0
    assert circuit.error(np.array([0, 0, 1, 0]), 1e9) > 1


@pytest.mark.parametrize(("gate", "runs"), [("cz q[1], q[0];", True), ("cz q[0], q[2];", False), ("h q[0];", False)])
def test_device_rules(gate, runs):
    assert circuits.Circuit(HEADER + gate).runs_on(tools.DEVICE_FILE) == runs


@pytest.mark.parametrize(
    ("code", "status"),
    [
        (writing("h q[0]; cx q[0], q[1];"), Status.EXACT),
        (writing("ry(1.5708) q[0]; cx q[0], q[1];"), Status.INEXACT),
        (writing("h q[0];"), Status.WRONG),
        (writing("h q[0]; cx q[0], q[1]; cx q[0], q[2];"), Status.WRONG),
        (writing("h q[0]; cx q[0], q[1]; swap q[0], q[1];"), Status.INVALID),
        (writing("nonsense"), Status.INVALID),
        ("pass", Status.INVALID),
        ("raise ValueError('no')", Status.CRASH),
    ],
)
def test_outcomes(code, status, tmp_path):
    job = plan.Job(BELL, Script("script", "", (code,)), repeats=2)
    result = runner.Runner(tmp_path, 60, 1e9).run(job)
    assert result.status == status
    assert (result.message == "ValueError: no") == (status == Status.CRASH)
    store = results.Store(tmp_path / "results")
    assert store.load(job) is None
    store.save(job, result)
    assert store.rows([job]) == [(job, result)]


def test_timeout(tmp_path):
    job = plan.Job(BELL, Script("script", "", ("import time; time.sleep(60)",)))
    assert runner.Runner(tmp_path, 0.1, 1e9).run(job).status == Status.TIMEOUT


def test_peak_memory_is_the_commands_own():
    small, large = (process.run([sys.executable, "-S", "-c", f"b'x' * {size}"], 60) for size in (1, 100 << 20))
    assert small.mebibytes < 40
    assert 100 < large.mebibytes < 140


@pytest.mark.parametrize("tool", [tools.O1, tools.qiskit(3)], ids=lambda tool: tool.family)
def test_real_compilers_on_the_device(tool, tmp_path):
    result = runner.Runner(tmp_path, 120, 1e9).run(plan.Job(plan.on_device(plan.random_complex(3)), tool))
    assert (result.status, result.self_checked) == (Status.EXACT, False)
    assert 3 <= result.gates <= 10


def test_losses_name_the_peer_and_ignore_wrong_states_and_noise():
    ours, wrong = row(tools.O1, 10), row(tools.PYTKET, 1, Status.WRONG)
    assert "|" not in tables.losses([ours, wrong, row(tools.qiskit(3), 10, seconds=0.95)])
    table = tables.losses([ours, wrong, row(tools.qiskit(3), 9, Status.INEXACT), row(tools.PENNYLANE, 20, seconds=0.5)])
    assert "| 10 against 9† (Qiskit level 3) |  | 1.00 s against 0.50 s (PennyLane) |  |" in table
    assert "| qspc -O1 | crash |" in tables.losses([row(tools.O1, None, Status.CRASH)])


def test_a_peer_is_shown_by_its_best_usable_method():
    rows = [row(tools.qclib("svd", 3), 1, Status.WRONG), row(tools.qclib("ucg", 3), 9), row(tools.qclib("baa", 3), 7)]
    assert [line.split(" | ")[1] for line in tables.details(rows).splitlines()[2:]] == ["qclib baa, level 3"]
    assert "qclib svd, level 3 | wrong state" in tables.failures(rows)


def test_jobs_and_inputs_have_distinct_files():
    jobs = {job for full in (False, True) for section in plan.sections(full).values() for job in section}
    assert len({job.key for job in jobs}) == len(jobs)
    cases = {replace(job.case, on_device=False) for job in jobs}
    assert len({case.input_key for case in cases}) == len(cases)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_factors_split_where_stated(count):
    vector = vectors.positive_factors(6, count)
    cuts = [cut for cut in range(1, 6) if np.linalg.matrix_rank(vector.reshape(1 << cut, -1)) == 1]
    assert cuts == list(range(6 // count, 6, 6 // count))
