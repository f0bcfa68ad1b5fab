"""Labels that name basis states: bitstrings and indices. Nothing here makes a vector of 2^n entries."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.linalg.gf2 import mask_rows
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_sparse_size, first_repeat, shown
from qspc.read.table.roles import Role

Place = Callable[[int], str]
"""What messages call an entry."""

_EXACT_FLOATS = 2**53
_SHORT_DIGITS = 640
"""Python may refuse to make an integer of more decimal digits."""
_DECORATIONS = re.compile(r"""(?m)^(?:\||0b|b?'|=")|[>⟩〉'"]$|[ _]""")


def looks_like_bitstrings(labels: Sequence[str]) -> bool:
    """Whether the labels cannot be ordinary numbers: they are kets, or are binary and some have leading zeros."""
    if not re.fullmatch("[01]+", _bare(labels[:1])[0]):
        return False
    bare = _bare(labels)
    if "".join(bare).strip("01"):
        return False
    return labels[0].startswith(("|", "0b")) or any(len(label) > 1 and label[0] == "0" for label in bare)


def header_labels(header: Sequence[str]) -> Role | None:
    """The kind of label, if the names of a matrix's columns are basis states that may move its values."""
    if len(header) < 2:
        return None
    is_binary = len(set(map(len, header))) == 1 and len(header[0]) > 1 and not "".join(header).strip("01")
    if is_binary or looks_like_bitstrings(header):
        return Role.BITSTRING
    counted = [str(place) for place in range(len(header))]
    return Role.INDEX if list(header) != counted and set(header) == set(counted) else None


def binary_looking_notes(indices: Sequence[str]) -> tuple[str, ...]:
    """A warning for decimal indices that may be bitstrings without their quotes."""
    longest = max(indices, key=len, default="")
    if len(longest) < 2 or "".join(indices).strip("01"):
        return ()
    return (f"read the keys as decimal indices, but they may be bitstrings; if so, quote them, as in {shown(longest)}",)


def _bare(labels: Sequence[str]) -> list[str]:
    """The labels without the marks around and within them, as in |01>, 0b01 and 0000_1111."""
    joined = "\n".join(labels)
    if joined.count("\n") >= len(labels):
        return list(labels)
    return _DECORATIONS.sub("", joined).split("\n")


def with_labels(given: Given, labels: Sequence[str], kind: Role, options: InputOptions, place: Place) -> Given:
    """The values, each at the basis state that its label names.

    `kind` is one of the roles in `KEYS`. Indices that leave none out give a full vector; other labels give `bits`.
    """
    bare = _bare(labels)
    if kind is Role.BASIS:
        binary = not "".join(bare).strip("01") or any(re.match(r"0\d", label) for label in bare)
        kind = Role.BITSTRING if binary else Role.INDEX
    if kind is Role.BITSTRING or looks_like_bitstrings(labels):
        return _at_bitstrings(given, bare, options, place)
    indices = [_index(label, row, place) for row, label in enumerate(bare)]
    if max(indices) + 1 == len(indices) == len(set(indices)):  # Every index occurs, so this is a full vector.
        order = np.argsort(indices)
        uncertainty = None if given.uncertainty is None else given.uncertainty[order]
        return replace(given, values=given.values[order], uncertainty=uncertainty)
    return at_indices(given, indices, options, place)


def _index(label: str, row: int, place: Place) -> int:
    try:
        if label.isdecimal():
            return int(label) if len(label) <= _SHORT_DIGITS else _long_index(label, place(row))
        if label.startswith("0x"):
            return int(label, 16)
        # numpy.savetxt writes indices as floats, but 1.23457E+11 from a spreadsheet has lost digits.
        value = float(label.replace(",", ".") if re.fullmatch(r"\d+,0{1,2}", label) else label)
        digits = len(re.sub(r"[eE].*|\D", "", label))
        if value.is_integer() and 0 <= value < min(_EXACT_FLOATS, 10**digits):
            return int(value)
    except InputError:
        raise
    except ValueError:
        pass
    raise InputError(
        f"{place(row)}: an index is a whole number from 0 up, written in full, and {shown(label)} is not; "
        "correct it, or skip the column with _ in --columns"
    )


def _long_index(digits: str, place: str) -> int:
    from decimal import Decimal

    if len(digits.lstrip("0")) > limits.CIRCUIT_QUBITS:  # Converting it would take quadratic time.
        raise InputError(
            f"{place}: an index of {len(digits)} digits is beyond the limit of {limits.CIRCUIT_QUBITS} qubits for a "
            "sparse state; if it is a bitstring, give --columns bitstring,amplitude"
        )
    return int(Decimal(digits))


def _at_bitstrings(given: Given, labels: list[str], options: InputOptions, place: Place) -> Given:
    """The values at these bitstrings, whose last character is qubit 0."""
    width = max(map(len, labels))
    check_sparse_size(given.name, len(labels), width)
    for row, label in enumerate(labels):
        if not label or label.strip("01"):
            raise InputError(f"{place(row)}: a bitstring is made of 0 and 1, and {shown(label)} is not")
    for row, label in enumerate(labels):
        if len(label) < width and not options.width:
            raise InputError(
                f"{place(row)}: the bitstring {shown(label)} is shorter than the longest, of {width} bits; give "
                "--qubits N if leading zeros were lost, or --columns index,amplitude if the labels are decimal"
            )
    labels = [label.zfill(width) for label in labels]
    check_distinct(labels, place)
    characters = np.frombuffer("".join(labels).encode(), np.uint8)
    return replace(given, bits=characters.reshape(-1, width)[:, ::-1] == ord("1"))


def at_indices(given: Given, indices: Sequence[int], options: InputOptions, place: Place) -> Given:
    """The values at these indices, on as many qubits as the largest needs unless the options say more."""
    check_distinct(indices, place)
    width = max(max(indices).bit_length(), options.width or 1)
    notes = () if options.width else (f"the largest index sets the width to {width}; --qubits gives another",)
    return replace(given, bits=bit_rows(given.name, indices, width), notes=(*given.notes, *notes))


def bit_rows(name: str, indices: Sequence[int], width: int) -> Array:
    """A boolean array of shape (len(indices), width), whose column k is bit k. The indices may be of any size."""
    check_sparse_size(name, len(indices), width)
    return mask_rows(indices, width)


def check_distinct(labels: Sequence[object], place: Place) -> None:
    if len(set(labels)) < len(labels):
        row = first_repeat(labels)
        earlier = labels.index(labels[row])
        raise InputError(f"{place(row)} repeats the basis state of {place(earlier)}; give each state once")
