"""Taking the router's bridges out again. One may pass over a qubit in a basis that no tableau follows."""

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.linalg import thresholds
from qspc.linalg.one_qubit import PAULI_Z
from qspc.synthesis.skeleton import REMOVED, Skeleton


def without_bridges(gates: Gates) -> Gates:
    """The same operator, phase included, with CX(a, m)·CZ(m, b)·CX(a, m) as CZ(a, b)·CZ(m, b), in any basis of m.

    A bridge ends in another CZ(m, b), which then stands next to the first.
    """
    skeleton = Skeleton.in_czs(gates)
    runs, count = skeleton.runs, len(skeleton.entanglers)
    # For each run, the entangler that ends it, and the run that ends there on the other wire.
    row, partner = np.full(len(runs), count), np.full(len(runs), -1)
    row[runs.before], partner[runs.before] = np.arange(count)[:, None], runs.before[:, ::-1]
    sizes = np.abs(skeleton.matrices[:, :, 0])
    tilts, flips = np.cumsum(sizes.min(axis=1) > thresholds.RESIDUAL), np.cumsum(sizes[:, 0] < 0.5)
    is_quarter = np.abs(sizes[:, 0] - sizes[:, 1]) <= thresholds.RESIDUAL

    is_taken, slots, pairs = np.zeros(count, bool), [], []
    for run in np.flatnonzero(~runs.is_last[:-2] & ~runs.is_last[1:-1] & ~runs.is_last[2:] & is_quarter[1:-1]).tolist():
        rows, (start, far, end) = row[run : run + 3], partner[run : run + 3]
        a, b = runs.qubit[start], runs.qubit[far]
        if a == b or a != runs.qubit[end] or tilts[start] != tilts[end] or is_taken[rows].any():
            continue
        stays, turns = np.abs(skeleton.matrices[run + 2] @ skeleton.matrices[run + 1])[:, 0]
        if min(stays, turns) > thresholds.RESIDUAL:
            continue
        # An X on the way turns a CZ into a CZ and a Z.
        meanwhile = start + np.count_nonzero(row[start + 1 : end] < rows[1])
        odd = {start: turns > stays, far: flips[meanwhile] - flips[start], run + 2: flips[end] - flips[start]}
        for before in (before for before, parity in odd.items() if parity % 2):
            skeleton.matrices[before] = PAULI_Z @ skeleton.matrices[before]
        skeleton.become(rows[::2], REMOVED)
        is_taken[rows] = True
        slots.append(rows[1])
        pairs.append((a, b))
    if not slots:
        return gates
    rest = skeleton.gates()
    places = np.flatnonzero(rest.is_two_qubit)[np.cumsum(skeleton.entanglers.kinds != REMOVED)[slots] - 1]
    order = np.argsort(np.append(places, np.arange(len(rest))), kind="stable")
    return Gates.join([Gates.of_kind(Kind.CZ, *np.transpose(pairs)), rest]).take(order)
