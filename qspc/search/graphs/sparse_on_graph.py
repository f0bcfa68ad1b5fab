"""Peeling a sparse state on the target's own graph: when it is tried, how hard, and what builds the last qubits."""

from typing import NamedTuple

import numpy as np

from qspc.fit.settings import FitSettings
from qspc.ir.gates import Gates
from qspc.ir.nodes import Placement, Prepare
from qspc.ir.state import SparseState
from qspc.linalg.graph import Graph
from qspc.linalg.structure.steiner import SteinerTree, placement
from qspc.search.context import Context
from qspc.search.estimates import fitted_state_price, state_price
from qspc.search.graphs.tree_layouts import tree_layout
from qspc.synthesis.matrices.multiplexer import WALK_ENTRIES
from qspc.synthesis.states.graph_peeling import (
    HIGHEST_RANK,
    Effort,
    Peeled,
    cheap_masks,
    peeling_gates,
    relations_of,
    search_peeling,
)
from qspc.synthesis.states.peeling import plan_levels

_MOST_ROWS = (384, 384, WALK_ENTRIES, WALK_ENTRIES)
"""By level. The walks take cubic time."""

_WIDEST = 160
_WIDEST_ARRANGED = 64
_ARRANGED_MASKS = 12
_SMALLEST_CORE = 3
"""Any tree on so many qubits is a line, on which the Schmidt split is best."""

_GATES_PER_NODE = 1.6
_GATES_PER_RANK = 0.8
"""About what a walk takes for each node, and a parity for each independent qubit."""

_WORK = (400, 800, 5_000, 20_000)
"""By level: gates times branches."""
_MOST_BRANCHES = (1, 4, 16, 48)
_BEAMS = (8, 16, 48, 96)
_NARROWEST_BEAM = 4
_FULL_BEAM_ROWS = 200
"""A step takes time in the square of the rows, so longer tables get a narrower beam."""

_SLOW_GATES, _THOROUGH_SHARE = 100, 0.85
"""From so many gates on, a thorough search takes seconds, and leaves at least about this share of a quick one's."""


class Outlook(NamedTuple):
    gates: int
    """About how many it will take, with the core's."""
    core_prices: dict[int, int]
    """The gates of a dense method, by the number of qubits that may be left to it."""


class PeeledOnGraph(NamedTuple):
    core: Prepare | None
    """A state on a line of three qubits, still to be built."""
    gates: Gates
    """They follow the core, and need no swap."""
    placement: Placement


def outlook_of(state: SparseState, context: Context) -> Outlook | None:
    """None where the method does not apply."""
    count, width = state.bits.shape
    if context.edges is None or count > _MOST_ROWS[context.level] or not _SMALLEST_CORE < width <= _WIDEST:
        return None
    dependent = [relation.bit_length() - 1 for relation in relations_of(state.bits.T)]
    rank = width - len(dependent)
    if rank > HIGHEST_RANK:
        return None
    prices = {core: fitted_state_price(core, state.is_real, context) for core in range(_SMALLEST_CORE + 1, rank + 1)}
    core_prices = {core: price for core, price in prices.items() if price}
    core_prices[_SMALLEST_CORE] = state_price(_SMALLEST_CORE, state.is_real, context)
    spent, totals = _GATES_PER_RANK * rank * len(dependent), {}
    for peeled, level in enumerate(plan_levels(np.delete(state.bits, dependent, axis=1))):
        if rank - peeled in core_prices:
            totals[rank - peeled] = int(spent) + core_prices[rank - peeled]
        spent += _GATES_PER_NODE * min(level.estimate(state.is_real), 2 * (count - peeled))
    # A good walk is shorter than expected, so a smaller core than this may yet pay.
    best = min(totals, key=lambda core: (totals[core], core), default=_SMALLEST_CORE)
    return Outlook(totals.get(best, int(spent)), {core: core_prices[core] for core in core_prices if core <= best})


def peel_on_graph(node: Prepare, outlook: Outlook, context: Context, below: int) -> PeeledOnGraph | None:
    """None if it would take `below` two-qubit gates or more, or if the search fails."""
    state = node.state.sparse()

    def arranged(tree: Graph) -> list[int]:
        if tree.size > _WIDEST_ARRANGED:
            return list(range(tree.size))
        masks = cheap_masks(state.bits.T)[:_ARRANGED_MASKS]
        return list(placement(SteinerTree(tree, list(range(tree.size))), masks).tolist())

    if (layout := tree_layout(node.qubits, arranged, context)) is None:
        return None
    graph, positions, sites = layout
    tree = SteinerTree(graph, [node.qubits[k] for k in positions])
    start = Peeled(tree, state.bits.T[positions], state.amplitudes if state.is_real else np.abs(state.amplitudes))
    # A part is often the core of another method, whose own gates will need routing anyway.
    is_part = context.edges is not None and len(node.qubits) <= max(map(max, context.edges))
    level = min(context.level, 1) if context.is_scanning else context.level
    end = _searched(start, state.is_real, outlook, max(level - 1, 0) if is_part else level, below, context)
    if end is None or (built := peeling_gates(start, state.amplitudes, end)) is None:
        return None
    amplitudes, gates = built
    if end.tree.size == _SMALLEST_CORE:
        line = end.tree.graph.reach(end.tree.leaves[:1])
        core = Prepare(tuple(end.tree.names[k] for k in line), SparseState(end.bits[line].T, amplitudes))
        return PeeledOnGraph(core, gates, sites)
    fitted = _fitted(SparseState(end.bits.T, amplitudes), end.tree, context, below - end.cost)
    return None if fitted is None else PeeledOnGraph(None, Gates.join([fitted, gates]), sites)


def _searched(start: Peeled, real: bool, outlook: Outlook, level: int, below: int, context: Context) -> Peeled | None:
    """The cheapest way with its core. A thorough search is slow, so a quick one first shows which cores may pay."""
    prices, rows = outlook.core_prices, len(start.sizes)
    # The last line of qubits may take no gate at all.
    below += prices[_SMALLEST_CORE]

    def total(end: Peeled, share: float = 1) -> float:
        return share * end.cost + prices[end.tree.size]

    def ends(core: int, effort: Effort, room: float) -> list[Peeled]:
        with context.progress.task("peeling qubits", start.tree.size - core) as advance:
            ways = search_peeling(start, real, core, effort, int(room), advance)
            return [end for end in ways if end.tree.size in prices]

    effort = _effort(outlook.gates, rows, level)
    if level < 2 or outlook.gates < _SLOW_GATES:
        found = ends(_SMALLEST_CORE, effort, below - prices[_SMALLEST_CORE])
    else:
        found = ends(_SMALLEST_CORE, _effort(outlook.gates, rows, 1)._replace(branches=1), below / _THOROUGH_SHARE)
        to_beat = min([below, *map(total, found)])
        if cores := [end.tree.size for end in found if total(end, _THOROUGH_SHARE) < to_beat]:
            found += ends(min(cores), effort, to_beat - prices[min(cores)])
    return min((end for end in found if total(end) < below), key=total, default=None)


def _effort(gates: int, rows: int, level: int) -> Effort:
    branches = min(max(_WORK[level] // max(gates, 1), 1), _MOST_BRANCHES[level])
    share = min((_FULL_BEAM_ROWS / rows) ** 2, _WORK[level] / max(gates, 1), 1)
    return Effort(branches, max(int(_BEAMS[level] * share), _NARROWEST_BEAM))


def _fitted(core: SparseState, tree: SteinerTree, context: Context, below: int) -> Gates | None:
    from qspc.fit.exact.fitting import fit_state

    settings = FitSettings(context.level, context.seed, tree.graph.edges, progress=context.progress)
    gates = fit_state(core.dense(), settings, below)
    return None if gates is None else gates.on(tree.names)
