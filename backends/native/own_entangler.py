"""Translation to any entangling gate, through the canonical gate that has its KAK coordinates."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError, InternalError
from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import find_gaps
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.kak import canonical_gates, kak_coordinates, single_gate_chains, solved_chains
from qspc.synthesis.pair_runs import Chain, PairRuns, Replacement, chain_gates, pair_runs, with_replacements
from qspc.synthesis.skeleton import Skeleton, fused_skeleton
from qspc.synthesis.stacks import Placed, copies_at, in_slot_order

_CHAIN_LENGTHS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 40, 48, 64)
_STARTS_FOR_SHARED_CHAIN, _STARTS_FOR_RUN = 6, 2
_LENGTHS_FOR_RUN = 3
"""A run of CZs is tried at this many lengths, from that of a single CZ on."""
_SPELLED_OFFSETS = np.array([-2, -1, 1, 2])
"""The rows, from a canonical gate's, of the one-qubit gates that make it the target's gate."""


class _Sorted(NamedTuple):
    """Runs of several CZs: those that are one canonical gate, and the others."""

    single: Replacement
    others: Array


class OwnEntangler:
    """A target's gate, as `layers[1]`·canonical gate·`layers[0]`."""

    def __init__(self, matrix: Array) -> None:
        self.coordinates = kak_coordinates(matrix[None])[0]
        self._layers = single_gate_chains(matrix[None], self.coordinates).layers[0]

    @cached_property
    def _cz(self) -> Array:
        return self._shortest_chain(FIXED_MATRICES[Kind.CZ])

    @cached_property
    def _inverse(self) -> Array:
        return self._shortest_chain(canonical_gates(-self.coordinates))

    @property
    def gates_for_cz(self) -> int:
        return len(self._cz) - 1

    @property
    def gates_for_inverse(self) -> int:
        return len(self._inverse) - 1

    def _shortest_chain(self, unitary: Array) -> Array:
        chains = single_gate_chains(unitary[None], self.coordinates)
        if chains.found[0]:
            return np.asarray(chains.layers[0])
        # Interaction strengths at best add up.
        least = np.abs(kak_coordinates(unitary[None])).sum() / np.abs(self.coordinates).sum()
        for length in _CHAIN_LENGTHS:
            for seed in range(_STARTS_FOR_SHARED_CHAIN if length >= least - thresholds.GAUGE else 0):
                chains = solved_chains(unitary[None], self.coordinates, length, seed)
                if chains.found[0]:
                    return np.asarray(chains.layers[0])
        raise InputError(
            f"the target's entangler is too weak: {_CHAIN_LENGTHS[-1]} of it do not make a CNOT; define a stronger one"
        )

    def count(self, gates: Gates) -> int:
        """About the two-qubit gates of `canonical`, without solving for any."""
        skeleton = fused_skeleton(gates, partial=False)
        runs = pair_runs(skeleton.gaps, skeleton.matrices)
        single, others = self._sorted(runs)
        counts = runs.lengths[others] * self.gates_for_cz
        if _may_merge(gates):
            counts = np.minimum(runs.lengths[others], 3) - 1 + max(self.gates_for_cz - 1, 1)
        return int(np.count_nonzero(runs.lengths == 1) * self.gates_for_cz + len(single.runs) + counts.sum())

    def _sorted(self, runs: PairRuns) -> _Sorted:
        several = np.flatnonzero(runs.lengths > 1)
        layers, found = np.empty((0, 2, 2, 2, 2), complex), np.empty(0, bool)
        if len(several):
            layers, found = single_gate_chains(runs.matrices(several), self.coordinates)
        return _Sorted(Replacement(several[found], self._chain(layers[found])), several[~found])

    def _chain(self, layers: Array) -> Chain:
        return Chain(layers, self.coordinates)

    def canonical(self, gates: Gates) -> Skeleton:
        """The same operator in canonical gates. A run on one pair is decomposed whole if that is shorter."""
        skeleton = fused_skeleton(gates, partial=False)
        runs = pair_runs(skeleton.gaps, skeleton.matrices)
        single, waiting = self._sorted(runs)
        replacements, first = [single], max(self.gates_for_cz, 2)
        for length in range(first, first + _LENGTHS_FOR_RUN) if _may_merge(gates) else ():
            for seed in range(_STARTS_FOR_RUN):
                waiting = waiting[runs.lengths[waiting] * self.gates_for_cz > length]
                if len(waiting):
                    layers, found = solved_chains(runs.matrices(waiting), self.coordinates, length, seed)
                    replacements.append(Replacement(waiting[found], self._chain(layers[found])))
                    waiting = waiting[~found]
        return Skeleton.of(
            with_replacements(runs, replacements, self._chain(self._cz)).with_added_phase(skeleton.phase)
        )

    def canonical_inverse(self, gates: Gates) -> Skeleton:
        """The adjoint of what `spelled_out` gives. A gate that differs from its mirror image takes several to undo."""
        gaps = find_gaps(gates.inverse())
        return Skeleton.of(with_replacements(pair_runs(gaps, gaps.products()), [], self._chain(self._inverse)))

    def make_native(self, skeleton: Skeleton) -> None:
        """Change the gaps in place, so that each canonical gate stands for the target's gate."""
        for operand in (0, 1):
            skeleton.surround(skeleton.rows(Kind.CAN), operand, *dagger(self._layers[:, operand]))

    def spelled_out(self, written: Gates) -> Gates:
        """Gates that a simulator can run: each stand-in becomes the canonical gate between its two layers."""
        rows, others = np.flatnonzero(written.is_two_qubit), np.flatnonzero(~written.is_two_qubit)
        spelled = self._spelling(written.operands[rows])
        return in_slot_order([Placed(written.take(others), others), Placed(spelled, np.repeat(rows, 5))])

    def written(self, gates: Gates) -> Gates:
        """The reverse of `spelled_out`."""
        rows = np.flatnonzero(gates.is_two_qubit)
        spelled, found = self._spelling(gates.operands[rows]), gates.take((rows[:, None] + np.arange(-2, 3)).ravel())
        if not (np.array_equal(spelled.angles, found.angles) and np.array_equal(spelled.operands, found.operands)):
            raise InternalError("the circuit holds a two-qubit gate that is not the target's")
        kept = np.delete(np.arange(len(gates)), (rows[:, None] + _SPELLED_OFFSETS).ravel())
        return gates.take(kept).with_added_phase(-spelled.phase)

    def _spelling(self, pairs: Array) -> Gates:
        """Five rows for each pair."""
        one = chain_gates(np.array([[0, 1]]), self._chain(self._layers))
        return copies_at(one, np.arange(len(pairs)), pairs).gates


def _may_merge(gates: Gates) -> bool:
    """A circuit too wide for a vector keeps its CZs, at which the sparse simulator finds its bearings."""
    return len(gates.qubits) <= limits.DENSE_QUBITS


@lru_cache(maxsize=16)
def own_entangler(entries: tuple[complex, ...]) -> OwnEntangler:
    """For the 16 entries of a matrix. It keeps the chains that it has solved for."""
    return OwnEntangler(np.reshape(entries, (4, 4)))
