"""A tree-tensor-network classifier on loaded data (Araujo et al., Scientific Reports 11, 6329, figure 6 and table 2).

Run `python examples/iris_classifier.py`. It needs Qiskit.

iris.csv is the Iris Plants Database of the UCI Machine Learning Repository (CC BY 4.0), from R. A. Fisher, "The use of
multiple measurements in taxonomic problems", Annals of Eugenics 7, 179-188 (1936).
"""

from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from qiskit import qasm2
from qiskit.quantum_info import Statevector, partial_trace

import qspc

Array = NDArray[np.float64]

ENCODINGS = ("qubit", "amplitude", "dc")
STEPS, PATIENCE, RATE = 200, 30, 0.1


def read_iris() -> tuple[Array, NDArray[np.str_]]:
    table = np.loadtxt(Path(__file__).with_name("iris.csv"), str, delimiter=",", skiprows=1)
    return table[:, :4].astype(float), table[:, 4]


def ry(angle: float) -> Array:
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]])


def encode(features: Array, encoding: str) -> Array:
    """The density matrix of the data qubits for each sample."""
    if encoding == "qubit":
        angles = np.pi * (features - features.min(axis=0)) / np.ptp(features, axis=0)
        vectors = np.array([reduce(np.kron, [ry(angle)[:, 0] for angle in row]) for row in angles])
        return vectors[:, :, None] * vectors[:, None]
    states = []
    for row in features:
        compiled = qspc.compile(row, method="dc" if encoding == "dc" else "auto", qasm=2)
        circuit = qasm2.loads(compiled.qasm)
        ancillas = [qubit for qubit in range(circuit.num_qubits) if qubit not in compiled.report.qubits]
        states.append(partial_trace(Statevector(circuit), ancillas).data.real)
    return np.array(states)


def observable(angles: Array) -> Array:
    """What the network measures: a Z after an RY on the last qubit left, carried back through the tree's blocks.

    A block turns two qubits, applies a CNOT from the higher to the lower, and keeps the lower.
    """
    operator = ry(angles[0]).T @ np.diag([1.0, -1]) @ ry(angles[0])
    cnot, used = np.eye(4)[[0, 1, 3, 2]], 1
    while used < len(angles):
        blocks = [cnot @ np.kron(ry(a), ry(b)) for a, b in angles[used : 2 * used + 1].reshape(-1, 2)]
        # Axes: the discarded qubits, the kept qubits, the input.
        layer = reduce(np.kron, (block.reshape(2, 2, 4) for block in blocks))
        operator, used = (layer.swapaxes(1, 2) @ operator @ layer).sum(axis=0), 2 * used + 1
    return operator


def predict(parameters: Array, states: Array) -> Array:
    return np.einsum("sij,ij->s", states, observable(parameters))


def gradient(parameters: Array, states: Array, labels: Array) -> Array:
    """Of the mean squared error, by the parameter-shift rule."""
    shifts = np.pi / 2 * np.eye(len(parameters))
    slopes = [(predict(parameters + shift, states) - predict(parameters - shift, states)) / 2 for shift in shifts]
    return 2 * np.array(slopes) @ (predict(parameters, states) - labels) / len(states)


def accuracy(parameters: Array, states: Array, labels: Array) -> float:
    return float(np.mean(np.sign(predict(parameters, states)) == labels))


def train_and_test(states: Array, labels: Array, seed: int) -> float:
    """Train with Adam on 60% of the samples, stop by another 20%, and return the accuracy on the rest."""
    rng = np.random.default_rng(seed)
    test, validation, train = np.split(rng.permutation(len(labels)), [len(labels) // 5, 2 * len(labels) // 5])
    qubits = states.shape[1].bit_length() - 1
    # This puts the decision threshold at the mean expectation value over the training set.
    states = states - states[train].mean(axis=0)
    parameters = rng.uniform(-np.pi, np.pi, 2 * qubits - 1)
    first, second = np.zeros((2, len(parameters)))
    best, best_score, best_step = parameters, -1.0, 0
    for step in range(1, STEPS + 1):
        batch = rng.choice(train, len(train) // 10, replace=False)
        slope = gradient(parameters, states[batch], labels[batch])
        first, second = 0.9 * first + 0.1 * slope, 0.999 * second + 0.001 * slope**2
        parameters = parameters - RATE * first / (1 - 0.9**step) / (np.sqrt(second / (1 - 0.999**step)) + 1e-8)
        score = accuracy(parameters, states[validation], labels[validation])
        if score > best_score:
            best_step = step
        if score >= best_score:
            best, best_score = parameters, score
        if step - best_step >= PATIENCE:
            break
    return accuracy(best, states[test], labels[test])


def accuracies(states: Array, species: NDArray[np.str_], pair: tuple[str, str], runs: int = 10) -> Array:
    chosen = np.isin(species, pair)
    labels = np.where(species[chosen] == pair[0], 1.0, -1.0)
    return np.array([train_and_test(states[chosen], labels, seed) for seed in range(runs)])


def main() -> None:
    features, species = read_iris()
    encoded = [encode(features, encoding) for encoding in ENCODINGS]
    print(f"{'test accuracy, %':<26}" + "".join(f"{encoding:>14}" for encoding in ENCODINGS))
    for pair in combinations(np.unique(species), 2):
        scores = (100 * accuracies(states, species, pair) for states in encoded)
        print(f"{' or '.join(pair):<26}" + "".join(f"{s.mean():>7.1f} ± {s.std():4.1f}" for s in scores))


if __name__ == "__main__":
    main()
