"""Turns files, kets and arrays into a normalised state.

    source → load → formats/ → table/ → Given → normalize → InputVector

`load` picks a reader in `formats/`. A format with rows and columns hands a `Table` to `table/`, which finds what each
column holds. Every reader returns the values as `Given`. `rows` splits a matrix file into sources for `load`.

The names below are imported on first use, so that the command line can list its flags without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_EXPORTS = {
    "decoding": ["decode_text"],
    "formats.objects": ["Ket"],
    "input_options": ["InputOptions"],
    "load": ["load_vector"],
    "normalize": ["InputVector"],
    "rows": ["Row", "iter_rows"],
    "source": ["Content", "open_source"],
}
__all__ = [name for names in _EXPORTS.values() for name in names]

if TYPE_CHECKING:
    from qspc.read.decoding import decode_text as decode_text
    from qspc.read.formats.objects import Ket as Ket
    from qspc.read.input_options import InputOptions as InputOptions
    from qspc.read.load import load_vector as load_vector
    from qspc.read.normalize import InputVector as InputVector
    from qspc.read.rows import Row as Row
    from qspc.read.rows import iter_rows as iter_rows
    from qspc.read.source import Content as Content
    from qspc.read.source import open_source as open_source
else:

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
