"""Many circuits of one shape that differ only in their angles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import NO_QUBIT, Gates, total_phase
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import u3_angles
from qspc.linalg.walsh import gray_code, gray_flips, walsh_coefficients


@dataclass(frozen=True, eq=False)
class GateStack:
    """One list of gates, with a set of angles for each circuit. A recursion builds a whole level of them at once."""

    shape: Gates
    """The kinds and operands that all share. Its phase is that of all the circuits together."""
    angles: Array
    """[circuit, gate, 3]."""

    @staticmethod
    def from_matrices(qubit: int, matrices: Array) -> "GateStack":
        """One one-qubit gate in each circuit."""
        angles, phases = u3_angles(matrices)
        return GateStack(Gates.of_kind(Kind.U3, qubit).with_added_phase(total_phase(phases)), angles[:, None, :])

    @staticmethod
    def join(parts: Sequence["GateStack | Gates"]) -> "GateStack":
        """Each circuit made of its parts in turn; plain gates are the same in all."""
        count = next(len(part.angles) for part in parts if isinstance(part, GateStack))
        shapes = [p.shape if isinstance(p, GateStack) else p.with_added_phase(p.phase * (count - 1)) for p in parts]
        shape = Gates.join(shapes)
        angles, start = np.empty((count, len(shape), 3)), 0
        for part in parts:
            stop = start + part.angles.shape[-2]
            angles[:, start:stop], start = part.angles, stop
        return GateStack(shape, angles)

    def flat(self) -> Gates:
        """All the circuits, one after another."""
        count, shape = len(self.angles), self.shape
        kinds, operands = np.tile(shape.kinds, count), np.tile(shape.operands, (count, 1))
        return Gates(kinds, operands, self.angles.reshape(-1, 3), shape.phase)

    def placed(self, slots: Array) -> "Placed":
        """Circuit i goes to slot `slots[i]`."""
        return Placed(self.flat(), np.repeat(slots, len(self.shape)))


class Placed(NamedTuple):
    """Gates, each with the slot of the final circuit in which it belongs."""

    gates: Gates
    slots: Array


def in_slot_order(parts: Iterable[Placed]) -> Gates:
    """All the gates, by rising slot. Within a slot they keep the order of the parts, and their order in each."""
    parts = list(parts)
    order = np.argsort(np.concatenate([part.slots for part in parts]), kind="stable")
    return Gates.join(part.gates for part in parts).take(order)


def copies_at(block: Gates, slots: Array, wires: Array) -> Placed:
    """The block once in each slot, phase included. In copy i, its qubit k is `wires[i, k]`."""
    names = np.column_stack([wires, np.full(len(wires), NO_QUBIT)]).astype(np.int32)
    copies = block.take(np.tile(np.arange(len(block)), len(slots)))
    operands, phase = names[:, block.operands].reshape(-1, 2), total_phase(np.full(len(slots), block.phase))
    return Placed(Gates(copies.kinds, operands, copies.angles, phase), np.repeat(slots, len(block)))


def rotation_walk(axis: Kind, entangler: Kind, target: int, controls: Array, angles: Array) -> GateStack:
    """Rotations of the target by each row of angles, with an entangler from `controls[i]` after rotation i.

    The angles are [circuit, length], and there are `length` controls or one fewer. An entangler that fires reverses
    the rotations on one side of it: CX does so for RY and RZ, and CZ for RY.
    """
    count, length = angles.shape
    shape = Gates.of_kind(axis, np.full(length + len(controls), target))
    # The arrays are still this function's own, so every second rotation can become an entangler.
    shape.kinds[1::2], shape.operands[1::2, 0], shape.operands[1::2, 1] = entangler, controls, target
    table = np.zeros((count, len(shape), 3))
    table[:, : 2 * length : 2, 0] = angles
    return GateStack(shape, table)


def gray_walk(
    axis: Kind, entangler: Kind, target: int, controls: Sequence[int], angles: Array, closed: bool = False
) -> GateStack:
    """Multiplexed rotations: circuit i turns the target by angles[i, x] where the k controls read x.

        controls[1]  ──────────────●─────────────(●)─
        controls[0]  ──────●───────│───────●──────│──
        target       ──R───X───R───X───R───X───R─(X)─

    The controls fire in the order of the Gray code, so the rotations see every parity of them once, and their angles
    are the Walsh coefficients of the table (Möttönen et al., quant-ph/0404089). That takes 2^k entanglers if `closed`.
    Otherwise the last, from the last control, is left out, and the caller must account for it.
    """
    size = angles.shape[1]
    flips = np.append(gray_flips(size), len(controls) - 1) if closed else gray_flips(size)
    steps = np.asarray(controls, int)[flips]
    return rotation_walk(axis, entangler, target, steps, walsh_coefficients(angles)[:, gray_code(size)])


def mirrored(stack: GateStack) -> GateStack:
    """The gates in reverse order. A mirrored Gray walk lacks its opening entangler instead."""
    return GateStack(stack.shape.take(slice(None, None, -1)), stack.angles[:, ::-1])
