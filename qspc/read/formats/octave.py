"""Octave's text format, which its `save` writes by default whatever the file is called.

Each variable is a few lines of the form "# field: value", then its numbers. Cells and structs nest further variables.
"""

import math
import re
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.decoding import marked_encoding
from qspc.read.formats.members import Member, cell_text, choose_member, loaded_member, unreadable_member
from qspc.read.formats.stored import Stored, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_text_size
from qspc.read.source import Content

_FIELD = re.compile(rb"\s*+# (\w+): *(.*)\n?")
_VARIABLE = re.compile(rb"(?m)^[ \t]*# name: ")
_NUMERIC = re.compile(r"(?:float |u?int\d+ |null_)?(?:complex ?|bool ?)?(?:scalar|matrix)?")
_BYTES_PER_VALUE = 16
_RANGE_SLACK = 3 * sys.float_info.epsilon
"""Octave counts a last step that passes the limit by this share, so that 0:0.1:0.3 has four entries."""


def open_octave(content: Content, options: InputOptions) -> Stored:
    """A variable, or a field of a struct, as from a MATLAB file."""
    check_text_size(content.name, len(content.data))
    with reading(content.name, "Octave text file"):
        data = content.data
        if encoding := marked_encoding(data):
            data = data.decode(encoding).encode()
        text = _Text(data.replace(b"\r\n", b"\n"))
        members: dict[str, Member] = {}
        text.skip_to_variable()
        while not text.has_ended:
            members.update(_variable(text))
        members = {key: member for key, member in members.items() if member.entries}
        return choose_member(content.name, members, options, "matlab")


class _Text:
    """The file and a place in it. A string's length counts bytes, so it is not decoded."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, 0

    @property
    def has_ended(self) -> bool:
        return self._place >= len(self._data)

    def has_field(self, name: str) -> bool:
        found = _FIELD.match(self._data, self._place)
        return found is not None and found[1].decode() == name

    def field(self, name: str) -> str:
        found = _FIELD.match(self._data, self._place)
        if found is None or found[1].decode() != name:
            line = self._data.count(b"\n", 0, self._place) + 1
            raise ValueError(f"'# {name}:' is missing at line {line}")
        self._place = found.end()
        return found[2].decode(errors="replace").strip()

    def take(self, count: int) -> bytes:
        start, self._place = self._place, self._place + max(count, 0)
        return self._data[start : self._place]

    def line(self) -> bytes:
        return self.take(self._data.index(b"\n", self._place) + 1 - self._place)

    def skip_to_variable(self) -> bytes:
        """Returns what lay before it."""
        found = _VARIABLE.search(self._data, self._place)
        return self.take((found.start() if found else len(self._data)) - self._place)


def _variable(text: _Text) -> Iterator[tuple[str, Member]]:
    """The next variable under its name, or each field of a struct under its path."""
    name, kind = text.field("name"), text.field("type").removeprefix("global ")
    if kind == "scalar struct":
        if text.has_field("ndims"):
            _shape(text)
        for _ in range(int(text.field("length"))):
            yield from ((f"{name}/{path}", member) for path, member in _variable(text))
    elif kind == "lazy_index":  # The result of find wraps a matrix.
        yield from ((name, member) for _, member in _variable(text))
    else:
        yield name, _member(text, kind)
    text.skip_to_variable()


def _member(text: _Text, kind: str) -> Member:
    if kind.endswith("string"):
        return _strings(text)
    if kind == "cell":
        shape = _shape(text)
        cells = [cell_text([member for _, member in _variable(text)]) for _ in range(math.prod(shape))]
        return loaded_member(np.array(cells, object).reshape(shape, order="F"))
    if kind in ("range", "double_range"):
        text.line()
        return _range(*map(float, text.line().split()))
    if kind.startswith("sparse"):
        count, shape = int(text.field("nnz")), _shape(text)
        return Member(shape, 0, partial(_sparse, text.skip_to_variable(), kind, count, shape), is_sparse=True)
    if kind.endswith("diagonal matrix"):
        shape = _shape(text)
        load = partial(_diagonal, text.skip_to_variable(), kind, shape)
    elif kind == "permutation matrix":
        shape = (int(text.field("size")),) * 2
        by_columns = text.field("orient") == "c"
        load = partial(_permutation, text.skip_to_variable(), by_columns)
    elif _NUMERIC.fullmatch(kind):
        columns_first = text.has_field("ndims")
        shape = _shape(text) if kind.endswith("matrix") else ()
        load = partial(_array, text.skip_to_variable(), kind, shape, columns_first)
    else:
        # Struct arrays, objects and function handles say how many variables they hold.
        nested = re.search(rb"(?m)^# length: (\d+)", text.skip_to_variable())
        for _ in range(int(nested[1]) if nested else 0):
            list(_variable(text))
        return unreadable_member("a struct array" if kind == "struct" else f"an Octave {kind}")
    return Member(shape, math.prod(shape) * _BYTES_PER_VALUE, load)


def _shape(text: _Text) -> tuple[int, ...]:
    if not text.has_field("ndims"):
        return int(text.field("rows")), int(text.field("columns"))
    text.field("ndims")
    return tuple(map(int, text.line().split()))


def _strings(text: _Text) -> Member:
    """The rows of a char array."""
    if text.has_field("ndims"):
        text.take(math.prod(_shape(text)))
        return unreadable_member("a char array with more than two axes")
    count = int(text.field("elements"))
    rows = [text.take(int(text.field("length"))).decode(errors="replace").strip() for _ in range(count)]
    return loaded_member(np.array(rows, object))


def _range(base: float, limit: float, step: float) -> Member:
    if not step:  # The limit then holds the length.
        return Member((1, int(limit)), int(limit) * _BYTES_PER_VALUE, partial(np.full, (1, int(limit)), base))
    slack = _RANGE_SLACK * max(abs(base), abs(limit))
    count = max(math.floor((limit - base) / step + slack / abs(step)) + 1, 0)

    def load() -> Array:
        return np.clip(base + step * np.arange(count), min(base, limit), max(base, limit))[None]

    return Member((1, count), count * _BYTES_PER_VALUE, load)


def _words(block: bytes) -> list[bytes]:
    """A complex number is written (re,im), and so gives two words."""
    return block.replace(b"NA", b"NaN").translate(bytes.maketrans(b"(,)", b"   ")).split()


def _numbers(words: list[bytes], kind: str) -> Array:
    if whole := re.match(r"u?int\d+", kind):
        return np.fromiter(map(int, words), whole[0], len(words))
    parts = np.fromiter(map(float, words), np.float32 if kind.startswith("float") else np.float64, len(words))
    return parts.view(np.result_type(parts, np.complex64)) if "complex" in kind else parts


def _array(block: bytes, kind: str, shape: tuple[int, ...], columns_first: bool) -> Array:
    return _numbers(_words(block), kind).reshape(shape, order="F" if columns_first else "C")


def _diagonal(block: bytes, kind: str, shape: tuple[int, ...]) -> Array:
    diagonal = _numbers(_words(block), kind).reshape(min(shape))
    matrix = np.zeros(shape, diagonal.dtype)
    np.fill_diagonal(matrix, diagonal)
    return matrix


def _permutation(block: bytes, by_columns: bool) -> Array:
    """The file lists where the 1 of each row, or of each column, lies."""
    places = _numbers(block.split(), "int64") - 1
    matrix: Array = np.eye(len(places))[places]
    return matrix.T if by_columns else matrix


def _sparse(block: bytes, kind: str, count: int, shape: tuple[int, ...]) -> Any:
    """Each line has a row and a column, counted from 1, and a value."""
    from scipy.sparse import coo_array

    lines = np.array(_words(block), object).reshape(count, 4 if "complex" in kind else 3)
    rows, columns = (_numbers(lines[:, axis].tolist(), "int64") - 1 for axis in (0, 1))
    return coo_array((_numbers(lines[:, 2:].ravel().tolist(), kind), (rows, columns)), (shape[0], shape[1]))
