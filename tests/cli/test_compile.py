import json
import os
import pty
import select
import subprocess
import sys

import numpy as np
import openqasm3
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

import qspc
from qspc.cli.terminal import progress_for
from qspc.passes.registry import PASSES
from support import ghz, product, random_state

VECTOR = random_state(5)


def test_openqasm_2_loads_strictly_and_the_report_describes_it(run, saved, tmp_path):
    done = run("compile", saved(3 * VECTOR), "--qasm", 2, "-o", "s.qasm", "--report", "r.json")
    assert (done.returncode, done.stdout) == (0, "")
    assert "17 two-qubit gates" in done.stderr and "normalised" in done.stderr
    circuit, report = qasm2.load(tmp_path / "s.qasm", strict=True), json.loads((tmp_path / "r.json").read_text())
    assert np.linalg.norm(np.exp(1j * report["global_phase"]) * Statevector(circuit).data - VECTOR) < 1e-12
    assert report["two_qubit_gates"] == circuit.num_nonlocal_gates() == 17
    assert (report["gates"], report["depth"]) == (circuit.size(), circuit.depth())
    assert report["gate_counts"] == circuit.count_ops()
    assert report["norm"] == pytest.approx(3) and report["verified"] and report["qubits"] == [0, 1, 2, 3, 4]


def test_openqasm_3_loads_with_its_global_phase(run, saved):
    done = run("compile", saved(VECTOR), "--global-phase", "-q")
    assert done.stderr == ""
    assert openqasm3.parse(done.stdout).version == "3.0"
    assert np.linalg.norm(Statevector(qasm3.loads(done.stdout)).data - VECTOR) < 1e-12


def test_the_command_and_the_api_give_the_same_bytes(run, saved):
    vector = random_state(13)
    assert run("compile", saved(vector)).stdout == qspc.compile(vector).qasm


def test_about_four_rotations_for_each_cnot():
    for method in ("schmidt", "mux"):
        report = qspc.compile(random_state(8), method=method).report
        assert report.gates - report.two_qubit_gates <= 4 * report.two_qubit_gates


def test_tiny_angles_keep_their_point_and_idle_qubits_are_declared():
    circuit = qasm2.loads(qspc.compile([1, 5e-8, 0, 0, 0, 0, 0, 0], qasm=2).qasm, strict=True)
    assert circuit.num_qubits == 3
    assert Statevector(circuit).data[1] == pytest.approx(5e-8, rel=1e-12)


def test_big_bit_order_is_reported():
    compiled = qspc.compile([0, 1, 0, 0, 0, 0, 0, 0], bit_order="big", qasm=2)
    assert compiled.report.qubits == [2, 1, 0]
    assert abs(Statevector(qasm2.loads(compiled.qasm)).data[4]) == pytest.approx(1)


def test_a_small_default_compile_imports_nothing_heavy(saved, tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "qspc", "compile", saved(random_state(12))]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "numba", "lark", "tqdm", "openqasm3", "numpy.random"}


def test_ir_can_be_shown_stored_and_compiled(run, saved, tmp_path):
    lowered = run("compile", saved(VECTOR), "--passes", "psi-tree", "--emit", "ir", "-o", "t.ir")
    assert lowered.returncode == 0 and (tmp_path / "t.ir").read_text().count("multiplexer") == 5
    done = run("compile", "t.ir", "--passes", "repetition-search", "--print-after", "repetition-search", "--qasm", 2)
    assert "# after repetition-search" in done.stderr and "26 two-qubit gates" in done.stderr
    assert Statevector(qasm2.loads(done.stdout)).equiv(VECTOR)


def test_passes_lists_every_pass(run):
    listed = run("passes").stdout
    assert all(f"  {name}" in listed for name in PASSES)
    assert "psi-tree-canonicalize, repetition-search, control-elimination" in listed


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        (["missing.npy"], "cannot read missing.npy"),
        (["v.npy", "-O", "7"], "-O must be from 0 to 3"),
        (["v.npy", "--qasm", "2", "--global-phase"], "use --qasm 3"),
        (["v.npy", "--passes", "psi-tre"], "did you mean psi-tree"),
        (["v.npy", "--passes", "synthesize(shortcuts=3)"], "takes a value like true"),
        (["v.npy", "--print-after", "taper"], "no pass 'taper'"),
        (["v.npy", "--report", "nowhere/r.json"], "directory does not exist"),
    ],
)
def test_mistakes_exit_2_and_leave_the_output_alone(run, saved, tmp_path, words, mention):
    saved(VECTOR)
    (tmp_path / "s.qasm").write_text("earlier")
    done = run("compile", *words, "-o", "s.qasm")
    assert done.returncode == 2 and mention in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "s.qasm").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["s.qasm", "v.npy"]


def test_goals_that_cannot_be_met_exit_1_with_the_best_found(run, saved, tmp_path):
    done = run("compile", saved(VECTOR), "-O0", "--max-2q", 2, "--infidelity", 1e-3, "-o", "s.qasm")
    assert done.returncode == 1 and "the best circuit found has infidelity 0." in done.stderr
    assert not (tmp_path / "s.qasm").exists()


def test_verify(run, saved, tmp_path):
    run("compile", saved(VECTOR), "--bit-order", "big", "-o", "s.qasm")
    right = run("verify", "s.qasm", "v.npy")
    assert right.returncode == 0 and right.stdout.startswith("ok: error ")
    for words in (["v.npy", "--bit-order", "little"], [saved(ghz(5), "other.npy")], [saved(ghz(4), "narrow.npy")]):
        wrong = run("verify", "s.qasm", *words)
        assert wrong.returncode == 1 and "s.qasm" in wrong.stderr


def test_the_summary_points_to_level_2():
    assert "-O2 would reach about 126 two-qubit gates" in qspc.compile(random_state(8)).report.summary()
    assert "-O2" not in qspc.compile(ghz(8)).report.summary()


def test_the_summary_names_the_tolerance_that_rounded_digits_need(tmp_path):
    np.savetxt(tmp_path / "v.csv", product(*(random_state(1, seed, real=True) for seed in range(6))), fmt="%.6g")
    assert "--tolerance 1e-05 gives 0 two-qubit gates" in qspc.compile(tmp_path / "v.csv").report.summary()
    assert qspc.compile(tmp_path / "v.csv", tolerance=1e-5).report.two_qubit_gates == 0
    np.savetxt(tmp_path / "v.csv", random_state(6, real=True), fmt="%.6g")
    assert "--tolerance" not in qspc.compile(tmp_path / "v.csv").report.summary()


def test_long_work_shows_progress_on_a_terminal(monkeypatch):
    reader, writer = pty.openpty()
    monkeypatch.setattr("qspc.cli.terminal._PATIENCE", 0)
    with open(writer, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        seen = b""
        with progress_for(quiet=False).task("checking", 10) as advance:
            advance(4)
            while b"40%" not in seen and select.select([reader], [], [], 30)[0] and len(seen) < 10_000:
                seen += os.read(reader, 4096)
    os.close(reader)
    assert b"checking:  40%" in seen
