"""Tells apart the formats that are opened whole, and names those that qspc does not read.

All are binary but Octave's text, which holds named arrays as they do.
"""

import io
import re
import zipfile

from qspc.errors import InputError
from qspc.read.formats.archive import open_archive
from qspc.read.formats.excel import open_excel
from qspc.read.formats.hdf5 import open_hdf5
from qspc.read.formats.matlab import open_matlab
from qspc.read.formats.octave import open_octave
from qspc.read.formats.parquet import open_parquet
from qspc.read.formats.stored import Stored, reading
from qspc.read.formats.wav import open_wav
from qspc.read.input_options import InputOptions
from qspc.read.source import HEAD_BYTES, ZIP_MAGIC, Content

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)
"""Other programs, MATLAB among them, put a header of their own first."""
_MATLAB_4 = re.compile(rb"[\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}[A-Za-z]\w*\0", re.DOTALL)
"""Version 4 has no signature. It begins with a type, two sides, a complex flag, and a name with its length."""
_OCTAVE_TEXT = re.compile(
    rb"# Created by Octave.*\s+# name: |# name: .*\s+# type: .*\s+# (?:rows: |ndims: |nnz: |elements: |size: |base, )"
)
"""The first line may be turned off, and the comments of a CSV file may give a name and a type too."""
_TORCH = "a PyTorch file, which holds a pickle that qspc never loads"
_TORCH_WAY = "with numpy.save(path, tensor.numpy(force=True)), or pass the tensor to qspc.compile"
_OLD_TORCH_MAGIC = b"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46"
_FOREIGN_FORMATS = (
    ((_OLD_TORCH_MAGIC,), _TORCH, _TORCH_WAY),
    ((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"), "a pickle, which qspc never loads", "with numpy.save"),
    ((b"\xd0\xcf\x11\xe0",), "an Excel workbook in the old .xls format, or with a password", "as .xlsx or CSV"),
    ((b"GIF8", b"II*\0", b"MM\0*"), "a GIF or TIFF image", "as PNG"),
    ((b"fLaC\0", b"OggS\0", b"ID3\x03", b"ID3\x04"), "compressed sound", "as WAV"),
    ((b"Octave-1-",), "in Octave's own binary format", "with save -v7, or with no option"),
    ((b"CDF\1", b"CDF\2", b"CDF\5"), "in the classic netCDF format", "as netCDF-4"),
    ((b"ARROW1\0",), "an Arrow or Feather file", "as Parquet"),
    ((b"version https://git-lfs",), "a Git LFS pointer", "in its place with git lfs pull"),
)


def binary_format(head: bytes) -> str | None:
    """The format that a file's first bytes show, if `open_binary` may read it."""
    if any(head.startswith(_HDF5_MAGIC, offset) for offset in _HDF5_OFFSETS):
        return "hdf5"
    if head.startswith(b"MATLAB") and head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM"):
        return "matlab"
    if _MATLAB_4.match(head):
        return "matlab"
    if head.startswith((b"RIFF", b"RIFX", b"RF64")) and head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    if head.startswith(ZIP_MAGIC):
        return "zip"
    # Without its null bytes, UTF-16 reads as ASCII.
    return "octave" if _OCTAVE_TEXT.search(head[:HEAD_BYTES].replace(b"\0", b"")) else None


def open_binary(content: Content, options: InputOptions) -> Stored | None:
    """What the file holds, or None if it is in none of these formats."""
    if kind := binary_format(content.data):
        return _OPENERS[kind](content, options)
    for magics, foreign, way in _FOREIGN_FORMATS:
        if content.data.startswith(magics):
            raise InputError(f"{content.name} is {foreign}; save the values {way}")
    return None


def _open_zip(content: Content, options: InputOptions) -> Stored:
    with reading(content.name, "archive"), zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        names = archive.namelist()
        if any(name.endswith("data.pkl") for name in names):
            raise InputError(f"{content.name} is {_TORCH}; save the values {_TORCH_WAY}")
        if "xl/workbook.xml" not in names:
            return open_archive(content, archive, options)
    return open_excel(content, options)


_OPENERS = {
    "hdf5": open_hdf5,
    "matlab": open_matlab,
    "octave": open_octave,
    "wav": open_wav,
    "parquet": open_parquet,
    "zip": _open_zip,
}
