"""Every two-qubit gate in terms of CX and CZ."""

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import NO_QUBIT, Gates

_QUARTER = np.pi / 2
_OWN = np.nan
"""Stands for the angle of the gate being expanded."""

# Rows of (kind, operands, angle), and the phase.
_EXPANSIONS: dict[Kind, tuple[list[tuple[Kind, tuple[int, ...], float]], float]] = {
    Kind.SWAP: ([(Kind.CX, (0, 1), 0), (Kind.CX, (1, 0), 0), (Kind.CX, (0, 1), 0)], 0),
    Kind.ISWAP: (
        [
            (Kind.RZ, (0,), _QUARTER),
            (Kind.RZ, (1,), _QUARTER),
            (Kind.H, (0,), 0),
            (Kind.CX, (0, 1), 0),
            (Kind.CX, (1, 0), 0),
            (Kind.H, (1,), 0),
        ],
        _QUARTER,
    ),
    Kind.ECR: ([(Kind.RZ, (0,), _QUARTER), (Kind.SX, (1,), 0), (Kind.CX, (0, 1), 0), (Kind.X, (0,), 0)], 0),
    Kind.RZZ: ([(Kind.CX, (0, 1), 0), (Kind.RZ, (1,), _OWN), (Kind.CX, (0, 1), 0)], 0),
    Kind.RXX: ([(Kind.CX, (0, 1), 0), (Kind.RX, (0,), _OWN), (Kind.CX, (0, 1), 0)], 0),
}


def expand_entanglers(gates: Gates) -> Gates:
    """The same operator with no two-qubit gates but CX and CZ."""
    stays = gates.kinds <= Kind.CZ.value
    if stays.all():
        return gates
    runs, positions = [gates.take(stays)], [np.flatnonzero(stays)]
    for kind, (steps, phase) in _EXPANSIONS.items():
        rows = np.flatnonzero(gates.kinds == kind)
        for step, operands, angle in steps:
            first, *second = (gates.operands[rows, k] for k in operands)
            angles = gates.angles[rows, 0] if np.isnan(angle) else angle
            runs.append(Gates.of_kind(step, first, second[0] if second else NO_QUBIT, angles))
            positions.append(rows)
        runs[-1] = runs[-1].with_added_phase(phase * len(rows))
    return Gates.join(runs).take(np.argsort(np.concatenate(positions), kind="stable"))
