"""Stacks of 4×4 unitaries, in the magic basis: there, products of one-qubit gates are the real rotations."""

import cmath
import math

import numpy as np

from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.decompositions.factorizations import diagonalize_unitaries

MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) * np.sqrt(0.5)
"""On its columns, X⊗X is (1, −1, 1, −1) and Z⊗Z is (1, 1, −1, −1)."""

ZZ = np.array([1, -1, -1, 1])
"""The diagonal of Z⊗Z in the computational basis."""
_MAGIC_ZZ = np.array([1, 1, -1, -1])
_PAIRINGS = np.array([[0, 2, 3, 1], [0, 1, 3, 2], [0, 1, 2, 3]])
"""Orders of four eigenvalues that put the first with the second, third or fourth at positions 0 and 3."""
_REFINEMENTS = 12

_TO_MAGIC = np.kron(MAGIC.conj(), MAGIC)
"""MAGIC†·U·MAGIC as one product with the 16 entries of U, which spares a BLAS call for each matrix."""
_QUATERNION_UNITS = np.array(
    [one_qubit.IDENTITY, 1j * one_qubit.PAULI_X, 1j * one_qubit.PAULI_Y, 1j * one_qubit.PAULI_Z]
)
_TO_QUATERNIONS = (np.einsum("hab,lcd->hlacbd", *[_QUATERNION_UNITS] * 2).reshape(16, 16) @ _TO_MAGIC).real.T / 4
"""From the entries of a rotation to its coefficients on the 16 products of two units, which are orthogonal."""


def to_magic(unitaries: Array) -> tuple[Array, Array]:
    """Matrices M of determinant 1 and phases φ with unitary = exp(iφ)·MAGIC·M·MAGIC†: [count, 4, 4] and [count]."""
    phases = np.angle(np.linalg.det(unitaries)) / 4
    magic = (unitaries.reshape(-1, 16) @ _TO_MAGIC) * np.exp(-1j * phases)[:, None]
    return magic.reshape(-1, 4, 4), phases


def on_pair(first: Array, second: Array) -> Array:
    """[..., 4, 4]: the matrices [..., 2, 2] side by side, on the first and the second operand."""
    product = second[..., :, None, :, None] * first[..., None, :, None, :]
    return np.asarray(product.reshape(*product.shape[:-4], 4, 4))


def local_factors(rotations: Array) -> tuple[Array, Array]:
    """Special unitaries (low, high), each [count, 2, 2], with MAGIC·rotation·MAGIC† = high ⊗ low.

    The rotations are real [count, 4, 4] with determinant 1. `low` acts on qubit 0. A special unitary is a unit
    quaternion, and a rotation is linear in the outer product of the two.
    """
    outer = (rotations.reshape(-1, 16) @ _TO_QUATERNIONS).reshape(-1, 4, 4)
    weights = np.einsum("bij,bij->bi", outer, outer)
    # The heaviest row has at least a quarter of the weight.
    heaviest = np.arange(len(outer)), weights.argmax(axis=1)
    low = outer[heaviest] / np.sqrt(weights[heaviest])[:, None]
    high = np.einsum("bij,bj->bi", outer, low)
    units = _QUATERNION_UNITS.reshape(4, 4)
    return (low @ units).reshape(-1, 2, 2), (high @ units).reshape(-1, 2, 2)


def chain_twists(magic: Array) -> tuple[Array, float]:
    """Make every unitary of a chain need only two CNOTs, by passing a ZZ rotation from each to the one before.

    The chain is [count, 4, 4] in time order, as from `to_magic`.
    Returns the changed chain and ψ such that it, after exp(−iψ·ZZ), equals the given one. Two CNOTs suffice when
    tr(M·Mᵀ) is real (Shende, Bullock and Markov, quant-ph/0308045), and its imaginary part is a sinusoid in ψ.
    """
    sums = (magic * magic).reshape(-1, 2, 2, 2, 2).sum(axis=(2, 4))
    direct = (sums[:, 0, 0] - sums[:, 1, 1].conj()).tolist()
    mirrored = (sums[:, 1, 0] - sums[:, 0, 1].conj()).tolist()
    twists = [0.0] * (len(magic) + 1)
    for i in reversed(range(len(magic))):
        incoming = cmath.exp(-2j * twists[i + 1])
        amplitude = direct[i] * incoming + mirrored[i] * incoming.conjugate()
        twists[i] = -cmath.phase(amplitude) / 2
        if abs(amplitude) < thresholds.CANCELLED_TRACE:
            twists[i] = _refine_twist(np.exp(-1j * twists[i + 1] * _MAGIC_ZZ)[:, None] * magic[i], twists[i])
    diagonals = np.exp(1j * np.outer(twists, _MAGIC_ZZ))
    return diagonals[1:, :, None].conj() * magic * diagonals[:-1, None, :], twists[0]


def _refine_twist(magic: Array, twist: float) -> float:
    """Near a product gate the trace cancels to noise; as a product of three sines it keeps its relative accuracy."""
    for _ in range(_REFINEMENTS):
        twisted = magic * np.exp(1j * np.outer([twist, twist + np.pi / 4], _MAGIC_ZZ))[:, None, :]
        angles = np.angle(np.linalg.eigvals(twisted @ twisted.swapaxes(1, 2)))
        here, ahead = np.sin((angles[:, :3] + angles[:, [1, 2, 0]]) / 2)
        if np.abs(here).min() <= thresholds.TWO_CNOT_RESIDUE:
            break
        twist = math.remainder(twist - math.atan2(here.prod(), ahead.prod()) / 2, math.pi / 2)
    return twist


def two_cnot_form(magic: Array) -> tuple[Array, Array, Array, Array]:
    """Product gates K1, K2 and angles a, b with U = K1·exp(i·a·XX + i·b·ZZ)·K2, for U that need two CNOTs.

    The input is [count, 4, 4] in the magic basis, as from `chain_twists`. So are K1 and K2, which are rotations for
    `local_factors`, and a and b are [count]. The middle factor is RX(−2a) on qubit 0 and RZ(−2b) on qubit 1,
    between two CNOTs from qubit 0.
    """
    angles, vectors = diagonalize_unitaries(magic.swapaxes(1, 2) @ magic, symmetric=True)
    # The spectrum is two conjugate pairs: put them at positions (0, 3) and (1, 2).
    order = _PAIRINGS[np.abs(np.sin((angles[:, :1] + angles[:, 1:]) / 2)).argmin(axis=1)]
    angles, vectors = np.take_along_axis(angles, order, 1), np.take_along_axis(vectors, order[:, None, :], 2)
    vectors[:, :, 0] *= np.sign(np.linalg.det(vectors))[:, None]
    outer, inner = angles[:, 0] / 2, angles[:, 1] / 2
    core = np.exp(1j * np.stack([outer, inner, -inner, -outer], axis=1))
    after = (magic @ vectors * core.conj()[:, None, :]).real
    return after, vectors.swapaxes(1, 2), (outer - inner) / 2, (outer + inner) / 2
