from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import partial_trace

from qspc.fit.train import training
from qspc.fit.train.adam import EulerAngles
from qspc.fit.train.growth import Growth
from qspc.fit.train.proposals import entropy_blocks, harmless_blocks
from qspc.fit.train.reflections import Reflections, from_gates, normalised, to_gates
from qspc.fit.train.training import Loss, Trainer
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


def trainer_of(vector):
    trainer = Trainer(vector, SILENT, lambda: None)
    assert trainer.sharpen(0)
    return trainer


def entropy(state):
    others = [[qubit for qubit in range(QUBITS) if qubit != kept] for kept in range(QUBITS)]
    return sum(1 - partial_trace(state, traced).purity().real for traced in others)


@either_kind
def test_losses_match_simulation_and_slopes_match_differences(real):
    vector, circuit = random_state(QUBITS, real=real), random_circuit(real)
    trainer, change = trainer_of(vector), 1e-6 * noise(circuit.axes.shape, real)
    expected = {
        Loss.INFIDELITY: 1 - abs(np.vdot(state_of(to_gates(circuit), QUBITS), vector)) ** 2,
        Loss.ENTROPY: entropy(trainer.state_after(circuit, len(circuit))),
    }
    for loss in Loss:
        value, slope = trainer.slope(circuit, loss)
        up, down = (trainer.slope(Reflections(circuit.pairs, circuit.axes + s * change), loss)[0] for s in (1, -1))
        assert value == pytest.approx(expected[loss], abs=1e-12)
        assert (up - down) / 2 == pytest.approx(np.vdot(slope, change).real, rel=1e-5)


@either_kind
@pytest.mark.parametrize("loss", Loss)
def test_training_is_the_same_alone_in_a_team_and_in_short_calls(real, loss, monkeypatch):
    trainer = trainer_of(random_state(QUBITS, real=real))
    circuits = [random_circuit(real).without_block(block) for block in range(5)]
    alone = [trainer.train(circuit, loss, 11) for circuit in circuits]
    monkeypatch.setattr(training, "_AMPLITUDES_PER_CALL", 0)
    with Team(lambda: None) as team:
        together = trainer.train_all(circuits, loss, 11, team)
    for circuit, one, other in zip(circuits, alone, together, strict=True):
        assert np.array_equal(one.axes, other.axes) and np.array_equal(circuit.pairs, other.pairs)
        assert one.loss == other.loss < trainer.slope(circuit, loss)[0]
        assert one.loss == pytest.approx(trainer.slope(one, loss)[0], abs=1e-12)


@either_kind
def test_states_come_in_the_order_of_their_cuts(real):
    trainer, circuit, cuts = trainer_of(random_state(QUBITS, real=real)), random_circuit(real), [7, 0, 30, 7, 2]
    assert np.array_equal(trainer.states_after(circuit, cuts), [trainer.state_after(circuit, cut) for cut in cuts])


@pytest.mark.parametrize("loss", Loss)
def test_euler_angles_describe_the_same_circuit_and_have_its_slope(loss):
    trainer, circuit = trainer_of(random_state(QUBITS)), random_circuit(False)
    euler = EulerAngles(circuit)
    angles = euler.of(circuit)
    change = 1e-6 * noise(angles.shape, True)
    up, down = (trainer.slope(euler.circuit(angles + sign * change), loss)[0] for sign in (1, -1))
    assert (up + down) / 2 == pytest.approx(trainer.slope(circuit, loss)[0], abs=1e-9)
    assert (up - down) / 2 == pytest.approx(np.vdot(euler.slope(trainer, loss, angles), change), rel=1e-5)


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
    weights = trainer_of(vector.real if real else vector).outcome_weights(circuit)
    for outcome, weight in enumerate(weights[7]):
        overlap = np.vdot(state_of(to_gates(circuit.without_block(7, outcome)), QUBITS), vector)
        assert abs(overlap) == pytest.approx(abs(1 - 2 * weight), abs=1e-12)


@either_kind
def test_proposals_do_what_their_closed_forms_say(real):
    vector, empty = random_state(QUBITS, real=real), Reflections.empty(QUBITS)
    trainer = trainer_of(vector)
    for pair, gain, axes in zip(PAIRS, *entropy_blocks(vector, PAIRS, 20), strict=True):
        trained = trainer.train(empty.with_block(0, pair, axes), Loss.ENTROPY, 50)
        assert entropy(vector) - trained.loss == pytest.approx(gain, rel=1e-3)
    harms, harmless = harmless_blocks(np.array([vector[::-1], vector]), PAIRS)
    for pair, weight, axes in zip(PAIRS, harms[1], harmless[1], strict=True):
        weights = trainer.outcome_weights(empty.with_block(0, pair, axes))[0]
        assert weights[0] == pytest.approx(weight) == weights.min()


def test_a_pair_is_not_used_a_fourth_time_running():
    growth = Growth(trainer_of(random_state(QUBITS)), PAIRS, 10, 0, np.random.default_rng(0), lambda steps: None)
    circuit = Reflections.empty(QUBITS)
    best = growth.extensions(circuit, 1)[0].pairs[0]
    for repeats in range(4):
        # Blocks that come in twos cancel, so the state and its best pair stay as they were.
        padded = circuit
        for pair in [PAIRS[0]] * 2 + [best] * (2 * repeats):
            padded = padded.with_block(len(padded), pair, np.eye(2))
        assert (growth.extensions(padded, 1)[0].pairs[-1].tolist() == best.tolist()) == (repeats < 2)
