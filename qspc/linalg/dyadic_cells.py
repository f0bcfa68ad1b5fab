"""Piecewise cubics on aligned cells of 2^k grid points, and the MPS that holds them.

Halving a cell maps cubics to cubics, so all cells of one size share a bond of dimension 4 (Lindsey, arXiv:2311.12554).
Only the places where the cells are finer add to it. A position in a cell is t in (−1, 1), and inner products are means
over the cell's grid points.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, dagger, norm
from qspc.linalg.decompositions.factorizations import svd
from qspc.linalg.truncation import kept_rank

TERMS, NODES = 4, 8
"""Of a cubic, and the samples to which it is fitted."""


class Cells(NamedTuple):
    """Cell k holds the 2^bits[k] indices from starts[k] on. Both arrays are int64."""

    starts: Array
    bits: Array

    @staticmethod
    def even(width: int, cell_bits: int) -> "Cells":
        """2^cell_bits equal cells of a grid of 2^width points, or one for each point if those are fewer."""
        bits = max(width - cell_bits, 0)
        starts = np.arange(1 << (width - bits), dtype=np.int64) << bits
        return Cells(starts, np.full(len(starts), bits, np.int64))

    @property
    def sizes(self) -> Array:
        return np.int64(1) << self.bits

    @property
    def nodes(self) -> Array:
        """[cell, node]: the indices to sample. They include both ends, so that no step can hide."""
        return np.asarray(self.starts[:, None] + self.by_cell(_node_offsets))

    def by_cell(self, table: Callable[[int], Array]) -> Array:
        """The entry of a table for the bits of each cell."""
        return np.asarray(np.array([table(bits) for bits in range(int(self.bits.max()) + 1)])[self.bits])

    def take(self, chosen: Array) -> "Cells":
        return Cells(self.starts[chosen], self.bits[chosen])

    def halves(self) -> "Cells":
        return Cells(np.concatenate([self.starts, self.starts + self.sizes // 2]), np.tile(self.bits - 1, 2))

    def joined(self, other: "Cells") -> "Cells":
        return Cells(np.concatenate([self.starts, other.starts]), np.concatenate([self.bits, other.bits]))

    def coordinates(self, values: Array) -> Array:
        """[cell, term, component] from samples [cell, node, component], in an orthonormal basis of each cell."""
        return np.asarray(self.by_cell(_fitting_matrix) @ values)

    def misfits(self, values: Array) -> Array:
        """What the cubics miss of samples [cell, node, component]."""
        return np.asarray(self.by_cell(_misfit_matrix) @ values)


class _Level(NamedTuple):
    monomials: Array
    """[power, term]: the coordinates of t^power in the orthonormal basis. The smallest cells have fewer terms."""
    split: Array
    """[term, half, term of the half], with orthonormal rows."""


@cache
def _level(bits: int) -> _Level:
    if bits == 0:
        return _Level(np.eye(TERMS, 1), np.zeros((1, 2, 0)))
    powers, halves = range(TERMS), []
    for side in (-1, 1):
        # In a half, t = (t' + side)/2.
        shift = np.array([[math.comb(n, k) * float(side) ** (n - k) / 2**n for k in powers] for n in powers])
        halves.append(shift @ _level(bits - 1).monomials)
    basis, factor = np.linalg.qr(np.hstack(halves).T / math.sqrt(2))
    return _Level(factor.T, basis.T.reshape(len(factor), 2, -1))


@cache
def _node_offsets(bits: int) -> Array:
    size = 1 << bits
    if size <= NODES:
        return np.arange(NODES) % size
    # The nodes lie unevenly, so that an oscillation cannot pass for a constant.
    shares = (1 - np.cos(np.linspace(0, np.pi, NODES)[:-1])) / 2
    return np.append(np.rint(shares * (size - 1)).astype(np.int64), size - 1)


@cache
def _basis_at_nodes(bits: int) -> Array:
    """[node, term]."""
    positions = (2 * _node_offsets(bits).astype(float) + 1) / 2**bits - 1
    values = np.vander(positions, TERMS, increasing=True) @ np.linalg.pinv(_level(bits).monomials).T
    return np.pad(values, ((0, 0), (0, TERMS - values.shape[1])))


@cache
def _fitting_matrix(bits: int) -> Array:
    return np.linalg.pinv(_basis_at_nodes(bits))


@cache
def _misfit_matrix(bits: int) -> Array:
    return np.asarray(np.eye(NODES) - _basis_at_nodes(bits) @ _fitting_matrix(bits))


def mps_of_cells(cells: Cells, weighted: Array, allowance: float, bond: int) -> tuple[list[Array], Array]:
    """Canonical tensors for the bits of one variable, and what remains as [outgoing component, last bond].

    `weighted` is [cell, outgoing, term, incoming], with norm 1 in all: coordinates, times the root of each cell's share
    of the grid. The first tensor's left bond is the incoming component. At most `allowance` in norm is lost, unless
    that takes more than `bond` beside the cubics.
    """
    _, outgoing, _, incoming = weighted.shape
    width = int((cells.starts + cells.sizes).max()).bit_length() - 1
    tensors: list[Array] = []
    starts, rows = np.zeros(0, np.int64), np.zeros((0, outgoing, incoming), weighted.dtype)
    for bits in range(width + 1):
        if bits:
            siblings = rows.reshape(-1, 2, outgoing, rows.shape[2]).swapaxes(1, 2).reshape(-1, 2 * rows.shape[2])
            basis = _next_basis(siblings, bits, incoming, allowance / math.sqrt(width), bond)
            tensors.append(basis.reshape(len(basis), 2, -1).transpose(2, 1, 0))
            starts, rows = starts[::2], (siblings @ dagger(basis)).reshape(-1, outgoing, len(basis))
        own, used = cells.bits == bits, _level(bits).monomials.shape[1] * incoming
        entering = np.zeros((np.count_nonzero(own), *rows.shape[1:]), rows.dtype)
        entering[:, :, :used] = weighted[own].reshape(-1, outgoing, TERMS * incoming)[:, :, :used]
        starts = np.concatenate([starts, cells.starts[own]])
        order = np.argsort(starts)
        starts, rows = starts[order], np.concatenate([rows, entering])[order]
    return tensors, rows[0]


def _next_basis(siblings: Array, bits: int, incoming: int, allowance: float, bond: int) -> Array:
    """Orthonormal rows over (half, bond of the half): first the cubics, then what else the siblings need."""
    cubics = np.kron(_level(bits).split, np.eye(incoming)[:, None, :])
    cubics = np.pad(cubics, ((0, 0), (0, 0), (0, siblings.shape[1] // 2 - cubics.shape[2]))).reshape(len(cubics), -1)
    others = np.linalg.qr(cubics.T, mode="complete").Q[:, len(cubics) :]
    beyond, allowance = siblings @ others, max(allowance, thresholds.NEGLIGIBLE)
    if norm(beyond) <= allowance:
        return cubics
    _, values, directions = svd(mps_algebra.triangular_factor(beyond))
    return np.vstack([cubics, directions[: min(kept_rank(values, allowance), bond)] @ others.T])
