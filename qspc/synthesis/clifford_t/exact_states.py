"""The one-qubit states that Clifford+T prepares exactly, and the shortest word for each.

Their Bloch vectors have coordinates (a + b√2)/√2ⁿ with whole a and b, and the least such n is the T count
(Giles and Selinger, arXiv:1312.6584).
"""

from typing import NamedTuple

from qspc.linalg.one_qubit import PAULI_X
from qspc.synthesis.clifford_t.words import FROM_Z, THEN, Word, about, clifford_index, eighth_turns, joined

_FLIP = clifford_index(PAULI_X)
_T_ABOUT = [about(axis, eighth_turns(1)) for axis in range(3)]


class Surd(NamedTuple):
    """whole + roots·√2."""

    whole: int
    roots: int


def state_word(numerators: list[Surd], exponent: int) -> Word:
    """The word with the fewest T gates that takes |0⟩ to the Bloch vector numerators/√2^exponent.

    Two of the whole parts are odd, or none. An eighth of a turn about the third axis lowers the exponent.
    """
    wholes, roots = [number.whole for number in numerators], [number.roots for number in numerators]
    turns = []
    for _ in range(exponent):
        even = [axis for axis in range(3) if wholes[axis] % 2 == 0]
        for axis in even:
            # Divide by √2.
            wholes[axis], roots[axis] = roots[axis], wholes[axis] // 2
        if len(even) == 1:
            x, y = (even[0] + 1) % 3, (even[0] + 2) % 3
            wholes[x], wholes[y] = (wholes[x] + wholes[y]) // 2, (wholes[y] - wholes[x]) // 2
            roots[x], roots[y] = (roots[x] + roots[y]) // 2, (roots[y] - roots[x]) // 2
            turns.append(_T_ABOUT[even[0]])
    axis = next(axis for axis in range(3) if wholes[axis])
    start = FROM_Z[axis] if wholes[axis] > 0 else THEN[_FLIP][FROM_Z[axis]]
    return joined([[start], *reversed(turns)])
