"""Simulation of Clifford circuits on any number of qubits, in whatever gates a target writes them.

Native gate sets move Z rotations across CZs by any angle, and `--controlled` puts other rotations around the CZs of
its control. So each wire holds back a one-qubit gate that need not be a Clifford gate, until a CZ needs it.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.ir.gates import Gates
from qspc.ir.state import SparseState
from qspc.ir.tableau import TableauState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.progress import SILENT, Progress
from qspc.sim.stabilizer_rows import StabilizerRows
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.skeleton import fused_skeleton

_POWERS_OF_I = (1, 1j, -1, -1j)
_ROOT_HALF = math.sqrt(0.5)


class _Matrix(NamedTuple):
    """A one-qubit gate, row by row. Python's numbers are quicker than arrays of four."""

    a: complex
    b: complex
    c: complex
    d: complex

    def then(self, later: list[complex]) -> "_Matrix":
        (a, b, c, d), (p, q, r, s) = self, later
        return _Matrix(p * a + q * c, p * b + q * d, r * a + s * c, r * b + s * d)


_IDENTITY, _Z = _Matrix(1, 0, 0, 1), [1 + 0j, 0j, 0j, -1 + 0j]


class CliffordRun:
    """The state is exp(i·phase) times the `held` gates on the stabilizer state of `rows`."""

    def __init__(self, width: int, phase: float) -> None:
        self.rows, self.held, self.phase = StabilizerRows(width), [_IDENTITY] * width, phase
        self.error = 0.0
        """The root sum square of what was rounded to Clifford gates."""

    def cz(self, first: int, second: int) -> bool:
        """False if the gate takes the state out of this form."""
        if self._by_value(first, second):
            return True
        are_diagonal = [self._release(first), self._release(second)]
        if self._by_value(first, second):
            return True
        if all(are_diagonal):
            self.rows.cz(first, second)
        return all(are_diagonal)

    def _by_value(self, first: int, second: int) -> bool:
        """Apply a CZ as 1 or Z on one qubit, if the other is in a basis state."""
        for control, target in ((first, second), (second, first)):
            if self.rows.is_definite[control]:
                top, bottom = map(abs, self._column(control))
                if min(top, bottom) <= thresholds.RESIDUAL:
                    self.error = math.hypot(self.error, 2 * min(top, bottom))
                    if bottom > top:
                        self.held[target] = self.held[target].then(_Z)
                    return True
        return False

    def _column(self, wire: int) -> tuple[complex, complex]:
        """The state of a wire that is definite before its held gate."""
        held = self.held[wire]
        return (held.b, held.d) if self.rows.bits[wire] else (held.a, held.c)

    def _release(self, wire: int) -> bool:
        """Apply a Clifford gate, 1, X or H·S^k, that leaves the held gate diagonal. False if there is none."""
        rows, (a, b, c, d) = self.rows, self.held[wire]
        if rows.is_definite[wire]:
            # Only one column matters, so the other is chosen to suit.
            a, c = self._column(wire)
            if min(abs(a), abs(c)) > 0.5:
                b, d = a, -c
            else:
                b, d = -c.conjugate(), a.conjugate()
        weight, turns = abs(a) ** 2, None
        if weight > 0.75:
            top, bottom, error = a, d, math.hypot(abs(b), abs(c))
        elif weight < 0.25:
            top, bottom, error = b, c, math.hypot(abs(a), abs(d))
        else:
            turns = round(cmath.phase(b / a) / (math.pi / 2)) % 4
            top, bottom, turn = a, c, _POWERS_OF_I[turns]
            error = math.hypot(abs(a) - _ROOT_HALF, abs(c) - _ROOT_HALF, abs(b - a * turn), abs(d + c * turn))
        if error > thresholds.RESIDUAL:
            return False
        if rows.is_definite[wire] and rows.bits[wire]:
            rows.x(wire)
        if turns is not None:
            rows.s(wire, turns)
            rows.h(wire)
        elif weight < 0.25:
            rows.x(wire)
        self.held[wire] = _Matrix(top / abs(top), 0, 0, bottom / abs(bottom))
        self.error = math.hypot(self.error, error)
        return True

    def release_all(self) -> bool:
        """Leave only diagonal gates held, if that can be done."""
        return all(map(self._release, range(len(self.held))))

    def finish(self) -> bool:
        """After `release_all`, leave nothing held. False if a diagonal gate is no power of S."""
        factor = cmath.exp(1j * self.phase)
        for wire, (top, _, _, bottom) in enumerate(self.held):
            if self.rows.is_definite[wire]:
                factor *= bottom if self.rows.bits[wire] else top
                continue
            turns = round(cmath.phase(bottom / top) / (math.pi / 2)) % 4
            if (error := abs(bottom - top * _POWERS_OF_I[turns])) > thresholds.RESIDUAL:
                return False
            self.rows.s(wire, turns)
            factor, self.error = factor * top, math.hypot(self.error, error)
        self.held, self.phase = [_IDENTITY] * len(self.held), cmath.phase(factor)
        return True


def run_clifford(gates: Gates, width: int, progress: Progress = SILENT) -> CliffordRun | None:
    """The gates run from zero, with only diagonal gates left held. None if they are no Clifford circuit."""
    # Without its swaps a routed circuit is far shorter, and a control stays on one wire.
    return _run(without_swaps(gates), width, progress) or _run(gates, width, progress)


def _run(gates: Gates, width: int, progress: Progress) -> CliffordRun | None:
    skeleton = fused_skeleton(gates, partial=False, shortens_blocks=False)
    wires, matrices = skeleton.runs.qubit.tolist(), skeleton.matrices.reshape(-1, 4)
    state = CliffordRun(width, skeleton.phase + skeleton.entanglers.phase)

    def cross(run: int) -> None:
        state.held[wires[run]] = state.held[wires[run]].then(matrices[run].tolist())

    for run in np.flatnonzero(skeleton.runs.opens_wire).tolist():
        cross(run)
    with progress.task("checking", len(skeleton.entanglers)) as advance:
        for first, second in skeleton.runs.before.tolist():
            if not state.cz(wires[first], wires[second]):
                return None
            cross(first + 1)
            cross(second + 1)
            advance(1)
    return state if state.release_all() else None


def tableau_of(gates: Gates, width: int, progress: Progress = SILENT) -> TableauState | None:
    """The state that Clifford gates make from zero, phase included. None for other gates, or too many qubits."""
    run = run_clifford(gates, width, progress) if width <= limits.TABLEAU_QUBITS else None
    if run is None or not run.finish() or run.error > thresholds.ROUNDING_RESERVE:
        return None
    return run.rows.state(run.phase)


def simulate_clifford(
    gates: Gates, width: int, most_rows: int, progress: Progress = SILENT
) -> tuple[SparseState, float] | None:
    """The amplitudes that the gates make from zero, phase included, and the root sum square of their rounding errors.

    None if they are no Clifford circuit before a last diagonal gate on each qubit, or give over `most_rows` amplitudes.
    """
    run = run_clifford(gates, width, progress)
    if run is None or 1 << run.rows.support_bits > most_rows:
        return None
    table = run.rows.state(run.phase).sparse()
    amplitudes: Array = table.amplitudes.astype(complex)
    for qubit, held in enumerate(run.held):
        amplitudes *= np.where(table.bits[:, qubit], held.d, held.a)
    return SparseState(table.bits, amplitudes), run.error
