import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.quantum_info import average_gate_fidelity

from support import random_state


def example(name):
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "examples" / f"{name}.py"))


@pytest.mark.parametrize(("count", "qubits"), [(2, 2), (2, 3), (4, 2)], ids=["eq14", "eq14-wider", "eq16"])
def test_swap_test_equations(count, qubits):
    vectors = [random_state(qubits, seed) for seed in range(count)]
    expected = np.prod(np.abs(vectors) ** 2, axis=0).sum()
    assert example("swap_test").swap_test(*vectors) == pytest.approx(expected, abs=1e-12)


def test_swap_test_statistics(capsys):
    example("swap_test").main()
    rows = [line.split()[-2:] for line in capsys.readouterr().out.splitlines()[1:]]
    assert rows == [[value] * 2 for value in ("3.500000", "4.050000", "3.155000")]


def test_the_classifier_learns_iris():
    iris = example("iris_classifier")
    features, species = iris.read_iris()
    assert features.shape == (150, 4)
    states = iris.encode(features, "dc")
    assert iris.accuracies(states, species, ("setosa", "versicolor"), runs=3).mean() >= 0.98
    assert iris.accuracies(states, species, ("versicolor", "virginica")).mean() >= 0.9
    assert iris.accuracies(iris.encode(features, "qubit"), species, ("setosa", "virginica"), runs=2).mean() >= 0.98


def test_rome_stays_near_the_ideal_distribution(capsys):
    rome = example("noisy_rome")
    circuit, data = rome.load()
    assert circuit.num_qubits == 3 and circuit.count_ops()["cx"] <= 10
    assert np.abs(rome.outcome_probabilities(circuit, data, noise=0) - [0.6, 0.2, 0.1, 0.1]).max() < 1e-12
    assert 0.005 < np.abs(rome.outcome_probabilities(circuit, data) - [0.6, 0.2, 0.1, 0.1]).sum() / 2 < 0.05
    assert average_gate_fidelity(rome.depolarizing(0.01, 2)) == pytest.approx(0.99)
    rome.main()
    assert sum(int(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[2:]) == 1024
