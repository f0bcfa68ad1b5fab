"""A plan is a tree with nothing left to choose. This module completes a tree to one, and synthesises it to price it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Diagonal, Leaf, Node, Placement, Prepare, Reasons, combined, in_sequence, map_leaves
from qspc.progress import Advance
from qspc.search.context import Context, Pieces
from qspc.search.cost import Cost
from qspc.search.estimates import FITTING_LEVELS, isometry_saving, least_price
from qspc.search.goal import UNLIMITED
from qspc.search.leaf_synthesis import synthesizer_for


class Candidate(NamedTuple):
    """One way that a pass offers to build a state. The tree may leave smaller states."""

    tree: "Node | Callable[[int], Node | Draft | None]"
    """A costly tree is deferred: given a count of two-qubit gates, it is built only if it may stay under that. It may
    come as a draft, with a budget, savings and a placement that are known only then."""
    left: float
    """The error budget that remains if it is chosen."""
    least: int = 0
    """A deferred tree takes at least this many two-qubit gates. Any other is priced by formula."""
    likely: int = 0
    """And probably this many, which decides the order of trial."""
    placement: Placement = UNPLACED
    """Where the tree's qubits must lie, if it was made for certain qubits of the target."""


class Draft(NamedTuple):
    """A tree whose states are still to be planned."""

    tree: Node
    left: float
    """The error budget that remains."""
    raw: Node
    """The tree before its multiplexers were simplified."""
    reserved: float = 0.0
    """The error that simplifying them took."""
    savings: dict[int, int] | None = None
    """What each higher level would save on the whole, where the tree's isometries do not tell."""
    placement: Placement = UNPLACED

    @staticmethod
    def of(tree: Node, left: float, placement: Placement = UNPLACED) -> "Draft":
        return Draft(tree, left, raw=tree, placement=placement)


class Plan(NamedTuple):
    """`tree`, `left`, `raw` and `reserved` are those of a draft, with no state left in them."""

    tree: Node
    left: float
    raw: Node
    reserved: float
    gates: Gates
    """What `tree` synthesises to."""
    cost: Cost
    reasons: Reasons
    pieces: Pieces
    placement: Placement
    """That of the draft, with those of its parts."""

    def followed_by(self, gates: Gates) -> "Plan":
        """The plan with one-qubit gates or a phase after it. Its cost is left as it was."""
        tree, raw = in_sequence(self.tree, gates), in_sequence(self.raw, gates)
        return self._replace(tree=tree, raw=raw, gates=Gates.join([self.gates, gates]))

    def as_gates(self) -> "Plan":
        """For where a later synthesis of the tree might not give the gates that were priced."""
        return self._replace(tree=self.gates, raw=self.gates, reserved=0.0, pieces={})


PartPlanner = Callable[[Prepare, float, int], Plan | None]
"""From a state, an error allowance and a count of two-qubit gates, to a plan that stays under the count."""


class _TooDearError(Exception):
    """A part cannot stay under the count to beat."""


class _Part(NamedTuple):
    plan: Plan
    undone: list[Diagonal]
    """The state took in diagonals that later nodes leave. These undo them, so that the tree keeps its meaning."""


@dataclass
class Builder:
    """Completes one draft. It goes backward in time, so each state is planned with the diagonals that it takes in."""

    context: Context
    plan_part: PartPlanner
    from_zero: bool = True
    shortcuts: bool = True
    advance: Advance = lambda steps: None
    known: Pieces = field(default_factory=dict)
    _parts: list[_Part] = field(init=False)
    """Last in time first."""
    _left: float = field(init=False)
    _room: int = field(init=False)
    """The count that the parts still to plan must stay under."""

    def build(self, name: str | None, draft: Draft, below: int = UNLIMITED) -> Plan | None:
        """The plan at its estimated cost, or None if its parts leave no room to stay under `below` two-qubit gates."""
        self._parts = []
        self._left, self._room = draft.left, below
        if below < UNLIMITED:
            self._room -= least_price(draft.tree, self.context)
        pieces: Pieces = {}
        synthesizer = synthesizer_for(self.context, self._prepare, self.shortcuts, self.known, pieces)
        try:
            gates = synthesizer._replace(advance=self.advance).gates(draft.tree, self.from_zero)
        except _TooDearError:
            return None
        plans = [part.plan for part in self._parts]
        for plan in plans:
            pieces |= plan.pieces
        placement = combined([draft.placement, *(plan.placement for plan in plans)])
        cost = self.context.machine.estimate(gates, placement)
        methods = ((name,) if name else ()) + tuple(method for plan in plans for method in plan.reasons.methods)
        savings = draft.savings or {
            level: isometry_saving(draft.tree, self.context, level)
            + sum(plan.reasons.savings.get(level, 0) for plan in plans)
            for level in FITTING_LEVELS
        }
        return Plan(
            tree=self._completed(draft.tree, lambda plan: plan.tree),
            left=self._left,
            raw=self._completed(draft.raw, lambda plan: plan.raw),
            reserved=draft.reserved + sum(plan.reserved for plan in plans),
            gates=gates,
            cost=cost,
            reasons=Reasons(methods if cost.two_qubit_gates else (), savings),
            pieces=pieces,
            placement=placement,
        )

    def _prepare(self, node: Prepare, undone: list[Diagonal]) -> Gates:
        plan = self.plan_part(node, self._left, self._room)
        if plan is None:
            raise _TooDearError
        self._left = plan.left
        if self._room < UNLIMITED:
            self._room -= plan.gates.two_qubit_count
        self._parts.append(_Part(plan, undone))
        return plan.gates

    def _completed(self, tree: Node, form: Callable[[Plan], Node]) -> Node:
        in_time_order = reversed(self._parts)

        def planned(leaf: Leaf) -> Node:
            if not isinstance(leaf, Prepare):
                return leaf
            part = next(in_time_order)
            return in_sequence(form(part.plan), *part.undone)

        return map_leaves(tree, planned)
