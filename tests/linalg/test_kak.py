import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.synthesis import TwoQubitWeylDecomposition

from qspc.linalg.decompositions.kak import canonical_gates, kak_coordinates, single_gate_circuits, solved_circuits
from support import random_unitary

SPECIAL = st.sampled_from([0, 1e-9, np.pi / 4, -np.pi / 4, np.pi / 2, np.pi / 2 - 1e-9, -np.pi / 2, np.pi, 0.3, 2.0])


def multiplied(layers, coordinates):
    total = np.kron(*layers[0, ::-1])
    for layer in layers[1:]:
        total = np.kron(*layer[::-1]) @ canonical_gates(coordinates) @ total
    return total


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.tuples(SPECIAL, SPECIAL, SPECIAL), st.integers(0, 99))
def test_any_gate_is_its_canonical_gate_between_layers(angles, seed):
    before, after = (np.kron(random_unitary(1, seed + k), random_unitary(1, seed + k + 1)) for k in (0, 2))
    unitary = after @ canonical_gates(np.array(angles)) @ before
    (coordinates,) = kak_coordinates(unitary[None])
    circuits = single_gate_circuits(unitary[None], coordinates)
    assert circuits.found[0] and abs(coordinates[0]) <= coordinates[1] <= coordinates[2] <= np.pi / 2
    assert np.abs(multiplied(circuits.layers[0], coordinates) - unitary).max() < 1e-13


def test_coordinates_are_qiskits():
    unitary = random_unitary(2)
    theirs = TwoQubitWeylDecomposition(unitary)
    assert kak_coordinates(unitary[None])[0] == pytest.approx([-2 * theirs.c, 2 * theirs.b, 2 * theirs.a])


@pytest.mark.parametrize(("coordinates", "needed"), [((0, 0, 2), 3), ((0, 1, 2), 2), ((0, 2, 2), 3)])
def test_a_generic_gate_takes_three_cz_or_iswap_and_two_b_gates(coordinates, needed):
    unitaries, coordinates = (
        np.array([random_unitary(2, seed) for seed in range(3)]),
        np.multiply(coordinates, np.pi / 4),
    )
    assert not solved_circuits(unitaries, coordinates, needed - 1, 0).found.any()
    circuits = solved_circuits(unitaries, coordinates, needed, 0)
    assert circuits.found.all()
    assert np.abs([multiplied(layers, coordinates) for layers in circuits.layers] - unitaries).max() < 1e-13
