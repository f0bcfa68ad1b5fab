"""Many circuits of one shape that differ only in their angles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import u3_angles
from qspc.linalg.walsh import gray_code, gray_flips, walsh_coefficients


@dataclass(frozen=True, eq=False)
class GateStack:
    shape: Gates
    """The kinds and operands that all share. Its phase is that of all the circuits together."""
    angles: Array
    """[circuit, gate, 3]."""

    @staticmethod
    def repeat(gates: Gates, count: int) -> "GateStack":
        shape = gates.with_added_phase(gates.phase * (count - 1))
        return GateStack(shape, np.broadcast_to(gates.angles, (count, len(gates), 3)))

    @staticmethod
    def from_matrices(qubit: int, matrices: Array) -> "GateStack":
        """One one-qubit gate in each circuit."""
        angles, phases = u3_angles(matrices)
        return GateStack(Gates.of_kind(Kind.U3, qubit).with_added_phase(total_phase(phases)), angles[:, None, :])

    @staticmethod
    def join(parts: Sequence["GateStack | Gates"]) -> "GateStack":
        """Each circuit made of its parts in turn; plain gates are the same in all."""
        count = next(len(part.angles) for part in parts if isinstance(part, GateStack))
        stacks = [part if isinstance(part, GateStack) else GateStack.repeat(part, count) for part in parts]
        return GateStack(Gates.join(s.shape for s in stacks), np.concatenate([s.angles for s in stacks], axis=1))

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
    parts = list(parts)
    order = np.argsort(np.concatenate([part.slots for part in parts]), kind="stable")
    return Gates.join(part.gates for part in parts).take(order)


def rotation_walk(axis: Kind, entangler: Kind, target: int, controls: Array, angles: Array) -> GateStack:
    """Rotations of the target by each row of angles, with an entangler from `controls[i]` after rotation i."""
    count, length = angles.shape
    parts = [Gates.of_kind(axis, np.full(length, target)), Gates.of_kind(entangler, controls, target)]
    order = np.argsort(np.concatenate([np.arange(length), np.arange(len(controls))]), kind="stable")
    table = np.zeros((count, len(order), 3))
    table[:, : 2 * length : 2, 0] = angles
    return GateStack(Gates.join(parts).take(order), table)


def gray_walk(axis: Kind, entangler: Kind, target: int, controls: Sequence[int], angles: Array) -> GateStack:
    """Multiplexed rotations by each row of angles, lacking the closing entangler from the last control."""
    size = angles.shape[1]
    steps = np.asarray(controls, int)[gray_flips(size)]
    return rotation_walk(axis, entangler, target, steps, walsh_coefficients(angles)[:, gray_code(size)])


def mirrored(stack: GateStack) -> GateStack:
    """The gates in reverse order. A mirrored Gray walk lacks its opening entangler instead."""
    return GateStack(stack.shape.take(slice(None, None, -1)), stack.angles[:, ::-1])
