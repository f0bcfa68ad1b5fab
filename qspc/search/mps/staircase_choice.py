"""The staircase for any state: priced by formula at once, and synthesised only if it could win."""

from dataclasses import replace
from typing import NamedTuple

from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare, Qubits
from qspc.linalg.arrays import qubit_count
from qspc.linalg.truncation import allowed_loss, projection_error
from qspc.search.context import Context
from qspc.search.estimates import FITTING_LEVELS, state_price
from qspc.search.goal import UNLIMITED
from qspc.search.mps.bond_choice import cheapest_within
from qspc.search.mps.staircase import SchmidtTree, StaircaseLayout, build_staircase, staircase_layout
from qspc.search.plan import Candidate, Draft

_COMPRESSION_SHARE = 1e-3
"""Of an allowance, for turning a vector into an MPS. The rest goes where it saves gates."""


class Outline(NamedTuple):
    """A staircase whose blocks are chosen, and not yet synthesised."""

    qubits: Qubits
    mps: MatrixProductState
    layout: StaircaseLayout
    error: float
    """The MPS's distance from the state."""

    def candidate(self, allowance: float, context: Context, schmidt_tree: SchmidtTree) -> Candidate:
        # The state of the Schmidt coefficients may turn out to be free.
        centre = qubit_count(self.mps.bonds[self.layout.left[-1]])
        least = self.layout.price - state_price(centre, self.mps.is_real, context)
        left = max(allowance - self.error, 0.0)

        def built(below: int) -> Draft:
            return self.draft(allowance, context, schmidt_tree)._replace(savings=self.savings(context))

        return Candidate(built, left, least, self.layout.price)

    def draft(self, allowance: float, context: Context, schmidt_tree: SchmidtTree) -> Draft:
        """Rounding in the blocks is charged as far as the allowance goes. Beyond that, the self-check decides."""
        tree, rounding = build_staircase(self.mps, self.qubits, self.layout, context, schmidt_tree)
        return Draft.of(tree, max(allowance - self.error - rounding, 0.0))

    def savings(self, context: Context) -> dict[int, int]:
        """The two-qubit gates that each fitting level would save."""
        bonds, real = self.mps.bonds, self.mps.is_real
        return {
            level: self.layout.price - staircase_layout(bonds, real, replace(context, level=level)).price
            for level in FITTING_LEVELS
        }


def outline_within(node: Prepare, allowance: float, context: Context) -> Outline:
    """The cheapest found within a distance of the state, which has two qubits or more."""
    mps, lost = MatrixProductState.from_state(node.state, _COMPRESSION_SHARE * allowed_loss(allowance), UNLIMITED)
    error = projection_error(lost)
    mps, lost = cheapest_within(mps, allowed_loss(max(allowance - error, 0.0)), context)
    return _outline(node, mps, error + projection_error(lost), context)


def outline_at_bond(node: Prepare, bond: int, context: Context) -> Outline:
    """With no bond larger than this, whatever the error."""
    mps, lost = MatrixProductState.from_state(node.state, bond=bond)
    return _outline(node, mps, projection_error(lost), context)


def as_short_table(node: Prepare) -> Prepare | None:
    """An MPS with as few amplitudes as a GHZ or W state, for the methods that work on rows."""
    table = MatrixProductState.from_state(node.state).state.as_table(len(node.qubits) + 1)
    return None if table is None else Prepare(node.qubits, table)


def _outline(node: Prepare, mps: MatrixProductState, error: float, context: Context) -> Outline:
    return Outline(node.qubits, mps, staircase_layout(mps.bonds, mps.is_real, context), error)
