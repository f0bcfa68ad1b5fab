"""Rough growths, at a twentieth of a search's work, that choose the core and the graph for a long circuit.

A narrow core is quick to train and a wide one loses less. Past some width the gates cannot reach the finer detail,
and a wider core only costs time.
"""

from dataclasses import replace
from typing import NamedTuple

from qspc.fit.train.cores import MOST_LOST, Core
from qspc.fit.train.effort import NARROW_QUBITS, SCOUTING
from qspc.fit.train.in_batches import InBatches
from qspc.fit.train.pilots import correlation_graph
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.task import Task
from qspc.linalg.arrays import Array

_SEARCH_GAIN = 0.8
"""A search is expected to leave this share of its scout's infidelity on the core."""
_WORTH_WIDENING = 0.96
"""One more qubit doubles the cost of a step, so it must leave at most this share of the gates or the infidelity."""
_AMPLITUDES_FOR_A_GATE = 4
"""A core with fewer is crowded: its gates go on detail that matters less than what was set aside."""


class Scout(NamedTuple):
    core: Core[Array]
    pairs: Array
    circuit: Reflections
    """Fitted."""
    infidelity: float
    """What a search with as many gates is expected to lose of the whole state, and no less than the goal's."""

    def beats(self, other: "Scout", margin: float = 1.0) -> bool:
        if self.infidelity == other.infidelity:
            return len(self.circuit) < margin * len(other.circuit)
        return self.infidelity < margin * other.infidelity


def best_scout(task: Task, cores: list[Core[Array]]) -> Scout:
    """From the narrowest of these nested cores that could serve, to wider ones for as long as that helps."""
    best: Scout | None = None
    for core in reversed(_worth_scouting(task, cores)):
        has_met = best is not None and best.infidelity <= task.goal.wanted
        most = len(best.circuit) if best is not None and has_met else None
        if core is not cores[0] and not has_met:
            most = len(core.state) // _AMPLITUDES_FOR_A_GATE
        scout = _scout(task, core, core.pairs(task.edges), most)
        if best is None or scout.beats(best, _WORTH_WIDENING) or (scout.infidelity <= task.goal.wanted and not has_met):
            best = scout
        elif has_met or task.goal.infidelity is None or task.gates_on(core) < task.gates_on(best.core):
            break
    assert best is not None
    if task.edges is not None:
        return best
    local = _scout(task, best.core, correlation_graph(best.core.state), len(best.circuit))
    return local if local.beats(best) else best


def _worth_scouting(task: Task, cores: list[Core[Array]]) -> list[Core[Array]]:
    """Widest first. The widest always is."""
    goal, least_size = task.goal, 1 << NARROW_QUBITS
    if goal.infidelity is None:
        least_size = max(least_size, _AMPLITUDES_FOR_A_GATE * (goal.max_gates or 0))
    most_lost = min(goal.infidelity or 1.0, MOST_LOST)
    return cores[:1] + [core for core in cores[1:] if len(core.state) >= least_size and core.lost < most_lost]


def _scout(task: Task, core: Core[Array], pairs: Array, most_gates: int | None) -> Scout:
    search = task.strategy(InBatches, core, 1, report=task.reporter(core))
    limit = search.limit if most_gates is None else min(search.limit, most_gates)
    wanted = search.wanted / _SEARCH_GAIN
    with task.settings.progress.task(f"adding gates for a first estimate on {len(core.kept)} qubits") as advance:
        circuit = replace(search, pairs=pairs, limit=limit, wanted=wanted, effort=SCOUTING, advance=advance).grown()
    search.report(circuit)
    infidelity = task.goal.wanted if circuit.loss <= wanted else core.outer_infidelity(_SEARCH_GAIN * circuit.loss)
    return Scout(core, pairs, circuit, max(infidelity, task.goal.wanted))
