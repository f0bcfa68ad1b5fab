"""The ER-AAE paper's baselines made of general two-qubit unitaries. Each returns the state that it prepares.

MPS layers: Ran, arXiv:1908.07958. AQCE: Shirakawa et al., arXiv:2112.14524. AQCE-MPS: Rudolph et al., arXiv:2209.00595.
A unitary counts as two CNOTs if the vector is real, and else as three.
"""

import math
from functools import cache
from itertools import combinations

import numpy as np

from qspc.linalg.arrays import Array, qubit_count

Pair = tuple[int, int]
Circuit = list[tuple[Pair, Array]]


@cache
def _rows(size: int, pair: Pair) -> Array:
    """Indices in four rows, by the value of the pair's two bits."""
    index = np.arange(size)
    return np.argsort((index >> pair[0] & 1) + 2 * (index >> pair[1] & 1), kind="stable").reshape(4, -1)


def _apply(state: Array, pair: Pair, unitary: Array) -> Array:
    rows, result = _rows(len(state), pair), np.empty_like(state)
    result[rows] = unitary @ state[rows]
    return result


def _prepared(circuit: Circuit, like: Array) -> Array:
    state = np.eye(1, len(like), dtype=like.dtype)[0]
    for pair, unitary in circuit:
        state = _apply(state, pair, unitary)
    return state


def _undone(circuit: Circuit, state: Array) -> Array:
    for pair, unitary in reversed(circuit):
        state = _apply(state, pair, unitary.conj().T)
    return state


def _unitary_count(vector: Array, gates: int) -> int:
    return math.ceil(gates / (3 if np.iscomplexobj(vector) else 2))


def _best_unitary(before: Array, after: Array, pairs: list[Pair]) -> tuple[Pair, Array]:
    """The gate that brings one state nearest to the other, from the SVD of their environment."""
    tables = [_rows(len(before), pair) for pair in pairs]
    left, values, right = np.linalg.svd([after[rows] @ before[rows].conj().T for rows in tables])
    best = int(values.sum(axis=1).argmax())
    return pairs[best], left[best] @ right[best]


def _sweep(circuit: Circuit, vector: Array, pairs: list[Pair] | None) -> None:
    """Replace each gate by the best one, forwards and then backwards. Without `pairs`, gates keep their qubits."""
    before, after = _prepared([], vector), _undone(circuit, vector)
    for index, (pair, unitary) in enumerate(circuit):
        after = _apply(after, pair, unitary)
        circuit[index] = _best_unitary(before, after, pairs or [pair])
        before = _apply(before, *circuit[index])
    for index, (pair, unitary) in reversed(list(enumerate(circuit))):
        before = _undone([(pair, unitary)], before)
        circuit[index] = _best_unitary(before, after, [pair])
        after = _undone([circuit[index]], after)


def _mps_layer(state: Array) -> Circuit:
    """A staircase that prepares the state's truncation to bond dimension 2."""
    layer: Circuit = []
    for qubit in range(qubit_count(len(state)) - 1):
        matrix = state.reshape(-1, 4).T
        unitary = np.linalg.eigh(matrix @ matrix.conj().T)[1][:, ::-1]
        # The two leading vectors go where the lower qubit is zero, and the bond moves up to the next qubit.
        layer.insert(0, ((qubit, qubit + 1), unitary[:, [0, 2, 1, 3]]))
        state = (unitary[:, :2].conj().T @ matrix).T.ravel()
    return layer


def mps(vector: Array, gates: int, sweeps: int = 0) -> Array:
    """Layers that each prepare a truncation of what the earlier ones leave. With sweeps, this is AQCE-MPS."""
    circuit: Circuit = []
    while len(circuit) < _unitary_count(vector, gates):
        circuit = _mps_layer(_undone(circuit, vector)) + circuit
        for _ in range(sweeps):
            _sweep(circuit, vector, None)
    return _prepared(circuit, vector)


def aqce(vector: Array, gates: int, sweeps: int) -> Array:
    """Gates are added one at a time. The first sweep after each may also move gates to other pairs."""
    pairs = list(combinations(range(qubit_count(len(vector))), 2))
    circuit: Circuit = []
    for _ in range(_unitary_count(vector, gates)):
        circuit.insert(0, (pairs[0], np.eye(4)))
        for sweep in range(sweeps):
            _sweep(circuit, vector, None if sweep else pairs)
    return _prepared(circuit, vector)
