"""CSV, TSV and columns of text, whole or a row at a time.

A blank among the data is never passed over where that could shift an amplitude.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import IO

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.decoding import marked_encoding, not_text, undecodable
from qspc.read.input_options import InputOptions
from qspc.read.refusals import plural
from qspc.read.shapes import is_power_of_two
from qspc.read.table.cells import plain_text
from qspc.read.table.columns import determinant_columns, inferred_roles, matrix_columns, picked_columns
from qspc.read.table.dialect import Dialect, is_comment, without_remark
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.heading import HEAD_LINES, Layout, detect_layout, is_filled
from qspc.read.table.labels import header_labels
from qspc.read.table.roles import KEYS, only_names_role, role_of

_SUMMARY = re.compile(r"(?:(?:grand )?total|sum|summe|mean|average|norm):?", re.IGNORECASE)
_HEAD_CHARACTERS = 1 << 20
_LEAST_HEAD_LINES = 8


def parse_delimited(name: str, text: str, options: InputOptions, dialect: Dialect | None = None) -> Table:
    """The cells of a text whose lines end in LF, still as strings, with the header and the number of each line."""
    lines = text.split("\n")
    has_comments = any(sign in text for sign in ("#", "%", "//", "```"))
    filled = np.array([bool(line.strip(' \t\f,;"')) for line in lines])
    comments = np.array([is_comment(line) for line in lines]) if has_comments else np.zeros_like(filled)
    filled &= ~comments
    layout = detect_layout(name, lines, options, int(filled.sum()), dialect)
    rows = np.flatnonzero(filled[layout.start :]) + layout.start
    data = [lines[row] for row in rows.tolist()]
    if has_comments and re.search(r"#|%|//", "".join(data)):
        data = [without_remark(line) if "#" in line or "%" in line or "//" in line else line for line in data]
    table = _filled_table(name, data, rows + 1, layout, options)
    gaps = np.flatnonzero(~filled[: rows[-1]] & ~comments[: rows[-1]]).tolist()
    return _with_gaps(table, _blank_rows(table, lines, gaps, layout.start), options)


def _filled_table(name: str, lines: Sequence[str], numbers: Array, layout: Layout, options: InputOptions) -> Table:
    """The table of these filled lines, without the empty columns that spreadsheets leave at its sides."""
    dialect = layout.dialect
    cells, width = dialect.split_evenly(lines) or _split_ragged(name, lines, numbers, layout)
    if len(lines) == 1:
        _refuse_inner_spaces(name, cells, int(numbers[0]))
    notes = ("read commas as decimal marks",) if dialect.decimal and not options.decimal else ()
    table = layout.table(name, cells, width, numbers).noted(*layout.notes, *notes)
    if _SUMMARY.fullmatch(table.cells[-1, 0].strip()):
        raise InputError(f"{table.place(-1)} is a total or an average, not an amplitude; remove it, or put # before it")
    return table if width == 1 else _trimmed(table)


def _refuse_inner_spaces(name: str, cells: list[str], line: int) -> None:
    """In "100 200,300 400" the spaces are likelier a second delimiter than thousands separators."""
    for cell in cells:
        if " " in cell and len(cell.split()) > 1 and "".join(cell.split()).lstrip("+-").isdigit():
            raise InputError(f"{name}, line {line}: {cell.strip()!r} is not one number; use one delimiter")


def _split_ragged(name: str, lines: Sequence[str], numbers: Array, layout: Layout) -> tuple[list[str], int]:
    """Split line by line. Rows may differ only in blank cells at their ends."""
    rows = [layout.dialect.split(line) for line in lines]
    width = max(map(_filled_length, rows))
    if min(map(len, rows)) < width:
        odd = next(k for k, row in enumerate(rows) if len(row) != len(rows[0]))
        raise _ragged_error(name, int(numbers[odd]), len(rows[odd]), len(rows[0]), layout)
    return [cell for row in rows for cell in row[:width]], max(width, 1)


def _ragged_error(name: str, line: int, found: int, expected: int, layout: Layout) -> InputError:
    hint = ", or --decimal comma if its commas are decimal marks" if layout.dialect.delimiter == "," else ""
    return InputError(
        f"{name}, line {line} has {found} {plural('cell', found)} and the first row has {expected}; "
        f"give every row the same number of columns{hint}"
    )


def _filled_length(cells: list[str]) -> int:
    return next((length for length in range(len(cells), 1, -1) if cells[length - 1]), 1)


def _trimmed(table: Table) -> Table:
    def is_empty(column: int) -> bool:
        named = table.header is not None and role_of(table.header[column]) is not None
        return not named and not any(cell.strip() for cell in table.cells[:, column])

    start, stop = 0, table.width
    while stop > 1 and is_empty(stop - 1):
        stop -= 1
    # In a single row, a blank at the start may be a missing amplitude, and so may one that would complete the state.
    if len(table.cells) == 1 and table.header is None and is_power_of_two(table.width) and not is_power_of_two(stop):
        return table
    while len(table.cells) > 1 and start < stop - 1 and is_empty(start):
        start += 1
    return table if (start, stop) == (0, table.width) else table.columns(range(start, stop))


def _blank_rows(table: Table, lines: Sequence[str], gaps: list[int], start: int) -> list[int]:
    """The lines that may stand for a row with its values missing, as opposed to spacing."""
    if not gaps or len(table.cells) == 1 < table.width or _labels_its_rows(table):
        return []
    inner = [gap for gap in gaps if gap > start]
    if table.width > 1:
        return [gap for gap in inner if lines[gap].strip(" ")]
    above = start
    while above > 0 and not is_filled(lines[above - 1]) and not is_comment(lines[above - 1]):
        above -= 1
    leading = list(range(above, start))
    count = len(table.cells) + len(inner)
    completes = is_power_of_two(count + len(leading)) and not is_power_of_two(count)
    under_header = above > 0 and only_names_role(lines[above - 1]) and lines[above - 1].rstrip()[-1] not in "=:"
    return leading + inner if completes or under_header or any('"' in lines[gap] for gap in leading) else inner


def _labels_its_rows(table: Table) -> bool:
    """With an index or a bitstring on each row, the rows cannot shift."""
    if table.header is None or table.width == 1:
        return False
    return not table.header[0] or any(role_of(name) in KEYS for name in table.header[:2])


def _with_gaps(table: Table, blank: list[int], options: InputOptions) -> Table:
    if not blank or options.blanks == "skip" or table.lines is None:
        return table
    if options.blanks is None:
        raise InputError(
            f"{table.name}, line {blank[0] + 1} is blank, and may be a missing amplitude; "
            "fill it in, or give --blanks zero, or --blanks skip if it is only spacing"
        )
    numbers = np.array(blank) + 1
    places = np.searchsorted(table.lines, numbers)
    return replace(
        table, cells=np.insert(table.cells, places, "", axis=0), lines=np.insert(table.lines, places, numbers)
    )


def table_rows(name: str, start: bytes, stream: IO[bytes], options: InputOptions) -> Iterator[Table | InputError]:
    """A table for each row, or the error of a row that does not fit the others. The first lines settle the layout."""
    lines = _lines(name, start, stream, options)
    head = _head(lines)
    layout = detect_layout(name, head, options)
    sample = _sample(name, head[layout.start :], layout)
    kept = state_columns(sample, options)
    labels = column_labels(sample.columns(kept))
    with suppress(InputError):  # Otherwise each row has to settle its own decimal mark.
        sample = replace(sample, decimal=sample.columns(kept).with_decimal(options).decimal)
    if sample.decimal == "point" and not any("." in cell for cell in sample.cells.flat):
        sample = replace(sample, decimal=None)
    for number, line in enumerate(chain(head[layout.start :], lines), layout.start + 1):
        if not is_filled(line) and (is_comment(line) or not line.strip() or options.blanks == "skip"):
            continue
        cells = layout.dialect.split(without_remark(line))
        if len(cells) < sample.width or any(cells[sample.width :]):
            yield _ragged_error(name, number, len(cells), sample.width, layout)
        else:
            row = replace(sample, cells=string_grid(cells, len(cells)), header=None, lines=np.array([number]))
            yield replace(row.columns(kept), header=labels)


def _lines(name: str, start: bytes, stream: IO[bytes], options: InputOptions) -> Iterator[str]:
    encoding = marked_encoding(start) or options.encoding
    if encoding is None and b"\0" in start:
        raise not_text(name)
    text = io.TextIOWrapper(stream, encoding or "utf-8", "strict" if encoding else "replace")
    try:
        while line := text.readline(limits.TEXT_BYTES + 1):
            if len(line) > limits.TEXT_BYTES:
                raise InputError(f"a line of {name} is longer than the limit for text; save it with numpy.save")
            yield plain_text(line.rstrip("\n\x1a"))
    except UnicodeError as error:
        raise undecodable(name, error) from None
    finally:
        if not stream.closed:
            text.detach()


def _head(lines: Iterator[str]) -> list[str]:
    head = []
    filled = size = 0
    for line in lines:
        head.append(line)
        size += len(line)
        if is_filled(line):
            filled += 1
        if filled == HEAD_LINES or (filled >= _LEAST_HEAD_LINES and size > _HEAD_CHARACTERS):
            break
    return head


def _sample(name: str, lines: list[str], layout: Layout) -> Table:
    """The first rows that have the usual width, without an empty last column."""
    rows = [layout.dialect.split(without_remark(line)) for line in lines if is_filled(line)]
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__)
    rows = [row for row in rows if len(row) == width]
    while width > 1 and not any(row[width - 1] for row in rows):
        width -= 1
    return layout.table(name, [cell for row in rows for cell in row[:width]], width)


def state_columns(sample: Table, options: InputOptions) -> list[int]:
    """The columns that hold the amplitudes, where each row is a state."""
    if isinstance(options.columns, str):
        return picked_columns(sample, options.columns)
    kept = matrix_columns(sample)
    if len(kept) == 1 or determinant_columns(sample, options) or inferred_roles(sample, options)[1] is not None:
        raise InputError(f"{sample.name} holds one vector, and a batch needs a matrix with one state on each row")
    return kept


def column_labels(matrix: Table) -> tuple[str, ...] | None:
    """The header, if it names basis states. The state on each row needs no other."""
    return matrix.header if matrix.header and header_labels(matrix.header) else None
