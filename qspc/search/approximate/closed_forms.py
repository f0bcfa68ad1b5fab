"""Exact constructions as approximations: each is tried with several allowances for error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, leaves_of
from qspc.linalg import thresholds
from qspc.linalg.truncation import projection_error
from qspc.progress import Advance
from qspc.search.approximate.sizing import tighten_under_noise
from qspc.search.contest import Contest
from qspc.search.cost import OBJECTIVES
from qspc.search.exact_search import Planner
from qspc.search.plan import Plan

Construction = Callable[[float, int], Plan | None]
"""From an error allowance and a count of two-qubit gates to stay under, to a plan."""

_LOSS_RATIOS = 1e-7, 1e2
"""The range of lost norm over kept norm that is searched for a gate budget; unlike the error, it is unbounded."""

_BISECTIONS = 8
_ALLOWANCE_FACTORS = (1.0, 1.3, 1.7, 2.5)
"""Passes add up their errors, which is pessimistic, so larger allowances are tried too and then measured."""
_PROBES = (1.7, 1.3)
"""A construction is first tried with these multiples of the best entrant's error, to see whether it comes near."""
_NOISY_ALLOWANCES = (1.0, 0.6, 0.35, 0.2, 0.1, 0.05)
"""A smaller error costs less fidelity than a good two-qubit gate does."""


def propose(contest: Contest) -> None:
    """The exact search of `auto`, or the pipeline of a forced method, with more error than the tolerance."""
    if contest.is_forced:
        _scan(contest, partial(contest.planner.forced, contest.method, contest.node), "closed forms")
    else:
        _scan(contest, partial(_scanner(contest).cheapest, contest.node), "closed forms")


def propose_pruned_subtrees(contest: Contest) -> None:
    """The exact circuit for what the pass `prune-subtrees` leaves."""

    def build(allowance: float, below: int) -> Plan | None:
        tree = contest.planner.rewritten("prune-subtrees", contest.node, Budget(allowance))
        (core,), (turns,) = leaves_of(tree, Prepare), leaves_of(tree, Gates)
        if (plan := _scanner(contest).cheapest(core, thresholds.EXACT, below)) is None:
            return None
        reasons = plan.reasons._replace(methods=("prune-subtrees", *plan.reasons.methods))
        plan = plan.followed_by(turns)
        # Under a control, and in T gates, one-qubit gates are not free.
        return plan._replace(reasons=reasons, cost=contest.planner.context.machine.estimate(plan.gates, plan.placement))

    _scan(contest, build, "pruned subtrees")


def _scanner(contest: Contest) -> Planner:
    """Under noise it looks for few gates, which prunes far better; the contest then weighs them against the error."""
    context = replace(contest.planner.context, is_scanning=True)
    if contest.goal.seeks_fidelity:
        context = context.minimising(OBJECTIVES["2q"])
    return contest.planner._replace(context=context)


def _scan(contest: Contest, build: Construction, label: str) -> None:
    """Try a construction at the allowances that suit the goal."""
    goal, task = contest.goal, contest.planner.context.progress.task
    if goal.seeks_fidelity:
        with task(f"trying {label} against the noise"):
            errors = [error for error in _NOISY_ALLOWANCES if error**2 <= (goal.infidelity or 1)]
            tighten_under_noise(contest, (contest.offer(build(error, contest.below)) for error in errors))
    if goal.infidelity is not None:
        with task(f"trying {label} within the infidelity", len(_ALLOWANCE_FACTORS)) as advance:
            _within_infidelity(contest, _counted(build, advance), goal.infidelity)
    if goal.has_budget and not contest.is_met and not goal.seeks_fidelity:
        with task(f"trying {label} within the gates", len(_PROBES) + 1 + _BISECTIONS) as advance:
            if _could_win(contest, _counted(build, advance)):
                _within_gates(contest, _counted(build, advance))


def try_each(contest: Contest, build: Construction, label: str, allowances: Sequence[float]) -> None:
    """Try a construction at all these allowances."""
    with contest.planner.context.progress.task(f"trying {label}", len(allowances)) as advance:
        for allowance in allowances:
            contest.offer(build(allowance, contest.below))
            advance(1)


def _counted(build: Construction, advance: Advance) -> Construction:
    def counted(allowance: float, below: int) -> Plan | None:
        plan = build(allowance, below)
        advance(1)
        return plan

    return counted


def _within_infidelity(contest: Contest, build: Construction, infidelity: float) -> None:
    allowance = projection_error(math.sqrt(contest.for_subject(infidelity)))
    for factor in _ALLOWANCE_FACTORS:
        entrant = contest.offer(build(min(factor * allowance, thresholds.LOOSEST), contest.below))
        if entrant and entrant.infidelity > infidelity:
            break


def _within_gates(contest: Contest, build: Construction) -> None:
    contest.offer(build(thresholds.LOOSEST, contest.below))
    tight, loose = _LOSS_RATIOS
    for _ in range(_BISECTIONS):
        middle = math.sqrt(tight * loose)
        entrant = contest.offer(build(2 * math.sin(math.atan(middle) / 2), contest.goal.gate_limit))
        if entrant and contest.goal.allows(entrant.plan.cost):
            loose = middle
        else:
            tight = middle


def _could_win(contest: Contest, build: Construction) -> bool:
    """Whether the construction comes near the best entrant within the gate budget, which is worth a bisection.

    The looser probe goes first: if that takes too many gates, so does the other.
    """
    rival = contest.for_subject(contest.best.infidelity)
    for factor in _PROBES:
        allowance = factor * projection_error(math.sqrt(rival))
        if allowance >= thresholds.LOOSEST:
            return True
        entrant = contest.offer(build(allowance, contest.goal.gate_limit))
        if entrant is None or contest.for_subject(entrant.infidelity) < 2 * rival:
            return entrant is not None
    return False
