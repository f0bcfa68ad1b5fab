"""Splitting a state into independent factors."""

import math

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare, in_parallel
from qspc.ir.state import StateKind
from qspc.linalg import thresholds
from qspc.linalg.structure.products import weak_cuts
from qspc.linalg.truncation import allowed_loss, projection_error
from qspc.passes.base import Context, Lowering

_WIDEST_SPARSE = 2048
"""The couplings of a wider sparse state would take too much memory."""


class Factorize(Lowering):
    """Split each state into its tensor factors, on any subsets of its qubits."""

    name = "factorize"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        if len(node.state.factors) > 1:
            return in_parallel(*(self.lower(factor, budget, context) for factor in node.factors))
        if not 1 < len(node.qubits) <= _WIDEST_SPARSE or node.state.kind is not StateKind.AMPLITUDES:
            return node
        state, allowance = node.state, allowed_loss(budget.left)
        couplings = state.couplings()
        factors, rest, lost = [], node, 0.0
        for positions in weak_cuts(couplings, thresholds.COUPLING_MARGIN * (allowance + thresholds.NEGLIGIBLE)):
            group = {node.qubits[position] for position in positions}
            inside = [k for k, qubit in enumerate(rest.qubits) if qubit in group]
            outside = [k for k, qubit in enumerate(rest.qubits) if qubit not in group]
            factor, others, loss = rest.state.split(inside, outside)
            # What successive projections lose is orthogonal.
            if math.hypot(lost, loss) <= allowance:
                factors.append(Prepare(tuple(rest.qubits[k] for k in inside), factor))
                rest, lost = Prepare(tuple(rest.qubits[k] for k in outside), others), math.hypot(lost, loss)
        budget.spend(projection_error(lost))
        return in_parallel(*factors, rest)
