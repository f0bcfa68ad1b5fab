"""Finds where the data of a text table begin, below any titles and header."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, islice, takewhile
from typing import NamedTuple

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.input_options import InputOptions
from qspc.read.refusals import empty_error, shown
from qspc.read.shapes import is_power_of_two
from qspc.read.table.cells import is_missing, is_number, is_text
from qspc.read.table.dialect import Dialect, detect_dialect, is_comment, without_remark
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.roles import Role, only_names_role, role_of

HEAD_LINES = 200
"""The lines, other than blank ones and comments, that decide a table's layout."""
_EXAMINED_CELLS = 8
_LONG_COUNT = 16
_NAMES_FROM_R = (("", "x"), ("", "V1"))


class Layout(NamedTuple):
    dialect: Dialect
    start: int
    """The number of lines above the data."""
    header: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    from_r: bool = False

    def table(self, name: str, cells: Sequence[str], width: int, lines: Array | None = None) -> Table:
        """The table of these cells, given row after row, with the header cut or filled to its width."""
        header = _fitted(self.header, width) if self.header else None
        likely_decimal = "comma" if self.dialect.delimiter == ";" else None
        grid = string_grid(cells, width)
        return Table(name, grid, header, lines, self.dialect.decimal, likely_decimal, is_numbered=self.from_r)


class _Line(NamedTuple):
    number: int
    """Counting from 1."""
    text: str
    cells: list[str]

    @property
    def examined(self) -> list[str]:
        return self.cells[:_EXAMINED_CELLS]

    @property
    def width(self) -> int:
        return len(self.cells)

    @property
    def is_numbers(self) -> bool:
        return all(not cell or is_missing(cell) or is_number(cell) for cell in self.examined)

    @property
    def is_words(self) -> bool:
        return all(not cell or is_text(cell) for cell in self.examined)

    @property
    def names_roles(self) -> bool:
        """A row that begins with its role and goes on with numbers is data."""
        is_row = self.width > 2 and all(map(is_number, self.examined[1:]))
        return not is_row and any(map(only_names_role, self.examined))

    @property
    def is_name_alone(self) -> bool:
        return self.width > 1 and is_text(self.cells[0]) and not any(self.cells[1:])

    @property
    def text_cells(self) -> list[bool]:
        return [is_text(cell) for cell in self.examined]


def is_filled(line: str) -> bool:
    """Whether a line holds more than delimiters or a comment."""
    return bool(line.strip(' \t\n\f,;"')) and not is_comment(line)


def detect_layout(
    name: str, lines: Sequence[str], options: InputOptions, count: int | None = None, dialect: Dialect | None = None
) -> Layout:
    """The layout of a table from its first lines. `count` is the number of filled lines in all, if it is known."""
    numbered = (_Line(number, without_remark(line), []) for number, line in enumerate(lines, 1) if is_filled(line))
    filled = list(islice(numbered, HEAD_LINES))
    declared = re.fullmatch(r'"?sep=(.)"?\s*', filled[0].text, re.IGNORECASE) if filled else None
    if declared:
        filled, count = filled[1:], count and count - 1
    if not filled:
        raise empty_error(name)
    if dialect is None:
        dialect = Dialect(declared[1]) if declared else detect_dialect(name, [line.text for line in filled], options)
    rows = [line._replace(cells=dialect.split(line.text)) for line in filled]
    if options.header is False:
        return Layout(dialect, rows[0].number - 1)
    header, data = _header_and_data(rows)
    above = len(rows) - len(data)
    data_count = count - above if count else count
    if data and above and options.header is None:
        _check_heading(name, rows[above - 1], data[0], data_count)
    if header is None and data and _first_row_is_header(name, data, options, data_count):
        header, data = data[0], data[1:]
    if not data:
        raise InputError(f"{name} has no numbers; its last line is {shown(rows[-1].text)}")
    start = data[0].number - 1
    names = _names(header, data[0]) if header else _commented_names(lines[:start], dialect, data[0])
    notes = _notes(rows[: len(rows) - len(data)], header)
    # R quotes the names of its rows, and not its numbers. With quote=FALSE, only its names for a column show it.
    from_r = data[0].text.startswith('"') and data[0].text.count('"') < 2 * data[0].width
    if not from_r and names in _NAMES_FROM_R and data[0].cells[0] == "1":
        from_r = True
        notes += ("took the first column for R's row numbers; if it holds basis states, call it index",)
    return Layout(dialect, start, names, notes, from_r)


def _header_and_data(rows: list[_Line]) -> tuple[_Line | None, list[_Line]]:
    """The line that names the columns, if there is one, and the lines below all titles."""
    last = rows[-1]
    if all(row.is_words or row.names_roles for row in rows):
        return None, []
    first = next((k for k, row in enumerate(rows) if row.is_numbers), None)
    if first is None:
        first = next((k for k, row in enumerate(rows) if row.text_cells == last.text_cells and not row.is_words), 0)
    fitting = [k for k in range(first) if _names(rows[k], rows[first])]
    # Below the levels of a frame's columns, pandas gives the name of the index a line of its own.
    index_names = [k for k in fitting if rows[k].is_name_alone and len(_levels_above(rows, k)) > 1]
    if rows[first].text_cells[0] and any(rows[k].is_words and not rows[k].is_name_alone for k in fitting):
        fitting = [k for k in fitting if not rows[k].is_name_alone]  # Such a line is a label with no value.
    # Nothing below a line of roles is a title: a word there is a bad cell.
    headers = index_names or [k for k in fitting if rows[k].names_roles] or [k for k in fitting if rows[k].is_words]
    if headers:
        return _with_levels(rows[headers[-1]], _levels_above(rows, headers[-1])), rows[headers[-1] + 1 :]
    start = next((k for k in range(first) if not _is_title(rows[k], rows[first])), first)
    return None, rows[start:]


def _levels_above(rows: list[_Line], place: int) -> list[_Line]:
    """The lines right above this one that also name its columns, from the nearest up."""
    width = rows[place].width

    def is_level(line: _Line) -> bool:
        return line.width == width > 1 and bool(line.cells[1]) and not any(map(is_number, line.examined))

    return list(takewhile(is_level, reversed(rows[:place])))


def _with_levels(header: _Line, levels: list[_Line]) -> _Line:
    """The header with names such as Close/AAPL. One that states roles needs no more."""
    if header.names_roles and not header.is_name_alone:
        return header
    names = header.cells[1:]
    for level in levels:
        # A merged cell of a spreadsheet has its text in the first column only.
        spread: Iterable[str] = accumulate(level.cells[1:], lambda left, cell: cell or left)
        names = [f"{upper}/{lower}" if lower else upper for upper, lower in zip(spread, names, strict=True)]
    return header._replace(cells=[header.cells[0], *names])


def _check_heading(name: str, heading: _Line, data: _Line, count: int | None) -> None:
    """Words around a number, right above the data, may be a value with a remark, as in "about 0.5"."""
    if heading.number + 1 < data.number or (heading.width > 1 and heading.is_words and _names(heading, data)):
        return
    one_short = count is not None and count > 1 and is_power_of_two(count + 1)
    number = r"\d*[.,]\d+" + (r"|\d+" if one_short else "")
    if re.search(rf"(?:^|[\s~≈<>])[+-]?(?:{number})(?![\w.-])", heading.text.strip('"')):
        raise InputError(
            f"{name}, line {heading.number}: {shown(heading.text)} is not a number, and may be meant as one; "
            "correct it, or give --header if it is a title"
        )


def _is_title(line: _Line, data: _Line) -> bool:
    return line.is_words or (is_text(line.cells[0]) and line.width != data.width)


def _names(header: _Line, data: _Line) -> tuple[str, ...] | None:
    """A name for each cell of the data, if the header fits it."""
    names = header.cells
    if header.width == data.width - 1 and data.text.startswith('"') and header.text.startswith('"'):
        return ("", *names)  # R leaves the column of row names out of the header.
    is_numbered = data.cells[0].isdigit() and header.text.startswith("  ")
    if header.width == data.width - 1 and is_numbered and all(map(only_names_role, names)):
        return ("", *names)  # So does a printed frame.
    if any(names[data.width :]) or any(data.cells[header.width :]):
        return None
    return _fitted(names, max(data.width, header.width))


def _fitted(names: Sequence[str], width: int) -> tuple[str, ...]:
    return (*names, *[""] * width)[:width]


def _commented_names(above: Sequence[str], dialect: Dialect, data: _Line) -> tuple[str, ...] | None:
    """The header that numpy.savetxt writes as a comment."""
    comment = next((line for line in reversed(above) if is_comment(line)), "").lstrip("#%/ \t")
    for names in (dialect.split(comment), re.split(r"[\s,;]+", comment.strip())):
        if len(names) == data.width and any(map(only_names_role, names)):
            return tuple(names)
    return None


def _first_row_is_header(name: str, data: list[_Line], options: InputOptions, count: int | None) -> bool:
    """Some headers look like data: the names 0, 1, 2 ... from pandas, the name i, or the number of rows."""
    if options.header or len(data) == 1:
        return bool(options.header)
    first, second = data[0].cells, data[1].cells
    counted = [str(k) for k in range(len(first))]
    has_index = not first[0] or role_of(first[0]) in (Role.INDEX, Role.SKIP)
    if has_index and len(first) > 1 and first[1:] == counted[:-1] and not only_names_role(second[0]):
        return True
    fractions = all("." in cell or "," in cell or "e" in cell for row in data[1:] for cell in row.examined)
    if first == counted and fractions and len(first) > 2:
        return True
    one_too_many = count is not None and count > 2 and is_power_of_two(count - 1)
    doubtful = first == counted and ((fractions and one_too_many) or len(first) >= _LONG_COUNT)
    named = first in (["i"], ["I"], ["j"], ["pi"]) or (fractions and first == [str((count or 0) - 1)])
    if (doubtful and second[0] != str(len(first))) or (named and one_too_many):
        raise InputError(
            f"{name}, line {data[0].number}: {shown(data[0].text)} may be data, or a column's name or length; "
            "give --header or --no-header"
        )
    return False


def _notes(above: list[_Line], header: _Line | None) -> tuple[str, ...]:
    """Say what was skipped, unless it is plainly a header."""
    if not above or (above == [header] and (above[0].names_roles or above[0].width > 1)):
        return ()
    span = f"line {above[0].number}" if len(above) == 1 else f"lines {above[0].number} to {above[-1].number}"
    return (f"took {span} ({shown(above[0].text.strip())}) as a heading",)
