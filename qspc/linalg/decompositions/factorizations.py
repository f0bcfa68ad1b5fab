"""Factorisations of stacked matrices that stay accurate on degenerate spectra."""

from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger

_FIRST_AXIS = 2.2360679
"""An angle of no special value, so that no two eigenvalues of a structured matrix are mirror images about it."""

_FIRST_ORDER = 1e-9
"""A correction of this size has a square far below rounding."""


class CosineSine(NamedTuple):
    """(left_upper ⊕ left_lower)·[[cos, −sin], [sin, cos]]·(right_upper ⊕ right_lower), for a stack.

    The four factors are [count, h, h]. Cos and sin are diagonal, from `angles`, which is [count, h]. The middle factor
    is thus an RY on the top qubit by twice the angles, multiplexed by the other qubits.
    """

    left_upper: Array
    left_lower: Array
    angles: Array
    right_upper: Array
    right_lower: Array


def svd(matrices: Array, full: bool = False) -> tuple[Array, Array, Array]:
    """U, s and V† with matrix = U·diag(s)·V† and falling s, for one matrix or a stack.

    For matrices [..., m, n] and k = min(m, n), the shapes are [..., m, k], [..., k] and [..., k, n]. With `full`, U
    and V† are square.
    """
    try:
        left, values, right = np.linalg.svd(matrices, full_matrices=full)
    except np.linalg.LinAlgError:
        # LAPACK's divide and conquer fails on rare clustered spectra where its QR iteration does not.
        import scipy.linalg

        stack = matrices.reshape(-1, *matrices.shape[-2:])
        parts = zip(*(scipy.linalg.svd(matrix, full, lapack_driver="gesvd") for matrix in stack), strict=True)
        left, values, right = (np.reshape(part, matrices.shape[:-2] + part[0].shape) for part in parts)
    return left, values, right


def polar_factor(matrices: Array) -> Array:
    """The nearest matrices with orthonormal columns, U·V† of the SVD. They have the given shape [..., m, n], m ≥ n."""
    left, _, right = svd(matrices)
    return np.asarray(left @ right)


def polar_quotient(left: Array, right: Array) -> Array:
    """polar_factor(right)† · polar_factor(left), for stacks [count, h, h] that side by side have orthonormal rows.

    The two have the same left singular vectors, so one eigendecomposition serves both unless one is nearly singular.
    """
    shared = dagger(np.linalg.eigh(left @ dagger(left)).eigenvectors)
    return np.asarray(dagger(_polar_of_orthogonal_rows(shared @ right)) @ _polar_of_orthogonal_rows(shared @ left))


def _polar_of_orthogonal_rows(rows: Array) -> Array:
    """`polar_factor` of a stack of square matrices, each with rows that are orthogonal but for rounding."""
    gram = rows @ dagger(rows)
    lengths = np.sqrt(gram.diagonal(0, 1, 2).real).clip(_FIRST_ORDER)[:, :, None]
    overlaps = gram / (lengths * lengths.mT) - np.eye(rows.shape[-1])
    units = rows / lengths
    # To first order, the shorter of any two rows gives way.
    units -= (overlaps * (lengths.mT / (lengths + lengths.mT))) @ units
    if (singular := np.flatnonzero(np.abs(overlaps).max(axis=(1, 2)) > _FIRST_ORDER)).size:
        units[singular] = polar_factor(rows[singular])
    return np.asarray(units)


def complete_columns(matrix: Array, columns: int) -> Array:
    """Orthonormal columns [m, given], extended to [m, columns]. The given ones come first and keep their bits."""
    given = matrix.shape[1]
    if given == columns:
        return matrix
    basis = np.linalg.qr(np.pad(matrix, ((0, 0), (0, columns - given)))).Q
    return np.hstack([matrix, basis[:, given:]])


def diagonalize_unitaries(unitaries: Array, symmetric: bool = False) -> tuple[Array, Array]:
    """Angles and unitary V with U = V·diag(exp(i·angles))·V† for a stack of U. V is real for symmetric U.

    A stack [count, n, n] gives angles [count, n] in [−π, π], in no set order, and V [count, n, n]. `symmetric` is the
    caller's promise that U = Uᵀ.

    `eig` gives skewed vectors on repeated eigenvalues, so `eigh` is given a Hermitian function of U. The quickest is
    the projection of each eigenvalue on an axis. The few matrices in which that confuses two eigenvalues are redone
    with the Cayley transform, which is one to one.
    """
    turned = np.exp(-1j * _FIRST_AXIS) * unitaries
    angles, vectors, residuals = _with_vectors_of(turned.real if symmetric else turned + dagger(turned), unitaries)
    # A NaN must fail too.
    if (failed := np.flatnonzero(~(residuals <= thresholds.RESIDUAL))).size:
        hermitian = _cayley_transform(unitaries[failed])
        angles[failed], vectors[failed], _ = _with_vectors_of(
            hermitian.real if symmetric else hermitian, unitaries[failed]
        )
    return angles, vectors


def _cayley_transform(unitaries: Array) -> Array:
    """Hermitian matrices with the same eigenspaces. Each has its pole where it is farthest from the eigenvalues."""
    poles = _widest_gap(np.angle(np.linalg.eigvals(unitaries)))
    inverse = np.linalg.inv(np.eye(unitaries.shape[-1]) - np.exp(-1j * poles)[:, None, None] * unitaries)
    return np.asarray(1j * (inverse - dagger(inverse)))


def _with_vectors_of(hermitian: Array, unitaries: Array) -> tuple[Array, Array, Array]:
    """Angles, eigenvectors and the largest entry off the diagonal of V†·U·V, from matrices that commute with U.

    The vectors take one step of perturbation theory, where that is so small that they stay orthonormal.
    """
    vectors = np.linalg.eigh(hermitian).eigenvectors
    couplings = dagger(vectors) @ (unitaries @ vectors)
    diagonal = np.arange(unitaries.shape[-1])
    values = couplings[:, diagonal, diagonal]
    couplings[:, diagonal, diagonal] = 0
    gaps, sizes = values[:, None, :] - values[:, :, None], np.abs(couplings)
    is_small = sizes < _FIRST_ORDER * np.abs(gaps)
    half_step = couplings / np.where(is_small, 2 * gaps, np.inf)
    half_step = half_step.real if np.isrealobj(vectors) else half_step
    vectors += vectors @ (half_step - dagger(half_step))
    return np.angle(values), vectors, np.where(is_small, 0, sizes).max(axis=(1, 2), initial=0)


def _widest_gap(angles: Array) -> Array:
    """For each row, the point of the circle farthest from all its angles."""
    ordered = np.sort(angles, axis=1)
    gaps = np.diff(ordered, axis=1, append=ordered[:, :1] + 2 * np.pi)
    return np.take_along_axis(ordered + gaps / 2, gaps.argmax(axis=1)[:, None], axis=1)[:, 0]


def demultiplex(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """V, angles and W with first = V·D·W and second = V·D†·W, where D = diag(exp(−i·angles/2)).

    Both stacks of unitaries are [count, h, h], like V and W, and the angles are [count, h].
    D ⊕ D† is a multiplexed RZ by those angles (Shende, Bullock and Markov, quant-ph/0406176).
    """
    angles, after = diagonalize_unitaries(first @ dagger(second))
    return after, -angles, np.exp(0.5j * angles)[:, :, None] * (dagger(after) @ second)


def cosine_sine(upper: Array, lower: Array) -> tuple[Array, Array, Array, Array]:
    """L1, L2, angles and R with upper = L1·cos(angles)·R and lower = L2·sin(angles)·R, for stacked isometries.

    The halves are [count, m, n] with m ≥ n, and together have orthonormal columns. L1 and L2 have that shape and
    orthonormal columns each, the angles are [count, n] in [0, π/2], and R is a unitary [count, n, n].

    The Hermitian polar factors of the two halves commute, and their difference separates the angles evenly, so its
    eigenvectors diagonalise both (Gawlik, Nakatsukasa and Sutton, arXiv:1804.09002). Real input stays real.
    """
    upper_polar, lower_polar = polar_factor(upper), polar_factor(lower)
    cosine, sine = dagger(upper_polar) @ upper, dagger(lower_polar) @ lower
    difference = sine - cosine
    vectors = np.linalg.eigh(difference + dagger(difference)).eigenvectors
    cos, sin = (np.einsum("bij,bij->bj", vectors.conj(), part @ vectors).real for part in (cosine, sine))
    return upper_polar @ vectors, lower_polar @ vectors, np.arctan2(sin, cos), dagger(vectors)


def square_cosine_sine(unitaries: Array) -> CosineSine:
    """The cosine-sine decomposition of unitaries [count, 2h, 2h], with angles in [0, π/2]. Real input stays real."""
    half = unitaries.shape[-1] // 2
    upper, lower = unitaries[:, :half], unitaries[:, half:]
    l1, l2, angles, r1 = cosine_sine(upper[:, :, :half], lower[:, :, :half])
    cos, sin = np.cos(angles)[:, :, None], np.sin(angles)[:, :, None]
    r2 = cos * (dagger(l2) @ lower[:, :, half:]) - sin * (dagger(l1) @ upper[:, :, half:])
    return CosineSine(l1, l2, angles, r1, r2)
