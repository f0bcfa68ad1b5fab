"""The choice among methods, by branch and bound."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare, in_sequence
from qspc.passes.base import Context, Lowering
from qspc.passes.candidates import candidates
from qspc.passes.factorize import Factorize
from qspc.passes.isometries import synthesizer_for
from qspc.passes.make_real import as_real
from qspc.passes.schmidt import Schmidt

_CHEAP_CONVERSION = 0.99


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
    factors = Factorize().lower(node, budget, context)
    if not isinstance(factors, Prepare):
        return _build(factors, budget, context, below, symmetries=True)

    found = [
        (candidate, phase)
        for form, left, phase in _forms(node, budget.left)
        for candidate in candidates(form, left, context, symmetries)
    ]
    best = None
    for candidate, phase in sorted(found, key=lambda pair: pair[0].likely):
        tree = candidate.tree(below) if candidate.least < below else None
        if tree is not None:
            # What tapering leaves has no symmetries to look for.
            inner, tree = candidate.method != "taper", in_sequence(Gates.empty(phase), tree)
            best = _build(tree, candidate.budget, context, below, inner, candidate.least) or best
            below = best.price if best else below
    return best


def _forms(node: Prepare, allowance: float) -> Iterator[tuple[Prepare, float, float]]:
    """The state as it is or as real numbers, with the budget that is left and the phase taken out."""
    budget = Budget(allowance)
    real = as_real(node, budget)
    if real is not None:
        yield real[0], budget.left, real[1]
    # Charges add up even where the errors are orthogonal, so a costly conversion could hide better structure.
    if real is None or budget.left < _CHEAP_CONVERSION * allowance:
        yield node, allowance, 0.0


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
