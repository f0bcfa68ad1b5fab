"""`with_pennylane.py VECTOR.npy OUT.qasm cx`: `MottonenStatePreparation`, the decomposition of `StatePrep`."""

import sys
from pathlib import Path

import numpy as np
import pennylane as qml

if __name__ == "__main__":
    vector = np.load(sys.argv[1])
    wires = qml.wires.Wires(range(len(vector).bit_length() - 1))
    # PennyLane's first wire is the top bit of an index.
    tape = qml.tape.QuantumScript([qml.MottonenStatePreparation(vector, wires=wires[::-1])])
    (tape,), _ = qml.compile(tape, basis_set=["CNOT", "RY", "RZ", "GlobalPhase"])
    # The phase would be written as `gphase`, which OpenQASM 2 lacks.
    tape = qml.tape.QuantumScript([gate for gate in tape.operations if gate.name != "GlobalPhase"])
    Path(sys.argv[2]).write_text(qml.to_openqasm(tape, wires=wires, measure_all=False))
