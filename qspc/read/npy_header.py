"""The header of a .npy file. It is checked before anything is allocated, and nothing is unpickled."""

import io
import math
import warnings
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.read.refusals import check_dense_length

_LONGEST_HEADER = 1 << 14
"""NumPy refuses a header before it gets this long."""


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int
    """Where the data begin."""

    @property
    def entries(self) -> int:
        return math.prod(self.shape)

    def check_limits(self, name: str) -> None:
        """Refuse an array that is too large to read whole."""
        if self.entries == max(self.shape, default=1) and not self.dtype.names:  # Records may be a sparse table.
            check_dense_length(name, self.entries)
        if self.entries * self.dtype.itemsize > limits.FILE_BYTES:
            raise InputError(
                f"{name} declares an array of shape {self.shape}, beyond the limit of "
                f"{limits.FILE_BYTES / 2**30:g} GiB for a file; save one state to a file, or use qspc batch"
            )

    def check_complete(self, name: str, size: int) -> None:
        """Refuse a file of `size` bytes that does not hold exactly this array."""
        needed = self.offset + self.entries * self.dtype.itemsize
        if size < needed:
            raise InputError(f"{name} is truncated: it ends after {size} of {needed} bytes; save or copy it again")
        if size > needed:
            raise InputError(f"{name} has {size - needed} bytes after its array; save one array to a file")


@lru_cache(maxsize=256)
def _parsed(size_field: bytes, text: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The tensors of a long MPS share a few headers, and parsing one takes longer than reading its data."""
    parse = np.lib.format.read_array_header_1_0 if len(size_field) == 2 else np.lib.format.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):
        return parse(io.BytesIO(size_field + text))


def read_header(name: str, stream: IO[bytes]) -> Header:
    """Parse the header, leaving the stream at the data."""
    start = stream.read(8)
    size_field = stream.read(2 if start[6:7] == b"\x01" else 4)
    size = int.from_bytes(size_field, "little")
    text = stream.read(min(size, _LONGEST_HEADER))
    try:
        shape, fortran_order, dtype = _parsed(size_field, text)
        if any(side < 0 for side in shape) or dtype.itemsize == 0 or dtype.subdtype:
            raise ValueError
    except Exception:  # NumPy lets through whatever Python's tokenizer and literal parser raise.
        raise InputError(f"{name} has a damaged or truncated .npy header; save it again with numpy.save") from None
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which qspc never loads; "
            "save numbers, as in numpy.save(path, numpy.array(values, dtype=complex))"
        )
    return Header(tuple(map(int, shape)), fortran_order, dtype, len(start) + len(size_field) + size)
