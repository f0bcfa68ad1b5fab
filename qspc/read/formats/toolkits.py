"""The objects of other libraries, known by their interfaces so that none has to be imported."""

from numbers import Number
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.formats.ci_vectors import read_ffsim, read_selected_ci
from qspc.read.formats.cirq_results import read_result
from qspc.read.formats.npy import read_array
from qspc.read.formats.objects import read_labelled
from qspc.read.formats.parquet import open_arrow
from qspc.read.formats.printouts import qutip_notes, refuse_bra
from qspc.read.formats.stored import Stored
from qspc.read.formats.wrappers import TALLIES
from qspc.read.given import Given, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.lookalikes import unknown_class_notes
from qspc.read.refusals import check_dense_length, check_one_state, leftmost_notes, refuse_site_tensors, subsystem_notes
from qspc.read.shapes import as_array
from qspc.read.table.determinants import spin_string
from qspc.read.table.name_hints import names_labels, probability_notes
from qspc.read.table.named_columns import Column, index_columns, named_table
from qspc.read.table.roles import Role, role_of
from qspc.read.table.tabular import read_table


def read_foreign(name: str, source: Any, options: InputOptions) -> Given | GivenProduct:
    """Anything that carries labels is read by them. What is left must be like an array."""
    if _has(source, "find_bit", "num_qubits", "global_phase"):
        from qspc.read.formats.circuits import read_qiskit

        check_one_state(name, options)
        return read_qiskit(source)
    if _has(source, "all_qubits", "are_all_measurements_terminal"):
        from qspc.read.formats.circuits import read_cirq

        check_one_state(name, options)
        return read_cirq(source)
    if _has(source, "vec", "norb", "nelec"):
        return read_ffsim(name, source, options)
    if _has(source, "_strs"):  # PySCF's selected CI has no public name for its strings.
        return read_selected_ci(name, source, source._strs, None, options)
    if _has(source, "amplitudes", "ci_strs_a", "ci_strs_b"):
        strings = (source.ci_strs_a, source.ci_strs_b)
        return read_selected_ci(name, source.amplitudes, strings, getattr(source, "norb", None), options)
    if _has(source, "coords", "to_series") and source.ndim == 1:
        source = _as_series(source)
    if frame := open_frame(name, source, options):
        return frame.read(name, options)
    if _has(source, "iloc", "index"):
        return _read_series(name, source, options)
    if _has(source, "full", "dims", "type"):
        return _read_qutip(name, source, options)
    if _has(source, "qubit_count", "as_dense_state"):
        return _read_state_dump(name, source, options)
    if _has(source, "final_state_vector", "qubit_map"):
        return read_result(name, source, options)
    if _has(source, "to_dict", "dims", "probabilities"):  # Qiskit's states
        return read_array(name, as_array(name, source), options).noted(*subsystem_notes("Qiskit", source.dims()))
    if _has(source, "most_probable", "items"):
        if not options.probabilities:
            raise InputError(
                f"{name} holds CUDA-Q's measurement counts; give --probabilities to take their square roots"
            )
        return _read_entries(name, list(source.items()), options).noted(*leftmost_notes("CUDA-Q", options))
    if _has(source, "keys", "__getitem__"):
        return _read_mapping(name, source, options)
    if isinstance(source, type({}.items()) | zip) or _is_labelled_list(source):
        return _read_entries(name, list(source), options)
    return _read_array_like(name, source, options)


def _read_array_like(name: str, source: Any, options: InputOptions) -> Given:
    picks_values = options.matrix_is_state or options.columns or options.row is not None
    if isinstance(source, list | tuple) and source and getattr(source[0], "shape", ()) and not picks_values:
        refuse_site_tensors(name, [tuple(getattr(part, "shape", ())) for part in source])
    array = as_array(name, _from_tensor(name, source))
    if type(source).__name__ == "qarray" and array.ndim == 2 and len(array) == 1 and array.imag.any():
        raise InputError(f"{name} is a row in quimb, which is a bra and has conjugate amplitudes; give its .H")
    given = read_array(name, array, options)
    is_full_ci = type(source).__name__ == "FCIvector" and options.electrons
    return given if is_full_ci else given.noted(*unknown_class_notes(source))


def _read_mapping(name: str, mapping: Any, options: InputOptions) -> Given:
    kind = type(mapping).__name__
    if _has(mapping, "binary_probabilities") and not options.columns:
        mapping = mapping.binary_probabilities()  # Qiskit's own keys are indices, which do not show the width.
    keys = list(mapping.keys())
    given = read_labelled(name, keys, [mapping[key] for key in keys], options)
    if not TALLIES.fullmatch(kind) or options.probabilities or options.columns:
        return given
    return given.warned(f"read the {kind} as amplitudes; for measurement counts or probabilities, give --probabilities")


def _as_series(array: Any) -> Any:
    """From xarray. Labels may be in another coordinate than that of the axis."""
    labels = [key for key, coordinate in array.coords.items() if coordinate.ndim == 1 and names_labels(str(key))]
    if labels and array.dims[0] not in labels:
        array = array.swap_dims({array.dims[0]: labels[0]})
    return array.to_series()


def open_frame(name: str, source: Any, options: InputOptions) -> Stored | None:
    """A table of pandas, Arrow or Polars; None for anything else."""
    if _has(source, "iloc", "index") and source.ndim == 2:
        columns = [Column(str(title), _values(source.iloc[:, place])) for place, title in enumerate(source.columns)]
        return Stored(named_table(name, columns, options, _index_columns(source.index)))
    if _has(source, "column_names", "schema") or _has(source, "to_arrow", "columns"):
        return open_arrow(name, source.to_arrow() if hasattr(source, "to_arrow") else source, options)
    return None


def _has(source: object, *attributes: str) -> bool:
    # Asking the class first runs no property, and takes no column of a frame for an attribute.
    return all(hasattr(type(source), key) or key in getattr(source, "__dict__", ()) for key in attributes)


def _from_tensor(name: str, source: Any) -> Any:
    """A torch tensor may need a gradient, lie on another device or be lazily conjugated."""
    if not _has(source, "detach", "numpy"):
        return source
    try:
        return (source.float() if "bfloat" in str(source.dtype) else source).numpy(force=True)
    except (TypeError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} is a tensor that NumPy cannot hold ({error}); make it dense") from None


def _read_qutip(name: str, state: Any, options: InputOptions) -> Given:
    refuse_bra(name, state.type)
    check_dense_length(name, state.shape[0] * state.shape[1])
    return read_array(name, state.full(), options).noted(*qutip_notes(name, state.dims[0], state.shape[0], options))


def _read_state_dump(name: str, dump: Any, options: InputOptions) -> Given:
    """What Q#'s `dump_machine` returns. To iterate over it gives the indices, not the amplitudes."""
    labels = [f"{index:0{dump.qubit_count}b}" for index in dump]
    return read_labelled(name, labels, [dump[index] for index in dump], options).noted(*leftmost_notes("Q#", options))


def _is_labelled_list(source: object) -> bool:
    if not isinstance(source, list | tuple) or not source or not isinstance(first := source[0], list | tuple):
        return False
    has_orbital_lists = len(first) == 3 and [np.ndim(part) for part in first if not isinstance(part, list)] == [0, 1, 1]
    has_bit_tuple = len(first) == 2 and sum(isinstance(part, list | tuple) for part in first) == 1
    if has_bit_tuple and any(isinstance(part, Number) for part in first):
        return True
    return has_orbital_lists or any(isinstance(part, str) for part in first)


def _read_entries(name: str, entries: list[Any], options: InputOptions) -> Given:
    """Pairs of a label and an amplitude, or the triples of PySCF's `large_ci`."""
    sizes = {len(entry) if isinstance(entry, list | tuple) else 0 for entry in entries}
    if sizes == {3} and all(np.ndim(part) == 1 or isinstance(part, str) for entry in entries for part in entry[1:]):
        entries = [(" ".join(map(_as_string, strings)), value) for value, *strings in entries]
    elif entries and sizes != {2}:
        raise InputError(f"each entry of {name} must be a label and an amplitude, as in ('011', 0.6)")
    elif entries and isinstance(entries[0][1], str | list | tuple) and isinstance(entries[0][0], Number):
        entries = [entry[::-1] for entry in entries]
    return read_labelled(name, [label for label, _ in entries], [value for _, value in entries], options)


def _as_string(orbitals: Any) -> str:
    return orbitals if isinstance(orbitals, str) else spin_string(map(str, orbitals))


def _read_series(name: str, series: Any, options: InputOptions) -> Given:
    labels, values = _index_columns(series.index), _values(series)
    if not labels:
        return read_array(name, as_array(name, values), options).noted(*probability_notes(str(series.name), options))
    title = series.name if role_of(str(series.name)) is Role.PROBABILITY else Role.AMPLITUDE.value
    are_whole = labels[0].values.dtype.kind in "iu"
    if len(labels) == 1 and are_whole:
        labels = [Column(Role.INDEX.value, labels[0].values)]
    given = read_table(named_table(name, [Column(str(title), values)], options, labels), options)
    if given.bits is None and not are_whole:
        return given.noted("the labels of the Series name no basis states, so its values were taken in order")
    return given


def _values(series: Any) -> Array:
    return np.asarray(series.to_numpy())


def _index_columns(index: Any) -> list[Column]:
    return index_columns(index.names, [_values(index.get_level_values(level)) for level in range(index.nlevels)])
