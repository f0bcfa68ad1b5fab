"""The benchmark's own logic: it must tell right circuits from wrong ones, and wins from losses."""

import re
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Statevector

ROOT = Path(__file__).parent.parent
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "benchmarks")
    import compare
    from comparison import (
        cases,
        circuits,
        losses,
        page,
        plan,
        process,
        results,
        runner,
        summary,
        tables,
        tools,
        vectors,
    )
Machine = cases.Machine
Status = results.Status

HEADER = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3];\n'
BELL = cases.sized("GHZ", vectors.ghz, 2)
LAYOUT = "\n// layout: 0 1\n"


@dataclass(frozen=True)
class Script(tools.Tool):
    def command(self, programs, case, source, folder):
        return [sys.executable, "-S", "-c", self.arguments[0], str(folder / tools.CIRCUIT_FILE)]


def script(code, **traits):
    """It borrows the name of an installed package, for its version."""
    return Script("numpy", "", (code,), **traits)


def writing(gates, header=HEADER, layout=LAYOUT):
    return f"import sys; open(sys.argv[1], 'w').write({header + gates + layout!r})"


def row(tool, gates, status=Status.EXACT, **figures):
    result = results.Result(status, seconds=1.0, mebibytes=50.0, gates=gates, depth=5, error=0.0)
    return results.Row(plan.Job(BELL, tool), replace(result, **figures))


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
    assert measured.two_qubit_cost()[0] == 30


def test_depths_count_only_their_own_gates():
    circuit = circuits.Circuit(HEADER + "t q[0]; tdg q[2]; cx q[0], q[1]; h q[1]; t q[1]; cz q[1], q[2]; s q[0];")
    assert (circuit.two_qubit_cost(), circuit.t_cost()) == ((2, 2), (3, 2))


def test_layout_orders_the_bits():
    circuit = circuits.Circuit(HEADER + "x q[2];\n// layout: 2 0\n")
    assert circuit.error(np.array([0, 1, 0, 0]), 1e9) == 0
    assert circuit.error(np.array([0, 0, 1, 0]), 1e9) > 1


@pytest.mark.parametrize(("gate", "runs"), [("cz q[1], q[0];", True), ("cz q[0], q[2];", False), ("h q[0];", False)])
def test_device_rules(gate, runs):
    assert circuits.Circuit(HEADER + gate).runs_on(cases.DEVICE_FILE) == runs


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
    job = plan.Job(BELL, script(code), timings=2)
    result = runner.Runner(tmp_path, 60).run(job)
    assert result.status == status
    assert (result.message == "ValueError: no") == (status == Status.CRASH)
    store = results.Store(tmp_path / "results")
    assert store.load(job).status == Status.MISSING
    store.save(job, result)
    assert store.rows([job]) == [(job, result)]


def test_timeout(tmp_path):
    job = plan.Job(BELL, script("import time; time.sleep(60)"))
    assert runner.Runner(tmp_path, 0.1).run(job).status == Status.TIMEOUT


def test_an_approximation_has_its_fidelity(tmp_path):
    result = runner.Runner(tmp_path, 60).run(plan.Job(BELL, script(writing("h q[0];"), exact=False)))
    assert (result.status, result.fidelity) == (Status.APPROXIMATE, pytest.approx(0.25))


def test_clifford_t_takes_no_rotation(tmp_path):
    job = plan.Job(BELL.on(Machine.CLIFFORD_T), script(writing("ry(pi/2) q[0]; cx q[0], q[1];")))
    assert runner.Runner(tmp_path, 60).run(job).status == Status.INVALID


@pytest.mark.parametrize(
    ("fault", "status"),
    [("", Status.EXACT), ("z q[3];", Status.WRONG), ("x q;", Status.WRONG), ("t q[0];", Status.UNCHECKED)],
)
def test_a_wide_code_state_is_checked_by_its_stabilizers(fault, status, tmp_path):
    words = vectors.logical_zero(23, "Golay").splitlines()[1:]
    assert sorted({word.partition(",")[0].count("1") for word in words}) == [0, 8, 12, 16]
    # Check k ends on qubit k + 12, which no earlier check touches.
    gates = ""
    for shift in range(11):
        others = [shift + k for k in range(12) if vectors.CODES["Golay"] >> k & 1]
        gates += f"h q[{shift + 12}];" + "".join(f"cx q[{shift + 12}], q[{other}];" for other in others)
    code = writing(gates + fault, HEADER.replace("[3]", "[23]"), layout="")
    assert runner.Runner(tmp_path, 60).run(plan.Job(cases.GOLAY, script(code))).status == status


def test_only_the_peers_untimed_results_of_the_same_input_are_reused(tmp_path):
    bench, store = runner.Runner(tmp_path, 60), results.Store(tmp_path / "results")
    peer = plan.Job(BELL, script(writing("h q[0]; cx q[0], q[1];")))
    jobs = [peer, replace(peer, timings=1), replace(peer, tool=replace(peer.tool, family="qspc"))]
    for job in jobs:
        store.save(job, bench.run(job))

    def kept(reuse):
        return [compare.is_kept(job, reuse, store, bench) for job in jobs]

    assert [store.load(job).seconds is None for job in jobs] == [True, False, True]
    assert (kept(None), kept("peers"), kept("all")) == ([False] * 3, [True, False, False], [True] * 3)
    np.save(tmp_path / "inputs" / BELL.file_name, [1.0, 0, 0, 0])
    assert kept("all") == [False] * 3


def test_peak_memory_is_the_commands_own():
    small, large = (process.run([sys.executable, "-S", "-c", f"b'x' * {size}"], 60) for size in (1, 100 << 20))
    assert small.mebibytes < 40
    assert 100 < large.mebibytes < 140


@pytest.mark.parametrize("tool", [tools.O1, tools.qiskit(3)], ids=lambda tool: tool.family)
def test_real_compilers_on_the_device(tool, tmp_path):
    result = runner.Runner(tmp_path, 120).run(plan.Job(cases.random_complex(3).on(Machine.DEVICE), tool))
    assert result.status == Status.EXACT
    assert 3 <= result.gates <= 10
    assert 0.9 < result.fidelity < 0.999
    assert result.expected_fidelity == (pytest.approx(result.fidelity, abs=0.005) if tool.ours else None)


def test_a_stored_template_is_measured_by_its_manifest(tmp_path):
    bench = runner.Runner(tmp_path, 120)
    first, second = (cases.samples("vectors", vectors.random_vectors, 3, count) for count in (2, 3))
    chosen = plan.Job(first, tools.qspc("-j 1 --template"), timings=1, self_reported=True)
    stored = replace(chosen, case=second, tool=tools.qspc("-j 1 --template-from"), template_from=chosen)
    exact, fitted = bench.run(chosen), bench.run(stored)
    assert (exact.status, exact.gates, fitted.gates) == (Status.EXACT, 4, 4)
    assert fitted.fidelity == pytest.approx(1)


def test_losses_name_the_peer_and_ignore_wrong_states_and_noise():
    ours, wrong = row(tools.O1, 10), row(tools.PYTKET, 1, Status.WRONG)
    assert "|" not in losses.table([ours, wrong, row(tools.qiskit(3), 10, seconds=0.95)])
    table = losses.table([ours, wrong, row(tools.qiskit(3), 9, Status.INEXACT), row(tools.PENNYLANE, 20, seconds=0.5)])
    assert "| gates 10 against 9† (Qiskit level 3); time 1.00 s against 0.50 s (PennyLane) |" in table
    assert "| qspc -O1 | crash |" in losses.table([row(tools.O1, None, Status.CRASH)])


def test_approximations_lose_only_to_approximations_of_higher_fidelity():
    ours = row(tools.BEST_AFTER_NOISE, 10, Status.APPROXIMATE, fidelity=0.9)
    shorter, better = (row(tools.mps_layers(1), 5, Status.APPROXIMATE, fidelity=value) for value in (0.8, 0.95))
    assert "|" not in losses.table([ours, shorter, row(tools.O1, 20, fidelity=0.5)])
    assert "| fidelity 0.900 against 0.950 (mps-to-circuit with 1 layer) |" in losses.table([ours, shorter, better])


def test_a_peer_is_shown_by_its_best_usable_method():
    rows = [row(tools.qclib("svd"), 1, Status.WRONG), row(tools.qclib("ucg"), 9), row(tools.qclib("baa"), 7)]
    assert tables.grid(rows, [tables.of_family("qclib")]).endswith("| GHZ, 2 qubits | 7 / 5 (baa) |")
    assert tables.failures(rows).endswith("| qclib | wrong state | GHZ, 2 qubits (svd) |")


def assert_readme_follows_page(root):
    table = (root / "README.md").read_text().partition(summary.START)[2].partition(summary.END)[0]
    parts = re.split(r"^#+ (.*)$", (root / "docs" / "benchmarks.md").read_text(), flags=re.M)
    sections = dict(zip(map(cases.slug, parts[1::2]), parts[2::2], strict=True))
    claims = re.findall(r"^\| \[([^,]*),.*\]\(docs/benchmarks.md#(.*)\) \| .*? \| (.*) \|$", table, re.M)
    assert len(claims) == table.count("\n|") - 2 >= 6, "run `make bench`"
    figures = r"(?<![\w.-])\d+(?:[,.]\d+)*†?(?: / \d+(?:[,.]\d+)*)*"
    for name, anchor, cells in claims:
        # A timed table names an input only on its first line.
        lines = re.findall(rf"^\| (?:{name}.*?)? \|(.*)$", sections[anchor], re.M)
        shown = [figure for line in lines for figure in re.findall(figures, line)]
        claimed = re.findall(figures, cells)
        assert len(claimed) >= 2
        assert set(claimed) <= {*shown, *(figure.partition(" / ")[0] for figure in shown)}, f"{name}: run `make bench`"


def test_the_readmes_figures_are_those_of_the_page():
    assert_readme_follows_page(ROOT)


def test_the_page_and_the_readme_are_written_from_the_same_results(tmp_path):
    rng = np.random.default_rng(0)

    def invented(job):
        timing = rng.uniform(1, 9, 2).tolist() if job.timings else (None, None)
        fidelity = rng.random() if job.case.machine == Machine.DEVICE or not job.tool.exact else None
        return results.Result(Status.EXACT, *timing, *rng.integers(10, 9999, 2).tolist(), fidelity=fidelity)

    planned = plan.sections(other_qspc=Path("old/qspc"))
    sections = {name: [results.Row(job, invented(job)) for job in jobs] for name, jobs in planned.items()}
    readme = Path(shutil.copy(ROOT / "README.md", tmp_path))
    page.write(sections, False, 180, tmp_path / "docs")
    summary.write(sections, readme)
    assert_readme_follows_page(tmp_path)
    assert readme.read_text().partition(summary.END)[2] == (ROOT / "README.md").read_text().partition(summary.END)[2]
    readme.write_text(readme.read_text().replace("mqt.qecc: ", "mqt.qecc: 1"))
    with pytest.raises(AssertionError, match="Golay"):
        assert_readme_follows_page(tmp_path)


def test_jobs_and_inputs_have_distinct_files():
    jobs = {job for full in (False, True) for section in plan.sections(full, Path("old")).values() for job in section}
    assert len({job.key for job in jobs}) == len(jobs)
    inputs = {job.case.on(Machine.ALL_PAIRS) for job in jobs}
    assert len({case.file_name for case in inputs}) == len(inputs)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_factors_split_where_stated(count):
    vector = vectors.positive_factors(6, count)
    cuts = [cut for cut in range(1, 6) if np.linalg.matrix_rank(vector.reshape(1 << cut, -1)) == 1]
    assert cuts == list(range(6 // count, 6, 6 // count))
