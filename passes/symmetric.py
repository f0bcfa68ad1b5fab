"""Detection of states that no exchange of qubits changes."""

import math
from collections.abc import Iterator

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare
from qspc.ir.state import DenseState, State
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, sum_by_label
from qspc.linalg.truncation import allowed_loss, projection_error, smallest_within
from qspc.passes.base import Candidate, Context, Lowering
from qspc.synthesis.states.dicke import symmetric_cost_bound, symmetric_state

_COUNTLESS = 1 << 1000
"""Binomials are capped here so that they convert to floats."""


class Symmetric(Lowering):
    """Build W, Dicke and other permutation-symmetric states in O(n²) gates."""

    name = "symmetric"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        coefficients = dicke_coefficients(node.state, budget)
        return node if coefficients is None else symmetric_state(coefficients).on(node.qubits)

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        budget = Budget(allowance)
        coefficients = dicke_coefficients(node.state, budget)
        if coefficients is not None:
            price = symmetric_cost_bound(coefficients)
            yield Candidate(lambda below: symmetric_state(coefficients).on(node.qubits), budget.left, price, price)


def dicke_coefficients(state: State, budget: Budget) -> Array | None:
    """The unit vector of overlaps with each Dicke state, if the budget pays for what lies outside them."""
    width, amplitudes, allowance = state.width, state.amplitudes, allowed_loss(budget.left)
    # Two amplitudes settle most full vectors.
    is_full = width > 1 and isinstance(state, DenseState)
    if is_full and abs(amplitudes[1] - amplitudes[2]) > 2 * allowance + thresholds.NEGLIGIBLE:
        return None
    weights = state.hamming_weights()
    present = np.bincount(weights, minlength=width + 1)
    sizes = np.array([float(min(math.comb(width, k), _COUNTLESS)) if count else 1 for k, count in enumerate(present)])
    means = sum_by_label(weights, amplitudes, width + 1) / sizes
    # A second pass removes the rounding error of a long sum.
    means += sum_by_label(weights, amplitudes - means[weights], width + 1) * (present == sizes) / sizes
    lost = math.hypot(norm(amplitudes - means[weights]), norm(means * np.sqrt(sizes - present)))
    if lost > allowance:
        return None
    coefficients = means * np.sqrt(sizes)
    faint, dropped = smallest_within(np.abs(coefficients), math.sqrt(allowance**2 - lost**2))
    coefficients[faint] = 0
    budget.spend(projection_error(math.hypot(lost, dropped)))
    return np.asarray(coefficients / norm(coefficients))
