"""`with_mps_to_circuit.py VECTOR.npy|CHAIN.npz OUT.qasm MACHINE [LAYERS]`: exact without layers; then Qiskit."""

import sys

import numpy as np
from mps_to_circuit import mps_to_circuit
from quimb.tensor import MatrixProductState
from with_qiskit import write

CUTOFF = 1e-10
"""The default, 1e-3, loses fidelity between layers."""


def tensors(source: str) -> list[np.ndarray]:
    if source.endswith(".npz"):
        return list(np.load(source).values())
    vector = np.load(source)
    # quimb's first site is the top bit of an index.
    chain = MatrixProductState.from_dense(vector.reshape([2] * (len(vector).bit_length() - 1)).T.ravel())
    chain.permute_arrays("lpr")
    return list(chain.arrays)


if __name__ == "__main__":
    source, output, machine, *layers = sys.argv[1:]
    options = {"method": "approximate", "num_layers": int(layers[0]), "cutoff": CUTOFF} if layers else {}
    write(mps_to_circuit(tensors(source), shape="lpr", **options), output, machine)
