"""Cells in rows and columns, with what is needed to point at a bad one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.input_options import InputOptions
from qspc.read.refusals import empty_error, plural, shown
from qspc.read.table.cells import BadCell, decimal_mark, is_absent, parse_cells, printed_uncertainty, respelled


@dataclass(frozen=True, eq=False)
class Table:
    """What a format with rows and columns is read into. `read_table` turns it into amplitudes."""

    name: str
    cells: Array
    """Two-dimensional: strings (of dtype object), or numbers."""
    header: tuple[str, ...] | None = None
    lines: Array | None = None
    """The line of the file that holds each row."""
    decimal: str | None = None
    """The decimal mark, if it is known."""
    likely_decimal: str | None = None
    notes: tuple[str, ...] = ()
    stored: np.dtype[Any] | None = None
    """The type of the values in a binary file. Any text was made from them, so it is not rounded."""
    index_width: int = 0
    """This many leading columns are the index of a frame. Whatever their names, they hold no amplitudes of a row."""
    is_numbered: bool = False
    """A first column without a name only numbers the rows, as in R, and is no index of pandas."""
    is_labelled_array: bool = False
    """The first column was stored beside an array whose last axis --columns describes, so that cannot leave it out."""

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def is_text(self) -> bool:
        return self.cells.dtype.kind == "O"

    def title(self, column: int) -> str:
        """What messages call a column."""
        return shown(self.header[column]) if self.header and self.header[column] else f"number {column}"

    def place(self, row: int) -> str:
        """What messages call a row."""
        return f"{self.name}, entry {row}" if self.lines is None else f"{self.name}, line {self.lines[row]}"

    def rows(self, chosen: slice | Array) -> "Table":
        return replace(self, cells=self.cells[chosen], lines=None if self.lines is None else self.lines[chosen])

    def columns(self, chosen: Sequence[int]) -> "Table":
        header = None if self.header is None else tuple(self.header[column] for column in chosen)
        return replace(self, cells=self.cells[:, chosen], header=header, index_width=0)

    def noted(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def without_gaps(self, columns: Sequence[int], options: InputOptions) -> "Table":
        """With --blanks skip, the table without the rows that have a value in none of these columns."""
        if options.blanks != "skip" or not self.is_text:
            return self
        is_gap = np.all([list(map(is_absent, self.cells[:, column])) for column in columns], axis=0)
        if is_gap.all():
            raise empty_error(self.name)
        count = int(is_gap.sum())
        return self.rows(~is_gap).noted(f"skipped {count} {plural('row', count)} without a value") if count else self

    def texts(self, column: int) -> list[str]:
        return [str(cell).strip() for cell in self.cells[:, column].tolist()]

    def with_decimal(self, options: InputOptions) -> "Table":
        """The table with its decimal mark settled, from all of its cells."""
        if not self.is_text or self.decimal:
            return self
        cells = self.cells.ravel().tolist()
        try:
            return replace(self, decimal=options.decimal or decimal_mark(cells, self.likely_decimal))
        except BadCell as bad:
            raise self._error(bad) from None

    def numbers(self, options: InputOptions) -> tuple[Array, Array | None]:
        """The value of every cell, row after row, and a bound on its rounding error."""
        if not self.is_text:
            return self.cells.ravel(), None
        cells = self.cells.ravel().tolist()
        if options.blanks == "zero":
            cells = [cell.strip() or "0" for cell in cells]
        cells = respelled(cells, self.with_decimal(options).decimal or "point")
        try:
            values = parse_cells(cells)
            finite = np.isfinite(values)
            if not finite.all():
                kind = "not a number (NaN)" if np.isnan(values[np.argmin(finite)]) else "infinite in double precision"
                raise BadCell(int(np.argmin(finite)), f"is {kind}; every amplitude must be a finite number")
        except BadCell as bad:
            raise self._error(bad) from None
        return values, printed_uncertainty(cells, values) if self.stored is None else None

    def _error(self, bad: BadCell) -> InputError:
        row, column = divmod(bad.position, self.width)
        cell = self.cells[row, column].strip()
        if self.header and self.header[column]:
            within = f", column {self.title(column)}"
        else:
            within = f", value {column + 1} of {self.width}" if self.width > 1 else ""
        return InputError(f"{self.place(row)}{within}: {shown(cell) if cell else 'the cell'} {bad.problem}")


def string_grid(cells: Sequence[str], width: int) -> Array:
    return np.array(cells, object).reshape(-1, width)
