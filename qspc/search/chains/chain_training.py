"""Trained circuits for a matrix-product state: the best fidelity within a gate budget, or the fewest gates for one.

It gives the same bytes for the same arguments on one machine, and its time is linear in the sites. Importing it loads
numba.
"""

import math
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from qspc.fit.chain.layer_growth import LayerGrowth
from qspc.fit.chain.window_training import ChainTrainer
from qspc.fit.settings import SPARED_SHARE, TrainingGoal
from qspc.fit.train.approximation_task import Approximation
from qspc.fit.train.reflections import Reflections, from_gates, to_gates
from qspc.ir.chain_state import MatrixProductState
from qspc.linalg import thresholds
from qspc.linalg.truncation import log_loss
from qspc.search.chains.bond_choice import cheapest_within, closest_within
from qspc.search.chains.chain_core import chain_core
from qspc.search.chains.staircase import rising_staircase
from qspc.search.context import Context
from qspc.sim.comparison import compare_as_chains

_MOST_GATES_A_SITE = 32
_PRUNABLE = 1.2
"""A fitted staircase does not recover from losing many gates, so it may be only this much too long."""
_TRAINED_BOND, _START_BOND = 32, 8
"""Training sees the target cut down to the first. A block for a bond over the second takes too long to fit."""


class _Effort(NamedTuple):
    """What a level adds to those below it."""

    steps: int
    window: int
    doubles: tuple[bool, ...]
    """The kinds of growth to try from a product state."""
    looseness: tuple[float, ...]
    """For each, a staircase to start from, with that many times the goal's error or times fewer gates."""
    exchanges: int


_EFFORTS = (
    _Effort(200, 5, (True,), (1, 3), 0),
    _Effort(600, 7, (False, True), (1, 2, 6), 3),
    _Effort(2000, 8, (False, True), (1.4, 4), 6),
)


def train_chain(state: MatrixProductState, goal: TrainingGoal, context: Context) -> Approximation:
    """The best circuit found for the goal, which may miss the infidelity but never exceeds the gates.

    Nearly unentangled qubits get no two-qubit gate. The others form a line in their order, and each CZ joins neighbours
    on it. The infidelity is measured by simulation, and the result is no worse than that of a lower level.
    """
    wanted = goal.infidelity or thresholds.NEGLIGIBLE_INFIDELITY
    core = chain_core(state, SPARED_SHARE * wanted)
    inner = core.inner_infidelity(wanted) * (1 - thresholds.TRAINING_MARGIN)
    limit = goal.limited(_MOST_GATES_A_SITE * state.width)
    gates = core.lift(to_gates(_best_circuit(core.state, limit, inner, context)))
    comparison = compare_as_chains(gates, tuple(range(state.width)), state, context.progress)
    return Approximation(gates.with_added_phase(comparison.phase), comparison.infidelity)


def _best_circuit(state: MatrixProductState, limit: int, infidelity: float, context: Context) -> Reflections:
    target, lost = state.truncated(thresholds.TRAINING_MARGIN * math.sqrt(infidelity) / 4, _TRAINED_BOND)
    loss = log_loss(max(infidelity - lost**2, infidelity / 2))
    efforts, found = _EFFORTS[: max(context.level, 1)], list[Reflections]()
    rounds = sum(len(effort.doubles) + len(effort.looseness) + effort.exchanges for effort in efforts)
    with context.progress.task(f"Training a chain of {target.width} qubits", rounds) as advance:
        trainer = ChainTrainer(target.tensors, context.progress, advance)
        for level, effort in enumerate(efforts):
            generator = np.random.default_rng([context.seed % 2**64, level])
            growth = LayerGrowth(trainer, limit, loss, effort.steps, effort.window, generator)
            for looseness in effort.looseness:
                start = _staircase_start(target, int(limit / looseness), looseness * math.sqrt(infidelity), context)
                bounded = growth.bounded_by(found)
                if start is not None and len(start) <= _PRUNABLE * bounded.limit:
                    found.append(bounded.grow(start, doubles=False))
                advance(1)
            for doubles in effort.doubles:
                found.append(growth.bounded_by(found).grow(_product_start(target), doubles))
                advance(1)
            for improved in islice(growth.exchanges(min(found, key=growth.rank)), effort.exchanges):
                found.append(improved)
                advance(1)
    return min(found, key=growth.rank)


def _product_start(state: MatrixProductState) -> Reflections:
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
    blocks = circuit.axes[state.width :].reshape(-1, 2, 2)
    blocks = np.where((steps < 0)[:, None, None], blocks[:, ::-1], blocks)
    return Reflections(np.sort(circuit.pairs), np.concatenate([circuit.axes[: state.width], blocks.reshape(-1, 2)]))
