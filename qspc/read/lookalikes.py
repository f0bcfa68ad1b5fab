"""Matrices and objects that people take for state vectors. A refusal or a note says what the input seems to be."""

import math
import re

import numpy as np

from qspc.linalg.arrays import Array

_SLACK = 2e-3
"""Enough for values that were printed with a few digits. It decides only the wording of a message."""
_MOST_ORBITALS = 64
_PLAIN_ARRAYS = re.compile(
    r"builtins|array|collections|numpy|torch|jax(?:lib)?|tensorflow|cupy|dask|pennylane|sympy|h5py"
)
"""The packages whose arrays hold numbers in order, and nothing that would give those another meaning."""


def unknown_class_notes(source: object) -> tuple[str, ...]:
    """For an object that was taken as an array, though its class may know a basis or an order for its numbers."""
    kind = type(source)
    if _PLAIN_ARRAYS.fullmatch(kind.__module__.partition(".")[0]):
        return ()
    return (
        f"read the {kind.__module__}.{kind.__name__} as a plain array; qspc does not know that class, "
        "so any basis, order or labels that it holds were not used",
    )


def density_advice(matrix: Array) -> str | None:
    """What to say of a density matrix; None for any other matrix."""
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        return None
    with np.errstate(all="ignore"):
        diagonal = matrix.diagonal().real
        if not abs(diagonal.sum() - 1) < _SLACK or diagonal.min() < -_SLACK:
            return None
        matrix = matrix.astype(complex) / diagonal.sum()
        purity = float(np.vdot(matrix, matrix).real)
        if not (purity < 1 + 2 * _SLACK and np.abs(matrix - matrix.conj().T).max() < _SLACK * diagonal.max()):
            return None
    if purity > 1 - 2 * _SLACK:
        # Column k of |ψ><ψ| is ψ times a number.
        return (
            f"seems to be the density matrix of a pure state (purity {purity:.4g}); "
            f"--columns amplitude={diagonal.argmax()} reads that state, up to a global phase"
        )
    return (
        f"seems to be the density matrix of a mixed state (purity {purity:.4g}), which no state vector on these qubits "
        "describes; give its leading eigenvector, or a purification"
    )


def other_readings(matrix: Array) -> str:
    """A sentence to add to the refusal of a full-CI matrix or a record of shots; empty for any other matrix."""
    if matrix.ndim != 2:
        return ""
    if len(matrix) > 2 * matrix.shape[1] and np.isin(matrix, (0, 1)).all():
        return ". If each row is a measurement shot, give the counts of the bitstrings, with --probabilities"
    with np.errstate(all="ignore"):
        is_unit = abs(np.linalg.norm(matrix) - 1) < _SLACK
    if is_unit and _fits_full_ci(*matrix.shape):
        return ". It has the norm and shape of a full-CI matrix: for that, give --electrons UP,DOWN and --spin-order"
    return ""


def _fits_full_ci(rows: int, columns: int) -> bool:
    counts = ({math.comb(orbitals, k) for k in range(orbitals)} for orbitals in range(_MOST_ORBITALS))
    return any({rows, columns} <= strings for strings in counts)
