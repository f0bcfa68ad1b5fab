"""What every format is read into, before normalising and padding."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.state import State
from qspc.linalg.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Given:
    """Values as the input gives them."""

    name: str
    """What messages call the input."""
    values: Array
    """One-dimensional, of any numeric type."""
    bits: Array | None = None
    """For sparse input, the distinct basis state of each value, as in `SparseState`."""
    length: int | None = None
    """The number of amplitudes that the input stands for, if it leaves zeros out."""
    unpadded: int | None = None
    """The number of amplitudes given, if the reader has padded them and said so."""
    shape: tuple[int, ...] | None = None
    """For a matrix or an image, its sides once padded, if its rows fill whole qubits."""
    unpadded_shape: tuple[int, ...] | None = None
    """For a flattened matrix, its sides as given."""
    uncertainty: Array | None = None
    """For rounded text, a bound on the error of each value."""
    probabilities: bool = False
    """The input itself says that the values are probabilities."""
    rooted: bool = False
    """The reader has already taken the square roots of probabilities."""
    stored: np.dtype[Any] | None = None
    """The type that the input had, if the reader has widened it."""
    fermionic: bool = False
    """The basis states came from determinants."""
    source_two_qubit_gates: int | None = None
    """For a circuit, its count."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Signs that the input means another state than the one that was read."""
    circuit: Gates | None = None
    """Gates that prepare the state from zero, phase included, if the input was a circuit."""
    state: State | None = None
    """A unit vector whose amplitudes are too many to list. Then there are no `values`."""

    def noted(self, *notes: str) -> "Given":
        return replace(self, notes=(*self.notes, *notes))

    def warned(self, *warnings: str) -> "Given":
        return replace(self, warnings=(*self.warnings, *warnings))


class GivenFactor(NamedTuple):
    qubits: tuple[int, ...]
    """Where each qubit of the factor lies in the whole state."""
    given: Given


class GivenProduct(NamedTuple):
    """The number coefficient·2^exponent times a tensor product. Equal factors may share one `Given`."""

    name: str
    factors: list[GivenFactor]
    """On disjoint qubits that leave none out."""
    coefficient: complex = 1
    exponent: int = 0
    notes: tuple[str, ...] = ()
    source_two_qubit_gates: int | None = None
    warnings: tuple[str, ...] = ()
    circuit: Gates | None = None

    def warned(self, *warnings: str) -> "GivenProduct":
        return self._replace(warnings=(*self.warnings, *warnings))
