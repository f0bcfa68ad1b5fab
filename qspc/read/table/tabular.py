"""From a table to amplitudes."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.linalg.spinors import POWERS_OF_I
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.shapes import checked_row, vector_shape, with_shape
from qspc.read.table import columns
from qspc.read.table.columns import Roles
from qspc.read.table.determinants import unsaid_order, with_determinants
from qspc.read.table.grid import Table
from qspc.read.table.labels import with_labels
from qspc.read.table.name_hints import unused_label_notes
from qspc.read.table.roles import KEYS, Role, role_of, says_radians

_MOST_RADIANS = 2 * math.pi + 0.05
"""A full turn, however it is rounded. A larger phase with no unit may be in degrees."""


def read_table(table: Table, options: InputOptions) -> Given:
    """The amplitudes in a table, whichever format it came from.

    The roles of the columns come from --columns, or else from the header and the cells. A table with no roles is a
    matrix of amplitudes. Where two readings are plausible, the error names the flag that chooses.
    """
    table = columns.transposed_if_labelled(table)
    if listing := _read_determinants(table, options):
        return listing
    if isinstance(options.columns, str):
        stated = columns.stated_roles(table, options.columns)
        if stated is not None:
            return _by_roles(_noting_labels(table, stated.values(), options), stated, options)
        picked = columns.picked_columns(table, options.columns)
        table = _noting_labels(table, picked, options).columns(picked)
        if table.width == 1:
            return read_matrix(table, options)
    table, roles = columns.inferred_roles(table, options)
    if roles is None:
        return read_matrix(table if options.columns else columns.plain_matrix(table, options), options)
    _check_row_numbers(table, roles, options)
    _check_phase_unit(table, roles, options)
    return _by_roles(table, roles, options)


def _noting_labels(table: Table, chosen: Collection[int], options: InputOptions) -> Table:
    """Say so if --columns leaves out every column of labels, other than with _, and they do not count the rows."""
    keys = [column for column, title in enumerate(table.header or ()) if role_of(title) in KEYS]
    if not table.header or set(keys).intersection(chosen) or "_" in str(options.columns).split(","):
        return table
    titles = [table.header[column] for column in keys if columns.counts_from(table.texts(column)) is None]
    return table.noted(*unused_label_notes(titles, "add them to --columns to use them"))


def _read_determinants(table: Table, options: InputOptions) -> Given | None:
    """The state, if the table lists determinants. Its other columns are read as a table of their own."""
    chosen = columns.determinant_columns(table, options)
    if not chosen:
        return None
    labels = [" ".join(parts) for parts in zip(*map(table.texts, chosen), strict=True)]
    if options.spin_order is None:
        raise unsaid_order(table.name, labels)
    stated = columns.stated_roles(table, options.columns) if isinstance(options.columns, str) else None
    rest = table.columns([column for column in range(table.width) if column not in chosen])
    if rest.header is None and rest.width == 2 and columns.counts_from(rest.texts(0)) is not None:
        rest = replace(rest, header=("", Role.AMPLITUDE.value))
    plain = replace(options, spin_order=None, electrons=None, flatten=False)
    if stated:
        given = _by_roles(table, {role: column for role, column in stated.items() if role not in KEYS}, plain)
    else:
        given = read_table(table if options.columns else rest, plain)
    if given.bits is not None or given.values.size != len(labels):
        raise InputError(f"cannot tell which column of {table.name} holds the coefficients; name it with --columns")
    return with_determinants(given, labels, options, table.place)


def read_matrix(table: Table, options: InputOptions) -> Given:
    """A table in which every cell is an amplitude."""
    shape = table.cells.shape
    if options.row is not None:
        row = checked_row(table.name, shape, options.row)
        table, shape = table.with_decimal(options).rows(slice(row, row + 1)), shape[1:]
    try:
        sides = vector_shape(table.name, shape, options, values=lambda: table.numbers(options)[0])
    except InputError as error:
        raise InputError(f"{error}{_decimal_hint(table)}") from None
    values, uncertainty = table.numbers(options)
    given = Given(table.name, values, uncertainty=uncertainty, stored=table.stored, notes=table.notes)
    return with_shape(given, sides)


def _decimal_hint(table: Table) -> str:
    could_be = table.is_text and table.width == 2 and all(cell.isdigit() for cell in table.texts(1))
    return ", or --decimal comma if its commas are decimal marks" if could_be else ""


def _check_row_numbers(table: Table, roles: Roles, options: InputOptions) -> None:
    column = roles.get(Role.INDEX, roles.get(Role.BASIS))
    if column is None or options.width or len(table.cells) < 2 or columns.counts_from(table.texts(column)) != 1:
        return
    words = {place: role.value for role, place in roles.items()}
    indexed, skipped = (
        ",".join(word if place == column else words.get(place, "_") for place in range(table.width))
        for word in ("index", "_")
    )
    raise InputError(
        f"the column {table.title(column)} of {table.name} runs from 1 to {len(table.cells)}, and basis states count "
        f"from 0; give --columns {skipped} if it numbers the rows, or --columns {indexed} if it holds basis states"
    )


def _check_phase_unit(table: Table, roles: Roles, options: InputOptions) -> None:
    column = roles.get(Role.PHASE)
    if column is None or table.header is None or says_radians(table.header[column]):
        return
    largest = np.abs(table.columns([column]).numbers(options)[0]).max()
    if largest > _MOST_RADIANS:
        raise InputError(
            f"the column {table.title(column)} of {table.name} reaches {largest:g}, which may be in degrees; "
            "give --columns magnitude,degrees, or --columns magnitude,phase for radians"
        )


def _by_roles(table: Table, roles: Roles, options: InputOptions) -> Given:
    if options.row is not None:
        raise InputError(f"--row needs a matrix, and the columns of {table.name} make one vector; leave --row out")
    form = next(form for form in columns.VALUE_FORMS if set(form) == set(roles).difference(KEYS))
    parts = table.columns([roles[role] for role in form]).with_decimal(options)
    if len(form) == 1:
        values, uncertainty = parts.numbers(options)
        squared = form[0] is Role.PROBABILITY
        given = Given(table.name, values, uncertainty=uncertainty, probabilities=squared, stored=table.stored)
    else:
        given = _from_pair(parts, form[0], form[1], options)
    given = replace(given, notes=(*table.notes, *given.notes))
    key = next((role for role in KEYS if role in roles), None)
    return given if key is None else with_labels(given, table.texts(roles[key]), key, options, table.place)


def _from_pair(parts: Table, first: Role, second: Role, options: InputOptions) -> Given:
    """Amplitudes from two columns a and b: a + ib for real and imaginary parts, and a·exp(ib) for sizes and phases."""
    a, a_error = _real_column(parts, 0, options)
    b, b_error = _real_column(parts, 1, options)
    stored = parts.stored if parts.is_text or parts.stored is not None else parts.cells.dtype
    if first is Role.REAL:
        return Given(parts.name, a + 1j * b, uncertainty=np.hypot(a_error, b_error), stored=stored)
    squared = first is Role.PROBABILITY or options.probabilities
    if squared:
        if a.min() < 0:
            raise InputError(f"{parts.place(int(a.argmin()))}: a probability cannot be negative, and it is {a.min():g}")
        a, a_error = np.sqrt(a), np.sqrt(a + a_error) - np.sqrt(np.maximum(a - a_error, 0))
    quarter_turn = 90 if second is Role.DEGREES else math.pi / 2
    uncertainty = np.hypot(a_error, a * b_error * (math.pi / 2 / quarter_turn))
    values = a * _phase_factors(b / quarter_turn)
    return Given(parts.name, values, uncertainty=uncertainty, rooted=squared, stored=stored)


def _real_column(parts: Table, column: int, options: InputOptions) -> tuple[Array, Array]:
    """The finite real values of a column, and a bound on the rounding error of each."""
    values, uncertainty = parts.columns([column]).numbers(options)
    wrong = (values.imag != 0) | ~np.isfinite(values)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{parts.place(row)}: {values[row]:g} is not a finite real number, as each half of an amplitude must be; "
            "use --columns amplitude=K for a column of complex numbers"
        )
    values = values.real.astype(np.result_type(values.real.dtype, np.float64))
    return values, np.zeros(values.size) if uncertainty is None else uncertainty


def _phase_factors(quarter_turns: Array) -> Array:
    """exp(iπt/2) for each t. It is exact at whole t, so that phases of 0 and π give a real vector."""
    whole = np.rint(quarter_turns)
    corners = POWERS_OF_I[np.mod(whole, 4).astype(int)]
    return np.asarray(corners * np.exp(0.5j * math.pi * (quarter_turns - whole)))
