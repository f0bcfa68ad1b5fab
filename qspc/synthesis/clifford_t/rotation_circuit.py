"""A whole circuit of CZs and rotations, and its approximation over Clifford+T."""

from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.ir.layers import find_runs
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.progress import Progress
from qspc.synthesis.clifford_t.run_words import run_words
from qspc.synthesis.clifford_t.spelling import spelled_gates
from qspc.synthesis.clifford_t.wire_plan import Allowance, WirePlan, Wires, plan_wires
from qspc.synthesis.skeleton import Skeleton


class Approximation(NamedTuple):
    gates: Gates
    """Clifford and T gates, with the global phase that brings them nearest to the rotations."""
    error_bound: float
    """On the distance between the two states in the 2-norm, or between the two operators in the operator norm."""


class RotationCircuit(NamedTuple):
    """CZ gates with an arbitrary unitary for each one-qubit run."""

    skeleton: Skeleton
    at_zero: Array
    """For each run, whether its qubit starts in |0⟩. A Z rotation at the start of such a wire is only a phase."""

    @staticmethod
    def of(skeleton: Skeleton, from_zero: bool, control: int | None = None) -> "RotationCircuit":
        """With `from_zero`, every qubit but the control starts in |0⟩."""
        at_zero = np.full(len(skeleton.runs), from_zero)
        if control is not None:
            at_zero[skeleton.runs.qubit == control] = False
        return RotationCircuit(skeleton, at_zero)

    def plan(self, error: float) -> WirePlan:
        """What an approximation within this error would take. It is quick, since it searches for no word."""
        allowance = Allowance(error)
        return plan_wires(Wires.of(self.skeleton, self.at_zero, allowance), allowance)

    def approximated(self, allowance: Allowance, kinds: frozenset[Kind], progress: Progress) -> Approximation:
        """The same two-qubit gates, with each run replaced by a word in these kinds of gates."""
        words = run_words(Wires.of(self.skeleton, self.at_zero, allowance), allowance, progress)
        return self._compared(spelled_gates(self.skeleton, words, kinds))

    def _compared(self, gates: Gates) -> Approximation:
        """Find the phase and the error bound from the 2×2 matrices of the runs, with no state vector.

        Going backward in time, what a run lacks is split into a diagonal, which passes the CZ before it, and an error.
        """
        skeleton = self.skeleton
        every_wire = Gates.of_kind(Kind.RZ, np.unique(skeleton.runs.qubit))
        undone = dagger(find_runs(Gates.join([every_wire, gates])).products_with_hadamards(Kind.CX))
        bound, lacking = 0.0, np.ones(2, complex)
        phases = [skeleton.phase, skeleton.entanglers.phase, -gates.phase]
        for run, opens_wire in reversed(list(enumerate(skeleton.runs.opens_wire.tolist()))):
            residual = (undone[run] * lacking) @ skeleton.matrices[run]
            lacking = np.exp(1j * np.angle(residual.diagonal()))
            # Rounding in an exact word would add up over a wide Clifford circuit.
            if abs(residual[1, 0]) > thresholds.NEGLIGIBLE:
                bound += np.arctan2(abs(residual[1, 0]), abs(residual[0, 0]))
            if opens_wire:
                twist = 0.0 if self.at_zero[run] else np.angle(lacking[1] / lacking[0]) / 2
                bound += abs(twist)
                phases.append(np.angle(lacking[0]) + twist)
                lacking = np.ones(2, complex)
        return Approximation(gates.with_added_phase(total_phase(phases)), float(bound))
