"""A table from columns that each have a name and a type, as frames, archives and binary files hold them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_cells, empty_error
from qspc.read.table.grid import Table
from qspc.read.table.roles import KEYS, Role, role_of


class Column(NamedTuple):
    title: str
    """As in CSV, "" marks an index with no name."""
    values: Array


def named_table(name: str, data: Sequence[Column], options: InputOptions, index: Sequence[Column] = ()) -> Table:
    """The table of one-dimensional arrays of one length. The index of a frame comes first."""
    header = [column.title for column in (*index, *data)]
    columns = [column.values for column in (*index, *data)]
    if not columns or not len(columns[0]):
        raise empty_error(name)
    stored = next((column.dtype for column in columns if column.dtype.kind in "fc"), np.dtype(float))
    if all(map(_suits_floats, header, columns)):
        return Table(name, np.stack(columns, axis=1), tuple(header), stored=stored, index_width=len(index))
    check_cells(name, len(columns) * len(columns[0]))
    cells = np.array([[_exact_text(value) for value in column.tolist()] for column in columns], object).T
    is_blank = (cells == "").all(axis=1)
    if options.blanks == "skip" and not is_blank.all():
        cells = cells[~is_blank]
    # Digits that were stored as text are a bitstring, even with no leading zero to show it.
    is_unexplained = len(header) > 1 and role_of(header[0]) in (None, Role.INDEX) and not options.columns
    is_binary = columns[0].dtype.kind in "OSU" and all(re.fullmatch("[01]+", cell) for cell in cells[:, 0])
    if is_unexplained and is_binary and len(set(map(len, cells[:, 0]))) == 1:
        header[0] = Role.BITSTRING.value
    return Table(name, cells, tuple(header), decimal=options.decimal or "point", stored=stored, index_width=len(index))


def record_table(name: str, records: Array, options: InputOptions) -> Table:
    """The table of a one-dimensional array with named fields."""
    return named_table(name, [Column(field, records[field]) for field in records.dtype.names or ()], options)


def labelled_matrix(
    name: str, labels: Sequence[Column], matrix: Array, options: InputOptions, index: Sequence[Column] = ()
) -> Table:
    """The table of a matrix and the labels of its rows. Its columns are named by their numbers, as --columns counts."""
    values = [Column(str(place), column) for place, column in enumerate(matrix.T)]
    table = named_table(name, [*labels, *values], options, index)
    first = (*index, *labels)[0].title
    return replace(table, is_labelled_array=not first or role_of(first) in KEYS)


def index_columns(names: Sequence[object], levels: Sequence[Array]) -> list[Column]:
    """The name and the labels of each level of a frame's index, or nothing if it only counts the rows from 0."""
    if len(levels) == 1 and levels[0].dtype.kind in "iu" and np.array_equal(levels[0], np.arange(len(levels[0]))):
        return []
    if len(levels) > 1 and all(str(bit) in ("0", "1") for level in levels for bit in level):
        return [_joined_bits(names, levels)]
    return [Column("" if title is None else str(title), level) for title, level in zip(names, levels, strict=True)]


def _joined_bits(names: Sequence[object], levels: Sequence[Array]) -> Column:
    """Levels of one bit each, as bitstrings. Names such as q0 and q1 say the order, so the title keeps them."""
    title = Role.BITSTRING.value
    qubits = [int(found[1]) for name in names if (found := re.fullmatch(r"(?:q|qubit|b|bit)[ _]?(\d+)", str(name)))]
    if len(qubits) == len(levels) and qubits == sorted(qubits):
        title = " ".join([title, *map(str, names)])
    elif len(qubits) == len(levels):
        levels = [levels[place] for place in np.argsort(qubits)[::-1]]
    return Column(title, np.array(["".join(map(str, bits)) for bits in zip(*levels, strict=True)]))


def _suits_floats(name: str, column: Array) -> bool:
    """Labels are read as text, where a 64-bit index keeps all its digits. So are gaps, which --blanks may fill."""
    if column.dtype.kind in "fc":
        return not np.isnan(column).any()
    return column.dtype.kind in "biu" and bool(name) and role_of(name) not in KEYS


def _exact_text(value: object) -> str:
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value)
    return "" if text in ("None", "nan", "<NA>") else text
