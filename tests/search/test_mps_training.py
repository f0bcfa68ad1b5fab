import numpy as np
import pytest
from mps_support import ghz_chain, random_chain

from qspc.fit.settings import TrainingGoal
from qspc.fit.train.cores import mps_core
from qspc.fit.train.mps_target import MpsTarget
from qspc.fit.train.reflections import Reflections, normalised, to_gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState
from qspc.progress import SILENT
from qspc.read.function_mps import Axis, mps_of_function
from qspc.search.context import Context
from qspc.search.mps.mps_training import train_mps
from support import state_of, unit


def fidelity(gates, state):
    return abs(np.vdot(state_of(gates, state.width), state.dense())) ** 2


@pytest.mark.parametrize("real", [False, True])
def test_loss_minimum_and_removal_costs_agree_with_the_vector(real):
    rng, state = np.random.default_rng(1), random_chain(6, 3, real=real)
    axes, direction = rng.normal(size=(2, 26, 2)) + (0 if real else 1j * rng.normal(size=(2, 26, 2)))
    pairs = rng.integers(5, size=(10, 1)) + np.arange(2)
    circuit, target = Reflections(pairs, normalised(axes)), MpsTarget(state.tensors, SILENT, lambda steps: None)

    def true_loss(circuit):
        return -np.log(fidelity(to_gates(circuit), state))

    reached, trained = target.train(Reflections(pairs, axes), 0), target.train(circuit, 2000)
    assert reached.loss == pytest.approx(true_loss(circuit)) and trained.loss == pytest.approx(true_loss(trained))
    # With a wrong gradient, the descent would end where the true one is not zero.
    for point, is_flat in (circuit, False), (trained, True):
        ahead, behind = (true_loss(Reflections(pairs, point.axes + step * direction)) for step in (1e-6, -1e-6))
        assert (abs(ahead - behind) / 2e-6 < 0.03) == is_flat
    costs = [true_loss(circuit.without_block(4, outcome)) - reached.loss for outcome in range(4)]
    assert target.removal_costs(circuit)[4] == pytest.approx(costs)


def ising_ground_state(sites):
    spins = 1 - 2 * (np.arange(2**sites)[:, None] >> np.arange(sites) & 1)
    matrix = np.diag(-1.0 * (spins[:, 1:] * spins[:, :-1]).sum(axis=1))
    for site in range(sites):
        matrix[np.arange(2**sites), np.arange(2**sites) ^ (1 << site)] = -1
    return MatrixProductState.from_state(DenseState(np.linalg.eigh(matrix)[1][:, 0])).state


def test_an_infidelity_is_met_on_a_line_and_again_the_same():
    state = ising_ground_state(8)
    first, again = (train_mps(state, TrainingGoal(infidelity=1e-3), Context()) for _ in range(2))
    assert first.infidelity == pytest.approx(1 - fidelity(first.gates, state)) and first.infidelity <= 1e-3
    assert first.gates.two_qubit_count <= 20
    assert (np.abs(np.diff(first.gates.operands[first.gates.is_two_qubit])) == 1).all()
    assert first.gates.angles.tobytes() == again.gates.angles.tobytes()


def test_a_budget_is_kept_and_a_higher_level_is_no_worse():
    state = random_chain(6, 4)
    none, low, high = (
        train_mps(state, TrainingGoal(gates), Context(level)) for gates, level in ((0, 1), (7, 1), (7, 2))
    )
    assert [found.gates.two_qubit_count for found in (none, low, high)] == [0, 7, 7]
    assert high.infidelity == pytest.approx(1 - fidelity(high.gates, state))
    assert high.infidelity <= low.infidelity < none.infidelity - 0.2


@pytest.mark.parametrize("goal", [TrainingGoal(infidelity=1e-4), TrainingGoal(60)])
@pytest.mark.parametrize(("state", "most"), [(random_chain(1, 1), 0), (random_chain(9, 1), 0), (ghz_chain(12), 21)])
def test_degenerate_states(state, most, goal):
    found = train_mps(state, goal, Context())
    assert fidelity(found.gates, state) > 1 - 1e-4 and found.gates.two_qubit_count <= most


def test_a_smooth_function_costs_no_more_when_wider():
    states = [mps_of_function(lambda x: np.exp(-x * x / 2), [Axis(-5, 5, n)], 1e-9).state for n in (14, 60)]
    for state in states:
        found = train_mps(state, TrainingGoal(infidelity=1e-3), Context())
        assert found.infidelity <= 1e-3 and found.gates.two_qubit_count <= 14


def test_a_core_leaves_out_the_low_bits_of_both_variables():
    grid = np.linspace(-2, 2, 128)
    vector = unit(np.exp(-(grid**2) - grid[:, None] ** 2 + 1j * np.outer(grid, grid)).ravel())
    core = mps_core(MatrixProductState.from_state(DenseState(vector)).state, 1e-3)
    assert core.kept == (1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13)
    lone = np.outer(core.factors[7], core.factors[0])
    whole = np.einsum("yx,ba->ybxa", core.state.dense().reshape(64, 64), lone).ravel()
    assert np.vdot(whole, vector) == pytest.approx((1 - core.lost) ** 0.5) and 0 < core.lost <= 1e-3
