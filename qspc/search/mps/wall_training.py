"""Shallow circuits for a matrix-product state (MPS): which walls to train for a goal. Importing it loads numba."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from qspc.fit.noise_rates import NoiseRates
from qspc.fit.train.by_walls import ByWalls
from qspc.fit.train.layer_goal import LAYER_EFFORTS, LayerGoal
from qspc.fit.train.mps_target import MpsTarget
from qspc.fit.train.reflections import Reflections, to_gates
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import State
from qspc.linalg import thresholds
from qspc.search.context import Context
from qspc.search.mps.mps_training import TRAINED_BOND, product_start

_PRODUCT_STEPS = 50
_FEWEST_STAGES = 2
"""Staircases with no room for their seams are not tried."""
_LONGEST_COUNTED_RUN = 16
"""Longer staircases save hardly more gates than these."""


def trained_walls(
    state: State, goal: LayerGoal, counts_gates: bool, rates: NoiseRates | None, context: Context
) -> Iterator[tuple[str, Gates]]:
    """A brick wall, then side-by-side staircases where they could do better, each with the name of its construction.

    Each CZ joins neighbouring sites. With `rates`, each is the one of its kind that keeps most fidelity after noise.
    """
    allowance = thresholds.TRAINING_MARGIN * math.sqrt(goal.infidelity) / 4
    mps, lost = MatrixProductState.from_state(state, allowance, TRAINED_BOND)
    if goal.infidelity:
        inner = max(goal.infidelity - lost**2, goal.infidelity / 2)
        goal = goal._replace(infidelity=inner * (1 - thresholds.TRAINING_MARGIN))
    with context.progress.task(f"Training layers for an MPS of {mps.width} qubits") as advance:
        target = MpsTarget(mps.tensors, context.progress, advance)
        product = target.train(product_start(mps), _PRODUCT_STEPS)
        effort, generator = LAYER_EFFORTS[max(context.level, 1)], np.random.default_rng(context.seed % 2**64)
        entanglement = np.array([np.sum(values[1:] ** 2) for values in mps.spectra()])
        search = ByWalls(target, product, entanglement, goal, effort, generator, advance)
        found = dict(_within_limits(search, counts_gates) if rates is None else _under_noise(search, rates))
    return (("brick-wall" if run == 2 else "short-staircases", to_gates(circuit)) for run, circuit in found.items())


def _within_limits(search: ByWalls, counts_gates: bool) -> Iterator[tuple[int, Reflections]]:
    """Staircases are a brick wall of their depth with bricks left out. They save gates, and they train in a window
    that does not grow with their length, so they can use a depth that the wall could not afford.
    """
    wall = search.grown(2)
    yield 2, search.trimmed(wall.circuit)
    runs = set(_short_runs(search)) if counts_gates else set()
    if wall.circuit.loss > search.wanted and wall.stages:
        runs.add(_longest_run(search, max(wall.stages - 1, _FEWEST_STAGES)))
    for run in sorted(runs - {2}):
        yield run, search.trimmed(search.grown(run).circuit)


def _under_noise(search: ByWalls, rates: NoiseRates) -> Iterator[tuple[int, Reflections]]:
    return ((run, search.under_noise(run, rates)) for run in (2, *_short_runs(search)))


def _short_runs(search: ByWalls) -> list[int]:
    longest = min(_longest_run(search, _FEWEST_STAGES), _LONGEST_COUNTED_RUN)
    return [1 << bits for bits in range(2, longest.bit_length())]


def _longest_run(search: ByWalls, stages: int) -> int:
    """That with which so many stages are within the depth, or 2. It needs no seam if it is as long as the MPS."""
    runs = range(2, search.product.qubits + 2, 2)
    return runs[bisect_left(runs, True, lo=1, key=lambda run: not search.has_room(run, stages)) - 1]
