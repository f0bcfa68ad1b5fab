"""Moves a finished circuit to the place on the target where its own gates, waits and readouts lose least."""

from typing import NamedTuple

import numpy as np

from qspc.backends.routing.placement import Placer
from qspc.backends.targets.decoherence import IDLE_HARM, PAIR_HARM, PULSE_HARM, PULSES_PER_GATE, waits_after
from qspc.backends.targets.target import loss
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Graph

_WIDEST, _LARGEST_TARGET = 24, 2000
"""A beam seldom finds room for more qubits, and the table of edges grows as the square of the target."""

_BEAM, _BEAM_BEFORE_A_JUMP = 1000, 20
"""A qubit that is joined to none of those placed is tried everywhere, so fewer places are kept for it."""


class _Demand(NamedTuple):
    """What a circuit on qubits 0, 1, … asks of its place."""

    uses: Array
    """[qubit, qubit]: the two-qubit gates, in either direction."""
    losses: Array
    """[qubit, physical qubit]: the loss by pulses, waits and readout if it lay there."""


class Relocator:
    """`readout_weight` is the share of the readout errors that counts beside the noise in the state."""

    def __init__(self, placer: Placer, readout_weight: float) -> None:
        target, graph = placer.target, placer.graph
        self._target, self._size = target, graph.size
        qubits = range(graph.size)
        self._pulse = np.array([PULSE_HARM * loss(target.one_qubit_error(qubit)) for qubit in qubits])
        self._pulse[[not target.works(qubit) for qubit in qubits]] = np.inf
        self._idle = IDLE_HARM * np.array(list(map(target.idle_rate, qubits)))
        self._readout = readout_weight * np.array(list(map(placer.readout_loss, qubits)))
        self._edge = np.full((graph.size, graph.size), np.inf)
        for (a, b), error in target.live_edges().items():
            self._edge[a, b] = self._edge[b, a] = PAIR_HARM * loss(error)
        degree = max(map(len, graph.neighbours))
        # A qubit fills its own row up, and is never free beside itself.
        self._neighbours = np.array([row + [k] * (degree - len(row)) for k, row in enumerate(graph.neighbours)])

    @staticmethod
    def serves(placer: Placer, width: int) -> bool:
        return placer.target.decays and width <= _WIDEST and placer.graph.size <= _LARGEST_TARGET

    def names(self, gates: Gates, ends: Qubits) -> Array:
        """The new name of each physical qubit that the gates or `ends` use. Every edge in use stays an edge."""
        compact, used = gates.compacted(ends)
        demand = self._demand(compact, len(used), len(ends))
        places = np.concatenate([[used], self._places(demand)])
        firsts, seconds = np.nonzero(np.triu(demand.uses))
        on_edges = self._edge[places[:, firsts], places[:, seconds]] @ demand.uses[firsts, seconds]
        on_qubits = demand.losses[np.arange(len(used)), places].sum(axis=1)
        names = np.arange(self._size)
        names[used] = places[(on_edges + on_qubits).argmin()]
        return names

    def _demand(self, gates: Gates, width: int, measured: int) -> _Demand:
        pairs, uses = gates.operands[gates.is_two_qubit], np.zeros((width, width))
        np.add.at(uses, tuple(pairs.T), 1)
        uses += uses.T
        pulses = PULSES_PER_GATE / 2 * (uses.sum(axis=1) + 1)
        waits = np.bincount(pairs.ravel(), waits_after(gates, self._target).ravel(), width)
        losses = np.outer(pulses, self._pulse) + np.outer(waits, self._idle)
        losses[:measured] += self._readout
        return _Demand(uses, losses)

    def _places(self, demand: _Demand) -> Array:
        """[place, qubit], by a beam search that starts at the busiest qubit. There may be none."""
        pattern = Graph(len(demand.uses), [(a, b) for a, b in np.argwhere(demand.uses).tolist()])
        order: list[int] = []
        for qubit in np.argsort(-demand.uses.sum(axis=1), kind="stable").tolist():
            if qubit not in order:
                order += pattern.reach([qubit])
        beam, spent = np.zeros((1, 0), int), np.zeros(1)
        for step, qubit in enumerate(order):
            anchors = np.flatnonzero(demand.uses[qubit, order[:step]])
            if len(anchors):
                spots = self._neighbours[beam[:, anchors[0]]]
            else:
                beam, spent = beam[:_BEAM_BEFORE_A_JUMP], spent[:_BEAM_BEFORE_A_JUMP]
                spots = np.tile(np.arange(self._size), (len(beam), 1))
            totals = spent[:, None] + demand.losses[qubit, spots]
            for anchor in anchors:
                totals += demand.uses[qubit, order[anchor]] * self._edge[beam[:, anchor, None], spots]
            is_taken = (spots[:, :, None] == beam[:, None, :]).any(axis=2)
            totals[is_taken] = np.inf
            rows, columns = np.nonzero(np.isfinite(totals))
            kept = np.argsort(totals[rows, columns], kind="stable")[:_BEAM]
            rows, columns = rows[kept], columns[kept]
            beam, spent = np.column_stack([beam[rows], spots[rows, columns]]), totals[rows, columns]
        return beam[:, np.argsort(order)]
