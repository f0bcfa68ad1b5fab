import subprocess
import sys
from contextlib import contextmanager
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qspc import threads
from qspc.fit.settings import FitSettings, TrainingGoal, is_connected
from qspc.fit.train import vector_target
from qspc.fit.train.approximation import approximate_state
from qspc.fit.train.effort import affordable_gates, search_work
from qspc.fit.train.pilots import correlation_graph
from qspc.ir.gate_set import Kind
from qspc.progress import Progress
from support import awkward_states, product, random_state, shuffle_qubits, state_of, unit


def line(qubits):
    return [(qubit, qubit + 1) for qubit in range(qubits - 1)]


def gaussian(qubits):
    return unit(np.exp(-(np.linspace(-3, 4, 2**qubits) ** 2) / 4))


def checked(vector, goal, level=1, pairs=None):
    """The gate count and infidelity, after checking all that a result promises against Qiskit's simulation."""
    result = approximate_state(vector, goal, FitSettings(level, pairs=pairs))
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


def quenched(edges, steps):
    """An Ising model on a graph, some time after a weak transverse field is switched on."""
    circuit = QuantumCircuit(int(np.max(edges)) + 1)
    for _ in range(steps):
        circuit.rx(0.08, circuit.qubits)
        for first, second in edges:
            circuit.rzz(0.2, first, second)
    return Statevector(circuit).data


SHUFFLED_RING = sorted(tuple(sorted(pair)) for pair in pairwise([5, 2, 7, 0, 3, 6, 1, 4, 5]))
GRID = sorted([(k, k + 1) for k in range(9) if k % 3 < 2] + [(k, k + 3) for k in range(6)])


@pytest.mark.parametrize("edges", [SHUFFLED_RING, GRID, line(7)])
def test_the_correlations_of_a_quench_show_its_graph(edges):
    assert list(map(tuple, correlation_graph(quenched(edges, 10)).tolist())) == edges


@given(awkward_states(5).filter(lambda vector: len(vector) > 2))
@settings(derandomize=True, deadline=None, max_examples=25)
def test_the_graph_of_correlations_is_connected(vector):
    assert is_connected(range(len(vector).bit_length() - 1), correlation_graph(vector).tolist())


def test_all_pairs_do_about_as_well_as_the_ring_that_made_the_state():
    vector, goal = quenched(SHUFFLED_RING, 30), TrainingGoal(infidelity=2e-3)
    (free, infidelity), (on_ring, _) = checked(vector, goal), checked(vector, goal, pairs=SHUFFLED_RING)
    assert free <= 1.15 * on_ring and infidelity <= 2e-3


def test_the_seed_decides_the_bytes_and_the_cores_do_not(monkeypatch):
    def angles(seed):
        return approximate_state(random_state(6), TrainingGoal(8), FitSettings(1, seed)).gates.angles.tobytes()

    alone = angles(0)
    monkeypatch.setattr(vector_target, "_WORK_FOR_THREADS", 0)
    monkeypatch.setattr(vector_target, "core_count", lambda: 3)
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
    ("vector", "pairs", "message"),
    [
        (np.ones(3), None, r"2\^n"),
        (np.zeros(4), None, "zeros"),
        (np.array([1, np.nan]), None, "finite"),
        (np.ones(8), [(0, 1)], "connect"),
    ],
)
def test_bad_arguments_are_refused(vector, pairs, message):
    with pytest.raises(ValueError, match=message):
        approximate_state(vector, TrainingGoal(3), FitSettings(1, pairs=pairs))


@pytest.mark.parametrize("limits", [(None, None), (-1, None), (None, np.nan)])
def test_bad_goals_are_refused(limits):
    with pytest.raises(ValueError, match="max_gates"):
        TrainingGoal(*limits)


def test_work_is_linear_in_gates_and_in_amplitudes():
    by_gates = [search_work(12, gates, True, 1) for gates in (100, 200, 300)]
    assert by_gates[2] - by_gates[1] == pytest.approx(by_gates[1] - by_gates[0])
    by_qubits = [search_work(qubits, 120 - qubits, True, 1) for qubits in (12, 13, 14)]
    assert by_qubits[2] - by_qubits[1] == pytest.approx(2 * (by_qubits[1] - by_qubits[0]))


@pytest.mark.parametrize("real", [True, False])
def test_a_higher_level_or_a_shorter_vector_affords_more_gates(real):
    table = np.array([[affordable_gates(qubits, 10**6, level, real) for level in (1, 2, 3)] for qubits in (20, 18, 16)])
    assert (np.diff(table, axis=0) > 0).all() and (np.diff(table, axis=1) > 0).all()
    assert affordable_gates(10, 7, 0, real) == 7 and affordable_gates(4, 100, 1, real) == 8


def test_counting_work_imports_nothing_heavy():
    program = (
        "import sys, qspc.fit.train.effort, qspc.passes.er_aae; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
