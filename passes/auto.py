"""The choice among methods."""

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Isometry, Multiplexer, Node, Prepare, leaves
from qspc.passes.base import Context, Lowering, Rewrite
from qspc.passes.control_elimination import ControlElimination
from qspc.passes.make_real import MakeReal
from qspc.passes.psi_tree import PsiTree
from qspc.passes.psi_tree_canonicalize import PsiTreeCanonicalize
from qspc.passes.repetition_search import RepetitionSearch
from qspc.passes.schmidt import Schmidt
from qspc.synthesis.isometry import isometry_cost
from qspc.synthesis.multiplexer import multiplexer_cost_bound
from qspc.synthesis.tree import Synthesizer

LOWERINGS: dict[str, tuple[Rewrite, ...]] = {
    "schmidt": (MakeReal(), Schmidt()),
    "mux": (MakeReal(), PsiTree(), PsiTreeCanonicalize(), RepetitionSearch(), ControlElimination()),
}


def lower_with(method: str, node: Node, budget: Budget, context: Context) -> Node:
    for step in LOWERINGS[method]:
        node = step.rewrite(node, budget, context)
    return node


class Auto(Lowering):
    """Build each state by the method that needs the fewest two-qubit gates."""

    name = "auto"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Gates:
        candidates = []
        for method in LOWERINGS:
            own = Budget(budget.left)
            tree = lower_with(method, node, own, context)
            candidates.append((_bound(tree), tree, own))
        best = None
        for bound, tree, own in sorted(candidates, key=lambda candidate: candidate[0]):
            if best is None or bound < best.two_qubit_count:
                gates = Synthesizer(lambda part, own=own: self.lower(part, own, context)).gates(tree)  # type: ignore
                if best is None or gates.two_qubit_count < best.two_qubit_count:
                    best, budget.left = gates, own.left
        assert best is not None
        return best


def _bound(node: Node) -> int:
    total = 0
    for leaf in leaves(node):
        if isinstance(leaf, Multiplexer):
            total += multiplexer_cost_bound(leaf)
        elif isinstance(leaf, Isometry):
            total += isometry_cost(len(leaf.qubits), leaf.matrix.shape[1], leaf.matrix.dtype == float)
    return total
