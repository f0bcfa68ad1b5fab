"""`--objective fidelity`, and the analysis that shows its choice."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qspc
from qspc.backends.targets.target_file import parse_target
from qspc.errors import InputError
from qspc.fit.noise_rates import NoiseRates
from qspc.plots.tradeoff import plot_under_noise
from support import ghz, matrix_product_state, random_state, shuffle_qubits, unit

LAB = "format_version = 1\ngates = ['u3', 'cz']\ntwo_qubit_error = "


def lab(error, more=""):
    return parse_target(f"{LAB}{error}\n{more}", "lab.toml")


def best(vector, target, **options):
    return qspc.compile(vector, target=target, objective="fidelity", **options).report


def test_more_noise_gives_a_shorter_circuit_that_beats_the_exact_one():
    vector = random_state(5)
    compiled = qspc.compile(vector, target=lab(0.05), objective="fidelity")
    noisy, quiet, exact = compiled.report, best(vector, lab(0.001)), qspc.compile(vector, target=lab(0.05)).report
    assert 0 < noisy.two_qubit_gates < quiet.two_qubit_gates <= exact.two_qubit_gates
    assert noisy.expected_fidelity > exact.expected_fidelity + 0.15 and quiet.infidelity < 0.003
    overlap = np.vdot(Statevector(compiled.to_qiskit()).data, unit(vector))
    assert 1 - abs(overlap) ** 2 == pytest.approx(noisy.infidelity)


def test_no_gate_budget_does_clearly_better():
    vector, target = random_state(4), lab(0.05)
    rivals = [qspc.compile(vector, target=target, max_2q=gates).report.expected_fidelity for gates in (1, 3, 5, 7)]
    assert best(vector, target).expected_fidelity > max(rivals) - 0.005


def test_the_limits_bind():
    vector, target = random_state(5), lab(0.05)
    free = best(vector, target)
    assert free.two_qubit_gates > 2 and free.infidelity > 0.01
    assert best(vector, target, max_2q=2).two_qubit_gates == 2
    assert best(vector, target, infidelity=0.01).infidelity <= 0.01


@pytest.mark.parametrize("options", [{}, {"level": 0}, {"method": "er-aae"}, {"method": "mps"}, {"inverse": True}])
def test_a_cheap_exact_circuit_is_kept(options):
    report = best(ghz(5), lab(0.01), **options)
    assert report.two_qubit_gates == 4 and report.infidelity < 1e-4


def test_the_order_of_the_qubits_is_found():
    vector = shuffle_qubits(matrix_product_state(6, 2), seed=1)
    report = best(vector, lab(0.005, "coupling = 'line'"))
    assert report.two_qubit_gates <= 10 and report.expected_fidelity > 0.94


@pytest.mark.parametrize("options", [{}, {"target": "ionq"}, {"coupling": "line"}])
def test_it_needs_calibration(options):
    with pytest.raises(InputError, match="two_qubit_error"):
        qspc.compile(ghz(3), objective="fidelity", **options)


def test_waiting_is_priced_from_each_qubits_first_gate():
    rates = NoiseRates(gate=100, wait=1)
    assert rates.loss(np.array([[2, 3], [1, 2], [0, 1]])) == 303
    assert rates.loss(np.array([[2, 3], [0, 1], [1, 2]])) == 300


def test_analyze_marks_the_circuit_that_compile_chooses(run, saved, tmp_path):
    (tmp_path / "lab.toml").write_text(f"{LAB}0.05")
    done = run("analyze", saved(random_state(4)), "--target", "lab.toml", "--json", "--plot", "t.svg")
    noise, report = json.loads(done.stdout)["noise"], best(random_state(4), lab(0.05))
    assert noise["best"]["expected_fidelity"] == pytest.approx(report.expected_fidelity, abs=0.005)
    assert noise["best"] in noise["points"] and noise["exact"]["two_qubit_gates"] > noise["best"]["two_qubit_gates"]
    assert f"best: {noise['best']['expected_fidelity']:.3f}" in (tmp_path / "t.svg").read_text()
    refused = run("analyze", saved(random_state(4)), "--target", "ionq")
    assert refused.returncode == 2 and "two_qubit_error" in refused.stderr


def test_any_name_of_a_target_gives_valid_svg():
    picture = plot_under_noise("lab\x01 $x$ <&>", [0, 1], [0.5, 1], [0.5, 0.9], "svg")
    assert ElementTree.fromstring(picture).tag.endswith("svg") and rb"lab\x01" in picture
