import numpy as np
import pytest

from qspc.linalg.decompositions.factorizations import complete_columns
from qspc.synthesis.matrices.rz_walks import LINE_WALKS
from qspc.synthesis.matrices.unitary import synthesize_unitary, unitary_cost
from support import matrix_of, random_unitary


@pytest.mark.parametrize("top_is_zero", [False, True])
@pytest.mark.parametrize("qubits", [3, 4, 5])
def test_unitaries_on_a_line(qubits, top_is_zero):
    matrix = random_unitary(qubits)[:, : 2**qubits >> top_is_zero]
    gates, diagonal = synthesize_unitary(complete_columns(matrix, 2**qubits), top_is_zero, LINE_WALKS)
    found = matrix_of(gates, qubits) * np.resize(diagonal, 2**qubits)
    assert np.abs(found[:, : matrix.shape[1]] - matrix).max() < 1e-12
    assert gates.two_qubit_count == unitary_cost(qubits, top_is_zero, LINE_WALKS)
    assert (np.abs(np.diff(gates.operands[gates.is_two_qubit])) == 1).all()
