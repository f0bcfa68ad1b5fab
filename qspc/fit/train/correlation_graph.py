"""The sparse graph that a state's correlations suggest."""

import numpy as np

from qspc.linalg.arrays import Array
from qspc.linalg.structure.qubit_order import mutual_information

_NEAR_TIE = 0.9
"""A pair is kept if it has this share of the information that would explain it away."""


def correlation_graph(vector: Array) -> Array:
    """int64, [pair, 2], rising: the pairs of a unit vector's qubits whose correlation no third qubit explains.

    Where two qubits are correlated only through a third, each shares more information with it than with the other.
    Dropping those pairs leaves the relative neighbourhood graph, which is connected. For a state made by
    local interactions on a lattice without triangles, it is usually that lattice.
    """
    information = mutual_information(vector).clip(0)
    through_a_third = np.minimum(information[:, None, :], information[None, :, :]).max(axis=2)
    return np.argwhere(np.triu(information >= _NEAR_TIE * through_a_third, 1)).astype(np.int64, order="C")
