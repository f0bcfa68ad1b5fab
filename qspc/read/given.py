"""What every format is read into, before normalising and padding."""

from dataclasses import dataclass

from qspc.linalg.arrays import Array


@dataclass(frozen=True, eq=False)
class Given:
    """Values as the input gives them."""

    name: str
    """What messages call the input."""
    values: Array
    """One-dimensional, of any numeric type."""
    bits: Array | None = None
    """For sparse input, the distinct basis state of each value, as in `SparseState`."""
    length: int | None = None
    """The number of amplitudes that the input stands for, if the reader padded it or left zeros out."""
    shape: tuple[int, ...] | None = None
    uncertainty: Array | None = None
    """For rounded text, a bound on the error of each value."""
    probabilities: bool = False
    """The input itself says that the values are probabilities."""
    notes: tuple[str, ...] = ()
