"""JSON: a list, [re, im] pairs, an object from bitstring to amplitude, records, or named columns."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.read.formats.fields import with_fields, with_stated_qubits
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.lookalikes import density_advice
from qspc.read.refusals import empty_error, first_repeat, listed, shown
from qspc.read.shapes import checked_row, vector_shape, with_shape
from qspc.read.table.determinants import SPIN_STRING, are_determinants, resemble_determinants, spin_string
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.labels import looks_like_bitstrings
from qspc.read.table.name_hints import probability_notes, unused_label_notes
from qspc.read.table.roles import Role, only_names_role, role_of
from qspc.read.table.tabular import read_table

_LABEL = re.compile(r"\|?(?:0x[0-9a-fA-F]+|(?:0b)?\d[\d _]*)[>⟩]?")
_ROUGHLY_ONE = 0.02


class Unquoted(str):
    """A number as it was written, so that its digits can be counted and a long index is not rounded."""

    __slots__ = ()


class PrintedTuple(list[Any]):
    """Entries in round brackets, which is how Python prints an index with its value."""

    __slots__ = ()


def read_json(name: str, text: str, options: InputOptions) -> Given | None:
    """The amplitudes in a JSON text, or None if the text may be a list in some other notation."""
    if "#" in text or "//" in text:
        text = re.sub(r"(?m)^[ \t]*(?:#|//).*", "", text)
    text = re.sub(r",(?=\s*[\]}])", "", text)
    # Marking every number is slow, and matters only where a list within a list may pair them with labels.
    is_nested = text.find("[") != text.rfind("[")
    whole = Unquoted if is_nested else str
    decimal = Unquoted if is_nested and '"' in text and re.search(r'\[\s*"|"\s*\]', text) else str
    try:
        value = json.loads(
            text, parse_float=decimal, parse_int=whole, parse_constant=str, object_pairs_hook=distinct_keys
        )
        return read_value(name, value, options)
    except json.JSONDecodeError as error:
        if not re.match(r'[\s\[]*\{\s*"[^\W\d]', text):
            return None
        raise InputError(f"{name}, line {error.lineno}: this is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{name} nests its brackets too deeply; give a flat list of amplitudes") from None


def read_value(name: str, value: Any, options: InputOptions) -> Given:
    """The amplitudes in nested lists and dictionaries whose numbers are `Unquoted`."""
    if options.key is None:
        return _read(name, value, options)
    member = _member(name, value, options.key)
    given = with_fields(_read(name, member, with_stated_qubits(value, options)), value, options)
    others = [key for key in value if key != options.key and given.bits is None and _may_be_labels(value[key])]
    return given.noted(
        *probability_notes(options.key, options), *unused_label_notes(others, "leave out --key to use them")
    )


def _may_be_labels(member: Any) -> bool:
    return isinstance(member, list) and all(isinstance(entry, str) and _LABEL.fullmatch(entry) for entry in member)


def distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        repeated, _ = pairs[first_repeat(key for key, _ in pairs)]
        raise InputError(f"the key {shown(repeated)} is repeated; give each key once")
    return members


def _member(name: str, value: Any, key: str) -> Any:
    if not isinstance(value, dict) or key not in value:
        known = f"its keys are {listed(list(value))}" if isinstance(value, dict) else "leave --key out"
        raise InputError(f"{name} has no key {shown(key)}; {known}")
    return value[key]


def _read(name: str, value: Any, options: InputOptions) -> Given:
    if not isinstance(value, list | dict):
        raise InputError(f"{name} holds a single value, not a vector; give a list of amplitudes")
    if not value:
        raise empty_error(name)
    if isinstance(value, list):
        return _read_list(name, value, options)
    if _are_labels(list(value), options):
        return _read_labelled(name, list(value), list(value.values()), options)
    return with_fields(_read_members(name, value, with_stated_qubits(value, options)), value, options)


def _are_labels(keys: list[str], options: InputOptions) -> bool:
    return all(map(_LABEL.fullmatch, keys)) or are_determinants(keys, options) or resemble_determinants(keys)


def _read_labelled(name: str, labels: list[str], values: list[Any], options: InputOptions) -> Given:
    table = _amplitude_table(name, values)
    cells = np.hstack([string_grid(labels, 1), table.cells])
    return read_table(replace(table, cells=cells, header=("state", *(table.header or ()))), options)


def _labels_and_values(rows: list[list[Any]], options: InputOptions) -> tuple[list[str], list[Any]] | None:
    """The two parts of rows such as ["01", 0.6], ["01", 0.6, 0], [0.6, "01"], [[0, 1], 0.6] and PySCF's triples."""

    def are_quoted(column: int) -> bool:
        return all(type(row[column]) is str for row in rows)

    width = len(rows[0])
    if width not in (2, 3) or any(len(row) != width for row in rows):
        return None
    if width == 3 and all(isinstance(row[0], str) and _is_spin(row[1]) and _is_spin(row[2]) for row in rows):
        strings = [[part if isinstance(part, str) else spin_string(map(str, part)) for part in row[1:]] for row in rows]
        return [" ".join(pair) for pair in strings], [row[0] for row in rows]
    for key, value in ((0, 1), (1, 0)) if width == 2 else ((0, 1),):
        if width == 2 and all(_are_bits(row[key]) and isinstance(row[value], str) for row in rows):
            return ["".join(row[key]) for row in rows], [row[value] for row in rows]
        if are_quoted(key) and _are_labels(labels := [row[key] for row in rows], options):
            is_plain = len(labels[0]) > 1 and all(re.fullmatch(f"[01]{{{len(labels[0])}}}", text) for text in labels)
            if is_plain or not are_quoted(value):
                return labels, [row[value] if width == 2 else row[1:] for row in rows]
    return None


def _are_bits(part: Any) -> bool:
    return isinstance(part, list) and bool(part) and all(bit in ("0", "1") for bit in part)


def _is_spin(part: Any) -> bool:
    return isinstance(part, list) or (type(part) is str and SPIN_STRING.fullmatch(part) is not None)


def _pair_notes(table: Table, options: InputOptions, are_tuples: bool) -> tuple[str, ...]:
    """What to say of reading pairs as [re, im]. They are refused where indices with their values are as likely."""
    note = "read each pair as [re, im]"
    if _may_be_indices(table, 0) and (are_tuples or (len(table.cells) > 1 and _suit_indices(table, options))):
        raise _unclear_pairs(table, "index,amplitude")
    if are_tuples and len(table.cells) > 1 and _may_be_indices(table, 1):
        raise _unclear_pairs(table, "amplitude,index")
    if len(table.cells) == 2 and (advice := density_advice(table.numbers(options)[0].reshape(2, 2))):
        return (f"{note}, though the input {advice}",)
    if len(table.cells) > 1 and _may_be_indices(table, 0):
        return (note, "if the pairs are indices with their values, give --columns index,amplitude")
    return (note,)


def _may_be_indices(table: Table, column: int) -> bool:
    cells = table.cells[:, column]
    return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)


def _suit_indices(table: Table, options: InputOptions) -> bool:
    """Whether the second column is a state by itself: a unit vector, probabilities or complex numbers."""
    second = table.columns([1]).numbers(options)[0]
    with np.errstate(all="ignore"):
        is_unit = min(abs(np.linalg.norm(second) - 1), abs(second.sum() - 1)) < _ROUGHLY_ONE
    return bool(second.all() and (is_unit or options.probabilities or second.imag.any()))


def _unclear_pairs(table: Table, columns: str) -> InputError:
    return InputError(
        f"the pairs in {table.name} may be indices with their values, or real and imaginary parts; "
        f"give --columns {columns} or --columns re,im"
    )


def _read_members(name: str, value: dict[str, Any], options: InputOptions) -> Given:
    """An object whose members are the columns of a table, or of which one holds the state."""
    members = {key: member for key, member in value.items() if isinstance(member, list | dict)}
    if len(members) == 1:
        ((key, member),) = members.items()
        if role_of(key) in (None, Role.AMPLITUDE, Role.BASIS) or options.probabilities:
            given = _read(name, member, options)
            return replace(given, notes=(f"read the key {shown(key)}", *given.notes)) if len(value) > 1 else given
    elif members and (options.columns or any(map(only_names_role, members))):
        outlines = {tuple(member) if isinstance(member, dict) else len(member) for member in members.values()}
        if len(outlines) == 1 and all(members.values()):
            return read_table(_column_table(name, members), options)
    raise InputError(
        f"cannot tell which key of {name} holds amplitudes ({listed(list(value))}); "
        "name it with --key, and add --probabilities if it holds those or measurement counts"
    )


def _column_table(name: str, members: dict[str, Any]) -> Table:
    first = next(iter(members.values()))
    named = {key: list(member.values()) if isinstance(member, dict) else member for key, member in members.items()}
    if isinstance(first, dict):  # pandas keys each column by the row's index.
        named = {"": list(first), **named}
    return _table(name, [list(row) for row in zip(*named.values(), strict=True)], tuple(named))


def _read_list(name: str, entries: list[Any], options: InputOptions) -> Given:
    if options.row is not None:
        nested = all(isinstance(entry, list | dict) for entry in entries)
        row = checked_row(name, (len(entries), 1) if nested else (len(entries),), options.row)
        return _read(f"row {row} of {name}", entries[row], replace(options, row=None))
    if not all(isinstance(entry, list) for entry in entries):
        return read_table(_amplitude_table(name, entries), options)
    if options.columns and not any(isinstance(part, list) for part in entries[0]):
        return read_table(_table(name, entries, None), options)
    if not options.flatten and (labelled := _labels_and_values(entries, options)):
        return _read_labelled(name, *labelled, options)
    if options.columns:
        return read_table(_table(name, entries, None), options)  # This names the entry that holds a list.
    if not options.matrix_is_state and all(len(entry) == 2 and not isinstance(entry[0], list) for entry in entries):
        table = _table(name, entries, None)
        if options.spin_order is None and not looks_like_bitstrings(table.texts(0)):
            notes = _pair_notes(table, options, isinstance(entries[0], PrintedTuple))
            table = replace(table, header=("re", "im")).noted(*notes)
        return read_table(table, options)
    grid = np.array(entries, object)
    if grid.ndim == 1:
        return read_table(_table(name, entries, None), options)  # This names the row of another length.
    column = _table(name, [[entry] for entry in grid.flat], None)
    sides = vector_shape(name, grid.shape, options, values=lambda: column.numbers(options)[0])
    return with_shape(read_table(column, options), sides)


def _amplitude_table(name: str, entries: list[Any]) -> Table:
    """A row for each entry, which is a number, a pair or a record."""
    if all(isinstance(entry, str) for entry in entries):
        return Table(name, string_grid(entries, 1), ("amplitude",))
    if all(isinstance(entry, dict) and entry for entry in entries):
        keys = tuple(dict.fromkeys(key for entry in entries for key in entry))
        return _table(name, [[entry.get(key) for key in keys] for entry in entries], keys)
    if any(isinstance(entry, list) for entry in entries):
        return _table(name, [entry if isinstance(entry, list) else [entry, "0"] for entry in entries], ("re", "im"))
    return _table(name, [[entry] for entry in entries], ("amplitude",))


def _table(name: str, rows: list[list[Any]], header: tuple[str, ...] | None) -> Table:
    width = len(header or rows[0]) if rows else 0
    for number, row in enumerate(rows):
        if len(row) != width or any(isinstance(cell, list | dict) for cell in row):
            raise InputError(
                f"{name}, entry {number} does not have the shape of the others; "
                "give numbers, [re, im] pairs, or rows of one length"
            )
    if not width:
        raise empty_error(name)
    return Table(name, string_grid(["" if cell is None else str(cell) for row in rows for cell in row], width), header)
