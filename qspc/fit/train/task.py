"""One vector and goal, checked, with what every strategy for them shares."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from qspc.fit.exact.counts import least_gate_count
from qspc.fit.result import Approximation
from qspc.fit.settings import FitSettings, TrainingGoal, checked_edges
from qspc.fit.train.by_gates import ByGates
from qspc.fit.train.cores import Core
from qspc.fit.train.effort import BATCHED_QUBITS, affordable_gates, effort_for
from qspc.fit.train.reflections import Reflections
from qspc.fit.train.vector_target import VectorTarget
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.graph import Edge
from qspc.progress import Advance
from qspc.threads import Team

Strategy = TypeVar("Strategy", bound=ByGates)


@dataclass(frozen=True, eq=False)
class Task:
    """A unit vector, in a real array if it is real, with its goal and the threads and progress of its search."""

    vector: Array
    goal: TrainingGoal
    settings: FitSettings
    edges: tuple[Edge, ...] | None
    team: Team
    advance: Advance
    bounds_work: bool = False
    """Whether the level limits the gates. A fixed schedule has no level."""

    def rank(self, result: Approximation) -> tuple[float, int, float]:
        """Lower is better: the fewest gates if the infidelity is met, else the least infidelity."""
        return max(result.infidelity, self.goal.wanted), result.gates.two_qubit_count, result.infidelity

    def gates_on(self, core: Core[Array]) -> int:
        """The most gates of a circuit for the core. A wide one gets only those of a budget that the level affords."""
        qubits = len(core.kept)
        # Twice the gates that any state needs: a search that gets there has stalled.
        gates = self.goal.limited(2 * least_gate_count(qubits, 1) + qubits**2)
        if qubits <= BATCHED_QUBITS or self.goal.max_gates is None or not self.bounds_work:
            return gates
        return affordable_gates(qubits, gates, self.settings.effort, np.isrealobj(core.state))

    def reporter(self, core: Core[Array]) -> Callable[[Reflections], None]:
        """It tells the listener of a circuit for the core whose loss is its infidelity."""
        return lambda circuit: self.settings.progress.trained(len(circuit), core.outer_infidelity(circuit.loss))

    def strategy(self, kind: type[Strategy], core: Core[Array], level: int, **fields: Any) -> Strategy:
        """A strategy on the core, with the goal restated for it, and the level's effort and random stream."""
        target, limit = VectorTarget(core.state, self.settings.progress, lambda: self.advance(0)), self.gates_on(core)
        wanted = core.inner_infidelity(self.goal.wanted) * (1 - thresholds.TRAINING_MARGIN)
        wanted = wanted or thresholds.NEGLIGIBLE_INFIDELITY
        effort = effort_for(target.qubits, limit, target.real, level)
        rng = np.random.default_rng([self.settings.seed % 2**64, level])
        return kind(target, core.pairs(self.edges), limit, effort, rng, self.advance, wanted, self.team, **fields)


@contextmanager
def open_task(vector: Array, goal: TrainingGoal, settings: FitSettings) -> Iterator[Task]:
    """The task, with its progress line and threads. Raises ValueError for a bad vector or graph."""
    size = vector.size
    if vector.ndim != 1 or size < 2 or size.bit_count() != 1 or not 0 < norm(vector) < np.inf:
        raise ValueError("an approximation needs a vector of 2^n ≥ 2 finite entries, and not only zeros")
    qubits = qubit_count(size)
    edges = checked_edges(qubits, settings)
    label = f"Approximating a {qubits}-qubit state"
    with settings.progress.task(label) as advance, Team(lambda: advance(0)) as team:
        vector = vector.astype(complex) if vector.imag.any() else vector.real.astype(float)
        yield Task(vector / norm(vector), goal, settings, edges, team, advance)
