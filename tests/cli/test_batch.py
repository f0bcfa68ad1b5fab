import hashlib
import json
import os
import subprocess
import sys
import time
import tracemalloc
from contextlib import ExitStack, contextmanager

import numpy as np
import psutil
import pytest

import qspc
from qspc.batch import work
from qspc.batch.items import iter_items
from qspc.batch.pools import Pool
from qspc.batch.run import Batch
from qspc.progress import SILENT
from qspc.read import InputOptions

ROWS = np.random.default_rng(0).normal(size=(64, 16))


def records(folder):
    return [json.loads(line) for line in (folder / "manifest.jsonl").read_text().splitlines()]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def started(folder, module, *words, **keywords):
    process = subprocess.Popen([sys.executable, "-m", module, *map(str, words)], cwd=folder, **keywords)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def under_way(folder):
    wait_until(lambda: len(list(folder.glob("*.qasm"))) >= 10)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """An undisturbed run in one process."""
    folder = tmp_path_factory.mktemp("reference")
    np.save(folder / "v.npy", ROWS)
    (folder / "chip.txt").write_text("0 1\n1 2\n1 3\n")
    with started(folder, "qspc", "batch", "v.npy", "-o", "out", "-j", 1, "--coupling", "chip.txt") as process:
        assert process.wait() == 0
    return folder


def batch_words(reference, tmp_path):
    for name in ("v.npy", "chip.txt"):
        (tmp_path / name).write_bytes((reference / name).read_bytes())
    return ["batch", "v.npy", "-o", "out", "--coupling", "chip.txt"]


def test_each_row_is_what_compile_gives(run, saved, tmp_path):
    flags = ["--qasm", 2, "--controlled", "--bit-order", "big"]
    done = run("batch", saved(ROWS[:3]), "-o", "out", "-j", 2, "--report", *flags)
    assert done.returncode == 0 and "3 compiled" in done.stderr
    single = run("compile", "v.npy", "--row", 2, "--report", "r.json", *flags).stdout
    assert (tmp_path / "out/v-00002.qasm").read_text() == single
    assert (tmp_path / "out/v-00002.report.json").read_text() == (tmp_path / "r.json").read_text()
    last, report = records(tmp_path / "out")[-1], json.loads((tmp_path / "r.json").read_text())
    assert (last["format_version"], last["input"], last["row"], last["status"]) == (1, "v.npy", 2, "ok")
    assert last["files"]["v-00002.qasm"] == hashlib.sha256(single.encode()).hexdigest()
    assert all(last[name] == report[name] for name in work.FIGURES)


def test_bad_items_stop_nothing(run, saved, tmp_path):
    (tmp_path / "t.csv").write_text("a,b,c,d\n1,2,3,4\n0,0,0,0\n1,x,3,4\n1,2\n4,3,2,1\n")
    (tmp_path / "cut.npy").write_bytes(b"\x93NUMPY\x01")
    done = run("batch", "t.csv", "cut.npy", saved(ROWS[0]), "-o", "out", "-j", 1, "-q")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert (
        "t-00001" in done.stderr and "all zeros" in done.stderr and "3 compiled, 0 up to date, 4 failed" in done.stderr
    )
    assert sorted(contents(tmp_path / "out")) == ["manifest.jsonl", "t-00000.qasm", "t-00004.qasm", "v.qasm"]
    assert [line["status"] for line in records(tmp_path / "out")].count("failed") == 4
    assert qspc.verify(tmp_path / "out/t-00004.qasm", [4, 3, 2, 1])
    assert (tmp_path / "out/v.qasm").read_text() == qspc.compile(ROWS[0]).qasm


def test_a_rerun_redoes_only_what_changed(run, saved, tmp_path):
    def batch(rows, *flags):
        return run("batch", saved(rows), "-o", "out", "-j", 1, *flags).stderr

    rows = ROWS[:6].copy()
    batch(rows)
    untouched = (tmp_path / "out/v-00000.qasm").stat().st_mtime_ns
    rows[1, 0] += 1
    (tmp_path / "out/v-00002.qasm").unlink()
    (tmp_path / "out/v-00003.qasm").write_text("")
    with (tmp_path / "out/manifest.jsonl").open("a") as stream:
        stream.write('{"format_version": 1, "na')
    assert "3 compiled, 3 up to date" in batch(rows, "--seed", 0)
    assert (tmp_path / "out/v-00000.qasm").stat().st_mtime_ns == untouched
    assert "0 compiled, 6 up to date, 0 failed, 6 above" in batch(rows, "--fail-above-2q", 2)
    assert "4 compiled, 0 up to date" in batch(rows[:4], "--qasm", 2)
    assert [line["row"] for line in records(tmp_path / "out")] == [0, 1, 2, 3]
    for edges in ("0 1\n1 2\n2 3\n", "0 1\n0 2\n0 3\n"):
        (tmp_path / "chip.txt").write_text(edges)
        assert "2 compiled" in batch(rows[:2], "--coupling", "chip.txt")


def test_kill_9_and_resume(run, reference, tmp_path):
    words = [*batch_words(reference, tmp_path), "-j", 2]
    with started(tmp_path, "qspc", *words) as process:
        under_way(tmp_path / "out")
        children = psutil.Process(process.pid).children()
    assert process.returncode == -9 and children

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(ended, children)))
    kept = (tmp_path / "out/manifest.jsonl").read_text().count("\n")
    assert 9 <= kept < len(ROWS)
    assert f"{len(ROWS) - kept} compiled, {kept} up to date" in run(*words).stderr
    assert contents(tmp_path / "out") == contents(reference / "out")


def test_a_local_worker_dies(reference, tmp_path):
    with started(tmp_path, "qspc", *batch_words(reference, tmp_path), "-j", 2) as process:
        under_way(tmp_path / "out")
        children = psutil.Process(process.pid).children()
        next(child for child in children if "resource_tracker" not in str(child.cmdline())).kill()
        assert process.wait() == 0
    assert contents(tmp_path / "out") == contents(reference / "out")


@contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback, in a folder without the inputs."""
    folder.mkdir()
    quiet = {"stderr": subprocess.DEVNULL, "env": os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        words = ["--port", 0, "--scheduler-file", "s.json", *local]
        scheduler = stack.enter_context(started(folder, "distributed.cli.dask_scheduler", *words, **quiet))
        wait_until(lambda: (folder / "s.json").exists() and (folder / "s.json").read_text().endswith("}"))
        address = json.loads((folder / "s.json").read_text())["address"]
        words = ["distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local]
        yield address, scheduler, [stack.enter_context(started(folder, *words, **quiet)) for _ in range(2)]


def test_dask_gives_the_same_bytes_after_losing_a_worker_and_stops_without_a_scheduler(run, reference, tmp_path):
    from distributed import Client

    with (
        cluster(tmp_path / "elsewhere") as (address, scheduler, workers),
        Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        with started(tmp_path, "qspc", *batch_words(reference, tmp_path), "--scheduler", address) as process:
            under_way(tmp_path / "out")
            wait_until(lambda: all(client.processing().values()))
            workers[0].kill()
            assert len(list((tmp_path / "out").glob("*.qasm"))) < len(ROWS)
            assert process.wait(120) == 0
        client.close()
        words = ["batch", "v.npy", "--template", "--coupling", "chip.txt", "-q", "-o"]
        assert run(*words, "far", "--scheduler", address).returncode == run(*words, "near", "-j", 1).returncode == 0
        assert contents(tmp_path / "far") == contents(tmp_path / "near")
        words = ["batch", "v.npy", "-o", "cut", "--coupling", "line", "--scheduler", address]
        with started(tmp_path, "qspc", *words, stderr=subprocess.PIPE, text=True) as process:
            under_way(tmp_path / "cut")
            scheduler.kill()
            errors = process.communicate(timeout=120)[1]
        assert process.returncode == 1 and "lost the scheduler" in errors and "Traceback" not in errors
    assert contents(tmp_path / "out") == contents(reference / "out")


def test_memory_does_not_grow_with_the_rows(monkeypatch, tmp_path):
    """The compiler is left out here, for speed; `make bench` measures the whole process."""
    monkeypatch.setattr(work, "_compile", lambda *arguments: ([b"circuit"], {}))
    peaks = []
    for count in (200, 200, 2000):
        np.save(tmp_path / "v.npy", np.ones((count, 64)))
        batch = Batch([str(tmp_path / "v.npy")], str(tmp_path / f"out{len(peaks)}"), work.Request({}), "auto")
        tracemalloc.start()
        tallies = [batch.run(Pool(), SILENT, lambda *_: None) for _ in range(2)]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert tallies[0].compiled == tallies[1].reused == count
    assert peaks[2] < peaks[1] + 100_000


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        (np.ones(4), {}, [None]),
        (np.ones((4, 1)), {}, [None]),
        (np.ones((2, 4)), {}, [0, 1]),
        (np.ones((2, 4)), {"flatten": True}, [None]),
        (np.ones((2, 4, 4)), {"flatten": True}, [0, 1]),
        (np.ones((4, 2)), {"columns": "re,im"}, [None]),
        (np.ones((3, 4)), {"row": 1}, [1]),
        ("1,2,3,4\n", {}, [None]),
        ("1\n2\n3\n4\n", {}, [None]),
        ("re,im\n1,2\n3,4\n", {}, [None]),
        ("1,2\n3,4\n", {"columns": "re,im"}, [None]),
        ("[\n1,2,\n3,4\n]", {}, [None]),
        ("a,b,c\n1,2,3\n3,4,5\n", {"columns": "a,c"}, [0, 1]),
    ],
)
def test_what_counts_as_one_state(tmp_path, content, options, rows):
    path = tmp_path / "input.npy"
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    items = list(iter_items([str(path)], InputOptions(**options), "auto"))
    assert [item.row for item in items] == rows
    assert all(result.message is None for result in work.compile_items(work.Request(options), items))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["gone.npy"], "no such file"),
        (["v.npy", "v.npy"], "same name"),
        (["v.npy", "--target", "ibm_torin0"], "did you mean"),
        (["v.npy", "--scheduler", ""], "needs an address"),
    ],
)
def test_shared_faults_are_refused_at_once(run, saved, tmp_path, words, message):
    saved(ROWS[:2])
    done = run("batch", *words, "-o", "out")
    assert done.returncode == 2 and message in done.stderr and not (tmp_path / "out").exists()


def test_the_directory_is_guarded(tmp_path):
    from qspc.batch.manifest import open_manifest

    with (
        open_manifest(str(tmp_path)),
        pytest.raises(qspc.OutputError, match="another batch"),
        open_manifest(str(tmp_path)),
    ):
        pass
    (tmp_path / "manifest.jsonl").write_text('{"format_version": 2}\n')
    with pytest.raises(qspc.OutputError, match="upgrade qspc"), open_manifest(str(tmp_path)):
        pass


def template_infidelities(folder, rows):
    """By Qiskit, for each line of the manifest."""
    from qiskit import qasm3
    from qiskit.quantum_info import Statevector

    circuit = qasm3.loads((folder / "template.qasm").read_text())
    states = [Statevector(circuit.assign_parameters(angles)).data for angles in np.load(folder / "angles.npy")]
    return [1 - abs(np.vdot(row, state)) ** 2 / (row @ row) for row, state in zip(rows, states, strict=True)]


def test_a_trained_template_is_the_same_at_any_j_and_serves_new_rows(run, saved, tmp_path):
    words = ["batch", saved(ROWS[:10]), "--template", "--max-2q", 4, "-O0", "-o"]
    assert run(*words, "one", "-j", 1).returncode == run(*words, "two", "-j", 2).returncode == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "two")
    (tmp_path / "qspc.toml").write_text('target = "ibm_fez"\nqasm = 2\n')
    done = run("batch", saved(ROWS[10:13], "a.npy"), "--template-from", "one", "-o", "one", "-j", 1)
    assert done.returncode == 0 and "template of 4 two-qubit gates" in done.stderr and "set aside" in done.stderr
    assert contents(tmp_path / "one")["template.qasm"] == contents(tmp_path / "two")["template.qasm"]
    true = template_infidelities(tmp_path / "one", [*ROWS[10:13], *ROWS[:10]])
    assert [line["infidelity"] for line in records(tmp_path / "one")] == pytest.approx(true, abs=1e-12)
    assert 1e-4 < np.mean(true) < 0.1


def test_a_template_survives_bad_rows_and_redoes_lost_angles(run, tmp_path):
    def batch():
        return run("batch", "-", "-o", "out", "--template", "-j", 1, input="1,2,3,4\n0,0,0,0\n1,x,3,4\n4,3,2,-1\n")

    done, path = batch(), tmp_path / "out/angles.npy"
    assert done.returncode == 1 and "2 compiled, 0 up to date, 2 failed" in done.stderr
    before, angles = contents(tmp_path / "out"), np.load(path)
    assert sorted(before) == ["angles.npy", "manifest.jsonl", "template.qasm", "template.shape.json"]
    assert np.isnan(angles).all(axis=1).tolist() == [line["status"] == "failed" for line in records(tmp_path / "out")]
    angles[3, 0] += 1
    np.save(path, angles)
    assert "1 compiled, 1 up to date" in batch().stderr
    assert contents(tmp_path / "out") == before


def test_another_bit_order_than_the_templates_is_refused_before_any_work(run, saved, tmp_path):
    run("batch", saved(ROWS[:2]), "--template", "--bit-order", "big", "-j", 1, "-o", "training")
    done = run("batch", "v.npy", "--template-from", "training", "-o", "testing")
    assert done.returncode == 2 and done.stderr.count("give --bit-order big") == 1
    assert not (tmp_path / "testing").exists()


def test_a_template_resumes_after_kill_9(run, saved, tmp_path):
    rows = np.tile(ROWS, (4, 1)) + np.arange(256)[:, None]
    words, manifest = ["batch", saved(rows), "--template", "-j", 1, "-o"], tmp_path / "cut/manifest.jsonl"
    with started(tmp_path, "qspc", *words, "cut"):
        wait_until(lambda: manifest.exists() and manifest.read_text().count("\n") >= 5)
    kept = manifest.read_text().count("\n")
    with (tmp_path / "cut/.angles.journal").open("ab") as stream:
        stream.write(b"half a row")
    assert kept < len(rows) and f"{len(rows) - kept} compiled, {kept} up to date" in run(*words, "cut").stderr
    assert run(*words, "whole").returncode == 0 and contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_templates_and_separate_circuits_do_not_share_a_directory(run, saved, tmp_path):
    words = ["batch", saved(ROWS[:2]), "-j", 1, "-o"]
    run(*words, "circuits"), run(*words, "encoded", "--template")
    for folder, flag in ("circuits", "--template"), ("encoded", "--no-template"):
        before, done = contents(tmp_path / folder), run(*words, folder, flag)
        assert done.returncode and "another directory" in done.stderr and contents(tmp_path / folder) == before
