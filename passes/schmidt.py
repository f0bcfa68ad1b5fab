"""The Schmidt split (Plesch and Brukner, arXiv:1003.5760; counts as in Li, Zhang and Zhang, arXiv:2603.16492)."""

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Isometry, Node, Prepare, Qubits, in_parallel, in_sequence
from qspc.ir.state import to_dense
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, norm, qubit_count, reorder_qubits
from qspc.linalg.factorizations import svd
from qspc.linalg.truncation import allowed_loss, kept_rank, projection_error
from qspc.passes.base import Context, Lowering


class Schmidt(Lowering):
    """Split each state down the middle: a smaller state, a copy of it, and an isometry on each half."""

    name = "schmidt"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        vector, width = to_dense(node.state), len(node.qubits)
        if width == 1:
            return Gates.from_matrices(node.qubits, one_qubit.from_first_column(vector[0], vector[1]))
        # Both halves are listed from the centre outwards, which keeps the copy short on a line.
        cut = width // 2
        order = [*reversed(range(cut)), *range(cut, width)]
        upper, values, lower = svd(reorder_qubits(vector, order).reshape(-1, 1 << cut))
        rank = kept_rank(values, allowed_loss(budget.left))
        budget.spend(projection_error(norm(values[rank:])))
        return schmidt_tree(node.qubits[:cut][::-1], node.qubits[cut:], lower[:rank].T, values[:rank], upper[:, :rank])


def schmidt_tree(first: Qubits, second: Qubits, first_basis: Array, values: Array, second_basis: Array) -> Node:
    """Σ values[j]·|first_basis[:, j]⟩|second_basis[:, j]⟩, normalised."""
    if len(values) == 1:
        return in_parallel(Prepare(first, first_basis[:, 0]), Prepare(second, second_basis[:, 0]))
    bond = qubit_count(len(values))
    coefficients = np.zeros(1 << bond)
    coefficients[: len(values)] = values / norm(values)
    return in_sequence(
        Prepare(first[:bond], coefficients),
        Copy(first[:bond], second[:bond]),
        in_parallel(Isometry(first, first_basis), Isometry(second, second_basis)),
    )
