"""Determinants as basis states, under the Jordan-Wigner encoding. Nothing here makes a vector of 2^n entries."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.gf2 import mask_rows
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_sparse_size
from qspc.read.total_spin import spin_residual

SPIN_ORDER_ADVICE = "give --spin-order blocked (all up spins, then all down spins) or interleaved (up, down, up, ...)"

_CLEARLY_NEARER = 0.1
"""The other operator order is suspected if it leaves less than this share of the distance from a spin eigenstate."""


def at_determinants(given: Given, up: Array, down: Array, options: InputOptions) -> Given:
    """The coefficients at their determinants. `up` and `down` are boolean: [determinant, orbital] is occupied.

    A basis state has its creation operators by rising qubit. That is the operator order "spin" if the qubits are
    blocked, and "orbital" if they are interleaved. Coefficients in the other order change their signs.
    """
    orbitals = up.shape[1]
    if options.spin_order == "blocked":
        bits, qubit_order = np.hstack([up, down]), "spin"
        where = f"bit k is orbital k with spin up, and bit {orbitals}+k with spin down"
    else:
        bits, qubit_order = np.stack([up, down], axis=2).reshape(len(up), -1), "orbital"
        where = "bit 2k is orbital k with spin up, and bit 2k+1 with spin down"
    given = replace(given, bits=bits, fermionic=True).noted(f"read determinants on {orbitals} orbitals: {where}")
    if (options.probabilities or given.probabilities) and not given.rooted:
        return given
    signs = _reordering_signs(up, down)
    if options.operator_order is None and _suits_orbital_order(up, down, given.values, signs):
        given = given.warned(
            "the coefficients make a spin eigenstate if the creation operators go orbital by orbital, as in block2, "
            "and not with all up spins first, as they were read; give --operator-order orbital, or spin to keep this"
        )
    return given if qubit_order == (options.operator_order or "spin") else replace(given, values=given.values * signs)


def _reordering_signs(up: Array, down: Array) -> Array:
    """Between the two operator orders, each down spin passes the up spins of all higher orbitals."""
    odd_below = np.logical_xor.accumulate(down, axis=1) ^ down
    return np.where(np.logical_xor.reduce(up & odd_below, axis=1), np.int8(-1), np.int8(1))


def _suits_orbital_order(up: Array, down: Array, values: Array, signs: Array) -> bool:
    """Whether the values make a spin eigenstate, or nearly, in the order by orbital and not in that by spin."""
    if signs.min() == signs.max() or not values.any() or not np.isfinite(values).all():
        return False
    values = values.astype(np.result_type(values.dtype, np.float64), copy=False)
    by_spin = spin_residual(up, down, values * signs)
    return by_spin > thresholds.EXACT and spin_residual(up, down, values) < _CLEARLY_NEARER * by_spin


def at_string_pairs(given: Given, rows: Array, columns: Array, options: InputOptions) -> Given:
    """A CI matrix, row after row. `rows` has the up spins of each row, and `columns` the down spins of each column."""
    kept = np.flatnonzero(given.values)
    check_sparse_size(given.name, len(kept), 2 * rows.shape[1])
    uncertainty = None if given.uncertainty is None else given.uncertainty[kept]
    given = replace(given, values=given.values[kept], uncertainty=uncertainty, fermionic=True)
    if not len(kept):
        return given
    row, column = np.divmod(kept, len(columns))
    return at_determinants(given, rows[row], columns[column], options)


def occupations(
    name: str, up: list[int], down: list[int], options: InputOptions, orbitals: int | None = None
) -> tuple[Array, Array]:
    """PySCF's strings, whose bit k is orbital k, as booleans [string, orbital]. They hide empty orbitals at the top."""
    needed = max(1, max(up + down).bit_length())
    orbitals = max(orbitals, needed) if orbitals else stated_orbitals(options) or needed
    if orbitals < needed:
        raise InputError(f"{name} needs {2 * needed} qubits, more than --qubits {options.width}")
    check_sparse_size(name, max(len(up), len(down)), 2 * orbitals)
    return mask_rows(up, orbitals), mask_rows(down, orbitals)


def width_notes(options: InputOptions) -> tuple[str, ...]:
    """For strings that come without their number of orbitals."""
    if options.width:
        return ()
    return ("the highest occupied orbital sets the number of orbitals; --qubits gives twice another",)


def stated_orbitals(options: InputOptions) -> int | None:
    """The number of orbitals that --qubits implies."""
    if options.width and options.width % 2:
        raise InputError(f"each orbital takes two qubits, so --qubits must be even, not {options.width}")
    return options.width // 2 if options.width else None


def read_full_ci(given: Given, options: InputOptions) -> Given:
    """A full-CI matrix as PySCF holds it, or the same row after row.

    There is a row for each string of up spins and a column for each string of down spins. Strings are in rising order
    as binary numbers, whose bit k is orbital k.
    """
    if options.spin_order is None:
        raise InputError(f"--electrons reads {given.name} as a full-CI matrix; {SPIN_ORDER_ADVICE}")
    orbitals = _orbitals(given, options)
    rows, columns = (all_strings(given.name, orbitals, count) for count in options.electron_counts)
    notes = tuple(note for note in given.notes if not note.startswith("flattened"))
    return at_string_pairs(
        replace(given, shape=None, unpadded_shape=None, notes=notes, circuit=None), rows, columns, options
    )


def _orbitals(given: Given, options: InputOptions) -> int:
    up, down = options.electron_counts
    sides = given.unpadded_shape or (given.values.size,)

    def shape(orbitals: int) -> tuple[int, int]:
        return math.comb(orbitals, up), math.comb(orbitals, down)

    orbitals = stated_orbitals(options)
    if orbitals is None:
        tried = range(max(up, down), limits.CIRCUIT_QUBITS)
        orbitals = next((count for count in tried if math.prod(shape(count)) >= given.values.size), tried.start)
    if orbitals < max(up, down):
        raise InputError(f"--electrons {up},{down} needs at least --qubits {2 * max(up, down)}")
    if sides not in (shape(orbitals), (math.prod(shape(orbitals)),)):
        found = "×".join(map(str, sides))
        if sides == shape(orbitals)[::-1]:
            raise InputError(f"{given.name} is {found}, and its rows are for up spins; give --electrons {down},{up}")
        raise InputError(
            f"{given.name} has {found} entries, which is not the size of a full-CI matrix for {up} up and {down} down "
            "electrons; correct --electrons" + (" or --qubits" if options.width else "")
        )
    return orbitals


def all_strings(name: str, orbitals: int, electrons: int) -> Array:
    """Every way to place the electrons of one spin, in rising order, as booleans [string, orbital]."""
    count = math.comb(orbitals, electrons)
    check_sparse_size(name, count, 2 * orbitals)
    # Drawing from the highest orbital down gives the strings in falling order.
    occupied = np.array(list(combinations(reversed(range(orbitals)), electrons)), np.intp)[::-1]
    strings = np.zeros((count, orbitals), bool)
    np.put_along_axis(strings, occupied, True, axis=1)
    return strings
