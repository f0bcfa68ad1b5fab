from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import partial_trace

from qspc.fit.settings import Schedule
from qspc.fit.train import vector_target
from qspc.fit.train.adam import EulerAngles
from qspc.fit.train.effort import Effort
from qspc.fit.train.growth import Growth
from qspc.fit.train.proposals import Correlations, entropy_blocks, harmless_blocks
from qspc.fit.train.reflections import Reflections, from_gates, normalised, to_gates
from qspc.fit.train.rows_target import RowsTarget
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.ir.gate_set import Kind
from qspc.progress import SILENT
from qspc.threads import Team
from support import distance, random_gates, random_state, state_of

QUBITS = 6
PAIRS = np.array(list(combinations(range(QUBITS), 2)))
either_kind = pytest.mark.parametrize("real", [True, False])


def noise(shape, real, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))


def random_circuit(real):
    pairs = np.random.default_rng(0).permutation(np.concatenate([PAIRS, PAIRS[:, ::-1]]))
    return Reflections(pairs, normalised(noise((QUBITS + pairs.size, 2), real, 1)))


def target_of(vector):
    target = VectorTarget(vector, SILENT, lambda: None)
    assert target.sharpen(0)
    return target


def entropy(state):
    others = [[qubit for qubit in range(QUBITS) if qubit != kept] for kept in range(QUBITS)]
    return sum(1 - partial_trace(state, traced).purity().real for traced in others)


@either_kind
def test_losses_match_simulation_and_gradients_match_differences(real):
    vector, circuit = random_state(QUBITS, real=real), random_circuit(real)
    target, change = target_of(vector), 1e-6 * noise(circuit.axes.shape, real)
    expected = {
        Loss.INFIDELITY: 1 - abs(np.vdot(state_of(to_gates(circuit), QUBITS), vector)) ** 2,
        Loss.ENTROPY: entropy(target.remainder(circuit)),
    }
    for loss in Loss:
        value, gradient = target.train(circuit, 0, loss).loss, target.gradient(circuit, loss)
        up, down = (target.train(Reflections(circuit.pairs, circuit.axes + s * change), 0, loss).loss for s in (1, -1))
        assert value == pytest.approx(expected[loss], abs=1e-12)
        assert (up - down) / 2 == pytest.approx(np.vdot(gradient, change).real, rel=1e-5)


@either_kind
@pytest.mark.parametrize("loss", Loss)
def test_training_is_the_same_alone_in_a_team_and_in_short_calls(real, loss, monkeypatch):
    target = target_of(random_state(QUBITS, real=real))
    circuits = [random_circuit(real).without_block(block, 0) for block in range(5)]
    alone = [target.train(circuit, 11, loss) for circuit in circuits]
    monkeypatch.setattr(vector_target, "_WORK_IN_A_CALL", 0)
    monkeypatch.setattr(vector_target, "_WORK_FOR_THREADS", 0)
    with Team(lambda: None) as team:
        together = target.train_all(circuits, 11, loss, team)
    for circuit, one, other in zip(circuits, alone, together, strict=True):
        assert np.array_equal(one.axes, other.axes) and np.array_equal(circuit.pairs, other.pairs)
        assert one.loss == other.loss < target.train(circuit, 0, loss).loss
        assert one.loss == pytest.approx(target.train(one, 0, loss).loss, abs=1e-12)


@either_kind
def test_states_come_in_the_order_of_their_cuts(real):
    target, circuit, cuts = target_of(random_state(QUBITS, real=real)), random_circuit(real), [7, 0, 30, 7, 2]
    assert np.array_equal(target.states_after(circuit, cuts), [target.states_after(circuit, [cut])[0] for cut in cuts])


@pytest.mark.parametrize("loss", Loss)
def test_euler_angles_describe_the_same_circuit_and_have_its_gradient(loss):
    target, circuit = target_of(random_state(QUBITS)), random_circuit(False)
    euler = EulerAngles(circuit)
    angles = euler.of(circuit)
    change = 1e-6 * noise(angles.shape, True)
    up, down = (target.train(euler.circuit(angles + sign * change), 0, loss).loss for sign in (1, -1))
    assert (up + down) / 2 == pytest.approx(target.train(circuit, 0, loss).loss, abs=1e-9)
    assert (up - down) / 2 == pytest.approx(np.vdot(euler.gradient(target, loss, angles), change), rel=1e-5)


@pytest.mark.parametrize("kinds", [[Kind.RY, Kind.CX, Kind.CZ], [Kind.U3, Kind.SX, Kind.RZ, Kind.CX, Kind.CZ]])
def test_gates_survive_the_round_trip(kinds):
    gates = random_gates(QUBITS, 60, kinds)
    back = to_gates(from_gates(gates, QUBITS))
    assert back.two_qubit_count == gates.two_qubit_count
    assert distance(state_of(back, QUBITS), state_of(gates, QUBITS)) < 1e-12


@either_kind
def test_removing_a_block_disturbs_exactly_the_weight_of_the_outcome(real):
    circuit = random_circuit(real)
    vector = state_of(to_gates(circuit), QUBITS)
    weights = target_of(vector.real if real else vector).removal_costs(circuit) / 4
    for outcome, weight in enumerate(weights[7]):
        overlap = np.vdot(state_of(to_gates(circuit.without_block(7, outcome)), QUBITS), vector)
        assert abs(overlap) == pytest.approx(abs(1 - 2 * weight), abs=1e-12)


@either_kind
def test_proposals_do_what_their_closed_forms_say(real):
    vector, empty = random_state(QUBITS, real=real), Reflections.empty(QUBITS)
    target = target_of(vector)
    for pair, gain, axes in zip(PAIRS, *entropy_blocks(Correlations.of(vector, PAIRS), 20), strict=True):
        trained = target.train(empty.with_block(0, pair, axes), 50, Loss.ENTROPY)
        assert entropy(vector) - trained.loss == pytest.approx(gain, rel=1e-3)
    harms, harmless = harmless_blocks(Correlations.stacked(Correlations.of(v, PAIRS) for v in (vector[::-1], vector)))
    for pair, weight, axes in zip(PAIRS, harms[:, 1], harmless[:, :, 1], strict=True):
        weights = target.removal_costs(empty.with_block(0, pair, axes))[0] / 4
        assert weights[0] == pytest.approx(weight) == weights.min()


def test_a_pair_is_not_used_a_fourth_time_running():
    growth = Growth(
        target_of(random_state(QUBITS)), PAIRS, 10, Effort(Schedule(0)), np.random.default_rng(0), lambda steps: None
    )
    circuit = Reflections.empty(QUBITS)
    best = growth.extensions(circuit, PAIRS, 1)[0].pairs[0]
    for repeats in range(4):
        # Blocks that come in twos cancel, so the state and its best pair stay as they were.
        padded = circuit
        for pair in [PAIRS[0]] * 2 + [best] * (2 * repeats):
            padded = padded.with_block(len(padded), pair, np.eye(2))
        assert (growth.extensions(padded, PAIRS, 1)[0].pairs[-1].tolist() == best.tolist()) == (repeats < 2)


@either_kind
def test_rows_share_their_pairs_and_are_each_disentangled_across_a_line(real):
    """No single block can reach qubits 0 and 3, so this takes the swaps of a detour."""
    pairs = np.stack([np.arange(QUBITS - 1), np.arange(1, QUBITS)], axis=1)
    vectors = np.zeros((3, 2**QUBITS), float if real else complex)
    vectors[:, [0b0000, 0b0001, 0b1000, 0b1001]] = normalised(noise((3, 4), real))
    rows = RowsTarget([target_of(vector) for vector in vectors])
    growth = Growth(rows, pairs, 7, Effort(Schedule(15)), np.random.default_rng(0), lambda steps: None)
    [start], *_, [grown] = growth.beams(rows.empty())
    assert start.loss == pytest.approx(np.mean([entropy(vector) for vector in vectors]))
    for index, row in enumerate(rows.rows):
        assert entropy(row.remainder(Reflections(grown.pairs, grown.axes[:, index]))) < 1e-6 < start.loss
