"""HDF5 files, which include netCDF-4, MATLAB's of version 7.3 and those of Octave's `save -hdf5`."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qspc.errors import InputError, MissingExtraError
from qspc.linalg.arrays import Array
from qspc.read.formats.matlab_objects import object_member
from qspc.read.formats.members import Member, cell_text, choose_member, unreadable_member
from qspc.read.formats.stored import Stored, reading
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_file_size
from qspc.read.source import Content

_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_JULIA_HEADERS = (b"HDF5-based Julia", b"Julia data file")
_CLASS = "MATLAB_class"
_OCTAVE_MARK = "OCTAVE_NEW_FORMAT"
_NO_COORDINATES = "netCDF dimension but not a netCDF variable"


@contextmanager
def hdf5_file(content: Content) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise MissingExtraError("reading an HDF5 or MATLAB 7.3 file", "formats") from None
    with reading(content.name, "HDF5 file"), h5py.File(io.BytesIO(content.data), "r") as file:
        yield file


def open_hdf5(content: Content, options: InputOptions) -> Stored:
    """A dataset, named by its path. Links within the file are followed, and no other file is read."""
    name, from_julia = content.name, content.data.startswith(_JULIA_HEADERS)
    members: dict[str, Member] = {}
    paths: dict[Any, str] = {}
    marks: set[str] = set()

    def visit(path: str, item: Any) -> None:
        if "pandas_type" in item.attrs and f"/{path}/" not in f"/{options.key}":
            raise InputError(f"{name} holds a frame in the layout of pandas; save that with to_parquet or to_csv")
        paths[item] = path
        marks.update({_CLASS, _OCTAVE_MARK}.intersection(item.attrs))
        if not path.startswith("#") and (member := _member(name, item, from_julia)):
            members[path] = member

    with hdf5_file(content) as file:
        paths[file["/"]] = ""
        file.visititems(visit)
        _add_links(file, paths, members)
        if _OCTAVE_MARK in marks:
            members = _octave_variables(name, file)
            options = replace(options, key=options.key and options.key.replace("/value", ""))
        return choose_member(name, members, options, "matlab" if marks or from_julia else "any")


def _member(name: str, item: Any, columns_first: bool) -> Member | None:
    """None for a group, and for what holds no values."""
    import h5py

    kind = text_attribute(item, _CLASS)
    if "MATLAB_sparse" in item.parent.attrs or "MATLAB_empty" in item.attrs:
        return None
    if "MATLAB_sparse" in item.attrs and "data" in item:
        size = sum(item[part].nbytes for part in ("data", "ir", "jc"))
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        return Member(shape, size, partial(_sparse, name, item, shape), is_sparse=True)
    if not isinstance(item, h5py.Dataset) or not item.size:
        return None
    if _NO_COORDINATES in str(item.attrs.get("NAME")):
        return None
    if "MATLAB_object_decode" in item.attrs or kind in ("string", "categorical"):
        return object_member(kind, read_dataset(name, item), partial(_object_cell, name, item.file))
    if kind == "char":
        return _char_array(name, item)
    if kind == "cell":
        return Member(item.shape[::-1], item.nbytes, partial(_cell_texts, name, item), is_text=True)
    if item.dtype.kind not in "biufcV" and h5py.check_string_dtype(item.dtype) is None:
        return unreadable_member("an array of references, or of lists")
    columns_first = columns_first or bool(kind)
    shape, load = item.shape[::-1] if columns_first else item.shape, partial(read_dataset, name, item, columns_first)
    is_text, has_fields = item.dtype.kind in "OS", item.dtype.names not in (None, *_COMPLEX_FIELDS)
    return Member(shape, item.nbytes, load, is_text, has_fields=has_fields, attributes=partial(_attributes, name, item))


def _add_links(file: Any, paths: dict[Any, str], members: dict[str, Member]) -> None:
    """A visit finds each object once, under the path in `paths`. This adds the other names that links give it."""
    import h5py

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    linked_groups = {}
    for path, link in links.items():
        target = None if isinstance(link, h5py.ExternalLink) else paths.get(file.get(path))
        if target is None:
            members[path] = unreadable_member("a link that leads nowhere in this file")
        elif target != path and target in members:
            members[path] = members[target]._replace(link_to=target)
        elif target != path:
            linked_groups[path] = target
    # Links to groups may form circles, so one is not followed through another.
    direct = list(members.items())
    for path, target in linked_groups.items():
        for key, member in direct:
            if key.startswith(f"{target}/"):
                members[path + key.removeprefix(target)] = member._replace(link_to=key)


def _octave_variables(name: str, group: Any) -> dict[str, Member]:
    """Octave makes each variable a group, with its type and its value."""
    members: dict[str, Member] = {}
    for title, variable in group.items():
        if _OCTAVE_MARK not in variable.attrs or "OCTAVE_EMPTY_MATRIX" in variable.attrs:
            continue
        kind, value = variable["type"][()].decode(), variable["value"]
        if kind == "scalar struct":
            members |= {f"{title}/{path}": member for path, member in _octave_variables(name, value).items()}
        elif kind.endswith("string"):
            members[title] = _char_array(name, value)
        elif "range" not in kind and (member := _member(name, value, columns_first=True)):
            members[title] = member
        else:
            members[title] = unreadable_member(f"an Octave {kind} saved with -hdf5")
    return members


def text_attribute(item: Any, title: str) -> str:
    return as_text(item.attrs.get(title, ""))


def as_text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _attributes(name: str, dataset: Any) -> dict[str, Member]:
    """Those of the dataset and of its group, and the dimension scales of a vector."""
    found = {}
    for attributes in (dataset.parent.attrs, dataset.attrs):
        for title in attributes:
            stored = attributes.get_id(title)
            is_list = stored.shape in ((), (1,), (dataset.size,), dataset.shape[-1:])
            if is_list and stored.dtype.kind in "biuOS" and title != "DIMENSION_LIST":
                load = partial(_attribute, attributes, title)
                found[title] = Member(stored.shape, stored.get_storage_size(), load, stored.dtype.kind in "OS")
    for scale in dataset.dims[0].values() if dataset.ndim == 1 else ():
        if member := _member(name, scale, columns_first=False):
            found[scale.name.rpartition("/")[2]] = member
    return found


def _attribute(attributes: Any, title: str) -> Array:
    return np.asarray(attributes[title])


def _char_array(name: str, dataset: Any) -> Member:
    """Its rows, which it holds as UTF-16 codes."""

    def load() -> Array:
        rows = read_dataset(name, dataset, columns_first=True).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace").strip() for row in rows], object)

    return Member(dataset.shape[-1:], dataset.nbytes, load, is_text=True)


def _cell_texts(name: str, dataset: Any) -> Array:
    """A cell array holds references to its entries."""
    references = read_dataset(name, dataset, columns_first=True)
    cells = [dataset.file[reference] for reference in references.flat]
    check_file_size(name, sum(getattr(cell, "nbytes", 0) for cell in cells))
    entries = [None if text_attribute(cell, _CLASS) == "cell" else _member(name, cell, True) for cell in cells]
    return np.array([cell_text([entry] if entry else []) for entry in entries], object).reshape(references.shape)


def _object_cell(name: str, file: Any, place: int) -> Array:
    return read_dataset(name, file[file["#subsystem#/MCOS"][0, place]])


def read_dataset(name: str, dataset: Any, columns_first: bool = False) -> Array:
    """MATLAB, Octave and Julia store columns first, so HDF5 shows their axes in reverse."""
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{name} keeps the data of {dataset.name} in other files; save them in the file itself")
    check_file_size(name, max(dataset.size, math.prod(dataset.chunks or ())) * dataset.dtype.itemsize)
    array = np.asarray(dataset[()])
    if (fields := array.dtype.names) in _COMPLEX_FIELDS:
        array = array[fields[0]] + 1j * array[fields[1]]
    elif array.dtype.kind in "iuf":
        array = _unpacked(array, dataset.attrs)
    return array.T if columns_first else array


def _unpacked(array: Array, attributes: Any) -> Array:
    """By netCDF's conventions, attributes name a value that stands for a gap, and a scale and offset for the rest."""
    for title in ("_FillValue", "missing_value"):
        if title in attributes and (gaps := np.isin(array, attributes[title]) & (array != 0)).any():
            array = np.where(gaps, np.nan, array)
    if "scale_factor" in attributes or "add_offset" in attributes:
        return np.asarray(array * np.float64(attributes.get("scale_factor", 1)) + attributes.get("add_offset", 0))
    return array


def _sparse(name: str, group: Any, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csc_array

    values, rows, starts = (read_dataset(name, group[part]) for part in ("data", "ir", "jc"))
    array = csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
    array.check_format(full_check=True)
    return array
