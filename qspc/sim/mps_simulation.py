"""Simulates gates on a matrix-product state, for wide circuits that entangle little across each cut."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.gate_set import FIXED_MATRICES, Kind, gate_matrices
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Qubits
from qspc.ir.state import State, StateKind, in_a_row
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, norm
from qspc.linalg.decompositions.factorizations import svd
from qspc.linalg.decompositions.two_qubit import on_pair
from qspc.linalg.truncation import kept_rank, projection_error
from qspc.progress import SILENT, Progress
from qspc.sim.light_cone import FusedCircuit, overlap_by_light_cones

TRIAL_BOND, TRIAL_STEPS = 64, 1 << 16
"""A state that did not come as an MPS may be far from one, and a simulation of it must then give up soon."""

_MODEST_BOND = 32
_RESOLVED_BY_OVERLAP = 1e-6
"""An overlap is good to about 1e-14, so it gives the error of a larger infidelity than this to 1e-11."""
_COARSE_CUTOFF, _TRUNCATED_SHARE = 1e-7, 1e-2
"""The last resort drops this much at each gate. It gives a verdict only if all that is a small share of the error."""

_SPARE_STEPS = 1 << 12
ZERO_SITE = np.array([1.0, 0.0]).reshape(1, 2, 1)
_SWAP = FIXED_MATRICES[Kind.SWAP]


def run_against_mps(
    gates: Gates, layout: Qubits, state: State, progress: Progress, bond: int, most_steps: float
) -> tuple[Array, float]:
    """What the gates reach and what they should, as two rows in one basis, and a bound on what was truncated.

    The arguments are those of `qspc.sim.comparison.compare_as_mps`.
    """
    positions, state = in_a_row(state)
    layout = tuple(layout[position] for position in positions)
    mps, dropped = MatrixProductState.from_state(state, bond=bond)
    if dropped > thresholds.ROUNDING_RESERVE:
        raise _beyond_checking(bond)
    gates, used = gates.compacted(layout)
    order = _site_order(gates, state.width, len(used))
    gates = gates.on(np.argsort(order))
    if mps_steps(gates) > most_steps:
        raise BeyondCheckingError("the circuit is beyond checking: too many of its gates join distant qubits")
    wanted = _with_spares(mps.tensors, order)
    if state.kind is StateKind.MPS:
        rows, lost = _by_any_means(gates, wanted, bond, progress)
    else:
        rows, lost = _simulated(gates, wanted, bond, progress)
    return rows, lost + projection_error(dropped)


def _by_any_means(gates: Gates, wanted: list[Array], bond: int, progress: Progress) -> tuple[Array, float]:
    """An exact circuit keeps near the bonds of its state. A trained one need not, but its error is easier to see."""
    modest = min(max(_MODEST_BOND, 2 * max(mps_algebra.bond_dimensions(wanted))), bond)
    with suppress(BeyondCheckingError):
        return _simulated(gates, wanted, modest, progress)
    overlap = overlap_by_light_cones(_fused(gates, len(wanted)), wanted, progress)
    if overlap is not None and (infidelity := 1 - abs(overlap) ** 2) > _RESOLVED_BY_OVERLAP:
        return np.array([[overlap * np.exp(1j * gates.phase), math.sqrt(infidelity)], [1, 0]]), 0.0
    if modest < bond:
        with suppress(BeyondCheckingError):
            return _simulated(gates, wanted, bond, progress)
    rows, lost = _simulated(gates, wanted, bond, progress, _COARSE_CUTOFF)
    if lost > _TRUNCATED_SHARE * norm(rows[1] - np.vdot(*rows) * rows[0]):
        raise _beyond_checking(bond)
    return rows, lost


def _simulated(
    gates: Gates, wanted: list[Array], bond: int, progress: Progress, cutoff: float = thresholds.NEGLIGIBLE
) -> tuple[Array, float]:
    reached, lost = simulate_mps(gates, [ZERO_SITE] * len(wanted), bond, progress, cutoff)
    return mps_algebra.in_common_basis(reached, wanted), lost


def mps_steps(gates: Gates) -> int:
    """The distances that the gates span, added up. The time of a simulation is in proportion."""
    return int(np.abs(np.diff(gates.operands[gates.is_two_qubit])).sum())


def trial_steps(gate_count: int) -> int:
    """The most `mps_steps` for a trial. Many gates between distant qubits would outlast their compile."""
    return min(2 * gate_count + _SPARE_STEPS, TRIAL_STEPS)


def prepared_mps(gates: Gates, data: int, width: int) -> tuple[list[Array], list[int]]:
    """The canonical MPS that the gates make from zero, and the qubit at each site. The data are the lowest qubits."""
    order = _site_order(gates, data, width)
    return simulate_mps(gates.on(np.argsort(order)), [ZERO_SITE] * width)[0], order


def simulate_mps(
    gates: Gates,
    start: mps_algebra.Tensors,
    bond: int = limits.BOND_DIMENSION,
    progress: Progress = SILENT,
    cutoff: float = thresholds.NEGLIGIBLE,
) -> tuple[list[Array], float]:
    """The canonical MPS that the gates make of another, and a bound on its error. Qubit k is site k.

    Each gate drops at most `cutoff` in norm, which by default is rounding noise. Raises BeyondCheckingError if that
    leaves more than `bond` at a cut.
    """
    pairs, matrices, last_turns = _fused(gates, len(start))
    register = _Register(start, bond, cutoff)
    with progress.task("checking", len(pairs)) as advance:
        for index in _local_order(pairs, len(start)):
            register.apply(matrices[index], *pairs[index])
            advance(1)
    tensors = [turn @ tensor for turn, tensor in zip(last_turns, register.tensors, strict=True)]
    tensors[0] = tensors[0] * np.exp(1j * gates.phase)
    return mps_algebra.canonical(tensors)[0], register.lost


def _beyond_checking(bond: int) -> BeyondCheckingError:
    return BeyondCheckingError(f"the circuit is beyond checking: as a matrix-product state it needs a bond over {bond}")


def _site_order(gates: Gates, data: int, width: int) -> list[int]:
    """The qubit at each site: the data in order, and each spare one beside the first placed qubit that it meets."""
    anchors = {qubit: qubit for qubit in range(data)}
    pairs = gates.operands[gates.is_two_qubit]
    links = pairs[(pairs >= data).any(axis=1)].tolist()
    placed = 0
    while placed < len(anchors):
        placed = len(anchors)
        for first, second in links:
            if first in anchors:
                anchors.setdefault(second, anchors[first])
            elif second in anchors:
                anchors[first] = anchors[second]
    return sorted(range(width), key=lambda qubit: anchors.get(qubit, data))


def _with_spares(tensors: mps_algebra.Tensors, order: list[int]) -> list[Array]:
    """The MPS with a site at zero for each spare qubit, through which the bond passes."""
    result, bond = [], 1
    for qubit in order:
        result.append(tensors[qubit] if qubit < len(tensors) else np.eye(bond)[:, None, :] * ZERO_SITE)
        bond = result[-1].shape[2]
    return result


def _fused(gates: Gates, width: int) -> FusedCircuit:
    """One-qubit gates join the next pair, and so do runs on one pair."""
    wide = gates.is_two_qubit
    singles = iter(gate_matrices(gates.kinds[~wide], gates.angles[~wide], 2))
    doubles = iter(gate_matrices(gates.kinds[wide], gates.angles[wide], 4))
    identity: Array = np.eye(2)
    turns, latest = [identity] * width, [-1] * width
    pairs: list[tuple[int, int]] = []
    matrices: list[Array] = []
    for first, second in gates.operands.tolist():
        if second == NO_QUBIT:
            turns[first] = next(singles) @ turns[first]
            continue
        low, high = sorted((first, second))
        matrix = next(doubles) if first == high else _SWAP @ next(doubles) @ _SWAP
        matrix = matrix @ on_pair(turns[high], turns[low])
        turns[low] = turns[high] = identity
        if latest[low] == latest[high] >= 0:
            matrices[latest[low]] = matrix @ matrices[latest[low]]
        else:
            latest[low] = latest[high] = len(pairs)
            pairs.append((low, high))
            matrices.append(matrix)
    return FusedCircuit(pairs, matrices, turns)


def _local_order(pairs: list[tuple[int, int]], width: int) -> Iterator[int]:
    """An equivalent order in which each gate is near the one before, if any such gate is ready.

    In order of depth, the two arms of a staircase alternate, and the centre would cross the MPS for each gate.
    """
    followers: list[list[int]] = [[] for _ in pairs]
    waiting, latest = [0] * len(pairs), [-1] * width
    for index, pair in enumerate(pairs):
        for qubit in pair:
            if latest[qubit] >= 0:
                followers[latest[qubit]].append(index)
                waiting[index] += 1
            latest[qubit] = index
    ready = sorted((index for index, count in enumerate(waiting) if count == 0), key=pairs.__getitem__, reverse=True)
    while ready:
        index = ready.pop()
        yield index
        for follower in followers[index]:
            waiting[follower] -= 1
            if waiting[follower] == 0:
                ready.append(follower)


class _Register:
    """An MPS whose tensors are isometries towards one centre, so that a truncation there has a known error."""

    def __init__(self, tensors: mps_algebra.Tensors, bond: int, cutoff: float) -> None:
        self.tensors, self.lost = list(tensors), 0.0
        self._centre, self._bond, self._cutoff = len(tensors) - 1, bond, cutoff

    def apply(self, matrix: Array, low: int, high: int) -> None:
        """A distant qubit is swapped up to its partner and back."""
        for site in range(low, high - 1):
            self._apply_to_neighbours(_SWAP, site)
        self._apply_to_neighbours(matrix, high - 1)
        for site in reversed(range(low, high - 1)):
            self._apply_to_neighbours(_SWAP, site)

    def _apply_to_neighbours(self, matrix: Array, site: int) -> None:
        came_from_left = self._centre <= site
        self._move_centre(site if came_from_left else site + 1)
        first, second = self.tensors[site : site + 2]
        both = mps_algebra.times_left(first.reshape(-1, len(second)), second).reshape(len(first), 4, -1)
        left, values, right = svd((matrix @ both).reshape(2 * len(first), -1))
        rank = kept_rank(values, self._cutoff)
        if rank > self._bond:
            raise _beyond_checking(self._bond)
        self.lost += norm(values[rank:])
        # The centre keeps its direction, as the next gate is likely to lie that way.
        if came_from_left:
            right, self._centre = values[:, None] * right, site + 1
        else:
            left, self._centre = left * values, site
        self.tensors[site : site + 2] = left[:, :rank].reshape(-1, 2, rank), right[:rank].reshape(rank, 2, -1)

    def _move_centre(self, goal: int) -> None:
        tensors = self.tensors
        for site in range(self._centre, goal):
            basis, rest = np.linalg.qr(tensors[site].reshape(-1, tensors[site].shape[2]))
            tensors[site] = basis.reshape(-1, 2, len(rest))
            tensors[site + 1] = mps_algebra.times_left(rest, tensors[site + 1])
        for site in range(self._centre, goal, -1):
            basis, rest = np.linalg.qr(tensors[site].reshape(len(tensors[site]), -1).T)
            tensors[site] = basis.T.reshape(len(rest), 2, -1)
            tensors[site - 1] = tensors[site - 1] @ rest.T
        self._centre = goal
