"""What every reader refuses, and how its messages quote the input."""

import re
from collections.abc import Hashable, Iterable, Sequence

from qspc import limits
from qspc.errors import InputError
from qspc.read.input_options import InputOptions


def shown(text: str, most: int = 40) -> str:
    """The text as a message quotes it."""
    return repr(text if len(text) <= most else text[:most] + "...")


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(shown(name) for name in names[:most]) + (", ..." if len(names) > most else "")


def empty_error(name: str) -> InputError:
    return InputError(f"{name} is empty: it has no values")


def first_repeat(keys: Iterable[Hashable]) -> int:
    """The position of the first key that equals an earlier one. There must be such a key."""
    first_place: dict[Hashable, int] = {}
    return next(place for place, key in enumerate(keys) if first_place.setdefault(key, place) != place)


def check_file_size(name: str, size: int) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.FILE_BYTES / 2**30:g} GiB for a file; "
            "save one state to a file, and a wide one as a table of its non-zero amplitudes"
        )


def check_text_size(name: str, size: int) -> None:
    if size > limits.TEXT_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {limits.TEXT_BYTES / 2**30:g} GiB for text; save it with numpy.save"
        )


def check_cells(name: str, count: int) -> None:
    if count > limits.TEXT_CELLS:
        raise InputError(
            f"{name} has more than the limit of {limits.TEXT_CELLS} cells for text; save it with numpy.save"
        )


def check_one_state(name: str, options: InputOptions) -> None:
    if options.row is not None or options.columns:
        raise InputError(f"--row and --columns pick from a matrix or a table, and {name} is one state; omit them")


def check_one_printed_state(name: str, text: str, heading: str) -> None:
    """`heading` is the pattern of what a tool prints once for each state."""
    if (count := len(re.findall(heading, text))) > 1:
        raise InputError(f"{name} holds {count} printed states; keep one")


def refuse_site_tensors(name: str, shapes: Sequence[tuple[int, ...]]) -> None:
    """Refuse arrays that are shaped like a matrix-product state, and came with no order of their axes."""
    if len(shapes) < 2 or not all(len(shape) in (2, 3) and 2 in shape for shape in shapes):
        return
    if any(len(shape) == 3 for shape in shapes):
        site = min(len(shapes) - 1, 2)
        raise InputError(
            f"{name} holds several arrays that look like the tensors of a matrix-product state (site {site} has shape "
            f"{shapes[site]}); give the order of their left, physical and right axes with --mps lpr, lrp or plr, "
            "or pick one array with --key or --row"
        )


def leftmost_notes(tool: str, options: InputOptions) -> tuple[str, ...]:
    if options.bit_order == "big":
        return ()
    return (f"{tool} puts its first qubit on the left; --bit-order big keeps its numbering",)


def subsystem_notes(tool: str, dimensions: Sequence[int]) -> tuple[str, ...]:
    if len(dimensions) < 2 or all(dimension.bit_count() == 1 for dimension in dimensions):
        return ()
    return (f"{tool}'s subsystems are not whole qubits, so only the order of the amplitudes is kept",)


def check_dense_length(name: str, length: int) -> None:
    if length > 1 << limits.DENSE_QUBITS:
        raise InputError(
            f"{name} has {length} entries, and the limit for a full vector is 2^{limits.DENSE_QUBITS} "
            f"({limits.DENSE_QUBITS} qubits); give a wider state as a table of its non-zero amplitudes"
        )


def check_sparse_size(name: str, terms: int, width: int) -> None:
    if width > limits.CIRCUIT_QUBITS:
        raise InputError(f"{name} has {width} qubits, and the limit for a sparse state is {limits.CIRCUIT_QUBITS}")
    if terms * width > limits.SPARSE_BITS:
        raise InputError(
            f"{name} has {terms} amplitudes on {width} qubits, and the limit for their product is "
            f"{limits.SPARSE_BITS}; drop the smallest amplitudes"
        )


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"
