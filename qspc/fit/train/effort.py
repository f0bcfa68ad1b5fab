"""How hard each strategy tries at each level. Importing this loads neither numba nor SciPy.

Effort is counted in *work*, so that no result depends on the clock. Its unit is one real amplitude taken through one
block and back, as a loss with its gradient needs.
"""

import math
from typing import NamedTuple

from qspc.fit.settings import Schedule

NARROW_QUBITS = 12
"""With a gate budget, a wider state is first tried on this many of its qubits."""

LONG_CIRCUIT = 200
"""With more gates, a circuit grows in batches."""
BATCHED_QUBITS = 15
"""Up to this width, a block of a long circuit takes about the same work."""

SCREENING_STEPS, TRAINING_STEPS, FINALISTS = 10, 40, 2
"""Every candidate is trained briefly; the best few for each place in the beam are then trained properly."""
_CANDIDATE_STEPS, _MOVE_STEPS = SCREENING_STEPS + 8, 150
"""The usual cost of a candidate, its proposal included, and of a move in annealing."""
_CANDIDATES, _MOST_CANDIDATES = 22, 32
_FEWEST_FINAL_STEPS, _MOST_FINAL_STEPS = 200, 2000
_FINISHING_SHARE = 0.15

_BLOCK_OVERHEAD = 333
"""The work of setting up a block, whatever the size of the vector."""
_EVALUATIONS, _FEWEST_EVALUATIONS = 2500, 1000
"""Of the whole circuit, in a search at level 1; and in the thinnest that is worth running."""
_WORK_FOR_A_BLOCK = {True: 5.8e7, False: 8.7e7}
"""Level 1 adds this for each real or complex block. It buys a wide search where the vector is short."""
_BATCHED_SHARE = 2 / 3
"""Of that, for growth in batches, which has only more steps to buy."""
_LEAST_BATCH, _FEWEST_CANDIDATES = 0.01, 4
"""Fewer candidates are worth less than the steps that they cost."""


class LineEffort(NamedTuple):
    """For `LineGrowth` against an MPS."""

    steps: int
    """Of training, for each layer."""
    window: int
    """The most qubits that a sweep may hold at once."""
    doubles: tuple[bool, ...]
    """The kinds of growth to try from a product state."""
    looseness: tuple[float, ...]
    """For each, a staircase to start from, with that many times the goal's error or times fewer gates."""
    exchanges: int


class Level(NamedTuple):
    """A search at one level runs after those of the levels below, so it is never worse."""

    search: int
    """The work of a search on a vector, in multiples of level 1's."""
    most_work: float
    widest_beam: int
    noisy_moves: int
    """Moves in annealing under noise, for each block of a circuit that is quick to evaluate."""
    entangler_steps: int
    """Of one training over a machine's own entangler."""
    line: LineEffort


LEVELS = {
    1: Level(1, 2.4e11, 1, 20, 300, LineEffort(200, 5, (True,), (1, 3), 0)),
    2: Level(3, 5e11, 5, 50, 1000, LineEffort(600, 7, (False, True), (1, 2, 6), 3)),
    3: Level(16, 1.4e12, 24, 200, 3000, LineEffort(2000, 8, (False, True), (1.4, 4), 6)),
}
ROW_SCHEDULES = Schedule(30, 10, 150), Schedule(60, 5, 400), Schedule(150, 4, 1000), Schedule(250, 2, 3000)
"""For one row of a template, from level 0 up."""


class Effort(NamedTuple):
    """The size of one search on a vector. With only a schedule, growth is greedy."""

    schedule: Schedule
    beam: int = 1
    """Circuits kept after each new block."""
    candidates: int = 0
    """Blocks tried inside each of them."""
    moves: int = 0
    """In annealing, once the circuit has its size."""
    batch: float = 0.0
    """The share by which greedy growth lengthens a long circuit between two trainings."""


SCOUTING = Effort(Schedule(15, final_steps=40), batch=0.08)


def _block_work(qubits: int, real: bool) -> int:
    return _BLOCK_OVERHEAD + ((1 if real else 4) << qubits)


def evaluation_work(qubits: int, gates: int, real: bool) -> int:
    """Of one loss with its gradient. The loss itself costs about a block for each qubit."""
    return (gates + qubits) * _block_work(qubits, real)


def search_work(qubits: int, gates: int, real: bool, level: int) -> float:
    """What the level may spend on a search. Up to its ceiling, that is linear in gates × amplitudes."""
    work = (gates + qubits) * _WORK_FOR_A_BLOCK[real] + _EVALUATIONS * evaluation_work(qubits, gates, real)
    return min(LEVELS[level].search * work, LEVELS[level].most_work)


def affordable_gates(qubits: int, gates: int, level: int, real: bool) -> int:
    """As many of these gates as the level can afford to train on a vector of that many qubits."""
    most = int(LEVELS[min(max(level, 1), len(LEVELS))].most_work) // int(_batched_work(qubits, real))
    return min(gates, 1 << max(qubits - 1, 0), most)


def _batched_work(qubits: int, real: bool) -> float:
    """For each block of a circuit that grows in batches at level 1."""
    return max(_BATCHED_SHARE * _WORK_FOR_A_BLOCK[real], _FEWEST_EVALUATIONS * _block_work(qubits, real))


def long_effort(qubits: int, gates: int, real: bool, level: int) -> Effort:
    """For a long circuit: `effort_for` if that compares enough candidates, and else greedy growth in batches.

    Batches of a share b, each trained for s steps, take s/b evaluations of the final circuit in all.
    """
    if (searching := effort_for(qubits, gates, real, level)).candidates >= _FEWEST_CANDIDATES:
        return searching
    work = min(LEVELS[level].search * _batched_work(qubits, real), LEVELS[level].most_work / max(gates, 1))
    evaluations = max(work / _block_work(qubits, real), _FEWEST_EVALUATIONS)
    final_steps = min(max(int(_FINISHING_SHARE * evaluations), _FEWEST_FINAL_STEPS), _MOST_FINAL_STEPS)
    batch = max(SCOUTING.schedule.retraining_steps / (evaluations - final_steps), _LEAST_BATCH)
    return Effort(Schedule(round(batch * (evaluations - final_steps)), 1, final_steps), batch=batch)


def effort_for(qubits: int, gates: int, real: bool, level: int, share: float = 1.0) -> Effort:
    """The search for a circuit of that many gates that a share of the level's work pays for.

    The work goes first to growth, as the widest beam that still has enough candidates. The rest goes to the final
    training, and what that leaves to annealing.
    """
    work, widest = share * search_work(qubits, gates, real, level), LEVELS[level].widest_beam
    steps = (1 - _FINISHING_SHARE) * work / (max(gates, 1) * evaluation_work(qubits, gates // 2, real))
    finals = FINALISTS * TRAINING_STEPS
    beam = min(max(round(steps / (finals + _CANDIDATES * _CANDIDATE_STEPS)), 1), widest)
    candidates = min(max(int((steps / beam - finals) / _CANDIDATE_STEPS), 0), _MOST_CANDIDATES)
    spare = int(_FINISHING_SHARE * work / evaluation_work(qubits, gates, real))
    final_steps = min(max(spare // 2, _FEWEST_FINAL_STEPS), _MOST_FINAL_STEPS)
    moves = min(max(spare - final_steps, 0) // _MOVE_STEPS, gates * widest // 2)
    # Steps are saved up until there are enough for L-BFGS to be of use.
    period = math.ceil(SCREENING_STEPS / steps)
    return Effort(Schedule(round(period * min(steps, finals * share)), period, final_steps), beam, candidates, moves)
