"""Meeting an infidelity or a gate budget with a whole program, by sharing the goal among its states."""

import math
from typing import NamedTuple

from qspc import limits
from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare, Program, Reasons, leaves_of, map_leaves
from qspc.ir.state import State
from qspc.linalg.arrays import norm
from qspc.linalg.truncation import log_loss
from qspc.search.approximate.approximations import Search, frontier
from qspc.search.approximate.contest import Option
from qspc.search.estimates import least_price
from qspc.search.exact_search import Planner, required
from qspc.search.goal import Goal
from qspc.search.methods import METHODS
from qspc.search.plan import Builder, Draft, Plan
from qspc.sim.programs import prepared_state

_JOINT_QUBITS = 12
"""Up to this width, separate states are also approximated together, which shares the gates one at a time."""

_SMOOTH = 0.05
"""The most by which the even and the odd amplitudes of a smooth vector differ, in norm."""


def approximate(program: Program, goal: Goal, method: str, planner: Planner) -> Plan:
    """The plan that serves the goal best, by its lowered circuit.

    Where both limits cannot be had, it keeps to the gates. Only a program that is an operator, or too wide to
    simulate, can be left with more gates than the goal allows.
    """
    from_zero, body = program.goal != "operator", program.body
    own = None
    if not isinstance(body, Prepare):
        own = planner.plan(program)
        if goal.allows(own.cost) and not goal.infidelity and not goal.seeks_fidelity:
            return own
    whole = body if isinstance(body, Prepare) else _as_one_state(program, method)
    if whole is None:
        return _shared(body, goal, method, planner, from_zero) or required(own)

    search = search_for(whole, goal, method, planner, whole=True)
    search.offer(own)
    if own is None and not search.node.state.has_rows:
        search.explore()
        return search.best.plan
    parts = planner.rewritten("factorize", body, Budget(goal.tolerance)) if method == "auto" else body
    entangled = [state for state in leaves_of(parts, Prepare) if len(state.qubits) > 1]
    shared = None
    if len(entangled) > 1 or own is not None or len(whole.factors) > 1:
        shared = search.offer(_shared(parts, goal, method, planner, from_zero))
    if shared is None or len(whole.qubits) <= _JOINT_QUBITS or not search.node.state.has_rows:
        search.explore()
    elif own is None:
        search.add_exact()
    return search.best.plan


def search_for(node: Prepare, goal: Goal, method: str, planner: Planner, whole: bool = False) -> Search:
    """The search that suits the form of the state."""
    state, takes_chains = node.state, METHODS[method].takes_chains
    if not state.has_rows and not takes_chains:
        return Search(Prepare(node.qubits, state.dense()), goal, planner, method, whole)
    if not state.has_rows:
        from qspc.search.approximate.chain_search import ChainSearch

        return ChainSearch(node, goal, planner, method, whole)
    if takes_chains and goal.infidelity and _is_large_and_smooth(state):
        from qspc.search.approximate.chain_search import compressed_search

        if (search := compressed_search(node, goal, planner, method, whole)) is not None:
            return search
    return Search(node, goal, planner, method, whole)


def _is_large_and_smooth(state: State) -> bool:
    """In either bit order. Other vectors may have small bonds too, but also symmetries that a chain would hide."""
    if state.width <= limits.NARROW_QUBITS or not state.suits_vector:
        return False
    vector = state.dense()
    return any(norm(first - second) <= _SMOOTH for first, second in (vector.reshape(-1, 2).T, vector.reshape(2, -1)))


def _as_one_state(program: Program, method: str) -> Prepare | None:
    state = None if program.goal == "operator" else prepared_state(program)
    if state is None or not (state.has_rows or METHODS[method].takes_chains):
        return None
    return Prepare(tuple(range(program.width)), state)


def _shared(tree: Node, goal: Goal, method: str, planner: Planner, from_zero: bool) -> Plan | None:
    """The tree with each state approximated on its own; None if its other nodes leave no room for that."""
    states = [factor for state in leaves_of(tree, Prepare) for factor in state.factors]
    if not states:
        return None
    inner = goal._replace(tolerance=goal.tolerance / len(states))
    if goal.max_2q is not None:
        inner = inner._replace(max_2q=goal.max_2q - least_price(tree, planner.context))
    frontiers = [frontier(state, inner.tolerance, planner) for state in states]
    while inner.gate_limit > 0:
        allocation = _allocate(frontiers, inner)
        if allocation is None:
            break
        plans = [option.plan for option in _refined(states, allocation, inner, method, planner)]
        plan = _assembled(tree, plans, planner, from_zero)
        if goal.allows(plan.cost):
            return plan
        # Routing, a control or the other nodes took more than the parts foresaw.
        excess = plan.cost.two_qubit_gates - goal.gate_limit + 1
        spent = sum(part.cost.two_qubit_gates for part in plans)
        if not spent:
            break
        inner = inner._replace(max_2q=max(spent - excess, spent // 2))
    return None


def _assembled(tree: Node, plans: list[Plan], planner: Planner, from_zero: bool) -> Plan:
    """The tree with the plans in the place of its states' factors, at its lowered cost."""
    waiting = iter(plans)
    factored = map_leaves(tree, lambda leaf: leaf.in_factors() if isinstance(leaf, Prepare) else leaf)
    filled = map_leaves(factored, lambda leaf: next(waiting).tree if isinstance(leaf, Prepare) else leaf)
    known = {key: piece for plan in plans for key, piece in plan.pieces.items()}
    builder = Builder(planner.context, planner.cheapest, from_zero, known=known)
    plan = required(builder.build(None, Draft.of(filled, 0.0)))
    methods = ("factorize", *(name for part in plans for name in part.reasons.methods))
    return plan._replace(cost=planner.context.machine.cost(plan.gates), reasons=Reasons(methods, {}))


class _Allocation(NamedTuple):
    """One option for each state."""

    price: int
    loss: float
    options: tuple[Option, ...]


def _allocate(frontiers: list[list[Option]], goal: Goal) -> _Allocation | None:
    """One option from each frontier, best in sum: a knapsack over the number of gates."""
    by_price = {0: _Allocation(0, 0.0, ())}
    for options in frontiers:
        longer: dict[int, _Allocation] = {}
        for start in by_price.values():
            for option in options:
                price, loss = start.price + option.price, start.loss + log_loss(option.infidelity)
                if price < goal.gate_limit and (price not in longer or loss < longer[price].loss):
                    longer[price] = _Allocation(price, loss, (*start.options, option))
        by_price = longer
    wanted = log_loss(goal.infidelity or 0)
    return min(by_price.values(), key=lambda found: (max(found.loss, wanted), found.price), default=None)


def _refined(states: list[Prepare], allocation: _Allocation, goal: Goal, method: str, planner: Planner) -> list[Option]:
    """Search each state within its share of the goal. What one state leaves unused passes to the next."""
    spare_gates = (goal.max_2q or 0) - allocation.price
    spare_loss = log_loss(goal.infidelity or 0) - allocation.loss
    waiting = sum(len(state.qubits) > 1 for state in states)
    options = []
    for state, planned in zip(states, allocation.options, strict=True):
        sharing = max(waiting, 1)
        share = goal
        if goal.max_2q is not None:
            share = share._replace(max_2q=planned.price + spare_gates // sharing)
        if goal.infidelity is not None:
            loss = log_loss(planned.infidelity) + spare_loss / sharing
            share = share._replace(infidelity=-math.expm1(-max(loss, 0)))
        search = search_for(state, share, method, planner)
        if method == "auto":
            search.add(planned)
        search.explore()
        options.append(search.best)
        spare_gates += planned.price - search.best.price
        spare_loss += log_loss(planned.infidelity) - log_loss(search.best.infidelity)
        if len(state.qubits) > 1:
            waiting -= 1
    return options
