"""Turns a tree into gates. It works backwards, so that the diagonal each node leaves joins an earlier node."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Diagonal, Isometry, Multiplexer, Node, Parallel, Prepare, Qubits, Sequence, leaves
from qspc.ir.state import StateKind
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, gather_bits, spread_table
from qspc.progress import Advance
from qspc.synthesis.matrices.phases import synthesize_diagonal
from qspc.threads import side_by_side


class Synthesizer(NamedTuple):
    """How each kind of leaf becomes gates."""

    prepare: Callable[[Prepare, list[Diagonal]], Gates]
    """Given a state that has taken in diagonals, and their inverses."""
    isometry: Callable[[Isometry], tuple[Gates, Array]]
    """Gates on qubits 0, 1, … and the diagonal on the inputs."""
    multiplexer: Callable[[Multiplexer], tuple[Gates, Diagonal | None]]
    fork_from: int
    """The `workload` from which two halves are worth a thread each."""
    advance: Advance = lambda steps: None
    """Called with the `workload` of each leaf that is done."""

    def gates(self, node: Node, from_zero: bool = True) -> Gates:
        """Gates equal to the node, phase included; with `from_zero`, only on the all-zero state."""
        walk = _BackwardWalk(self)
        walk.visit(node)
        for diagonal in walk.pending:
            phase = Gates.empty(float(np.angle(diagonal.entries[0])))
            walk.runs.append(phase if from_zero else synthesize_diagonal(diagonal))
        return Gates.join(reversed(walk.runs))


def workload(node: Node) -> int:
    """The number of matrix entries to synthesise."""
    return sum(
        leaf.matrix.size if isinstance(leaf, Isometry) else leaf.table.size
        for leaf in leaves(node)
        if isinstance(leaf, Isometry | Multiplexer)
    )


def _product(diagonals: list[Diagonal], qubits: Qubits) -> Diagonal:
    """Of those diagonals that lie on just these qubits."""
    return Diagonal(qubits, np.prod([diagonal.entries for diagonal in diagonals if diagonal.qubits == qubits], axis=0))


class _BackwardWalk:
    def __init__(self, synthesizer: Synthesizer) -> None:
        self.synthesizer = synthesizer
        self.runs: list[Gates] = []
        """Last in time first."""
        self.pending: list[Diagonal] = []
        """What must happen between the nodes still to visit and `runs`."""

    def visit(self, node: Node) -> "_BackwardWalk":
        match node:
            case Parallel() if self._can_fork(node):
                jobs = [partial(_BackwardWalk(self.synthesizer).visit, child) for child in reversed(node.children)]
                for walk in side_by_side(jobs):
                    self.runs += walk.runs
                    self.pending += walk.pending
            case Sequence() | Parallel():
                for child in reversed(node.children):
                    self.visit(child)
            case Gates():
                self.runs += map(synthesize_diagonal, self._take(node.qubits) if self.pending else [])
                self.runs.append(node)
            case Copy():
                self._copy(node)
            case Diagonal():
                self._diagonal(node)
            case Prepare():
                self._prepare(node)
            case Isometry():
                self._isometry(node)
            case Multiplexer():
                self._multiplexer(node)
        return self

    def _can_fork(self, node: Parallel) -> bool:
        # A Prepare spends from the shared error budget, so its result would depend on timing.
        return (
            not self.pending
            and len(node.children) == 2
            and min(map(workload, node.children)) >= self.synthesizer.fork_from
            and not any(isinstance(leaf, Prepare) for leaf in leaves(node))
        )

    def _take(self, qubits: Qubits) -> list[Diagonal]:
        """Remove and return the pending diagonals that touch the qubits."""
        wanted = set(qubits)
        taken = [diagonal for diagonal in self.pending if not wanted.isdisjoint(diagonal.qubits)]
        self.pending = [diagonal for diagonal in self.pending if diagonal not in taken]
        return taken

    def _take_within(self, qubits: Qubits) -> list[Diagonal]:
        """The pending diagonals that lie within the qubits. Those that straddle them become gates."""
        taken = self._take(qubits)
        within = [diagonal for diagonal in taken if set(diagonal.qubits) <= set(qubits)]
        self.runs += (synthesize_diagonal(diagonal) for diagonal in taken if diagonal not in within)
        return within

    def _copy(self, node: Copy) -> None:
        for diagonal in self._take_within(node.qubits):
            if len(node.sources) > limits.DENSE_QUBITS:
                self.runs.append(synthesize_diagonal(diagonal))
            else:
                entries = diagonal.entries[gather_bits(node.images(), map(node.qubits.index, diagonal.qubits))]
                self.pending.append(Diagonal(node.sources, entries))
        self.runs.append(node.gates())

    def _prepare(self, node: Prepare) -> None:
        if node.state.kind is not StateKind.AMPLITUDES:
            self.runs += map(synthesize_diagonal, self._take(node.qubits))
        state, taken = node.state, self._take_within(node.qubits)
        for diagonal in taken:
            indices = state.indices_on([node.qubits.index(qubit) for qubit in diagonal.qubits])
            state = state.with_amplitudes(state.amplitudes * diagonal.entries[indices])
        products = (_product(taken, qubits) for qubits in dict.fromkeys(diagonal.qubits for diagonal in taken))
        inverses = [Diagonal(product.qubits, 1 / product.entries) for product in products]
        self.runs.append(self.synthesizer.prepare(Prepare(node.qubits, state), inverses))

    def _diagonal(self, node: Diagonal) -> None:
        """In a plan, the node cancels what later nodes leave on the same qubits."""
        product = _product([*self.pending, node], node.qubits)
        self.pending = [diagonal for diagonal in self.pending if diagonal.qubits != node.qubits]
        if np.abs(product.entries - 1).max() > thresholds.NEGLIGIBLE:
            self.pending.append(product)

    def _isometry(self, node: Isometry) -> None:
        for diagonal in self._take_within(node.qubits):
            node = replace(node, matrix=diagonal.over(node.qubits)[:, None] * node.matrix)
        gates, entries = self.synthesizer.isometry(node)
        self.runs.append(gates.on(node.qubits))
        if (entries != 1).any():
            self.pending.append(Diagonal(node.inputs, entries))
        self.synthesizer.advance(workload(node))

    def _multiplexer(self, node: Multiplexer) -> None:
        work = workload(node)
        # A diagonal on the controls alone commutes with the node, and stays pending.
        for diagonal in self._take((node.target,)):
            controls = node.controls + tuple(qubit for qubit in diagonal.qubits if qubit not in node.qubits)
            if (1 << len(controls)) - len(node.table) > len(diagonal.entries) - 2:
                self.runs.append(synthesize_diagonal(diagonal))
                continue
            table, weights = (spread_table(part, node.controls, controls) for part in (node.table, node.weights))
            table = diagonal.over((node.target, *controls)).reshape(-1, 2, 1) * table
            node = replace(node, controls=controls, table=table, weights=weights)
        gates, leftover = self.synthesizer.multiplexer(node)
        self.runs.append(gates)
        if leftover is not None:
            self.pending.append(leftover)
        self.synthesizer.advance(work)
