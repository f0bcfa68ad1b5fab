"""A beam search for the swaps that bring each pair together.

The search goes through the gates once and keeps the layouts with the lowest cost so far plus an estimate for the next
few gates. Besides moving qubits along a shortest path, it may swap a pair right after its gate (one more CNOT), bridge
over one qubit, or take a commuting gate first.
"""

from bisect import bisect, bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from qspc.linalg.graph import Edge, Graph
from qspc.progress import Advance

Layout = tuple[int, ...]
"""The node of the graph on which each qubit sits."""

_LOOK_AHEAD, _DISTANCE_COST, _DECAY = 12, 1.2, 0.8
"""The estimate's number of gates, its charge for a node between a pair, and how that fades from gate to gate."""

_WINDOW = 256
"""How far ahead a commuting gate may be taken from."""

_FAN, _FAN_DISTANCE_COST = 6, 3.0
"""With this many commuting gates ready, their given order means nothing: the nearest goes first, and alone counts."""

_EVERY_MEETING = 5
"""On a longer path, the pair meets only at an end or in the middle."""

_SWAP_COSTS = (3, 2, 0)
"""By how many of the two qubits are still at zero."""

_BRIDGE_COSTS = (4, 3)
"""By whether the qubit in the middle is still at zero."""

_REMEMBERED = 1024


class Move(IntEnum):
    GATE = 0
    GATE_AND_SWAP = 1
    BRIDGE = 2


class Interactions(NamedTuple):
    """The CZs of a circuit. Each is in one group on either qubit, and the gates of a group commute."""

    pairs: tuple[Edge, ...]
    groups: tuple[tuple[int, int], ...]


@dataclass(slots=True, eq=False, repr=False)
class Step:
    """How one gate is done."""

    gate: int
    move: Move
    previous: "Step | None"
    swaps: tuple[Edge, ...] = ()
    """The nodes to swap before the gate, in the direction of the search."""
    middle: int = -1
    """The node that a bridge passes over."""


class Route(NamedTuple):
    cost: int
    """The two-qubit gates that `routed_gates` makes of it."""
    start: Layout
    end: Layout
    steps: list[Step]
    """In the order of time."""
    backward: bool


class _Done(NamedTuple):
    """A set of gates: all before `first`, and gate `first + k` for each bit k that is set in `later`."""

    first: int
    later: int

    def has(self, gate: int) -> bool:
        return gate < self.first or (self.later >> (gate - self.first)) & 1 == 1

    def with_gate(self, gate: int) -> "_Done":
        first, later = self.first, self.later | (1 << (gate - self.first))
        while later & 1:
            first, later = first + 1, later >> 1
        return _Done(first, later)


@dataclass(slots=True)
class _Partial:
    """A route for some of the gates."""

    cost: int
    layout: Layout
    done: _Done
    last: Step | None


def find_route(
    gates: Interactions,
    graph: Graph,
    layout: Layout,
    beam: int,
    backward: bool,
    from_zero: bool,
    advance: Advance = lambda steps: None,
) -> Route:
    """Route from `layout`, which is the final one if the search runs backward.

    The graph is connected, and the layout has a qubit on every node. With `from_zero`, the route holds only for the
    state that the gates make from zero, since a qubit that has had no gate yet is cheaper to pass. Each gate
    is one step for `advance`.
    """
    if backward:
        gates = Interactions(gates.pairs[::-1], gates.groups[::-1])
    best = _Search(gates, graph, backward, from_zero).run(layout, beam, advance)
    steps, step = [], best.last
    while step is not None:
        steps.append(step)
        step = step.previous
    if not backward:
        return Route(best.cost, layout, best.layout, steps[::-1], backward)
    for step in steps:
        step.gate = len(steps) - 1 - step.gate
    return Route(best.cost, best.layout, layout, steps, backward)


class _Search:
    """Gates are numbered in the order of the search."""

    def __init__(self, gates: Interactions, graph: Graph, backward: bool, from_zero: bool) -> None:
        self.pairs, self.groups, self.graph = gates.pairs, gates.groups, graph
        self.backward, self.from_zero = backward, from_zero
        self.paths = cache(self._paths)
        self.commuting = lru_cache(_REMEMBERED)(self._commuting)
        self.awaited = cache(self._awaited)
        self.weights = lru_cache(_REMEMBERED)(self._weights)
        self.at_zero = lru_cache(_REMEMBERED)(self._at_zero)
        self.reached: dict[tuple[Layout, _Done], _Partial] = {}
        """The cheapest way found to each position that is one gate on from the beam."""
        self.members: dict[int, list[int]] = {}
        self.earlier: dict[int, list[int]] = {}
        """The members of the group before, on the same qubit."""
        self.opening: dict[int, list[int]] = {}
        """Each qubit's first group in time. It is at zero before whichever of these gates is taken first."""
        latest: dict[int, list[int]] = {}
        for gate, (pair, groups) in enumerate(zip(self.pairs, self.groups, strict=True)):
            for qubit, group in zip(pair, groups, strict=True):
                if group not in self.members:
                    self.earlier[group] = latest.get(qubit, [])
                    self.members[group] = latest[qubit] = []
                self.members[group].append(gate)
                if backward or qubit not in self.opening:
                    self.opening[qubit] = self.members[group]

    def run(self, layout: Layout, size: int, advance: Advance) -> _Partial:
        beam = [_Partial(0, layout, _Done(0, 0), None)]
        for _ in self.pairs:
            self.reached = {}
            for partial in beam:
                for gate in self._next_gates(partial):
                    self._extend(partial, gate)
            beam = list(self.reached.values())
            if len(beam) > size:
                beam = sorted(beam, key=self._score)[:size]
            advance(1)
        return min(beam, key=lambda partial: partial.cost)

    def _next_gates(self, partial: _Partial) -> Sequence[int]:
        first, layout = partial.done.first, partial.layout
        if self._distance(first, layout) == 1 or not (commuting := self.commuting(partial.done)):
            return (first,)
        nearest = min(first, *commuting, key=lambda gate: self._distance(gate, layout))
        return (nearest,) if len(commuting) >= _FAN or nearest == first else (nearest, first)

    def _extend(self, partial: _Partial, gate: int) -> None:
        """Offer each way to do one more gate."""
        (a, b), layout, done = self.pairs[gate], partial.layout, partial.done.with_gate(gate)
        if self._distance(gate, layout) == 1:
            self._offer_gate(partial.cost, layout, done, Step(gate, Move.GATE, partial.last))
            return
        a_idle, b_idle = self.at_zero(a, partial.done), self.at_zero(b, partial.done)
        for path in self.paths(layout[a], layout[b]):
            between = [layout.index(node) for node in path[1:-1]]
            idle = [self.at_zero(qubit, partial.done) for qubit in between]
            a_costs = [_SWAP_COSTS[a_idle + other] for other in idle]
            b_costs = [_SWAP_COSTS[b_idle + other] for other in idle]
            count, links = len(between), tuple(pairwise(path))
            # Qubit a passes the first `meeting` of those between, and b the rest.
            for meeting in range(count + 1) if count <= _EVERY_MEETING else (0, count // 2, count):
                moved = list(layout)
                for qubit, node in zip((*between[:meeting], a, b, *between[meeting:]), path, strict=True):
                    moved[qubit] = node
                cost = partial.cost + sum(a_costs[:meeting]) + sum(b_costs[meeting:])
                swaps = links[:meeting] + links[:meeting:-1]
                self._offer_gate(cost, tuple(moved), done, Step(gate, Move.GATE, partial.last, swaps))
            if count == 1:
                bridge = Step(gate, Move.BRIDGE, partial.last, middle=path[1])
                self._offer(partial.cost + _BRIDGE_COSTS[idle[0]], layout, done, bridge)

    def _offer_gate(self, cost: int, layout: Layout, done: _Done, step: Step) -> None:
        """Offer a gate between neighbours, alone and with a swap."""
        self._offer(cost + 1, layout, done, step)
        (a, b), swapped = self.pairs[step.gate], list(layout)
        swapped[a], swapped[b] = layout[b], layout[a]
        self._offer(cost + 2, tuple(swapped), done, Step(step.gate, Move.GATE_AND_SWAP, step.previous, step.swaps))

    def _offer(self, cost: int, layout: Layout, done: _Done, step: Step) -> None:
        rival = self.reached.get((layout, done))
        if rival is None or cost < rival.cost:
            self.reached[layout, done] = _Partial(cost, layout, done, step)

    def _score(self, partial: _Partial) -> float:
        """The cost so far, plus an estimate for the next gates."""
        layout, done, distances = partial.layout, partial.done, self.graph.distances
        if len(fan := self.commuting(done)) >= _FAN:
            nearest = min(self._distance(gate, layout) for gate in (done.first, *fan))
            return partial.cost + _FAN_DISTANCE_COST * (nearest - 1)
        ahead = 0.0
        for (a, b), weight in self.weights(done):
            ahead += weight * (distances[layout[a]][layout[b]] - 1)
        return partial.cost + ahead

    def _distance(self, gate: int, layout: Layout) -> int:
        a, b = self.pairs[gate]
        return self.graph.distances[layout[a]][layout[b]]

    def _paths(self, start: int, end: int) -> list[list[int]]:
        low, high = self.graph.path(start, end), self.graph.path(start, end, highest=True)
        return [low] if low == high else [low, high]

    def _at_zero(self, qubit: int, done: _Done) -> bool:
        if not self.from_zero:
            return False
        opening = self.opening.get(qubit, [])
        # No gate is taken more than a window early, so one end of a long group tells.
        if self.backward:
            return all(map(done.has, reversed(opening[-_WINDOW:])))
        return not any(map(done.has, opening[:_WINDOW]))

    def _commuting(self, done: _Done) -> list[int]:
        """The later gates that share a qubit with the first to wait, and commute with all that wait before them."""
        first, ready = done.first, []
        horizon = first + done.later.bit_length()
        for group in self.groups[first] if first < len(self.groups) else ():
            members = self.members[group]
            window = slice(bisect(members, first), bisect(members, first + _WINDOW))
            # No gate beyond the horizon is done, which rules out most at a glance.
            for gate, earlier in self.awaited(group)[window]:
                if earlier and earlier[-1] >= horizon:
                    continue
                if not done.has(gate) and all(map(done.has, earlier[bisect_left(earlier, first) :])):
                    ready.append(gate)
        return ready

    def _awaited(self, group: int) -> list[tuple[int, list[int]]]:
        """Each gate of the group, with the group before it on its other qubit."""
        return [(gate, self.earlier[sum(self.groups[gate]) - group]) for gate in self.members[group]]

    def _weights(self, done: _Done) -> list[tuple[Edge, float]]:
        """The pairs of the next gates, each with the cost of one node between its qubits."""
        weights: dict[Edge, float] = {}
        weight = _DISTANCE_COST
        for gate in range(done.first, min(done.first + _LOOK_AHEAD + done.later.bit_count(), len(self.pairs))):
            if not done.has(gate):
                weights[self.pairs[gate]] = weights.get(self.pairs[gate], 0) + weight
                weight *= _DECAY
        return list(weights.items())
