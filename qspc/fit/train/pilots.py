"""Quick greedy growths before a search, to learn how many gates it needs and on which pairs it should look.

All pairs are not always the best choice. A block between distant qubits often gains most for the moment, and yet
spoils the local structure of what remains: an Ising ring after a quench takes two to four times the gates of its ring.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.fit.settings import Schedule
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import Core
from qspc.fit.train.effort import SCREENING_STEPS, TRAINING_STEPS, Effort, effort_for
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.task import Task
from qspc.linalg.arrays import Array
from qspc.linalg.structure.qubit_order import mutual_information

_PLANNED_GATES = 50
"""The least size that a pilot's effort is planned for."""
_SAMPLED_GATES = 4
"""For each qubit. With only a gate budget, a pilot just compares graphs, and local structure shows early."""
_ALLOWANCE = 1.3
"""A search gains more over its pilot on a sparse graph, so there the pilot may take this many times the gates."""
_FEWEST_QUBITS = 5
"""On fewer, a search tries most structures anyway."""
_NEAR_TIE = 0.9
"""A pair stays in the graph if it has this share of the information that would explain it away."""


class Lead(NamedTuple):
    graphs: list[Array]
    """The sets of pairs that are worth a search, each [pair, 2]."""
    best: Reflections
    """The best fitted circuit so far."""
    is_long: bool = False
    """A scout has found that the circuit will be long, and `best` has about its length."""


class _Pilot(ByGates):
    """Growth towards an infidelity, whose effort falls as the number of gates turns out larger."""

    def schedule_for(self, gates: int) -> Schedule:
        return effort_for(self.target.qubits, max(gates, _PLANNED_GATES), self.target.real, 1, share=1 / 2).schedule

    def retrained(self, circuit: Reflections) -> Reflections:
        return self.target.train(circuit, self.schedule_for(2 * len(circuit)).steps_after(len(circuit)), Loss.ENTROPY)


def first_lead(task: Task, core: Core[Array]) -> Lead:
    """The allowed pairs. If all are, the graph of the correlations comes before them, unless its pilot falls behind."""
    with task.settings.progress.task("adding gates for a first estimate") as advance:
        pilot = replace(_pilot(task, core), advance=advance)
        lead = Lead([pilot.pairs], pilot.grown())
        if task.edges is not None or len(core.kept) < _FEWEST_QUBITS:
            return lead
        if len(sparse := correlation_graph(core.state)) == len(pilot.pairs):
            return lead
        # A fresh pilot draws the same numbers as on a machine with that graph, so level 1 finds the same circuit.
        limit = min(pilot.limit, int(_ALLOWANCE * len(lead.best)))
        rival = replace(_pilot(task, core), pairs=sparse, limit=limit, advance=advance).grown()
    return Lead([sparse, pilot.pairs], rival) if rival.loss <= max(lead.best.loss, pilot.wanted) else lead


def _pilot(task: Task, core: Core[Array]) -> ByGates:
    if task.goal.infidelity is not None:
        pilot = task.strategy(_Pilot, core, 1)
        return replace(pilot, effort=Effort(pilot.schedule_for(0)))
    greedy, effort = task.strategy(ByGates, core, 1), Effort(Schedule(SCREENING_STEPS, final_steps=TRAINING_STEPS))
    return replace(greedy, effort=effort, limit=min(greedy.limit, _SAMPLED_GATES * len(core.kept)))


def correlation_graph(vector: Array) -> Array:
    """int64, [pair, 2], rising: the pairs of a unit vector's qubits whose correlation no third qubit explains.

    Where two qubits are correlated only through a third, each shares more information with it than with the other.
    Dropping those pairs leaves the relative neighbourhood graph, which is connected. For a state made by local
    interactions on a lattice without triangles, it is usually that lattice.
    """
    information = mutual_information(vector).clip(0)
    through_a_third = np.minimum(information[:, None, :], information[None, :, :]).max(axis=2)
    return np.argwhere(np.triu(information >= _NEAR_TIE * through_a_third, 1)).astype(np.int64, order="C")
