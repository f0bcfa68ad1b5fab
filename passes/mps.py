"""Low-rank states as a staircase of isometries (after Schön et al., quant-ph/0501096), grown from the centre."""

from collections.abc import Iterator
from dataclasses import dataclass

from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare
from qspc.ir.state import StateKind
from qspc.linalg.arrays import Array, reorder_qubits
from qspc.linalg.structure.cuts import looks_random, needs_every_qubit, searched_order
from qspc.linalg.structure.qubit_order import order_by_information
from qspc.linalg.truncation import allowed_loss
from qspc.passes.base import UNSET, Candidate, Context, Lowering
from qspc.passes.schmidt import Schmidt, schmidt_tree
from qspc.search.mps.staircase_choice import Outline, as_short_table, outline_at_bond, outline_within


@dataclass(frozen=True)
class MatrixProduct(Lowering):
    """Lower each state to a staircase of isometries, as small as its rank at each cut allows."""

    name = "mps"

    bond: int = UNSET
    """Truncate every bond to this dimension, whatever the error."""

    def __post_init__(self) -> None:
        if self.bond < 1 and self.bond != UNSET:
            raise InputError(f"mps needs a bond of at least 1, not {self.bond}")

    @property
    def approximates(self) -> bool:
        return self.bond != UNSET

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        if self.approximates and len(node.qubits) > 1:
            return outline_at_bond(node, self.bond, context).draft(0.0, context, schmidt_tree).tree
        outline = _cheapest_outline(node, budget.left, context)
        if outline is None:
            return Schmidt().lower(node, budget, context)
        draft = outline.draft(budget.left, context, schmidt_tree)
        budget.left = draft.left
        return draft.tree

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        if node.state.kind is StateKind.MPS and (table := as_short_table(node)) is not None:
            yield Candidate(table, allowance)
        if (outline := _cheapest_outline(node, allowance, context)) is not None:
            yield outline.candidate(allowance, context, schmidt_tree)


def _cheapest_outline(node: Prepare, allowance: float, context: Context) -> Outline | None:
    """None if no cut of a vector has a low rank."""
    if len(node.qubits) < 2:
        return None
    orders = list(_low_rank_orders(node, allowance, context)) if node.state.kind is StateKind.AMPLITUDES else [node]
    if not orders:
        return None
    return min((outline_within(order, allowance, context) for order in orders), key=lambda found: found.layout.price)


def _low_rank_orders(node: Prepare, allowance: float, context: Context) -> Iterator[Prepare]:
    vector = node.state.dense()
    for order in _orders(vector, len(node.qubits), context):
        reordered = reorder_qubits(vector, order)
        if not needs_every_qubit(reordered, allowed_loss(allowance)):
            yield Prepare(tuple(node.qubits[k] for k in order), reordered)


def _orders(vector: Array, width: int, context: Context) -> list[list[int]]:
    """The given order of the qubits, and those found by search."""
    natural = list(range(width))
    orders = [natural]
    if (
        width > 3
        and (searched := searched_order(vector)) is not None
        and searched.order not in (natural, natural[::-1])
    ):
        orders.append(searched.order)
    topology = context.machine.topology
    if topology is not None and topology.is_free and not looks_random(vector):
        informed = order_by_information(vector)
        if informed is not None and informed not in orders:
            orders.append(informed)
    return orders
