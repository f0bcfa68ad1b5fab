"""MATLAB's .mat files of versions 4 to 7. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.formats.stored import Member, Stored, choose_member, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_file_size
from qspc.read.source import Content

_HEADER_BYTES = 128
_TAG_BYTES = 8
_SMALL_ELEMENT = 1 << 16
"""An element of up to four bytes holds its size above its type, and its data within its tag."""
_MATRIX, _COMPRESSED = 14, 15
_VALUE_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CLASS_BITS, _COMPLEX_FLAG = 0xFF, 0x800
_PART_COUNTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)
"""For text, sparse arrays and each class of numbers: flags, shape, name, any indices, and the real parts."""
_PIECE_BYTES = 1 << 14
"""Deflate expands this to 17 MB at most."""
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def open_matlab(content: Content, options: InputOptions) -> Stored:
    """A numeric variable, full or sparse, or a field of a struct, named as in `result.psi`. Text may label it."""
    from scipy.io import whosmat

    members: dict[str, Member] = {}
    with reading(content.name, "MATLAB file"):
        if content.data.startswith(b"MATLAB"):
            _check_variables(content)
        for key, shape, kind in whosmat(_stream(content)):
            load = partial(_variable, content, key)
            entries = math.prod(map(int, shape))
            if kind == "struct" and entries == 1:
                members.update(_fields(key, load()))
            elif kind == "sparse":
                members[key] = Member(shape, 0, load, is_sparse=True)
            elif kind in ("char", "cell") and entries:
                members[key] = Member(shape, entries, partial(_text_variable, content, key), is_text=True)
            elif kind.startswith(_NUMERIC_CLASSES) and entries and not key.startswith("__"):
                members[key] = Member(shape, entries, load)
        return choose_member(content.name, members, options)


def _stream(content: Content) -> Any:
    """Untyped, since SciPy's annotations allow only paths."""
    return io.BytesIO(content.data)


def _check_variables(content: Content) -> None:
    """SciPy trusts the sizes and types that a file declares, and a wrong type ends the process."""
    order = "<" if content.data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    total = 0
    for kind, body in _elements(memoryview(content.data)[_HEADER_BYTES:], order):
        if kind == _MATRIX:
            _check_matrix(body, order)
        elif kind == _COMPRESSED:  # Its checksum shows any damage.
            inflater = zlib.decompressobj()
            for piece in range(0, len(body), _PIECE_BYTES):
                total += len(inflater.decompress(body[piece : piece + _PIECE_BYTES]))
                check_file_size(content.name, total)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each element, as MathWorks' "MAT-File Format" lays them out."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >= _SMALL_ELEMENT:
            size, kind = divmod(kind, _SMALL_ELEMENT)
            body, start = data[start + _TAG_BYTES // 2 : start + _TAG_BYTES][:size], start + _TAG_BYTES
        else:
            body = data[start + _TAG_BYTES : start + _TAG_BYTES + size]
            start += _TAG_BYTES + size + (0 if kind == _COMPRESSED else -size % _TAG_BYTES)
        if len(body) < size:
            raise EOFError("it ends within a variable")
        yield kind, body


def _check_matrix(data: memoryview, order: str) -> None:
    parts = list(_elements(data, order))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    expected = _PART_COUNTS.get(flags & _CLASS_BITS)
    if expected is not None and flags & _COMPLEX_FLAG:
        expected += 1
    if expected not in (None, len(parts)):
        raise ValueError("a variable lacks some of its parts")
    for kind, body in parts:
        if kind == _MATRIX and expected is None:
            _check_matrix(body, order)
        elif kind not in _VALUE_TYPES:
            raise ValueError("a variable has an unknown type")


def _variable(content: Content, key: str) -> Any:
    from scipy.io import loadmat

    value: Any = loadmat(_stream(content), variable_names=[key])[key]
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _text_variable(content: Content, key: str) -> Array:
    return _texts(_variable(content, key))


def _texts(value: Array) -> Array:
    """The rows of a char array, or the entries of a cell array. A cell with no single word or number gives ""."""
    cells = [np.asarray(cell) for cell in value.flat]
    return np.array([str(cell.item()).strip() if cell.size == 1 else "" for cell in cells], object)


def _fields(path: str, value: Any) -> Iterator[tuple[str, Member]]:
    if hasattr(value, "tocoo"):
        yield path, Member(value.shape, 0, lambda: value, is_sparse=True)
    elif type(value) is not np.ndarray:
        return  # An object or a function handle.
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{path}/{field}", value[field].item())
    elif value.dtype.kind in "biufc" and value.size:
        yield path, Member(value.shape, value.nbytes, lambda: value)
    elif value.dtype.kind in "UO" and value.size:
        yield path, Member(value.shape, value.nbytes, partial(_texts, value), is_text=True)
