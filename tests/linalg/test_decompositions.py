"""Each factorisation's stated postcondition, on spectra with repeats and near repeats."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

from qspc.linalg import one_qubit
from qspc.linalg.arrays import dagger, index_bits
from qspc.linalg.decompositions import factorizations, real_rotations, two_qubit
from qspc.linalg.decompositions.multiplexed import split_table
from qspc.linalg.decompositions.parity_walks import walk_for_values
from qspc.linalg.walsh import gray_flips
from support import random_unitary

quick = settings(max_examples=30)


@st.composite
def unitaries(draw, qubits, real=False):
    """A real one has determinant 1."""
    size = 2**qubits
    choices = st.sampled_from([0.0, 1e-14, 1e-8, 1.0, np.pi / 2, np.pi - 1e-9, np.pi])
    angles = np.array(draw(st.lists(choices, min_size=size, max_size=size)))
    core = block_diag(*one_qubit.ry(2 * angles[::2]).real) if real else np.diag(np.exp(1j * angles))
    basis = random_unitary(qubits, draw(st.integers(0, 99)), real) if draw(st.booleans()) else np.eye(size)
    return basis @ core @ dagger(basis)


def assert_close(found, wanted):
    assert np.abs(found - wanted).max() < 1e-12


def product_of(split):
    cos, sin = np.diag(np.cos(split.angles[0])), np.diag(np.sin(split.angles[0]))
    left = block_diag(split.left_upper[0], split.left_lower[0])
    return left @ np.block([[cos, -sin], [sin, cos]]) @ block_diag(split.right_upper[0], split.right_lower[0])


@quick
@given(unitaries(2), unitaries(2))
def test_demultiplex(first, second):
    (after,), (angles,), (before,) = factorizations.demultiplex(first[None], second[None])
    assert_close(after * np.exp(-0.5j * angles) @ before, first)
    assert_close(after * np.exp(0.5j * angles) @ before, second)
    assert_close(dagger(after) @ after, np.eye(4))


@quick
@given(unitaries(3))
def test_cosine_sine(unitary):
    split = factorizations.square_cosine_sine(unitary[None])
    assert_close(product_of(split), unitary)
    assert_close(split.angles, split.angles.clip(0, np.pi / 2))


@quick
@given(unitaries(3, real=True), unitaries(3, real=True))
def test_rotations_split_into_rotations(first, second):
    split = real_rotations.split_rotations(first[None])
    assert_close(product_of(split), first)
    assert_close(np.linalg.det([split.left_upper, split.left_lower, split.right_upper, split.right_lower]), 1)
    (after,), (angles,), (before,) = real_rotations.demultiplex_rotations(first[None], second[None])
    turn = block_diag(*one_qubit.ry(angles))
    assert_close(after @ turn @ before, first)
    assert_close(after @ turn.T @ before, second)
    assert_close(np.linalg.det([after, before]), 1)


@quick
@given(unitaries(2))
def test_two_cnots_after_a_zz_rotation(unitary):
    magic, (phase,) = two_qubit.to_magic(unitary[None])
    magic, twist = two_qubit.chain_twists(magic)
    after, before, (xx,), (zz,) = two_qubit.two_cnot_form(magic)
    core = expm(1j * xx * np.kron(one_qubit.PAULI_X, one_qubit.PAULI_X) + 1j * zz * np.diag(two_qubit.ZZ))
    last, first = (two_qubit.on_pair(*two_qubit.local_factors(rotations))[0] for rotations in (after, before))
    assert_close(last @ core @ first * np.exp(1j * (phase - twist * two_qubit.ZZ)), unitary)
    assert_close(last, two_qubit.MAGIC @ after[0] @ dagger(two_qubit.MAGIC))


@quick
@given(st.lists(unitaries(1), min_size=4, max_size=4))
def test_a_table_is_gates_between_czs(table):
    gates, diagonal = split_table(np.array(table))
    assert_close(one_qubit.determinant(gates), 1)
    for controls, wanted in enumerate(table):
        found = gates[0] * diagonal[controls]
        for control, gate in zip(gray_flips(4), gates[1:], strict=True):
            found = gate @ (one_qubit.PAULI_Z if controls & (1 << control) else one_qubit.IDENTITY) @ found
        assert_close(found, wanted)


@quick
@given(st.dictionaries(st.integers(0, 63), st.sampled_from([0.0, 1e-9, 1.0, -2.5]), min_size=1, max_size=12))
def test_a_walk_gives_the_values(table):
    bits, values = index_bits(np.array(list(table)), 6), np.array(list(table.values()))
    flips, coefficients = walk_for_values(bits, values)
    signs = np.cumprod(np.where(bits[:, flips], -1, 1), axis=1)
    assert_close(coefficients[0] + signs @ coefficients[1:], values)
    assert np.count_nonzero(coefficients) <= len(values)
