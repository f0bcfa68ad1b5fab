"""From a skeleton to the router's problem, and from its answer back to gates."""

from dataclasses import replace

import numpy as np

from qspc.backends.routing.beam_search import Interactions, Layout, Move, Route, Step
from qspc.ir.gate_set import Kind
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.synthesis.skeleton import Skeleton


def interactions(skeleton: Skeleton) -> Interactions:
    """The skeleton's CZs, lower qubit first. They commute where only diagonal gates stand between them."""
    group = np.cumsum(skeleton.runs.opens_wire | skeleton.tilts)
    runs = np.sort(skeleton.runs.before, axis=1)
    pairs, groups = skeleton.runs.qubit[runs].tolist(), group[runs].tolist()
    return Interactions(tuple(map(tuple, pairs)), tuple(map(tuple, groups)))


def routed_gates(skeleton: Skeleton, route: Route, from_zero: bool) -> Gates:
    """The circuit on the graph's nodes, with `route.cost` two-qubit gates.

    Qubit k arrives on node `route.start[k]` and leaves on `route.end[k]`. The operator is the skeleton's, phase
    included; with `from_zero`, only the state is.
    """
    writer = _Writer(skeleton, route.start, from_zero)
    pairs = skeleton.entanglers.operands.tolist()
    for step in route.steps:
        before, after = ((), step.swaps[::-1]) if route.backward else (step.swaps, ())
        for a, b in before:
            writer.swap(a, b)
        writer.gate(pairs[step.gate], step)
        for a, b in after:
            writer.swap(a, b)
    return writer.finish()


class _Writer:
    """Holds back each one-qubit gate until its qubit's next CZ, so that qubits stay at zero as long as they can."""

    def __init__(self, skeleton: Skeleton, start: Layout, from_zero: bool) -> None:
        runs = skeleton.runs
        singles = Gates.from_matrices(runs.qubit, skeleton.matrices)
        fixed = (Gates.of_kind(kind, 0) for kind in (Kind.CZ, Kind.CX, Kind.H))
        self._stock = Gates.join([singles, *fixed]).with_added_phase(skeleton.phase + runs.entanglers.phase)
        self._cz, self._cx, self._h = range(len(runs), len(runs) + 3)
        qubits, firsts = np.unique(runs.qubit, return_index=True)
        self._next_run = dict(zip(qubits.tolist(), firsts.tolist(), strict=True))
        self._node, self._qubit = list(start), np.argsort(start).tolist()
        self._at_zero = [from_zero] * len(start)
        self._rows: list[int] = []
        """Flat triples of a row of the stock and its operands."""

    def gate(self, pair: list[int], step: Step) -> None:
        for qubit in pair:
            self._run(qubit)
        a, b, cx, cz = self._node[pair[0]], self._node[pair[1]], self._cx, self._cz
        if step.move is Move.GATE:
            self._rows += cz, a, b
        elif step.move is Move.GATE_AND_SWAP:
            self._rows += self._h, b, NO_QUBIT, cx, b, a, cx, a, b, self._h, a, NO_QUBIT
            self._exchange(a, b)
        else:
            # The middle qubit holds a ⊕ middle for one CZ, and a second CZ takes its own share back.
            self._rows += cx, a, step.middle, cz, step.middle, b, cx, a, step.middle
            if not self._at_zero[self._qubit[step.middle]]:
                self._rows += cz, step.middle, b

    def swap(self, a: int, b: int) -> None:
        """Three CNOTs, less those whose control is at zero."""
        if self._at_zero[self._qubit[a]]:
            a, b = b, a
        if not self._at_zero[self._qubit[b]]:
            self._rows += self._cx, b, a
        if not self._at_zero[self._qubit[a]]:
            self._rows += self._cx, a, b, self._cx, b, a
        self._exchange(a, b)

    def finish(self) -> Gates:
        for qubit in self._next_run:
            self._run(qubit)
        rows = np.array(self._rows, np.int32).reshape(-1, 3)
        return replace(self._stock.take(rows[:, 0]), operands=rows[:, 1:].copy())

    def _run(self, qubit: int) -> None:
        self._rows += self._next_run[qubit], self._node[qubit], NO_QUBIT
        self._next_run[qubit] += 1
        self._at_zero[qubit] = False

    def _exchange(self, a: int, b: int) -> None:
        self._qubit[a], self._qubit[b] = self._qubit[b], self._qubit[a]
        self._node[self._qubit[a]], self._node[self._qubit[b]] = a, b
