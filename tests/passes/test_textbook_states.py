"""States that have a specialist's circuit: networks of conditional probabilities, uniform ranges, determinants."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import UniformSuperpositionGate
from qiskit.quantum_info import Statevector

import qspc
from qspc.ir.state import DenseState
from qspc.linalg.arrays import reorder_qubits
from qspc.linalg.structure.dependence import least_network_price
from qspc.search.context import Context
from qspc.search.screens import Screens
from support import random_state


def cnots(vector, **options):
    """The count of a circuit that Qiskit finds to prepare the vector."""
    circuit = qasm2.loads(qspc.compile(vector, qasm=2, **options).qasm)
    prepared, wanted = Statevector(circuit).data, vector / np.linalg.norm(vector)
    assert np.linalg.norm(prepared * np.exp(1j * np.angle(np.vdot(prepared, wanted))) - wanted) < 1e-10
    return circuit.count_ops().get("cx", 0)


def network(width, parents, rng, values=None):
    """Shuffled qubits, each a rotation that some earlier ones control, and the gates of those multiplexers."""
    indices, vector, price = np.arange(1 << width), np.ones(1 << width), 0
    for qubit in range(width):
        controls = rng.permutation(qubit)[:parents]
        table = rng.choice(rng.random(64) if values is None else values, 1 << len(controls))
        chances = table[sum((indices >> control & 1) << k for k, control in enumerate(controls))]
        vector *= np.sqrt(np.where(indices >> qubit & 1, chances, 1 - chances))
        price += len(table) - 1
    return reorder_qubits(vector, rng.permutation(width)), price


@pytest.mark.parametrize("place", [0, 3, 6])
def test_an_frqi_image_takes_one_multiplexer_wherever_its_colour_is(place):
    angles = np.random.default_rng(place).choice([0, 0, 0.3, 0.7, 1.1, np.pi / 2], 64)
    order = np.insert(np.arange(6), place, 6)
    assert cnots(reorder_qubits(np.concatenate([np.cos(angles), np.sin(angles)]), order)) <= 63


@pytest.mark.parametrize(("width", "parents"), [(6, 2), (8, 2), (9, 3)])
def test_a_network_takes_no_more_than_its_own_tables(width, parents):
    vector, price = network(width, parents, np.random.default_rng(width))
    assert cnots(vector) <= price


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.lists(st.sampled_from([0, 1, 0.5, 0.2, 1e-9, 1e-24]), min_size=1, max_size=4))
def test_the_screen_never_bounds_a_network_above_its_price(seed, values):
    vector, price = network(5, 2, np.random.default_rng(seed), [*values, 0.3])
    assert least_network_price(vector, 1e-10) <= price
    cnots(vector, passes="psi-tree-order, psi-tree-canonicalize, repetition-search, control-elimination")


@pytest.mark.parametrize("width", [5, 8, 11])
def test_the_screens_rule_out_a_random_vector(width):
    screens = Screens(DenseState(random_state(width, 0)), 1e-10, Context())
    assert not (screens.may_be_a_network or screens.may_be_a_uniform_range or screens.may_be_a_determinant)


def test_a_uniform_range_never_loses_to_qiskit():
    for count in [*range(2, 41), 341, 511, 513, 1000]:
        width = (count - 1).bit_length()
        theirs = QuantumCircuit(width)
        theirs.append(UniformSuperpositionGate(count, width), range(width))
        theirs = transpile(theirs, basis_gates=["u", "cx"], optimization_level=3)
        assert cnots(np.pad(np.ones(count), (0, 2**width - count))) <= theirs.count_ops().get("cx", 0)


def test_a_uniform_range_is_found_from_the_other_end_and_in_any_order():
    vector = -1j * (np.arange(512) >= 512 - 329)
    assert cnots(reorder_qubits(vector, np.random.default_rng(0).permutation(9))) <= 8 + 3


def determinant(orbitals):
    particles, modes = orbitals.shape
    vector = np.zeros(1 << modes, orbitals.dtype)
    for occupied in combinations(range(modes), particles):
        vector[sum(1 << mode for mode in occupied)] = np.linalg.det(orbitals[:, occupied])
    return vector


def random_orbitals(particles, modes, seed, is_complex=True):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, particles, modes))
    return real + 1j * imaginary if is_complex else real


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_determinant_takes_givens_rotations_in_either_spin_order(is_complex, interleaved):
    up, down = (random_orbitals(count, 5, count, is_complex) for count in (3, 2))
    orbitals = np.block([[up, np.zeros((3, 5))], [np.zeros((2, 5)), down]])
    if interleaved:
        orbitals = orbitals[:, np.arange(10).reshape(2, 5).T.ravel()]
    assert cnots(determinant(orbitals)) <= 2 * (2 * 2 * 3) + interleaved * (3 * 5 - 7)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(2, 4), st.lists(st.sampled_from([0, 0, 0, 1, -1, 0.5j, 1e-7, 1e-13]), min_size=16, max_size=16))
def test_a_determinant_with_zeros_and_ties_is_built(particles, entries):
    rest = np.reshape(entries[: particles * (6 - particles)], (particles, -1))
    vector = determinant(np.hstack([np.eye(particles), rest])[:, [3, 0, 5, 1, 4, 2]])
    assert cnots(vector, passes="slater") <= 2 * particles * (6 - particles)


def test_a_correlated_state_is_not_taken_for_a_determinant():
    vector = determinant(random_orbitals(3, 7, 0))
    vector[np.flatnonzero(vector)[np.abs(vector[vector != 0]).argmin()]] *= -1
    assert "slater" not in qspc.compile(vector).report.constructions
