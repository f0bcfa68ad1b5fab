"""Four amplitudes on a noisy model of ibmq_rome (Araujo et al., Scientific Reports 11, 6329, figure 5).

Run `python examples/noisy_rome.py`. It needs Qiskit. The model is a line of three qubits, the device's 1, 2 and 3, with
depolarising noise at the gate error rates that the paper gives. It gives none for readout, so there is none here.
"""

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import DensityMatrix, Kraus, pauli_basis

import qspc

PROBABILITIES = np.array([0.6, 0.2, 0.1, 0.1])
ERROR_RATES = {(0, 1): 8.832e-3, (1, 2): 8.911e-3, (0,): 1e-4, (1,): 1e-4, (2,): 1e-4}
SHOTS = 1024


def depolarizing(error_rate: float, qubits: int) -> Kraus:
    """The depolarising channel with this average gate infidelity."""
    identity, *paulis = pauli_basis(qubits).to_matrix()
    chance = error_rate * (1 + 2.0**-qubits)
    return Kraus([np.sqrt(1 - chance) * identity, *(np.sqrt(chance / len(paulis)) * pauli for pauli in paulis)])


def load() -> tuple[QuantumCircuit, list[int]]:
    """The circuit on the line, and its data qubits."""
    compiled = qspc.compile(np.sqrt(PROBABILITIES), method="dc", coupling="line", basis="u3,cx", qasm=2)
    return qasm2.loads(compiled.qasm), list(compiled.report.qubits)


def outcome_probabilities(circuit: QuantumCircuit, data: list[int], noise: float = 1.0) -> NDArray[np.float64]:
    """With the error rates multiplied by `noise`."""
    state = DensityMatrix.from_label("0" * circuit.num_qubits)
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        channel = depolarizing(noise * ERROR_RATES[tuple(sorted(qubits))], len(qubits))
        state = state.evolve(instruction.operation, qubits).evolve(channel, qubits)
    return state.probabilities(data)


def main() -> None:
    circuit, data = load()
    ideal, noisy = (outcome_probabilities(circuit, data, noise) for noise in (0, 1))
    counts = np.random.default_rng(0).multinomial(SHOTS, noisy)
    print(f"{circuit.count_ops()['cx']} CNOTs, data on qubits {data}")
    print(f"outcome   ideal   noisy   of {SHOTS} shots")
    for index, count in enumerate(counts):
        print(f"{index:02b}       {ideal[index]:.4f}  {noisy[index]:.4f}   {count}")


if __name__ == "__main__":
    main()
