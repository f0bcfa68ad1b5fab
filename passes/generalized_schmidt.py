"""Local changes of basis that remove amplitudes (Warner, arXiv:2502.02784, section V)."""

from collections.abc import Iterator

import numpy as np

from qspc import limits
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare, in_sequence
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm, qubit_count
from qspc.linalg.structure.amplitude_tree import without_faint_amplitudes
from qspc.linalg.structure.local_basis import LocalForm, single_flips, without_single_flips
from qspc.linalg.structure.sparse_basis import find_sparse_basis, with_constant_weight
from qspc.linalg.truncation import projection_error
from qspc.passes.base import Candidate, Context, Lowering
from qspc.search.goal import UNLIMITED
from qspc.search.plan import Draft

_DENSEST = 3 / 8
"""The share of amplitudes in a W state of three qubits. A mere mirror symmetry already gives a half."""

_ALWAYS_SEARCHED = 1 << 16
_THINNEST = 64
"""A vector longer than _ALWAYS_SEARCHED is searched only if at least one amplitude in this many is set."""

_SLOW_QUBITS, _LEAST_GATES_PER_QUBIT = 20, 3
"""On more qubits the search takes seconds, and is not run to beat a circuit with so few gates for each."""


class GeneralizedSchmidt(Lowering):
    """Change each qubit's basis so that the amplitudes one flip away from |0…0⟩ vanish.

    Those one flip away from |1…1⟩ become real, unless the state turns out sparse; then all do, where they can.
    """

    name = "generalized-schmidt"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        vector, allowance = node.state.dense(), budget.left / 4
        start = _sparse_form(vector, allowance) or LocalForm.of(vector)
        form, error = _pruned(without_single_flips(start), allowance)
        support = _support(form.core)
        if 2 * len(support) > len(vector):
            support = single_flips(np.arange(len(vector))[::-1])
        return _as_tree(node, form.with_real_amplitudes(support), error, budget)

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        def draft(below: int = UNLIMITED) -> Draft | None:
            if below <= _LEAST_GATES_PER_QUBIT * len(node.qubits):
                return None
            budget = Budget(allowance)
            tree = sparser_in_local_basis(node, budget)
            return None if tree is None else Draft.of(tree, budget.left)

        if len(node.qubits) > _SLOW_QUBITS:
            yield Candidate(draft, allowance)
        elif (found := draft()) is not None:
            yield Candidate(found.tree, found.left)


def sparser_in_local_basis(node: Prepare, budget: Budget) -> Node | None:
    """A Prepare with at most half as many amplitudes, then one-qubit gates; None, at no charge, if none is found."""
    width, count = len(node.qubits), node.state.nonzero_count
    if not 3 <= width <= limits.DENSE_QUBITS or 1 << width > max(_ALWAYS_SEARCHED, _THINNEST * count):
        return None
    allowance = budget.left / 4
    found = _sparse_form(node.state.dense(), allowance)
    if found is None:
        return None
    form, error = _pruned(found, allowance)
    form = with_constant_weight(form, _support(form.core))
    return _as_tree(node, form.with_real_amplitudes(_support(form.core)), error, budget)


def _sparse_form(vector: Array, allowance: float) -> LocalForm | None:
    present = without_faint_amplitudes(vector, allowance)[0] != 0
    # A qubit that was turned out of a sparse basis leaves pairs of amplitudes one flip apart.
    pairs = (present.reshape(-1, 2, 1 << bit) for bit in range(qubit_count(len(vector))))
    if len(vector) < 4 or not any((pair[:, 0] & pair[:, 1]).any() for pair in pairs):
        return None
    most = min(int(np.count_nonzero(present)) // 2, int(_DENSEST * len(vector)))
    form = find_sparse_basis(vector, most, max(allowance, thresholds.NEGLIGIBLE))
    return form if form is not None and np.count_nonzero(_pruned(form, allowance)[0].core) <= most else None


def _pruned(form: LocalForm, allowance: float) -> tuple[LocalForm, float]:
    core, error = without_faint_amplitudes(form.core, allowance)
    return LocalForm(core, form.bases), error


def _support(core: Array) -> Array:
    """Largest first, since those have the most accurate phases."""
    indices = np.flatnonzero(core)
    return np.asarray(indices[np.argsort(-np.abs(core[indices]), kind="stable")])


def _as_tree(node: Prepare, form: LocalForm, error: float, budget: Budget) -> Node:
    budget.spend(error)
    core = form.core
    if budget.spend(projection_error(norm(core.imag))):
        core = core.real / norm(core.real)
    return in_sequence(Prepare(node.qubits, core), Gates.from_matrices(node.qubits, form.bases))
