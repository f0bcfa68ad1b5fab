"""Runs the pass `clifford-t` on the backend's circuit, with all the error that the earlier passes left."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.backends.circuit import Circuit
from qspc.backends.targets.basis import Basis
from qspc.check.self_check import check_circuit
from qspc.driver.acceptance import Accuracy
from qspc.driver.job import Job
from qspc.ir.gate_set import Kind, is_t_gate
from qspc.ir.gates import OPPOSITES, Gates
from qspc.ir.nodes import Program
from qspc.passes.clifford_t import LEAST_STEP, MARGIN, TRIES, CliffordT, LoweredContext, out_of_reach
from qspc.passes.manager import Hook
from qspc.progress import Progress
from qspc.sim.comparison import Comparison
from qspc.synthesis.clifford_t.rotation_circuit import RotationCircuit
from qspc.synthesis.clifford_t.spelling import ONE_QUBIT_KINDS, spelling_overhead
from qspc.synthesis.skeleton import Skeleton

_MOST_SPARSE_WORDS, _TREE_GATES_PER_QUBIT = 24, 2
"""Each inexact word multiplies the amplitudes of a wide state. Only a tree has a simulator that does not mind."""

_LOOSE_TOLERANCE = 1e-3
_WORTH_SAYING = 200
"""A saving, in T gates."""

_BOUND_NOTE = (
    "the error is a bound: exact rotations were simulated, and each run of gates was compared with its rotation"
)


class Checked(NamedTuple):
    circuit: Circuit
    comparison: Comparison | None
    """None if the circuit is beyond checking."""


class TSynthesis:
    """For one circuit of CZs and rotations.

    A simulation of the rotations tells how much error is left. Where the Clifford+T gates can be simulated too, the
    pass may count on their errors adding in quadrature, and runs again with less if the self-check refuses the result.
    Elsewhere it proves a bound.
    """

    def __init__(self, rotations: Circuit, job: Job, accuracy: Accuracy, progress: Progress) -> None:
        self._rotations, self._job, self._accuracy, self._progress = rotations, job, accuracy, progress
        self._seconds = 0.0

    def run(self, hook: Hook | None = None) -> Checked:
        """The hook sees only the accepted result, with the seconds of all tries. Raises GoalError if there is none."""
        before = self._check(self._rotations)
        result = self._by_simulation(before) if before is not None and self._can_be_simulated() else None
        result = result or self._by_bound(before)
        if hook is not None:
            hook(CliffordT(), as_program(result.circuit, tolerance=0.0), self._seconds)
        return result

    def unchecked(self) -> Circuit:
        """The first try of `run` if the rotations were exact. It simulates nothing."""
        return self._run_pass(MARGIN * self._accuracy.error, self._can_be_simulated())[0]

    def _can_be_simulated(self) -> bool:
        """An operator must hold on all inputs, and a wide dc layout is recognised only by its exact swaps."""
        circuit = self._rotations
        goal, width = circuit.program.goal, len(circuit.operands)
        if goal != "state":
            return goal == "entangled" and width <= limits.NARROW_QUBITS
        if width <= limits.DENSE_QUBITS or circuit.gates.two_qubit_count <= _TREE_GATES_PER_QUBIT * width:
            return True
        return rotations_of(circuit).plan(self._accuracy.error).approximations <= _MOST_SPARSE_WORDS

    def _by_simulation(self, before: Comparison) -> Checked | None:
        """None if the small errors of a wide circuit fill more amplitudes than a simulator holds."""
        room = self._accuracy.room(before.error, power=2)
        aim = MARGIN * room
        for _ in range(TRIES):
            discrete, _ = self._run_pass(aim, is_simulated=True)
            found = self._check(discrete)
            if found is None:
                return None
            if self._accuracy.allows(found.error, before.error):
                return Checked(discrete, found)
            taken = math.sqrt(abs(found.error**2 - before.error**2))
            aim *= MARGIN * min(max(room / taken, LEAST_STEP), MARGIN)
        raise out_of_reach(room, taken)

    def _by_bound(self, before: Comparison | None) -> Checked:
        room = self._accuracy.room(before.error if before else None, power=1)
        discrete, spent = self._run_pass(room, is_simulated=False)
        if before is None:
            return Checked(discrete, None)
        if discrete.program.goal == "operator":
            return Checked(discrete, self._check(discrete))
        infidelity = min(1.0, (math.sqrt(before.infidelity) + spent) ** 2)
        discrete = replace(discrete, notes=(*discrete.notes, _BOUND_NOTE))
        return Checked(discrete, before._replace(error=before.error + spent, infidelity=infidelity))

    def _run_pass(self, tolerance: float, is_simulated: bool) -> tuple[Circuit, float]:
        """The discrete circuit, and the part of the tolerance that it spent."""
        circuit, start = self._rotations, time.perf_counter()
        kinds = forward_kinds(circuit.basis, circuit.inverse)
        context = LoweredContext(
            progress=self._progress, kinds=kinds, control=_control_of(circuit), is_simulated=is_simulated
        )
        result = CliffordT().run(as_program(circuit, tolerance), context)
        self._seconds += time.perf_counter() - start
        assert isinstance(result.body, Gates)
        gates = result.body.inverse() if circuit.inverse else result.body
        return replace(circuit, gates=gates), tolerance - result.tolerance

    def _check(self, circuit: Circuit) -> Comparison | None:
        return check_circuit(circuit, self._job.wanted, self._progress)


def as_program(circuit: Circuit, tolerance: float) -> Program:
    """The backend's circuit as IR on the target's qubits. Under `--inverse` it is the forward one, as in every pass."""
    data = None if circuit.layout == tuple(range(circuit.width)) else circuit.layout
    return Program(circuit.width, _forward_gates(circuit), tolerance, circuit.program.goal, data)


def rotations_of(circuit: Circuit) -> RotationCircuit:
    from_zero = circuit.program.goal != "operator"
    return RotationCircuit.of(Skeleton.of(_forward_gates(circuit)), from_zero, _control_of(circuit))


def forward_kinds(basis: Basis, inverse: bool = False) -> frozenset[Kind]:
    """The gates that the forward circuit may have, so that the circuit as it is written lies in the basis."""
    listed = [kind for kind in ONE_QUBIT_KINDS if basis.has(kind.label)]
    if inverse:
        listed = [Kind(OPPOSITES[kind]) for kind in listed]
    return frozenset([*listed, Kind.CX if basis.entangler == "cx" else Kind.CZ])


def t_count(circuit: Circuit) -> int:
    return int(np.count_nonzero(is_t_gate(circuit.gates.kinds)))


def tolerance_advice(rotations: Circuit, discrete: Circuit) -> list[str]:
    """A note on what a looser tolerance would save. `discrete` is what the rotations became at the default one."""
    overhead = spelling_overhead(forward_kinds(rotations.basis))
    count = round(overhead * rotations_of(rotations).plan(_LOOSE_TOLERANCE).t_count)
    if count > t_count(discrete) - _WORTH_SAYING:
        return []
    return [f"the default tolerance is tight: --tolerance {_LOOSE_TOLERANCE:g} would take about {count:,} T gates"]


def _forward_gates(circuit: Circuit) -> Gates:
    return circuit.gates.inverse() if circuit.inverse else circuit.gates


def _control_of(circuit: Circuit) -> int | None:
    return None if circuit.control is None else circuit.control.arrives
