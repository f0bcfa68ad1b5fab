import numpy as np
import pytest

from qspc.backends.native.rotations import to_ry_rz_cx
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import chunks, depths
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.fusion import fuse
from qspc.synthesis.matrices.isometry import synthesize_isometry
from qspc.threads import even_slices
from support import matrix_of, random_gates, random_unitary, state_of, to_qiskit


@pytest.mark.parametrize(
    ("width", "count", "kinds"),
    [
        (2, 0, Kind),
        (2, 3000, Kind),
        (5, 2000, Kind),
        (11, 1500, Kind),
        (15, 200, Kind),
        (9, 2000, [Kind.CX, Kind.CZ, Kind.RZ, Kind.RZZ]),
        (3, 3000, [Kind.CX, Kind.RY, Kind.RZ]),
        (10, 2000, [Kind.CX, Kind.RZ, Kind.T]),
    ],
)
def test_matches_qiskit(width, count, kinds):
    gates = Gates.join([random_gates(width, count // 20, [Kind.U3]), random_gates(width, count, kinds)])
    assert np.abs(simulate(gates, zero_state(width)) - state_of(gates, width)).max() < 1e-12


@pytest.mark.parametrize("real", [False, True])
def test_a_unitary_fuses_back_into_the_blocks_of_its_recursion(real):
    gates = to_ry_rz_cx(synthesize_isometry(random_unitary(6, 0, real))[0], from_zero=False)
    assert len(list(fuse(gates, 18))) == 1
    assert np.abs(simulate(gates, zero_state(6)) - state_of(gates, 6)).max() < 1e-12


@pytest.mark.parametrize(("count", "pieces"), [(0, 0), (1, 1), (10, 1), (11, 2), (20, 2), (21, 4), (1000, 100)])
def test_even_slices_cover_everything_once(count, pieces):
    parts = [range(count)[rows] for rows in even_slices(count, 10)]
    assert len(parts) == pieces
    assert [item for part in parts for item in part] == list(range(count))
    assert all(0 < len(part) <= 10 for part in parts)


def test_inverse():
    gates = random_gates(3, 200)
    assert np.abs(matrix_of(gates.inverse(), 3) - matrix_of(gates, 3).conj().T).max() < 1e-12


def test_chunks_keep_the_circuit():
    gates = random_gates(4, 300)
    assert np.abs(matrix_of(Gates.join(chunks(gates, 7)), 4) - matrix_of(gates, 4)).max() < 1e-12


def test_depths_match_qiskit():
    gates = random_gates(6, 400)
    circuit = to_qiskit(gates, 6)
    assert depths(gates) == (circuit.depth(), circuit.depth(lambda i: len(i.qubits) == 2))
