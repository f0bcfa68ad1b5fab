"""Tests that rule a structure out from a few amplitudes. Each holds for every vector within an allowance in norm."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, qubit_count, scattered

_DRAWS = scattered(12)
"""They choose the amplitudes through which pairs are sampled."""

_PROBED_NODES = 256


class TreeLevel(NamedTuple):
    """What is left of one multiplexer of the ψ-tree, at least, however it is simplified."""

    controls: int
    live: int
    """Entries that some amplitude reaches."""
    live_share: float
    forks: bool
    """Some entry leaves its target in a superposition."""


@cache
def _pairs(width: int) -> tuple[Array, ...]:
    return np.triu_indices(width, 1)


def pair_samples(vector: Array) -> Array:
    """[pair, sample, 4]: a few rows of the cut around each pair of qubits, through amplitudes that are not zero.

    The pairs are in the order of `np.triu_indices`, and the lower qubit is bit 0 of the last axis.
    """
    lows, highs = (1 << qubits[:, None, None] for qubits in _pairs(qubit_count(len(vector))))
    support = np.flatnonzero(vector != 0)
    anchors = support[_DRAWS % np.uint64(len(support))]
    rests = anchors[:, None] & ~(lows | highs)
    return np.asarray(vector[np.concatenate([rests, rests | lows, rests | highs, rests | lows | highs], axis=2)])


def thin_pair_count(samples: Array, allowance: float) -> int:
    """The cut around at most so many pairs has a rank of 2 or less."""
    # A row may have been drawn several times, which magnifies its error.
    slack = np.sqrt(len(_DRAWS)) * allowance + thresholds.NEGLIGIBLE
    return int(np.count_nonzero(np.linalg.svd(samples, compute_uv=False)[:, 2] <= slack))


def may_have_factors(samples: Array, width: int, allowance: float) -> bool:
    """False if entangled pairs connect all qubits. Across two factors, each sample would have rank 1 as 2×2."""
    minors = np.abs(samples[..., 0] * samples[..., 3] - samples[..., 1] * samples[..., 2])
    is_entangled = (minors > (allowance + thresholds.NEGLIGIBLE) * np.linalg.norm(samples, axis=2)).any(axis=1)
    joined = np.eye(width, dtype=bool)
    joined[_pairs(width)] = is_entangled
    return not np.linalg.matrix_power(joined | joined.T, width)[0].all()


def tree_levels(sizes: Array, allowance: float) -> Iterator[TreeLevel]:
    """From the moduli of a unit vector, each level of its ψ-tree that has controls, the widest first.

    A control must stay if two nodes that differ only in it tilt so differently that no one gate serves both.
    """
    slack = allowance + thresholds.NEGLIGIBLE
    while len(sizes) > 2:
        zeros, ones = sizes[::2], sizes[1::2]
        sizes = np.sqrt(zeros * zeros + ones * ones)
        tilts, live = np.arctan2(ones, zeros), np.flatnonzero(sizes > slack)
        probed, bits = live[:: 1 + len(live) // _PROBED_NODES, None], 1 << np.arange(qubit_count(len(sizes)))
        needed = bits[(_merging_errors(sizes, tilts, probed, probed ^ bits) > slack).any(axis=0)]
        entries = len(live)
        if len(needed) < len(bits) and entries:
            mask = needed.sum()
            ordered = live[np.lexsort([tilts[live], live & mask])]
            first, second = ordered[:-1], ordered[1:]
            differ = (((first ^ second) & mask) != 0) | (_merging_errors(sizes, tilts, first, second) > slack)
            entries = 1 + int(np.count_nonzero(differ))
        forks = bool((np.minimum(zeros[probed], ones[probed]) > slack).any())
        yield TreeLevel(len(needed), entries, len(live) / len(sizes), forks)


def _merging_errors(weights: Array, tilts: Array, first: Array, second: Array) -> Array:
    """The least error of giving two nodes one gate: one of them must turn by half their difference."""
    return np.asarray(np.minimum(weights[first], weights[second]) * np.sin(np.abs(tilts[first] - tilts[second]) / 2))
