"""Meeting a goal for several states at once, by sharing its gates and its infidelity among them."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare, Reasons, combined, leaves_of, map_leaves
from qspc.linalg import thresholds
from qspc.linalg.truncation import log_loss
from qspc.search.approximate import product_states, projections
from qspc.search.approximate.closed_forms import try_each
from qspc.search.approximate.staircases import try_each_bond
from qspc.search.approximate.subject import contest_for_part
from qspc.search.contest import Contest, Entrant, undominated
from qspc.search.cost import OBJECTIVES, Objective
from qspc.search.driver import explore
from qspc.search.estimates import least_price
from qspc.search.exact_search import Planner, required
from qspc.search.finalists import at_final_cost
from qspc.search.goal import Goal
from qspc.search.methods import SPLITTING
from qspc.search.plan import Builder, Draft, Plan

_FRONTIER_ALLOWANCES = np.geomspace(thresholds.LOOSEST, 1e-3, 14).tolist()


def propose(contest: Contest) -> None:
    """The program with each tensor factor, and each `prepare` node of IR, approximated on its own."""
    body, budget = contest.program.body, Budget(contest.goal.tolerance)
    tree = body if contest.is_forced else contest.planner.rewritten(SPLITTING, body, budget)
    states = [factor for state in leaves_of(tree, Prepare) for factor in state.factors]
    is_one_state = isinstance(body, Prepare) and len(body.factors) == 1
    if not states or (is_one_state and sum(len(state.qubits) > 1 for state in states) < 2):
        return
    if (entrant := _shared_out(tree, states, contest)) is None:
        return
    if (spent := contest.goal.tolerance - budget.left) > thresholds.EXACT and contest.subject is not None:
        # The factors of a loose tolerance are not the state's own, so their fidelities do not just multiply.
        entrant = contest.measured(entrant.plan)._replace(is_final=True)
    else:
        entrant = entrant._replace(infidelity=min((math.sqrt(entrant.infidelity) + spent) ** 2, 1.0))
    contest.add(entrant)
    contest.is_shared_out = not contest.goal.infidelity or entrant.infidelity <= contest.goal.enough


def frontier(
    node: Prepare, tolerance: float, planner: Planner, objective: Objective = OBJECTIVES["2q"]
) -> list[Entrant]:
    """Closed-form circuits from no gates to exact, each with more cost and less infidelity than the one before."""
    planner = planner._replace(context=replace(planner.context, level=1))
    contest = contest_for_part(node, Goal(objective, tolerance), planner)
    if contest.has_tableau:
        return projections.frontier(contest)
    product_states.propose(contest)
    # One qubit has no circuit between none and the exact one.
    allowances = (tolerance, *_FRONTIER_ALLOWANCES) if len(node.qubits) > 1 else (tolerance,)
    try_each(contest, partial(planner.cheapest, node), "closed forms", allowances)
    if len(node.qubits) > 1 and node.state.suits_vector:
        try_each_bond(contest, worst=1.0)
    return undominated(contest.entrants, objective)


def _shared_out(tree: Node, states: list[Prepare], contest: Contest) -> Entrant | None:
    """None if the tree's other nodes leave no room under the budget."""
    goal, planner = contest.goal, contest.planner
    inner = goal._replace(tolerance=goal.tolerance / len(states), width=None)
    if goal.max_2q is not None:
        inner = inner._replace(max_2q=goal.max_2q - least_price(tree, planner.context))
    frontiers = [frontier(state, inner.tolerance, planner) for state in states]
    while (allocation := _allocate(frontiers, inner)) is not None:
        parts = _refined(states, allocation, inner, contest.method, planner)
        plan = _assembled(tree, [part.plan for part in parts], contest)
        if goal.allows(plan.cost):
            return Entrant(plan, -math.expm1(-sum(log_loss(part.infidelity) for part in parts)), is_final=True)
        # Routing, a control or the other nodes took more than the parts foresaw.
        if not (spent := sum(part.two_qubit_gates for part in parts)):
            break
        if goal.max_2q is not None and (excess := plan.cost.two_qubit_gates - goal.max_2q) > 0:
            inner = inner._replace(max_2q=max(spent - excess, spent // 2))
        if goal.max_depth is not None and plan.cost.depth > goal.max_depth:
            deepest = max(part.plan.cost.depth for part in parts)
            inner = inner._replace(max_depth=deepest * goal.max_depth // plan.cost.depth)
    return None


def _assembled(tree: Node, plans: list[Plan], contest: Contest) -> Plan:
    """The tree with the plans in the place of its states' factors, at its final cost."""
    waiting, planner, program = iter(plans), contest.planner, contest.program
    factored = map_leaves(tree, lambda leaf: leaf.in_factors() if isinstance(leaf, Prepare) else leaf)
    filled = map_leaves(factored, lambda leaf: next(waiting).tree if isinstance(leaf, Prepare) else leaf)
    known = {key: piece for plan in plans for key, piece in plan.pieces.items()}
    builder = Builder(planner.context, planner.cheapest, program.goal != "operator", known=known)
    placement = combined([program.placement, *(plan.placement for plan in plans)])
    plan = required(builder.build(None, Draft.of(filled, 0.0, placement)))
    methods = (SPLITTING, *(name for part in plans for name in part.reasons.methods))
    return at_final_cost(plan, planner.context.machine)._replace(reasons=Reasons(methods, {}))


class _Allocation(NamedTuple):
    """One entrant for each state."""

    gates: int
    loss: float
    """−log of the fidelity, which adds up over the states."""
    entrants: tuple[Entrant, ...]


def _allocate(frontiers: list[list[Entrant]], goal: Goal) -> _Allocation | None:
    """One entrant from each frontier, best in sum: a knapsack over the number of gates. The states share the layers."""
    by_gates = {0: _Allocation(0, 0.0, ())}
    for entrants in frontiers:
        shallow = [entrant for entrant in entrants if goal.allows_depth(entrant.plan.cost.depth)]
        longer: dict[int, _Allocation] = {}
        for start in by_gates.values():
            for entrant in shallow:
                gates, loss = start.gates + entrant.two_qubit_gates, start.loss + log_loss(entrant.infidelity)
                if gates < goal.gate_limit and (gates not in longer or loss < longer[gates].loss):
                    longer[gates] = _Allocation(gates, loss, (*start.entrants, entrant))
        by_gates = longer
    wanted = log_loss(goal.infidelity or 0)
    return min(by_gates.values(), key=lambda found: (max(found.loss, wanted), found.gates), default=None)


def _refined(
    states: list[Prepare], allocation: _Allocation, goal: Goal, method: str, planner: Planner
) -> list[Entrant]:
    """Search each state within its share of the goal. What one state leaves unused passes to the next."""
    spare_gates = (goal.max_2q or 0) - allocation.gates
    spare_loss = log_loss(goal.infidelity or 0) - allocation.loss
    waiting = sum(len(state.qubits) > 1 for state in states)
    winners = []
    for state, planned in zip(states, allocation.entrants, strict=True):
        sharing = max(waiting, 1)
        share = goal
        if goal.max_2q is not None:
            share = share._replace(max_2q=planned.two_qubit_gates + spare_gates // sharing)
        if goal.infidelity is not None:
            loss = log_loss(planned.infidelity) + spare_loss / sharing
            share = share._replace(infidelity=max(-math.expm1(-loss), goal.tolerance**2))
        contest = contest_for_part(state, share, planner, method)
        if method == "auto":
            contest.add(planned)
        explore(contest)
        winners.append(contest.best)
        spare_gates += planned.two_qubit_gates - contest.best.two_qubit_gates
        spare_loss += log_loss(planned.infidelity) - log_loss(contest.best.infidelity)
        if len(state.qubits) > 1:
            waiting -= 1
    return winners
