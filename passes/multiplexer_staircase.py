"""A matrix-product state as multiplexers, for the pass `lookup`."""

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare
from qspc.ir.state import StateKind
from qspc.linalg.arrays import qubit_count
from qspc.linalg.structure.cuts import needs_every_qubit
from qspc.linalg.truncation import allowed_loss
from qspc.passes.base import Context, Lowering
from qspc.search.mps.staircase_choice import outline_within
from qspc.synthesis.lookups.isometries import staircase


class MultiplexerStaircase(Lowering):
    """Lower each state of low rank to about D multiplexers of D entries for each site, at bond dimension D."""

    name = "multiplexer-staircase"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        if len(node.qubits) < 2:
            return node
        is_vector = node.state.kind is StateKind.AMPLITUDES
        if is_vector and needs_every_qubit(node.state.dense(), allowed_loss(budget.left)):
            return node
        outline = outline_within(node, budget.left, context)
        if is_vector and qubit_count(max(outline.mps.bonds)) >= len(node.qubits) // 2:
            return node  # No bond saves a qubit, so a Schmidt split does the same with fewer isometries.
        budget.left = max(budget.left - outline.error, 0.0)
        return staircase(outline.mps.tensors, outline.qubits)
