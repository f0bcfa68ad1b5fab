"""A matrix-product state as a staircase (after Schön et al., quant-ph/0501096), grown from the centre outwards.

    q0 ────────────────[ V0 ]─
    q1 ─────────[ V1 ]─[ V0 ]─      The centre is a Schmidt split. Each block turns a bond into
    q2 ─[s]──●──[ V1 ]────────      the next qubits and another bond, so bond dimension 2 takes
    q3 ──────X──[ V2 ]────────      2n − 3 gates.
    q4 ─────────[ V2 ]────────

The blocks are synthesised from the ends inwards, so that each takes in the unitary that the one after it leaves on
their bond. Only the two beside the centre must be met in full.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Node, Prepare, Qubits, in_parallel, in_sequence
from qspc.linalg import mps_algebra
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.decompositions.factorizations import svd
from qspc.progress import Advance
from qspc.search.context import Context
from qspc.search.estimates import bond_price, isometry_price
from qspc.search.mps.bond_freedom import free_block_price, synthesize_free_block
from qspc.synthesis.matrices.isometry import synthesize_isometry

_LONGEST_BLOCK = 6
"""Sites. Each one more doubles a block's gates."""

Side = tuple[Qubits, Array]
SchmidtTree = Callable[[Side, Array, Side, Context], Node]
"""`qspc.passes.schmidt.schmidt_tree`."""


class StaircaseLayout(NamedTuple):
    price: int
    """The two-qubit gates, by formula."""
    left: list[int]
    """The cuts at which blocks end, from the left end to the centre."""
    right: list[int]
    """Likewise, counted from the right end."""


class Staircase(NamedTuple):
    tree: Node
    error: float
    """A bound on the distance from the state that the blocks' synthesis caused."""


class _Choice(NamedTuple):
    """The cheapest blocks that expand the bond at one cut into the qubits before it."""

    price: int
    start: int
    """The cut at which the last block begins."""


class _Arms(NamedTuple):
    """A choice for each cut."""

    free: list[_Choice]
    """Where another block takes in what the last one leaves."""
    central: list[_Choice]

    def cuts(self, centre: int) -> list[int]:
        cuts = [centre, self.central[centre].start]
        while cuts[-1]:
            cuts.append(self.free[cuts[-1]].start)
        return cuts[-2::-1]


def staircase_layout(bonds: list[int], real: bool, context: Context) -> StaircaseLayout:
    """The cheapest centre and blocks for the bond dimensions at cuts 0 to n, with n ≥ 2. Nothing is synthesised."""
    left, right = (_arms(side, real, context) for side in (bonds, bonds[::-1]))
    width = len(bonds) - 1

    def price(cut: int) -> int:
        arms = left.central[cut].price + right.central[width - cut].price
        return arms + bond_price(qubit_count(bonds[cut]), real, context)

    # Ties go to the most central cut, which gives the least depth.
    centre = min(range(1, width), key=lambda cut: (price(cut), abs(2 * cut - width)))
    return StaircaseLayout(price(centre), left.cuts(centre), right.cuts(width - centre))


def _arms(bonds: list[int], real: bool, context: Context) -> _Arms:
    free_price = cache(lambda qubits, columns: free_block_price(qubits, columns, real, context))
    full_price = cache(lambda qubits, columns: isometry_price(qubits, columns, real, context))
    arms = _Arms([_Choice(0, 0)], [_Choice(0, 0)])
    for cut in range(1, len(bonds) - 1):
        free, central = [], []
        for start in range(max(cut - _LONGEST_BLOCK, 0), cut):
            qubits = qubit_count(bonds[start]) + cut - start
            columns = min(bonds[cut], 1 << qubits)
            free.append(_Choice(arms.free[start].price + free_price(qubits, columns), start))
            central.append(_Choice(arms.free[start].price + full_price(qubits, columns), start))
        arms.free.append(min(free))
        arms.central.append(min(central))
    return arms


def build_staircase(
    state: MatrixProductState, qubits: Qubits, layout: StaircaseLayout, context: Context, schmidt_tree: SchmidtTree
) -> Staircase:
    """The tree that prepares the state, phase included, with site k on `qubits[k]`."""
    with context.progress.task("building a staircase", state.width) as advance:
        low = _build_arm(state.tensors, qubits, layout.left, context, advance)
        high = _build_arm(mps_algebra.mirrored(state.tensors), qubits[::-1], layout.right, context, advance)
    lower, values, upper = svd(low.rest @ high.rest.T)
    centre = schmidt_tree((low.block, low.basis @ lower), values, (high.block, high.basis @ upper.T), context)
    arms = [in_sequence(*arm.steps) for arm in (low, high) if arm.steps]
    return Staircase(in_sequence(centre, in_parallel(*arms)) if arms else centre, low.error + high.error)


def rising_staircase(state: MatrixProductState, context: Context) -> Gates:
    """The state up to a phase, with one block for each site, from qubit 0 upwards. It is twice as deep."""
    falling, cuts = tuple(reversed(range(state.width))), list(range(1, state.width + 1))
    arm = _build_arm(mps_algebra.mirrored(state.tensors), falling, cuts, context, lambda sites: None)
    return Gates.join(
        step if isinstance(step, Gates) else synthesize_isometry(step.state.dense()[:, None])[0].on(step.qubits)
        for step in (Prepare(arm.block, arm.basis[:, 0]), *arm.steps)
    )


class _Arm(NamedTuple):
    steps: list[Gates | Prepare]
    """In time order."""
    block: Qubits
    """The block beside the centre, whose matrix is basis·rest."""
    basis: Array
    rest: Array
    error: float


def _build_arm(
    tensors: mps_algebra.Tensors, qubits: Qubits, cuts: list[int], context: Context, advance: Advance
) -> _Arm:
    steps: list[Gates | Prepare] = []
    bond: Qubits = ()
    matrix, error = np.ones((1, 1)), 0.0
    for start, cut in zip([0, *cuts], cuts, strict=False):
        # Listed from the centre outwards, a block is a stretch of the MPS that begins with its inputs.
        block = qubits[start:cut][::-1] + bond
        for tensor in tensors[start:cut]:
            matrix = mps_algebra.times_left(matrix, tensor).reshape(-1, tensor.shape[2])
        basis, rest = np.linalg.qr(matrix)
        advance(cut - start)
        if cut == cuts[-1]:
            break
        bond = block[: qubit_count(len(rest))]
        if bond:
            found = synthesize_free_block(basis, context)
            steps += [found.gates.on(block)] if len(found.gates) else []
            matrix, error = found.opening @ rest, error + found.error
        else:
            steps.append(Prepare(block, basis[:, 0]))
            matrix = rest
    return _Arm(steps[::-1], block, basis, rest, error)
