"""Excel workbooks. A sheet reads as the text that Excel would export from it."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from qspc.errors import InputError, MissingExtraError
from qspc.read.formats.members import find_key
from qspc.read.formats.stored import Stored, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_cells, check_text_size, empty_error, listed, shown
from qspc.read.source import Content
from qspc.read.table.cells import UNCOMPUTED, is_number, plain_text
from qspc.read.table.delimited import parse_delimited
from qspc.read.table.dialect import Dialect

_RECALCULATE_MARK = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
"""A writer that computes nothing, as XlsxWriter, stores 0 for each formula and asks the spreadsheet to recalculate."""
_HIDDEN_MARK = re.compile(rb"""<(?:row|col) [^>]*hidden=["'](?:1|true)""")


def open_excel(content: Content, options: InputOptions) -> Stored:
    """The sheet that --key names, or the only visible one with numbers."""
    name = content.name
    with reading(name, "Excel workbook"):
        with zipfile.ZipFile(io.BytesIO(content.data)) as archive:
            check_text_size(name, sum(member.file_size for member in archive.infolist()))
            is_stale = _RECALCULATE_MARK.search(archive.read("xl/workbook.xml")) is not None
            sheets = (path for path in archive.namelist() if path.startswith("xl/worksheets/"))
            hides_cells = any(_HIDDEN_MARK.search(archive.read(path)) for path in sheets)
        with closing(_workbook(content, results=False)) as typed, closing(_workbook(content, results=True)) as computed:
            title = _chosen_sheet(name, typed, options.key)
            rows = list(_rows(name, typed[title], computed[title], is_stale))
            is_named = len(typed.worksheets) == 1 or title == options.key
    notes: tuple[str, ...] = () if is_named else (f"read the sheet {shown(title)}",)
    if hides_cells:
        notes += ("the workbook hides or filters out some rows or columns, and those are read too",)
    width = max(map(len, rows), default=0)
    check_cells(name, width * len(rows))
    check_text_size(name, sum(len(cell) for row in rows for cell in row))
    text = "\n".join("\t".join(row + [""] * (width - len(row))) for row in rows)
    return Stored(parse_delimited(name, text, options, Dialect("\t")), notes)


def _workbook(content: Content, results: bool) -> Any:
    """With `results`, a formula's cell holds the value that was saved with it."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise MissingExtraError("reading an Excel workbook", "formats") from None
    book = load_workbook(io.BytesIO(content.data), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers declare too small a range.
    return book


def _chosen_sheet(name: str, book: Any, key: str | None) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if key is not None:
        if len(found := find_key(key, titles)) != 1:
            raise InputError(f"{name} has no sheet {shown(key)}; its sheets are {listed(titles)}")
        return found[0]
    if len(titles) > 1:
        titles = [title for title in titles if book[title].sheet_state == "visible" and _has_numbers(name, book[title])]
    if not titles:
        raise empty_error(name)
    if len(titles) > 1:
        raise InputError(f"{name} has several sheets with numbers ({listed(titles)}); name one with --key")
    return titles[0]


def _cells(name: str, sheet: Any) -> Iterator[tuple[Any, ...]]:
    count = 0
    for row in sheet.iter_rows():
        count += len(row) or 1
        check_cells(name, count)
        yield row


def _has_numbers(name: str, sheet: Any) -> bool:
    return any(cell.data_type == "f" or is_number(_text(cell)) for row in _cells(name, sheet) for cell in row)


def _rows(name: str, typed: Any, computed: Any, is_stale: bool) -> Iterator[list[str]]:
    """The text of each cell. The sheet is parsed a second time only as far as it has formulas."""
    results = enumerate(computed.iter_rows())
    for number, row in enumerate(_cells(name, typed)):
        texts = [_text(cell) for cell in row]
        if formulas := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
            saved = next(values for place, values in results if place == number)
            for column in formulas:
                texts[column] = _result(saved[column], is_stale)
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _result(cell: Any, is_stale: bool) -> str:
    """A formula that gave empty text has no value either, but has the type of text."""
    is_placeholder = cell.value is None or (is_stale and cell.value == 0)
    return UNCOMPUTED if cell.data_type == "n" and is_placeholder else _text(cell)


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and cell.value % 1 == 0 and re.fullmatch("00+", cell.number_format):
        return str(int(cell.value)).zfill(len(cell.number_format))  # A bitstring that is shown with its leading zeros.
    return " ".join(plain_text(str(cell.value)).replace('"', "'").split())
