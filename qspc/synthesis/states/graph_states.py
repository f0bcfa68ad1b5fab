"""Every stabilizer state is a graph state behind one-qubit gates (Van den Nest et al., quant-ph/0308151)."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.ir.state import SparseState
from qspc.ir.tableau import StandardForm
from qspc.linalg.arrays import Array, norm
from qspc.linalg.one_qubit import HADAMARD, IDENTITY, PAULI_X, PHASE_S, from_entries
from qspc.linalg.spinors import POWERS_OF_I
from qspc.synthesis.states.graph_reduction import Action, Move

_ROOT_X_INVERSE = np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2


class GraphForm(NamedTuple):
    """exp(i·phase)·⊗frames·|graph⟩."""

    graph: Array
    """bool [qubit, qubit]."""
    frames: Array
    """[qubit, 2, 2]."""
    phase: float
    error: float
    """The distance from the state that it was read from."""

    @staticmethod
    def of(form: StandardForm, phase: float) -> "GraphForm":
        frames = np.where(form.offset[:, None, None], PAULI_X @ HADAMARD, HADAMARD)
        frames[form.is_pivot] = from_entries(1, 0, 0, POWERS_OF_I[form.turns[form.is_pivot]])
        return GraphForm(form.graph, frames, phase, 0.0)


def graph_form(state: SparseState) -> GraphForm | None:
    """The stabilizer state that a few amplitudes suggest, or None if the support is no affine space.

    Some qubits, the pivots, take every value on the support, and the others are their parities. The phase is a
    quadratic form in the pivots. Its terms are the edges among them, and each parity is joined to its pivots.
    """
    bits, width = state.bits, state.width
    pivots, rows = [], np.arange(len(bits))
    for qubit in range(width):
        if 0 < np.count_nonzero(bits[rows, qubit]) < len(rows):
            pivots.append(qubit)
            rows = rows[~bits[rows, qubit]]
    if len(bits) != 1 << len(pivots):
        return None
    indices = state.indices_on(pivots)
    order = np.argsort(indices)
    if (indices[order] != np.arange(len(bits))).any():
        return None
    bits, amplitudes, units = bits[order], state.amplitudes[order], 1 << np.arange(len(pivots))
    steps = bits[units] ^ bits[0]
    turns = np.rint(np.angle(amplitudes / amplitudes[0]) / (np.pi / 2)).astype(int)
    graph = np.zeros((width, width), bool)
    graph[pivots] = steps
    graph[pivots, pivots] = False
    for a, b in combinations(range(len(pivots)), 2):
        graph[pivots[a], pivots[b]] = (turns[units[a] | units[b]] - turns[units[a]] - turns[units[b]]) % 4 == 2
    graph |= graph.T

    expected = np.zeros(1, int)
    for k, unit in enumerate(units.tolist()):
        if (bits[unit : 2 * unit] != bits[:unit] ^ steps[k]).any():
            return None
        shared = np.bitwise_count(np.arange(unit) & (graph[pivots[k], pivots] @ units))
        expected = np.append(expected, expected + turns[unit] + 2 * shared)
    ideal = POWERS_OF_I[expected % 4] / np.sqrt(len(bits))
    phase = float(np.angle(np.vdot(ideal, amplitudes)))
    is_pivot, own_turns = np.zeros(width, bool), np.zeros(width, int)
    is_pivot[pivots], own_turns[pivots] = True, turns[units] % 4
    form = GraphForm.of(StandardForm(is_pivot, graph, own_turns, bits[0]), phase)
    return form._replace(error=norm(np.exp(1j * phase) * ideal - amplitudes))


def graph_state_gates(form: GraphForm, moves: Iterable[Move]) -> Gates:
    """The state from zero, phase included, given moves that empty its graph. Each TOGGLE or ADD takes one CZ."""
    undoing = _Undoing(form)
    for action, first, second in moves:
        if action is Action.TOGGLE:
            undoing.toggle(first, second)
        elif action is Action.ADD:
            undoing.add(first, second)
        else:
            for node in (first, second, first) if action is Action.PIVOT else (first,):
                undoing.complement(node)
    builder = GateBuilder()
    for qubit, frame in enumerate(undoing.frames):
        builder.unitary(qubit, frame @ HADAMARD)
    for pair, frames in reversed(undoing.steps):
        builder.add(Kind.CZ, *pair)
        for qubit, frame in zip(pair, frames, strict=True):
            builder.unitary(qubit, frame)
    return builder.build().with_added_phase(form.phase)


class _Undoing:
    """The state is always `steps`, last first, after the frames on the graph state."""

    def __init__(self, form: GraphForm) -> None:
        self.graph, self.frames = form.graph.copy(), form.frames.copy()
        self.steps: list[tuple[tuple[int, int], Array]] = []
        """Each CZ, with the gates that follow it on its two qubits."""

    def toggle(self, first: int, second: int) -> None:
        self._cz(first, second, IDENTITY)
        self.graph[first, second] = self.graph[second, first] = not self.graph[first, second]

    def add(self, control: int, target: int) -> None:
        """A controlled X, or for neighbours a controlled X·Z = −i·Y and the sign of the lost edge."""
        if self.graph[control, target]:
            self._cz(control, target, PHASE_S @ HADAMARD)
            self.frames[control] = PHASE_S
        else:
            self._cz(control, target, HADAMARD)
        row = self.graph[control] ^ self.graph[target]
        row[[control, target]] = False
        self.graph[control] = self.graph[:, control] = row

    def complement(self, node: int) -> None:
        """|G⟩ is √X† on the node, and S on each of its neighbours, after the complemented graph."""
        around = self.graph[node].copy()
        self.frames[node] = self.frames[node] @ _ROOT_X_INVERSE
        self.frames[around] = self.frames[around] @ PHASE_S
        self.graph[around] ^= around
        self.graph[around, around] = False

    def _cz(self, first: int, second: int, axis: Array) -> None:
        """A CZ with its second qubit turned by `axis`."""
        self.steps.append(((first, second), np.array([self.frames[first], self.frames[second] @ axis])))
        self.frames[first], self.frames[second] = IDENTITY, axis.conj().T
