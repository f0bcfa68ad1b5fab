"""Adding a control to a circuit that starts from zero, for a few gates in place of a control on each.

With the control on, the circuit runs as it is. With the control off it runs too, and gates that act only then *steer*
that branch: they keep it a product state, and bring it back to zero. A CZ leaves a product state a product if either
qubit is in a basis state, and one anti-controlled reflection, which is one CNOT, turns a qubit to any other state.
A ψ-tree therefore needs one more CNOT for each qubit and a GHZ state one in all. No circuit of g CNOTs on n qubits
needs more than g + n.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices
from qspc.ir.gates import Gates
from qspc.ir.layers import OneQubitRuns, find_runs
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.gf2 import set_bits
from qspc.linalg.spinors import Spinor, is_upright
from qspc.synthesis.entanglers import expand_entanglers
from qspc.synthesis.stacks import Placed, in_slot_order

_TAIL_SUPPORT = 8
"""The search for a classical tail ends once the state has more amplitudes than this."""
_TAIL_ROWS = 512
"""It mostly ends early, so it makes the matrices of this many gates at a time."""


class _Tail(NamedTuple):
    """The gates from row `start` on take the basis state with these ones to zero, and give it this phase."""

    start: int
    ones: list[int]
    phase: float


def controlled_from_zero(gates: Gates, control: int) -> Gates:
    """Gates that take |0⟩|0…0⟩ to itself and |1⟩|0…0⟩ to |1⟩·gates|0…0⟩, phases included.

        control  ─────────○──────────○──RZ──     ○ acts where the control is 0
        qubit a  ──U──────R──●──U────│──────
        qubit b  ──U─────────●──U────R──────

    The control must be a qubit that the gates do not use. Each reflection R costs one CZ: at most one before each
    entangler, and one at the end of each qubit. The RZ evens out the phases of the two branches.
    """
    gates = expand_entanglers(gates)
    options = [_controlled(gates, control)]
    if (tail := _classical_tail(gates)) is not None:
        flips = Gates.of_kind(Kind.X, np.array(tail.ones, int))
        head = Gates.join([gates.take(slice(tail.start)), flips]).with_added_phase(tail.phase)
        rest = replace(gates.take(slice(tail.start, None)), phase=-tail.phase)
        options.append(Gates.join([_controlled(head, control), flips, rest]))
    return min(options, key=lambda option: option.two_qubit_count)


def _classical_tail(gates: Gates) -> _Tail | None:
    """The tail that saves the most entanglers, found by running the gates backwards from zero.

    Such a tail needs no steering even if it entangles on the way, as gates that keep the Hamming weight do.
    """
    state: dict[int, complex] = {0: 1}
    best, most_saved, entanglers = None, 0, 0
    for row, (first, second), matrix in _backward(gates):
        if second < 0:
            state = _turned(state, 1 << first, matrix)
        else:
            state = _entangled(state, 1 << first, 1 << second, gates.kinds[row])
            entanglers += 1
        if len(state) > _TAIL_SUPPORT:
            break
        key, value = next(iter(state.items()))
        if len(state) == 1 and (saved := entanglers - key.bit_count()) > most_saved:
            best, most_saved = _Tail(row, set_bits(key), -cmath.phase(value)), saved
    return best


def _entangled(state: dict[int, complex], control: int, target: int, kind: Kind) -> dict[int, complex]:
    """Amplitudes by index, after a CX or CZ on the qubits with these masks."""
    if kind == Kind.CX:
        return {(key ^ target if key & control else key): value for key, value in state.items()}
    return {key: -value if key & control and key & target else value for key, value in state.items()}


def _backward(gates: Gates) -> Iterator[tuple[int, list[int], list[complex]]]:
    """Each row from the last, with its operands and, for a one-qubit gate, the entries of its adjoint."""
    for end in range(len(gates), 0, -_TAIL_ROWS):
        piece = gates.take(slice(max(end - _TAIL_ROWS, 0), end))
        matrices = dagger(gate_matrices(np.where(piece.is_two_qubit, Kind.X, piece.kinds), piece.angles, 2))
        yield from zip(count(end - 1, -1), piece.operands[::-1].tolist(), matrices[::-1].reshape(-1, 4).tolist())


def _turned(state: dict[int, complex], bit: int, matrix: list[complex]) -> dict[int, complex]:
    """Amplitudes by index, after a gate, given row by row, on the qubit with the mask `bit`."""
    result: dict[int, complex] = {}
    for key, value in state.items():
        column = bool(key & bit)
        for image, entry in ((key & ~bit, matrix[column]), (key | bit, matrix[2 + column])):
            result[image] = result.get(image, 0) + entry * value
    return {key: value for key, value in result.items() if abs(value) > thresholds.ALIGNED}


def _controlled(gates: Gates, control: int) -> Gates:
    # The off branch is zero at both ends, so it can be followed from either.
    forward, backward = _steered(gates, control), _steered(gates.inverse(), control)
    return forward if forward.two_qubit_count <= backward.two_qubit_count else backward.inverse()


def _steered(gates: Gates, control: int) -> Gates:
    """With the control on, the same operator; with it off, one that leaves zero as it is."""
    runs = find_runs(gates)
    branch = _OffBranch(runs)
    rows = np.append(np.flatnonzero(gates.is_two_qubit), len(gates))[branch.steps]
    reflections = _reflections(np.array(branch.moves, complex).reshape(-1, 2, 2), runs.qubit[branch.runs], control)
    woven = in_slot_order([Placed(reflections, np.tile(rows, 3)), Placed(gates, np.arange(len(gates)))])
    lag = cmath.phase(branch.phase) + gates.phase
    return Gates.join([woven, Gates.of_kind(Kind.RZ, control, angles=lag).with_added_phase(-lag / 2)])


class _OffBranch:
    """Follows the product state through the circuit, and records where it has to be steered."""

    def __init__(self, runs: OneQubitRuns) -> None:
        self.phase: complex = 1
        self.steps: list[int] = []
        """The entangler that each reflection precedes."""
        self.runs: list[int] = []
        """The run, and so the qubit, of each reflection."""
        self.moves: list[tuple[Spinor, Spinor]] = []
        """The state before and after each reflection."""
        self._before_cx_targets = set(runs.before[runs.entanglers.kinds == Kind.CX, 1].tolist())
        """The runs that end in a Hadamard which the circuit does not have."""
        if len(runs):
            self._follow(runs)

    def _follow(self, runs: OneQubitRuns) -> None:
        """Hadamards make every CX a CZ. Each CZ has its leading qubit settled, and is then 1 or Z on the other."""
        matrices = runs.products_with_hadamards(Kind.CX)
        entries, calm = matrices.reshape(-1, 4).tolist(), _calm_stretches(matrices, runs.is_last)
        opening = np.flatnonzero(runs.opens_wire).tolist()
        states = {run: _applied(entries[run], (1, 0)) for run in opening}
        for step, (first, second) in enumerate(runs.before.tolist()):
            leads = is_upright(states[first]) or (not is_upright(states[second]) and calm[first] >= calm[second])
            leader, other = (first, second) if leads else (second, first)
            bit = self._settle(states.pop(leader), step, leader)
            top, bottom = states.pop(other)
            states[leader + 1] = _applied(entries[leader + 1], (0, 1) if bit else (1, 0))
            states[other + 1] = _applied(entries[other + 1], (top, -bottom if bit else bottom))
        for run, state in states.items():
            if abs(state[1]) > thresholds.ALIGNED:
                self._steer(state, len(runs.entanglers), run)
            else:
                self._keep_phase(state[0])

    def _settle(self, state: Spinor, step: int, run: int) -> bool:
        """The qubit's value, after steering it to zero if it has none."""
        if not is_upright(state):
            self._steer(state, step, run)
            return False
        bit = abs(state[1]) > 0.5
        self._keep_phase(state[bit])
        return bit

    def _steer(self, state: Spinor, step: int, run: int) -> None:
        """Record the reflection that takes the state to |0⟩, times a phase."""
        # The phase of rounding noise would put an arbitrary angle into a Clifford+T circuit.
        phase = cmath.exp(1j * cmath.phase(state[0])) if abs(state[0]) > thresholds.NEGLIGIBLE else 1
        before, after = state, (phase, 0j)
        if run in self._before_cx_targets:
            before, after = _hadamard(before), _hadamard(after)
        self.moves.append((before, after))
        self.steps.append(step)
        self.runs.append(run)
        self._keep_phase(phase)

    def _keep_phase(self, amplitude: complex) -> None:
        self.phase *= amplitude / abs(amplitude)


def _applied(matrix: list[complex], state: Spinor) -> Spinor:
    """The state after a gate that is given row by row."""
    return matrix[0] * state[0] + matrix[1] * state[1], matrix[2] * state[0] + matrix[3] * state[1]


def _hadamard(state: Spinor) -> Spinor:
    return (state[0] + state[1]) / math.sqrt(2), (state[0] - state[1]) / math.sqrt(2)


def _calm_stretches(matrices: Array, is_last: Array) -> list[float]:
    """How long a qubit that is in a basis state at the end of each run stays in one; reaching the end is a bonus."""
    index = np.arange(len(matrices))
    tilts = np.abs(matrices[:, :, 0]).min(axis=1) > thresholds.ALIGNED
    stops = np.where(np.roll(tilts, -1) | is_last, index, len(index))
    ends = np.minimum.accumulate(stops[::-1])[::-1]
    return list((ends - index + np.where(is_last[ends], 0.5, 0)).tolist())


def _reflections(moves: Array, qubits: Array, control: int) -> Gates:
    """V†, CZ and V·Z for each move, in three blocks. The first column of V bisects the move."""
    bisectors = moves.sum(axis=1)
    frames = one_qubit.from_first_column(*(bisectors / np.linalg.norm(bisectors, axis=1, keepdims=True)).T)
    before, after = (Gates.from_matrices(qubits, part) for part in (dagger(frames), frames @ one_qubit.PAULI_Z))
    return Gates.join([before, Gates.of_kind(Kind.CZ, control, qubits), after])
