"""States that spread along a tree of the target's graph."""

from collections.abc import Iterator

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.nodes import UNPLACED, Node, Prepare
from qspc.ir.state import DenseState, SparseState, State
from qspc.linalg import thresholds
from qspc.linalg.gf2 import column_masks, row_words
from qspc.linalg.truncation import allowed_loss, projection_error
from qspc.passes.base import Candidate, Context, Lowering
from qspc.passes.prune import Prune
from qspc.search.graphs.tree_choice import trees_for
from qspc.synthesis.states.tree_networks import Merger
from qspc.synthesis.states.tree_states import Spreadable, as_spreadable

_MOST_MERGING_WORK = 1 << 27
"""Amplitudes times the square of the width. Each pair of qubits takes at least as long as 512 amplitudes do."""
_LEAST_WORK_PER_PAIR = 512

_SAMPLED_ROWS = 32


class SpanningTree(Lowering):
    """Spread GHZ, W, one-hot and other states of bond dimension 2 along the target's quickest tree."""

    name = "spanning-tree"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        for candidate in self.candidates(node, budget.left, context):
            if not callable(candidate.tree):
                budget.left = candidate.left
                context.placements.append(candidate.placement)
                return candidate.tree
        return node

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        if len(node.state.factors) > 1:
            return
        budget = Budget(allowance)
        spreadable = _spreadable(Prune().lower(node, budget, context).state)
        if spreadable is None:
            yield from _networks(node, allowance, context)
            return
        qubits = [node.qubits[k] for k in spreadable.qubits]
        for tree, placement in trees_for(qubits, context):
            gates = spreadable.gates(tree, from_root_alone=context.machine.is_controlled)
            yield Candidate(gates.on(node.qubits), budget.left, placement=placement)

    def settles(self, node: Prepare, allowance: float) -> bool:
        """Whether the state is a wide GHZ or one-hot state, on which the other methods would take long and lose."""
        if len(node.state.factors) > 1 or node.state.suits_vector:
            return False
        # A tolerance that drops whole amplitudes may buy more elsewhere.
        budget = Budget(allowance)
        pruned = Prune().lower(node, budget, Context())
        return budget.left >= thresholds.CHEAP_SHARE * allowance and _spreadable(pruned.state) is not None


def _spreadable(state: State) -> Spreadable | None:
    if state.nonzero_count > state.width + 1:
        return None
    return as_spreadable(state.sparse())


def _networks(node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
    """Three qubits are a tree in any case, and the Schmidt split builds it."""
    width = len(node.qubits)
    if width < 4 or max(node.state.nonzero_count, _LEAST_WORK_PER_PAIR) * width**2 > _MOST_MERGING_WORK:
        return
    if not isinstance(node.state, DenseState) and _is_scattered(node.state.sparse(), allowance):
        return
    merger = Merger(node, allowed_loss(allowance))
    if merger.suits_any_tree:
        tree, placement = trees_for(node.qubits, context)[0]
        network = merger.along(tree)
    else:
        network, placement = merger.along_own_tree(), UNPLACED
    if network is not None:
        yield Candidate(network.tree, max(allowance - projection_error(network.lost), 0.0), placement=placement)


def _is_scattered(state: SparseState, allowance: float) -> bool:
    """Whether a few strong rows show that every pair's cut has a rank above 2.

    A row that is three flips or more from all others is alone in its column of each such cut. Rows like that show three
    patterns on a pair of qubits, unless one qubit is constant in them or follows the other.
    """
    strong = np.flatnonzero(np.abs(state.amplitudes) > allowance + thresholds.RESIDUAL)[:_SAMPLED_ROWS]
    words = row_words(state.bits)
    lone = [row for row in strong if np.count_nonzero(np.bitwise_count(words ^ words[row]).sum(axis=1) < 3) == 1]
    bits = state.bits[lone]
    return len({*column_masks(bits ^ bits[:1])} - {0}) == state.width
