"""The reader's result."""

from dataclasses import dataclass

from qspc.ir.state import State


@dataclass(frozen=True, eq=False)
class InputVector:
    """A state ready to compile, with a record of how it was obtained."""

    state: State
    """Unit norm, on at least one qubit, in circuit order: bit k of an index is qubit k."""
    norm: float
    """The 2-norm of the amplitudes as given."""
    length: int
    """The number of amplitudes given; the rest of the 2^n are zero padding."""
    tolerance: float
    """The error allowed to an exact circuit."""
    bit_order: str = "little"
    """With "big", `state` is already bit-reversed: bit k of an input index is qubit n − 1 − k."""
    shape: tuple[int, ...] | None = None
    """The shape that the padded input had before it was flattened, if it was a matrix or an image."""
    notes: tuple[str, ...] = ()
    """Sentences for the summary and the report: normalising, padding, precision and hints."""
    rounding: float | None = None
    """An upper estimate of the error in `state` that the printed digits imply, if it is above the tolerance."""
    given_shape: tuple[int, ...] | None = None
    """The shape of the leading amplitudes, also where padding has broken `shape`."""
