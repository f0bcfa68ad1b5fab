"""Pauli symmetries that move amplitudes: shifts t with ψ(x ⊕ t) = c·(−1)^(s·x)·ψ(x)."""

from typing import NamedTuple

import numpy as np

from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, scattered
from qspc.linalg.gf2 import dual_basis, lowest_bit
from qspc.linalg.spinors import POWERS_OF_I
from qspc.linalg.walsh import parity_signs

_PROBES = 12
"""Amplitudes on which every candidate is tried first."""
_FULL_TESTS = 24
"""The most candidates that are tried on all amplitudes."""


class Shift(NamedTuple):
    """ψ(x ⊕ flips) = factor·(−1)^(signs·x)·ψ(x), where both integers are masks of qubits."""

    flips: int
    signs: int
    factor: complex
    """A power of i."""
    loss: float
    """The norm of the part of the state that breaks the symmetry."""


class Support:
    """Amplitudes by index, for up to 62 qubits."""

    def __init__(self, indices: Array, amplitudes: Array) -> None:
        order = np.argsort(indices, kind="stable")
        self.indices, self.amplitudes = indices[order], amplitudes[order]

    def __getitem__(self, indices: Array) -> Array:
        """The amplitudes at these indices, and zero where there is none."""
        has_no_gaps = self.indices[-1] == len(self.indices) - 1
        found = np.minimum(indices if has_no_gaps else np.searchsorted(self.indices, indices), len(self.indices) - 1)
        return np.where(self.indices[found] == indices, self.amplitudes[found], 0)

    def mirror(self, indices: Array, shift: Shift) -> Array:
        """What the symmetry says that the amplitudes at these indices are."""
        mirrored = self[indices ^ shift.flips] * parity_signs(indices & shift.signs)
        return np.asarray(mirrored / (shift.factor if np.iscomplexobj(mirrored) else shift.factor.real))


def lightest_shift(support: Support, allowance: float, single_flips: bool = False) -> Shift | None:
    """The symmetry on the fewest qubits that holds within the allowance.

    A symmetry maps the largest amplitude to an equally large one, which gives the candidates. A few amplitudes fix
    each candidate's signs, a few more rule most of them out, and the survivors get the full test.

    The result has `loss` ≤ `allowance`, and is None if no symmetry is found. `single_flips` allows only those that
    flip one qubit.
    """
    sizes, slack = np.abs(support.amplitudes), 2 * allowance + thresholds.NEGLIGIBLE
    peak = int(sizes.argmax())
    origin = int(support.indices[peak])
    flips = support.indices[sizes >= sizes[peak] - slack] ^ origin
    flips = flips[np.bitwise_count(flips) == 1] if single_flips else flips[flips != 0]
    if not flips.size:
        return None
    factors = _nearest_quarter_turn(support[flips ^ origin] / support.amplitudes[peak])
    signs = np.zeros_like(flips)
    basis = _strong_basis(support.indices ^ origin, sizes)
    for step, dual in zip(basis, dual_basis(basis), strict=True):
        ratios = support[flips ^ origin ^ step] * (factors * support[np.array(origin ^ step)]).conj()
        signs[ratios.real < 0] ^= dual
    factors = factors * parity_signs(signs & origin)

    probes = support.indices[scattered(_PROBES) % np.uint64(len(sizes))].tolist()
    for _ in range(_FULL_TESTS):
        for probe in probes:
            expected = factors * parity_signs(signs & probe) * support[np.array(probe)]
            alive = np.abs(support[flips ^ probe] - expected) <= slack
            flips, signs, factors = flips[alive], signs[alive], factors[alive]
        if not flips.size:
            break
        # The fewest qubits in all, then the fewest flips, of which there are under 64.
        weights = 64 * np.bitwise_count(flips | signs).astype(int) + np.bitwise_count(flips)
        best = int(weights.argmin())
        shift, worst = _tested(support, Shift(int(flips[best]), int(signs[best]), complex(factors[best]), 0.0))
        if shift.loss <= allowance:
            return shift
        flips, signs, factors = (np.delete(column, best) for column in (flips, signs, factors))
        probes = [worst]
    return None


def _nearest_quarter_turn(ratios: Array) -> Array:
    """The power of i nearest in angle to each ratio."""
    return np.asarray(POWERS_OF_I[np.rint(np.angle(ratios) / (np.pi / 2)).astype(int) % 4])


def _strong_basis(steps: Array, sizes: Array) -> list[int]:
    """Independent steps that span all the steps, each to as large an amplitude as possible."""
    basis, reduced = [], steps.copy()
    while reduced.any():
        chosen = int(np.where(reduced != 0, sizes, -1).argmax())
        basis.append(int(steps[chosen]))
        vector = int(reduced[chosen])
        reduced[(reduced & lowest_bit(vector)) != 0] ^= vector
    return basis


def _tested(support: Support, shift: Shift) -> tuple[Shift, int]:
    """The shift with its loss, and the index that breaks it most."""
    # Shifting twice must give the state back.
    if shift.factor**2 != (-1) ** (shift.flips & shift.signs).bit_count():
        return shift._replace(loss=1.0), int(support.indices[0])
    mirrored = support.mirror(support.indices, shift)
    # Where the partner is absent, its half of the difference is not among these indices.
    gaps = np.abs(support.amplitudes - mirrored) * np.where(mirrored == 0, np.sqrt(0.5), 0.5)
    return shift._replace(loss=norm(gaps)), int(support.indices[gaps.argmax()])
