"""The Schmidt split (Plesch and Brukner, arXiv:1003.5760; counts as in Li, Zhang and Zhang, arXiv:2603.16492)."""

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Isometry, Node, Prepare, Qubits, in_parallel, in_sequence
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, norm, qubit_count, reorder_qubits
from qspc.linalg.decompositions.factorizations import complete_columns, svd
from qspc.linalg.truncation import allowed_loss, kept_rank, projection_error
from qspc.passes.base import Context, Lowering


class Schmidt(Lowering):
    """Split each state down the middle: a smaller state, a copy of it, and an isometry on each half."""

    name = "schmidt"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        vector, width = node.state.dense(), len(node.qubits)
        if width == 1:
            return Gates.from_matrices(node.qubits, one_qubit.from_first_column(vector[0], vector[1]))
        # Both halves are listed from the centre outwards, which keeps the copy short on a line.
        cut = width // 2
        order = [*reversed(range(cut)), *range(cut, width)]
        upper, values, lower = svd(reorder_qubits(vector, order).reshape(-1, 1 << cut))
        rank = kept_rank(values, allowed_loss(budget.left))
        budget.spend(projection_error(norm(values[rank:])))
        low, high = node.qubits[:cut][::-1], node.qubits[cut:]
        return schmidt_tree((low, lower[:rank].T), values[:rank], (high, upper[:, :rank]), context)


def schmidt_tree(first: tuple[Qubits, Array], values: Array, second: tuple[Qubits, Array], context: Context) -> Node:
    """Σ values[j]·|a_j⟩|b_j⟩, normalised. Each side is given as its qubits and its vectors, in columns."""
    if len(values) == 1:
        return in_parallel(*(Prepare(qubits, vectors[:, 0]) for qubits, vectors in (first, second)))
    bond = qubit_count(len(values))
    copy = Copy(first[0][:bond], second[0][:bond], chained=context.edges is not None and bond > 1)
    sides = [Isometry(*first), Isometry(*second)]
    if copy.chained:
        # Each isometry must take the image of j, not j, to its j-th vector.
        images = np.divmod(copy.images(), 1 << bond)[::-1]
        sides = [
            Isometry(side.qubits, complete_columns(side.matrix, 1 << bond)[:, np.argsort(image)])
            for side, image in zip(sides, images, strict=True)
        ]
    coefficients = np.zeros(1 << bond)
    coefficients[: len(values)] = values / norm(values)
    return in_sequence(Prepare(copy.sources, coefficients), copy, in_parallel(*sides))
