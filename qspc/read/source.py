"""Where input comes from: a file or pipe, read once and within the limits."""

import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

from qspc.errors import InputError, os_reason
from qspc.read.refusals import check_file_size

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 1 << 14
"""Enough to hold any .npy header that NumPy reads."""
_CHUNK_BYTES = 1 << 20

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Content:
    """A file that has been read."""

    name: str
    data: bytes = field(repr=False)


def open_source(path: FilePath) -> Content:
    """Read a file, a pipe or standard input ("-"), and undo gzip compression."""
    name = source_name(path)
    with open_stream(path) as stream:
        return decompressed(Content(name, read_limited(name, stream)))


def source_name(path: FilePath) -> str:
    """What messages call the file."""
    return "standard input" if os.fspath(path) == "-" else os.fsdecode(path)


@contextmanager
def open_stream(path: FilePath) -> Iterator[IO[bytes]]:
    """The bytes of a file. A failure to open or read it becomes an InputError."""
    name = source_name(path)
    if "\0" in name:
        raise InputError(f"cannot read {name!r}: a path cannot hold a null character")
    try:
        if os.fspath(path) == "-":
            yield _standard_input()
        else:
            with open(path, "rb") as stream:
                yield stream
    except OSError as error:
        hint = "; give a ket with -e, or as qspc.read.Ket(text)" if "|" in name else ""
        raise InputError(f"cannot read {name}: {os_reason(error)}{hint}") from None


def regular_size(stream: IO[bytes]) -> int | None:
    """The size of a regular file; None for a pipe, a device, or a stream that decompresses."""
    if not isinstance(stream, io.BufferedReader):
        return None
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def read_limited(name: str, stream: IO[bytes]) -> bytes:
    """The rest of a stream. It is refused as soon as its size, or its .npy header, is known to pass a limit."""
    size = regular_size(stream)
    check_file_size(name, size or 0)
    head, stream = peek(stream)
    if head.startswith(NPY_MAGIC):
        from qspc.read.npy_header import read_header

        read_header(name, io.BytesIO(head)).check_limits(name)
    elif head.startswith(b"\0" * 64):
        raise InputError(f"{name} begins with null bytes, so it is raw binary data; save the vector with numpy.save")
    if len(head) < HEAD_BYTES:
        return head
    if size is not None:
        return stream.read()
    collected = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        collected.write(chunk)
        check_file_size(name, collected.tell())
    return collected.getvalue()


def decompressed(content: Content) -> Content:
    """The same content, with gzip compression undone."""
    if not content.data.startswith(GZIP_MAGIC):
        return content
    with gunzipped(content.name, io.BytesIO(content.data)) as stream:
        return Content(content.name, read_limited(content.name, stream))


@contextmanager
def gunzipped(name: str, stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The bytes that a gzip stream stands for. Damage to it becomes an InputError."""
    import gzip
    import zlib

    try:
        with gzip.open(stream) as unzipped:
            yield unzipped  # type: ignore[misc]
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or truncated gzip file ({error}); save it again") from None


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise InputError("standard input is closed; name a file instead of -")
    return sys.stdin.buffer if hasattr(sys.stdin, "buffer") else io.BytesIO(sys.stdin.read().encode())


def peek(stream: IO[bytes]) -> tuple[bytes, IO[bytes]]:
    """The first HEAD_BYTES of a stream, and a stream that still begins with them."""
    head = stream.read(HEAD_BYTES)
    if regular_size(stream) is None:
        return head, io.BufferedReader(_Replayed(head, stream))
    stream.seek(-len(head), io.SEEK_CUR)
    return head, stream


class _Replayed(io.RawIOBase):
    """A pipe, with the bytes that were already taken from it put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
