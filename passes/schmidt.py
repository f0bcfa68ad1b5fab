"""The Schmidt split (Plesch and Brukner, arXiv:1003.5760; counts as in Li, Zhang and Zhang, arXiv:2603.16492)."""

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Isometry, Node, Prepare, Qubits, in_parallel, in_sequence
from qspc.ir.state import to_dense
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.factorizations import svd
from qspc.linalg.truncation import allowed_loss, kept_rank, projection_error
from qspc.passes.base import Context, Lowering


class Schmidt(Lowering):
    """Split each state down the middle: a smaller state, a copy of it, and an isometry on each half."""

    name = "schmidt"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        vector, cut = to_dense(node.state), len(node.qubits) // 2
        if cut == 0:
            return Gates.from_matrices(node.qubits, one_qubit.from_first_column(vector[0], vector[1]))
        low, high = node.qubits[:cut], node.qubits[cut:]
        upper, values, lower = svd(vector.reshape(-1, 1 << cut))
        rank = kept_rank(values, allowed_loss(budget.left))
        budget.spend(projection_error(norm(values[rank:])))
        if rank == 1:
            return in_parallel(Prepare(low, lower[0]), Prepare(high, upper[:, 0]))
        halves = in_parallel(Isometry(low, lower[:rank].T), Isometry(high, upper[:, :rank]))
        return in_sequence(shared_coefficients(values[:rank], low, high), halves)


def shared_coefficients(values: Array, first: Qubits, second: Qubits) -> Node:
    """Σ values[j]·|j⟩|j⟩, normalised, on the leading qubits of two registers."""
    width = qubit_count(len(values))
    coefficients = np.zeros(1 << width)
    coefficients[: len(values)] = values / norm(values)
    return in_sequence(Prepare(first[:width], coefficients), Copy(first[:width], second[:width]))
