"""Turns an exact construction into approximations, by trying it with several allowances for error."""

import math
from collections.abc import Callable, Sequence

from qspc.linalg import thresholds
from qspc.linalg.truncation import projection_error
from qspc.progress import Advance
from qspc.search.approximate.contest import Contest
from qspc.search.plan import Plan

Construction = Callable[[float, int], Plan | None]
"""From an error allowance and a count of two-qubit gates to stay under, to a plan."""

_SLOPES = 1e-7, 1e2
"""The range of lost norm over kept norm that is searched for a gate budget; unlike the error, it is unbounded."""

_BISECTIONS = 8
_OVERDRAFTS = (1.0, 1.3, 1.7, 2.5)
"""Passes add up their errors, which is pessimistic, so larger allowances are tried too and then measured."""
_PROBES = (1.7, 1.3)
"""The overdrafts on the best option's error at which a construction shows whether it could win."""


def scan(contest: Contest, build: Construction, label: str) -> None:
    """Try a construction at the allowances that suit the goal."""
    goal, task = contest.goal, contest.planner.context.progress.task
    if goal.infidelity is not None:
        with task(f"trying {label} within the infidelity", len(_OVERDRAFTS)) as advance:
            _within_infidelity(contest, _counted(build, advance), goal.infidelity)
    if goal.max_2q is not None and not contest.is_met:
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
    allowance = projection_error(math.sqrt(infidelity))
    for factor in _OVERDRAFTS:
        option = contest.offer(build(min(factor * allowance, thresholds.LOOSEST), contest.below))
        if option and option.infidelity > infidelity:
            break


def _within_gates(contest: Contest, build: Construction) -> None:
    contest.offer(build(thresholds.LOOSEST, contest.below))
    tight, loose = _SLOPES
    for _ in range(_BISECTIONS):
        middle = math.sqrt(tight * loose)
        option = contest.offer(build(2 * math.sin(math.atan(middle) / 2), contest.goal.gate_limit))
        if option and contest.goal.allows(option.plan.cost):
            loose = middle
        else:
            tight = middle


def _could_win(contest: Contest, build: Construction) -> bool:
    """Whether the construction comes near the best option within the gate budget, which is worth a bisection.

    The looser probe goes first: if that takes too many gates, so does the other.
    """
    rival = contest.best.infidelity
    for factor in _PROBES:
        allowance = factor * projection_error(math.sqrt(rival))
        if allowance >= thresholds.LOOSEST:
            return True
        option = contest.offer(build(allowance, contest.goal.gate_limit))
        if option is None or option.infidelity < 2 * rival:
            return option is not None
    return False
