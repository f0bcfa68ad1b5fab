"""Whether a checked circuit does what its passes claimed, and what the user asked for."""

import math

from qspc.backends.circuit import Circuit
from qspc.check.self_check import check_circuit
from qspc.driver.attempts import Attempt
from qspc.driver.job import Job
from qspc.errors import GoalError
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.linalg.truncation import projection_error
from qspc.progress import current_progress
from qspc.search.goal import Goal
from qspc.search.machine import cost_of
from qspc.sim.comparison import Comparison

PASSES_SHARE = 0.85
"""The share of the error that the passes before T synthesis may spend.

It is large because they save whole rotations, whereas halving the error of a rotation costs only two T gates.
"""


class Accuracy:
    """How the passes and a discrete gate set share the error that the user allows."""

    def __init__(self, job: Job, infidelity: float | None) -> None:
        self.error = max(job.tolerance, projection_error(math.sqrt(job.infidelity_left(infidelity))))
        """The 2-norm that the tolerance or the infidelity allows, whichever is more."""

    def room(self, spent: float | None, power: int) -> float:
        """The error that T synthesis may add, after passes that spent this much; None means their whole share.

        Errors add linearly for `power` 1 and in quadrature for 2. Under --max-2q the passes may exceed the whole
        error. T synthesis then gets all of it, measured from their result.
        """
        if spent is None:
            spent = self.error * PASSES_SHARE
        if self._is_overdrawn(spent):
            return self.error
        return float((self.error**power - spent**power) ** (1 / power))

    def allows(self, error: float, spent: float) -> bool:
        """Whether the final circuit may have this error, given that of the circuit before T synthesis."""
        return abs(error - spent) <= self.error if self._is_overdrawn(spent) else error <= self.error

    def _is_overdrawn(self, spent: float) -> bool:
        return spent >= self.error


def is_as_promised(
    found: Comparison, program: Program, gates: Gates, attempt: Attempt, job: Job, goal: Goal, slack: float
) -> bool:
    """An approximation may be far from the input, but the final circuit must be as near as the passes' own gates.

    `slack` is how far the backend may move the state.
    """
    if found.error <= goal.tolerance:
        return True
    if goal.infidelity is not None and found.infidelity <= goal.infidelity:
        return True
    if not attempt.approximates:
        return False
    unlowered = Circuit(gates, program.width, tuple(range(program.width)), program)
    promised = check_circuit(unlowered, job.wanted, current_progress())
    return promised is None or abs(found.error - promised.error) <= slack + 2 * (found.truncated + promised.truncated)


def require_goal(found: Comparison | None, circuit: Circuit, attempt: Attempt, goal: Goal) -> None:
    """Raise GoalError if the final circuit is over --max-2q, --max-depth or --infidelity."""
    count = circuit.gates.two_qubit_count
    if goal.has_budget and not goal.allows(cost := cost_of(circuit.gates)):
        excess = f"has {count:,} two-qubit gates, over --max-2q {goal.max_2q}"
        if not goal.allows_depth(cost.depth):
            excess = f"has {cost.depth:,} layers of two-qubit gates, over --max-depth {goal.max_depth}"
        if attempt.method == "auto":
            raise GoalError(
                f"the shortest circuit found {excess}. Only the `prepare` nodes can be approximated in IR that is an "
                "operator or too wide to simulate; raise the limit"
            )
        raise GoalError(f"this method's circuit {excess}; raise it, or use --method auto, which approximates")
    if found is None or goal.infidelity is None or found.error <= goal.tolerance:
        return
    if found.infidelity > goal.infidelity:
        more = "gates" if goal.max_depth is None else "gates, more layers"
        raise GoalError(
            f"--infidelity {goal.infidelity:g} is out of reach: the best circuit found has infidelity "
            f"{found.infidelity:.3g} with {count:,} two-qubit gates. Allow more {more} or more infidelity, try a "
            "higher -O, or drop --infidelity to get that circuit"
        )
