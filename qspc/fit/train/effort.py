"""How hard an approximation searches, by formula. Importing this loads neither numba nor SciPy."""

from dataclasses import dataclass

_SECONDS = {1: 2.0, 2: 6.0, 3: 32.0}
"""What each level adds for the reference problem: a real vector on 10 qubits, and 100 gates."""
_WIDEST_BEAM = {1: 1, 2: 5, 3: 24}
_SCALING = 0.4
"""A problem that costs k times as much to evaluate gets k to this power times as long, and so a thinner search."""
_POLISH_SHARE = 0.15

GLANCE_STEPS, TRAINING_STEPS, FINALISTS = 10, 40, 2
"""Every candidate is trained briefly; the best few for each place in the beam are then trained properly."""
POLISH_STEPS = 150
"""The usual cost of one trial in polishing."""
CANDIDATE_STEPS = GLANCE_STEPS + 8
"""The cost of one candidate, its proposal included."""
_CANDIDATES, _MOST_CANDIDATES = 22, 32
_FEWEST_FINAL_STEPS, _MOST_FINAL_STEPS = 200, 2000

NARROW_QUBITS = 12
"""With a gate budget, a wider state is first tried on this many of its qubits."""


@dataclass(frozen=True)
class Effort:
    """The size of one level's search. All of it is counted in steps, so that no result depends on the clock."""

    beam: int
    """Circuits kept after each new block."""
    candidates: int
    """Blocks tried inside each of them. With none, growth is greedy and at the end only."""
    greedy_steps: float
    """Training steps for each block of greedy growth."""
    final_steps: int
    """Training steps on the fidelity, once the blocks are in place."""
    trials: int
    """Attempts to move a block, once the circuit has its size."""


def evaluation_seconds(qubits: int, gates: int, real: bool) -> float:
    """Rough time of one loss with its slope."""
    return (gates + qubits) * (1e-7 + 3e-10 * 2.0**qubits * (1 if real else 4))


def _growth_seconds(qubits: int, gates: int, real: bool) -> float:
    """The time of one step of training after every block."""
    return max(gates, 1) * evaluation_seconds(qubits, gates // 2, real)


def _allowance(qubits: int, gates: int, real: bool, level: int) -> float:
    """The nominal seconds that a level may add on a problem of this size."""
    return float(_SECONDS[level] * (_growth_seconds(qubits, gates, real) / _growth_seconds(10, 100, True)) ** _SCALING)


def effort_for(qubits: int, gates: int, real: bool, level: int) -> Effort:
    """The search that one level adds to those below it.

    The level's allowance goes first to growth, as the widest beam that still has enough candidates. The rest goes
    to the final fit, and what that leaves to polishing.
    """
    seconds, evaluation = _allowance(qubits, gates, real, level), evaluation_seconds(qubits, gates, real)
    steps = (1 - _POLISH_SHARE) * seconds / _growth_seconds(qubits, gates, real)
    finals = FINALISTS * TRAINING_STEPS
    beam = min(max(round(steps / (finals + _CANDIDATES * CANDIDATE_STEPS)), 1), _WIDEST_BEAM[level])
    candidates = min(max(int((steps / beam - finals) / CANDIDATE_STEPS), 0), _MOST_CANDIDATES)
    spare = int(_POLISH_SHARE * seconds / evaluation)
    final_steps = min(max(spare // 2, _FEWEST_FINAL_STEPS), _MOST_FINAL_STEPS)
    trials = min(max(spare - final_steps, 0) // POLISH_STEPS, gates * _WIDEST_BEAM[level] // 2)
    return Effort(beam, candidates, min(steps, 2 * TRAINING_STEPS), final_steps, trials)


def approximation_work(qubits: int, gates: int, level: int, real: bool = True) -> float:
    """Rough seconds on one core for `approximate_state` to reach that many gates, without imports or compilation.

    It is less if some qubits are nearly unentangled, as in smooth functions and photographs, since they are left out.
    """
    unavoidable = _FEWEST_FINAL_STEPS * evaluation_seconds(qubits, gates, real) + 4e-9 * gates * qubits * 2.0**qubits
    return sum(_allowance(qubits, gates, real, stage) + unavoidable for stage in _SECONDS if stage <= max(level, 1))


def affordable_gates(qubits: int, gates: int, level: int, real: bool) -> int:
    """As many of these gates as the level can afford to train on a vector of that many qubits."""
    level = min(max(level, 1), 3)
    gates = min(gates, 1 << max(qubits - 1, 0))
    while gates > 0 and approximation_work(qubits, gates, level, real) > {1: 90.0, 2: 240.0, 3: 600.0}[level]:
        gates = gates * 7 // 8
    return gates
