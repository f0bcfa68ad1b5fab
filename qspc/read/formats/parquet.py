"""Parquet files, and Arrow tables in memory."""

import io
from typing import Any

import numpy as np

from qspc.errors import InputError, MissingExtraError
from qspc.linalg.arrays import Array
from qspc.read.formats.stored import Stored, find_key, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_file_size, check_text_size, empty_error, listed, shown
from qspc.read.source import Content
from qspc.read.table.name_hints import label_title
from qspc.read.table.named_columns import Column, index_columns, named_table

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
        # Repeated text stays in its dictionary until its full size is known.
        texts = [chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
        table = ParquetFile(io.BytesIO(content.data), read_dictionary=texts).read(use_threads=False)
        return open_arrow(content.name, table, options)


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
    if lists:
        return Stored(_matrix(name, table[lists[0]].combine_chunks()), title=lists[0]).checked(name, options)
    columns = []
    for title in others:
        if title not in titles and not pyarrow.types.is_nested(table[title].type):
            values = _column(name, table[title])
            if label := label_title(title, values):
                columns.append(Column(label, values))
    columns += [Column(title, _column(name, table[title])) for title in titles]
    return Stored(named_table(name, columns, options, _frame_index(name, table, frame)))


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


def _matrix(name: str, lists: Any) -> Array:
    if lists.null_count or len(lists.value_lengths().unique()) > 1:
        raise InputError(f"the lists in {name} differ in length; give every row the same number of amplitudes")
    values = np.asarray(lists.flatten().to_numpy(zero_copy_only=False))
    return values.reshape(len(lists), len(values) // len(lists))
