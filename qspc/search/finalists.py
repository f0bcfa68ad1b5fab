"""From estimates to final costs: which plans are worth lowering for the target, and which of those wins."""

from qspc.search.context import Context
from qspc.search.cost import Cost
from qspc.search.goal import UNLIMITED
from qspc.search.machine import Machine
from qspc.search.plan import Plan
from qspc.search.reordering import reordered_for

SHORT_CIRCUIT = 150
"""Up to this many two-qubit gates routing is quick and its estimates are poor, so rivals are really lowered."""

ESTIMATE_SLACK = 1.15
"""A longer circuit is lowered only if its estimate is within this factor of the best estimate."""

_LONG_CIRCUIT, _TIGHT_SLACK = 1000, 1.05
"""The factor for routing more gates than this, and between two routed circuits, whose estimates err alike."""

_WORST_ESTIMATE, _ESTIMATE_NOISE = 1.5, 10
"""No estimate is taken to exceed the lowered cost, plus this much, by more than this factor."""

LUCKY_NOISE = 0.75
"""A well-placed circuit may suffer as little as this share of the noise that is estimated for it."""


def at_final_cost(plan: Plan, machine: Machine) -> Plan:
    """The plan at the cost of the circuit that would be written: reordered, controlled, routed and translated."""
    gates = reordered_for(plan.gates, machine)
    return plan._replace(gates=gates, cost=machine.cost(gates, plan.placement))


def optimistic_cost(plan: Plan) -> Cost:
    """The least that a plan at its estimate is taken to cost in the end."""
    cost, count = plan.cost, plan.gates.two_qubit_count

    def least(estimate: int) -> int:
        if count > SHORT_CIRCUIT:
            return int(estimate / _TIGHT_SLACK)
        return max(int(estimate / _WORST_ESTIMATE) - _ESTIMATE_NOISE, 0)

    gates = max(least(cost.two_qubit_gates), min(count, cost.two_qubit_gates))
    return Cost(gates, least(cost.depth), least(cost.t_count), cost.survival**LUCKY_NOISE)


def estimate_limit(below: int, machine: Machine) -> int:
    """A plan that is estimated at this many two-qubit gates is taken to end at `below` or more."""
    if machine.estimates_exactly:
        return below
    return min(int(_WORST_ESTIMATE * (below + _ESTIMATE_NOISE)), UNLIMITED)


def winner(plans: list[Plan], below: int, context: Context) -> Plan | None:
    """The best plan by its lowered circuit, at that cost. Of equals, the shorter before lowering."""
    objective = context.goal.objective

    def merit(plan: Plan) -> tuple[float, ...]:
        return (*objective.order(plan.cost), plan.gates.two_qubit_count)

    plans = sorted(plans, key=lambda plan: objective.order(plan.cost))
    best: Plan | None = None
    for plan in plans:
        if not _is_worth_lowering(plan, plans[0], best, context):
            continue
        least = min(plan.gates.two_qubit_count, plan.cost.two_qubit_gates)
        if best is not None and least >= objective.gate_limit(best.cost, len(plan.gates.qubits)):
            continue
        lowered = at_final_cost(plan, context.machine)
        if lowered.cost.two_qubit_gates < below and (best is None or merit(lowered) < merit(best)):
            best = lowered
    return best


def needs_routing(plan: Plan) -> bool:
    return plan.cost.two_qubit_gates > plan.gates.two_qubit_count


def _is_worth_lowering(plan: Plan, favourite: Plan, best: Plan | None, context: Context) -> bool:
    """`favourite` has the best estimate, and `best` is the best so far at its lowered cost."""

    def size(plan: Plan) -> float:
        return context.goal.objective.order(plan.cost)[0]

    count = plan.gates.two_qubit_count
    if count <= SHORT_CIRCUIT:
        return best is None or size(plan) <= _WORST_ESTIMATE * (size(best) + _ESTIMATE_NOISE)
    # Routing takes seconds here, so the default level asks for a likely gain.
    is_costly = context.level < 2 and needs_routing(plan)
    if is_costly and (count > _LONG_CIRCUIT or needs_routing(favourite)):
        return size(plan) <= _TIGHT_SLACK * size(favourite)
    return size(plan) <= ESTIMATE_SLACK * size(favourite)
