"""Wide, rough vectors: cores, growth in batches, and the best circuit so far."""

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import qspc
from qspc.cli.terminal import advising_on_interrupt, progress_for
from qspc.fit.settings import FitSettings, TrainingGoal
from qspc.fit.train import effort
from qspc.fit.train.approximation import approximate_state
from qspc.progress import Progress, Standing
from support import state_of, unit


def picture(rows, columns, seed=0):
    """Positive, with a spectrum that falls as a photograph's does."""
    frequencies = np.hypot(*np.meshgrid(np.fft.fftfreq(columns), np.fft.fftfreq(rows))) + 0.01
    field = np.fft.ifft2(np.fft.fft2(np.random.default_rng(seed).normal(size=(rows, columns))) / frequencies**1.5).real
    return unit((field - field.min()).ravel())


def compiled_and_simulated(vector, **options):
    """The report, and the infidelity of the text by Qiskit. Qubit k of the state ends on `report.qubits[k]`."""
    compiled = qspc.compile(vector, qasm=2, **options)
    circuit, width = qasm2.loads(compiled.qasm), len(compiled.report.qubits)
    axes = [width - 1 - qubit for qubit in reversed(compiled.report.qubits)]
    prepared = Statevector(circuit).data.reshape([2] * width).transpose(axes).ravel()
    assert circuit.num_nonlocal_gates() == compiled.report.two_qubit_gates
    return compiled.report, 1 - abs(np.vdot(prepared, vector)) ** 2


@pytest.mark.parametrize("target", [{}, {"coupling": "line"}], ids=["all pairs", "line"])
def test_closed_forms_on_a_core_do_as_well_as_on_an_averaged_image(target):
    image = picture(64, 128)
    small = image.reshape(8, 8, 8, 16).mean(axis=(1, 3)).ravel()
    by_hand = qspc.compile(unit(small), level=0, max_2q=40, **target).report.infidelity
    report, infidelity = compiled_and_simulated(image, level=0, max_2q=40, **target)
    assert report.two_qubit_gates <= 40 and infidelity == pytest.approx(report.infidelity, abs=1e-9)
    assert infidelity <= 1.1 * (1 - 128 * (small @ small) * (1 - by_hand))


def test_a_long_circuit_meets_an_infidelity_with_about_the_gates_that_gave_it(monkeypatch):
    monkeypatch.setitem(effort.LEVELS, 1, effort.LEVELS[1]._replace(search=0.05))
    image = picture(64, 128)
    budgeted = approximate_state(image, TrainingGoal(max_gates=260), FitSettings(1))
    found = approximate_state(image, TrainingGoal(infidelity=budgeted.infidelity), FitSettings(1))
    assert budgeted.gates.two_qubit_count == 260 and found.gates.two_qubit_count <= 1.25 * 260
    assert 1 - abs(np.vdot(state_of(found.gates, 13), image)) ** 2 <= budgeted.infidelity < 0.02


@pytest.mark.parametrize("qubits", [13, 15])
def test_the_work_of_a_long_circuit_is_linear_in_its_gates(qubits):
    def evaluations(gates):
        plan = effort.long_effort(qubits, gates, real=True, level=1)
        return plan.schedule.retraining_steps / plan.batch + plan.schedule.final_steps

    assert effort.affordable_gates(qubits, 5000, level=1, real=True) >= 4096
    assert evaluations(5000) == pytest.approx(evaluations(500), rel=0.1)


class Recorder(Progress):
    def __init__(self):
        self.standings = []

    def best_so_far(self, standing):
        self.standings.append(standing)


def test_the_listener_hears_of_better_circuits_and_last_of_the_result():
    recorder = Recorder()
    report = qspc.compile(picture(8, 8), infidelity=0.01, progress=recorder).report
    first, last = recorder.standings[0], recorder.standings[-1]
    assert not first.meets_goal and last.meets_goal
    assert (last.two_qubit_gates, last.infidelity) == (report.two_qubit_gates, pytest.approx(report.infidelity))
    assert any("-O0" in standing.sooner for standing in recorder.standings)


def test_the_advice_for_trained_layers_keeps_the_training_and_names_the_depth():
    recorder = Recorder()
    report = qspc.compile(picture(8, 8), max_depth=3, progress=recorder).report
    assert report.constructions == ["layers"]
    assert recorder.standings[-1].sooner == "-O0 or a lower --max-depth gives a rougher one sooner"


@pytest.mark.parametrize("meets_goal", [True, False])
def test_an_interrupt_gives_advice_only_if_the_goal_was_met(meets_goal, capsys):
    progress = progress_for(quiet=False)
    with pytest.raises(KeyboardInterrupt), advising_on_interrupt(progress):
        progress.best_so_far(Standing(1200, 0.0123, meets_goal, "-O0 gives such a circuit sooner"))
        raise KeyboardInterrupt
    assert ("1,200 two-qubit gates, infidelity 0.0123); -O0" in capsys.readouterr().err) == meets_goal
