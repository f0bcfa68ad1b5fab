"""Circuits as inputs, in OpenQASM 2 with CNOT as the only gate that joins qubits. Every random choice is seeded."""

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile

TIME_STEP = 0.1


def ising(qubits: int, steps: int) -> str:
    """Trotter steps of the critical transverse-field Ising chain, from all spins up."""
    circuit = QuantumCircuit(qubits)
    for _ in range(steps):
        circuit.rx(2 * TIME_STEP, range(qubits))
        for qubit in _even_then_odd(qubits):
            circuit.rzz(2 * TIME_STEP, qubit, qubit + 1)
    return _text(circuit)


def heisenberg(qubits: int, steps: int) -> str:
    """Trotter steps of the Heisenberg chain, from the Néel state."""
    circuit = QuantumCircuit(qubits)
    circuit.x(range(0, qubits, 2))
    for _ in range(steps):
        for qubit in _even_then_odd(qubits):
            for rotation in (circuit.rxx, circuit.ryy, circuit.rzz):
                rotation(2 * TIME_STEP, qubit, qubit + 1)
    return _text(circuit)


def brickwork(qubits: int, layers: int) -> str:
    """A variational ansatz on a line, at random angles."""
    circuit, angles = QuantumCircuit(qubits), np.random.default_rng(qubits).uniform(0, np.pi, (layers + 1, qubits))
    for layer, row in enumerate(angles):
        for qubit, angle in enumerate(row):
            circuit.ry(angle, qubit)
        for qubit in range(layer % 2, qubits - 1, 2) if layer < layers else ():
            circuit.cx(qubit, qubit + 1)
    return _text(circuit)


def _even_then_odd(qubits: int) -> list[int]:
    return [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]


def _text(circuit: QuantumCircuit) -> str:
    return qasm2.dumps(transpile(circuit, basis_gates=["u3", "cx"], optimization_level=0))
