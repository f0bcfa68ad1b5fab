import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import qspc
from qspc.ir.gates import Gates
from qspc.ir.state import DenseState, SparseState
from qspc.linalg import one_qubit
from qspc.linalg.graph import Graph
from qspc.linalg.structure.steiner import SteinerTree, placement
from qspc.search.context import Context
from qspc.search.graphs import sparse_on_graph
from qspc.search.graphs.sparse_on_graph import Outlook
from qspc.synthesis.states.graph_peeling import Effort, Peeled, peeling_gates, search_peeling
from qspc.synthesis.states.merging import merge_states
from support import awkward_states, distance, sparse_vector, state_of, unit


def random_tree(size, seed):
    rng = np.random.default_rng(seed)
    return SteinerTree(Graph(size, [(int(rng.integers(node)), node) for node in range(1, size)]), list(range(size)))


def peeled_count(vector, tree):
    """The gates of a complete peeling, once they are seen to give the state on the tree's edges."""
    state = DenseState(vector).sparse()
    start = Peeled(tree, state.bits.T, state.amplitudes if state.is_real else np.abs(state.amplitudes))
    *_, end = search_peeling(start, state.is_real, 1, Effort(2, 8), 10**6, lambda steps: None)
    amplitudes, gates = peeling_gates(start, state.amplitudes, end)
    first = Gates.from_matrices(
        end.tree.names, one_qubit.from_first_column(*SparseState(end.bits.T, amplitudes).dense())
    )
    assert np.linalg.norm(state_of(Gates.join([first, gates]), tree.size) - vector) < 1e-11
    assert {tuple(sorted(pair)) for pair in gates.operands[gates.is_two_qubit].tolist()} <= set(tree.graph.edges)
    assert gates.two_qubit_count == end.cost
    return end.cost


@settings(max_examples=25)
@given(st.integers(2, 9), st.integers(0, 1000))
def test_gathering_takes_the_promised_moves(size, seed):
    tree, rng = random_tree(size, seed), np.random.default_rng(seed)
    mask = rng.random(size) < 0.5
    mask[rng.integers(size)] = True
    for leaf, cost in zip(tree.leaves, tree.leaf_costs(mask), strict=True):
        wires = np.eye(size, dtype=bool)
        for control, target in (moves := tree.summing(mask, leaf)):
            wires[target] ^= wires[control]
        assert len(moves) == cost and (wires[leaf] == mask).all()
    assert tree.costs(mask) == len(tree.gathering(mask, mask.argmax()))


def test_placement_brings_a_mask_together():
    line = SteinerTree(Graph(8, [(k, k + 1) for k in range(7)]), list(range(8)))
    masks = np.array([[1, 0, 0, 1, 0, 0, 0, 1]], bool)
    assert line.leaf_costs(masks[:, placement(line, masks)]).min() == 2


@settings(max_examples=15)
@given(awkward_states(max_qubits=5), st.integers(0, 1000))
def test_awkward_states_are_peeled_and_merged_exactly(vector, seed):
    vector = unit(vector)
    width = len(vector).bit_length() - 1
    assert peeled_count(vector, random_tree(width, seed)) <= 6 * len(vector)
    merged = merge_states(DenseState(vector).sparse(), 10**6, lambda steps: None)
    assert np.linalg.norm(state_of(merged, width) - vector) < 1e-11


@pytest.mark.parametrize(("count", "real", "most"), [(6, True, 45), (24, True, 165), (24, False, 190)])
def test_peeling_takes_few_gates_for_each_row(count, real, most):
    assert peeled_count(sparse_vector(9, count, real=real), random_tree(9, count)) <= most


@pytest.mark.parametrize(
    ("options", "most"),
    [({}, 85), ({"layout": [3, 1, 4, 0, 5, 2, 7, 6, 8]}, 100), ({"method": "sparse"}, 85)],
)
def test_a_sparse_state_on_a_grid_needs_no_routing(options, most):
    vector = sparse_vector(9, 16, real=True)
    compiled = qspc.compile(vector, coupling="grid:3x3", qasm=2, verify=False, **options)
    prepared = Statevector(qasm2.loads(compiled.qasm, strict=True)).data
    indices = sum((np.arange(512) >> k & 1) << qubit for k, qubit in enumerate(compiled.report.qubits))
    assert distance(prepared[indices], vector) < 1e-10
    assert compiled.report.two_qubit_gates <= most


@pytest.fixture
def searched(monkeypatch):
    """Search 40 rows on 7 qubits at level 2, and note the branches of each search."""
    state, branches = DenseState(sparse_vector(7, 40, real=True)).sparse(), []

    def noted(start, real, core, effort, below, advance):
        branches.append(effort.branches)
        return search_peeling(start, real, core, effort, below, advance)

    def search(core_prices, below):
        start, outlook = Peeled(random_tree(7, 0), state.bits.T, state.amplitudes), Outlook(2000, core_prices)
        return sparse_on_graph._searched(start, True, outlook, 2, below, Context()), branches

    monkeypatch.setattr(sparse_on_graph, "search_peeling", noted)
    return search


@pytest.mark.parametrize(("prices", "core"), [({3: 3, 5: 1000}, 3), ({3: 3, 5: 4}, 5)])
def test_the_core_is_chosen_by_what_the_walks_really_take(searched, prices, core):
    end, branches = searched(prices, 10**6)
    assert end.tree.size == core and branches == [1, 2]


def test_the_thorough_search_is_left_out_where_it_cannot_win(searched):
    assert searched({3: 3}, 30) == (None, [1])
