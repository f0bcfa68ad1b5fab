"""The order in which a fit tries gate counts."""

from collections.abc import Iterable
from typing import NamedTuple

from qspc.fit.exact.counts import isometry_gate_count, least_gate_count

_LEVEL_2_STRIDES = (0, 1, 2, 4, 8, 16, 32)
_RESTARTS = {16: 8, 130: 2}
"""Starts at each count, by the most gates at the bound. Larger fits get one."""


class Attempt(NamedTuple):
    """One start. With the seed, this alone decides the outcome."""

    gates: int
    restart: int


def rungs(counts: Iterable[int], restarts: int) -> list[Attempt]:
    """That many starts at each of the gate counts in turn."""
    return [Attempt(gates, restart) for gates in counts for restart in range(restarts)]


def attempts(qubits: int, columns: int, real: bool, level: int, all_pairs: bool) -> list[Attempt]:
    """Rising gate counts. Level 3 has every attempt of level 2, so it never ends with more gates.

    Level 2 starts at the expected count and adds 0, 1, 2, 4, … 32 strides, each about 1/64 of the bound. Small
    fits are cheap and fail by chance, so they get several starts at each count.
    """
    least = least_gate_count(qubits, columns)
    if least == 0:
        return rungs([0], 4)
    first = isometry_gate_count(qubits, columns, real, 2, all_pairs)
    restarts = next((starts for most_gates, starts in _RESTARTS.items() if least <= most_gates), 1)
    # The steps double, so that a target which needs far more than a generic one is not slow too.
    stride = 1 + least // 64
    counts = [first + stride * strides for strides in _LEVEL_2_STRIDES]
    ladder = set(rungs(counts, restarts))
    if level >= 3:
        gates = isometry_gate_count(qubits, columns, real, 3, all_pairs)
        while gates <= first:
            ladder.update(rungs([gates], max(1, min(24, 512 // least))))
            gates += max(1, gates - least)
    return sorted(ladder)
