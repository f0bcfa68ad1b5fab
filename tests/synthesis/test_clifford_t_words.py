"""Words over Clifford+T, against the matrices that they stand for."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.synthesis import gridsynth_rz

from qspc.linalg import one_qubit
from qspc.synthesis.clifford_t.exact_states import Surd
from qspc.synthesis.clifford_t.magnitudes import near_magnitude
from qspc.synthesis.clifford_t.norm_equation import is_easy, with_squared_size
from qspc.synthesis.clifford_t.point_grid import PointGrid
from qspc.synthesis.clifford_t.state_table import near_state, table_depth
from qspc.synthesis.clifford_t.words import eighth_turns, joined, word_matrix
from qspc.synthesis.clifford_t.z_rotations import near_rz
from support import distance, random_state

words = st.lists(st.integers(0, 23), min_size=1, max_size=12)


def bloch(state):
    coherence = 2 * state[0].conj() * state[1]
    return np.array([coherence.real, coherence.imag, abs(state[0]) ** 2 - abs(state[1]) ** 2])


@given(words, words)
def test_joining_keeps_the_product_and_adds_no_t_gate(first, second):
    word = joined([first, second])
    assert distance(word_matrix(word).ravel(), (word_matrix(second) @ word_matrix(first)).ravel()) < 1e-13
    assert len(word) < len(first) + len(second)


@pytest.mark.parametrize("count", range(-8, 9))
def test_only_an_odd_number_of_eighths_takes_a_t_gate(count):
    word = eighth_turns(count)
    assert distance(word_matrix(word).ravel(), one_qubit.rz(count * np.pi / 4).ravel()) < 1e-14
    assert len(word) - 1 == count % 2


@settings(deadline=None)
@given(words)
def test_an_exact_state_is_found_again_with_no_more_t_gates(word):
    state = word_matrix(word)[:, 0]
    found = near_state(bloch(state), 1e-12, 1e-12, depth=5)
    assert distance(word_matrix(found)[:, 0], state) < 1e-13
    assert len(found) <= len(joined([word]))


@pytest.mark.parametrize("error", [0.1, 1e-2, 1e-4])
def test_a_state_takes_two_t_gates_for_each_bit(error):
    states = [random_state(1, seed) for seed in range(20)]
    found = [near_state(bloch(state), error, 2 * error, table_depth(error)) for state in states]
    errors = [distance(word_matrix(word)[:, 0], state) for word, state in zip(found, states, strict=True)]
    assert max(errors) <= 2.02 * error and np.sqrt(np.mean(np.square(errors))) <= 1.3 * error
    assert np.mean([len(word) - 1 for word in found]) <= -2 * math.log2(error) - 2


def test_the_norm_equation_is_solved_wherever_it_is_called_easy():
    numbers = [Surd(whole, roots) for whole in range(-3, 60) for roots in range(-45, 45)]
    easy = list(filter(is_easy, numbers))
    assert len(easy) > 500 and not is_easy(Surd(3, 1)) and {Surd(15, 0), Surd(17, 0), Surd(45, 18)} <= set(easy)
    assert [with_squared_size(number).squared_size() for number in easy] == easy


@settings(deadline=None, max_examples=40)
@given(st.floats(0, np.pi) | st.sampled_from([1e-9, np.pi / 2, np.pi - 1e-7]), st.sampled_from([1e-3, 1e-7, 1e-13]))
def test_a_magnitude_is_within_its_error(theta, error):
    reached = one_qubit.u3_angles(word_matrix(near_magnitude(theta, error)))[0][0]
    assert abs(reached - theta) / 2 <= error + 5e-15


def test_a_magnitude_takes_one_t_gate_for_each_bit():
    assert np.mean([len(near_magnitude(theta, 2.0**-36)) for theta in np.linspace(0.3, 2.9, 10)]) < 36 + 9


def rz_distance(word, angle):
    return distance(word_matrix(word).ravel(), one_qubit.rz(angle).ravel()) / np.sqrt(2)


SPECIAL_ANGLES = [0.0, 1e-9, -3e-6, np.pi / 4 + 1e-10, np.pi / 8, 2 * np.arctan(0.75), 2 * np.arctan(2**0.5), 40.0]


@settings(deadline=None, derandomize=True)
@given(st.floats(-7, 7) | st.sampled_from(SPECIAL_ANGLES), st.sampled_from([0.25, 0.03, 1e-4, 1e-9, 1e-13]))
def test_a_z_rotation_is_within_its_error(angle, error):
    word = near_rz(angle, error)
    assert rz_distance(word, angle) <= 1.01 * error + 5e-15
    assert len(word) < -4 * math.log2(error) + 10


@pytest.mark.parametrize("error", [1e-3, 1e-9])
def test_z_rotations_are_as_short_as_qiskits(error):
    angles = np.linspace(0.1, 3, 20)
    theirs = [gridsynth_rz(angle, error) for angle in angles]
    # At this request, Qiskit's words come to within half of it.
    mine = [len(near_rz(angle, error / 2)) - 1 for angle in angles]
    assert np.mean(mine) <= np.mean([circuit.count_ops()["t"] for circuit in theirs]) + 0.5
    assert np.mean(mine) < -3 * math.log2(error / 2) + 1


def test_the_table_deepens_with_the_number_of_searches():
    assert [table_depth(2.0**-15, searches) for searches in (1, 256, 4096)] == [18, 18, 20]
    assert table_depth(0.1, 4096) == table_depth(0.1)


@pytest.mark.parametrize("radius", [0.0, 0.01, 0.4])
def test_the_grid_finds_the_pairs_that_a_full_search_does(radius):
    points = np.abs(np.random.default_rng(0).normal(size=(500, 3)))
    points[:3] = np.eye(3)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    found = PointGrid(points).within(points[:100], radius)
    distances = np.linalg.norm(points[:100, None] - points, axis=2)
    assert sorted(zip(found.queries, found.points, strict=True)) == list(map(tuple, np.argwhere(distances <= radius)))
    assert found.distances == pytest.approx(distances[found.queries, found.points])
