"""Matrix-product states (MPS) as lists of site tensors (Schollwöck, arXiv:1008.3477). Time is linear in the sites.

A tensor has axes [left, 2, right], site k holds bit k of the index, and both outer bonds have dimension 1. An MPS is
*canonical* if each tensor has orthonormal columns as a matrix [left·2, right]; it is then a unit vector. Real input
stays real.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.decompositions.factorizations import svd
from qspc.linalg.product_sites import normalised_sites, products_in_common_basis, stacked_sites
from qspc.linalg.truncation import kept_rank

Tensors = Sequence[Array]


class Truncated(NamedTuple):
    tensors: list[Array]
    """Canonical."""
    lost: float
    """The norm of what was dropped: its square is the infidelity."""


def times_left(matrix: Array, tensor: Array) -> Array:
    """The tensor with the matrix applied to its left bond."""
    return np.asarray(matrix @ tensor.reshape(len(tensor), -1)).reshape(len(matrix), 2, -1)


def canonical(tensors: Tensors) -> tuple[list[Array], float]:
    """The canonical MPS in the same direction, and the logarithm of the norm, which may be too large for a float.

    For the zero vector, the logarithm is −inf and the MPS is empty.
    """
    if (sites := stacked_sites(tensors)) is not None:
        return normalised_sites(sites)
    result, carry, log_norm = [], np.ones((1, 1)), 0.0
    for tensor in tensors:
        scale = float(np.abs(tensor).max()) or 1.0
        basis, carry = np.linalg.qr(times_left(carry, tensor / scale).reshape(-1, tensor.shape[2]))
        size = float(np.abs(carry).max())
        if size == 0:
            return [], -math.inf
        result.append(basis.reshape(-1, 2, basis.shape[1]))
        carry, log_norm = carry / size, log_norm + math.log(size) + math.log(scale)
    result[-1] = result[-1] * carry
    return result, log_norm


def mirrored(tensors: Tensors) -> list[Array]:
    """The same amplitudes with the sites in the opposite order. The result is not canonical."""
    return [tensor.transpose(2, 1, 0) for tensor in reversed(tensors)]


def bond_dimensions(tensors: Tensors) -> list[int]:
    """At each cut from 0 to n."""
    return [1, *(tensor.shape[2] for tensor in tensors)]


def cut_spectra(tensors: Tensors) -> list[Array]:
    """The falling singular values of a canonical MPS at the cut after each site but the last."""
    spectra, carry = [], np.ones((1, 1))
    for tensor in tensors[:0:-1]:
        left, values, _ = svd((tensor @ carry).reshape(len(tensor), -1))
        carry = left * values
        spectra.append(values)
    return spectra[::-1]


def truncate(tensors: Tensors, allowance: float = 0.0, ranks: Sequence[int] | None = None) -> Truncated:
    """A canonical MPS with smaller bonds, which loses at most the allowance in norm, beside rounding noise.

    `ranks`, for each cut from 0 to n, bounds the bonds whatever that loses. Each cut gets an even share of what the
    cuts before it left; losses at different cuts are orthogonal, so their squares add.
    """
    if (sites := stacked_sites(tensors)) is not None:
        return Truncated(normalised_sites(sites)[0], 0.0)
    result, carry, lost = [], np.ones((1, 1)), 0.0
    for cut in range(len(tensors) - 1, 0, -1):
        left, values, right = svd((tensors[cut] @ carry).reshape(len(tensors[cut]), -1))
        rank = _rank_within(values, allowance, lost, cut, len(values) if ranks is None else ranks[cut])
        result.append(right[:rank].reshape(rank, 2, -1))
        lost = _joint_loss(lost, values, rank)
        carry = left[:, :rank] * (values[:rank] / norm(values[:rank]))
    return Truncated(canonical([tensors[0] @ carry, *reversed(result)])[0], lost)


def _rank_within(values: Array, allowance: float, lost: float, cuts_left: int, most: int) -> int:
    share = math.sqrt(max(allowance**2 - lost**2, 0.0) / cuts_left)
    return min(most, kept_rank(values, max(share, thresholds.NEGLIGIBLE)))


def _joint_loss(lost: float, values: Array, rank: int) -> float:
    """The loss after one more cut, whose values belong to what was kept so far, normalised."""
    return math.hypot(lost, norm(values[rank:]) * math.sqrt(max(1 - lost**2, 0.0)))


class _Compression:
    """Splits the sites off a unit vector, lowest first."""

    def __init__(self, width: int, allowance: float, bond: int) -> None:
        self._width, self._allowance, self._bond = width, allowance, bond
        self._tensors: list[Array] = []
        self._lost = 0.0

    def split_off(self, rest: Array) -> Array:
        """From [higher bits, this bit, bond] to [higher bits, next bond]."""
        matrix = rest.reshape(len(rest), -1)
        _, values, right = svd(triangular_factor(matrix))
        cuts_left = max(self._width - len(self._tensors) - 1, 1)
        rank = _rank_within(values, self._allowance, self._lost, cuts_left, self._bond)
        self._lost = _joint_loss(self._lost, values, rank)
        self._tensors.append(right[:rank].reshape(rank, 2, -1).transpose(2, 1, 0))
        return np.asarray(matrix @ (right[:rank].conj().T / norm(values[:rank])))

    def result(self, phase: Array) -> Truncated:
        return Truncated([*self._tensors[:-1], self._tensors[-1] * phase], self._lost)


def triangular_factor(matrix: Array) -> Array:
    """R of a QR factorisation. A tall matrix goes in pieces that fit the cache, which also keeps rounding small."""
    columns = matrix.shape[1]
    piece = max(512, 8 * columns)
    while len(matrix) > piece:
        whole = len(matrix) - len(matrix) % piece
        factors = np.asarray(np.linalg.qr(matrix[:whole].reshape(-1, piece, columns), mode="r"))
        matrix = np.vstack([factors.reshape(-1, columns), matrix[whole:]])
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def mps_of_vector(vector: Array, allowance: float, bond: int) -> Truncated:
    """A unit vector of 2^n entries as an MPS, within the allowance unless that needs more than `bond`."""
    width = qubit_count(len(vector))
    compression, rest = _Compression(width, allowance, bond), vector[:, None]
    for _ in range(width):
        rest = compression.split_off(rest.reshape(-1, 2, rest.shape[1]))
    return compression.result(rest)


def mps_of_table(bits: Array, amplitudes: Array, allowance: float, bond: int) -> Truncated:
    """The same for distinct rows of bits [row, site] and their amplitudes."""
    width, order = bits.shape[1], np.lexsort(bits.T)
    bits, rest = bits[order], amplitudes[order, None]
    # Sorted rows that agree on all higher bits are neighbours. Each row leads a group until it joins the one before.
    highest_change = width - 1 - (bits[1:] != bits[:-1])[:, ::-1].argmax(axis=1)
    joins_at, leaders = np.append(width, highest_change), np.arange(len(bits))
    compression = _Compression(width, allowance, bond)
    for site in range(width):
        stays = joins_at[leaders] > site
        grouped = np.zeros((np.count_nonzero(stays), 2, rest.shape[1]), rest.dtype)
        grouped[np.cumsum(stays) - 1, bits[leaders, site].astype(int)] = rest
        rest, leaders = compression.split_off(grouped), leaders[stays]
    return compression.result(rest)


def vector_of_mps(tensors: Tensors) -> Array:
    """All 2^n amplitudes. The halves are multiplied out apart, so that no array is much larger than the result."""
    middle = len(tensors) // 2
    low, high = np.ones((1, 1)), np.ones((1, 1))
    for tensor in tensors[:middle]:
        low = np.vstack([low @ tensor[:, 0], low @ tensor[:, 1]])
    for tensor in mirrored(tensors[middle:]):
        high = times_left(high, tensor).reshape(-1, tensor.shape[2])
    return np.asarray(high @ low.T).ravel()


def table_of_mps(tensors: Tensors, most_rows: int) -> tuple[Array, Array] | None:
    """The bits [row, site] and amplitudes of a canonical MPS; None if more than `most_rows` are above rounding."""
    rows, choices = np.ones((1, 1)), []
    for tensor in reversed(tensors):
        branches = np.einsum("lpr,kr->kpl", tensor, rows)
        parents, values = np.nonzero(np.linalg.norm(branches, axis=2) > thresholds.NEGLIGIBLE)
        if len(parents) > most_rows:
            return None
        rows = branches[parents, values]
        choices.append((parents, values))
    bits, ancestors = np.zeros((len(rows), len(tensors)), bool), np.arange(len(rows))
    for site, (parents, values) in enumerate(reversed(choices)):
        bits[:, site], ancestors = values[ancestors], parents[ancestors]
    return bits, rows[:, 0] / norm(rows)


def bond_vectors(tensors: Tensors, bits: Array) -> Array:
    """[row, last bond]: the product of the matrices that each row of bits [row, site] selects."""
    rows = np.ones((len(bits), 1))
    for tensor, column in zip(tensors, bits.T, strict=True):
        rows = np.where(column[:, None], rows @ tensor[:, 1], rows @ tensor[:, 0])
    return rows


def overlap_phase(first: Tensors, second: Tensors) -> float:
    """The argument of ⟨first|second⟩, even where its modulus is too small for a float."""
    edge = np.ones((1, 1))
    for ours, theirs in zip(first, second, strict=True):
        edge = ours.reshape(-1, ours.shape[2]).conj().T @ times_left(edge, theirs).reshape(-1, theirs.shape[2])
        edge = edge / (norm(edge) or 1.0)
    return float(np.angle(edge[0, 0]))


def in_common_basis(first: Tensors, second: Tensors) -> Array:
    """[2, 2]: a row for each of two canonical MPS, with its coordinates in one orthonormal basis of their span.

    The difference of the rows gives the distance to about 1e-15 a site, where an overlap would resolve only 1e-8.
    """
    if (ours := stacked_sites(first)) is not None and (theirs := stacked_sites(second)) is not None:
        return products_in_common_basis(ours, theirs)
    ours = theirs = np.ones((1, 1))
    for our_site, their_site in zip(first, second, strict=True):
        both = np.concatenate([times_left(ours, our_site), times_left(theirs, their_site)], axis=2)
        ours, theirs = np.hsplit(triangular_factor(both.reshape(-1, both.shape[2])), [our_site.shape[2]])
    return np.hstack([ours, theirs]).T


def real_part(tensors: Tensors) -> list[Array]:
    """A real MPS with twice the bonds, not canonical, in which a + ib has become the matrix [[a, b], [−b, a]]."""
    doubled = [
        np.concatenate([np.dstack([tensor.real, tensor.imag]), np.dstack([-tensor.imag, tensor.real])])
        for tensor in tensors
    ]
    doubled[0] = doubled[0][:1]
    doubled[-1] = doubled[-1][:, :, :1]
    return doubled


def site_densities(tensors: Tensors) -> Array:
    """[site, 2, 2]: the reduced density matrix of each site of a canonical MPS."""
    densities, carry = [], np.ones((1, 1))
    for tensor in reversed(tensors):
        centre = tensor @ carry
        densities.append(np.einsum("lpr,lqr->pq", centre, centre.conj()))
        carry = triangular_factor(centre.reshape(len(centre), -1).T).T
    return np.array(densities[::-1])


def heavy_bits(tensors: Tensors) -> Array:
    """The bits of a basis state of a canonical MPS, each the likelier given the higher ones."""
    bits, carry = np.zeros(len(tensors), bool), np.ones(1)
    for site in reversed(range(len(tensors))):
        zero, one = (tensors[site] @ carry).T
        bits[site] = norm(one) > norm(zero)
        carry = one / norm(one) if bits[site] else zero / norm(zero)
    return bits
