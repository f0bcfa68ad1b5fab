from contextlib import contextmanager

import numpy as np

import qspc
from qspc.progress import SILENT, Progress, current_progress, reporting_to


class Recorder(Progress):
    def __init__(self):
        self.shares = {}

    @contextmanager
    def task(self, label, total=None):
        steps = []
        yield steps.append
        if total:
            self.shares[label] = sum(steps) / total


def test_each_stage_of_an_exact_compile_counts_its_steps(tmp_path):
    rng, recorder = np.random.default_rng(0), Recorder()
    with reporting_to(recorder):
        qspc.compile(rng.normal(size=256) + 1j * rng.normal(size=256), progress=recorder).save(tmp_path / "out.qasm")
    assert current_progress() is SILENT
    assert [recorder.shares[stage] for stage in ("translating", "checking", "writing")] == [1, 1, 1]
    assert recorder.shares["synthesising a 4-qubit block"] == 2 / 3


def test_training_counts_its_gates():
    recorder = Recorder()
    qspc.compile(np.random.default_rng(0).normal(size=32), max_2q=4, progress=recorder)
    assert recorder.shares["adding up to 4 gates on 5 qubits at level 1"] == 1


def test_the_closed_forms_count_their_trials():
    vector, recorder = np.random.default_rng(0).normal(size=64), Recorder()
    qspc.compile(vector, max_2q=12, level=0, progress=recorder)
    qspc.compile(vector, infidelity=0.1, level=0, progress=recorder)
    assert 0 < recorder.shares["trying closed forms within the infidelity"] <= 1
    assert 0 < recorder.shares["trying closed forms within the gates"] <= 1
    assert recorder.shares["adding layers of staircases"] > 0
