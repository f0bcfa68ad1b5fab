"""Translation to any entangling gate, through the canonical gate that has its KAK coordinates."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError, InternalError
from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.kak import canonical_gates, kak_coordinates, single_gate_circuits, solved_circuits
from qspc.synthesis.pair_blocks import (
    CanonicalCircuit,
    PairBlocks,
    Replacement,
    circuit_gates,
    pair_blocks,
    with_replacements,
)
from qspc.synthesis.skeleton import Skeleton, fused_skeleton
from qspc.synthesis.stacks import Placed, copies_at, in_slot_order

_LENGTHS_FOR_CZ = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 40, 48, 64)
"""The numbers of gates with which to try to make a CZ, or the gate's own inverse."""
_STARTS_FOR_CZ, _STARTS_FOR_BLOCK = 6, 2
_LENGTHS_FOR_BLOCK = 3
"""A block of CZs is tried at this many lengths, from that of a single CZ on."""
_SPELLED_OFFSETS = np.array([-2, -1, 1, 2])
"""The rows, from a canonical gate's, of the one-qubit gates that make it the target's gate."""


class _LongBlocks(NamedTuple):
    """Blocks of several CZs: those that are one canonical gate, and the others."""

    single: Replacement
    others: Array


class OwnEntangler:
    """A two-qubit gate that a target defines by its matrix, as `layers[1]`·canonical gate·`layers[0]`.

    A layer is a one-qubit gate on each operand. Translation works with the canonical gate, and the layers join the
    one-qubit gates beside it.
    """

    def __init__(self, matrix: Array) -> None:
        self.coordinates = kak_coordinates(matrix[None])[0]
        self._layers = single_gate_circuits(matrix[None], self.coordinates).layers[0]

    @cached_property
    def _cz(self) -> Array:
        return self._shortest_circuit(FIXED_MATRICES[Kind.CZ])

    @cached_property
    def _inverse(self) -> Array:
        return self._shortest_circuit(canonical_gates(-self.coordinates))

    @property
    def gates_for_cz(self) -> int:
        return len(self._cz) - 1

    @property
    def gates_for_inverse(self) -> int:
        return len(self._inverse) - 1

    def _shortest_circuit(self, unitary: Array) -> Array:
        """[gates + 1, operand, 2, 2]: the layers around the fewest canonical gates that make a 4×4 unitary."""
        circuits = single_gate_circuits(unitary[None], self.coordinates)
        if circuits.found[0]:
            return np.asarray(circuits.layers[0])
        # Interaction strengths at best add up.
        least = np.abs(kak_coordinates(unitary[None])).sum() / np.abs(self.coordinates).sum()
        for length in _LENGTHS_FOR_CZ:
            for seed in range(_STARTS_FOR_CZ if length >= least - thresholds.GAUGE else 0):
                circuits = solved_circuits(unitary[None], self.coordinates, length, seed)
                if circuits.found[0]:
                    return np.asarray(circuits.layers[0])
        raise InputError(
            f"the target's entangler is too weak: {_LENGTHS_FOR_CZ[-1]} of it do not make a CNOT; define a stronger one"
        )

    def count(self, gates: Gates) -> int:
        """About the two-qubit gates of `canonical`, without solving for any."""
        skeleton = fused_skeleton(gates, partial=False)
        blocks = pair_blocks(skeleton.runs, skeleton.matrices)
        single, others = self._long_blocks(blocks)
        counts = blocks.lengths[others] * self.gates_for_cz
        if _may_merge(gates):
            counts = np.minimum(blocks.lengths[others], 3) - 1 + max(self.gates_for_cz - 1, 1)
        return int(np.count_nonzero(blocks.lengths == 1) * self.gates_for_cz + len(single.blocks) + counts.sum())

    def _long_blocks(self, blocks: PairBlocks) -> _LongBlocks:
        several = np.flatnonzero(blocks.lengths > 1)
        layers, found = np.empty((0, 2, 2, 2, 2), complex), np.empty(0, bool)
        if len(several):
            layers, found = single_gate_circuits(blocks.matrices(several), self.coordinates)
        return _LongBlocks(Replacement(several[found], self._circuit(layers[found])), several[~found])

    def _circuit(self, layers: Array) -> CanonicalCircuit:
        return CanonicalCircuit(layers, self.coordinates)

    def canonical(self, gates: Gates) -> Skeleton:
        """The same operator in canonical gates. A block on one pair is decomposed whole if that is shorter."""
        skeleton = fused_skeleton(gates, partial=False)
        blocks = pair_blocks(skeleton.runs, skeleton.matrices)
        single, waiting = self._long_blocks(blocks)
        replacements, first = [single], max(self.gates_for_cz, 2)
        for length in range(first, first + _LENGTHS_FOR_BLOCK) if _may_merge(gates) else ():
            for seed in range(_STARTS_FOR_BLOCK):
                waiting = waiting[blocks.lengths[waiting] * self.gates_for_cz > length]
                if len(waiting):
                    layers, found = solved_circuits(blocks.matrices(waiting), self.coordinates, length, seed)
                    replacements.append(Replacement(waiting[found], self._circuit(layers[found])))
                    waiting = waiting[~found]
        return Skeleton.of(
            with_replacements(blocks, replacements, self._circuit(self._cz)).with_added_phase(skeleton.phase)
        )

    def canonical_inverse(self, gates: Gates) -> Skeleton:
        """The adjoint of what `spelled_out` gives. A gate that differs from its mirror image takes several to undo."""
        runs = find_runs(gates.inverse())
        return Skeleton.of(with_replacements(pair_blocks(runs, runs.products()), [], self._circuit(self._inverse)))

    def make_native(self, skeleton: Skeleton) -> None:
        """Change the runs in place, so that each canonical gate stands for the target's gate."""
        for operand in (0, 1):
            skeleton.surround(skeleton.rows(Kind.CAN), operand, *dagger(self._layers[:, operand]))

    def spelled_out(self, written: Gates) -> Gates:
        """Gates that a simulator can apply: each of the target's gates becomes a canonical gate and its layers."""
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
        """Five gates for each of the (n, 2) pairs: two one-qubit gates, the canonical gate, and two more."""
        one = circuit_gates(np.array([[0, 1]]), self._circuit(self._layers))
        return copies_at(one, np.arange(len(pairs)), pairs).gates


def _may_merge(gates: Gates) -> bool:
    """A circuit too wide for a vector keeps its CZs, since the sparse simulator is sparse only between those."""
    return len(gates.qubits) <= limits.DENSE_QUBITS


@lru_cache(maxsize=16)
def own_entangler(entries: tuple[complex, ...]) -> OwnEntangler:
    """For the 16 entries of a matrix. It keeps the circuits that it has solved for."""
    return OwnEntangler(np.reshape(entries, (4, 4)))
