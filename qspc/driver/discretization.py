"""The last step for a Clifford+T basis: from a circuit of CZs and rotations to checked discrete gates."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.backends.circuit import Circuit
from qspc.backends.native.discrete_gates import deviation, spelled_gates
from qspc.check.self_check import check_circuit
from qspc.driver.acceptance import Accuracy
from qspc.driver.job import Job
from qspc.errors import GoalError
from qspc.ir.gate_set import is_t_gate
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array
from qspc.progress import Progress
from qspc.sim.comparison import Comparison
from qspc.synthesis.clifford_t.gap_words import gap_words
from qspc.synthesis.clifford_t.wire_plan import Allowance, WirePlan, Wires, plan_wires
from qspc.synthesis.skeleton import Skeleton

_MARGIN = 0.96
"""Errors add in quadrature only on average. Aiming this much lower costs less than a second try."""

_TRIES, _LEAST_STEP = 6, 0.25
"""A further try aims lower by as much as the last one missed, but by no smaller factor than this."""

_MOST_SPARSE_WORDS, _TREE_GATES_PER_QUBIT = 24, 2
"""Each inexact word multiplies the amplitudes of a wide state. Only a tree has a simulator that does not mind."""

_CONTROLLED_WEIGHT = 3
"""Under a control, the phases of the two branches may also move in opposite ways, each by as much as the state."""

_LOOSE_TOLERANCE = 1e-3
_WORTH_SAYING = 200
"""A saving, in T gates."""


class Checked(NamedTuple):
    circuit: Circuit
    comparison: Comparison | None


class _Discrete(NamedTuple):
    circuit: Circuit
    bound: float
    """On how far the words move the state."""


class _Rotations(NamedTuple):
    """A lowered circuit, read forward."""

    circuit: Circuit
    skeleton: Skeleton
    at_zero: Array
    """For each gap, whether its wire starts at zero."""

    @staticmethod
    def of(circuit: Circuit) -> "_Rotations":
        skeleton = Skeleton.of(circuit.gates.inverse() if circuit.inverse else circuit.gates)
        at_zero = np.full(len(skeleton.gaps), circuit.program.goal != "operator")
        if circuit.control is not None:
            at_zero[skeleton.gaps.qubit == circuit.control.arrives] = False
        return _Rotations(circuit, skeleton, at_zero)

    def discrete(self, allowance: Allowance, progress: Progress) -> _Discrete:
        circuit, skeleton = self.circuit, self.skeleton
        words = gap_words(Wires.of(skeleton, self.at_zero, allowance), allowance, progress)
        gates = spelled_gates(skeleton, words, circuit.basis, circuit.inverse)
        bound, phase = deviation(gates, skeleton, self.at_zero)
        gates = gates.with_added_phase(phase)
        return _Discrete(replace(circuit, gates=gates.inverse() if circuit.inverse else gates), bound)


def _plan(skeleton: Skeleton, at_zero: Array, error: float) -> WirePlan:
    allowance = Allowance(error)
    return plan_wires(Wires.of(skeleton, at_zero, allowance), allowance)


def likely_t_count(skeleton: Skeleton, at_zero: Array, error: float) -> int:
    return _plan(skeleton, at_zero, error).t_count


def lowered_t_count(circuit: Circuit, error: float) -> int:
    """About the T gates that `discretized` would give."""
    rotations = _Rotations.of(circuit)
    return likely_t_count(rotations.skeleton, rotations.at_zero, error)


def tolerance_advice(rotations: Circuit, gates: Gates) -> list[str]:
    """`gates` are what the rotations became at the default tolerance."""
    present = np.count_nonzero(is_t_gate(gates.kinds))
    count = lowered_t_count(rotations, _LOOSE_TOLERANCE)
    if count > present - _WORTH_SAYING:
        return []
    return [f"the default tolerance is tight: --tolerance {_LOOSE_TOLERANCE:g} would take about {count:,} T gates"]


def discretized(circuit: Circuit, job: Job, accuracy: Accuracy, progress: Progress) -> Checked:
    """The discrete gates get all the error that the passes left. How much they really take is measured if it can be."""
    rotations, before = _Rotations.of(circuit), check_circuit(circuit, job.wanted, progress)
    if before is not None and _can_be_measured(rotations, accuracy.error):
        measured = _as_measured(rotations, before, job, accuracy, progress)
        if measured is not None:
            return measured
    discrete, moved = _within_bound(rotations, accuracy.room(before.error if before else None, power=1), progress)
    if before is None:
        return Checked(discrete, None)
    if circuit.program.goal == "operator":
        return Checked(discrete, check_circuit(discrete, job.wanted, progress))
    infidelity = min(1.0, (math.sqrt(before.infidelity) + moved) ** 2)
    note = "the error is a bound: exact rotations were simulated, and each run of gates was compared with its rotation"
    discrete = replace(discrete, notes=(*discrete.notes, note))
    return Checked(discrete, before._replace(error=before.error + moved, infidelity=infidelity))


def _can_be_measured(rotations: _Rotations, error: float) -> bool:
    """An operator is checked on one input, and must hold on all. A wide dc layout is known only by its exact swaps."""
    circuit = rotations.circuit
    goal, width = circuit.program.goal, len(circuit.operands)
    if goal != "state":
        return goal == "entangled" and width <= limits.NARROW_QUBITS
    if width <= limits.DENSE_QUBITS or circuit.gates.two_qubit_count <= _TREE_GATES_PER_QUBIT * width:
        return True
    return _plan(rotations.skeleton, rotations.at_zero, error).approximations <= _MOST_SPARSE_WORDS


def _as_measured(
    rotations: _Rotations, before: Comparison, job: Job, accuracy: Accuracy, progress: Progress
) -> Checked | None:
    """None if the small errors of a wide circuit fill more amplitudes than a simulator holds."""
    room = accuracy.room(before.error, power=2)
    aim = _MARGIN * room
    for _ in range(_TRIES):
        discrete, _ = rotations.discrete(Allowance(aim), progress)
        found = check_circuit(discrete, job.wanted, progress)
        if found is None:
            return None
        if accuracy.allows(found.error, before.error):
            return Checked(discrete, found)
        taken = math.sqrt(abs(found.error**2 - before.error**2))
        aim *= _MARGIN * min(max(room / taken, _LEAST_STEP), _MARGIN)
    raise _out_of_reach(room, taken)


def _within_bound(rotations: _Rotations, room: float, progress: Progress) -> _Discrete:
    """Even the plain sum of the errors fits in the room."""
    weight = 1 if rotations.circuit.control is None else _CONTROLLED_WEIGHT
    aim = _MARGIN * room / weight
    for _ in range(_TRIES):
        discrete, bound = rotations.discrete(Allowance(aim, power=1), progress)
        if weight * bound <= room:
            return _Discrete(discrete, weight * bound)
        aim *= _MARGIN * max(room / (weight * bound), _LEAST_STEP)
    raise _out_of_reach(room, weight * bound)


def _out_of_reach(room: float, taken: float) -> GoalError:
    return GoalError(
        f"the Clifford+T gates may add an error of {room:.3g}, and the best found add {taken:.3g}. "
        "Nothing was written; give a larger --tolerance"
    )
