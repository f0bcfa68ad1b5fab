"""Chooses among the named arrays of a .npz, MATLAB, Octave or HDF5 file, and finds the labels that go with them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.fields import names_order, order_warnings
from qspc.read.formats.stored import Stored
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_dense_length, check_file_size, listed, shown
from qspc.read.table.name_hints import label_title, may_name_labels, names_labels, probability_notes, unused_label_notes
from qspc.read.table.named_columns import Column, labelled_matrix, named_table, record_table
from qspc.read.table.roles import KEYS, Role, only_names_role, role_of

Writer = Literal["numpy", "matlab", "any"]
"""Whose habits a file follows. Octave and Julia share MATLAB's."""

_IN_ORDER = "or give --columns amplitude to take the values in order"


class Member(NamedTuple):
    """An array that has not been loaded."""

    shape: tuple[int, ...]
    size: int
    """The bytes that loading takes."""
    load: Callable[[], Any]
    is_text: bool = False
    is_sparse: bool = False
    has_fields: bool = False
    """Its entries are records, which may make a sparse table."""
    attributes: Callable[[], Mapping[str, "Member"]] = dict
    """Further arrays that the file attaches to this one."""
    link_to: str | None = None
    """The key of the array, if this is a second name for it."""
    unreadable: str = ""
    """What it is, if qspc cannot load it, as in "a MATLAB table"."""

    @property
    def entries(self) -> int:
        return math.prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return self.entries == max(self.shape, default=1) and not self.is_sparse


def loaded_member(array: Array) -> Member:
    return Member(array.shape, array.nbytes, lambda: array, is_text=array.dtype.kind in "OSU")


def unreadable_member(kind: str) -> Member:
    return Member((), 0, lambda: None, unreadable=kind)


def cell_text(contents: list[Member]) -> str:
    """The one word or number in a cell of a cell array. It is empty if the cell holds anything else."""
    if len(contents) != 1 or contents[0].entries != 1 or contents[0].unreadable or contents[0].is_sparse:
        return ""
    return str(contents[0].load().item()).strip()


def find_key(key: str, names: list[str]) -> list[str]:
    """The names that the key stands for: itself, or else in another case, or those within or ending in it."""
    if key in names:
        return [key]
    wanted = _plain(key)
    same = [name for name in names if _plain(name) == wanted]
    return same or [name for name in names if f"/{wanted}/" in f"/{_plain(name)}/"]


def _plain(key: str) -> str:
    return key.strip().strip("/").replace(".", "/").casefold()


def choose_member(name: str, members: Mapping[str, Member], options: InputOptions, writer: Writer = "any") -> Stored:
    """The array that --key names, the only one beside scalars and text, or arrays that are the columns of a table.

    Arrays that label basis states go with it: those of its own group, or else of the nearest group around that.
    """
    keys = _chosen_keys(name, members, options)
    chosen, beside = members[keys[0]], _beside(members, keys)
    is_named = len(keys) > 1 or len(members) == 1 or keys[0] == options.key
    notes = [] if is_named else [f"read the array {shown(keys[0])}"]
    notes += _unused_notes(name, chosen, beside, options)
    # In a .npz file, --key asks for one array. Only what cannot be anything but its labels goes with it.
    is_alone = writer == "numpy" and options.key is not None
    columns = [] if is_alone else label_columns(name, chosen, beside, options)
    if not columns and (len(keys) == 1 or not any(names_labels(_title(key)) for key in keys)):
        groups = [_basis_states(name, chosen, beside)] if is_alone else _further_groups(members, keys[0])
        columns = next((found for group in groups if (found := label_columns(name, chosen, group, options))), [])
        notes += ["placed the values by the labels that the file holds for them"] if columns else []
    if not columns and len(keys) == 1:
        notes += _doubtful_label_notes(chosen, beside, is_alone)
        array = _loaded(name, chosen, options, keep_shape=writer == "numpy")
        if writer == "numpy":
            return Stored(array, (*notes, *probability_notes(keys[0], options)))
        return Stored(array, tuple(notes), keys[0]).checked(name, options)
    check_file_size(name, sum(members[key].size for key in keys))
    if len(keys) > 1:
        columns += [Column(_with_unit(key, members[key], options), members[key].load().ravel()) for key in keys]
    elif chosen.is_vector:
        columns.append(value_column(_title(keys[0]), chosen.load().ravel(), options))
    if writer == "matlab":
        notes += _counting_notes(columns)
    if chosen.is_vector:
        return Stored(named_table(name, columns, options), tuple(notes))
    return Stored(labelled_matrix(name, columns, chosen.load(), options), tuple(notes))


def _chosen_keys(name: str, members: Mapping[str, Member], options: InputOptions) -> list[str]:
    """One key, or several for the columns of a table."""
    found = list(members)
    if options.key is not None and found and not (found := find_key(options.key, found)):
        raise InputError(f"{name} has no array {shown(options.key)}; its arrays are {listed(list(members))}")
    originals = set(found)
    found = [key for key in found if not _is_spare_link(key, members[key], originals)]
    # Text is a column only under a name that says so, or that --columns gives.
    asked = re.split("[,=]", str(options.columns or ""))
    keys = [key for key in found if not members[key].unreadable]
    keys = [key for key in keys if not members[key].is_text or only_names_role(_title(key)) or _title(key) in asked]
    keys = [key for key in keys if members[key].entries > 1] or keys
    _check_readable(name, {key: members[key] for key in found}, any(members[key].entries > 1 for key in keys))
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


def _is_spare_link(key: str, member: Member, keys: set[str]) -> bool:
    """A link adds nothing beside its target, unless the two names give the values different roles, as re and im do."""
    if member.link_to is None or member.link_to not in keys:
        return False
    return len({role_of(_title(key)), role_of(_title(member.link_to))} - {None}) < 2


def _check_readable(name: str, members: Mapping[str, Member], has_others: bool) -> None:
    """Refuse what cannot be loaded if the amplitudes, or a part of them, may be in it."""
    for key, member in members.items():
        names_values = only_names_role(_title(key)) and not may_name_labels(_title(key))
        if member.unreadable and (names_values or not has_others):
            raise InputError(
                f"{shown(key)} in {name} is {member.unreadable}, which qspc does not load; "
                "save the amplitudes in this file as a plain array of numbers, or name one with --key"
            )


def _title(key: str) -> str:
    return key.rpartition("/")[2]


def _group(key: str) -> str:
    return key.rpartition("/")[0]


def _members_of(group: str, members: Mapping[str, Member]) -> dict[str, Member]:
    return {_title(key): member for key, member in members.items() if _group(key) == group}


def _beside(members: Mapping[str, Member], keys: list[str]) -> dict[str, Member]:
    """The other arrays of the chosen ones' group, and the attributes of the first, by their own names."""
    others = {**_members_of(_group(keys[0]), members), **members[keys[0]].attributes()}
    chosen = set(map(_title, keys))
    return {title: member for title, member in others.items() if title not in chosen}


def _unused_notes(name: str, chosen: Member, beside: Mapping[str, Member], options: InputOptions) -> Iterator[str]:
    """Name what may bear on the state and is not applied. Labels of a vector that cannot be loaded are refused."""
    for title, member in beside.items():
        if member.unreadable and chosen.is_vector and may_name_labels(title) and not options.columns:
            raise InputError(
                f"{name} may have labels in {shown(title)}, but that is {member.unreadable}, which qspc does not load; "
                f"save them in this file as plain text (in MATLAB, with cellstr), {_IN_ORDER}"
            )
        if member.unreadable:
            yield f"ignored {shown(title)}, which is {member.unreadable}"
        elif names_order(title):
            yield from order_warnings(title, cell_text([member]) or "…", options)


def _doubtful_label_notes(chosen: Member, beside: Mapping[str, Member], is_alone: bool) -> Iterator[str]:
    """Numbers called `labels` may be basis states or classes, and an `index` may number the samples of a data set."""
    for title, member in beside.items():
        shares_a_side = any(side > 1 and side in member.shape for side in chosen.shape)
        if not shares_a_side or not may_name_labels(title):
            continue
        if names_labels(title):
            way = "leave out --key to use them" if is_alone else "they apply only as one label for each amplitude"
            yield from unused_label_notes([title], way)
        elif chosen.is_vector:
            yield f"took the values in order, without {shown(title)}; to place them by it, call it index or bitstring"


def _basis_states(name: str, chosen: Member, beside: Mapping[str, Member]) -> dict[str, Member]:
    """The arrays that spell out a bitstring or a determinant for each value."""
    texts = {title: member for title, member in beside.items() if member.is_text and member.entries == chosen.entries}
    check_file_size(name, sum(member.size for member in texts.values()))
    return {title: member for title, member in texts.items() if label_title("", member.load())}


def label_columns(name: str, chosen: Member, beside: Mapping[str, Member], options: InputOptions) -> list[Column]:
    """The labels of a vector's entries, or of the rows of a matrix whose columns --columns describes.

    Bits or text that would move the values, and cannot be applied, are refused.
    """
    has_columns = len(chosen.shape) == 2 and not chosen.is_sparse and options.columns and options.row is None
    count = chosen.entries if chosen.is_vector else chosen.shape[0] if has_columns else None
    columns = []
    for title, member in beside.items():
        if not _may_label(title, member, chosen):
            continue
        check_file_size(name, member.size)
        values = member.load()
        label = label_title(title, values)
        if not label or np.array_equal(values.ravel(), np.arange(values.size)):
            continue
        if member.is_vector and member.entries == count:
            columns.append(Column(label, values.ravel()))
        elif not member.is_vector and not options.columns and _bits_would_move(values, chosen.entries):
            raise InputError(
                f"{name} has a matrix of labels in {shown(title)}; save a bitstring or an index for each amplitude, "
                f"{_IN_ORDER}"
            )
        elif member.is_vector and member.is_text and not options.electrons and _text_would_move(values, chosen):
            raise InputError(
                f"{name} has {member.entries} labels in {shown(title)}, and values of the shape {chosen.shape}; "
                "save one vector of amplitudes with a label for each, or the values alone"
            )
    # Beside text, an index only numbers the rows.
    return [column for column in columns if column.values.dtype.kind in "OSU"] or columns


def _may_label(title: str, member: Member, chosen: Member) -> bool:
    """Whether its name and shape make it worth loading."""
    if member.unreadable or member.is_sparse:
        return False
    if not member.is_vector:
        return names_labels(title) and chosen.is_vector and chosen.entries in member.shape
    if member.entries == 1:
        return names_labels(title) and chosen.entries == 1
    fits = member.entries in (chosen.entries, *chosen.shape)
    return (names_labels(title) and (fits or member.is_text)) or (member.is_text and fits)


def _text_would_move(labels: Array, chosen: Member) -> bool:
    """Whether labels beside a matrix may say that its values belong elsewhere."""
    width = (labels.size - 1).bit_length()
    in_order = labels.astype(str).ravel().tolist() == [f"{index:0{width}b}" for index in range(labels.size)]
    return not (in_order and labels.size in chosen.shape)


def _bits_would_move(matrix: Array, count: int) -> bool:
    """Whether the matrix has the bits or spins of another basis state for each value, and not in their usual order."""
    rows = matrix if len(matrix) == count else matrix.T
    if rows.dtype.kind in "OSU":
        return True
    if rows.ndim != 2 or len(np.unique(rows)) > 2 or len(np.unique(rows, axis=0)) < count:
        return False
    counting = np.arange(count)[:, None] >> np.arange(rows.shape[1])[::-1] & 1
    is_identity = rows.shape[1] == count and np.array_equal(rows, np.eye(count))
    return not is_identity and not np.array_equal(rows, counting)


def _further_groups(members: Mapping[str, Member], key: str) -> list[dict[str, Member]]:
    """The labels of a vector may lie where its link leads, or further up, where several runs share them."""
    chosen = members[key]
    if not chosen.is_vector:
        return []
    groups = [_members_of(_group(chosen.link_to), members)] if chosen.link_to else []
    while key := _group(key):
        outer = _members_of(_group(key), members)
        groups.append({title: member for title, member in outer.items() if may_name_labels(title)})
    return [{title: member for title, member in group.items() if member.entries == chosen.entries} for group in groups]


def value_column(title: str, values: Array, options: InputOptions) -> Column:
    """The one array that was chosen holds the values, even if it is called `state` or `target`."""
    is_misnamed = role_of(title) in (*KEYS, Role.SKIP) and not options.columns
    return Column(Role.AMPLITUDE.value if is_misnamed else title, values)


def _with_unit(key: str, member: Member, options: InputOptions) -> str:
    """The name of a column, with the unit that an attribute gives to a phase."""
    title = _title(key)
    if role_of(title) is Role.PHASE and not options.columns:
        for attribute, unit in member.attributes().items():
            if attribute.lower() in ("unit", "units") and unit.entries == 1:
                return f"{title} [{unit.load().astype(str).item()}]"
    return title


def _counting_notes(columns: list[Column]) -> Iterator[str]:
    for title, values in columns:
        if role_of(title) is Role.INDEX and values.dtype.kind in "iuf" and values.min() > 0:
            yield f"counted {shown(title)} from 0; if it counts from 1, as the result of find does, subtract 1"


def _loaded(name: str, member: Member, options: InputOptions, keep_shape: bool) -> Any:
    if member.is_vector and not member.has_fields:
        check_dense_length(name, member.entries)
    check_file_size(name, member.size)
    array = member.load()
    if array.dtype.names and array.ndim == 1:
        return record_table(name, array, options)
    # MATLAB has no vectors, only matrices with one row or one column.
    is_flat = member.is_vector and array.ndim and options.row is None and options.columns in (None, "amplitude")
    return array.ravel() if is_flat and not keep_shape else array
