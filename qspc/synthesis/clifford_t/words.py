"""Products of one-qubit Clifford gates and T gates, up to a phase."""

from collections.abc import Iterable

import numpy as np

from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import HADAMARD, IDENTITY, PHASE_S

Word = list[int]
"""Rows of CLIFFORDS in time order, with a T gate between each and the next."""

EIGHTH = np.pi / 4
X_AXIS, Y_AXIS, Z_AXIS = range(3)


def _overlaps(group: Array, matrices: Array) -> Array:
    """[..., member]: 2 where the two are equal up to a phase, and at most √2 for two other Clifford gates."""
    return np.asarray(np.abs(np.einsum("gij,...ij->...g", group.conj(), matrices)))


def _clifford_group() -> Array:
    members = [IDENTITY]
    for member in members:
        for product in (HADAMARD @ member, PHASE_S @ member):
            if _overlaps(np.array(members), product).max() < 1.9:
                members.append(product)
    return np.array(members)


CLIFFORDS = _clifford_group()
"""[24, 2, 2], the identity first."""


def clifford_index(matrix: Array) -> int:
    return int(_overlaps(CLIFFORDS, matrix).argmax())


THEN: list[list[int]] = _overlaps(CLIFFORDS, CLIFFORDS[None] @ CLIFFORDS[:, None]).argmax(axis=-1).tolist()
"""THEN[a][b] is a followed by b."""

INVERSE = [row.index(0) for row in THEN]
H, S = clifford_index(HADAMARD), clifford_index(PHASE_S)
FROM_Z = (H, THEN[H][S], 0)
"""For each axis, a Clifford gate that takes the z axis to it."""

_T = FIXED_MATRICES[Kind.T]
_AFTER_T = CLIFFORDS @ _T
KEEP_Z_AXIS = [index for index, clifford in enumerate(CLIFFORDS) if np.abs(clifford).min() < 0.5]
"""Or reverse it. The entries of the others have size 1/√2."""

_BETWEEN_TS = {index: clifford_index(_T @ CLIFFORDS[index] @ _T) for index in KEEP_Z_AXIS}
"""Two T gates around such a gate make a Clifford gate."""


def joined(words: Iterable[Word]) -> Word:
    """The words one after another, with the fewest T gates that their product allows."""
    result = [0]
    for word in words:
        result[-1] = THEN[result[-1]][word[0]]
        for clifford in word[1:]:
            if len(result) > 1 and result[-1] in _BETWEEN_TS:
                merged = _BETWEEN_TS[result.pop()]
                result[-1] = THEN[THEN[result[-1]][merged]][clifford]
            else:
                result.append(clifford)
    return result


def about(axis: int, z_rotation: Word) -> Word:
    """The same rotation about another axis."""
    return joined([[INVERSE[FROM_Z[axis]]], z_rotation, [FROM_Z[axis]]])


def eighth_turns(count: int) -> Word:
    """RZ(count·π/4)."""
    return joined([[0] * (count % 8 + 1)])


def word_matrix(word: Word) -> Array:
    matrix: Array = CLIFFORDS[word[0]]
    for clifford in word[1:]:
        matrix = _AFTER_T[clifford].dot(matrix)
    return matrix


def z_angle(diagonal: Array) -> float:
    """Of a matrix that is about a Z rotation, up to a phase."""
    return float(np.angle(diagonal[1, 1] / diagonal[0, 0]))
