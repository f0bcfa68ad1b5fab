"""Sparse states as a ψ-tree over the live nodes alone, at about one entangler for each node."""

from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.state import SparseState
from qspc.linalg.arrays import Array, scattered, unit_phase
from qspc.progress import Advance
from qspc.synthesis.matrices.multiplexer import prepare_target


class Level(NamedTuple):
    """One qubit, prepared from all those that are peeled after it."""

    target: int
    parents: Array
    """The node above each row of the level below."""
    rows: Array
    """A row of the state that passes through each node."""

    def estimate(self, real: bool) -> int:
        """The entanglers that it will take: one for each node, and for complex amplitudes one for each fork."""
        return len(self.rows) - 1 + (0 if real else max(len(self.parents) - len(self.rows) - 1, 0))


class Remainder(NamedTuple):
    """A state on the qubits that were not peeled, and the gates that follow it."""

    qubits: list[int]
    state: SparseState
    gates: Gates


def plan_levels(bits: Array) -> list[Level]:
    """Peel the qubits one by one, always the one that leaves the fewest nodes.

    `bits` is boolean [entry, qubit] with distinct rows, and there is a level for each qubit. A node is a distinct
    pattern on the qubits not yet peeled. Patterns are compared by a 64-bit hash, the XOR of a fixed word for each
    one.
    """
    waiting, rows, levels = list(range(bits.shape[1])), np.arange(len(bits)), []
    terms = bits.T * scattered(len(waiting))[:, None]
    keys = np.bitwise_xor.reduce(terms, axis=0)
    while waiting:
        without = keys ^ terms[waiting][:, rows]
        ordered = np.sort(without, axis=1)
        best = int((ordered[:, 1:] == ordered[:, :-1]).sum(axis=1).argmax())
        keys, first, parents = np.unique(without[best], return_index=True, return_inverse=True)
        rows = rows[first]
        levels.append(Level(waiting.pop(best), parents, rows))
    return levels


def peel(state: SparseState, levels: list[Level], below: int, advance: Advance) -> Remainder | None:
    """What the levels leave. None if they take `below` entanglers or more, or if one is too ill-conditioned.

        remaining  ──[state]──□────□──
        levels[1]  ──|0⟩──────U────□──
        levels[0]  ──|0⟩───────────U──

    `levels` is any prefix of `plan_levels`. Preparing the smaller state on the remaining qubits and then applying
    the gates gives the state, phase included. Each U is a walk over the live nodes alone; see `Level.estimate`.
    `advance` is called after each.
    """
    qubits, rows = list(range(state.bits.shape[1])), np.arange(len(state.bits))
    amplitudes, runs, count = state.amplitudes, [], 0
    for level in levels:
        qubits.remove(level.target)
        pairs = np.zeros((len(level.rows), 2), amplitudes.dtype)
        pairs[level.parents, state.bits[rows, level.target].astype(int)] = amplitudes
        tilts, rows = np.arctan2(np.abs(pairs[:, 1]), np.abs(pairs[:, 0])), level.rows
        gauge = unit_phase(np.where(pairs[:, 0] != 0, pairs[:, 0], pairs[:, 1]))
        columns = np.stack([np.cos(tilts), np.sin(tilts)], axis=1) * unit_phase(pairs) * gauge.conj()[:, None]
        columns[pairs == 0] = 0
        found = prepare_target(level.target, tuple(qubits), state.bits[rows][:, qubits], columns)
        if found is None:
            return None
        gates, phases = found
        runs.append(gates)
        count += gates.two_qubit_count
        if count >= below:
            return None
        amplitudes = np.hypot(*np.abs(pairs).T) * gauge
        if np.iscomplexobj(amplitudes):
            amplitudes *= phases
        advance(1)
    return Remainder(qubits, SparseState(state.bits[rows][:, qubits], amplitudes), Gates.join(reversed(runs)))
