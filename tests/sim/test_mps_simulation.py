import numpy as np
import pytest
from mps_support import contracted, ghz_chain, random_chain

from qspc.check.comparisons import compare_circuit, run_backward
from qspc.errors import BeyondCheckingError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.state import DenseState, SparseState
from qspc.progress import SILENT
from qspc.sim.comparison import compare_as_mps, compare_undoing, compare_with_state
from qspc.sim.mps_simulation import simulate_mps
from support import matrix_of, random_gates, random_state


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_on_any_pair_agrees_with_qiskit(seed):
    gates, start = random_gates(6, 80, seed=seed), random_chain(6, 2, seed)
    tensors, lost = simulate_mps(gates, start.tensors)
    assert np.linalg.norm(contracted(tensors) - matrix_of(gates, 6) @ start.dense()) < 1e-13 and lost < 1e-13


@pytest.mark.parametrize(("inverse", "reference"), [(False, compare_with_state), (True, compare_undoing)])
def test_a_layout_with_spare_qubits_agrees_with_the_vector(inverse, reference):
    gates, layout, state = random_gates(7, 40, seed=5), (5, 0, 9, 3), DenseState(random_state(4))
    found = compare_as_mps(run_backward(gates) if inverse else gates, layout, state)
    found, wanted = found._replace(phase=-found.phase) if inverse else found, reference(gates, layout, state)
    assert (found.error, found.infidelity, found.phase) == pytest.approx(
        (wanted.error, wanted.infidelity, wanted.phase)
    )


def ghz_gates(width):
    return Gates.join([Gates.of_kind(Kind.H, 0), Gates.of_kind(Kind.CX, range(width - 1), range(1, width))])


@pytest.mark.parametrize("angle", [0.0, 4e-10])
def test_a_tiny_fault_in_a_wide_circuit_is_measured(angle):
    gates = Gates.join([ghz_gates(200), Gates.of_kind(Kind.RY, 77, angles=angle)]).with_added_phase(0.5)
    table = SparseState(np.repeat([[False], [True]], 200, axis=1), np.full(2, 0.5**0.5))
    for state in (ghz_chain(200), table):
        found = compare_as_mps(gates, tuple(range(200)), state)
        assert (found.error, found.phase) == pytest.approx((angle / 2, -0.5), abs=1e-12)
    undone = compare_circuit(gates.inverse(), tuple(range(200)), ghz_chain(200), SILENT, inverse=True)
    assert undone.error == pytest.approx(angle / 2, abs=1e-12)


def test_a_spare_qubit_must_end_at_zero():
    borrow = Gates.of_kind(Kind.CX, 20, 40)
    for uses, infidelity in ((1, 0.75), (2, 0.0)):
        found = compare_as_mps(Gates.join([ghz_gates(40), *[borrow] * uses]), tuple(range(40)), ghz_chain(40))
        assert found.infidelity == pytest.approx(infidelity, abs=1e-12)


def test_truncation_is_counted():
    gates = Gates.of_kind(Kind.RXX, range(0, 20, 2), range(1, 20, 2), 1e-14)
    assert simulate_mps(gates, [np.eye(2, 1)[None]] * 20)[1] == pytest.approx(5e-14, rel=1e-6, abs=0)


def test_too_large_a_bond_is_refused():
    with pytest.raises(BeyondCheckingError, match="bond over 4"):
        compare_as_mps(random_gates(30, 400), tuple(range(30)), ghz_chain(30), bond=4)
    with pytest.raises(BeyondCheckingError, match="bond over 4"):
        compare_as_mps(Gates.empty(), tuple(range(8)), DenseState(random_state(8)), bond=4)


def brick_wall(width, layers, size):
    """Rotations by angles of about that size."""
    rng, steps = np.random.default_rng(layers), []
    for layer in range(layers):
        low = np.arange(layer % 2, width - 1, 2)
        steps.append(Gates.of_kind(Kind.RX, np.arange(width), angles=rng.normal(0, size, width)))
        entangler = Gates.of_kind(Kind.CX, low + 1, low)
        steps += [entangler, Gates.of_kind(Kind.RY, np.arange(width), angles=rng.normal(0, size, width)), entangler]
        steps.append(Gates.of_kind(Kind.RZZ, low, low + 1, angles=size))
    return Gates.join(steps).with_added_phase(0.3)


@pytest.mark.parametrize("gates", [brick_wall(8, 7, 1.0), random_gates(8, 120)], ids=["wall", "any pairs"])
def test_light_cones_follow_a_circuit_whose_bond_is_too_large(gates):
    state = random_chain(8, 2)
    found = compare_as_mps(gates, tuple(range(8)), state, bond=2)
    overlap = np.vdot(matrix_of(gates, 8)[:, 0], state.dense())
    assert (1 - found.infidelity) ** 0.5 * np.exp(1j * found.phase) == pytest.approx(overlap, abs=1e-12)
    assert found.truncated < 1e-13


def test_the_last_resort_counts_what_it_truncates(monkeypatch):
    gates, state, layout = brick_wall(10, 10, 0.02), ghz_chain(10), tuple(range(10))
    exact = compare_as_mps(gates, layout, state)
    monkeypatch.setattr("qspc.sim.light_cone._MOST_NUMBERS", 0)
    found = compare_as_mps(gates, layout, state, bond=10)
    assert found.truncated > 1e-9 and exact.error <= found.error <= exact.error + 2 * found.truncated
