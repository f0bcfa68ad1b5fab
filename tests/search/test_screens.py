"""A screen may spare the search only work that could not have won."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.ir.budget import Budget
from qspc.ir.nodes import Prepare
from qspc.linalg.structure.cuts import groups_look_random
from qspc.passes.registry import PASSES
from qspc.search import exact_search
from qspc.search.context import Context
from qspc.search.estimates import state_price
from qspc.search.methods import METHODS
from qspc.search.screens import Screens
from support import (
    count_after_check,
    dicke,
    ghz,
    matrix_product_state,
    product,
    random_state,
    shuffle_qubits,
    sparse_vector,
    unit,
)

KINDS = {
    "random": lambda n, seed: random_state(n, seed, real=seed % 2 == 0),
    "sparse": lambda n, seed: random_state(n, seed, real=True) * (np.arange(2**n) * (2 * seed + 1) % 7 < 2),
    "few": lambda n, seed: sparse_vector(n, 2 + seed % 6),
    "dicke": lambda n, seed: dicke(n, 1 + seed % 2),
    "ghz": lambda n, seed: ghz(n),
    "mirrored": lambda n, seed: random_state(n, seed) + random_state(n, seed)[::-1],
    "parity": lambda n, seed: random_state(n, seed) * (np.bitwise_count(np.arange(2**n) & (3 + seed % 5)) % 2),
    "factors": lambda n, seed: product(random_state(2, seed), random_state(n - 2, seed)),
    "chain": lambda n, seed: matrix_product_state(n, 2 + seed % 4),
    "smooth": lambda n, seed: np.exp(-(np.linspace(-3, 2 + seed % 5, 2**n) ** 2)),
}


def stroke(seed, side=32):
    """A grey line of a pen, in about a sixth of an image."""
    rng = np.random.default_rng(seed)
    rows, columns = np.mgrid[:side, :side] / side
    distance = np.abs(columns - 0.5 - 0.2 * np.sin(rng.uniform(4, 9) * rows + seed))
    return unit((np.where(distance < 0.11, rng.integers(1, 256, (side, side)), 0) * (abs(rows - 0.5) < 0.36)).ravel())


@settings(max_examples=100)
@given(st.sampled_from(sorted(KINDS)), st.integers(3, 8), st.integers(0, 99), st.sampled_from([1e-10, 1e-4, 0.05]))
def test_a_screen_rules_out_nothing_that_a_pass_would_offer(kind, width, seed, allowance):
    vector = unit(KINDS[kind](width, seed))
    vector = shuffle_qubits(vector, seed) if seed % 3 else vector
    noise = random_state(width, seed + 1, real=np.isrealobj(vector))
    node = Prepare(tuple(range(width)), unit(vector + seed % 4 * allowance / 4 * noise))
    planner, screens = exact_search.Planner(Context(), PASSES), Screens(node.state, allowance, Context())
    if not screens.may_have_factors:
        assert isinstance(planner.rewritten("factorize", node, Budget(allowance)), Prepare)
    generic = state_price(width, node.state.is_real, Context())
    for name in ("spanning-tree", "stabilizer", "taper", "symmetric", "sparse", "mps", "mux", "schmidt"):
        method = METHODS[name]
        entries = planner._offers(name, exact_search._Form(node, allowance, 0.0))
        if not method.has_a_chance(screens):
            # Zeros may hide the rank of a cut from `mps`, which then offers a staircase that saves nothing.
            assert all(name == "mps" and entry.likely >= generic for entry in entries), name
        assert all(method.forecast(screens).least <= entry.least for entry in entries), name


@pytest.mark.parametrize("width", [8, 12])
def test_a_random_vector_loads_no_method_but_the_schmidt_split(width):
    program = (
        f"import sys, numpy, qspc; qspc.compile(numpy.random.default_rng(0).normal(size=({2**width}, 2)) @ [1, 1j]);"
        "print(*(name.rpartition('.')[2] for name in sys.modules if name.startswith('qspc.passes.')))"
    )
    loaded = set(subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split())
    assert "schmidt" in loaded
    others = {method.construction for method in METHODS.values()} - {"schmidt"} | {"factorize"}
    assert not {name.replace("_", "-") for name in loaded} & others


@pytest.mark.parametrize("seed", range(3))
def test_no_method_does_better_on_an_image(seed):
    image = stroke(seed)
    assert count_after_check(image) <= min(count_after_check(image, method=name) for name in ("mux", "mps", "sparse"))


@pytest.mark.parametrize(
    "vector",
    [
        (dicke(8, 4) != 0) * np.exp(0.37j * np.arange(256)),
        (np.arange(256) % 16 < np.arange(256) // 16) * np.random.default_rng(0).choice([-1.0, 1.0], 256),
    ],
    ids=["wave on a weight", "signs on a triangle"],
)
def test_multiplexers_are_still_tried_on_a_pattern(vector):
    assert count_after_check(unit(vector)) <= count_after_check(unit(vector), method="mux")


def test_a_sparse_vector_is_found_behind_turned_qubits():
    def turned(vector, qubit):
        return (np.array([[0.6, -0.8], [0.8, 0.6]]) @ vector.reshape(-1, 2, 1 << qubit)).ravel()

    sparse = sparse_vector(10, 30, real=True)
    assert count_after_check(turned(turned(sparse, 2), 7)) <= 1.2 * count_after_check(sparse)


def test_a_shuffled_chain_that_looks_random_is_still_found_on_a_line():
    chains = (shuffle_qubits(matrix_product_state(7, 4, seed), seed) for seed in range(1000))
    vector = next(chain for chain in chains if groups_look_random(chain))
    report = qspc.compile(vector, coupling="line").report
    assert "mps" in report.constructions and report.two_qubit_gates < 60 and report.error < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_a_turned_basis_is_sought_though_some_amplitudes_cancel(seed):
    rng, table = np.random.default_rng(seed), np.zeros((64, 4))
    rows, sizes = rng.choice(64, 22, replace=False), rng.uniform(0.2, 1, 22)
    table[rows[3:], rng.integers(4, size=19)] = sizes[3:]
    table[rows[:3], 0] = table[rows[:3], 3] = sizes[:3]
    hadamard = np.array([[1, 1], [1, -1]])
    turned = unit((table @ np.kron(hadamard, hadamard)).ravel())
    assert count_after_check(turned) <= 1.2 * count_after_check(unit(table.ravel()))
