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
from qspc.read.refusals import leftmost_notes
from qspc.read.shapes import checked_row, vector_shape, with_shape
from qspc.read.table import columns
from qspc.read.table.columns import Roles
from qspc.read.table.determinants import unsaid_order, with_determinants
from qspc.read.table.grid import Table
from qspc.read.table.labels import header_labels, looks_like_bitstrings, with_labels
from qspc.read.table.name_hints import names_labels, says_big_endian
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
        if stated is None:
            picked = columns.picked_columns(table, options.columns)
            if len(picked) == 1 and options.row is None:
                stated = {Role.AMPLITUDE: picked[0]}
            else:
                table = table.columns([*_left_out_bitstrings(table, picked, options), *picked])
        if stated is not None:
            return _by_stated_roles(table, stated, options)
        if table.width == 1:
            return read_matrix(table, options)
    table, roles = columns.inferred_roles(table, options)
    if roles is not None:
        table = _checked_row_numbers(table, roles, options)
        _check_phase_unit(table, roles, options)
        return _by_roles(table, roles, options)
    if options.columns:
        return read_matrix(table, options)
    if options.row is None:
        kept = columns.matrix_columns(table)
        if len(kept) == 1:
            table = _checked_row_numbers(table, {Role.AMPLITUDE: kept[0]}, options)
        elif options.flatten:
            table = _noting_unused_labels(table, kept)
    return read_matrix(columns.plain_matrix(table, options), options)


def _by_stated_roles(table: Table, roles: Roles, options: InputOptions) -> Given:
    """If --columns tells only of the values, the table's bitstrings still place them, unless it skips a column with _.

    Whole numbers may only number the rows, as after days without a price were dropped, so they get a note.
    """
    if "_" in str(options.columns).split(",") or any(role in KEYS for role in roles):
        return _by_roles(table, roles, options)
    if bitstrings := _left_out_bitstrings(table, roles.values(), options):
        title = table.title(bitstrings[0])
        note = f"placed the values by the column {title}; to keep their order, give --columns roles, with _ for it"
        return _by_roles(table.noted(note), {**roles, Role.BITSTRING: bitstrings[0]}, options)
    if table.is_labelled_array and table.header and "".join(table.texts(0)).isdecimal():
        roles = {**roles, role_of(table.header[0]) or Role.INDEX: 0}
        return _by_roles(_checked_row_numbers(table, roles, options), roles, options)
    return _by_roles(_noting_unused_labels(table, roles.values()), roles, options)


def _noting_unused_labels(table: Table, used: Collection[int]) -> Table:
    """With a note on each other column that may say where the values belong."""
    titles = []
    for column, title in enumerate(table.header or ()):
        is_frame_index = column == 0 and columns.has_frame_index(table)
        if column in used or not (is_frame_index or names_labels(title)):
            continue
        labels = table.texts(column)
        if columns.counts_from(labels) != 0 and (not is_frame_index or "".join(labels).isdecimal()):
            titles.append(table.title(column))
    return table.noted(*(f"took the values in order, without the labels in the column {title}" for title in titles))


def _left_out_bitstrings(table: Table, chosen: Collection[int], options: InputOptions) -> list[int]:
    """The first column of bitstrings, unless --columns picks labels of its own or the rows are no basis states."""
    named = [role_of(title) for title in table.header] if table.header else [None] * table.width
    if options.row is not None or options.flatten or any(named[column] in KEYS for column in chosen):
        return []
    for column, role in enumerate(named):
        if column in chosen or not (role in KEYS or (column == 0 and role in (None, Role.SKIP))):
            continue
        labels = table.texts(column)
        are_binary = role in (Role.BITSTRING, Role.BASIS) and not "".join(labels).strip("01")
        if (are_binary or looks_like_bitstrings(labels)) and len(set(labels)) == len(labels):
            return [column]
    return []


def _read_determinants(table: Table, options: InputOptions) -> Given | None:
    """The state, if the table lists determinants. Its other columns are read as a table of their own."""
    chosen = columns.determinant_columns(table, options)
    if not chosen:
        return None
    labels = [" ".join(parts) for parts in zip(*map(table.texts, chosen), strict=True)]
    if options.spin_order is None:
        raise unsaid_order(table.name, labels)
    stated = columns.stated_roles(table, options.columns) if isinstance(options.columns, str) else None
    table = replace(table, is_numbered=True)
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
    if table.width == 1:
        table = table.without_gaps([0], options)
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
    if len(table.cells) == 1 and table.header and (kind := header_labels(table.header)):
        given = given.noted("placed the values by the basis states in the header")
        return with_labels(given, table.header, kind, options, lambda column: f"{table.name}, column {column}")
    return with_shape(given, sides)


def _decimal_hint(table: Table) -> str:
    could_be = table.is_text and table.width == 2 and all(cell.isdigit() for cell in table.texts(1))
    return ", or --decimal comma if its commas are decimal marks" if could_be else ""


def _checked_row_numbers(table: Table, roles: Roles, options: InputOptions) -> Table:
    """Labels from 1 to N may number the rows, or be what is left of basis states once the zeros were dropped."""
    column = roles.get(Role.INDEX, roles.get(Role.BASIS))
    if column is not None and (options.width or len(table.cells) < 2):
        return table
    if column is None and Role.BITSTRING not in roles and 0 not in roles.values() and columns.has_frame_index(table):
        if options.flatten:
            return _noting_unused_labels(table, roles.values())
        column = 0
    if column is None or columns.counts_from(table.texts(column)) != 1:
        return table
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
    table = table.without_gaps([roles[role] for role in form], options)
    parts = table.columns([roles[role] for role in form]).with_decimal(options)
    if len(form) == 1:
        values, uncertainty = parts.numbers(options)
        squared = form[0] is Role.PROBABILITY
        given = Given(table.name, values, uncertainty=uncertainty, probabilities=squared, stored=table.stored)
    else:
        given = _from_pair(parts, form[0], form[1], options)
    given = replace(given, notes=(*table.notes, *given.notes))
    key = next((role for role in KEYS if role in roles), None)
    if key is None:
        return given
    if table.header and says_big_endian(table.header[roles[key]]):
        given = given.noted(*leftmost_notes(f"the column {table.title(roles[key])}", options))
    return with_labels(given, table.texts(roles[key]), key, options, table.place)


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
