"""Chooses the reader for a source. Files are told apart by their content, never by their name."""

import os

from qspc.errors import InputError
from qspc.ir.state import SparseState
from qspc.read.arrays import as_array, read_array
from qspc.read.decoding import decode_text
from qspc.read.given import Given
from qspc.read.normalize import finish
from qspc.read.npy import read_npy
from qspc.read.options import InputOptions
from qspc.read.source import NPY_MAGIC, Content, open_source
from qspc.read.vector import InputVector

_UNNAMED = "the input"


def load_vector(source: object, options: InputOptions | None = None) -> InputVector:
    """Read a state from a path, an array or a `SparseState`."""
    if isinstance(source, InputVector):
        return source
    options = options or InputOptions()
    return finish(_read(source, options), options)


def _read(source: object, options: InputOptions) -> Given:
    if isinstance(source, str | os.PathLike):
        source = open_source(source)
    if isinstance(source, SparseState):
        return Given(_UNNAMED, source.amplitudes, source.bits)
    if not isinstance(source, Content):
        return read_array(_UNNAMED, as_array(_UNNAMED, source), options)
    if source.data.startswith(NPY_MAGIC):
        return read_array(source.name, read_npy(source), options)
    try:
        rows = [[complex(cell) for cell in line.split(",")] for line in decode_text(source).strip().splitlines()]
    except ValueError:
        raise InputError(f"{source.name} must hold one row or one column of numbers") from None
    return read_array(source.name, as_array(source.name, rows), options)
