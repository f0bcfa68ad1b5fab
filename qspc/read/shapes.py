"""From an array of any shape to one vector. A matrix is never flattened unasked."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array, qubit_count
from qspc.read.given import Given
from qspc.read.input_options import InputOptions


def checked_row(name: str, shape: tuple[int, ...], row: int) -> int:
    if len(shape) < 2:
        raise InputError(f"--row needs a matrix, and {name} is already one vector; leave --row out")
    if row >= shape[0]:
        raise InputError(f"--row counts from 0 and the last row of {name} is {shape[0] - 1}, so it has no row {row}")
    return row


def vector_shape(
    name: str,
    shape: tuple[int, ...],
    options: InputOptions,
    batch: bool = False,
    values: Callable[[], Array] | None = None,
) -> tuple[int, ...]:
    """The sides longer than 1. There may be several only with `flatten` or `electrons`.

    `values` lets the refusal say what the matrix seems to be.
    """
    sides = tuple(side for side in shape if side != 1)
    if len(sides) < 2 or options.matrix_is_state:
        return sides
    subject = name if options.row is None else f"row {options.row} of {name}"
    subject = f"{subject} is a {'×'.join(map(str, sides))} array, not a vector"
    if options.spin_order:
        raise InputError(f"{subject}; if it is a full-CI matrix, give --electrons UP,DOWN")
    from qspc.read.lookalikes import density_advice, other_readings

    matrix = np.empty(0)
    with suppress(InputError):
        matrix = values().reshape(sides) if values else matrix
    if advice := density_advice(matrix):
        raise InputError(f"{subject}. It {advice}")
    ways = ["--flatten to read it row after row as one vector"]
    if options.row is None and not batch:
        ways.append("--row K to take one row (qspc batch takes each in turn)")
    if len(sides) == 2 and sides[1] == 2:
        ways.append("--columns re,im (or magnitude,phase, or index,amplitude) to say what its two columns hold")
    elif len(sides) == 2:
        ways.append("--columns amplitude=K to take one column")
    raise InputError(f"{subject}; give {', or '.join(ways)}{other_readings(matrix)}")


def with_shape(given: Given, sides: tuple[int, ...]) -> Given:
    """Record that a matrix was flattened. Its shape survives padding only if each row fills whole qubits."""
    if len(sides) < 2:
        return given
    aligned = all(map(is_power_of_two, sides[1:]))
    shape = (1 << qubit_count(sides[0]), *sides[1:]) if aligned else None
    note = f"flattened {'×'.join(map(str, sides))} row after row"
    if sides == (sides[0], sides[0]) and given.bits is None and _has_unit_trace(given.values, sides[0]):
        from qspc.read.lookalikes import density_advice

        if advice := density_advice(given.values.reshape(sides)):
            note += f", though it {advice}"
    return replace(given, shape=shape, unpadded_shape=sides, notes=(*given.notes, note))


def _has_unit_trace(values: Array, side: int) -> bool:
    """Roughly: it only spares other matrices a closer look."""
    with np.errstate(all="ignore"):
        return bool(abs(values[:: side + 1].sum(dtype=complex) - 1) < 0.1)


def as_array(name: str, source: object) -> Array:
    """A NumPy array from anything like one, exact numbers such as fractions included."""
    if hasattr(source, "mask") and isinstance(source, np.ndarray) and np.ma.is_masked(source):
        raise InputError(f"{name} has masked entries; give them values, as in array.filled(0)")
    try:
        array = np.asarray(source)
        if array.dtype.kind == "O":
            array = np.array([complex(entry) for entry in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise InputError(
            f"{name} ({type(source).__name__}) is not a regular array of numbers ({error}); "
            "give a path, an array, or a mapping from bitstring to amplitude"
        ) from None
    return array


def is_power_of_two(count: int) -> bool:
    return count & (count - 1) == 0
