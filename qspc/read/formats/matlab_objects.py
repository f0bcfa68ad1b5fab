"""MATLAB's objects, of which qspc decodes `string`. MathWorks does not document them.

A variable holds only a reference into one cell array that serves the whole file. The layout is the one that the
mat-io project describes (github.com/foreverallama/matio).
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.formats.members import Member, loaded_member, unreadable_member

ObjectCells = Callable[[int], Array]
"""Gives a cell of the file's object store. The first is a directory, and the values begin with the third."""

_FIRST_VALUE = 2
_OBJECT_WORDS, _PROPERTY_WORDS = 6, 3
_STRING_VERSION = 1
_MISSING = 2**64 - 1


def object_member(kind: str, reference: Array, cells: ObjectCells) -> Member:
    """The text of a `string` array. Any other class, or a layout other than the known one, is unreadable."""
    if kind == "string":
        with suppress(LookupError, TypeError, ValueError):
            object_number = int(reference.ravel()[-2])  # The number of its class follows.
            return loaded_member(_strings(cells(_value_cell(cells(0), object_number))))
    return unreadable_member(f"a MATLAB object of the class {kind}")


def _value_cell(directory: Array, object_number: int) -> int:
    """The cell with the object's only saved property."""
    words = np.frombuffer(directory.tobytes(), "<u4")
    properties, objects = (int(offset) // words.itemsize for offset in words[3:5])
    start = properties
    for _ in range(words[objects + _OBJECT_WORDS * object_number + 3]):
        # Each list is a count, then a name, a type and a value for each property, padded to 8 bytes.
        length = 1 + _PROPERTY_WORDS * int(words[start])
        start += length + length % 2
    return _FIRST_VALUE + int(words[start + _PROPERTY_WORDS])


def _strings(packed: Array) -> Array:
    """From 64-bit words: a version, the number of axes, the shape, each string's length, and the text as UTF-16."""
    words = packed.ravel().astype("<u8")
    if words[0] != _STRING_VERSION:
        raise ValueError("an unknown version")
    first_length = 2 + int(words[1])
    shape = words[2:first_length].tolist()
    first_text = first_length + math.prod(shape)
    codes, start, texts = words[first_text:].tobytes(), 0, []
    for length in words[first_length:first_text].tolist():
        end = start if length == _MISSING else start + 2 * length
        texts.append(codes[start:end].decode("utf-16-le").strip())
        start = end
    return np.array(texts, object).reshape(shape, order="F")
