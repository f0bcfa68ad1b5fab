"""The state of a wide IR program, by simulating its nodes on a matrix-product state."""

from dataclasses import replace

import numpy as np

from qspc.errors import BeyondCheckingError
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Copy, Diagonal, Isometry, Multiplexer, Prepare, Program, leaves
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.sim.dense_vector import simulate
from qspc.sim.mps_simulation import TRIAL_BOND, ZERO_SITE, mps_steps, simulate_mps, trial_steps

_WIDEST_SPAN = 8
"""A node other than gates is applied to all the sites from its first qubit to its last, multiplied out."""

_MOST_SWEPT_SITES = 1 << 16
"""Such nodes times qubits, since each one sweeps the MPS."""

Block = Prepare | Isometry | Multiplexer | Diagonal


def mps_of_program(program: Program, widest_span: int = _WIDEST_SPAN) -> MatrixProductState | None:
    """None if the nodes are too wide or too entangling for a quick answer, or find a qubit that is not at zero."""
    steps = [leaf.gates() if isinstance(leaf, Copy) else leaf for leaf in leaves(program.body)]
    spans = [np.ptp(step.qubits) for step in steps if not isinstance(step, Gates) and step.qubits]
    if max(spans, default=0) >= widest_span or len(spans) * program.width > _MOST_SWEPT_SITES:
        return None
    gates = Gates.join(step for step in steps if isinstance(step, Gates))
    if mps_steps(gates) > trial_steps(gates.two_qubit_count):
        return None
    tensors: list[Array] = [ZERO_SITE] * program.width
    waiting: list[Gates] = []
    try:
        for step in steps:
            if isinstance(step, Gates):
                waiting.append(step)
            else:
                assert isinstance(step, Block)
                tensors, waiting = _after_block(_after_gates(tensors, waiting), step), []
        return MatrixProductState(tuple(tensor.astype(complex) for tensor in _after_gates(tensors, waiting)))
    except BeyondCheckingError:
        return None


def _after_gates(tensors: list[Array], runs: list[Gates]) -> list[Array]:
    return simulate_mps(Gates.join(runs), tensors, TRIAL_BOND)[0] if runs else tensors


def _after_block(tensors: list[Array], block: Block) -> list[Array]:
    first, last = min(block.qubits, default=0), max(block.qubits, default=0)
    merged = tensors[first]
    for tensor in tensors[first + 1 : last + 1]:
        merged = np.einsum("lam,mbr->lbar", merged, tensor).reshape(len(merged), -1, tensor.shape[2])
    left, size, right = merged.shape
    # The two bonds become idle qubits above the sites.
    stacked = merged.transpose(0, 2, 1).reshape(-1, size)
    padded = np.pad(stacked, ((0, (1 << qubit_count(len(stacked))) - len(stacked)), (0, 0)))
    applied = simulate(_shifted(block, first), padded.ravel()).reshape(-1, size)[: len(stacked)]
    rest, sites = applied.reshape(left, right, size).transpose(0, 2, 1), []
    for _ in range(first, last):
        columns = rest.reshape(len(rest), -1, 2, right).transpose(0, 2, 1, 3).reshape(2 * len(rest), -1)
        basis, remainder = np.linalg.qr(columns)
        sites.append(basis.reshape(len(rest), 2, -1))
        rest = remainder.reshape(len(remainder), -1, right)
    mps, log_norm = mps_algebra.canonical([*tensors[:first], *sites, rest, *tensors[last + 1 :]])
    if abs(log_norm) > thresholds.UNITARITY:
        raise BeyondCheckingError("a node finds a qubit that is not at zero")
    mps = mps_algebra.truncate(mps).tensors
    if max(mps_algebra.bond_dimensions(mps)) > TRIAL_BOND:
        raise BeyondCheckingError(f"the program needs a bond over {TRIAL_BOND}")
    return mps


def _shifted(block: Block, first: int) -> Block:
    """The node with qubit `first` renamed to 0."""
    qubits = tuple(qubit - first for qubit in block.qubits)
    if isinstance(block, Multiplexer):
        return replace(block, target=qubits[0], controls=qubits[1:])
    return replace(block, qubits=qubits)
