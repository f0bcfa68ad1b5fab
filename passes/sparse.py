"""States with few non-zero amplitudes."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare, in_sequence
from qspc.ir.state import SparseState
from qspc.passes.base import Candidate, Context, Lowering
from qspc.passes.prune import Prune
from qspc.passes.schmidt import Schmidt
from qspc.search.estimates import dense_price, vector_pays
from qspc.search.goal import UNLIMITED
from qspc.search.graphs.sparse_on_graph import Outlook, outlook_of, peel_on_graph
from qspc.search.plan import Draft
from qspc.synthesis.matrices.multiplexer import WALK_ENTRIES
from qspc.synthesis.states.peeling import Level, peel, plan_levels

_ALWAYS_MERGED = 64
"""So few basis states are merged whatever the estimates say, since that is quick and finds their structure."""

_WIDEST_PEELED = 48
"""Peeling costs a gate for each amplitude and qubit, and merging about half that on wide states."""


class Sparse(Lowering):
    """Build each state from its non-zero amplitudes alone, by merging them in pairs or by peeling qubits off."""

    name = "sparse"

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        tree = _sparse_tree(node, context, UNLIMITED)
        if (outlook := _outlook_on_graph(node, context)) is not None:
            below = context.price(tree) if isinstance(tree, Gates) else UNLIMITED
            if (on_graph := _on_graph(node, outlook, budget.left, context, below)) is not None:
                context.placements.append(on_graph.placement)
                return on_graph.tree
        return Schmidt().lower(node, budget, context) if tree is None else tree

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        budget = Budget(allowance)
        pruned = Prune().lower(node, budget, context)
        count = pruned.state.nonzero_count
        if count == 1 << len(node.qubits):
            return
        yield _for_all_pairs(pruned, budget.left, context)
        if (outlook := _outlook_on_graph(pruned, context)) is not None:
            # The quick search goes early, since its count spares the routing of others. The slow one waits its turn.
            likely = 0 if context.level < 2 else outlook.gates
            yield Candidate(partial(_on_graph, pruned, outlook, budget.left, context), budget.left, likely=likely)


def _for_all_pairs(node: Prepare, left: float, context: Context) -> Candidate:
    """Unless it will peel, it is tried after the candidates that may make it give up early."""
    state, count = node.state, node.state.nonzero_count
    if context.edges is None and state.suits_vector and _ALWAYS_MERGED < count <= WALK_ENTRIES:
        price, levels = peeling = _best_peeling(state.sparse(), state.is_real, context)
        likely = price if levels else count * state.width
        return Candidate(partial(_sparse_tree, node, context, peeling=peeling), left, likely=likely)
    return Candidate(partial(_sparse_tree, node, context), left, likely=count * state.width)


def _outlook_on_graph(node: Prepare, context: Context) -> Outlook | None:
    count = node.state.nonzero_count
    if context.edges is None or count > WALK_ENTRIES or count == 1 << len(node.qubits):
        return None
    return outlook_of(node.state.sparse(), context)


def _on_graph(node: Prepare, outlook: Outlook, left: float, context: Context, below: int) -> Draft | None:
    """A tree that needs no routing."""
    if (peeled := peel_on_graph(node, outlook, context, below)) is None:
        return None
    core, gates, placement = peeled
    tree = gates if core is None else in_sequence(Schmidt().lower(core, Budget(0.0), context), gates)
    return Draft.of(tree, left, placement)


def _sparse_tree(
    node: Prepare, context: Context, below: int, peeling: tuple[int, list[Level]] | None = None
) -> Node | None:
    """None if it would take `below` two-qubit gates or more, or if a method on the full vector does better."""
    from qspc.synthesis.states.merging import merging_estimate

    width, count, real = len(node.qubits), node.state.nonzero_count, node.state.is_real
    if count == 1 << width or (count > WALK_ENTRIES and merging_estimate(count) >= dense_price(width, real, context)):
        return None
    peeling_price, levels = peeling or _best_peeling(node.state.sparse(), real, context)
    merged = None
    if count <= _ALWAYS_MERGED or merging_estimate(count) < peeling_price:
        merged = _merged(node, min(below, 2 * peeling_price + 1), context)
    rival = below if merged is None else merged.two_qubit_count
    if levels and (merged is None or peeling_price < rival):
        # Against merging, the core counts at a generic state's price. Otherwise it may yet prove cheap.
        core_price = 0 if merged is None else dense_price(width - len(levels), real, context)
        if (peeled := _peeled(node, levels, rival - core_price, context)) is not None:
            return peeled
    if merged is None and below == UNLIMITED and not vector_pays(node.state, context):
        # The estimates misled, and no other method will serve.
        return _merged(node, below, context)
    return merged


def _peeled(node: Prepare, levels: list[Level], below: int, context: Context) -> Node | None:
    with context.progress.task("peeling qubits", len(levels)) as advance:
        rest = peel(node.state.sparse(), levels, below, advance)
    if rest is None:
        return None
    return in_sequence(Prepare(tuple(node.qubits[k] for k in rest.qubits), rest.state), rest.gates.on(node.qubits))


def _merged(node: Prepare, below: int, context: Context) -> Gates | None:
    from qspc.synthesis.states.merging import merge_states

    with context.progress.task("merging amplitudes", node.state.nonzero_count - 1) as advance:
        gates = merge_states(node.state.sparse(), below, advance)
    return None if gates is None else gates.on(node.qubits)


def _best_peeling(state: SparseState, real: bool, context: Context) -> tuple[int, list[Level]]:
    """The expected price of peeling qubits until a dense method is cheaper for the rest, and those levels."""
    count, width = state.bits.shape
    levels = plan_levels(state.bits)[:-1] if count <= WALK_ENTRIES and width <= _WIDEST_PEELED else []
    spent = accumulate((level.estimate(real) for level in levels), initial=0)
    price, depth = min((total + dense_price(width - k, real, context), k) for k, total in enumerate(spent))
    return price, levels[:depth]
