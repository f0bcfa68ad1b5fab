"""What training returns."""

from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.sim.growing_vector import simulate_from_zero


class Approximation(NamedTuple):
    gates: Gates
    """They act on |0…0⟩, and have the global phase that matches the state best."""
    infidelity: float
    """1 − |⟨state|prepared⟩|², from simulating the gates."""

    @staticmethod
    def measured(gates: Gates, vector: Array) -> "Approximation":
        """The gates against a unit vector, by a simulation in double precision."""
        prepared = simulate_from_zero(gates, qubit_count(len(vector)))
        overlap = np.vdot(prepared, vector)
        infidelity = min(norm(vector - overlap * prepared) ** 2, 1.0)
        return Approximation(gates.with_added_phase(float(np.angle(overlap))), infidelity)
