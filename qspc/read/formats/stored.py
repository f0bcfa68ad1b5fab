"""What the binary formats share: choosing among the arrays of a file, and reading what was chosen."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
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
from qspc.read.refusals import check_dense_length, check_file_size, listed, shown
from qspc.read.table.delimited import state_columns
from qspc.read.table.grid import Table
from qspc.read.table.name_hints import (
    check_probabilities,
    label_title,
    names_labels,
    says_probabilities,
    unused_label_notes,
)
from qspc.read.table.named_columns import Column, named_table
from qspc.read.table.roles import Role, only_names_role, role_of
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
            table = replace(table.columns(state_columns(table, options)), header=None, notes=())
            with suppress(InputError):  # Otherwise each row has to settle its own decimal mark.
                table = table.with_decimal(options)
            yield from (table.rows(slice(row, row + 1)) for row in range(len(table.cells)))
        elif hasattr(self.data, "tocoo"):
            raise InputError(f"the rows of {name} are sparse; pick one with compile --row, or save the matrix in full")
        else:
            check_batch_shape(name, self.data.shape, options)
            yield from map(np.ascontiguousarray, self.data)


class Member(NamedTuple):
    """An array that has not been loaded."""

    shape: tuple[int, ...]
    size: int
    """The bytes that loading takes."""
    load: Callable[[], Any]
    is_text: bool = False
    is_sparse: bool = False
    attributes: Callable[[], Mapping[str, "Member"]] = dict
    """Further arrays that the file attaches to this one."""

    @property
    def entries(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return self.entries == max(self.shape, default=1) and not self.is_sparse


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


def find_key(key: str, names: list[str]) -> list[str]:
    """The names that the key stands for: itself, or else in another case, or those within or ending in it."""
    if key in names:
        return [key]
    wanted = _plain(key)
    same = [name for name in names if _plain(name) == wanted]
    return same or [name for name in names if f"/{wanted}/" in f"/{_plain(name)}/"]


def _plain(key: str) -> str:
    return key.strip().strip("/").replace(".", "/").casefold()


def choose_member(name: str, members: Mapping[str, Member], options: InputOptions) -> Stored:
    """The array that --key names, the only one beside scalars and text, or arrays that are the columns of a table.

    Arrays in the same group that label basis states go with it.
    """
    keys = _chosen_keys(name, members, options)
    chosen, beside = members[keys[0]], _beside(members, keys)
    columns = _labels(name, chosen, beside, options)
    is_named = len(keys) > 1 or len(members) == 1 or keys[0] == options.key
    notes: tuple[str, ...] = () if is_named else (f"read the array {shown(keys[0])}",)
    if columns or len(keys) > 1:
        check_file_size(name, sum(members[key].size for key in keys))
        columns += [Column(_title(key), members[key].load().ravel()) for key in keys]
        return Stored(named_table(name, columns, options), notes)
    unused = [title for title, member in beside.items() if member.entries > 1 and role_of(title) is not Role.BASIS]
    notes += unused_label_notes(unused, "they apply only as a vector with one label for each amplitude")
    return Stored(_loaded(name, chosen, options), notes, keys[0]).checked(name, options)


def _chosen_keys(name: str, members: Mapping[str, Member], options: InputOptions) -> list[str]:
    """One key, or several for the columns of a table."""
    keys = list(members)
    if options.key is not None and keys and not (keys := find_key(options.key, keys)):
        raise InputError(f"{name} has no array {shown(options.key)}; its arrays are {listed(list(members))}")
    # Text is a column only under a name that says so, or that --columns gives.
    asked = re.split("[,=]", str(options.columns or ""))
    keys = [key for key in keys if not members[key].is_text or only_names_role(_title(key)) or _title(key) in asked]
    keys = [key for key in keys if members[key].entries > 1] or keys
    is_table = all(members[key].is_vector and members[key].entries == members[keys[0]].entries for key in keys)
    are_named = options.columns or all(only_names_role(_title(key)) for key in keys)
    if len(keys) > 1 and is_table and are_named:
        return keys
    keys = [key for key in keys if not members[key].is_text]
    if not keys:
        raise InputError(f"{name} holds no array of numbers; save the amplitudes as a plain vector")
    if len(keys) > 1:
        raise InputError(f"{name} holds several arrays ({listed(keys)}); name one with --key")
    return keys


def _title(key: str) -> str:
    return key.rpartition("/")[2]


def _beside(members: Mapping[str, Member], keys: list[str]) -> dict[str, Member]:
    """The other arrays of the chosen ones' group, and the attributes of the first, by their own names."""
    group = keys[0].rpartition("/")[0]
    others = {_title(key): members[key] for key in members if key not in keys and key.rpartition("/")[0] == group}
    return {**others, **members[keys[0]].attributes()}


def _labels(name: str, chosen: Member, beside: dict[str, Member], options: InputOptions) -> list[Column]:
    """The columns that label the entries of a vector. Text that labels basis states and does not fit is refused."""
    columns = []
    for title, member in beside.items():
        fits = chosen.is_vector and member.entries == chosen.entries
        may_label = names_labels(title) or (member.is_text and (fits or member.entries in chosen.shape))
        if not may_label or not member.is_vector or member.entries < 2 or not (fits or member.is_text):
            continue
        check_file_size(name, member.size)
        values = member.load().ravel()
        label = label_title(title, values)
        if label and fits:
            columns.append(Column(label, values))
        elif label and not options.electrons:
            raise InputError(
                f"{name} has {member.entries} labels in {shown(title)}, and values of the shape {chosen.shape}; "
                "save one vector of amplitudes with a label for each, or the values alone"
            )
    return columns


def _loaded(name: str, member: Member, options: InputOptions) -> Any:
    if member.is_vector and not member.is_text:
        check_dense_length(name, member.entries)
    check_file_size(name, member.size)
    array = member.load()
    if (fields := array.dtype.names) and array.ndim == 1:
        return named_table(name, [Column(field, array[field]) for field in fields], options)
    # MATLAB has no vectors, only matrices with one row or one column.
    return array.ravel() if member.is_vector and array.ndim and options.row is None and not options.columns else array
