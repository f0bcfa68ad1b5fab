"""Approximate state preparation by training: the best fidelity within a gate budget, or the fewest gates for one.

It is thread-safe, and gives the same bytes for the same arguments on one machine. It calls the progress task's
`Advance` often, from any thread; that may raise to cancel. `effort.approximation_work` says how long it takes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.fit.settings import SPARED_SHARE, FitSettings, TrainingGoal
from qspc.fit.train.approximation_task import Approximation, Task, open_task
from qspc.fit.train.cores import Core, nested_cores
from qspc.fit.train.effort import NARROW_QUBITS, effort_for
from qspc.fit.train.growth import Growth
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.structure_search import StructureSearch, spread_steps
from qspc.fit.train.training import Loss
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array

_WIDENING = 2
"""Qubits added from one core to the next."""
_PILOT_GATES = 50
"""The least size that the pilot's effort is planned for."""


class _Attempt(NamedTuple):
    """A result, with what a higher level needs to search again in the same place."""

    core: Core
    start: Reflections | None
    result: Approximation


def approximate_state(
    vector: Array, goal: TrainingGoal, settings: FitSettings, start: Gates | None = None
) -> Approximation:
    """The best circuit found for the goal, which may miss the infidelity but never exceeds the gates.

    The vector has 2^n entries, real or complex, and any norm; bit k of its index is qubit k.
    `start`, made of CX, CZ and one-qubit gates on the allowed pairs, is refined and grown beside a search from nothing.
    The result is no worse than a start within the budget, nor than the result of a lower level.
    """
    with open_task(vector, goal, settings) as task:
        attempts = [] if start is None else _first_attempts(task, task.checked_start(start))
        attempts += _first_attempts(task, None)
        leader = min(attempts, key=lambda attempt: task.rank(attempt.result))
        best = leader.result
        for level in range(2, settings.effort + 1):
            best = min(best, _attempt(task, leader.core, leader.start, level, best).result, key=task.rank)
        return best


def _first_attempts(task: Task, start: Reflections | None) -> list[_Attempt]:
    """Level 1, on as few qubits as the goal allows."""
    vector = task.vector if start is None else task.vector.astype(np.result_type(task.vector, start.axes))
    busy_qubits = set() if start is None else set(start.pairs.ravel().tolist())
    cores = list(nested_cores(vector, task.edges, busy_qubits))
    affordable = sum(core.lost <= SPARED_SHARE * task.wanted for core in cores)
    cores = cores[affordable - 1 :]
    budget = task.goal.max_gates
    if task.goal.infidelity is None:
        attempts = _widening_attempts(task, cores, start)
    else:
        attempts = [_attempt(task, cores[0], start, 1)]
        if budget and attempts[0].result.infidelity > task.wanted and len(cores[0].kept) > NARROW_QUBITS:
            attempts += _widening_attempts(task, cores[1:], start)
    if start is not None and (budget is None or len(start) <= budget):
        attempts.append(attempts[0]._replace(result=task.measured(start)))
    return attempts


def _widening_attempts(task: Task, cores: list[Core], start: Reflections | None) -> list[_Attempt]:
    """A budget seldom reaches the finest detail, so begin with a narrow core and widen it while that helps."""
    wide = [core for core in cores if len(core.kept) >= NARROW_QUBITS] or cores[:1]
    attempts: list[_Attempt] = []
    for core in wide[:0:-_WIDENING] + wide[:1]:
        attempts.append(_attempt(task, core, start, 1))
        reached = attempts[-1].result.infidelity
        if core.lost <= SPARED_SHARE * reached or any(attempt.result.infidelity < reached for attempt in attempts):
            break
    return attempts


def _attempt(
    task: Task, core: Core, start: Reflections | None, level: int, known: Approximation | None = None
) -> _Attempt:
    """One level's search on a core. `known`, the best result so far, says how many gates to plan for."""
    growth, stage = task.growth(core, level), task.settings.progress.task
    root = Reflections.empty(growth.trainer.qubits)
    found = []
    if start is not None:
        root = _refined(_search(task, growth, len(start), level), core.restrict(start))
        found.append(root)
    if known is None and task.goal.infidelity is not None:
        with stage("adding gates for a first estimate") as advance:
            found.append(_pilot(replace(growth, advance=advance), root))
    sizes = [len(circuit) for circuit in found if circuit.loss <= growth.wanted]
    if known is not None and known.infidelity <= task.wanted:
        sizes.append(known.gates.two_qubit_count)
    limit = min([growth.limit, *sizes])
    search = _search(task, replace(growth, limit=limit), limit, level)
    with stage(f"adding up to {limit} gates on {len(core.kept)} qubits at level {level}", limit - len(root)) as advance:
        found.append(search.reporting(advance).grow(root))
    best = min(found, key=lambda circuit: (max(circuit.loss, growth.wanted), len(circuit)))
    with stage("moving gates", search.effort.trials) as advance:
        best = search.reporting(advance).polish(best, search.effort.trials)
    with stage("removing gates") as advance:
        best = search.reporting(advance).prune(best)
    return _Attempt(core, start, task.measured(core.lift(best)))


def _search(task: Task, growth: Growth, gates: int, level: int) -> StructureSearch:
    return StructureSearch(growth, effort_for(growth.trainer.qubits, gates, growth.trainer.real, level), task.team)


def _refined(search: StructureSearch, start: Reflections) -> Reflections:
    """The start, fitted and cut down to the budget."""
    trainer = search.growth.trainer
    trainer.sharpen(trainer.train(start, Loss.INFIDELITY, 0).loss)
    circuit = trainer.train(start, Loss.INFIDELITY, search.effort.final_steps)
    while len(circuit) > search.growth.limit:
        circuit = search.shorten(circuit)
    return circuit


def _pilot(growth: Growth, circuit: Reflections) -> Reflections:
    """Greedy growth, to learn how many gates are needed. Its effort falls as that number turns out larger."""
    qubits, real = growth.trainer.qubits, growth.trainer.real

    def steps_at(block: int) -> int:
        return spread_steps(effort_for(qubits, max(2 * block, _PILOT_GATES), real, 1).greedy_steps / 2, block)

    return growth.greedy(circuit, steps_at, growth.trainer.train, effort_for(qubits, _PILOT_GATES, real, 1).final_steps)
