"""Single amplitudes of wide circuits in which a basis state, run backward, stays close to a product state.

A router may rely on a qubit being at zero. Such a qubit would entangle on the way back, so a forward sweep first finds
where each wire is in a known pure state, and the backward sweep projects it there.
"""

from dataclasses import dataclass

import numpy as np

from qspc.ir.gate_set import gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns, find_runs
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger

_WIDEST_CLUSTER = 13
_PROBED_CLUSTER = 4
"""More than any move of the router spans."""


@dataclass(eq=False)
class _Cluster:
    wires: list[int]
    """The most recently used first."""
    tensor: Array
    """[trial, an axis for each wire], a unit vector in each trial."""


class _Trials:
    """Several states, each a product over the same clusters of wires."""

    def __init__(self, states: Array) -> None:
        """`states` is [wire, trial, 2]."""
        self.clusters = [_Cluster([wire], state) for wire, state in enumerate(states)]
        self.logarithms = np.zeros(states.shape[1], complex)
        """Of the factor that each trial has lost to projections."""

    def apply(self, matrix: Array, wires: list[int]) -> None:
        """The first wire is the highest bit of the matrix's index."""
        cluster, other = self.clusters[wires[0]], self.clusters[wires[-1]]
        if other is not cluster:
            count = len(cluster.tensor)
            cluster.tensor = cluster.tensor.reshape(count, -1, 1) * other.tensor.reshape(count, 1, -1)
            cluster.wires += other.wires
            for wire in other.wires:
                self.clusters[wire] = cluster
        cluster.tensor = matrix @ self._leading(wires)

    def split_off(self, wire: int) -> None:
        """Give the wire a cluster of its own if it is unentangled in every trial."""
        if len(self.clusters[wire].wires) == 1:
            return
        tensor = self._leading([wire])
        column = tensor[np.arange(len(tensor)), :, np.abs(tensor).sum(axis=1).argmax(axis=1)]
        state = (column / np.linalg.norm(column, axis=1, keepdims=True))[:, :, None]
        rest = dagger(state) @ tensor
        if np.abs(tensor - state * rest).max() <= thresholds.RESIDUAL:
            self._detach(wire, state, rest)

    def project(self, wire: int, state: Array) -> None:
        """Project the wire on a unit vector, [2] or [trial, 2]. What each trial loses goes to `logarithms`."""
        tensor = self._leading([wire])
        state = np.broadcast_to(state, (len(tensor), 2))[:, :, None]
        rest = dagger(state) @ tensor
        if rest.shape[2] == 1:
            lost = np.where(rest == 0, np.finfo(float).tiny, rest)
            rest = np.ones_like(rest)
        else:
            lost = np.linalg.norm(rest, axis=2, keepdims=True)
            rest, lost = np.where(lost == 0, 1, rest), np.where(lost == 0, np.finfo(float).tiny, lost)
            rest /= np.linalg.norm(rest, axis=2, keepdims=True)
        self.logarithms += np.log(lost.ravel())
        self._detach(wire, state, rest)

    def _detach(self, wire: int, state: Array, rest: Array) -> None:
        cluster = self.clusters[wire]
        cluster.wires, cluster.tensor = cluster.wires[1:], rest
        self.clusters[wire] = _Cluster([wire], state)

    def _leading(self, wires: list[int]) -> Array:
        """The wires' cluster as [trial, those wires, the others]."""
        cluster = self.clusters[wires[0]]
        order = wires + [wire for wire in cluster.wires if wire not in wires]
        tensor = cluster.tensor.reshape(-1, *[2] * len(order))
        tensor = tensor.transpose(0, *(1 + cluster.wires.index(wire) for wire in order))
        cluster.wires, cluster.tensor = order, tensor.reshape(len(tensor), 1 << len(wires), -1)
        return cluster.tensor


def log_amplitudes(gates: Gates, probes: Array) -> Array | None:
    """[trial]: log⟨probe|gates|0…0⟩ for product states given as [wire, trial, 2].

    The gates' phase is included. None if too many wires become entangled.
    """
    runs = find_runs(gates)
    singles, entanglers = runs.products(), gate_matrices(runs.entanglers.kinds, runs.entanglers.angles, 4)
    pure = _pure_states(runs, singles, entanglers, len(probes))
    trials = _Trials(probes)
    for run in np.flatnonzero(runs.is_last).tolist():
        trials.apply(dagger(singles[run]), [int(runs.qubit[run])])
    steps = zip(runs.entanglers.operands.tolist(), runs.before.tolist(), dagger(entanglers), strict=True)
    for wires, before, undo in reversed(list(steps)):
        if len({wire for end in wires for wire in trials.clusters[end].wires}) > _WIDEST_CLUSTER:
            return None
        trials.apply(undo, wires[::-1])
        for wire, run in zip(wires, before, strict=True):
            trials.apply(dagger(singles[run]), [wire])
            if run in pure:
                trials.project(wire, pure[run])
        for wire in wires:
            trials.split_off(wire)
    for wire in range(len(probes)):
        trials.project(wire, np.array([1, 0j]))
    return trials.logarithms.conj() + 1j * gates.phase


def _pure_states(runs: OneQubitRuns, singles: Array, entanglers: Array, width: int) -> dict[int, Array]:
    """The state at the start of each run where it is pure.

    Clusters are kept small by random projections. These span all operators, so a state that is the same in two such
    trials does not depend on them.
    """
    rng, pure = np.random.default_rng(0), {}
    trials = _Trials(np.tile([1, 0j], (width, 2, 1)))
    for wires, before, matrix in zip(runs.entanglers.operands.tolist(), runs.before.tolist(), entanglers, strict=True):
        for wire, run in zip(wires, before, strict=True):
            if len(trials.clusters[wire].wires) == 1:
                first, second = trials.clusters[wire].tensor.reshape(2, 2)
                if abs(first[0] * second[1] - first[1] * second[0]) <= thresholds.RESIDUAL:
                    pure[run] = first / np.linalg.norm(first)
            trials.apply(singles[run], [wire])
        trials.apply(matrix, wires[::-1])
        for wire in wires:
            trials.split_off(wire)
        for wire in [stale for end in wires for stale in trials.clusters[end].wires[_PROBED_CLUSTER:]]:
            states = rng.normal(size=(2, 4)).view(complex)
            trials.project(wire, states / np.linalg.norm(states, axis=1, keepdims=True))
    return pure
