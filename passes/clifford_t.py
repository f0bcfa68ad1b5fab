"""T synthesis: the one pass that runs after the backend."""

from dataclasses import dataclass, replace

from qspc.errors import GoalError, InputError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.passes.base import Context, Pass
from qspc.synthesis.clifford_t.rotation_circuit import RotationCircuit
from qspc.synthesis.clifford_t.wire_plan import Allowance
from qspc.synthesis.skeleton import Skeleton

MARGIN = 0.96
"""The words' errors come to their allowance only on average. Aiming this much lower costs less than a second try."""

TRIES, LEAST_STEP = 6, 0.25
"""A further try aims lower by as much as the last one missed, but by no smaller factor than this."""

_CONTROLLED_WEIGHT = 3
"""Under a control, the phases of the two branches may also move in opposite ways, each by as much as the state."""


@dataclass(frozen=True, kw_only=True)
class LoweredContext(Context):
    """For a program that the backend has placed and routed, and has written in `cz` and `u3`."""

    kinds: frozenset[Kind]
    """The gates that the result may have."""
    control: int | None
    """The qubit on which the control of `--controlled` arrives. It does not start in |0⟩."""
    is_simulated: bool
    """Whether the caller will measure the error of the result, so that it need not be proved."""


class CliffordT(Pass):
    """Approximate each one-qubit run of the routed circuit by Clifford and T gates, within the error that is left.

    It comes last, and runs for every discrete basis, whether or not `--passes` names it.
    """

    name = "clifford-t"

    def run(self, program: Program, context: Context) -> Program:
        if not isinstance(context, LoweredContext) or not isinstance(program.body, Gates):
            raise InputError(f"{self.name} must be the last pass, and needs a discrete basis, as --basis clifford+t")
        rotations = RotationCircuit.of(Skeleton.of(program.body), program.goal != "operator", context.control)
        if not context.is_simulated:
            return _within_bound(program, rotations, context)
        # Independent errors add in quadrature, which takes fewer T gates than their plain sum does.
        found = rotations.approximated(Allowance(program.tolerance, power=2), context.kinds, context.progress)
        return replace(program, body=found.gates, tolerance=0.0)


def _within_bound(program: Program, rotations: RotationCircuit, context: LoweredContext) -> Program:
    """Even the plain sum of the words' errors is within the program's tolerance."""
    weight = 1 if context.control is None else _CONTROLLED_WEIGHT
    aim = MARGIN * program.tolerance / weight
    for _ in range(TRIES):
        found = rotations.approximated(Allowance(aim, power=1), context.kinds, context.progress)
        error = weight * found.error_bound
        if error <= program.tolerance:
            return replace(program, body=found.gates, tolerance=program.tolerance - error)
        aim *= MARGIN * max(program.tolerance / error, LEAST_STEP)
    raise out_of_reach(program.tolerance, error)


def out_of_reach(allowed: float, least: float) -> GoalError:
    return GoalError(
        f"the Clifford+T gates may add an error of {allowed:.3g}, and the best found add {least:.3g}. "
        "Nothing was written; give a larger --tolerance"
    )
