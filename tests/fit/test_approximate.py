import subprocess
import sys
from contextlib import contextmanager
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qspc import threads
from qspc.fit.settings import FitSettings, TrainingGoal
from qspc.fit.train import structure_search, training
from qspc.fit.train.approximation import approximate_state
from qspc.fit.train.effort import approximation_work
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.progress import Progress
from support import awkward_states, product, random_gates, random_state, shuffle_qubits, state_of, unit

START_KINDS = [Kind.U3, Kind.RY, Kind.CX, Kind.CZ]


def line(qubits):
    return [(qubit, qubit + 1) for qubit in range(qubits - 1)]


def gaussian(qubits):
    return unit(np.exp(-(np.linspace(-3, 4, 2**qubits) ** 2) / 4))


def checked(vector, goal, level=1, pairs=None, start=None):
    """The gate count and infidelity, after checking all that a result promises against Qiskit's simulation."""
    result = approximate_state(vector, goal, FitSettings(level, pairs=pairs), start)
    gates, qubits = result.gates, len(vector).bit_length() - 1
    overlap = np.vdot(state_of(gates, qubits), vector)
    assert abs(overlap - np.sqrt(1 - result.infidelity)) < 1e-9
    assert set(gates.kinds[gates.is_two_qubit]) <= {Kind.CZ}
    used = {tuple(sorted(pair)) for pair in gates.operands[gates.is_two_qubit].tolist()}
    assert used <= set(pairs or combinations(range(qubits), 2))
    assert goal.max_gates is None or gates.two_qubit_count <= goal.max_gates
    return gates.two_qubit_count, result.infidelity


@settings(derandomize=True, deadline=None, max_examples=40)
@given(awkward_states(5), st.sampled_from([0.3, 1e-2, 1e-4]), st.booleans())
def test_awkward_states_reach_the_infidelity(vector, infidelity, on_line):
    pairs = line(len(vector).bit_length() - 1) if on_line else None
    assert checked(vector, TrainingGoal(infidelity=infidelity), pairs=pairs)[1] <= infidelity


@settings(derandomize=True, deadline=None, max_examples=25)
@given(awkward_states(6), st.integers(0, 4))
def test_awkward_states_beat_their_largest_amplitude_within_any_budget(vector, budget):
    assert checked(vector, TrainingGoal(budget))[1] <= 1 - np.abs(vector).max() ** 2 + 1e-5


def test_no_gates_give_the_best_product_state():
    vector = random_state(2)
    assert checked(vector, TrainingGoal(0))[1] == pytest.approx(
        np.linalg.svdvals(vector.reshape(2, 2))[1] ** 2, abs=1e-6
    )


def test_a_budget_is_not_spent_once_the_state_is_exact():
    count, infidelity = checked(unit(np.eye(64)[0] + np.eye(64)[63]), TrainingGoal(30))
    assert count == 5 and infidelity < 1e-12


def test_a_w_state_is_reached_though_every_single_block_raises_its_entropy():
    count, infidelity = checked(unit(1.0 * (np.bitwise_count(np.arange(2**10)) == 1)), TrainingGoal(60, 1e-3))
    assert count <= 24 and infidelity <= 1e-3


def test_distant_qubits_on_a_line_are_joined():
    count, infidelity = checked(unit(np.eye(64)[0] + np.eye(64)[33]), TrainingGoal(infidelity=1e-3), pairs=line(6))
    assert count <= 13 and infidelity <= 1e-3


def test_a_smooth_function_needs_few_gates_in_any_qubit_order():
    count, infidelity = checked(shuffle_qubits(gaussian(14)), TrainingGoal(infidelity=1e-4))
    assert count <= 20 and infidelity <= 1e-4


def test_a_budget_on_a_wide_state_goes_to_its_entangled_qubits():
    vector = shuffle_qubits(product(gaussian(11), random_state(3, real=True)))
    assert checked(vector, TrainingGoal(12))[1] < 5e-3


def test_whichever_limit_comes_first_ends_the_growth():
    count, infidelity = checked(random_state(6), TrainingGoal(8, 1e-3))
    assert count == 8 and 1e-3 < infidelity < 0.45
    count, infidelity = checked(random_state(6), TrainingGoal(1000, 0.1))
    assert count <= 17 and infidelity <= 0.1


def test_higher_levels_are_no_worse_and_the_highest_is_better():
    first, second, third = (checked(random_state(7, real=True), TrainingGoal(12), level)[1] for level in (1, 2, 3))
    assert first >= second >= third and first > third


def test_a_real_vector_gets_real_gates():
    assert set(approximate_state(gaussian(6) + 0j, TrainingGoal(4), FitSettings(1)).gates.kinds) == {Kind.RY, Kind.CZ}


@pytest.mark.parametrize("kinds", [START_KINDS, [Kind.RY, Kind.CX]])
def test_a_start_is_refined_or_cut_down(kinds):
    start = random_gates(6, 50, kinds)
    vector = state_of(start, 6)
    nudged = Gates(start.kinds, start.operands, start.angles * 1.01)
    assert checked(vector, TrainingGoal(start.two_qubit_count, 1e-8), start=nudged)[1] <= 1e-8
    assert checked(vector, TrainingGoal(3), start=nudged)[0] == 3


def test_the_seed_decides_the_bytes_and_the_cores_do_not(monkeypatch):
    def angles(seed):
        return approximate_state(random_state(6), TrainingGoal(8), FitSettings(1, seed)).gates.angles.tobytes()

    alone = angles(0)
    monkeypatch.setattr(structure_search, "_SHARED_SECONDS", 0)
    monkeypatch.setattr(training, "core_count", lambda: 3)
    monkeypatch.setattr(threads, "core_count", lambda: 3)
    assert angles(0) == alone != angles(1)


def test_an_interrupt_ends_the_search():
    class Impatient(Progress):
        @contextmanager
        def task(self, label, total=None):
            def advance(steps):
                if steps:
                    raise KeyboardInterrupt

            yield advance

    with pytest.raises(KeyboardInterrupt):
        approximate_state(random_state(10), TrainingGoal(400), FitSettings(3, progress=Impatient()))


@pytest.mark.parametrize(
    ("vector", "pairs", "start", "message"),
    [
        (np.ones(3), None, None, r"2\^n"),
        (np.zeros(4), None, None, "zeros"),
        (np.array([1, np.nan]), None, None, "finite"),
        (np.ones(8), [(0, 1)], None, "connect"),
        (np.ones(8), line(3), Gates.of_kind(Kind.CX, 0, 2), "allowed pairs"),
        (np.ones(8), None, Gates.of_kind(Kind.CX, 0, 3), "qubits 0 to 2"),
        (np.ones(8), None, Gates.of_kind(Kind.ISWAP, 0, 1), "CX, CZ"),
    ],
)
def test_bad_arguments_are_refused(vector, pairs, start, message):
    with pytest.raises(ValueError, match=message):
        approximate_state(vector, TrainingGoal(3), FitSettings(1, pairs=pairs), start)


@pytest.mark.parametrize("limits", [(None, None), (-1, None), (None, np.nan)])
def test_bad_goals_are_refused(limits):
    with pytest.raises(ValueError, match="max_gates"):
        TrainingGoal(*limits)


def test_the_work_formula_rises_with_each_argument_and_imports_nothing_heavy():
    larger = [(11, 100, 2), (10, 120, 2), (10, 100, 3), (10, 100, 2, False)]
    assert all(approximation_work(*arguments) > approximation_work(10, 100, 2) for arguments in larger)
    program = (
        "import sys, qspc.fit.train.effort, qspc.passes.er_aae; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
