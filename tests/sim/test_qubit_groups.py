import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.state import DenseState, Factor, ProductState
from qspc.sim.comparison import compare_with_state
from qspc.sim.qubit_groups import connected_groups

GATES = Gates.join(
    [Gates.of_kind(Kind.RY, [4, 2], angles=[0.5, 1.0]), Gates.of_kind(Kind.CX, 4, 0), Gates.of_kind(Kind.X, 0)]
).with_added_phase(1.0)


def test_gates_and_links_join_qubits_and_idle_ones_stand_alone():
    groups = connected_groups(GATES, 6, [(3, 2)])
    assert [group.qubits for group in groups] == [(0, 4), (1,), (2, 3), (5,)]
    assert [group.gates.operands.tolist() for group in groups] == [[[1, -1], [1, 0], [0, -1]], [], [[0, -1]], []]
    assert not any(group.gates.phase for group in groups)


def test_a_wide_product_is_compared_with_each_factor_on_its_own_qubits():
    def error(order):
        joined = Factor(order, DenseState(np.array([0, np.sin(0.25), np.cos(0.25), 0])))
        turned = Factor((3, 1, 2), DenseState(np.array([np.cos(0.5), 0, 0, 0, np.sin(0.5), 0, 0, 0])))
        idle = [Factor((qubit,), DenseState(np.array([1.0, 0]))) for qubit in range(5, 30)]
        return compare_with_state(GATES, tuple(range(30)), ProductState([joined, turned, *idle])).error

    assert error((4, 0)) < 1e-14 and error((0, 4)) > 1
