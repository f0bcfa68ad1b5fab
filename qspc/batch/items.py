"""The states that a batch's inputs hold, one at a time."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import islice
from typing import IO

import numpy as np

from qspc.errors import InputError, QspcError
from qspc.read import Content, InputOptions, Row, iter_rows, load_vector, open_source
from qspc.read.decoding import marked_encoding
from qspc.read.formats.binary import binary_format, open_binary
from qspc.read.formats.stim_circuit import is_stim
from qspc.read.formats.text_file import is_one_value
from qspc.read.npy_header import read_header
from qspc.read.source import GZIP_MAGIC, NPY_MAGIC, gunzipped, open_stream, peek, read_limited
from qspc.read.table.roles import Role

_SAMPLED_ROWS = 32
_HEAD_BYTES = 1 << 14
_SUFFIX = re.compile(r"(?<=.)(\.[A-Za-z][A-Za-z0-9]*)?(\.gz)?$")


@dataclass(frozen=True, eq=False)
class Item:
    """One state of a batch, or the error that its file gave."""

    path: str
    row: int | None
    """None for a whole file."""
    source: Row | Content | QspcError

    @property
    def name(self) -> str:
        """The name of its outputs, without a suffix."""
        return stem_of(self.path) if self.row is None else f"{stem_of(self.path)}-{self.row:05}"

    def digest(self) -> str:
        if isinstance(self.source, Row):
            return self.source.digest()
        return sha256(self.source.data).hexdigest() if isinstance(self.source, Content) else ""

    @property
    def size(self) -> int:
        """About the bytes that it takes to hold."""
        if isinstance(self.source, Row):
            return self.source.size
        return len(self.source.data) if isinstance(self.source, Content) else 0


def stem_of(path: str) -> str:
    return "stdin" if path == "-" else _SUFFIX.sub("", os.path.basename(path), count=1)


def check_inputs(paths: Sequence[str], options: InputOptions, each: str) -> None:
    """Refuse, before any work, inputs that are not there or whose outputs would share a name."""
    if options.mps and each == "row":
        raise InputError("with --mps each file is one state, which has no rows; drop --each row")
    if options.row_space and each == "row":
        raise InputError("with --row-space all the rows of a file make one state; drop --each row")
    owners: dict[str, str] = {}
    for path in paths:
        if path != "-" and not os.path.exists(path):
            raise InputError(f"cannot read {path}: no such file or directory")
        if os.path.isdir(path):
            raise InputError(f"{path} is a directory; name its files, as in {os.path.join(path, '*.npy')}")
        # Some file systems ignore case.
        if (stem := stem_of(path).casefold()) in owners:
            raise _clash(owners[stem], path)
        owners[stem] = path
    for stem, path in owners.items():
        numbered = re.fullmatch(r"(.*)-[0-9]{5,}", stem)
        if numbered and numbered[1] in owners and _splits(owners[numbered[1]], options, each):
            raise _clash(owners[numbered[1]], path)


def _clash(first: str, second: str) -> InputError:
    return InputError(f"the outputs of {first} and {second} would have the same name; rename one, or use two batches")


def iter_items(paths: Sequence[str], options: InputOptions, each: str) -> Iterator[Item]:
    """A fault of a whole file becomes an item too, so that it stops nothing else."""
    for path in paths:
        try:
            if _splits(path, options, each):
                yield from (Item(path, row.index, row) for row in iter_rows(path, options))
            else:
                yield Item(path, None, open_source(path))
        except QspcError as error:
            yield Item(path, None, error)


def expected_count(paths: Sequence[str], options: InputOptions, each: str) -> int | None:
    """The number of items, if the headers of the files tell it."""
    if options.mps or options.row_space:
        return len(paths)
    total = 0
    for path in paths:
        shape = _array_shape(path, options) if os.path.isfile(path) else None
        if shape is None and each != "file":
            return None
        total += shape[0] if shape and options.row is None and _splits(path, options, each) else 1
    return total


def _splits(path: str, options: InputOptions, each: str) -> bool:
    """Whether each row is a state: so it is in a matrix that the options do not read as one state."""
    if each != "auto" or options.mps or options.row_space:
        return each == "row"
    if path == "-" or not os.path.isfile(path):
        return True
    if (shape := _array_shape(path, options)) is not None:
        if options.row is not None:
            return len(shape) > 1
        # The first axis counts whatever its length, so that a stack of one row is named as a longer one would be.
        axes = [side for axis, side in enumerate(shape) if side > 1 or (axis == 0 and side == 1)]
        axes_of_one_state = 2 if options.matrix_is_state or options.columns else 1
        return len(axes) > axes_of_one_state
    if options.matrix_is_state or options.spin_order or _names_one_state(options.columns):
        return False
    return _is_table_of_states(path, options)


def _array_shape(path: str, options: InputOptions) -> tuple[int, ...] | None:
    """The shape in the header of a .npy file, or of the array in another binary file; None for any other file."""
    with suppress(QspcError), _unzipped(path) as stream:
        head, stream = peek(stream)
        if head.startswith(NPY_MAGIC):
            return read_header(path, stream).shape
        if binary_format(head) not in (None, "wav"):
            stored = open_binary(Content(path, read_limited(path, stream)), options)
            return stored.data.shape if stored and isinstance(stored.data, np.ndarray) else None
    return None


@contextmanager
def _unzipped(path: str) -> Iterator[IO[bytes]]:
    with open_stream(path) as raw:
        zipped = raw.read(len(GZIP_MAGIC)) == GZIP_MAGIC
        raw.seek(0)
        with gunzipped(path, raw) if zipped else raw as stream:
            yield stream


def _names_one_state(columns: str | Sequence[str] | None) -> bool:
    if columns is None:
        return False
    names, roles = str(columns).split(","), {role.value for role in Role}
    return len(names) == 1 or all("=" in name or name in roles for name in names)


def _is_table_of_states(path: str, options: InputOptions) -> bool:
    """A vector, a ket, JSON or IR text gives fewer than two rows, or none that can be read."""
    rows = iter_rows(path, replace(options, row=None))
    with suppress(QspcError), closing(rows):
        readable = False
        for row in islice(rows, _SAMPLED_ROWS):
            with suppress(InputError):
                readable = readable or bool(load_vector(row, options))
            if readable and row.index:
                return not _is_one_value(path, options)
    return False


def _is_one_value(path: str, options: InputOptions) -> bool:
    """Lines within JSON or a printout may pass for rows."""
    with _unzipped(path) as stream:
        head = stream.read(_HEAD_BYTES)
    text = head.decode(marked_encoding(head) or options.encoding or "utf-8", "replace")
    return is_one_value(text) or is_stim(text)
