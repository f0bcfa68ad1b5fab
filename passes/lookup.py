"""Multiplexers over Clifford+T with clean ancillas."""

from dataclasses import dataclass, replace

from qspc import limits
from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.nodes import Program
from qspc.passes.base import UNSET, Context, Pass
from qspc.passes.psi_tree import PsiTree
from qspc.synthesis.lookups.estimate import Resources
from qspc.synthesis.lookups.lowering import Lowering


@dataclass(frozen=True, kw_only=True)
class LookupContext(Context):
    resources: Resources
    """All but the error and the ancillas, which the program and the goal give."""


@dataclass(frozen=True)
class Lookup(Pass):
    """Lower multiplexers, isometries and sparse states to table look-ups on clean ancillas, for few T gates.

    It comes last, needs a discrete basis, and spends all the tolerance that is left.
    """

    name = "lookup"

    ancillas: int = UNSET
    """The most that it may use, in place of `--ancillas`."""

    def __post_init__(self) -> None:
        if self.ancillas < UNSET:
            raise InputError(f"lookup needs ancillas from 0 up, not {self.ancillas}")

    def run(self, program: Program, context: Context) -> Program:
        if not isinstance(context, LookupContext):
            raise InputError(f"{self.name} must be the last pass, and needs a discrete basis, as --basis clifford+t")
        return self.finished(self.begun(program, context), program, context)

    def begun(self, program: Program, context: LookupContext) -> Lowering:
        """The first half of `run`, after which the T gates can be estimated."""
        is_controlled = context.resources.control is not None
        return Lowering(program, is_controlled, lambda node: PsiTree().lower(node, Budget(0), context))

    def resources(self, program: Program, context: LookupContext) -> Resources:
        wanted = context.goal.ancillas if self.ancillas == UNSET else self.ancillas
        most = limits.CIRCUIT_QUBITS - program.width - 1
        ancillas = most if wanted is None else min(wanted, most)
        return context.resources._replace(error=program.tolerance, ancillas=ancillas, seed=context.seed)

    def finished(self, lowering: Lowering, program: Program, context: LookupContext) -> Program:
        body = lowering.built(self.resources(program, context), context.progress)
        width = program.width + (context.resources.control is not None) + len(body.clean)
        return replace(program, width=width, body=body, tolerance=0.0, data=program.data_qubits, placement={})
