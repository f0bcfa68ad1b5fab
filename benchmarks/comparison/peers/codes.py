"""The checks of a code, from the table of its logical zero that `vectors.logical_zero` writes."""

from pathlib import Path

import numpy as np


def read_words(table: Path) -> list[str]:
    return [line.partition(",")[0] for line in table.read_text().splitlines()[1:]]


def read_checks(table: Path) -> np.ndarray:
    """A row for each check, and a column for each qubit."""
    words = read_words(table)
    return np.array([list(words[1 << check][::-1]) for check in range(len(words).bit_length() - 1)]).astype(np.int8)


def stabilizers(checks: np.ndarray) -> list[str]:
    """Those of the logical zero, as Qiskit spells them."""
    of_code = ["".join(pauli if bit else "I" for bit in check[::-1]) for pauli in "XZ" for check in checks]
    return [*of_code, "Z" * checks.shape[1]]
