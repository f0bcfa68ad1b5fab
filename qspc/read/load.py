"""Chooses the reader for a source. Files are told apart by their content, never by their name."""

import os
import re

import numpy as np

from qspc.errors import InputError
from qspc.ir.state import DenseState
from qspc.read.formats.npy import read_array, read_npy
from qspc.read.given import Given, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.normalize import InputVector, finish, finish_product
from qspc.read.shapes import as_array
from qspc.read.source import NPY_MAGIC, Content, decompressed, open_source

_UNNAMED = "the input"
_IMAGE_MAGICS = (b"\x89PNG", b"\xff\xd8\xff")
_CHAIN_MARKS = ("from_tensors", "site_ind", "get_B")
"""A method of the matrix-product states of qspc, quimb and TeNPy. Aer's is a plain pair."""
_SNIFFED_BYTES = 1 << 16
_STABILIZER_LINE = rb"(?m)^[^\w#\n]*+(?:(?:stim\.)?Pauli|i?[IXYZ_]++\b|[A-Za-z]\S*+(?: .*\))?[ \t]+!?[XYZ]?\d)"
"""A Pauli string, or a word and then a qubit."""


def load_vector(
    source: object, options: InputOptions | None = None, infidelity: float | None = None, gates_limited: bool = False
) -> InputVector:
    """Read a state, then normalise and pad it.

    The source is a path ("-" for standard input), an array or anything like one, a mapping from bitstring or index
    to amplitude, a SciPy sparse array, an object of another toolkit, or a `State`, `Ket`, `Content` or `Row`.
    An `InputVector` is returned as it is. With `options.mps` it holds site tensors, and for a function it is None.

    Only a wide function heeds the goal: it is fitted well within the `infidelity`, and gets a default one unless the
    circuit has a limit on its gates.
    """
    if isinstance(source, InputVector):
        return source
    options = options or InputOptions()
    try:
        if options.has_function or source is None:
            return _load_function(source, options, infidelity, gates_limited)
        if isinstance(source, str | os.PathLike):
            source = open_source(source)
        if isinstance(source, Content):
            source = decompressed(source)
        if stabilizers := _load_stabilizers(source, options):
            return stabilizers
        if mps := _load_mps(source, options):
            return mps
        given = _read(source, options)
        if options.expects_determinants:
            given = _as_fermions(given, options)
        return finish(given, options) if isinstance(given, Given) else finish_product(given, options)
    except MemoryError:
        raise InputError("there is not enough memory to read the input; a .npy file needs the least") from None


def _load_function(source: object, options: InputOptions, infidelity: float | None, gates_limited: bool) -> InputVector:
    if not options.has_function:
        raise InputError("there is no input; give a path or an array, or function= or distribution=")
    if source is not None:
        raise InputError("a function or a distribution stands in place of the input; give only one of them")
    from qspc.read.function_input import load_function

    return load_function(options, infidelity, gates_limited)


def _load_stabilizers(source: object, options: InputOptions) -> InputVector | None:
    if not options.row_space and not _may_be_stabilizers(source):
        return None
    from qspc.read.stabilizer_input import load_stabilizers

    return load_stabilizers(source.name if isinstance(source, Content) else _UNNAMED, source, options)


def _may_be_stabilizers(source: object) -> bool:
    """A first look, which spares the usual inputs the import of the tableau and its simulator."""
    if isinstance(source, Content):
        head = bytes(source.data[:_SNIFFED_BYTES]).replace(b"\0", b"")
        return not source.data.startswith(NPY_MAGIC) and re.search(_STABILIZER_LINE, head) is not None
    first = source[0] if isinstance(source, list | tuple) and source else source
    return isinstance(first, str) or type(first).__module__.startswith(("stim", "qspc.ir.tableau"))


def _load_mps(source: object, options: InputOptions) -> InputVector | None:
    if not options.mps and not _may_be_mps(source):
        return None
    from qspc.read.mps_input import load_mps

    return load_mps(source.name if isinstance(source, Content) else _UNNAMED, source, options)


def _may_be_mps(source: object) -> bool:
    """A first look, which spares the usual inputs the import of the readers of tensors."""
    if not isinstance(source, Content):
        return isinstance(source, list | tuple | dict) or any(hasattr(type(source), mark) for mark in _CHAIN_MARKS)
    if source.data.startswith(NPY_MAGIC):
        return False
    from qspc.read.formats.binary import binary_format

    return binary_format(source.data) == "hdf5"


def _as_fermions(given: Given | GivenProduct, options: InputOptions) -> Given:
    from qspc.read.fermions import read_full_ci

    if isinstance(given, Given) and given.fermionic:
        return given
    if isinstance(given, Given) and given.bits is None and options.electrons:
        return read_full_ci(given, options)
    raise InputError(
        f"{given.name} lists no determinants, such as 2ud0; leave out --spin-order, --operator-order and --electrons, "
        "or give --spin-order and --electrons for a full-CI matrix"
    )


def _read(source: object, options: InputOptions) -> Given | GivenProduct:
    if isinstance(source, Content):
        return _read_file(source, options)
    if isinstance(source, bytes | bytearray):
        raise InputError("bytes are ambiguous; give a file's content as qspc.read.Content(name, data)")
    if isinstance(source, DenseState):
        source = source.amplitudes
    if type(source) is np.ndarray:  # A subclass may say more than its numbers.
        return read_array(_UNNAMED, as_array(_UNNAMED, source), options)
    from qspc.read.rows import Row

    if isinstance(source, Row):
        return source.read(options)
    from qspc.read.formats.objects import read_object

    if given := read_object(_UNNAMED, source, options):
        return given
    from qspc.read.formats.toolkits import read_foreign

    return read_foreign(_UNNAMED, source, options)


def _read_file(content: Content, options: InputOptions) -> Given | GivenProduct:
    if content.data.startswith(NPY_MAGIC):
        return read_array(content.name, read_npy(content), options)
    if content.data.startswith(_IMAGE_MAGICS):
        from qspc.read.formats.images import read_image

        return read_image(content, options)
    from qspc.read.formats.binary import open_binary

    if stored := open_binary(content, options):
        return stored.read(content.name, options)
    from qspc.read.formats.text_file import read_text

    return read_text(content, options)
