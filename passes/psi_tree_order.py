"""The ψ-tree with its qubits in another order, so that control elimination gets its chance."""

from collections.abc import Iterator
from functools import partial

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare
from qspc.linalg.arrays import reorder_qubits
from qspc.linalg.structure.dependence import network_order
from qspc.passes.base import Candidate, Context, Lowering
from qspc.passes.psi_tree import PsiTree
from qspc.search.goal import UNLIMITED


class PsiTreeOrder(Lowering):
    """Lower each state to the ψ-tree whose order of qubits leaves its multiplexers the fewest controls."""

    name = "psi-tree-order"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        return _reordered_tree(node, budget.left, context, UNLIMITED) or PsiTree().lower(node, budget, context)

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        yield Candidate(partial(_reordered_tree, node, allowance, context), allowance)


def _reordered_tree(node: Prepare, allowance: float, context: Context, below: int) -> Node | None:
    """None if no order is found whose tables stay under `below` gates, or only the given one, which `mux` builds."""
    vector = node.state.dense()
    order = network_order(vector, allowance, below)
    if order is None or list(order) == sorted(order):
        return None
    reordered = Prepare(tuple(node.qubits[k] for k in order), reorder_qubits(vector, order))
    return PsiTree().lower(reordered, Budget(allowance), context)
