"""Stabilizer states, which include graph states and the states of codes."""

from collections.abc import Iterator

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare
from qspc.ir.tableau import TableauState
from qspc.linalg import thresholds
from qspc.linalg.arrays import norm
from qspc.linalg.truncation import projection_error
from qspc.passes.base import Candidate, Context, Lowering
from qspc.search.graphs.stabilizer_search import WIDEST_BEAM, stabilizer_circuits
from qspc.synthesis.states.graph_states import graph_form

_SHORT_TABLE = 64
"""A tableau with no more amplitudes also goes to the methods for tables, which grow a GHZ state along any graph."""


class Stabilizer(Lowering):
    """Build stabilizer, code and graph states by a search for few gates and for few layers."""

    name = "stabilizer"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        def order(gates: Gates) -> tuple[float, ...]:
            return context.goal.objective.order(context.machine.estimate(gates))

        return min(_circuits(node, budget, context), key=order, default=node)

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        if isinstance(node.state, TableauState) and node.state.nonzero_count <= _SHORT_TABLE:
            # Deferred, it has no forecast and goes first, so it wins a tie. It has fewer one-qubit gates.
            yield Candidate(lambda below: Prepare(node.qubits, node.state.sparse()), allowance)
        budget = Budget(allowance)
        for gates in _circuits(node, budget, context):
            yield Candidate(gates, budget.left)


def _circuits(node: Prepare, budget: Budget, context: Context) -> list[Gates]:
    """An empty list if the state is no stabilizer state within the budget, which is charged otherwise."""
    if isinstance(node.state, TableauState):
        from qspc.search.graphs.tableau_search import tableau_circuits

        return tableau_circuits(node.state, node.qubits, context)
    if len(node.qubits) > WIDEST_BEAM or len(node.state.factors) > 1:
        return []
    sizes = np.abs(node.state.amplitudes)
    is_strong = sizes > sizes.max() / 2
    if np.ptp(sizes[is_strong]) > 2 * budget.left + thresholds.NEGLIGIBLE:
        return []
    if sizes[~is_strong].max(initial=0) > budget.left:
        return []
    trial = Budget(budget.left)
    # Only the weak amplitudes go. A loose budget would pay for strong ones too, and leave no stabilizer state.
    if not trial.spend(projection_error(norm(sizes[~is_strong]))):
        return []
    kept = np.where(is_strong, node.state.amplitudes, 0) / norm(sizes[is_strong])
    form = graph_form(node.state.with_amplitudes(kept).sparse())
    if form is None or not trial.spend(form.error):
        return []
    budget.left = trial.left
    return stabilizer_circuits(form, node.qubits, context)
