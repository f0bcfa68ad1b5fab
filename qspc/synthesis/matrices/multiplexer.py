"""Multiplexers, up to a diagonal on the input side, in at most 2^k − 1 entanglers for k controls."""

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Diagonal, Multiplexer, Qubits
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, index_bits, unit_phase
from qspc.linalg.decompositions.multiplexed import split_table
from qspc.linalg.decompositions.parity_walks import walk_for_values
from qspc.linalg.walsh import gray_flips, parity
from qspc.synthesis.stacks import Placed, gray_walk, in_slot_order, mirrored, rotation_walk

WALK_ENTRIES = 1024
"""Finding a walk takes cubic time, so tables with more live entries get the Gray code."""

_WALK_DENSITY = 0.9
"""A walk over a fuller table saves too little."""

Synthesized = tuple[Gates, Diagonal | None]
"""Gates, and the diagonal that must come before them, if any."""


def multiplexer_cost_bound(node: Multiplexer) -> int:
    """A lower bound on the entanglers of `synthesize_multiplexer`, exact unless the table has a shortcut."""
    if node.fresh and (_is_walkable(node.live) or _parity_offset(node) is not None):
        return len(node.controls)
    return len(node.table) - 1


def synthesize_multiplexer(node: Multiplexer, shortcuts: bool = True) -> Synthesized:
    """Gates, and the diagonal that must come before them. `shortcuts` exploits dead entries and parities.

        controls  ──□──     ─┤   ├──────●───── … ──●─────
        target    ──U──  =  ─┤ D ├──G───●───G─ … ──●───G─

    The two together apply `node.table[j]`, phase included, where the controls read a live j. For a fresh node that
    holds on a target at zero, and the diagonal is on the controls alone.

    k controls take 2^k − 1 entanglers (Bergholm et al., quant-ph/0410066). A fresh node takes k if it only writes the
    parity of the controls, and about one for each live entry if those are few.
    """
    if not node.controls:
        return Gates.from_matrices(node.target, node.table), None
    if not node.fresh:
        return _general(node)
    shortcut = (_parity_flip(node) or _sparse(node)) if shortcuts else None
    if shortcut and shortcut[0].two_qubit_count < len(node.table) - 1:
        return shortcut
    return _fresh(node)


def _general(node: Multiplexer) -> tuple[Gates, Diagonal]:
    """Any table, with a diagonal on the target and the controls."""
    if not node.table.imag.any():
        return _real(node)
    matrices, diagonal = split_table(node.table)
    steps = np.array(node.controls)[gray_flips(len(matrices))]
    singles = Gates.from_matrices(node.target, matrices)
    entanglers = Placed(Gates.of_kind(Kind.CZ, steps, node.target), np.arange(len(steps)))
    gates = in_slot_order([Placed(singles, np.arange(len(singles))), entanglers])
    return gates, Diagonal(node.qubits, diagonal.ravel())


def _real(node: Multiplexer) -> tuple[Gates, Diagonal]:
    """Rotations and reflections: a multiplexed RY, whose opening CZ joins the reflections in the diagonal."""
    table = node.table.real
    signs = np.sign(one_qubit.determinant(table)) * np.repeat([1, -1], len(table) // 2)
    gates = _multiplexed_ry(node, 2 * np.arctan2(table[:, 1, 0], table[:, 0, 0]))
    return gates, Diagonal(node.qubits, np.stack([np.ones(len(table)), signs], axis=1).ravel())


def _multiplexed_ry(node: Multiplexer, angles: Array) -> Gates:
    """RY(angles[j]) where the controls read j, after a CZ from the last control that the gates lack."""
    return mirrored(gray_walk(Kind.RY, Kind.CZ, node.target, node.controls, angles[None])).flat()


def _fresh(node: Multiplexer) -> Synthesized:
    """For a target at zero, where only the first column of each entry matters."""
    columns = node.table[:, :, 0]
    if _is_real(columns[node.live]):
        # The missing CZ would act on |0⟩.
        return _multiplexed_ry(node, 2 * np.arctan2(columns[:, 1].real, columns[:, 0].real)), None
    gates, diagonal = _general(node)
    return gates, Diagonal(node.controls, diagonal.entries[::2])


def _is_real(columns: Array) -> bool:
    return bool(np.abs(columns.imag).max(initial=0) <= thresholds.NEGLIGIBLE)


def is_worth_a_walk(live: int, live_share: float) -> bool:
    """Whether a walk over only a table's live entries is quick to find and saves enough."""
    return 0 < live <= WALK_ENTRIES and live_share <= _WALK_DENSITY


def _is_walkable(live: Array) -> bool:
    count = int(np.count_nonzero(live))
    return is_worth_a_walk(count, count / len(live))


def _parity_offset(node: Multiplexer) -> int | None:
    """c if every live entry sets the target to c plus the parity of the controls."""
    live = np.flatnonzero(node.live)
    for offset in (0, 1):
        # A few entries settle most tables.
        if all(not node.table[rows, 1 ^ offset ^ parity(rows), 0].any() for rows in (live[:4], live)):
            return offset
    return None


def _parity_flip(node: Multiplexer) -> Synthesized | None:
    """One CNOT from each control, if the table only writes their parity."""
    offset = _parity_offset(node)
    if offset is None:
        return None
    rows = np.arange(len(node.table))
    phases = np.where(node.live, node.table[rows, offset ^ parity(rows), 0], 1)
    flip = Gates.of_kind(Kind.X, [node.target] if offset else [])
    return Gates.join([flip, Gates.of_kind(Kind.CX, node.controls, node.target)]), _unless_trivial(node, phases)


def _unless_trivial(node: Multiplexer, phases: Array) -> Diagonal | None:
    """The phases as a diagonal on the controls, or None if they are all 1."""
    if np.abs(phases - 1).max() <= thresholds.NEGLIGIBLE:
        return None
    return Diagonal(node.controls, np.sign(phases.real) if _is_real(phases) else unit_phase(phases))


def _sparse(node: Multiplexer) -> Synthesized | None:
    """A walk over only the live entries, if there is a good one."""
    if not _is_walkable(node.live):
        return None
    live = np.flatnonzero(node.live)
    bits = index_bits(live, len(node.controls))
    found = prepare_target(node.target, node.controls, bits, node.table[live, :, 0])
    if found is None:
        return None
    phases = np.ones(len(node.table), complex)
    gates, phases[live] = found
    return gates, _unless_trivial(node, phases)


def prepare_target(target: int, controls: Qubits, bits: Array, columns: Array) -> tuple[Gates, Array] | None:
    """Gates that take a target at zero to `columns[i] / phases[i]` where the controls read `bits[i]`, and the phases.

    `bits` is boolean [L, len(controls)] with distinct rows, `columns` holds unit vectors [L, 2], and the phases are
    [L]. An RY walk sets the sizes, and an RZ walk the relative phases. None if either is too ill-conditioned.

    Real columns take about one entangler each and leave no phase; complex ones that branch take one more.
    """
    names, runs = np.array(controls), []
    phases = np.ones(len(bits), complex)
    if _is_real(columns):
        tilts = 2 * np.arctan2(columns[:, 1].real, columns[:, 0].real)
    else:
        branching = np.abs(columns).min(axis=1) > 0
        turns = np.angle(columns[:, 1] * columns[:, 0].conj())
        walk = walk_for_values(bits[branching], turns[branching]) if branching.any() else ([], np.zeros(1))
        if walk is None:
            return None
        flips, coefficients = walk
        runs = [mirrored(rotation_walk(Kind.RZ, Kind.CX, target, names[flips], coefficients[None])).flat()]
        # masks[i, s] is the parity that row i has after s flips.
        masks = np.bitwise_xor.accumulate(np.hstack([np.zeros((len(bits), 1), bool), bits[:, flips]]), axis=1)
        turned = columns * np.exp(0.5j * np.outer((1 - 2.0 * masks) @ coefficients, [1, -1]))
        phases = unit_phase(turned.sum(axis=1))
        tilts = 2 * np.arctan2(np.abs(columns[:, 1]), np.abs(columns[:, 0]))
        # The RZ walk does not close, so it also flips the target where its last parity is odd.
        tilts = np.where(masks[:, -1], np.pi - tilts, tilts)
    walk = walk_for_values(bits, tilts)
    if walk is None:
        return None
    flips, coefficients = walk
    tilt = mirrored(rotation_walk(Kind.RY, Kind.CZ, target, names[flips], coefficients[None])).flat()
    return Gates.join([tilt, *runs]), phases
