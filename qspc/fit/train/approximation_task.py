"""One vector and goal, checked, with what every way of approximating them shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from qspc.fit.exact.counts import least_gate_count
from qspc.fit.settings import FitSettings, TrainingGoal, checked_edges
from qspc.fit.train.cores import Core
from qspc.fit.train.growth import Growth
from qspc.fit.train.reflections import Reflections, from_gates, to_gates
from qspc.fit.train.training import Trainer
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.graph import Edge
from qspc.progress import Advance
from qspc.sim.dense_vector import simulate, zero_state
from qspc.threads import Team


@dataclass(frozen=True)
class Approximation:
    gates: Gates
    """CZ and one-qubit gates that act on |0…0⟩, with the global phase that matches the vector best."""
    infidelity: float
    """1 − |⟨vector|prepared⟩|², from simulating the gates."""

    @staticmethod
    def measured(gates: Gates, vector: Array) -> "Approximation":
        """The gates against a unit vector, by a simulation in double precision."""
        prepared = simulate(gates, zero_state(qubit_count(len(vector))))
        overlap = np.vdot(prepared, vector)
        infidelity = min(norm(vector - overlap * prepared) ** 2, 1.0)
        return Approximation(gates.with_added_phase(float(np.angle(overlap))), infidelity)


@dataclass(frozen=True, eq=False)
class Task:
    """A unit vector, in a real array if it is real, with its goal and the threads and progress of its search."""

    vector: Array
    goal: TrainingGoal
    settings: FitSettings
    edges: tuple[Edge, ...] | None
    team: Team
    advance: Advance

    @property
    def wanted(self) -> float:
        """The infidelity at which to stop."""
        return self.goal.infidelity or thresholds.NEGLIGIBLE_INFIDELITY

    def rank(self, result: Approximation) -> tuple[float, int, float]:
        """Lower is better: the fewest gates if the infidelity is met, else the least infidelity."""
        return max(result.infidelity, self.wanted), result.gates.two_qubit_count, result.infidelity

    def checked_start(self, start: Gates) -> Reflections:
        """The gates as blocks. Raises ValueError unless they are CX, CZ and one-qubit gates on the allowed pairs."""
        circuit = from_gates(start, qubit_count(len(self.vector)))
        if self.edges is not None and not set(self.edges).issuperset(map(tuple, np.sort(circuit.pairs).tolist())):
            raise ValueError("a start must have its two-qubit gates on the allowed pairs")
        return circuit

    def growth(self, core: Core, level: int) -> Growth:
        """A growth on the core, with the goal restated for it and a random stream of the level's own."""
        # Twice the gates that any state needs: a search that gets there has stalled.
        qubits = len(core.kept)
        limit = 2 * least_gate_count(qubits, 1) + qubits**2
        wanted = core.inner_infidelity(self.wanted) * (1 - thresholds.TRAINING_MARGIN)
        return Growth(
            Trainer(core.padded, self.settings.progress, lambda: self.advance(0)),
            core.pairs(self.edges),
            self.goal.limited(limit),
            wanted if wanted > 0 else thresholds.NEGLIGIBLE_INFIDELITY,
            np.random.default_rng([self.settings.seed % 2**64, level]),
            self.advance,
        )

    def measured(self, circuit: Reflections) -> Approximation:
        """The gates and the true infidelity of a circuit on the whole state."""
        return Approximation.measured(to_gates(circuit), self.vector)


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
