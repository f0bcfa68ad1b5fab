"""The choice among methods, by branch and bound."""

import sys
from dataclasses import dataclass, replace

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare, leaves
from qspc.passes.base import Context, Lowering
from qspc.passes.candidates import Candidate, candidates
from qspc.passes.factorize import Factorize
from qspc.passes.isometries import synthesizer_for
from qspc.passes.make_real import MakeReal
from qspc.passes.schmidt import Schmidt


class Auto(Lowering):
    """Find each state's structure, and build it by the method that needs the fewest two-qubit gates."""

    name = "auto"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Gates:
        # Each level must beat the one below it, so a higher level never gives more gates.
        best = _choose(node, budget.left, replace(context, level=min(context.level, 1)), sys.maxsize)
        assert best is not None
        for level in range(2, context.level + 1):
            best = _choose(node, budget.left, replace(context, level=level), best.price) or best
        budget.left = best.left
        return best.gates


@dataclass(frozen=True, eq=False)
class _Choice:
    gates: Gates
    price: int
    left: float
    """The error budget that remains."""


class _TooDearError(Exception):
    """A part of a candidate cannot stay under the count to beat."""


def _choose(node: Prepare, allowance: float, context: Context, below: int, symmetries: bool = True) -> _Choice | None:
    """The cheapest circuit with a price under `below`. Candidates that cannot beat the best so far are never built."""
    budget = Budget(allowance)
    if len(node.qubits) == 1:
        return _build(Schmidt().lower(node, budget, context), budget, context, below, symmetries)
    parts = MakeReal().rewrite(Factorize().lower(node, budget, context), budget, context)
    *others, core = leaves(parts)
    if not isinstance(core, Prepare) or len(core.qubits) < len(node.qubits):
        return _build(parts, budget, context, below, symmetries=True)

    best = None
    found: list[Candidate] = sorted(candidates(core, budget.left, context, symmetries), key=lambda c: c.likely)
    for candidate in found:
        tree = candidate.tree(below) if candidate.least < below else None
        if tree is not None:
            # What tapering leaves has no symmetries to look for.
            inner = candidate.method != "taper"
            best = _build(tree, candidate.budget, context, below, inner, candidate.least) or best
            below = best.price if best else below
    phase = sum(other.phase for other in others if isinstance(other, Gates))
    return best and replace(best, gates=best.gates.with_added_phase(phase))


def _build(
    tree: Node, budget: Budget, context: Context, below: int, symmetries: bool, spent: int = 0
) -> _Choice | None:
    def prepare(part: Prepare) -> Gates:
        nonlocal spent
        choice = _choose(part, budget.left, context, below - spent, symmetries)
        if choice is None:
            raise _TooDearError
        budget.left, spent = choice.left, spent + choice.gates.two_qubit_count
        return choice.gates

    try:
        gates = synthesizer_for(context, prepare).gates(tree)
    except _TooDearError:
        return None
    price = context.price(gates)
    return _Choice(gates, price, budget.left) if price < below else None
