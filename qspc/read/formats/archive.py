"""NumPy's .npz archives, and SciPy's sparse arrays saved in them."""

import io
import zipfile
from functools import partial

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.members import Member, choose_member, unreadable_member
from qspc.read.formats.npy import read_npy
from qspc.read.formats.stored import Stored
from qspc.read.input_options import InputOptions
from qspc.read.npy_header import read_header
from qspc.read.refusals import check_file_size, refuse_site_tensors
from qspc.read.source import Content


def open_archive(content: Content, archive: zipfile.ZipFile, options: InputOptions) -> Stored:
    """A SciPy sparse array, or what `choose_member` picks."""
    name = content.name
    keys = array_keys(archive)
    if not keys:
        raise InputError(f"{name} is an archive with no NumPy array or Excel sheet; save the values as CSV or .xlsx")
    if options.key is None and {"format", "shape", "data"}.issubset(keys):
        check_file_size(name, sum(member.file_size for member in archive.infolist()))
        for key in keys:
            read_member(name, archive, key)  # SciPy would trust the sizes in their headers.
        return Stored(_load_scipy(content))
    members = {key: _member(name, archive, key) for key in keys}
    if options.key is None:
        refuse_site_tensors(name, [member.shape for member in members.values() if member.shape])
    return choose_member(name, members, options, "numpy")


def array_keys(archive: zipfile.ZipFile) -> list[str]:
    return [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]


def _member(name: str, archive: zipfile.ZipFile, key: str) -> Member:
    entry = archive.getinfo(f"{key}.npy")
    with archive.open(entry) as stream:
        try:
            header = read_header(name, stream)
        except InputError:  # --key may pick another.
            return unreadable_member("a pickle of Python objects, or damaged")
    size = max(entry.file_size, header.entries * header.dtype.itemsize)
    load = partial(read_member, name, archive, key)
    return Member(header.shape, size, load, is_text=header.dtype.kind in "SU", has_fields=bool(header.dtype.names))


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
