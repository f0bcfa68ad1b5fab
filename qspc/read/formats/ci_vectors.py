"""CI vectors that know their determinants: ffsim's `StateVector`, and the selected CI of PySCF and of Qiskit's SQD."""

import math
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.linalg.arrays import Array
from qspc.read.fermions import SPIN_ORDER_ADVICE, all_strings, at_string_pairs, occupations, width_notes
from qspc.read.formats.npy import read_array
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_state
from qspc.read.shapes import as_array


def read_ffsim(name: str, state: Any, options: InputOptions) -> Given:
    """A full-CI vector. With one number of electrons the fermions have no spin, and each orbital is one qubit."""
    check_one_state(name, options)
    is_spinless = isinstance(state.nelec, Integral)
    counts = [int(state.nelec)] if is_spinless else [int(count) for count in state.nelec]
    orbitals = int(state.norb)
    given = _coefficients(name, state.vec, [math.comb(orbitals, count) for count in counts])
    strings = [all_strings(name, orbitals, count) for count in counts]
    if is_spinless:
        return replace(given, bits=strings[0]).noted(f"read spinless fermions on {orbitals} orbitals, one on each bit")
    return _in_spin_order(given, strings[0], strings[1], options)


def read_selected_ci(name: str, matrix: Any, strings: Any, orbitals: int | None, options: InputOptions) -> Given:
    """`strings` has the up spins of each row and the down spins of each column, as numbers whose bit k is orbital k."""
    check_one_state(name, options)
    if strings is None:
        raise InputError(f"{name} is a selected-CI vector that has lost its strings; give it as the solver returned it")
    rows, columns = ([int(string) for string in spin] for spin in strings)
    given = _coefficients(name, matrix, [len(rows), len(columns)])
    up, down = occupations(name, rows, columns, options, orbitals)
    return _in_spin_order(given if orbitals else given.noted(*width_notes(options)), up, down, options)


def _coefficients(name: str, source: Any, sides: list[int]) -> Given:
    array = as_array(name, source)
    if array.shape not in (tuple(sides), (math.prod(sides),)):
        raise InputError(
            f"{name} has the shape {array.shape}, and its determinants need {'×'.join(map(str, sides))} coefficients; "
            "give it as the solver returned it"
        )
    return read_array(name, array.ravel(), InputOptions())


def _in_spin_order(given: Given, rows: Array, columns: Array, options: InputOptions) -> Given:
    """These libraries put the creation operators of all up spins first."""
    if options.spin_order is None:
        raise InputError(f"{given.name} holds the coefficients of determinants; {SPIN_ORDER_ADVICE}")
    if options.operator_order == "orbital":
        raise InputError(f"{given.name} is from a library that puts all up spins first; leave out --operator-order")
    up, down = (int(np.count_nonzero(strings[0])) for strings in (rows, columns))
    if options.electrons and options.electron_counts != (up, down):
        raise InputError(f"{given.name} has {up} up and {down} down electrons; leave out --electrons")
    return at_string_pairs(given, rows, columns, replace(options, operator_order="spin"))
