"""Parquet files, and Arrow tables in memory."""

import io
from functools import cache, partial
from typing import Any

import numpy as np

from qspc import limits
from qspc.errors import InputError, MissingExtraError
from qspc.linalg.arrays import Array
from qspc.read.formats.members import Member, find_key, label_columns, loaded_member, unreadable_member, value_column
from qspc.read.formats.stored import Stored, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import (
    check_cells,
    check_dense_length,
    check_file_size,
    check_text_size,
    empty_error,
    listed,
    shown,
)
from qspc.read.source import Content
from qspc.read.table.name_hints import label_title, may_name_labels, unused_label_notes
from qspc.read.table.named_columns import Column, index_columns, labelled_matrix, named_table
from qspc.read.table.roles import Role

_BYTES_PER_VALUE = 8


def open_parquet(content: Content, options: InputOptions) -> Stored:
    try:
        from pyarrow.parquet import ParquetFile, read_metadata
    except ImportError:
        raise MissingExtraError("reading a Parquet file", "formats") from None
    with reading(content.name, "Parquet file"):
        metadata = read_metadata(io.BytesIO(content.data))
        groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
        chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
        sizes = (max(chunk.total_uncompressed_size, chunk.num_values * _BYTES_PER_VALUE) for chunk in chunks)
        check_file_size(content.name, sum(sizes))
        _check_length(content.name, metadata, chunks)
        # Repeated text stays in its dictionary until its full size is known.
        texts = [chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
        table = ParquetFile(io.BytesIO(content.data), read_dictionary=texts).read(use_threads=False)
        return open_arrow(content.name, table, options)


def _check_length(name: str, metadata: Any, chunks: list[Any]) -> None:
    """Refuse too long a state before it is unpacked, since a small file may hold more values than fit in memory."""
    rows = metadata.num_rows
    if any(chunk.physical_type == "BYTE_ARRAY" or may_name_labels(chunk.path_in_schema) for chunk in chunks):
        if rows > 1 << limits.DENSE_QUBITS:
            check_cells(name, rows * metadata.num_columns)
    elif rows:
        # Each value of a list counts as one of its column.
        values_in_a_list = sum(chunk.num_values for chunk in chunks) // (rows * metadata.num_columns)
        check_dense_length(name, max(rows, values_in_a_list))


def open_arrow(name: str, table: Any, options: InputOptions) -> Stored:
    """The index of a frame, then the columns, or the labels and the one that --key names. Lists make a matrix."""
    import pyarrow

    if not table.num_rows:
        raise empty_error(name)
    frame = table.schema.pandas_metadata or {}
    table = table.flatten()
    titles = others = [title for title in table.column_names if title not in frame.get("index_columns", [])]
    if options.key is not None and not (titles := find_key(options.key, titles)):
        raise InputError(f"{name} has no column {shown(options.key)}; its columns are {listed(table.column_names)}")
    lists = [title for title in titles if pyarrow.types.is_nested(table[title].type)]
    if lists and len(titles) > 1:
        raise InputError(f"{name} has a list in each cell of {listed(lists)}; name the column to read with --key")
    index = _frame_index(name, table, frame)
    beside = {title: _member(name, table[title]) for title in others if title not in titles}
    chosen = _member(name, table[titles[0]])
    if chosen.unreadable:
        raise InputError(f"{shown(titles[0])} in {name} is {chosen.unreadable}; save labels and values as two columns")
    if lists:
        return _open_lists(name, titles[0], chosen, beside, index, options)
    columns = label_columns(name, chosen, beside, options)
    if len(titles) == 1 and columns:
        columns.append(value_column(titles[0], chosen.load(), options))
    else:
        columns += [Column(title, _column(name, table[title])) for title in titles]
    return Stored(named_table(name, columns, options, index))


def _open_lists(
    name: str, title: str, chosen: Member, beside: dict[str, Member], index: list[Column], options: InputOptions
) -> Stored:
    """A list in each row is a state, which other columns only describe, unless all rows together make one state."""
    matrix = chosen.load()
    for other, member in beside.items():
        if member.shape == matrix.shape and (label := label_title(other, member.load())):
            if len(matrix) > 1 or options.row is not None:
                raise InputError(
                    f"{name} has a list of labels for each row in {shown(other)}; "
                    "save one state to a file, with a row for each amplitude, as DataFrame.explode gives"
                )
            return Stored(named_table(name, [Column(label, member.load()[0]), Column(title, matrix[0])], options))
    if options.row is None and len(matrix) > 1 and (options.columns or chosen.is_vector):
        labels = label_columns(name, chosen, beside, options)
        if (index or labels) and chosen.is_vector:
            return Stored(named_table(name, [*labels, Column(title, matrix[:, 0])], options, index))
        if index or labels:
            return Stored(labelled_matrix(name, labels, matrix, options, index))
    elif options.row is None and options.flatten:
        levels = {level.title or Role.INDEX.value: loaded_member(level.values) for level in index}
        label_columns(name, chosen, beside | levels, options)  # It refuses text that would move the rows.
        notes = unused_label_notes(beside | levels, "they apply only as one label for each amplitude")
        return Stored(matrix, notes, title).checked(name, options)
    return Stored(matrix, title=title).checked(name, options)


def _member(name: str, column: Any) -> Member:
    """A column of lists is a matrix, as wide as its first list."""
    import pyarrow

    kind, shape, load = column.type, [len(column)], _column
    if pyarrow.types.is_nested(kind):
        if not hasattr(kind, "value_type"):
            return unreadable_member(f"a column of the type {kind}")
        kind, load = kind.value_type, _matrix
        shape.append(len(column[0]) if column[0].is_valid else 0)
    is_number = pyarrow.types.is_primitive(kind)
    return Member(tuple(shape), column.nbytes, cache(partial(load, name, column)), is_text=not is_number)


def _frame_index(name: str, table: Any, frame: dict[str, Any]) -> list[Column]:
    """The index that pandas would restore. Of evenly spaced labels it stores only the range."""
    titles = {column.get("field_name"): column.get("name") for column in frame.get("columns", [])}
    names, levels = [], []
    for level in frame.get("index_columns", []):
        if isinstance(level, dict):
            labels = range(level["start"], level["stop"], level["step"])
            if len(labels) == table.num_rows:  # Otherwise rows were dropped since, and the range is out of date.
                names.append(level["name"])
                levels.append(np.arange(labels.start, labels.stop, labels.step))
        elif level in table.column_names:
            names.append(titles.get(level))
            levels.append(_column(name, table[level]))
    return index_columns(names, levels)


def _column(name: str, column: Any) -> Array:
    import pyarrow

    if not pyarrow.types.is_dictionary(column.type):
        return np.array(column.to_pylist(), object) if column.null_count else np.asarray(column.to_numpy())
    parts = []
    for chunk in column.chunks:
        words = np.array([*chunk.dictionary.to_pylist(), None], object)
        places = chunk.indices.cast(pyarrow.int64()).fill_null(-1).to_numpy()
        parts.append(words[places])
    texts = np.concatenate(parts)
    check_text_size(name, sum(len(text) for text in texts if isinstance(text, str | bytes)))
    return texts


def _matrix(name: str, column: Any) -> Array:
    lists = column.combine_chunks()
    if lists.null_count or len(lists.value_lengths().unique()) > 1:
        raise InputError(f"the lists in {name} differ in length; give every row the same number of amplitudes")
    values = np.asarray(lists.flatten().to_numpy(zero_copy_only=False))
    return values.reshape(len(lists), len(values) // len(lists))
