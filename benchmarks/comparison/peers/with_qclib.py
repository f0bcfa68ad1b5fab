"""`with_qclib.py VECTOR.npy OUT.qasm MACHINE METHOD LEVEL [LOSS]`: a qclib initialiser, transpiled by Qiskit."""

import sys

import numpy as np
from qclib import state_preparation
from qiskit import QuantumCircuit, transpile
from with_qiskit import write

LONGEST_BRUTE_FORCE = 2**12
"""BAA's default greedy search misses factors. The full search tries every cut, which suits only short vectors."""


class UCGEWithFreeZeros(state_preparation.UCGEInitialize):
    """ucge+, which stands in for qclib's unreleased ucge: a branch of amplitude zero may take any gate."""

    @staticmethod
    def _update_parent(children):
        """Each pair hands up the phase of its first non-zero, so that more pairs need the same gate."""
        if len(children) == 1:
            return []
        pairs = np.reshape(children, (-1, 2))
        first = np.where(pairs[:, 0] != 0, pairs[:, 0], pairs[:, 1])
        return np.linalg.norm(pairs, axis=1) * np.exp(1j * np.angle(first))

    def _build_multiplexor(self, parents, children, target):
        """Where that makes a control idle, a free branch takes the gate of its partner across the control."""
        gates = np.array(super()._build_multiplexor(parents, children, target), complex)
        fixed = np.array(parents) != 0
        for control in range(len(gates).bit_length() - 1):
            partners = np.arange(len(gates)) ^ (1 << control)
            both = fixed & fixed[partners]
            if np.allclose(gates[both], gates[partners][both]):
                gates = np.where(fixed[:, None, None], gates, gates[partners])
                fixed = fixed | fixed[partners]
        return list(gates)


def _baa_options(vector: np.ndarray, method: str, loss: float) -> dict:
    """Lower ranks are tried only by the greedy search: with every cut as well, 8 qubits take minutes."""
    if method == "greedy":
        return {"max_fidelity_loss": loss, "strategy": "greedy", "use_low_rank": True}
    return {"max_fidelity_loss": loss, "strategy": "brute_force" if len(vector) <= LONGEST_BRUTE_FORCE else "greedy"}


def initialiser(vector: np.ndarray, method: str, loss: float):
    width = len(vector).bit_length() - 1
    if method == "merge":
        # Character k of a key is qubit k.
        return state_preparation.MergeInitialize({f"{i:0{width}b}"[::-1]: vector[i] for i in np.flatnonzero(vector)})
    if method == "pivot":
        return state_preparation.PivotInitialize({f"{i:0{width}b}": vector[i] for i in np.flatnonzero(vector)})
    if method in ("baa", "greedy"):
        return state_preparation.BaaLowRankInitialize(vector, opt_params=_baa_options(vector, method, loss))
    classes = {
        "ucg": state_preparation.UCGInitialize,
        "ucge": state_preparation.UCGEInitialize,
        "ucge+": UCGEWithFreeZeros,
        "low-rank": state_preparation.LowRankInitialize,
        "svd": state_preparation.SVDInitialize,
    }
    return classes[method](vector)


if __name__ == "__main__":
    source, output, machine, method, level, *loss = sys.argv[1:]
    preparation = initialiser(np.load(source), method, float(loss[0]) if loss else 0.0)
    if machine.startswith("t:") and method.startswith("ucg"):
        # Qiskit's Clifford+T pipeline does not reach the accuracy on multiplexers that it has to lower itself.
        whole = QuantumCircuit(preparation.num_qubits).compose(preparation)
        preparation = transpile(whole, basis_gates=["u", "cx"], optimization_level=3, seed_transpiler=0)
    write(preparation, output, machine, level)
