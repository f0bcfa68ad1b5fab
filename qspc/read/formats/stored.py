"""What a binary file or a frame gives: an array or a table, read as one state or as a state on each row."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qspc.errors import InputError, QspcError
from qspc.linalg.arrays import Array
from qspc.read.formats.npy import check_batch_shape, read_array
from qspc.read.formats.objects import read_scipy
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import shown
from qspc.read.table.delimited import column_labels, state_columns
from qspc.read.table.grid import Table
from qspc.read.table.name_hints import check_probabilities, says_probabilities
from qspc.read.table.tabular import read_table


class Stored(NamedTuple):
    """The part of a file that holds the state, or a state on each row."""

    data: Any
    """A NumPy array, a SciPy sparse array or a `Table`."""
    notes: tuple[str, ...] = ()
    title: str = ""
    """The name of an array, where it binds as that of a column does."""

    def checked(self, name: str, options: InputOptions) -> "Stored":
        if says_probabilities(self.title):
            check_probabilities(f"the array {shown(self.title)} of {name}", options)
        return self

    def read(self, name: str, options: InputOptions) -> Given:
        if says_probabilities(self.title) and options.columns == "amplitude":
            options = replace(options, columns=None)  # It overrules the name, whatever the array's shape.
        if isinstance(self.data, Table):
            given = read_table(self.data, options)
        elif hasattr(self.data, "tocoo"):
            given = read_scipy(name, self.data, options)
        else:
            given = read_array(name, self.data, options)
        return replace(given, notes=(*self.notes, *given.notes))

    def rows(self, name: str, options: InputOptions) -> Iterator[Array | Table]:
        """The state on each row. Of a table, --columns has picked the cells."""
        if isinstance(table := self.data, Table):
            table = table.columns(state_columns(table, options))
            table = replace(table, header=column_labels(table), notes=())
            with suppress(InputError):  # Otherwise each row has to settle its own decimal mark.
                table = table.with_decimal(options)
            yield from (table.rows(slice(row, row + 1)) for row in range(len(table.cells)))
        elif hasattr(self.data, "tocoo"):
            raise InputError(f"the rows of {name} are sparse; pick one with compile --row, or save the matrix in full")
        else:
            check_batch_shape(name, self.data.shape, options)
            yield from map(np.ascontiguousarray, self.data)


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Whatever a library raises for a damaged file becomes an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (QspcError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{name} is a damaged, truncated or unusual {kind} ({cause:.100}); save it again") from None
