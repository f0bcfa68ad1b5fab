"""Approximate state preparation by training: the best fidelity within a gate budget, or the fewest gates for one.

It is thread-safe, and gives the same bytes for the same arguments on one machine. It calls the progress task's
`Advance` often, from any thread; that may raise to cancel. The vector has 2^n entries, real or complex, and any norm;
bit k of its index is qubit k.
"""

from dataclasses import replace
from typing import NamedTuple

from qspc.fit.result import Approximation
from qspc.fit.settings import SPARED_SHARE, FitSettings, Schedule, TrainingGoal
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import WIDENING, Core, nested_cores, whole_core
from qspc.fit.train.effort import LONG_CIRCUIT, NARROW_QUBITS, Effort, effort_for, long_effort
from qspc.fit.train.in_batches import InBatches
from qspc.fit.train.pilots import Lead, first_lead
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.scouts import best_scout
from qspc.fit.train.task import Task, open_task
from qspc.linalg.arrays import Array

_FEWEST_SCOUTED_QUBITS = 10
"""On fewer, no circuit is much longer than `LONG_CIRCUIT`."""
_OUT_OF_REACH, _WORTH_SPARING = 2, 1000
"""No search is run after a scout that misses the infidelity by this factor with more than so many gates."""


class _Attempt(NamedTuple):
    """A result, with what a higher level needs to search again in the same place."""

    core: Core[Array]
    lead: Lead
    result: Approximation


def approximate_state(vector: Array, goal: TrainingGoal, settings: FitSettings) -> Approximation:
    """The best circuit of CZ and one-qubit gates found for the goal, and no worse than that of a lower level.

    It may miss the infidelity, but never exceeds the gates.
    """
    with open_task(vector, goal, settings) as opened:
        task = replace(opened, bounds_work=True)
        best = min(_first_attempts(task), key=lambda attempt: task.rank(attempt.result))
        for level in range(2, settings.effort + 1):
            again = _attempt(task, best.core, level, best.lead)
            best = min(best, again, key=lambda attempt: task.rank(attempt.result))
        return best.result


def reduce_entropy(vector: Array, goal: TrainingGoal, settings: FitSettings, schedule: Schedule) -> Approximation:
    """ER-AAE on a fixed schedule: greedy growth until the goal is met, then the final training. It has no levels."""
    with open_task(vector, goal, settings) as task:
        core = whole_core(task.vector.astype(complex) if schedule.adam else task.vector)
        greedy = replace(task.strategy(ByGates, core, 1), effort=Effort(schedule))
        return Approximation.measured(core.gates(greedy.grown()), task.vector)


def _first_attempts(task: Task) -> list[_Attempt]:
    """Level 1, on as few qubits as the goal allows."""
    cores, goal = list(nested_cores(task.vector, task.edges)), task.goal
    affordable = sum(core.lost <= SPARED_SHARE * goal.wanted for core in cores)
    cores = cores[affordable - 1 :]
    width = len(cores[0].kept)
    may_be_long = width >= _FEWEST_SCOUTED_QUBITS and goal.limited(LONG_CIRCUIT + 1) > LONG_CIRCUIT
    if goal.infidelity is None and not may_be_long:
        return _widening_attempts(task, cores)
    if width <= NARROW_QUBITS and not may_be_long:
        return [_attempt(task, cores[0])]
    scout = best_scout(task, cores)
    if len(scout.circuit) <= LONG_CIRCUIT:
        return [_attempt(task, scout.core)]
    lead = Lead([scout.pairs], scout.circuit, is_long=True)
    if goal.infidelity and scout.infidelity > _OUT_OF_REACH * goal.wanted and len(scout.circuit) > _WORTH_SPARING:
        return [_measured(task, scout.core, lead._replace(graphs=[]))]
    return [_attempt(task, scout.core, 1, lead)]


def _widening_attempts(task: Task, cores: list[Core[Array]]) -> list[_Attempt]:
    """A budget seldom reaches the finest detail, so begin with a narrow core and widen it while that helps."""
    wide = [core for core in cores if len(core.kept) >= NARROW_QUBITS] or cores[:1]
    attempts: list[_Attempt] = []
    for core in wide[:0:-WIDENING] + wide[:1]:
        attempts.append(_attempt(task, core))
        reached = attempts[-1].result.infidelity
        if core.lost <= SPARED_SHARE * reached or any(attempt.result.infidelity < reached for attempt in attempts):
            break
    return attempts


def _attempt(task: Task, core: Core[Array], level: int = 1, lead: Lead | None = None) -> _Attempt:
    """One level's search on each graph in turn: grow a circuit, then anneal and prune the best so far.

    That best one bounds the next growth. If a later graph beats it, higher levels skip the earlier graphs.
    """
    graphs, best, is_long = lead or first_lead(task, core)
    stage, report, winner = task.settings.progress.task, task.reporter(core), 0
    for index, pairs in enumerate(graphs):
        report(best)
        search = replace(_search(task, core, level, best, is_long), pairs=pairs)
        size, planned = ("about", len(best)) if is_long else ("up to", search.limit)
        with stage(f"adding {size} {planned} gates on {len(core.kept)} qubits at level {level}", planned) as advance:
            grown = replace(search, advance=advance).grown()
        if (max(grown.loss, search.wanted), len(grown)) < (max(best.loss, search.wanted), len(best)):
            best, winner = grown, index
        search.target.sharpen(best.loss)
        with stage("moving gates", search.effort.moves) as advance:
            best = replace(search, advance=advance).annealed(best, search.effort.moves)
        with stage("removing gates") as advance:
            best = replace(search, advance=advance).pruned(best)
    report(best)
    return _measured(task, core, Lead(graphs[winner:], best, is_long))


def _search(task: Task, core: Core[Array], level: int, known: Reflections, is_long: bool) -> ByGates:
    """The strategy, with the effort for a circuit that is to beat the known one."""
    search = task.strategy(ByGates, core, level)
    target, limit = search.target, len(known) if known.loss <= search.wanted else search.limit
    if not is_long:
        return replace(search, limit=limit, effort=effort_for(target.qubits, limit, target.real, level))
    batched = task.strategy(InBatches, core, level, report=task.reporter(core))
    return replace(batched, limit=limit, effort=long_effort(target.qubits, len(known), target.real, level))


def _measured(task: Task, core: Core[Array], lead: Lead) -> _Attempt:
    return _Attempt(core, lead, Approximation.measured(core.gates(lead.best), task.vector))
