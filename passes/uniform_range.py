"""Detection of the uniform superposition over the first M indices."""

import math

import numpy as np

from qspc import limits
from qspc.ir.budget import Budget
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare
from qspc.linalg.arrays import gather_bits, norm
from qspc.passes.base import Context, Lowering
from qspc.synthesis.states.uniform_range import uniform_range


class UniformRange(Lowering):
    """Build equal amplitudes on the first or the last M indices, in any order of the qubits, in up to 2n − 3 gates."""

    name = "uniform-range"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        """M must be over half of the indices. Otherwise the highest qubit is a factor, which `factorize` takes off."""
        width = len(node.qubits)
        if width > limits.DENSE_QUBITS or 2 * node.state.nonzero_count <= 1 << width:
            return node
        vector = node.state.dense()
        is_filled = np.abs(vector) > np.abs(vector).max() / 2
        support = np.flatnonzero(is_filled)
        count, total = len(support), vector[support].sum()
        if not 1 << width < 2 * count < 2 << width:
            return node
        # Below M, no bit is set more often than clear or than a lower bit, and bits that tie can be exchanged.
        ones = np.array([np.count_nonzero(support & (1 << qubit)) for qubit in range(width)])
        flipped = np.flatnonzero(2 * ones > count)
        order = np.argsort(-np.minimum(ones, count - ones), kind="stable")
        if gather_bits(support ^ (1 << flipped).sum(), order).max() != count - 1:
            return node
        phase = float(np.angle(total))
        if not budget.spend(norm(vector - is_filled * (np.exp(1j * phase) / math.sqrt(count)))):
            return node
        gates = Gates.join([uniform_range(count).on(order), Gates.of_kind(Kind.X, flipped)])
        return gates.with_added_phase(phase).on(node.qubits)
