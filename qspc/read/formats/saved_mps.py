"""The matrix-product states that TeNPy and ITensor save in HDF5 files, read without either library."""

import math
import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.hdf5 import as_text, hdf5_file, read_dataset, text_attribute
from qspc.read.formats.members import find_key
from qspc.read.formats.site_tensors import NamedTensor, SiteTensors, check_tenpy, open_mps, tenpy_site
from qspc.read.refusals import listed, shown
from qspc.read.source import Content

_MARKS = (b"tenpy.networks", b"ITensor")
"""Attributes are never compressed, so a file without these has nothing of either library."""


class _Index(NamedTuple):
    """An axis of an ITensor. Two tensors are joined where they have equal ones."""

    number: int
    primes: int
    tags: frozenset[str]
    blocks: tuple[int, ...]
    """The size of each sector of its quantum numbers."""

    @property
    def site(self) -> int | None:
        """The k of a tag n=k."""
        return next((int(tag[2:]) for tag in self.tags if re.fullmatch(r"n=[0-9]{1,9}", tag)), None)


class _Block(NamedTuple):
    sectors: list[int]
    """Its place on each axis, counting from 0."""
    values: Array


def read_saved_mps(content: Content, key: str | None) -> SiteTensors | None:
    """The file's only state, or the one that the key names. None if it has none, or if the key names something else."""
    name = content.name
    if not any(mark in content.data for mark in _MARKS):
        return None
    with hdf5_file(content) as file:
        groups = {group.name.strip("/"): group for group in _library_groups(file, set())}
        paths = list(groups) if key is None else find_key(key, list(groups))
        states = [path for path in paths if text_attribute(groups[path], "type") != "ITensor"]
        if not states:
            for path in paths:
                _check_plain_vector(name, groups[path])
            return None
        if len(states) > 1:
            raise InputError(f"{name} holds several matrix-product states ({listed(states)}); name one with --key")
        group = groups[states[0]]
        mps = _from_itensor(name, group) if text_attribute(group, "type") == "MPS" else _from_tenpy(name, group)
    return mps._replace(notes=(f"read the matrix-product state {shown(states[0] or '/')}",))


def _library_groups(group: Any, seen: set[Any]) -> Iterator[Any]:
    """The states and single ITensors in a group, each once. Their many small parts are not visited."""
    import h5py

    seen.add(group.id)
    is_tenpy = text_attribute(group, "module").startswith("tenpy.networks") and "singular_values" in group
    if is_tenpy or text_attribute(group, "type") in ("MPS", "ITensor"):
        yield group
    elif text_attribute(group, "type") != "MPO" and not text_attribute(group, "module").startswith("tenpy."):
        for title in group:
            is_held = isinstance(group.get(title, getlink=True), h5py.HardLink)
            if is_held and isinstance(child := group[title], h5py.Group) and child.id not in seen:
                yield from _library_groups(child, seen)


def _string(name: str, dataset: Any) -> str:
    return as_text(read_dataset(name, dataset).item())


def _assembled(name: str, edges: list[list[int]], blocks: list[_Block]) -> Array:
    """A tensor that is zero outside its blocks. On each axis, sector k runs from edges[k] to edges[k + 1]."""
    shape = [axis[-1] for axis in edges]
    if math.prod(shape) > 2 * limits.BOND_DIMENSION**2:
        raise InputError(
            f"{name} has a tensor of shape {tuple(shape)}, and the limit is a qubit between bonds of "
            f"{limits.BOND_DIMENSION}; truncate the state"
        )
    tensor = np.zeros(shape, np.result_type(np.float32, *{block.values.dtype for block in blocks}))
    for sectors, values in blocks:
        tensor[tuple(slice(axis[k], axis[k + 1]) for axis, k in zip(edges, sectors, strict=True))] = values
    return tensor


def _from_tenpy(name: str, state: Any) -> SiteTensors:
    """The form of a tensor is the powers of the Schmidt values that it holds, on its left and on its right."""
    forms = [_tenpy_form(name, form) for form in _entries(state["canonical_form"])]
    norm = complex(state.attrs["norm"])
    check_tenpy(name, _string(name, state["boundary_condition"]), forms, norm)
    tensors, held = [], 1.0
    for site, form in enumerate(forms):
        saved, basis = state[f"tensors/{site}"], state[f"sites/{site}"]
        legs = [_string(name, label) for label in _entries(saved["labels"])]
        labels = _tenpy_labels(name, basis["state_labels"])
        tensor = tenpy_site(
            name, NamedTensor(_tenpy_array(name, saved), legs), labels, read_dataset(name, basis["perm"])
        )
        if form and (lacking := 1 - held - form[0]):
            tensor = read_dataset(name, state[f"singular_values/{site}"])[:, None, None] ** lacking * tensor
        held = form[1] if form else 1.0
        tensors.append(tensor)
    return SiteTensors(tensors, math.log(abs(norm)))


def _entries(sequence: Any) -> list[Any]:
    """TeNPy saves a list as a group whose members are numbered."""
    return [sequence[str(place)] for place in range(sequence.attrs["len"])]


def _tenpy_form(name: str, form: Any) -> list[float] | None:
    return (
        None
        if text_attribute(form, "type") == "None"
        else [float(read_dataset(name, power)) for power in _entries(form)]
    )


def _tenpy_labels(name: str, labels: Any) -> dict[str, int]:
    """A dictionary whose keys cannot name members is saved as two lists."""
    if text_attribute(labels, "type") == "simple_dict":
        keys, places = list(labels), list(labels.values())
    else:
        keys, places = [_string(name, key) for key in _entries(labels["keys"])], _entries(labels["values"])
    return {key: int(read_dataset(name, place)) for key, place in zip(keys, places, strict=True)}


def _tenpy_array(name: str, array: Any) -> Array:
    edges = []
    for leg in _entries(array["legs"]):
        if text_attribute(leg, "format") == "compact":
            edges.append([0, *read_dataset(name, leg["blockcharges"])[:, 1].tolist()])
        else:
            edges.append(read_dataset(name, leg["slices"]).tolist())
    places = zip(read_dataset(name, array["block_inds"]).tolist(), _entries(array["blocks"]), strict=True)
    return _assembled(name, edges, [_Block(sectors, read_dataset(name, block)) for sectors, block in places])


def _from_itensor(name: str, state: Any) -> SiteTensors:
    """ITensor lists spin up, the qubit's 0 and the empty site first, with or without quantum numbers."""
    groups = [state[f"MPS[{site + 1}]"] for site in range(int(read_dataset(name, state["length"])))]
    indices = [_indices(name, group) for group in groups]
    physical = []
    for site, own in enumerate(indices):
        near = {index for other in (site - 1, site + 1) if 0 <= other < len(indices) for index in indices[other]}
        free = [index for index in own if index not in near and sum(index.blocks) > 1]
        if len(free) != 1:
            raise InputError(f"site {site + 1} of {name} has {len(free)} open indices; give an open chain of qubits")
        physical += free
    if not _are_in_order(physical):
        raise InputError(f"the site indices of {name} are not in the order of their tags n=1, n=2; undo movesites")
    tensors = [NamedTensor(_itensor_array(name, group, own), own) for group, own in zip(groups, indices, strict=True)]
    return SiteTensors(open_mps(name, tensors, physical))


def _are_in_order(indices: list[_Index]) -> bool:
    return all(first < second for first, second in pairwise(index.site for index in indices if index.site is not None))


def _check_plain_vector(name: str, tensor: Any) -> None:
    """The data of a single ITensor are a state vector only if it is dense, and its first index is the first site."""
    if not text_attribute(_storage(tensor), "type").startswith("Dense") or not _are_in_order(_indices(name, tensor)):
        raise InputError(
            f"{name} holds the ITensor {shown(tensor.name[1:])}, whose data are not in the order of the basis states; "
            "save MPS(tensor, sites) instead"
        )


def _indices(name: str, tensor: Any) -> list[_Index]:
    indices = []
    for axis in range(int(read_dataset(name, tensor["inds/length"]))):
        index = tensor[f"inds/index_{axis + 1}"]
        tags = frozenset(_string(name, index["tags/tags"]).split(","))
        blocks = read_dataset(name, index["space/dims" if "space" in index else "dim"]).ravel().tolist()
        indices.append(
            _Index(int(read_dataset(name, index["id"])), int(read_dataset(name, index["plev"])), tags, tuple(blocks))
        )
    return indices


def _storage(tensor: Any) -> Any:
    return tensor["storage" if "storage" in tensor else "store"]


def _itensor_array(name: str, tensor: Any, indices: list[_Index]) -> Array:
    """The first axis runs fastest. Each row of `offsets` has a block's sectors, from 1, and then where it starts."""
    storage = _storage(tensor)
    kind = text_attribute(storage, "type")
    if not kind.startswith(("Dense{", "BlockSparse{")) or "data" not in storage:
        raise InputError(f"{name} has a tensor with the storage {shown(kind)}; save dense(psi) instead")
    data = read_dataset(name, storage["data"]).ravel()
    if "__complex__" in storage["data"].attrs:  # The C++ version saves pairs of real numbers.
        data = data[0::2] + 1j * data[1::2]
    if kind.startswith("Dense"):
        shape = [sum(index.blocks) for index in indices]
        return data.reshape(shape, order="F")
    blocks = []
    for *places, start in read_dataset(name, storage["offsets"]).reshape(-1, len(indices) + 1).tolist():
        sectors = [place - 1 for place in places]
        shape = [index.blocks[sector] for index, sector in zip(indices, sectors, strict=True)]
        blocks.append(_Block(sectors, data[start : start + math.prod(shape)].reshape(shape, order="F")))
    return _assembled(name, [[0, *accumulate(index.blocks)] for index in indices], blocks)
