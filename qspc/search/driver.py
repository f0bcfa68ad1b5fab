"""The one search: each row of the method table enters its circuits in a contest, and the final cost decides."""

from pkgutil import resolve_name

from qspc.errors import InternalError
from qspc.search.contest import Contest
from qspc.search.goal import Goal
from qspc.search.methods import METHODS, Turn
from qspc.search.plan import Plan

_TRAINING_FIRST = Turn.TRAINING, Turn.CLOSED_FORM
"""With no infidelity to reach, training mostly wins. With one, the closed forms tell it how many gates to plan for."""
_LAST = Turn.MPS_TRAINING, Turn.LAYERS


def best_plan(contest: Contest) -> Plan:
    """The plan that serves the goal best. Where not all limits can be had, it keeps to the gates and the depth.

    Only a program that is an operator, or too wide to simulate, can be left with more than the goal allows.
    """
    explore(contest)
    if not contest.entrants:
        raise InternalError("no method gave a circuit")
    return contest.best.plan


def explore(contest: Contest) -> None:
    for turn in _turns(contest.goal):
        for method in METHODS.values():
            if method.proposer is not None and method.turn is turn and method.enters(contest):
                resolve_name(method.proposer)(contest)


def _turns(goal: Goal) -> tuple[Turn, ...]:
    """The order matters for time: each entrant lowers the count of gates at which later methods give up."""
    if goal.seeks_fidelity and goal.infidelity is None:
        return Turn.BASELINE, Turn.FACTORS, *_TRAINING_FIRST, Turn.EXACT, *_LAST, Turn.OTHER_OBJECTIVE
    if not goal.has_budget:
        searches = Turn.FACTORS, Turn.CLOSED_FORM, Turn.EXACT, Turn.TRAINING
    elif goal.infidelity:
        searches = Turn.EXACT, Turn.FACTORS, Turn.CLOSED_FORM, Turn.TRAINING
    else:
        searches = Turn.EXACT, Turn.FACTORS, *_TRAINING_FIRST
    return Turn.BASELINE, Turn.OTHER_OBJECTIVE, *searches, *_LAST
