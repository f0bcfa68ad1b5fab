"""The uniform superposition over the indices below M (after Shukla and Vedula, arXiv:2306.11747).

Those indices fall into one aligned range of 2^l for each set bit l of M. A chain of rotations picks the range, and
controlled Hadamards fill it. Each rotation meets its target at zero, which saves one of the paper's two CNOTs.
With k set bits from l₀ up to l₁ it takes (l₁ − l₀) + (k − 1) two-qubit gates.
"""

import math
from itertools import pairwise

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates


def uniform_range(count: int) -> Gates:
    """Amplitude 1/√count on each index below `count`, which is no power of two. Bit k of an index is qubit k."""
    places = [place for place in range(count.bit_length()) if count >> place & 1]
    builder = GateBuilder()
    for qubit in range(places[0]):
        builder.add(Kind.H, qubit)
    # Qubit l is left at one where the index lies in a range shorter than 2^l.
    left = count
    for lower, upper in pairwise(places):
        angle = 2 * math.atan2(math.sqrt(1 << lower), math.sqrt(left - (1 << lower)))
        if lower == places[0]:
            builder.add(Kind.RY, upper, angle=angle)
        else:
            _turn_or_flip(builder, lower, upper, angle)
        left -= 1 << lower
    for lower, upper in pairwise(places):
        for qubit in reversed(range(lower, upper)):
            _hadamard_at_zero(builder, upper, qubit)
    return builder.build()


def _turn_or_flip(builder: GateBuilder, control: int, target: int, angle: float) -> None:
    """Take the target from zero to RY(angle)|0⟩ where the control is zero, and to |1⟩ where it is one."""
    builder.add(Kind.RY, target, angle=(angle - math.pi) / 2)
    builder.add(Kind.CZ, control, target)
    builder.add(Kind.RY, target, angle=(angle + math.pi) / 2)


def _hadamard_at_zero(builder: GateBuilder, control: int, target: int) -> None:
    """A Hadamard where the control is zero. It is Z about an axis that is tilted by π/4."""
    builder.add(Kind.RY, target, angle=-math.pi / 4)
    builder.add(Kind.Z, target)
    builder.add(Kind.CZ, control, target)
    builder.add(Kind.RY, target, angle=math.pi / 4)
