"""What the router counts is what it builds, on any connected graph."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qspc.backends.native.translation import entangler_count, to_basis
from qspc.backends.routing.beam_search import find_route
from qspc.backends.routing.mapping import Mapper
from qspc.backends.routing.swaps import interactions, routed_gates
from qspc.backends.targets.basis import DEFAULT_BASIS, parse_basis
from qspc.backends.targets.target import Target, both_ways
from qspc.ir.gate_set import Kind
from qspc.ir.nodes import Program
from qspc.linalg.arrays import reorder_qubits
from qspc.linalg.graph import Graph
from qspc.sim.dense_vector import simulate, zero_state
from qspc.synthesis.skeleton import fused_skeleton
from support import random_gates, random_state

# Diagonal gates make CZs that commute, and so routes that reorder them.
KINDS = st.sampled_from([list(Kind), [Kind.CZ], [Kind.CZ, Kind.CZ, Kind.RZ, Kind.H], [Kind.CX, Kind.RY]])


@st.composite
def problems(draw):
    """A random tree with a few more edges, and gates on some of its qubits."""
    size = draw(st.integers(3, 8))
    edges = [(draw(st.integers(max(0, node - 3), node - 1)), node) for node in range(1, size)]
    chords = draw(st.lists(st.permutations(range(size)), max_size=2))
    width = draw(st.integers(3, size))
    gates = random_gates(width, draw(st.integers(3, 25)), draw(KINDS), draw(st.integers(0, 999)))
    return Graph(size, edges + [tuple(chord[:2]) for chord in chords]), gates


def assert_same_action(routed, gates, graph, starts, ends, from_zero):
    vector = zero_state(graph.size) if from_zero else random_state(graph.size)
    result = simulate(routed, reorder_qubits(vector, np.argsort(starts).tolist()))
    assert np.abs(result - reorder_qubits(simulate(gates, vector), np.argsort(ends).tolist())).max() < 1e-11
    assert all(b in graph.neighbours[a] for a, b in routed.operands[routed.is_two_qubit].tolist())


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("from_zero", [False, True])
@settings(derandomize=True, max_examples=100, deadline=None)
@given(problems(), st.integers(1, 4), st.data())
def test_a_route_costs_what_is_built(backward, from_zero, problem, beam, data):
    graph, gates = problem
    layout = tuple(data.draw(st.permutations(range(graph.size))))
    skeleton = fused_skeleton(gates, partial=False)
    route = find_route(interactions(skeleton), graph, layout, beam, backward, from_zero)
    routed = routed_gates(skeleton, route, from_zero)
    assert routed.two_qubit_count == route.cost
    assert_same_action(routed, gates, graph, route.start, route.end, from_zero)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(problems(), st.sampled_from(["state", "operator"]), st.sampled_from(["ry,rz,cx", "rx,rz,iswap", "u3,rzz"]))
def test_the_native_circuit_has_the_count_that_was_promised(problem, goal, names):
    graph, gates = problem
    width = max(gates.qubits) + 1
    basis, edges = parse_basis(names), both_ways(graph.edges)
    mapper = Mapper(Target(basis=basis, width=graph.size, edges=edges), Program(width, gates, 1e-10, goal), None)
    mapped = mapper.map(gates, {}, 0)
    native = to_basis(mapped.gates, basis, goal == "state", edges)
    assert native.two_qubit_count == entangler_count(mapped.gates, basis, wires_may_cross=False)
    if basis == DEFAULT_BASIS:
        assert native.two_qubit_count <= entangler_count(gates, basis, False) + mapper.added_gates(gates, {})
    spare = sorted(set(range(graph.size)) - set(mapped.starts))
    assert_same_action(native, gates, graph, [*mapped.starts, *spare], [*mapped.ends, *spare], goal == "state")
