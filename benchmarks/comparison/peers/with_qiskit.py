"""`with_qiskit.py VECTOR.npy OUT.qasm LEVEL [DEVICE.toml]`: `StatePreparation`, `transpile`, `qasm2.dump`."""

import sys
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import StatePreparation


def write(gate, output: str, level: str, device: str | None = None) -> None:
    """Transpile a gate that prepares the state, and write it. If qubits have moved, a comment says where to."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    goal = {"target": _target(device)} if device else {"basis_gates": ["u", "cx"]}
    circuit = transpile(circuit, optimization_level=int(level), seed_transpiler=0, **goal)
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
    pairs = {pair: error for a, b, error in table["edges"] for pair in ((a, b), (b, a))}
    readout = {(qubit,): error for qubit, error in enumerate(table["readout_errors"])}
    errors = {"rz": dict.fromkeys(singles, 0.0), "x": singles, "sx": singles, "cz": pairs, "measure": readout}
    target = Target(num_qubits=table["qubits"])
    for name in (*table["gates"], "measure"):
        properties = {qubits: InstructionProperties(error=error) for qubits, error in errors[name].items()}
        target.add_instruction(get_standard_gate_name_mapping()[name], properties)
    return target


if __name__ == "__main__":
    write(StatePreparation(np.load(sys.argv[1])), *sys.argv[2:])
