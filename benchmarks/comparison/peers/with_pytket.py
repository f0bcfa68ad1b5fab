"""`with_pytket.py INPUT OUT.qasm cx|DEVICE.toml quick|optimised`: `StatePreparationBox` or a circuit, decomposed."""

import sys
from pathlib import Path

import numpy as np
from pytket import Circuit, OpType, passes
from pytket.circuit import StatePreparationBox
from pytket.qasm import circuit_from_qasm, circuit_to_qasm_str


def for_device(circuit: Circuit, device: str) -> str:
    """Place, route and translate. The text ends with the final layout."""
    import tomllib

    from pytket.architecture import Architecture
    from pytket.predicates import CompilationUnit

    table = tomllib.loads(Path(device).read_text())
    architecture = Architecture([(a, b) for a, b, error in table["edges"] if error < 1])
    unit = CompilationUnit(circuit)
    steps = [
        passes.DefaultMappingPass(architecture),
        passes.KAKDecomposition(allow_swaps=False),
        passes.CliffordSimp(allow_swaps=False),
        passes.SynthesiseTket(),
        passes.AutoRebase({OpType.Rz, OpType.SX, OpType.X, OpType.CZ}),
        passes.AutoSquash({OpType.Rz, OpType.SX, OpType.X}),
        passes.RemoveRedundancies(),
    ]
    passes.SequencePass(steps, strict=False).apply(unit)
    layout = " ".join(str(unit.final_map[qubit].index[0]) for qubit in circuit.qubits)
    return f"{circuit_to_qasm_str(unit.circuit, maxwidth=table['qubits'])}\n// layout: {layout}\n"


def preparation(source: str) -> Circuit:
    if source.endswith(".qasm"):
        circuit = circuit_from_qasm(source)
        circuit.qubit_create_all()
        return circuit
    box = StatePreparationBox(np.load(source).astype(complex))
    circuit = Circuit(box.n_qubits)
    # pytket's first qubit is the top bit of an index.
    return circuit.add_gate(box, circuit.qubits[::-1])


if __name__ == "__main__":
    source, output, machine, effort = sys.argv[1:]
    circuit = preparation(source)
    passes.DecomposeBoxes().apply(circuit)
    if effort == "optimised":
        passes.FullPeepholeOptimise(allow_swaps=False).apply(circuit)
    Path(output).write_text(circuit_to_qasm_str(circuit) if machine == "cx" else for_device(circuit, machine))
