"""The tensors of a matrix-product state, from an archive, a list, quimb or TeNPy. The axes are never guessed."""

import io
import math
import re
import zipfile
from typing import Any, NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.ir.chain_state import MatrixProductState
from qspc.linalg.arrays import Array
from qspc.read.formats.archive import array_keys, read_member
from qspc.read.formats.stored import reading
from qspc.read.input_options import AXIS_ORDERS
from qspc.read.refusals import check_file_size, listed
from qspc.read.shapes import as_array
from qspc.read.source import ZIP_MAGIC, Content

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})([^0-9]*)")
_SAVING = "save the tensors in their order with numpy.savez(path, *tensors)"


class SiteTensors(NamedTuple):
    tensors: list[Array]
    """Each has the axes [left, physical, right]."""
    log_scale: float = 0.0
    """The natural logarithm of a factor that the source keeps beside its tensors."""
    notes: tuple[str, ...] = ()


def read_tensors(name: str, source: Any, order: str | None) -> SiteTensors:
    """`order` is that of the axes of plain arrays. A library's state knows its own."""
    if isinstance(source, MatrixProductState):
        return SiteTensors(list(source.tensors))
    if hasattr(type(source), "site_ind"):
        return _from_quimb(name, source)
    if hasattr(type(source), "get_B"):
        return _from_tenpy(name, source)
    if isinstance(source, Content):
        arrays, notes = _from_archive(source)
    elif isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim > 0):
        arrays, notes = [as_array(f"site {site} of {name}", part) for site, part in enumerate(source)], ()
    else:
        raise InputError(f"--mps reads a .npz file or a list of arrays, and {name} is neither; leave it out")
    if misfit := _misfit(arrays, str(order)):
        fitting = [f"--mps {other}" for other in AXIS_ORDERS if not _misfit(arrays, other)]
        way = f"the shapes fit {' or '.join(fitting)}" if fitting else "check the order of the sites and of their axes"
        raise InputError(f"{name}, read with --mps {order}: {misfit}; {way}")
    return SiteTensors([_arranged(arrays, site, str(order)) for site in range(len(arrays))], notes=notes)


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


def _from_quimb(name: str, state: Any) -> SiteTensors:
    """Its tensors name their axes, and neighbours share the name of their bond."""
    refusal = InputError(
        f"{name} is not an open chain with one tensor for each site and one bond between neighbours; "
        "give a quimb MatrixProductState that is not cyclic"
    )
    if not hasattr(state, "L") or len(state.tensors) != state.L:
        raise refusal
    sites = [state[state.site_tag(site)] for site in range(state.L)]
    if not all(hasattr(tensor, "inds") for tensor in sites):
        raise refusal
    tensors, left = [], list[str]()
    for site, tensor in enumerate(sites):
        right = [index for index in tensor.inds if site + 1 < len(sites) and index in sites[site + 1].inds]
        axes = [*left, state.site_ind(site), *right]
        if sorted(axes) != sorted(tensor.inds) or len(right) > 1:
            raise refusal
        array = as_array(f"site {site} of {name}", tensor.data).transpose([tensor.inds.index(axis) for axis in axes])
        array = array if left else array[None]
        tensors.append(array if right else array[..., None])
        left = right
    return SiteTensors(tensors, float(state.exponent) * math.log(10))


def _from_tenpy(name: str, state: Any) -> SiteTensors:
    """The form of a tensor is the powers of the Schmidt values that it holds, on its left and on its right."""
    if state.bc != "finite":
        raise InputError(f"{name} is a TeNPy state with bc={state.bc!r}, and a circuit needs bc='finite'")
    if None in state.form and any(state.form):
        raise InputError(f"only some tensors of {name} have a canonical form; call its canonical_form() first")
    tensors, held = [], 1.0
    for site, form in enumerate(state.form):
        # Adding only the power that a bond lacks avoids dividing by small Schmidt values.
        tensor = state.get_B(site, form=form and (1 - held, form[1]))
        held = form[1] if form else 1.0
        if sorted(tensor.get_leg_labels()) != ["p", "vL", "vR"]:
            raise InputError(f"site {site} of {name} has the legs {tensor.get_leg_labels()}; give a pure state")
        # A site that conserves a charge has sorted its basis by it.
        tensors.append(tensor.transpose(["vL", "p", "vR"]).to_ndarray()[:, np.argsort(state.sites[site].perm)])
    if not 0 < abs(state.norm) < math.inf:
        raise InputError(f"{name} has the norm {state.norm}; set its norm to 1")
    return SiteTensors(tensors, math.log(abs(state.norm)))
