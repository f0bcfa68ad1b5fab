"""The input circuit as a start for training, against the vector or, if its gates lie along a line, against an MPS."""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.fit.train.compression import Compression, without_weakest_bundles
from qspc.fit.train.effort import LEVELS, evaluation_work, search_work
from qspc.fit.train.mps_target import MpsTarget, Sweep
from qspc.fit.train.reflections import Reflections, from_gates, to_gates
from qspc.fit.train.target import Target
from qspc.fit.train.vector_target import VectorTarget
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import State
from qspc.linalg import thresholds
from qspc.linalg.graph import Graph
from qspc.progress import Advance
from qspc.search.approximate.sizing import shrink_to_fit
from qspc.search.contest import Contest, Entrant
from qspc.search.input_circuit import shortest_form
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.mps_simulation import ZERO_SITE, simulate_mps

_NAME = "compressed-circuit"
_TRIALS = 24
_FEWEST_STEPS, _MOST_STEPS = 20, 400
"""Of one training at level 1. With work for fewer than the least, the circuit is too large to train."""
_TRAININGS = 12
"""A whole compression takes about the work of so many trainings of the circuit that it starts from."""
_VECTOR_QUBITS = 14
"""Up to this width a vector is the quicker target, and above it an MPS."""
_TRAINED_BOND, _WINDOW = 32, 7
"""Training sees an MPS cut down to this bond, and holds so many qubits at once, and one more for each level."""
_TRUNCATED_SHARE = 0.01
"""Of the goal's error, for cutting the bonds further."""


class _Start(NamedTuple):
    target: Target[Reflections]
    circuit: Reflections
    qubits: list[int]
    """The program's qubit for each of the circuit's. Any further ones are idle."""
    steps: int
    wanted: float
    """The loss against the target that keeps the goal's infidelity."""


def propose(contest: Contest) -> None:
    """The gates stay on the pairs that the input joins, so a circuit for a coupling map still fits it."""
    given, context, goal = contest.input_circuit, contest.planner.context.at_least(1), contest.goal
    assert given is not None
    wanted = contest.wanted_infidelity * (1 - thresholds.TRAINING_MARGIN)
    if not goal.has_budget and not goal.seeks_fidelity and wanted < thresholds.LEAST_TRAINED_INFIDELITY:
        return
    gates = shortest_form(given, context.machine)
    with context.progress.task("compressing the input circuit") as advance:
        if not gates.two_qubit_count or (start := _start(gates, wanted, contest, advance)) is None:
            return
        compression = Compression(start.target, 0, start.wanted, start.steps, _TRIALS * context.level)
        latest = start.circuit if goal.max_depth is None else compression.within_depth(start.circuit, goal.max_depth)
        if goal.seeks_fidelity:
            # Which length keeps most after noise shows only on the target.
            for circuit in compression.shorter_and_shorter(latest):
                if _offer(contest, circuit, start.qubits).infidelity > 1 - contest.best.fidelity_after_noise:
                    return
            return

        def enter(limit: int) -> Entrant:
            nonlocal latest
            (latest,) = deque(replace(compression, limit=limit).shorter_and_shorter(latest), maxlen=1)
            return _offer(contest, start.target.train(latest, 2 * start.steps), start.qubits)

        shrink_to_fit(contest, enter, min(goal.gate_limit - 1 - contest.overhead, len(latest)))


def _offer(contest: Contest, circuit: Reflections, qubits: list[int]) -> Entrant:
    gates = to_gates(circuit)
    return contest.offer_gates(_NAME, gates.take(gates.operands[:, 0] < len(qubits)).on(qubits))


def _start(gates: Gates, wanted: float, contest: Contest, advance: Advance) -> _Start | None:
    """None if neither target is within the level's work."""
    width = contest.program.width
    line = Graph(width, np.unique(gates.operands[gates.is_two_qubit], axis=0).tolist()).chain()
    if width > _VECTOR_QUBITS and line is not None and (start := _against_mps(gates, line, wanted, contest, advance)):
        return start
    return _against_vector(gates, wanted, contest, advance) if width <= limits.DENSE_QUBITS else None


def _against_vector(gates: Gates, wanted: float, contest: Contest, advance: Advance) -> _Start | None:
    width, context, count = contest.program.width, contest.planner.context.at_least(1), gates.two_qubit_count
    work = search_work(width, count, False, context.level) / _TRAININGS
    if (steps := int(work / evaluation_work(width, count, False))) < _FEWEST_STEPS:
        return None
    circuit = from_gates(gates, width)
    vector = simulate(to_gates(circuit), zero_state(width))
    target = VectorTarget(
        vector if np.iscomplexobj(circuit.axes) else vector.real, context.progress, lambda: advance(0)
    )
    if wanted:
        target.sharpen(wanted)
    steps = min(steps, _MOST_STEPS * context.level)
    return _Start(target, from_gates(gates, target.qubits), list(range(width)), steps, wanted)


def _against_mps(gates: Gates, line: list[int], wanted: float, contest: Contest, advance: Advance) -> _Start | None:
    context = contest.planner.context.at_least(1)
    circuit = from_gates(gates.on(np.argsort(line)), len(line)).rising()
    try:
        tensors, _ = simulate_mps(to_gates(circuit), [ZERO_SITE] * len(line))
    except BeyondCheckingError:
        return None
    state: State = MatrixProductState.from_tensors(tensors).state
    if not np.iscomplexobj(circuit.axes) and (real := state.as_real(Budget(thresholds.SINGLE_PRECISION))):
        state = real.state
    error = math.sqrt(wanted)
    mps, lost = MatrixProductState.from_state(
        state, max(_TRUNCATED_SHARE * error, thresholds.SINGLE_PRECISION), _TRAINED_BOND
    )
    # Each layer doubles the work, so the weakest gates of a deep circuit go untrained.
    while Sweep.of(circuit).window > _WINDOW + context.level:
        circuit = without_weakest_bundles(circuit, max(len(line) // 2, len(circuit) // 16))
    target = MpsTarget(mps.tensors, context.progress, advance)
    return _Start(target, circuit, line, LEVELS[context.level].line.steps, max(error - lost, error / 2) ** 2)
