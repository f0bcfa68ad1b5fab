"""Simulation from zero in which a qubit joins the state vector only at its first two-qubit gate.

Until then it is a factor of its own. The work of each gate is so that of the qubits entangled by then, and a qubit
that is never entangled costs one pass over the vector.
"""

from dataclasses import replace

import numpy as np

from qspc import limits
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array, reorder_qubits
from qspc.progress import SILENT, Progress
from qspc.sim.dense_vector import simulate, zero_state

_JOINED_AT_ONCE = 13
"""On this many qubits the gates are cheaper than a cut through them."""


def simulate_from_zero(gates: Gates, width: int, progress: Progress = SILENT) -> Array:
    """[2^width], complex: the state that the gates make of |0…0⟩, phase included. Qubit k is bit k of the index."""
    if not _JOINED_AT_ONCE < width <= limits.DENSE_QUBITS:
        return simulate(gates, zero_state(width), progress)
    entangling = np.flatnonzero(gates.is_two_qubit)
    joins = np.full(width, len(gates))
    for side in range(2):
        np.minimum.at(joins, gates.operands[entangling, side], entangling)
    order = np.argsort(joins, kind="stable")
    places, joins = np.argsort(order), joins[order]
    joins[:_JOINED_AT_ONCE] = 0
    # From here on, qubit k is the k-th to join.
    renamed = replace(gates.on(places), phase=0.0)
    is_early = np.arange(len(gates)) < joins[renamed.operands[:, 0]]
    early, vector, ends = renamed.take(np.flatnonzero(is_early)), zero_state(_JOINED_AT_ONCE), [*joins[1:], len(gates)]
    vector *= np.exp(1j * gates.phase)
    for qubit in range(_JOINED_AT_ONCE - 1, width):
        if qubit >= _JOINED_AT_ONCE:
            own = early.take(np.flatnonzero(early.operands[:, 0] == qubit)).on([0] * width)
            vector = np.outer(simulate(own, zero_state(1)), vector).ravel()
        rows = joins[qubit] + np.flatnonzero(~is_early[joins[qubit] : ends[qubit]])
        if len(rows):
            vector = simulate(renamed.take(rows), vector, progress)
    return reorder_qubits(vector, places.tolist())
