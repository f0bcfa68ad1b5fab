"""Python objects that give amplitudes with their basis states. Nothing here makes a vector of 2^n entries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.ir.state import DenseState, ProductState, SparseState, State
from qspc.linalg.arrays import qubit_count
from qspc.read.formats.npy import read_array
from qspc.read.given import Given, GivenFactor, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_state, check_sparse_size, empty_error
from qspc.read.shapes import as_array, checked_row, vector_shape
from qspc.read.table.determinants import are_determinants, resemble_determinants, with_determinants
from qspc.read.table.labels import at_indices, binary_looking_notes, bit_rows, check_distinct, with_labels
from qspc.read.table.roles import Role

_LONGEST_MISTAKEN = 1000
"""An index of more bits is not a bitstring that lost its quotes, and is slow to write in decimal."""


@dataclass(frozen=True)
class Ket:
    """A state in Dirac notation, such as "(|000> + i|111>)/sqrt(2)"."""

    text: str


def read_object(name: str, source: Any, options: InputOptions) -> Given | GivenProduct | None:
    """A SciPy sparse array, a `Ket` or a `State`; None for anything else."""
    if hasattr(type(source), "tocoo"):
        return read_scipy(name, source, options)
    if not isinstance(source, Ket | State):
        return None
    check_one_state(name, options)
    if isinstance(source, Ket):
        return read_ket("the ket", source.text)
    if isinstance(source, ProductState):
        return _read_product(name, source)
    return _read_state(name, source)


def read_labelled(name: str, keys: Sequence[Any], amplitudes: Sequence[Any], options: InputOptions) -> Given:
    """Amplitudes whose keys are bitstrings, tuples of bits, determinants or indices."""
    are_indices, are_skipped = options.columns == "index,amplitude", options.columns == "_,amplitude"
    check_one_state(name, replace(options, columns=None) if are_indices or are_skipped else options)
    if not keys:
        raise empty_error(name)
    values = as_array(name, amplitudes)
    if values.ndim != 1 or values.dtype.kind not in "biufc":
        raise InputError(f"each value in {name} must be one number, the amplitude of its key")
    given = Given(name, values)

    def place(row: int) -> str:
        return f"{name}, entry {row}"

    if are_skipped:
        return given
    if are_indices:
        return with_labels(given, list(map(str, keys)), Role.INDEX, options, place)
    if all(isinstance(key, tuple | list) and key and all(str(bit) in ("0", "1") for bit in key) for key in keys):
        keys = ["".join(map(str, key)) for key in keys]
    if all(isinstance(key, str) for key in keys):
        if are_determinants(keys, options) or resemble_determinants(keys):
            return with_determinants(given, keys, options, place)
        return with_labels(given, keys, Role.BASIS, options, place)
    if all(isinstance(key, Integral) and int(key) >= 0 for key in keys):
        indices = [int(key) for key in keys]
        digits = map(str, indices) if max(indices).bit_length() < _LONGEST_MISTAKEN else ()
        return at_indices(given, indices, options, place).noted(*binary_looking_notes(list(digits)))
    raise InputError(f"the keys of {name} must be all bitstrings, as in '011', or all whole numbers from 0 up")


def _read_product(name: str, state: ProductState) -> GivenProduct:
    distinct = {part: _read_state(f"a factor of {name}", part) for part in {factor.state for factor in state.factors}}
    qubits = sorted(qubit for factor in state.factors for qubit in factor.qubits)
    fitting = all(len(factor.qubits) == factor.state.width for factor in state.factors)
    if not qubits or qubits != list(range(len(qubits))) or not fitting:
        raise InputError("the factors of a ProductState must list each qubit once, and as many as their states have")
    return GivenProduct(name, [GivenFactor(tuple(factor.qubits), distinct[factor.state]) for factor in state.factors])


def _read_state(name: str, state: State) -> Given:
    if isinstance(state, DenseState):
        return read_array(name, as_array(name, state.amplitudes), InputOptions())
    return _read_sparse_state(name, state.sparse())


def _read_sparse_state(name: str, state: SparseState) -> Given:
    bits, values = as_array(name, state.bits), as_array(name, state.amplitudes)
    regular = bits.ndim == 2 and bits.shape[1] > 0 and values.shape == bits.shape[:1] and values.dtype.kind in "biufc"
    if not regular or (bits.dtype != bool and not np.isin(bits, (0, 1)).all()):
        raise InputError("a SparseState needs a row of bits, each 0 or 1, for each of its amplitudes")
    bits = bits.astype(bool, copy=False)
    check_sparse_size(name, *bits.shape)
    check_distinct([row.tobytes() for row in np.packbits(bits, axis=1)], lambda row: f"{name}, entry {row}")
    return Given(name, values, bits)


def read_scipy(name: str, array: Any, options: InputOptions) -> Given:
    """A SciPy sparse array or matrix, whose repeated entries add up."""
    entries = array.tocoo(copy=True)
    stored = entries.dtype
    entries.data = entries.data.astype(np.result_type(stored, np.float64))
    entries.sum_duplicates()
    shape, coordinates, values = tuple(map(int, entries.shape)), entries.coords, entries.data
    if options.row is not None:
        chosen = coordinates[0] == checked_row(name, shape, options.row)
        shape, coordinates, values = shape[1:], [axis[chosen] for axis in coordinates[1:]], values[chosen]
    vector_shape(name, shape, options)
    indices = np.zeros(values.size, object)
    for side, axis in zip(shape, coordinates, strict=True):
        indices = indices * side + axis.astype(object)
    length = math.prod(shape)
    width = max(1, qubit_count(length))
    return Given(name, values, bit_rows(name, indices.tolist(), width), length, stored=stored)


def read_ket(name: str, text: str) -> Given | GivenProduct:
    """The terms of a ket, or its factors if it is a product with many terms."""
    from qspc.grammar.ket import parse_ket

    ket = parse_ket(text)
    if ket.expanded is not None:
        return _read_terms(name, ket.expanded.amplitudes, ket.width)
    distinct = {terms: _read_terms(f"a factor of {name}", terms.amplitudes, terms.width) for terms in set(ket.factors)}
    factors, start = [], 0
    for terms in reversed(ket.factors):
        factors.append(GivenFactor(tuple(range(start, start + terms.width)), distinct[terms]))
        start += terms.width
    return GivenProduct(name, factors, ket.scale.mantissa, ket.scale.exponent)


def _read_terms(name: str, amplitudes: dict[int, complex], width: int) -> Given:
    return Given(name, np.array(list(amplitudes.values())), bit_rows(name, list(amplitudes), width))
