"""The rows of a matrix file, one at a time. Those of .npy and text files take constant memory."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import IO, TypeAlias

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.binary import binary_format, open_binary
from qspc.read.formats.npy import npy_rows, read_array
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.shapes import checked_row
from qspc.read.source import (
    GZIP_MAGIC,
    NPY_MAGIC,
    Content,
    FilePath,
    gunzipped,
    open_stream,
    peek,
    read_limited,
    source_name,
)
from qspc.read.table.delimited import table_rows
from qspc.read.table.grid import Table
from qspc.read.table.tabular import read_matrix

_RowContent: TypeAlias = "Array | Table | InputError"


@dataclass(frozen=True, eq=False)
class Row:
    """One row of a file. It is a source for `load_vector`, which is where any fault in it is raised."""

    name: str
    index: int
    """Counting from 0, as --row does."""
    content: _RowContent = field(repr=False)

    @property
    def size(self) -> int:
        """About the bytes that it takes to hold."""
        if isinstance(self.content, InputError):
            return 0
        return self.content.nbytes if isinstance(self.content, np.ndarray) else self.content.cells.nbytes

    def digest(self) -> str:
        """A SHA-256 hash of the values, whatever the row's place and its file's name."""
        content = self.content
        if isinstance(content, np.ndarray):
            data = f"{content.dtype.str}{content.shape}".encode() + content.tobytes()
        elif isinstance(content, InputError):
            data = ascii(content).encode()
        elif content.is_text:
            data = ascii((content.decimal, [cell.strip() for cell in content.cells.flat])).encode()
        else:
            data = f"{content.cells.dtype.str}{content.stored}".encode() + content.cells.tobytes()
        if header := getattr(content, "header", None):
            data += ascii(header).encode()
        return sha256(data).hexdigest()

    def read(self, options: InputOptions) -> Given:
        options = replace(options, row=None)
        if isinstance(self.content, InputError):
            raise InputError(*self.content.args)
        if isinstance(self.content, np.ndarray):
            return read_array(f"row {self.index} of {self.name}", self.content, options)
        return replace(read_matrix(self.content, options), name=f"row {self.index} of {self.name}")


def iter_rows(path: FilePath, options: InputOptions | None = None) -> Generator[Row, None, None]:
    """The rows of a matrix, a stack of images or a table; with `options.row`, only that one.

    A fault of the whole file is raised here, and a fault of one row when that row is loaded.
    """
    options = options or InputOptions()
    name, count = source_name(path), 0
    with open_stream(path) as stream:
        for count, content in enumerate(_contents(name, stream, options), 1):
            if options.row in (None, count - 1):
                yield Row(name, count - 1, content)
            if options.row == count - 1:
                return
    if options.row is not None:
        checked_row(name, (count, 1), options.row)


def _contents(name: str, stream: IO[bytes], options: InputOptions) -> Iterator[_RowContent]:
    """What each row holds."""
    head, stream = peek(stream)
    if head.startswith(GZIP_MAGIC):
        with gunzipped(name, stream) as unzipped:
            yield from _contents(name, unzipped, options)
    elif head.startswith(NPY_MAGIC):
        yield from npy_rows(name, stream, options)
    else:
        kind = binary_format(head)
        if kind == "wav":
            raise InputError(f"{name} is sound, which has no rows; give --each file")
        if kind and (stored := open_binary(Content(name, read_limited(name, stream)), options)):
            yield from stored.rows(name, options)
        else:
            yield from table_rows(name, head, stream, options)
