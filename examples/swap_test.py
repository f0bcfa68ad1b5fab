"""Statistics from swap tests on loaded vectors (Araujo et al., Scientific Reports 11, 6329, equations 14 and 16).

Run `python examples/swap_test.py`. It needs Qiskit.
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import DensityMatrix, Statevector, partial_trace

import qspc


def data_state(vector: ArrayLike) -> DensityMatrix:
    """The state of the data qubits. No later gate touches the ancillas, so the simulation can drop them here."""
    compiled = qspc.compile(vector, method="dc", labels=True, qasm=2)
    circuit = qasm2.loads(compiled.qasm)
    ancillas = [qubit for qubit in range(circuit.num_qubits) if qubit not in compiled.report.qubits]
    return partial_trace(Statevector(circuit), ancillas)


def swap_test(*vectors: ArrayLike) -> float:
    """⟨Z⟩ of a qubit that controls a cyclic shift of the registers: Σ_i Π_v |v[i]|² over the normalised vectors."""
    registers = [data_state(vector) for vector in vectors]
    size = registers[0].num_qubits
    circuit = QuantumCircuit(1 + size * len(registers))
    circuit.h(0)
    for qubit in range(1, circuit.num_qubits - size):
        circuit.cswap(0, qubit, qubit + size)
    circuit.h(0)
    start = reduce(DensityMatrix.expand, registers, DensityMatrix.from_label("0"))
    zero, one = start.evolve(circuit).probabilities([0])
    return float(zero - one)


def mean(values: ArrayLike, probabilities: ArrayLike) -> float:
    """E(X) = Σ p[i]·x[i] for values that are not negative, by equation 14. Loading divides them by their sum."""
    return float(np.sum(values) * swap_test(np.sqrt(values), np.sqrt(probabilities)))


def product_moment(x: ArrayLike, px: ArrayLike, y: ArrayLike, py: ArrayLike) -> float:
    """Σ px[i]·py[i]·x[i]·y[i], which the paper calls E(XY), by equation 16."""
    return float(np.sum(x) * np.sum(y) * swap_test(*np.sqrt([px, x, py, y])))


def main() -> None:
    x, px = np.array([1.0, 2, 4, 7]), np.array([0.1, 0.4, 0.3, 0.2])
    y, py = np.array([3.0, 1, 5, 2]), np.array([0.25, 0.15, 0.4, 0.2])
    print(f"{'':<16}{'swap test':>12}{'direct':>12}")
    for name, measured, direct in (
        ("E(X)", mean(x, px), px @ x),
        ("Var(X)", mean(x**2, px) - mean(x, px) ** 2, px @ (x - px @ x) ** 2),
        ("Σ px·py·x·y", product_moment(x, px, y, py), np.sum(px * py * x * y)),
    ):
        print(f"{name:<16}{measured:>12.6f}{direct:>12.6f}")


if __name__ == "__main__":
    main()
