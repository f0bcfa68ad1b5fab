"""What can be drawn of a state that has no full vector: amplitudes at chosen points, and each qubit's Bloch vector."""

from collections.abc import Sequence

import numpy as np

from qspc.linalg import mps_algebra
from qspc.linalg.arrays import Array, index_bits
from qspc.read.function_mps import Axis

_SHOWN_POINTS = {1: 2048, 2: 128}
"""For each variable, by the number of variables."""


def shown_indices(axes: Sequence[Axis]) -> list[Array]:
    """Evenly spread grid points for each variable, with both ends."""
    indices = []
    for axis in axes:
        last = (1 << axis.qubits) - 1
        steps = min(_SHOWN_POINTS[len(axes)] - 1, last)
        indices.append(np.array([last * step // steps for step in range(steps + 1)]))
    return indices


def grid_bits(axes: Sequence[Axis], indices: Sequence[Array]) -> Array:
    """[point, bit of the index] for all combinations, with the last variable running fastest."""
    spread = np.meshgrid(*indices, indexing="ij")
    return np.hstack([index_bits(part.ravel(), axis.qubits) for part, axis in zip(spread, axes, strict=True)])


def site_bloch_vectors(tensors: mps_algebra.Tensors) -> Array:
    """[site, 3]: ⟨X⟩, ⟨Y⟩ and ⟨Z⟩ of a canonical MPS."""
    vectors, right = [], np.ones((1, 1))
    for tensor in reversed(tensors):
        weighted = tensor @ right
        density = np.tensordot(weighted, tensor.conj(), ((0, 2), (0, 2)))
        right = np.tensordot(weighted, tensor.conj(), ((1, 2), (1, 2)))
        vectors.append([2 * density[1, 0].real, 2 * density[1, 0].imag, (density[0, 0] - density[1, 1]).real])
    return np.array(vectors[::-1])
