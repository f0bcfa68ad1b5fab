from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from mps_support import ghz_chain, random_chain

from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Program
from qspc.ir.state import DenseState
from qspc.passes.schmidt import schmidt_tree
from qspc.passes.synthesize import Synthesize
from qspc.search.context import Context
from qspc.search.machine import cost_of
from qspc.search.mps.bond_choice import cheapest_within, closest_within
from qspc.search.mps.bond_freedom import free_block_price, synthesize_free_block
from qspc.search.mps.staircase import build_staircase, rising_staircase, staircase_layout
from qspc.sim.comparison import compare_as_mps
from support import awkward_states, distance, matrix_of, random_unitary, state_of, unit


def context_for(level, line):
    return Context(level, edges=tuple(pairwise(range(400))) if line else None)


def is_on_line(gates):
    return (np.abs(np.diff(gates.operands[gates.is_two_qubit])) == 1).all()


def built(state, context):
    layout = staircase_layout(state.bonds, state.is_real, context)
    tree, error = build_staircase(state, tuple(range(state.width)), layout, context, schmidt_tree)
    assert error < 5e-12
    return Synthesize().run(Program(state.width, tree, 1e-12), context).body, layout.price


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    ("qubits", "columns", "level", "line", "most"),
    [(2, 2, 1, True, 2), (3, 4, 1, False, 10), (3, 4, 1, True, 14), (4, 8, 1, False, 50), (3, 3, 2, True, 6),
     (3, 4, 2, True, 8), (4, 8, 2, True, 33), (4, 3, 2, False, 18)],
)  # fmt: skip
def test_a_block_up_to_its_opening(qubits, columns, level, line, most, real):
    matrix, context = random_unitary(qubits, real=real)[:, :columns], context_for(level, line)
    gates, opening, error = synthesize_free_block(matrix, context)
    assert np.linalg.norm(matrix_of(gates, qubits)[:, : len(opening)] @ opening - matrix) < 1e-12 and error < 1e-12
    assert gates.two_qubit_count <= free_block_price(qubits, columns, real, context) <= most
    assert not line or is_on_line(gates)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("level", "line"), [(1, False), (1, True), (2, True)])
@pytest.mark.parametrize(("sites", "bond"), [(2, 2), (5, 1), (9, 3), (10, 8)])
def test_the_staircase_is_exact_at_its_price(sites, bond, level, line, real):
    state = random_chain(sites, bond, real=real)
    gates, price = built(state, context_for(level, line))
    assert np.linalg.norm(state_of(gates, sites) - state.dense()) < 1e-11
    assert gates.two_qubit_count <= price + (2 if level > 1 else 0)


@settings(max_examples=30)
@given(awkward_states())
def test_awkward_states(vector):
    state = MatrixProductState.from_state(DenseState(np.kron(vector, unit([1.0, 2.0])))).state
    assert np.linalg.norm(state_of(built(state, Context())[0], state.width) - state.dense()) < 1e-11
    assert distance(state_of(rising_staircase(state, Context()), state.width), state.dense()) < 1e-11


@pytest.mark.parametrize("state", [random_chain(100, 2), ghz_chain(100)])
def test_bond_two_from_the_centre(state):
    gates, _ = built(state, context_for(1, True))
    assert compare_as_mps(gates, tuple(range(100)), state).error < 1e-11
    assert is_on_line(gates) and gates.two_qubit_count <= 197 and cost_of(gates).depth <= 99


@pytest.mark.parametrize("level", [1, 2])
def test_bonds_for_an_allowance_and_for_a_price(level):
    vector, context = unit(np.exp(-(np.linspace(-5, 5, 2**14) ** 2) / 2)), Context(level)
    exact = MatrixProductState.from_state(DenseState(vector)).state
    for state, lost in (cheapest_within(exact, 1e-3, context), closest_within(exact, 45, context)):
        gates, _ = built(state, context)
        assert distance(state_of(gates, 14), vector) == pytest.approx(lost, rel=1e-3)
        assert lost <= 1e-3 and gates.two_qubit_count <= 45
