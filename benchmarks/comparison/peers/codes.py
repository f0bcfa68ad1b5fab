"""The checks of a code, from the table of its logical zero or the text of its checks that `vectors` writes."""

from pathlib import Path

import numpy as np


def read_words(table: Path) -> list[str]:
    return [line.partition(",")[0] for line in table.read_text().splitlines()[1:]]


def read_checks(source: Path, pauli: str = "X") -> np.ndarray:
    """A row for each check, and a column for each qubit. A code that comes as a table has the same for X and Z."""
    if source.suffix == ".txt":
        lines = [line for line in source.read_text().split() if line.startswith("#") == (pauli == "Z")]
        return np.array([list(line.lstrip("#")) for line in lines]).astype(np.int8)
    words = read_words(source)
    return np.array([list(words[1 << check][::-1]) for check in range(len(words).bit_length() - 1)]).astype(np.int8)


def stabilizers(source: Path) -> list[str]:
    """Independent ones of the logical zero, as Qiskit spells them: the checks, and then logical Zs."""
    checks = read_checks(source)
    width = checks.shape[1]
    # A sum of columns that vanishes in the checks' part is left with a vector of their null space.
    columns = _echelon(np.hstack([checks.T, np.eye(width, dtype=np.int8)]))
    null_space = [column[len(checks) :] for column in columns if not column[: len(checks)].any()]
    parts = {"X": checks, "Z": np.vstack([read_checks(source, "Z"), *null_space])}
    return [
        "".join(pauli if bit else "I" for bit in row[::-1])
        for pauli, rows in parts.items()
        for row, reduced in zip(rows, _echelon(rows), strict=True)
        if reduced.any()
    ]


def _echelon(rows: np.ndarray) -> np.ndarray:
    """Each row less earlier ones, over GF(2). It is zero if it depends on them."""
    rows = rows.copy()
    for k, row in enumerate(rows):
        later = rows[k + 1 :]
        later[later[:, row.argmax()] == 1] ^= row
    return rows
