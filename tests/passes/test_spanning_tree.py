"""Trees on the target's graph: the state, the gates and the depth together."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.grammar.program import parse_program
from qspc.ir.state import SparseState
from qspc.ir.text import format_program
from qspc.linalg.broadcast import quickest_broadcast
from qspc.linalg.graph import Graph
from qspc.passes.registry import PASSES
from support import count_after_check, ghz, product, random_state, random_unitary, shuffle_qubits, state_of, unit

AMPLITUDES = st.sampled_from([1, 1, -1, 1j, 0.3 - 2j, 1e-5, -3e-8j])


def cat(width):
    return SparseState(np.repeat([[False], [True]], width, axis=1), np.ones(2))


def one_hot(width):
    return SparseState(np.eye(width, dtype=bool), np.random.default_rng(width).normal(size=width))


def side_by_side(low, high):
    bits = [np.append(a, b) for b in high.bits for a in low.bits]
    return SparseState(np.array(bits), np.kron(high.amplitudes, low.amplitudes))


def figures(state, **options):
    report = qspc.compile(state, **options).report
    assert report.verified and not report.warnings
    return report.two_qubit_gates, report.two_qubit_depth


@settings(max_examples=40)
@given(st.lists(AMPLITUDES, min_size=3, max_size=8), st.just(0) | AMPLITUDES, st.integers(0, 255), st.booleans())
def test_any_amplitudes_phases_and_flips(amplitudes, vacuum, flips, is_cat):
    width = len(amplitudes)
    vector = np.zeros(2**width, complex)
    indices = np.array([0, 2**width - 1] if is_cat else [0, *(1 << np.arange(width))])
    vector[indices ^ (flips % 2**width)] = amplitudes[:2] if is_cat else [vacuum, *amplitudes]
    gates = qspc.lower(vector, passes="spanning-tree").body
    assert np.linalg.norm(state_of(gates, width) - unit(vector)) < 1e-12
    assert gates.two_qubit_count == (width - 1 if is_cat else 2 * width - 3)


@pytest.mark.parametrize(
    ("state", "options", "gates", "depth"),
    [
        (one_hot(100), {}, 197, 13),
        (cat(41), {"coupling": "line"}, 40, 21),
        (cat(40), {"coupling": "ring"}, 39, 20),
        (cat(36), {"coupling": "grid:6x6", "inverse": True}, 35, 7),
        (cat(25), {"coupling": "grid:5x5", "layout": list(range(25))[::-1]}, 24, 6),
        (cat(150), {"target": "ibm_fez"}, 149, 18),
        (cat(60), {"target": "ibm_fez", "controlled": True}, 60, 12),
        (one_hot(40), {"target": "ibm_torino", "controlled": True}, 79, 19),
        (side_by_side(cat(140), SparseState(np.eye(1, 3, dtype=bool), np.ones(1))), {"target": "ibm_fez"}, 139, 17),
        (side_by_side(cat(30), one_hot(12)), {"target": "ibm_fez"}, 29 + 21, 9),
        (side_by_side(cat(8), cat(8)), {"coupling": "grid:4x4"}, 14, 4),
    ],
)
def test_no_swaps_and_little_depth(state, options, gates, depth):
    found = figures(state, **options)
    assert found[0] == gates and found[1] <= depth


@pytest.mark.parametrize("options", [{"coupling": "line"}, {"target": "ibm_torino"}], ids=str)
def test_a_reordered_tree_keeps_its_own_check(options, monkeypatch):
    monkeypatch.setattr("qspc.check.comparisons.compare_with_state", None)
    gates, depth = figures(one_hot(40), **options)
    assert gates == 77 and depth <= 23


def test_a_plan_finds_its_tree_again():
    plan = parse_program(format_program(qspc.plan(cat(140), target="ibm_fez")))
    again = qspc.compile(plan, target="ibm_fez").report
    assert (again.two_qubit_gates, again.two_qubit_depth) == figures(cat(140), target="ibm_fez")


def test_of_equally_quick_trees_the_one_without_the_bad_edge_wins():
    ring = Graph(12, [(k, (k + 1) % 12) for k in range(12)])
    for bad in ring.edges[::3]:
        losses = {pair: 0.5 if edge == bad else 0.01 for edge in ring.edges for pair in (edge, edge[::-1])}
        tree = quickest_broadcast(ring, 10, range(12), losses)
        assert tree.rounds == 5 and sum(losses[call] for call in tree.calls) == pytest.approx(0.09)


def test_a_wide_state_is_settled_without_asking_other_methods(monkeypatch):
    for name in ("factorize", "sparse", "taper", "symmetric"):
        monkeypatch.setitem(PASSES, name, None)
    assert figures(one_hot(500)) == (997, 17)


def test_sums_of_two_products_have_logarithmic_depth():
    vector = sum(product(*(random_state(1, 8 * term + k) for k in range(8))) for term in range(2))
    assert count_after_check(vector) == 13
    assert figures(vector) == (13, 5)


@pytest.mark.parametrize("seed", range(4))
def test_a_hidden_tree_is_found(seed):
    rng, vector = np.random.default_rng(seed), random_state(2, seed)
    for width in range(2, 9):
        vector = shuffle_qubits(vector, int(rng.integers(99)))
        vector = (random_unitary(2, seed + width)[:, :2] @ vector.reshape(2, -1)).ravel()
    assert count_after_check(vector) <= 2 * 9 - 3


def test_a_wide_sparse_state_of_bond_dimension_two():
    """One excitation, in blocks whose qubits fill up in order."""
    bits = np.kron(np.eye(10), np.tril(np.ones((3, 3)))).astype(bool)
    state = SparseState(bits, random_state(5)[:30])
    assert figures(state, passes="spanning-tree")[0] <= 2 * 30 - 3


def test_other_states_are_left_alone():
    for vector in (random_state(6), unit(ghz(6) + 1e-6 * random_state(6))):
        assert qspc.lower(vector, passes="spanning-tree").body.state.width == 6


@pytest.mark.parametrize(("count", "width"), [(40, 200), (3, 3000)])
def test_a_wide_scattered_table_gets_no_search_over_all_pairs(monkeypatch, count, width):
    monkeypatch.setattr("qspc.synthesis.states.tree_networks.Merger", None)
    state = SparseState(np.random.default_rng(0).random((count, width)) < 0.5, unit(np.arange(1.0, count + 1)))
    report = qspc.compile(state).report
    assert report.verified and report.two_qubit_gates < count * width / 2


def test_a_tree_is_found_in_a_table_with_a_lone_row():
    walls = np.tri(21, 20, -1, dtype=bool)[[0, *range(5, 21)]]
    state = SparseState(walls, unit(np.arange(1.0, 18)))
    report = qspc.compile(state, passes="spanning-tree,schmidt,synthesize").report
    assert report.verified and report.two_qubit_gates <= 2 * 20 - 3
