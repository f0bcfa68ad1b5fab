"""NumPy's .npz archives, and SciPy's sparse arrays saved in them."""

import io
import zipfile
from contextlib import suppress

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.npy import read_npy
from qspc.read.formats.stored import Stored
from qspc.read.input_options import InputOptions
from qspc.read.npy_header import Header, read_header
from qspc.read.refusals import check_file_size, listed, refuse_site_tensors, shown
from qspc.read.source import Content, read_limited
from qspc.read.table.name_hints import names_labels, probability_notes, unused_label_notes
from qspc.read.table.named_columns import Column, named_table
from qspc.read.table.roles import only_names_role


def open_archive(content: Content, archive: zipfile.ZipFile, options: InputOptions) -> Stored:
    """The array that --key names, the only array, a SciPy sparse array, or arrays that are the columns of a table."""
    name = content.name
    keys = array_keys(archive)
    if not keys:
        raise InputError(f"{name} is an archive with no NumPy array or Excel sheet; save the values as CSV or .xlsx")
    if options.key is not None and options.key not in keys:
        raise InputError(f"{name} has no array {shown(options.key)}; its arrays are {listed(keys)}")
    if options.key is not None or len(keys) == 1:
        chosen = options.key or keys[0]
        named = _headers(name, archive, [key for key in keys if key != chosen and names_labels(key)])
        # An array named "state" may also be another vector.
        others = [key for key, header in named.items() if header.dtype.kind not in "fc"]
        unused = unused_label_notes(others, "leave out --key to use them")
        return Stored(_array(name, archive, chosen), (*probability_notes(chosen, options), *unused))
    check_file_size(name, sum(member.file_size for member in archive.infolist()))
    if {"format", "shape", "data"}.issubset(keys):
        for key in keys:
            read_member(name, archive, key)  # SciPy would trust the sizes in their headers.
        return Stored(_load_scipy(content))
    if options.columns or all(map(only_names_role, keys)):
        arrays = [read_member(name, archive, key) for key in keys]
        if all(array.ndim == 1 and array.shape == arrays[0].shape for array in arrays):
            return Stored(named_table(name, list(map(Column, keys, arrays)), options))
    refuse_site_tensors(name, [header.shape for header in _headers(name, archive, keys).values() if header.shape])
    raise InputError(f"{name} holds several arrays ({listed(keys)}); name one with --key")


def array_keys(archive: zipfile.ZipFile) -> list[str]:
    return [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]


def _headers(name: str, archive: zipfile.ZipFile, keys: list[str]) -> dict[str, Header]:
    """Without the members that cannot be read, as --key may pick another."""
    headers = {}
    for key in keys:
        with suppress(InputError), archive.open(f"{key}.npy") as stream:
            headers[key] = read_header(name, stream)
    return headers


def _array(name: str, archive: zipfile.ZipFile, key: str) -> Array:
    member = archive.getinfo(f"{key}.npy")
    check_file_size(name, member.file_size)
    with archive.open(member) as stream:
        return read_npy(Content(name, read_limited(name, stream)))


def read_member(name: str, archive: zipfile.ZipFile, key: str) -> Array:
    """One of several arrays. They may make a sparse state, so the limit for a full vector does not apply."""
    member = archive.getinfo(f"{key}.npy")
    with archive.open(member) as stream:
        return read_npy(Content(name, stream.read(member.file_size)))


def _load_scipy(content: Content) -> object:
    from scipy.sparse import load_npz

    array = load_npz(io.BytesIO(content.data))
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
    return array
