"""`with_qclib.py VECTOR.npy OUT.qasm METHOD LEVEL [DEVICE.toml]`: a qclib initialiser, transpiled by Qiskit."""

import sys

import numpy as np
from qclib import state_preparation
from with_qiskit import write

LONGEST_BRUTE_FORCE = 2**12
"""BAA's default greedy search misses factors. The full search tries every cut, which suits only short vectors."""


def initialiser(vector: np.ndarray, method: str):
    if method == "merge":
        # Character k of a key is qubit k.
        width = len(vector).bit_length() - 1
        amplitudes = {f"{index:0{width}b}"[::-1]: vector[index] for index in np.flatnonzero(vector)}
        return state_preparation.MergeInitialize(amplitudes)
    if method == "baa":
        strategy = "brute_force" if len(vector) <= LONGEST_BRUTE_FORCE else "greedy"
        return state_preparation.BaaLowRankInitialize(vector, opt_params={"strategy": strategy})
    classes = {
        "ucg": state_preparation.UCGInitialize,
        "ucge": state_preparation.UCGEInitialize,
        "low-rank": state_preparation.LowRankInitialize,
        "svd": state_preparation.SVDInitialize,
    }
    return classes[method](vector)


if __name__ == "__main__":
    source, output, method, *transpilation = sys.argv[1:]
    write(initialiser(np.load(source), method), output, *transpilation)
