"""NumPy arrays, in memory or in a .npy file."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.npy_header import Header, read_header
from qspc.read.refusals import check_dense_length, empty_error
from qspc.read.shapes import checked_row, vector_shape, with_shape
from qspc.read.source import Content, regular_size

_BLOCK_BYTES = 1 << 24


def read_npy(content: Content) -> Array:
    """The array, as a read-only view of the content."""
    header = read_header(content.name, io.BytesIO(content.data))
    header.check_complete(content.name, len(content.data))
    if header.entries == 0:
        raise empty_error(content.name)
    entries = np.frombuffer(content.data, header.dtype, header.entries, header.offset)
    return entries.reshape(header.shape, order="F" if header.fortran_order else "C")


def read_array(name: str, array: Array, options: InputOptions) -> Given:
    """The values of an array of any shape and numeric type, or of records.

    `options.row` indexes the first axis, and `options.columns` describes the last. What is left must be one vector,
    unless `options.flatten` joins its rows.
    """
    if array.size == 0:
        raise empty_error(name)
    if array.dtype.kind not in "biufc" and not array.dtype.names:
        raise InputError(f"{name} holds values of type {array.dtype}, not numbers; convert them with astype(complex)")
    if array.ndim == 0:
        raise InputError(f"{name} is the single number {array}, not a vector; give a list of amplitudes")
    if options.row is not None:
        array = array[checked_row(name, array.shape, options.row)]
    if options.columns or array.dtype.names:
        return _read_columns(name, array, replace(options, row=None))
    shape = vector_shape(name, array.shape, options, values=array.ravel)
    check_dense_length(name, array.size)
    return with_shape(Given(name, array.ravel()), shape)


def _read_columns(name: str, array: Array, options: InputOptions) -> Given:
    """A matrix whose last axis runs over columns, or an array of records."""
    from qspc.read.table.grid import Table
    from qspc.read.table.named_columns import record_table
    from qspc.read.table.tabular import read_table

    header = array.dtype.names
    if header:
        kinds = {array.dtype[field].kind for field in header}
        if array.ndim == 1 and kinds & set("SU") and kinds <= set("biufcSU"):
            return read_table(record_table(name, array, options), options)
        if not kinds <= set("biufc"):
            raise InputError(f"{name} holds records of type {array.dtype}; give each field one number or one label")
        array = np.stack([array[field] for field in header], axis=-1)
    elif array.ndim == 1:
        array = array[:, None]
    sides = vector_shape(name, array.shape[:-1], options)
    return with_shape(read_table(Table(name, array.reshape(-1, array.shape[-1]), header), options), sides)


def check_batch_shape(name: str, shape: tuple[int, ...], options: InputOptions) -> None:
    """Refuse an array whose entries along the first axis are not states."""
    if len(shape) < 2 or not all(shape):
        raise InputError(f"{name} has the shape {shape}, and a batch needs a matrix with one state on each row")
    if not options.columns:
        vector_shape(f"each row of {name}", shape[1:], replace(options, row=None), batch=True)
    check_dense_length(f"each row of {name}", math.prod(shape[1:]) // (shape[-1] if options.columns else 1))


def npy_rows(name: str, stream: IO[bytes], options: InputOptions) -> Iterator[Array]:
    """Each entry along the first axis, in constant memory."""
    header, size = read_header(name, stream), regular_size(stream)
    check_batch_shape(name, header.shape, options)
    if size is not None:
        header.check_complete(name, size)
    shape = header.shape[1:]
    if header.fortran_order:
        yield from _fortran_rows(name, header, stream, size)
        return
    row_bytes = math.prod(shape) * header.dtype.itemsize
    for row in range(header.shape[0]):
        data = stream.read(row_bytes)
        if len(data) < row_bytes:
            header.check_complete(name, header.offset + row * row_bytes + len(data))
        yield np.frombuffer(data, header.dtype).reshape(shape)


def _fortran_rows(name: str, header: Header, stream: IO[bytes], size: int | None) -> Iterator[Array]:
    """The file holds columns, so a block of rows takes one read from each. A pipe has to be held whole."""
    count, shape, itemsize = header.shape[0], header.shape[1:], header.dtype.itemsize
    length = math.prod(shape)
    if size is None or header.entries * itemsize <= _BLOCK_BYTES:
        header.check_limits(name)
        data = stream.read(header.entries * itemsize)
        header.check_complete(name, header.offset + len(data))
        yield from map(np.ascontiguousarray, np.frombuffer(data, header.dtype).reshape(header.shape, order="F"))
        return
    step = max(1, _BLOCK_BYTES // (length * itemsize))
    for start in range(0, count, step):
        rows, block = min(step, count - start), bytearray()
        for column in range(length):
            stream.seek(header.offset + (column * count + start) * itemsize)
            block += stream.read(rows * itemsize)
        yield from map(np.array, np.frombuffer(block, header.dtype).reshape((rows, *shape), order="F"))
