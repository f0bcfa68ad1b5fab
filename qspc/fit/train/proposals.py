"""Closed forms for the best new block on each pair of qubits, from one- and two-qubit Pauli expectations.

Bloch vectors are in the order (X, Z, Y), and lack the Y if the state is real. The axes of blocks come back as one-qubit
states by [pair, side, 2], or for several states by [pair, side, state, 2].
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.fit.train.reflections import normalised
from qspc.linalg.arrays import Array, qubit_count

_CIRCLE_POINTS, _SPHERE_POINTS = 16, 32
_CHUNK = 1 << 13
_TINY = 1e-30


@cache
def _flips(size: int) -> tuple[Array, Array]:
    """For each qubit and index below the size: the index with that bit flipped, and ±1 by that bit."""
    index, bits = np.arange(size), 1 << np.arange(qubit_count(size))[:, None]
    return index ^ bits, np.where(index & bits, -1, 1).astype(np.float32)


def _pauli_images(state: Array, start: int, size: int) -> Array:
    """A stretch of the state, and of its images under X and Z, and Y if it is complex, on each qubit in turn."""
    qubits, low, kinds = qubit_count(len(state)), qubit_count(size), 3 if np.iscomplexobj(state) else 2
    rows = np.empty((1 + qubits * kinds, size), state.dtype)
    rows[0] = piece = state[start : start + size]
    images, (partners, signs) = rows[1:].reshape(qubits, kinds, size), _flips(size)
    images[:low, 0], images[:low, 1] = piece.take(partners), piece * signs
    if kinds == 3:
        images[:low, 2] = images[:low, 0] * signs * -1j
    for qubit in range(low, qubits):
        other, sign = start ^ (1 << qubit), -1 if start & (1 << qubit) else 1
        images[qubit, 0], images[qubit, 1] = state[other : other + size], sign * piece
        if kinds == 3:
            images[qubit, 2] = -1j * sign * images[qubit, 0]
    return rows.view(state.real.dtype)


def _expectations(state: Array) -> tuple[Array, Array]:
    """⟨σ⟩ by [qubit, σ], and ⟨σ⊗σ′⟩ by [qubit, qubit, σ, σ′]. The order is X, Z, Y."""
    qubits, size = qubit_count(len(state)), min(len(state), _CHUNK)
    gram = np.zeros(())
    for start in range(0, len(state), size):
        images = _pauli_images(state, start, size)
        gram = gram + images @ images.T
    kinds = (len(gram) - 1) // qubits
    return gram[0, 1:].reshape(qubits, kinds), gram[1:, 1:].reshape(qubits, kinds, qubits, kinds).swapaxes(1, 2)


class Correlations(NamedTuple):
    """The two-qubit states of some pairs, as Pauli expectations. For several states, their axis follows the pair's."""

    first: Array
    """[pair, σ]: the Bloch vector of each pair's first qubit."""
    second: Array
    table: Array
    """[pair, σ, σ′]: ⟨σ⊗σ′⟩."""

    @staticmethod
    def of(state: Array, pairs: Array) -> "Correlations":
        """For a unit vector [2^n] and pairs [pair, 2]."""
        singles, doubles = _expectations(state)
        return Correlations(singles[pairs[:, 0]], singles[pairs[:, 1]], doubles[pairs[:, 0], pairs[:, 1]])

    @staticmethod
    def stacked(each: "Iterable[Correlations]") -> "Correlations":
        return Correlations(*(np.stack(parts, axis=1) for parts in zip(*each, strict=True)))

    @property
    def strengths(self) -> Array:
        """[pair]: the squared distance of the pair's state from the product of its halves, summed over the states."""
        connected = self.table - self.first[..., :, None] * self.second[..., None, :]
        return np.asarray((connected**2).reshape(len(connected), -1).sum(axis=1))


def spinors(bloch: Array) -> Array:
    """The one-qubit states that point along Bloch vectors of any length; |0⟩ for a zero vector.

    [..., 3] gives complex unit vectors [..., 2], and [..., 2] gives real ones. Their phases are arbitrary.
    """
    x, z = bloch[..., 0], bloch[..., 1]
    across = x + 1j * bloch[..., 2] if bloch.shape[-1] == 3 else x
    large = np.linalg.norm(bloch, axis=-1) + np.abs(z) + _TINY
    return normalised(np.stack([np.where(z >= 0, large, across.conj()), np.where(z >= 0, across, large)], axis=-1))


def nearest_product(state: Array) -> Array:
    """[qubit, 2], each qubit's likeliest pure state: Proposition 1 of the ER-AAE paper."""
    return spinors(_expectations(state)[0])


@cache
def _directions(dimension: int) -> Array:
    """Unit vectors spread evenly over half a circle or half a sphere."""
    if dimension == 2:
        angles = np.pi * np.arange(_CIRCLE_POINTS) / _CIRCLE_POINTS
        return np.stack([np.sin(angles), np.cos(angles)], axis=1)
    heights = (np.arange(_SPHERE_POINTS) + 0.5) / _SPHERE_POINTS
    turns, radii = np.pi * (3 - np.sqrt(5)) * np.arange(_SPHERE_POINTS), np.sqrt(1 - heights**2)
    return np.stack([radii * np.cos(turns), heights, radii * np.sin(turns)], axis=1)


def _outer(vectors: Array) -> Array:
    """v·vᵀ for each vector along the last axis."""
    return np.asarray(vectors[..., :, None] * vectors[..., None, :])


def entropy_blocks(correlations: Correlations, refinements: int) -> tuple[Array, Array]:
    """For each pair, the most by which one block lowers the linear entropy (a mean over states), and its axes.

    With Bloch vectors a and b and correlations T, a block along u and w leaves the first qubit with the part of a
    along u and the part of T·w across u. The purity is then a quadratic form in either axis. The best pair of
    axes on a grid is improved `refinements` times, by solving for each axis in turn.
    """
    *batch, kinds = correlations.first.shape
    a, b, table = (part.reshape(-1, *part.shape[len(batch) :]) for part in correlations)
    for_u, for_w = _outer(a) + table @ table.mT, _outer(b) + table.mT @ table
    grid = _directions(kinds)
    squares = _outer(grid).reshape(len(grid), -1).T
    purity = (grid @ table @ grid.T) ** 2 * -2
    purity += (for_u.reshape(len(a), -1) @ squares)[:, :, None]
    purity += (for_w.reshape(len(a), -1) @ squares)[:, None, :]
    best_u, best_w = np.divmod(purity.reshape(len(a), -1).argmax(axis=1), len(grid))
    u, w = grid[best_u], grid[best_w]
    for _ in range(refinements):
        u = np.linalg.eigh(for_u - 2 * _outer((table @ w[..., None])[..., 0]))[1][..., -1]
        w = np.linalg.eigh(for_w - 2 * _outer((u[:, None] @ table)[:, 0]))[1][..., -1]
    after = u[:, None] @ for_u @ u[..., None] + w[:, None] @ for_w @ w[..., None]
    after -= 2 * (u[:, None] @ table @ w[..., None]) ** 2
    # The signs are free. Training is best conditioned where the block acts on the least weight.
    u, w = (np.where((axis * bloch).sum(axis=1, keepdims=True) > 0, -axis, axis) for axis, bloch in ((u, a), (w, b)))
    gains = (after[:, 0, 0] - (a * a + b * b).sum(axis=1)) / 2
    axes = spinors(np.stack([u.reshape(*batch, kinds), w.reshape(*batch, kinds)], axis=1))
    return gains.reshape(batch[0], -1).mean(axis=1), axes


def harmless_blocks(correlations: Correlations) -> tuple[Array, Array]:
    """For each pair and each of several states, the least weight that a block can act on, and that block's axes."""
    a, b, table = correlations
    # The weight is (1 + a·u + b·w + u·T·w) / 4, which is linear in w.
    grid = np.concatenate([_directions(a.shape[-1]), -_directions(a.shape[-1])])
    pulls = b[..., None] + np.tensordot(table, grid, axes=(-2, -1))
    weights = (1 + a @ grid.T - np.sqrt(np.einsum("pskg,pskg->psg", pulls, pulls))) / 4
    best = weights.argmin(axis=-1)
    pair, state = np.indices(best.shape)
    return weights[pair, state, best], spinors(np.stack([grid[best], -pulls[pair, state, :, best]], axis=1))
