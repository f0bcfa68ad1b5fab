"""The tensors of a matrix-product state, from an archive, a list, quimb, TeNPy or Aer. The axes are never guessed."""

import io
import math
import re
import zipfile
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.ir.mps import MatrixProductState
from qspc.linalg.arrays import Array
from qspc.read.formats.archive import array_keys, read_member
from qspc.read.formats.stored import reading
from qspc.read.input_options import AXIS_ORDERS
from qspc.read.lookalikes import unknown_class_notes
from qspc.read.refusals import check_file_size, listed
from qspc.read.shapes import as_array
from qspc.read.source import ZIP_MAGIC, Content

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})([^0-9]*)")
_SAVING = "save the tensors in their order with numpy.savez(path, *tensors)"
_TENPY_LEGS = ("vL", "p", "vR")
_TENPY_ZEROS = ("up", "0.5", "empty", "vac", "0")


class SiteTensors(NamedTuple):
    tensors: list[Array]
    """Each has the axes [left, physical, right]."""
    log_scale: float = 0.0
    """The natural logarithm of a factor that the source keeps beside its tensors."""
    notes: tuple[str, ...] = ()


class NamedTensor(NamedTuple):
    array: Array
    axes: Sequence[Hashable]
    """A name for each axis."""


def library_tensors(name: str, source: Any) -> SiteTensors | None:
    """The state of a library, which knows the order of its own axes; None for anything else."""
    if isinstance(source, MatrixProductState):
        return SiteTensors(list(source.tensors))
    if hasattr(type(source), "site_ind"):
        return _from_quimb(name, source)
    if hasattr(type(source), "get_B"):
        return _from_tenpy(name, source)
    parts = _aer_parts(source)
    return _from_aer(name, *parts) if parts else None


def plain_tensors(name: str, source: Any, order: str) -> SiteTensors:
    """An archive or a list of arrays, whose axes are in this order."""
    if isinstance(source, Content):
        arrays, notes = _from_archive(source)
    elif isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim > 0):
        arrays = [as_array(f"site {site} of {name}", part) for site, part in enumerate(source)]
        notes = unknown_class_notes(source[0]) if arrays else ()
    else:
        raise InputError(f"--mps reads a .npz file or a list of arrays, and {name} is neither; leave it out")
    if misfit := _misfit(arrays, order):
        fitting = [f"--mps {other}" for other in AXIS_ORDERS if not _misfit(arrays, other)]
        way = f"the shapes fit {' or '.join(fitting)}" if fitting else "check the order of the sites and of their axes"
        raise InputError(f"{name}, read with --mps {order}: {misfit}; {way}")
    return SiteTensors([_arranged(arrays, site, order) for site in range(len(arrays))], notes=notes)


def _arranged(arrays: list[Array], site: int, order: str) -> Array:
    """With the axes [left, physical, right], unless it has too few or too many."""
    array = arrays[site]
    outer = [axis for axis, end in (("l", 0), ("r", len(arrays) - 1)) if site == end]
    lacking = outer[: max(3 - array.ndim, 0)]
    if array.ndim + len(lacking) != 3:
        return array
    return np.expand_dims(array, [order.index(axis) for axis in lacking]).transpose([order.index(a) for a in "lpr"])


def _misfit(arrays: list[Array], order: str) -> str | None:
    """The first fault in the shapes, if the axes are in this order."""
    bond = 1
    for site, array in enumerate(arrays):
        tensor, subject = _arranged(arrays, site, order), f"the tensor of site {site}, of shape {array.shape},"
        if tensor.ndim != 3:
            return f"{subject} needs three axes, and only an end may lack its outer one"
        left, physical, right = tensor.shape
        if physical != 2:
            return f"{subject} has a physical axis of {physical}, and a qubit has 2"
        if left != bond:
            before = f"site {site - 1} has a right bond of {bond}" if site else "an open chain begins with 1"
            return f"{subject} has a left bond of {left}, and {before}"
        if site == len(arrays) - 1 and right != 1:
            return f"{subject} has a right bond of {right}, and an open chain ends with 1"
        bond = right
    return None


def _from_archive(content: Content) -> tuple[list[Array], tuple[str, ...]]:
    name = content.name
    if not content.data.startswith(ZIP_MAGIC):
        raise InputError(f"--mps reads a .npz file, and {name} is not one; {_SAVING}, or leave out --mps")
    with reading(name, "archive"), zipfile.ZipFile(io.BytesIO(content.data)) as archive:
        check_file_size(name, sum(member.file_size for member in archive.infolist()))
        arrays = {key: read_member(name, archive, key) for key in array_keys(archive)}
    scalars = [key for key in arrays if arrays[key].ndim == 0]
    notes = (f"ignored the single values {listed(scalars)}",) if scalars else ()
    return [arrays[key] for key in _in_site_order(name, [key for key in arrays if arrays[key].ndim])], notes


def _in_site_order(name: str, keys: list[str]) -> list[str]:
    """The names must differ only in a number, which counts from 0 or from 1."""
    if not keys:
        raise InputError(f"{name} holds no tensors; {_SAVING}")
    matches = [match for key in keys if (match := _NUMBERED.fullmatch(key))]
    if len(matches) < len(keys) or len({match.group(1, 3) for match in matches}) > 1:
        raise InputError(f"the names in {name} ({listed(keys)}) must differ only in the site's number; {_SAVING}")
    matches.sort(key=lambda match: int(match[2]))
    for number, match in enumerate(matches, min(int(matches[0][2]), 1)):
        if int(match[2]) != number:
            fault = f"no tensor for site {number}" if int(match[2]) > number else f"two tensors for site {match[2]}"
            raise InputError(f"{name} has {fault}; {_SAVING}")
    return [match[0] for match in matches]


def open_mps(name: str, tensors: Sequence[NamedTensor], physical: Sequence[Hashable]) -> list[Array]:
    """Each tensor as [left, physical, right]. Neighbours share the names of their bonds, which are merged into one."""
    arrays, left = [], list[Hashable]()
    for site, (array, axes) in enumerate(tensors):
        following = tensors[site + 1].axes if site + 1 < len(tensors) else ()
        right = [axis for axis in axes if axis in following]
        sizes = dict(zip(axes, array.shape, strict=True))
        used = [*left, physical[site], *right]
        idle = [axis for axis in axes if axis not in used and sizes[axis] == 1]
        if Counter(used + idle) != Counter(axes):
            raise _not_an_mps(name)
        shape = [math.prod(sizes[axis] for axis in part) for part in (left, [physical[site]], right)]
        arrays.append(array.transpose([axes.index(axis) for axis in used + idle]).reshape(shape))
        left = right
    return arrays


def _not_an_mps(name: str) -> InputError:
    return InputError(
        f"{name} is not an open chain with one tensor for each site, in their order, and bonds only between "
        "neighbours; give a matrix-product state that is not cyclic"
    )


def _from_quimb(name: str, state: Any) -> SiteTensors:
    if not hasattr(state, "L") or len(state.tensors) != state.L:
        raise _not_an_mps(name)
    sites = [state[state.site_tag(site)] for site in range(state.L)]
    if not all(hasattr(tensor, "inds") for tensor in sites):
        raise _not_an_mps(name)
    tensors = [NamedTensor(as_array(f"site {site} of {name}", part.data), part.inds) for site, part in enumerate(sites)]
    physical = [state.site_ind(site) for site in range(state.L)]
    return SiteTensors(open_mps(name, tensors, physical), float(state.exponent) * math.log(10))


def _from_tenpy(name: str, state: Any) -> SiteTensors:
    """The form of a tensor is the powers of the Schmidt values that it holds, on its left and on its right."""
    check_tenpy(name, state.bc, state.form, state.norm)
    tensors, held = [], 1.0
    for site, (form, basis) in enumerate(zip(state.form, state.sites, strict=True)):
        # Adding only the power that a bond lacks avoids dividing by small Schmidt values.
        tensor = state.get_B(site, form=form and (1 - held, form[1]))
        held = form[1] if form else 1.0
        named = NamedTensor(tensor.to_ndarray(), tensor.get_leg_labels())
        tensors.append(tenpy_site(name, named, getattr(basis, "state_labels", {}), basis.perm))
    return SiteTensors(tensors, math.log(abs(state.norm)))


def check_tenpy(name: str, boundary: str, forms: Sequence[Any], norm: complex) -> None:
    if boundary != "finite":
        raise InputError(f"{name} is a TeNPy state with bc={boundary!r}, and a circuit needs bc='finite'")
    if None in forms and any(forms):
        raise InputError(f"only some tensors of {name} have a canonical form; call its canonical_form() first")
    if not 0 < abs(norm) < math.inf:
        raise InputError(f"{name} has the norm {norm}; set its norm to 1")


def tenpy_site(name: str, tensor: NamedTensor, labels: Mapping[str, int], sorting: Array) -> Array:
    """The tensor as [left, physical, right], with spin up or the empty site as 0, whatever the site lists first.

    `labels` gives the place of each named state. `sorting` is how a site that conserves a charge has sorted its basis.
    """
    if Counter(tensor.axes) != Counter(_TENPY_LEGS):
        raise InputError(f"a site of {name} has the legs {list(tensor.axes)}; give a pure state")
    array = tensor.array.transpose([tensor.axes.index(leg) for leg in _TENPY_LEGS])
    if array.shape[1] != 2:
        raise InputError(f"a site of {name} has {array.shape[1]} states, and a qubit has 2; give sites of two states")
    place_of = {label.partition("_")[0]: place for label, place in labels.items()}  # A grouped site adds _0.
    zero = next((place_of[label] for label in _TENPY_ZEROS if label in place_of), int(np.argmin(sorting)))
    return array[:, [zero, 1 - zero]]


def _aer_parts(source: Any) -> Any:
    """The pair that Aer saves, also from the dictionary of a result; None for anything else."""
    if isinstance(source, dict):
        return _aer_parts(source.get("matrix_product_state"))
    if not isinstance(source, list | tuple) or len(source) != 2 or not all(isinstance(part, list) for part in source):
        return None
    sites, bonds = source
    are_pairs = all(isinstance(site, tuple | list) and len(site) == 2 for site in sites)
    if not are_pairs or len(bonds) != len(sites) - 1:
        return None
    return source if all(getattr(matrix, "ndim", 0) == 2 for site in sites for matrix in site) else None


def _from_aer(name: str, sites: list[Any], bonds: list[Any]) -> SiteTensors:
    """Vidal's form: a matrix for each value of each qubit, and the Schmidt values between the qubits."""
    tensors = []
    for site, (matrices, weights) in enumerate(zip(sites, [*bonds, [1]], strict=True)):
        tensor, schmidt = as_array(f"site {site} of {name}", matrices).swapaxes(0, 1), as_array(name, weights)
        if schmidt.shape != tensor.shape[2:]:
            raise InputError(f"the Schmidt values after site {site} of {name} do not fit it; give Aer's pair unchanged")
        tensors.append(tensor * schmidt)
    return SiteTensors(tensors)
