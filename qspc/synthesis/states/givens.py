"""Slater determinants by Givens rotations between neighbouring modes (Kivlichan et al., arXiv:1711.04789).

*Orbitals* are the orthonormal rows of a matrix [particle, mode]. The amplitude of a basis state is the determinant of
the columns of its occupied modes, in rising order: the Jordan-Wigner convention, with mode k on qubit k.
"""

import cmath
import math
from itertools import pairwise

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.graph import Graph


def givens_circuit(orbitals: Array) -> Gates:
    """The determinant up to a phase, in at most 2m(n − m) CNOTs for m particles in n modes, in depth 2(n − 1)."""
    particles, modes = orbitals.shape
    # Mixing the orbitals changes only the phase, and can clear the corner above the last m columns' diagonal.
    mixing = np.linalg.qr(orbitals[::-1, ::-1][:, :particles])[0]
    rows = (dagger(mixing) @ orbitals[::-1])[::-1].copy()
    rotations = []
    for particle in range(particles):
        for mode in range(modes - particles + particle, particle, -1):
            kept, cleared = rows[particle, mode - 1 : mode + 1]
            if abs(cleared) <= thresholds.NEGLIGIBLE:
                continue
            if np.iscomplexobj(rows):
                twist, angle = cmath.phase(cleared) - cmath.phase(kept), math.atan2(abs(cleared), abs(kept))
                rows[:, mode] *= cmath.exp(-1j * twist)
            else:
                twist, angle = 0.0, math.atan2(cleared, kept)
            cosine, sine = math.cos(angle), math.sin(angle)
            rows[:, mode - 1 : mode + 1] = rows[:, mode - 1 : mode + 1] @ [[cosine, -sine], [sine, cosine]]
            rotations.append((mode, angle, twist))
    builder = GateBuilder()
    for mode in range(particles):
        builder.add(Kind.X, mode)
    for mode, angle, twist in reversed(rotations):
        _add_rotation(builder, mode - 1, mode, angle)
        if twist:
            builder.add(Kind.P, mode, angle=twist)
    return builder.build()


def _add_rotation(builder: GateBuilder, low: int, high: int, angle: float) -> None:
    """exp(−iθ/2·(XY − YX)): a particle in the low mode goes to cos θ·low + sin θ·high."""
    builder.add(Kind.H, low)
    builder.cx(low, high)
    builder.add(Kind.RY, low, angle=angle)
    builder.add(Kind.RY, high, angle=angle)
    builder.cx(low, high)
    builder.add(Kind.H, low)


def sectors(orbitals: Array, negligible: float) -> list[list[int]]:
    """The smallest sets of modes that no orbital need straddle, such as the two spins."""
    is_joined = np.abs(dagger(orbitals) @ orbitals) > negligible
    graph = Graph(orbitals.shape[1], [(a, b) for a, b in np.argwhere(np.triu(is_joined, 1)).tolist()])
    return sorted(map(sorted, graph.components()), key=len)


def circuit_by_sectors(orbitals: Array, parts: list[list[int]]) -> Gates:
    """The determinant up to a phase: one for each of the `sectors`, and then the signs of sorting their modes.

    For two interleaved spins in n orbitals the signs take 3n − 7 gates, and the rotations half of those of the whole.
    """
    rotations, signs = [], []
    for index, modes in enumerate(parts):
        _, values, basis = np.linalg.svd(orbitals[:, modes], full_matrices=False)
        own = basis[values > 0.5]
        if len(own):
            rotations.append(givens_circuit(own).on(modes))
        others = [mode for part in parts[index + 1 :] for mode in part]
        signs.append(_sorting_signs(modes, len(own), others))
    return Gates.join([*rotations, *signs])


def _sorting_signs(modes: list[int], particles: int, others: list[int]) -> Gates:
    """A sign for each pair of particles with the one in `modes`, which rise, above the one in `others`.

    Ladders of CNOTs gather the parity above each other mode. The sector's number of particles is fixed, so the parity
    below serves as well, and the ladders come from both ends.
    """
    below = np.searchsorted(modes, others).tolist()
    inner = sorted({0, len(modes), *below})
    # The ladders leave out the widest gap.
    low, high = max(pairwise(inner), key=lambda gap: gap[1] - gap[0])
    links = [*pairwise(modes[:low]), *pairwise(modes[high:][::-1])]
    ladders, builder = Gates.of_kind(Kind.CX, *np.array(links, int).reshape(-1, 2).T), GateBuilder()
    for other, count in zip(others, below, strict=True):
        if count <= low and particles % 2:
            builder.add(Kind.Z, other)
        if 0 < count < len(modes):
            builder.add(Kind.CZ, modes[count - 1 if count <= low else count], other)
    return Gates.join([ladders, builder.build(), ladders.inverse()])
