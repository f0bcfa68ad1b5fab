"""The overlap of a shallow circuit with a matrix-product state (MPS), by a contraction that truncates nothing.

A brick wall of many layers makes a state with a huge bond, yet each site depends only on the gates in its light cone.
So the sites are taken in order. The gates that one waits for are applied to the few qubits that they reach, and it is
then summed into its tensor. Time is linear in the sites, and doubles with each qubit that is held.
"""

import math
from typing import NamedTuple

import numpy as np

from qspc.linalg import mps_algebra
from qspc.linalg.arrays import Array
from qspc.progress import Progress

_MOST_NUMBERS = 1 << 22
"""In the qubits that are held, with the bond."""


class FusedCircuit(NamedTuple):
    """Two-qubit gates in time order, and then a one-qubit gate on each qubit."""

    pairs: list[tuple[int, int]]
    """Rising."""
    matrices: list[Array]
    """The lower qubit is the high bit of an index."""
    last_turns: list[Array]


def overlap_by_light_cones(circuit: FusedCircuit, tensors: mps_algebra.Tensors, progress: Progress) -> complex | None:
    """⟨MPS|circuit|0…0⟩, with qubit k at site k. None if the light cones are too wide."""
    due, reach = _light_cones(circuit.pairs, len(tensors))
    widest = max(last - site + 1 for site, last in enumerate(reach))
    if max(mps_algebra.bond_dimensions(tensors)) << widest > _MOST_NUMBERS:
        return None
    # By [qubits from the current site up, the first as the highest bit; bond].
    held: Array = np.ones((1, 1), complex)
    log_scale = 0.0
    with progress.task("checking", len(tensors)) as advance:
        for site, tensor in enumerate(tensors):
            widened = np.zeros((len(held), (2 << (reach[site] - site)) // len(held), len(tensor)), complex)
            widened[:, 0] = held
            held = widened
            for index in due[site]:
                low, high = circuit.pairs[index]
                held = _applied(circuit.matrices[index], held, low - site, high - site)
            bra = circuit.last_turns[site].T @ tensor.conj()
            halves = held.reshape(2, -1, len(tensor))
            held = halves[0] @ bra[:, 0] + halves[1] @ bra[:, 1]
            if (size := float(np.abs(held).max())) == 0:
                return 0j
            held, log_scale = held / size, log_scale + math.log(size)
            advance(1)
    return complex(held.item() * math.exp(log_scale))


def _light_cones(pairs: list[tuple[int, int]], width: int) -> tuple[list[list[int]], list[int]]:
    """For each site, the gates that it is the first to wait for, in time order, and the last qubit reached by then."""
    first_waiting, reach = list(range(width)), list(range(width))
    due: list[list[int]] = [[] for _ in range(width)]
    for index in reversed(range(len(pairs))):
        low, high = pairs[index]
        site = first_waiting[low] = first_waiting[high] = min(first_waiting[low], first_waiting[high])
        due[site].append(index)
        reach[site] = max(reach[site], high)
    return [gates[::-1] for gates in due], np.maximum.accumulate(reach).tolist()


def _applied(matrix: Array, held: Array, low: int, high: int) -> Array:
    """`low` and `high` count from the highest bit of the flat array."""
    if high == low + 1:
        return np.asarray(matrix @ held.reshape(1 << low, 4, -1))
    spread = held.reshape(1 << low, 2, 1 << (high - low - 1), 2, -1)
    return np.asarray(np.einsum("abcd,icjdk->iajbk", matrix.reshape(2, 2, 2, 2), spread, optimize=True))
