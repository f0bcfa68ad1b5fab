"""`with_qiskit.py INPUT OUT.qasm MACHINE LEVEL`: `StatePreparation`, stabilizers or a circuit, and `transpile`.

MACHINE is the same for every peer: `cx`, `t:ERROR` for Clifford+T, or a target file.
"""

import sys
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import StatePreparation

CODE_SEEDS = 8
"""Code states are compared by their gates, which vary with the seed of the router."""


def write(preparation, output: str, machine: str, level: str = "3", seeds: int = 1) -> None:
    """Transpile a gate or a circuit, and write it. If qubits have moved, a comment says where to."""
    circuit = QuantumCircuit(preparation.num_qubits).compose(preparation)
    if machine.startswith("t:"):
        from clifford_t import discretized

        circuit = discretized(circuit, float(machine.removeprefix("t:")))
    elif machine == "cx":
        circuit = transpile(circuit, basis_gates=["u", "cx"], optimization_level=int(level), seed_transpiler=0)
    else:
        goal = {"target": _target(machine), "optimization_level": int(level)}
        routed = [transpile(circuit, seed_transpiler=seed, **goal) for seed in range(seeds)]
        circuit = min(routed, key=lambda one: (one.num_nonlocal_gates(), one.depth()))
    qasm2.dump(circuit, output)
    if circuit.layout:
        with open(output, "a") as file:
            print("\n// layout:", *circuit.layout.final_index_layout(), file=file)


def _target(device: str):
    """The gates, couplers and error rates that qspc sees, without the slow import of qiskit-ibm-runtime."""
    import tomllib

    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import InstructionProperties, Target

    table = tomllib.loads(Path(device).read_text())
    singles = {(qubit,): error for qubit, error in enumerate(table["one_qubit_errors"])}
    # An error of 1 marks a broken coupler.
    pairs = {pair: error for a, b, error in table["edges"] for pair in ((a, b), (b, a)) if error < 1}
    readout = {(qubit,): error for qubit, error in enumerate(table["readout_errors"])}
    errors = {"rz": dict.fromkeys(singles, 0.0), "x": singles, "sx": singles, "cz": pairs, "measure": readout}
    target = Target(num_qubits=table["qubits"])
    for name in (*table["gates"], "measure"):
        properties = {qubits: InstructionProperties(error=error) for qubits, error in errors[name].items()}
        target.add_instruction(get_standard_gate_name_mapping()[name], properties)
    return target


def _preparation(source: str):
    if source.endswith(".npy"):
        return StatePreparation(np.load(source))
    if source.endswith(".qasm"):
        return qasm2.load(source)
    from codes import stabilizers
    from qiskit.synthesis import synth_circuit_from_stabilizers

    return synth_circuit_from_stabilizers(stabilizers(Path(source)))


if __name__ == "__main__":
    write(_preparation(sys.argv[1]), *sys.argv[2:], seeds=1 if sys.argv[1].endswith(".npy") else CODE_SEEDS)
