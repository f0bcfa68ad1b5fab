"""How much an error after each two-qubit gate would change the state. A pure qubit suffers less than a mixed one."""

from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.two_qubit import on_pair

_MOST_GATES, _MOST_UPDATES = 1000, 1 << 22
"""Following the state through more two-qubit gates, or gates times amplitudes, would take noticeable time."""

_TYPICAL_PAIR_PURITY, _TYPICAL_SQUARE = 0.55, 0.4 / 3
"""Halfway between a pure and a fully entangled state. The square is that of one component of a Bloch vector."""


class Exposure(NamedTuple):
    """The state just after each two-qubit gate."""

    pair_purity: Array
    """[gate]"""
    z: Array
    """[gate, operand]: ⟨Z⟩."""
    z_squared: Array
    transverse_squared: Array
    """[gate, operand]: ⟨X⟩² + ⟨Y⟩²."""

    @property
    def purity(self) -> Array:
        """[gate, operand]"""
        return np.asarray((1 + self.z_squared + self.transverse_squared) / 2)


def typical_exposure(count: int) -> Exposure:
    """For that many two-qubit gates on a state that is not known."""
    squares = np.full((count, 2), _TYPICAL_SQUARE)
    return Exposure(np.full(count, _TYPICAL_PAIR_PURITY), np.zeros((count, 2)), squares, 2 * squares)


def exposure_from_zero(gates: Gates) -> Exposure:
    """By one simulation without noise, where that is quick."""
    count = gates.two_qubit_count
    entangled = np.flatnonzero(np.bincount(gates.operands[gates.is_two_qubit].ravel()))
    if not 0 < count <= _MOST_GATES or count << len(entangled) > _MOST_UPDATES:
        return typical_exposure(count)
    runs = find_runs(gates)
    products, entanglers = runs.products(), runs.entanglers
    blocks = gate_matrices(entanglers.kinds, entanglers.angles, 4) @ on_pair(*products[runs.before.T])
    state = np.eye(1, 1 << len(entangled), dtype=complex)
    axes, densities = entangled.tolist(), np.empty_like(blocks)
    for row, (first, second) in enumerate(entanglers.operands.tolist()):
        moved = [second, first, *(qubit for qubit in axes if qubit not in (first, second))]
        state = blocks[row] @ state.reshape([2] * len(axes)).transpose(list(map(axes.index, moved))).reshape(4, -1)
        axes, densities[row] = moved, state @ state.conj().T
    split = densities.reshape(-1, 2, 2, 2, 2)
    singles = np.stack([np.einsum("gabad->gbd", split), np.einsum("gabcb->gac", split)], axis=1)
    z = (singles[..., 0, 0] - singles[..., 1, 1]).real
    return Exposure((np.abs(densities) ** 2).sum(axis=(1, 2)), z, z**2, 4 * np.abs(singles[..., 0, 1]) ** 2)
