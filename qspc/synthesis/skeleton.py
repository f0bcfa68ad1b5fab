"""A circuit as two-qubit gates with a 2×2 matrix for each one-qubit run, and rewrites that save two-qubit gates."""

from dataclasses import dataclass, replace

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.ir.layers import OneQubitRuns, disjoint_pairs, find_runs
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.one_qubit import HADAMARD, IDENTITY, PAULI_X, PAULI_Z, multiply
from qspc.synthesis.entanglers import expand_entanglers
from qspc.synthesis.pair_blocks import pair_blocks, with_short_blocks

QUARTER = np.pi / 2
_FUSION_ROUNDS = 16
REMOVED = Kind.SWAP
"""Marks an entangler that `Skeleton.gates` leaves out. A skeleton never holds a real swap."""


@dataclass(eq=False)
class Skeleton:
    """A circuit with each one-qubit run multiplied out. Its two-qubit gates are the *entanglers*.

    A *row* is an entangler's place in time. Unlike `Gates`, a skeleton is edited in place.
    """

    runs: OneQubitRuns
    matrices: Array
    """(runs, 2, 2): the unitary of each run."""
    phase: float = 0.0

    @staticmethod
    def of(gates: Gates) -> "Skeleton":
        runs = find_runs(gates)
        own = replace(runs.entanglers, kinds=runs.entanglers.kinds.copy(), angles=runs.entanglers.angles.copy())
        return Skeleton(replace(runs, entanglers=own), runs.products())

    @staticmethod
    def in_czs(gates: Gates) -> "Skeleton":
        """The same operator, phase included, with CZ as its only entangler."""
        skeleton = Skeleton.of(expand_entanglers(gates))
        skeleton.cx_to_cz()
        return skeleton

    @property
    def entanglers(self) -> Gates:
        return self.runs.entanglers

    @property
    def tilts(self) -> Array:
        """Marks the runs whose matrix is not diagonal, and so does not commute with a CZ."""
        return np.abs(self.matrices[:, 1, 0]) > thresholds.NEGLIGIBLE

    def rows(self, kind: Kind) -> Array:
        return np.flatnonzero(self.entanglers.kinds == kind)

    def surround(self, rows: Array, operand: int | Array, before: Array = IDENTITY, after: Array = IDENTITY) -> None:
        """Put one-qubit gates just before and just after one operand of these entanglers."""
        run = self.runs.before[rows, operand]
        self.matrices[run] = multiply(before, self.matrices[run])
        self.matrices[run + 1] = multiply(self.matrices[run + 1], after)

    def become(self, rows: Array, kind: Kind, angles: Array | float = 0.0, phase: float = 0.0) -> None:
        """Change the kind of these entanglers, each of which adds `phase`."""
        self.entanglers.kinds[rows], self.entanglers.angles[rows, 0] = kind, angles
        self.phase += total_phase(np.full(len(rows), phase))

    def cx_to_cz(self) -> None:
        rows = self.rows(Kind.CX)
        self.surround(rows, 1, HADAMARD, HADAMARD)
        self.become(rows, Kind.CZ)

    def gates(self) -> Gates:
        """The same operator, phase included, with one U3 for each run."""
        singles = Gates.from_matrices(self.runs.qubit, self.matrices).with_added_phase(self.phase)
        woven = self.runs.weave(singles, np.arange(len(self.runs)))
        return woven.take(woven.kinds != REMOVED)

    def repeats(self) -> tuple[Array, Array]:
        """Rows (i, j) of CZs such that j is the next entangler on both wires of i, ordered along the lower wire."""
        before = np.sort(self.runs.before, axis=1)
        rows = self.rows(Kind.CZ)
        closing = np.full(len(self.runs), -1)
        closing[before[rows, 0]] = rows
        first = closing[closing >= 0]
        second = closing[before[first, 0] + 1]
        chosen = (second >= 0) & (before[second, 1] == before[first, 1] + 1)
        return first[chosen], second[chosen]

    def disjoint(self, first: Array) -> Array:
        """For the rows i of some `repeats`: marks as many pairs as can be taken without using an entangler twice."""
        position = self.runs.before[first].min(axis=1)
        return np.isin(position, disjoint_pairs(position))


def fused_skeleton(gates: Gates, partial: bool, shortens_blocks: bool = True) -> Skeleton:
    """The same operator in CZs, with successive CZs on one pair merged and long two-qubit blocks shortened.

    With `partial`, it is also in `rzz` within (0, π/2). Shortening a block can turn Clifford and T gates into
    arbitrary rotations; merging cannot.
    """
    skeleton = _merged(Skeleton.in_czs(gates), partial=False)
    if shortens_blocks and (shorter := with_short_blocks(pair_blocks(skeleton.runs, skeleton.matrices))) is not None:
        skeleton = _merged(Skeleton.in_czs(shorter.with_added_phase(skeleton.phase)), partial=False)
    return _merged(skeleton, partial=True) if partial else skeleton


def _merged(skeleton: Skeleton, partial: bool) -> Skeleton:
    """Fuse in rounds, since removing a pair of CZs can bring two others together."""
    for _ in range(_FUSION_ROUNDS):
        if not (_fuse(skeleton, partial=False) or (partial and _fuse(skeleton, partial=True))):
            break
        skeleton = Skeleton.of(skeleton.gates())
    return skeleton


def _fuse(skeleton: Skeleton, partial: bool) -> bool:
    """CZ·RY(θ)·CZ is a ZY rotation by θ, if the other wire's gate keeps the z axis or reverses it.

        ─●───────●─      ─┤       ├─
         │       │    =   │ ZY(θ) │
        ─●─RY(θ)─●─      ─┤       ├─

    That takes no entangler for θ = 0 or π, one CZ for π/2, and with `partial` one `rzz` otherwise. Works in place,
    keeps the operator with its phase, and tells whether any pair was merged.
    """
    first, second = skeleton.repeats()
    middle = skeleton.matrices[skeleton.runs.before[first] + 1]
    flat = np.abs(middle[..., 0]).min(axis=2) <= thresholds.NEGLIGIBLE
    turning = flat[:, 0].astype(int)
    every = np.arange(len(first))
    angles, phases = one_qubit.u3_angles(middle[every, turning])
    reduced = np.minimum(angles[:, 0], np.pi - angles[:, 0])
    clifford = np.minimum(reduced, QUARTER - reduced) <= thresholds.NEGLIGIBLE_TURN
    chosen = np.flatnonzero(flat.any(axis=1) & (clifford | partial))
    chosen = chosen[skeleton.disjoint(first[chosen])]
    if not len(chosen):
        return False
    first, turning, reduced, clifford = first[chosen], turning[chosen], reduced[chosen], clifford[chosen]
    theta, phi, lam = angles[chosen].T
    reverses = np.abs(middle[chosen, 1 - turning, 0, 0]) < 0.5
    skeleton.matrices[skeleton.runs.before[first, turning] + 1] = np.where(reverses[:, None, None], PAULI_Z, IDENTITY)
    z_to_y = one_qubit.rx(-QUARTER)
    skeleton.surround(first, turning, multiply(dagger(z_to_y), one_qubit.rz(lam)), multiply(one_qubit.rz(phi), z_to_y))
    skeleton.phase += total_phase(phases[chosen] + (phi + lam) / 2)

    # RZZ(θ) = −i·(Z⊗Z)·X·RZZ(π − θ)·X.
    wide = theta > QUARTER
    skeleton.surround(first[wide], 0, after=-1j * PAULI_Z)
    skeleton.surround(first[wide], 1, PAULI_X, PAULI_Z @ PAULI_X)
    skeleton.become(first, Kind.RZZ, reduced)
    skeleton.become(np.append(second[chosen], first[clifford & (reduced < QUARTER / 2)]), REMOVED)
    full = first[clifford & (reduced > QUARTER / 2)]
    for operand in (0, 1):
        skeleton.surround(full, operand, after=one_qubit.rz(QUARTER))
    skeleton.become(full, Kind.CZ, phase=QUARTER / 2)
    return True


def cross_wires(gates: Gates) -> Gates:
    """Make up for the swap within each `iswap` by renaming the qubits of all earlier gates.

    The qubits end where they did, and start on other wires, so this keeps only a state that is prepared from zero.
    """
    # The last name is that of NO_QUBIT.
    names = [*range(gates.operands.max(initial=0) + 1), -1]
    renamed = []
    for crosses, (a, b) in zip((gates.kinds == Kind.ISWAP)[::-1].tolist(), gates.operands[::-1].tolist(), strict=True):
        if crosses:
            names[a], names[b] = names[b], names[a]
        renamed.append((names[a], names[b]))
    return replace(gates, operands=np.array(renamed[::-1], np.int32).reshape(-1, 2))
