"""`with_mqt_qecc.py CODE OUT.qasm MACHINE ROLLOUT gates|depth`: its heuristic search, transpiled by Qiskit."""

import sys
from pathlib import Path

from codes import read_checks
from mqt.qecc import CSSCode
from mqt.qecc.circuit_synthesis import heuristic_prep_circuit
from with_qiskit import CODE_SEEDS, write

if __name__ == "__main__":
    source, output, machine, rollout, aim = sys.argv[1:]
    # The distance matters only for fault tolerance.
    code = CSSCode(read_checks(Path(source), "X"), read_checks(Path(source), "Z"), distance=3)
    found = heuristic_prep_circuit(code, optimize_depth=aim == "depth", rollout=int(rollout))
    write(found.circ.to_qiskit_circuit(), output, machine, seeds=CODE_SEEDS)
