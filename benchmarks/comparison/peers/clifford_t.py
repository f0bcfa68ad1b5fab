"""Qiskit's Clifford+T pipeline, at the loosest accuracy that will do."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import Optimize1qGatesDecomposition
from qiskit.transpiler.preset_passmanagers import generate_preset_clifford_t_pass_manager

GATES = ["h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz"]
TRIES = 6


def discretized(circuit: QuantumCircuit, error: float) -> QuantumCircuit:
    """The fewest T gates of some tries. Qiskit's accuracy is set for each rotation, and `error` is the state's."""
    wanted = Statevector(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)).data
    within, setting = [], error / len(wanted) ** 0.5
    for _ in range(TRIES):
        config = {"rz_synthesis_error": setting, "rz_cache_error": 1e-12}
        manager = generate_preset_clifford_t_pass_manager(
            3, basis_gates=GATES, seed_transpiler=0, rz_synthesis_config=config
        )
        result = manager.run(circuit)
        found = _distance(result, wanted)
        if found <= error:
            within.append(result)
        if 0.9 * error <= found <= error:
            break
        setting *= np.clip(0.95 * error / max(found, 1e-16), 0.25, 4)
    return min(within, key=_t_count, default=result)


def _distance(circuit: QuantumCircuit, wanted: np.ndarray) -> float:
    state = Statevector(Optimize1qGatesDecomposition(["u"])(circuit))
    return np.sqrt(max(2 - 2 * abs(np.vdot(wanted, state.data)), 0))


def _t_count(circuit: QuantumCircuit) -> int:
    return sum(circuit.count_ops().get(name, 0) for name in ("t", "tdg"))
