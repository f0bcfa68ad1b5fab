"""Trained circuits for a matrix-product state: the best fidelity within a gate budget, or the fewest gates for one.

It gives the same bytes for the same arguments on one machine, and its time is linear in the sites. Importing it loads
numba.
"""

import math
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from qspc.fit.result import Approximation
from qspc.fit.settings import SPARED_SHARE, TrainingGoal
from qspc.fit.train.cores import mps_core
from qspc.fit.train.effort import LEVELS
from qspc.fit.train.line_growth import LineGrowth
from qspc.fit.train.mps_target import MpsTarget
from qspc.fit.train.reflections import Reflections, from_gates
from qspc.ir.mps import MatrixProductState
from qspc.linalg import thresholds
from qspc.linalg.truncation import log_loss
from qspc.search.context import Context
from qspc.search.mps.bond_choice import cheapest_within, closest_within
from qspc.search.mps.staircase import rising_staircase
from qspc.sim.comparison import compare_as_mps

_MOST_GATES_A_SITE = 32
_PRUNABLE = 1.2
"""A fitted staircase does not recover from losing many gates, so it may be only this much too long."""
TRAINED_BOND, _START_BOND = 32, 8
"""Training sees the target cut down to the first. A block for a bond over the second takes too long to fit."""


def train_mps(state: MatrixProductState, goal: TrainingGoal, context: Context) -> Approximation:
    """The best circuit found for the goal, which may miss the infidelity but never exceeds the gates.

    Nearly unentangled qubits get no two-qubit gate. The others form a line in their order, and each CZ joins neighbours
    on it. The infidelity is measured by simulation, and the result is no worse than that of a lower level.
    """
    core = mps_core(state, SPARED_SHARE * goal.wanted)
    inner = core.inner_infidelity(goal.wanted) * (1 - thresholds.TRAINING_MARGIN)
    limit = goal.limited(_MOST_GATES_A_SITE * state.width)
    gates = core.gates(_best_circuit(core.state, limit, inner, context))
    comparison = compare_as_mps(gates, tuple(range(state.width)), state, context.progress)
    return Approximation(gates.with_added_phase(comparison.phase), comparison.infidelity)


def _best_circuit(state: MatrixProductState, limit: int, infidelity: float, context: Context) -> Reflections:
    mps, lost = state.truncated(thresholds.TRAINING_MARGIN * math.sqrt(infidelity) / 4, TRAINED_BOND)
    loss = log_loss(max(infidelity - lost**2, infidelity / 2))
    efforts = [level.line for level in LEVELS.values()][: max(context.level, 1)]
    found: list[Reflections] = []
    rounds = sum(len(effort.doubles) + len(effort.looseness) + effort.exchanges for effort in efforts)
    with context.progress.task(f"Training an MPS of {mps.width} qubits", rounds) as advance:
        target = MpsTarget(mps.tensors, context.progress, advance)
        for level, effort in enumerate(efforts):
            generator = np.random.default_rng([context.seed % 2**64, level])
            growth = LineGrowth(target, limit, loss, effort, generator)
            for looseness in effort.looseness:
                start = _staircase_start(mps, int(limit / looseness), looseness * math.sqrt(infidelity), context)
                bounded = growth.bounded_by(found)
                if start is not None and len(start) <= _PRUNABLE * bounded.limit:
                    found.append(bounded.grow(start, doubles=False))
                advance(1)
            for doubles in effort.doubles:
                found.append(growth.bounded_by(found).grow(product_start(mps), doubles))
                advance(1)
            for improved in islice(growth.exchanges(min(found, key=growth.rank)), effort.exchanges):
                found.append(improved)
                advance(1)
    return min(found, key=growth.rank)


def product_start(state: MatrixProductState) -> Reflections:
    factors = [tensor.ravel() for tensor in state.truncated(bond=1).state.tensors]
    return Reflections(np.zeros((0, 2), np.int64), np.array(factors))


def _staircase_start(state: MatrixProductState, gates: int, allowance: float, context: Context) -> Reflections | None:
    """A truncation, built exactly. Growth from a product is slow to reach small errors, and cannot find a GHZ state.

    None in the rare case that a fit fails, and the closed form in its place is not real or not on the line.
    """
    on_line = replace(context, level=2, edges=tuple(pairwise(range(state.width))))
    rough = cheapest_within(state.truncated(bond=_START_BOND).state, allowance, on_line).state
    circuit = from_gates(rising_staircase(closest_within(rough, gates, on_line).state, on_line), state.width)
    steps = circuit.pairs[:, 1] - circuit.pairs[:, 0]
    if (np.abs(steps) > 1).any() or (state.is_real and np.iscomplexobj(circuit.axes)):
        return None
    return circuit.rising()
