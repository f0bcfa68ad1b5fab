"""MATLAB's .mat files of versions 4 to 7. Version 7.3 is HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.formats.matlab_objects import ObjectCells, object_member
from qspc.read.formats.members import Member, cell_text, choose_member, loaded_member, unreadable_member
from qspc.read.formats.stored import Stored, reading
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
_OBJECT_CLASS = 17
_PART_COUNTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)
"""For text, sparse arrays and each class of numbers: flags, shape, name, any indices, and the real parts."""
_PIECE_BYTES = 1 << 14
"""Deflate expands this to 17 MB at most."""
_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")
_OBJECT_STORE = "__function_workspace__"
"""SciPy's name for the variable that has none."""


def open_matlab(content: Content, options: InputOptions) -> Stored:
    """A numeric variable, full or sparse, or a field of a struct, named as in `result.psi`. Text may label it."""
    members: dict[str, Member] = {}
    object_store = cache(partial(_object_store, content))

    def cells(place: int) -> Array:
        return np.asarray(object_store()[place])

    with reading(content.name, "MATLAB file"):
        if not content.data.startswith(b"MATLAB"):  # Version 4 has no header, and no objects.
            members.update(_listed(content, content.data, cells))
        else:
            for variable, is_object in _checked_variables(content):
                members.update(_object(variable, cells) if is_object else _listed(content, variable, cells))
        return choose_member(content.name, members, options, "matlab")


def _listed(content: Content, part: bytes, cells: ObjectCells) -> Iterator[tuple[str, Member]]:
    """The variables in a part of the file. Only structs are loaded."""
    from scipy.io import whosmat

    for key, shape, kind in whosmat(_stream(part)):
        load, entries = partial(_variable, content.data, key), math.prod(map(int, shape))
        if not entries or key == _OBJECT_STORE:
            continue
        if kind == "struct" and entries == 1:
            yield from _fields(key, load(), cells)
        elif kind == "sparse":
            yield key, Member(shape, 0, load, is_sparse=True)
        elif kind in ("char", "cell"):
            yield key, Member(shape, entries, partial(_text_variable, content.data, key, cells), is_text=True)
        elif kind.startswith(_NUMERIC_CLASSES):
            yield key, Member(shape, entries, load)
        else:
            yield key, unreadable_member("a struct array" if kind == "struct" else f"a MATLAB {kind}")


def _object(variable: bytes, cells: ObjectCells) -> Iterator[tuple[str, Member]]:
    """SciPy cannot list an object. It loads one under the name None, with the true name in its first field."""
    from scipy.io import loadmat

    loaded: dict[str, Any] = loadmat(_stream(variable))
    key = next(key for key in loaded if not key.startswith("__"))
    return _fields(loaded[key].item()[0].decode() if key == "None" else key, loaded[key], cells)


def _object_store(content: Content) -> Any:
    """The cells that hold the data of all objects. They lie in a file within the file, with a header of 8 bytes."""
    inner = content.data[:_HEADER_BYTES] + _variable(content.data, _OBJECT_STORE).tobytes()[_TAG_BYTES:]
    first, _ = next(_checked_variables(Content(content.name, inner)))
    return _variable(first, _OBJECT_STORE)["MCOS"].item().item()[-1].ravel()


def _stream(data: bytes) -> Any:
    """Untyped, since SciPy's annotations allow only paths."""
    return io.BytesIO(data)


def _checked_variables(content: Content) -> Iterator[tuple[bytes, bool]]:
    """Each variable as a file of its own, and whether it is an object.

    SciPy trusts the sizes and types that a file declares, and a wrong type ends the process.
    """
    header = content.data[:_HEADER_BYTES]
    order = "<" if header.endswith(b"IM") else ">"
    total = 0
    for kind, body in _elements(memoryview(content.data)[_HEADER_BYTES:], order):
        start = bytes(body[:_PIECE_BYTES])
        if kind == _COMPRESSED:  # Its checksum shows any damage.
            start = zlib.decompressobj().decompress(start, _HEADER_BYTES)[_TAG_BYTES:]
            inflater = zlib.decompressobj()
            for piece in range(0, len(body), _PIECE_BYTES):
                total += len(inflater.decompress(body[piece : piece + _PIECE_BYTES]))
                check_file_size(content.name, total)
        else:
            _check_matrix(body, order)
        (flags,) = struct.unpack_from(f"{order}I", start, _TAG_BYTES)
        yield b"".join([header, struct.pack(f"{order}II", kind, len(body)), body]), flags & _CLASS_BITS == _OBJECT_CLASS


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


def _variable(data: bytes, key: str) -> Any:
    from scipy.io import loadmat

    value: Any = loadmat(_stream(data), variable_names=[key])[key]
    if hasattr(value, "check_format"):
        value.check_format(full_check=True)
    return value


def _text_variable(data: bytes, key: str, cells: ObjectCells) -> Array:
    return _texts(_variable(data, key), cells)


def _texts(value: Array, cells: ObjectCells) -> Array:
    """The rows of a char array, or the entries of a cell array."""
    if value.dtype.kind == "U":
        return np.char.strip(value)
    texts = [cell_text([member for _, member in _fields("", cell, cells)]) for cell in value.flat]
    return np.array(texts, object).reshape(value.shape)


def _fields(path: str, value: Any, cells: ObjectCells) -> Iterator[tuple[str, Member]]:
    """A loaded value under its path, or each field of a struct."""
    from scipy.io.matlab import MatlabOpaque

    if hasattr(value, "tocoo"):
        yield path, Member(value.shape, 0, lambda: value, is_sparse=True)
    elif isinstance(value, MatlabOpaque):
        record: Any = value.item()
        *_, kind, reference = record
        yield path, object_member(kind.decode() if isinstance(kind, bytes) else kind, reference, cells)
    elif type(value) is not np.ndarray:
        yield path, unreadable_member("a MATLAB object or function")
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{path}/{field}", value[field].item(), cells)
    elif value.dtype.names and value.size:
        yield path, unreadable_member("a struct array")
    elif value.dtype.kind in "UO" and value.size:
        yield path, Member(value.shape, value.nbytes, partial(_texts, value, cells), is_text=True)
    elif value.size:
        yield path, loaded_member(value)
