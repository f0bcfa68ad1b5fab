"""Depth with ancillas: beside Table 1 of Araujo et al. (Scientific Reports 11, 6329), and beside qclib.

Run `python benchmarks/ancillas.py [--qubits N]`. It needs Qiskit, and for the second table
`pip install --no-deps qclib tensorly graphviz`. All depths count every gate in the basis u3, cx, for a real Gaussian
vector; Qiskit measures them, on qspc's text and on qclib's circuit after `transpile` at optimisation level 2.
"""

import argparse
import sys

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile

import qspc

PAPER_DEPTHS = {2: 12, 3: 31, 4: 58, 5: 93, 6: 136, 7: 187, 8: 246, 9: 313, 10: 388}


def random_vector(qubits: int) -> np.ndarray:
    vector = np.random.default_rng(qubits).normal(size=2**qubits)
    return vector / np.linalg.norm(vector)


def ours(vector: np.ndarray, ancillas: int | None = None) -> QuantumCircuit:
    compiled = qspc.compile(vector, method="dc", ancillas=ancillas, basis="u3,cx", qasm=2)
    if compiled.report.method != "dc" or not compiled.report.verified:
        sys.exit(f"the layout of {len(vector)} amplitudes did not pass its check")
    return qasm2.loads(compiled.qasm)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|" + "--:|" * len(titles))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figures(circuit: QuantumCircuit, data_qubits: int) -> tuple[int, int, int]:
    return circuit.num_qubits - data_qubits, circuit.depth(), circuit.count_ops().get("cx", 0)


def full_tree_table() -> None:
    print_header("Amplitudes", "Qubits", "Paper's depth", "Depth", "CNOTs")
    for qubits, paper_depth in PAPER_DEPTHS.items():
        circuit = ours(random_vector(qubits))
        print_row(2**qubits, circuit.num_qubits, paper_depth, *figures(circuit, qubits)[1:])


def trade_off_table(qubits: int) -> None:
    """Each split of qclib's bidirectional method, and qspc with at most as many ancillas."""
    try:
        from qclib.state_preparation import BdspInitialize
    except ImportError:
        sys.exit("the second table needs qclib: pip install --no-deps qclib tensorly graphviz")
    vector = random_vector(qubits)
    print_header("Ancillas allowed", "qclib depth", "qclib CNOTs", "Ancillas used", "Depth", "CNOTs")
    for split in range(qubits, 0, -1):
        definition = BdspInitialize(vector, opt_params={"split": split}).definition
        theirs = figures(transpile(definition, basis_gates=["u3", "cx"], optimization_level=2), qubits)
        print_row(*theirs, *figures(ours(vector, theirs[0]), qubits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--qubits", type=int, default=10, help="data qubits in the second table (default: 10)")
    qubits = parser.parse_args().qubits
    full_tree_table()
    print()
    trade_off_table(qubits)


if __name__ == "__main__":
    main()
