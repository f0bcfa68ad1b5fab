"""The choice of physical qubits."""

import heapq
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from qspc.backends.targets.target import Target, loss
from qspc.errors import InputError
from qspc.linalg.broadcast import Broadcast, quickest_broadcast
from qspc.linalg.graph import Edge, Graph, embeddings
from qspc.progress import current_progress

_GATES_PER_EDGE = 10
"""How often an edge is assumed to be used, against one readout, while the circuit is still unknown."""

_PULSES_PER_GATE = 2
_CHORD_WORTH = 0.5
"""What an edge beyond those of the path saves, as a share of a typical edge's loss."""

_LEAST_LOSS = 1e-9
"""Keeps chords worth something on a map without errors."""

_PATH_WORK, _PATH_BEAM, _SEARCH_STEPS, _CENTRES = 40_000, 600, 20_000, 200
"""Bounds on the effort of the searches."""

_QUICK_WIDTH = 24
"""A region is judged by the distances of all its pairs, so beyond this width fewer centres are tried."""

_PATH_ENDS = 16
"""The qubits with the fewest neighbours from which a long path is tried."""


class _Path(NamedTuple):
    loss: float
    qubits: tuple[int, ...]
    used: frozenset[int]
    """The same qubits. A mask would grow with the target."""


class _Extension(NamedTuple):
    loss: float
    path: int
    """Its place in the beam."""
    qubit: int


class Placer:
    """The working part of a target that has edges."""

    def __init__(self, target: Target) -> None:
        self.target, live = target, target.live_edges()
        self.graph = Graph(target.width or 0, live)
        self.working = [qubit for qubit in range(self.graph.size) if target.works(qubit)]
        self._subtrees: dict[tuple[int, bool], Broadcast | None] = {}
        self._losses: dict[Edge, float] = {}
        """What one gate on an edge, with its pulses, takes from the logarithm of the success probability."""
        pulse_losses = [loss(target.one_qubit_error(qubit)) for qubit in range(self.graph.size)]
        for (a, b), error in live.items():
            pulses = _PULSES_PER_GATE * (pulse_losses[a] + pulse_losses[b])
            self._losses[a, b] = self._losses[b, a] = _LEAST_LOSS + loss(error) + pulses

    def best_qubits(self, width: int) -> list[int]:
        """Connected qubits of low error; in order along a path, if the search finds one."""
        in_order = list(range(width))
        if width == self.graph.size == len(self.working) and all(edge in self._losses for edge in pairwise(in_order)):
            return in_order
        starts = self._roomy_qubits(width)
        with current_progress().task("choosing qubits"):
            path = self._cheapest_path(width, starts)
            if len(path) < width:
                path = max(path, self._long_path(width, starts), key=len)
        return self.grown(path, width)

    def compact_qubits(self, width: int) -> list[int]:
        """Connected qubits that lie close together, which suits a circuit that needs many swaps."""

        def expected_loss(qubits: list[int]) -> float:
            graph = self.graph.induced(qubits)
            return sum(sum(graph.distances[k]) for k in range(width)) * self.mean_loss(qubits)

        centres = self._roomy_qubits(width)
        stride = 1 + len(centres) * (1 + width // _QUICK_WIDTH) ** 2 // _CENTRES
        return min((self.grown([centre], width) for centre in centres[::stride]), key=expected_loss)

    def subtree(self, width: int, from_leaf: bool) -> Broadcast | None:
        """The tree on `width` qubits with the least broadcast time found, and of those the one with the least error.

        With `from_leaf` it has a further qubit as its root, for a control, which is joined to one qubit only.
        """
        if (width, from_leaf) not in self._subtrees:
            size = width + 1 if from_leaf else width
            roots = [qubit for part in self._parts if len(part) >= size for qubit in part]
            found = quickest_broadcast(self.graph, size, roots, self._losses, from_leaf) if roots else None
            self._subtrees[width, from_leaf] = found
        return self._subtrees[width, from_leaf]

    def mean_loss(self, qubits: Sequence[int]) -> float:
        """The loss of one gate, averaged over the edges among these qubits."""
        edges = self.graph.induced(qubits).edges
        return sum(self._losses[qubits[a], qubits[b]] for a, b in edges) / max(len(edges), 1)

    def grown(self, qubits: Sequence[int], width: int) -> list[int]:
        """The qubits, then their nearest others by error until there are `width`."""
        chosen = dict.fromkeys(qubits)
        queue = sorted((self._losses[a, b], b) for a in chosen for b in self.graph.neighbours[a])
        while len(chosen) < width and queue:
            spent, a = heapq.heappop(queue)
            if a not in chosen:
                chosen[a] = None
                for b in self.graph.neighbours[a]:
                    heapq.heappush(queue, (spent + self._losses[a, b], b))
        if len(chosen) < width:
            raise InputError(f"the circuit needs {width} qubits, and only {len(chosen)} are connected to the layout")
        return list(chosen)

    def joined(self, qubits: Sequence[int]) -> tuple[list[int], list[Edge]]:
        """The qubits followed by any others that connect them, and the pairs that those others join."""
        region, links = list(qubits), []
        while len(reached := self.graph.induced(region).reach([0])) < len(region):
            inside = [qubits[k] for k in reached if k < len(qubits)]
            outside = sorted(set(qubits) - set(inside))
            length, a, b = min((self.graph.distances[a][b], a, b) for a in inside for b in outside)
            if length == self.graph.size:
                raise InputError(f"--layout: no working edges lead from qubit {a} to qubit {b}; choose other qubits")
            region += [qubit for qubit in self.graph.path(a, b) if qubit not in region]
            links.append((region.index(a), region.index(b)))
        return region, links

    def best_embedding(self, pattern: Graph, uses: Mapping[Edge, int], known: list[int] | None) -> list[int] | None:
        """The lowest-error place found on the whole target where the pattern needs no swap. `known` is one such."""

        def total_loss(spots: dict[int, int]) -> float:
            gates = sum(count * self._losses[spots[a], spots[b]] for (a, b), count in uses.items())
            return gates + sum(map(self.readout_loss, spots.values()))

        places = list(embeddings(pattern, self.graph, _SEARCH_STEPS))
        if known is not None:
            places.insert(0, {node: spot for node, spot in enumerate(known) if pattern.neighbours[node]})
        spots = min(places, key=total_loss, default=None)
        if spots is None:
            return None
        free = iter(sorted(set(self.working) - set(spots.values()), key=self.readout_loss))
        return [spots[node] if node in spots else next(free) for node in range(pattern.size)]

    def readout_loss(self, qubit: int) -> float:
        return loss(self.target.readout_error(qubit))

    @cached_property
    def _parts(self) -> list[list[int]]:
        """The connected sets of working qubits."""
        return [sorted(part) for part in self.graph.components() if self.target.works(part[0])]

    def _roomy_qubits(self, width: int) -> list[int]:
        """The qubits in connected parts that can hold the program."""
        if (largest := max(map(len, self._parts), default=0)) < width:
            raise InputError(
                f"the circuit needs {width} qubits, and the largest connected set of working qubits in "
                f"{self.target.name or 'the coupling map'} has {largest}; choose a larger target"
            )
        return sorted(qubit for part in self._parts if len(part) >= width for qubit in part)

    def _cheapest_path(self, width: int, starts: list[int]) -> list[int]:
        """Beam search. The path is shorter than asked for if every one in the beam runs into a dead end."""
        typical = sorted(self._losses.values())[len(self._losses) // 2] if self._losses else 0
        bonus = _GATES_PER_EDGE * _CHORD_WORTH * typical
        size, neighbours = max(2, min(_PATH_BEAM, _PATH_WORK // width)), self.graph.neighbours
        readout = [self.readout_loss(qubit) for qubit in range(self.graph.size)]
        beam = [_Path(readout[qubit], (qubit,), frozenset([qubit])) for qubit in starts]
        for _ in range(width - 1):
            longer = []
            for place, (spent, path, used) in enumerate(beam):
                for qubit in neighbours[path[-1]]:
                    if qubit not in used:
                        chords = len(used.intersection(neighbours[qubit])) - 1
                        step = _GATES_PER_EDGE * self._losses[path[-1], qubit] + readout[qubit]
                        longer.append(_Extension(spent + step - bonus * chords, place, qubit))
            if not longer:
                break
            # The beam stays in the order of its qubits, so that ties are settled without comparing whole paths.
            kept = sorted(sorted(longer)[:size], key=lambda extension: (extension.path, extension.qubit))
            beam = [
                _Path(spent, (*beam[place].qubits, qubit), beam[place].used | {qubit}) for spent, place, qubit in kept
            ]
        return list(min(beam).qubits)

    def _long_path(self, width: int, starts: list[int]) -> list[int]:
        """Depth-first search that hugs the boundary and turns back once too few qubits are within reach."""
        longest: list[int] = []
        ends = sorted(starts, key=lambda qubit: len(self.graph.neighbours[qubit]))[:_PATH_ENDS]
        steps = _SEARCH_STEPS // len(ends) if width <= self.graph.longest_path_bound() else 0
        for start in ends:
            path: list[int] = []
            stack = [(0, start)]
            for _ in range(max(2 * width, steps)):
                if not stack:
                    break
                depth, qubit = stack.pop()
                path[depth:] = [qubit]
                if len(path) == width:
                    return path
                if len(path) > len(longest):
                    longest = path.copy()
                used = set(path)
                options = [other for other in self.graph.neighbours[qubit] if other not in used]
                if len(options) > 1:
                    options = [other for other in options if self.graph.has_room(other, used, width - len(path))]
                options.sort(key=lambda other: -len(set(self.graph.neighbours[other]) - used))
                stack += [(len(path), other) for other in options]
        return longest
