"""One program's place on a target: the qubits chosen for it, and its gates moved onto their edges."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qspc.backends.native.translation import entangler_count
from qspc.backends.routing.beam_search import Interactions, Layout, Route, find_route
from qspc.backends.routing.placement import Placer
from qspc.backends.routing.plan_placement import completed_spots, implied_placement
from qspc.backends.routing.relocation import Relocator
from qspc.backends.routing.swaps import interactions, routed_gates
from qspc.backends.targets.target import Target
from qspc.ir.gates import Gates
from qspc.ir.nodes import Placement, Prepare, Program, Qubits, leaves_of
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Edge, Graph, embeddings
from qspc.progress import current_progress
from qspc.search.cost import Cost
from qspc.search.machine import cost_of
from qspc.search.reordering import shallower
from qspc.search.topology import Topology
from qspc.synthesis.skeleton import Skeleton, fused_skeleton


class Effort(NamedTuple):
    work: int
    """Gates times beam width times sweeps."""
    widest_beam: int
    sweeps: int


_QUICK = Effort(4_000, 6, 2)
_EFFORTS = (Effort(10_000, 8, 2), Effort(60_000, 32, 4), Effort(300_000, 128, 6))
"""By optimisation level."""

_WIDE = 32
"""A step of the search takes longer on a larger graph: about twice as long on this many qubits."""

_NARROWEST_BEAM = 3
_EMBEDDING_STEPS = 5_000
_SAMPLES, _SAMPLE_LENGTH = 8, 250
"""A longer circuit is priced from this many stretches of this many gates."""

_READOUT_BESIDE_FIDELITY = 0.05
"""The fidelity is that before readout, which then counts only enough to avoid a qubit that can hardly be read."""


class Mapped(NamedTuple):
    """Gates on the target's edges. Qubit k of the program arrives on `starts[k]` and leaves on `ends[k]`."""

    gates: Gates
    starts: Qubits
    ends: Qubits


class Mapper:
    """Node k of `graph` is physical qubit `region[k]`, on which program qubit k is placed."""

    def __init__(
        self,
        target: Target,
        program: Program,
        layout: Sequence[int] | None,
        movable: bool = False,
        seeks_fidelity: bool = False,
    ) -> None:
        self._readout_weight = _READOUT_BESIDE_FIDELITY if seeks_fidelity else 1.0
        self._placer, self._width = Placer(target), program.width
        self._from_zero = program.goal != "operator"
        self._may_permute = layout is None and (self._from_zero or movable)
        self._is_stored_plan = not leaves_of(program.body, Prepare)
        self._trials: dict[tuple[Interactions, Qubits], Route] = {}
        links: list[Edge] = []
        if layout is None:
            self.region = self._placer.best_qubits(program.width)
        else:
            qubits = with_ancillas(program, self._placer.grown(layout, program.width))
            self.region, links = self._placer.joined(qubits)
        self.graph = self._placer.graph.induced(self.region)
        # The links keep the passes' graph connected where a layout leaves holes.
        self.edges = tuple(edge for edge in self.graph.edges + links if max(edge) < program.width)

    @property
    def topology(self) -> Topology:
        return Topology(self._placer.graph, self.region, self._may_permute, self._placer.subtree)

    def added_gates(self, gates: Gates, placement: Placement) -> int:
        """The CNOTs that a quick routing adds. A long circuit is estimated from a sample."""
        skeleton = self._skeleton(gates)
        problem = interactions(skeleton)
        pattern = Graph(self._width, set(problem.pairs))
        if self._swap_free(pattern) or self._as_placed(pattern, placement) or self._embeds_as_forest(pattern):
            return 0
        sample = _sample(problem)
        region = self._routing_region(problem)
        trial = self._trial(sample, region)
        if sample is not problem:
            return (trial.cost - len(sample.pairs)) * len(problem.pairs) // len(sample.pairs)
        routed = routed_gates(skeleton, trial, self._from_zero)
        return len(fused_skeleton(routed, partial=False).entanglers) - len(problem.pairs)

    def map(self, gates: Gates, placement: Placement, level: int) -> Mapped:
        """The same operator, or for a state the same state, phase included. The level sets the effort."""
        mapped = self._on_edges(gates, placement, level)
        with current_progress().task("reordering for depth"):
            mapped = mapped._replace(gates=shallower(mapped.gates, self._price))
        if not (self._may_permute and Relocator.serves(self._placer, self._width)):
            return mapped
        names = self._relocator.names(mapped.gates, mapped.ends)
        starts, ends = (tuple(names[list(qubits)].tolist()) for qubits in (mapped.starts, mapped.ends))
        return Mapped(mapped.gates.on(names), starts, ends)

    @cached_property
    def _relocator(self) -> Relocator:
        return Relocator(self._placer, self._readout_weight)

    def _embeds_as_forest(self, pattern: Graph) -> bool:
        """Whether `map` will find a place without swaps. With a cycle, that is too rare to be worth the search."""
        if not (self._may_permute and pattern.is_forest):
            return False
        return next(embeddings(pattern, self._placer.graph, _EMBEDDING_STEPS), None) is not None

    def _price(self, gates: Gates) -> Cost:
        return Cost(self._native_count(gates), cost_of(gates).depth)

    def _native_count(self, gates: Gates) -> int:
        return entangler_count(gates, self._placer.target.basis, wires_may_cross=False)

    def _on_edges(self, gates: Gates, placement: Placement, level: int) -> Mapped:
        skeleton = self._skeleton(gates)
        problem = interactions(skeleton)
        uses = Counter(problem.pairs)
        pattern = Graph(self._width, uses)
        spots = self._swap_free(pattern)
        if spots is None and self._may_permute:
            spots = self._placer.best_embedding(pattern, uses, self._as_placed(pattern, placement))
        if spots is not None:
            return Mapped(skeleton.gates().on(spots), tuple(spots), tuple(spots))
        region = self._routing_region(problem)
        # The routes of the lower levels compete, so that a higher level takes no more swaps.
        routes = [route for effort in _EFFORTS[: level + 1] for route in self._sweeps(problem, region, effort)]
        if _sample(problem) is problem:
            routes.append(self._trial(problem, region))
        routes.sort(key=lambda route: route.cost)
        built = [self._built(skeleton, route, region) for route in routes]
        if len(built) == 1:
            return built[0]
        # Translation merges neighbouring gates and may double others, which the search cannot see.
        return min(built, key=lambda mapped: self._native_count(mapped.gates))

    def _skeleton(self, gates: Gates) -> Skeleton:
        # A shorter run on a pair has generic angles, which are dear in Clifford+T.
        return fused_skeleton(gates, partial=False, shortens_blocks=not self._placer.target.basis.is_discrete)

    def _built(self, skeleton: Skeleton, route: Route, region: list[int]) -> Mapped:
        starts = tuple(region[node] for node in route.start[: self._width])
        ends = tuple(region[node] for node in route.end[: self._width])
        return Mapped(routed_gates(skeleton, route, self._from_zero).on(region), starts, ends)

    def _swap_free(self, pattern: Graph) -> list[int] | None:
        """Physical qubits of the region on which the pattern needs no swap."""
        if self.graph.holds(pattern, range(self._width)):
            return self.region[: self._width]
        if not self._may_permute:
            return None
        if (chain := pattern.chain()) is not None:
            nodes = np.argsort(chain).tolist()
            if self.graph.holds(pattern, nodes):
                return [self.region[node] for node in nodes]
        if (found := next(embeddings(pattern, self.graph, _EMBEDDING_STEPS), None)) is None:
            return None
        free = iter(sorted(set(range(self._width)) - set(found.values())))
        return [self.region[found[qubit] if qubit in found else next(free)] for qubit in range(self._width)]

    def _as_placed(self, pattern: Graph, placement: Placement) -> list[int] | None:
        """Physical qubits anywhere on the target, for gates that were made for them."""
        if not self._may_permute:
            return None
        if not placement and self._is_stored_plan:
            # Only a controlled state is an operator that may move.
            placement = implied_placement(pattern, self._placer, has_control=not self._from_zero)
        return completed_spots(pattern, placement, self._placer)

    def _routing_region(self, problem: Interactions) -> list[int]:
        """The placed qubits, or a more compact set if a trial promises a lower error there."""
        if not self._may_permute or self._placer.graph.size == self._width:
            return self.region
        sample, placer = _sample(problem), self._placer

        def expected_loss(region: list[int]) -> float:
            return self._trial(sample, region).cost * placer.mean_loss(region)

        return min(self.region, self._compact_region, key=expected_loss)

    @cached_property
    def _compact_region(self) -> list[int]:
        return self._placer.compact_qubits(self._width)

    def _trial(self, problem: Interactions, region: list[int]) -> Route:
        """The best route of a quick search, which is run once for each problem and region."""
        key = (problem, tuple(region))
        if key not in self._trials:
            self._trials[key] = min(self._sweeps(problem, region, _QUICK), key=lambda route: route.cost)
        return self._trials[key]

    def _sweeps(self, problem: Interactions, region: list[int], effort: Effort) -> list[Route]:
        """Sweep back and forth, each time from the layout that the last sweep reached (as SABRE does)."""
        graph = self._placer.graph.induced(region)
        work = effort.work // (1 + graph.size // _WIDE)
        sweeps = effort.sweeps if self._may_permute else 1
        sweeps = max(1, min(sweeps, work // (len(problem.pairs) * 2 * _NARROWEST_BEAM)))
        beam = max(_NARROWEST_BEAM, min(effort.widest_beam, work // (len(problem.pairs) * sweeps)))
        routes: list[Route] = []
        layout = tuple(range(graph.size))
        with current_progress().task("routing", sweeps * len(problem.pairs)) as advance:
            for sweep in range(sweeps):
                # Searching backward makes a chosen layout the final one.
                backward = self._from_zero and sweep % 2 == 0
                # A long search starts afresh about halfway.
                if sweeps >= 4 and sweep == 2 * (sweeps // 4):
                    layout = _spectral_layout(problem, graph)
                routes.append(find_route(problem, graph, layout, beam, backward, self._from_zero, advance))
                layout = routes[-1].start if backward else routes[-1].end
        return routes


def with_ancillas(program: Program, qubits: Sequence[int]) -> list[int]:
    """The qubit for each of the program's, from a list that has those for the data first."""
    order = [*program.data_qubits, *sorted(set(range(program.width)) - set(program.data_qubits))]
    return [qubit for _, qubit in sorted(zip(order, qubits, strict=True))]


def _sample(problem: Interactions) -> Interactions:
    """The problem itself if it is short, and otherwise evenly spaced stretches of it."""
    if len(problem.pairs) <= _SAMPLES * _SAMPLE_LENGTH:
        return problem
    bounds = np.linspace(0, len(problem.pairs), _SAMPLES + 1).astype(int).tolist()
    rows = [row for end in bounds[1:] for row in range(end - _SAMPLE_LENGTH, end)]
    return Interactions(tuple(problem.pairs[row] for row in rows), tuple(problem.groups[row] for row in rows))


def _spectral_layout(problem: Interactions, graph: Graph) -> Layout:
    """Qubits that interact often go near each other: both graphs are lined up by their Fiedler vectors."""
    qubits, nodes = _fiedler_order(problem.pairs, graph.size), _fiedler_order(graph.edges, graph.size)
    return tuple(nodes[np.argsort(qubits)].tolist())


def _fiedler_order(edges: Sequence[Edge], size: int) -> Array:
    """The nodes sorted by the Laplacian's second eigenvector. An edge weighs as often as it is listed."""
    # The faint links between all pairs keep the graph connected.
    weights = np.full((size, size), 1e-3)
    np.add.at(weights, tuple(np.array(edges).T), 1)
    weights += weights.T
    _, vectors = np.linalg.eigh(np.diag(weights.sum(axis=0)) - weights)
    return np.argsort(vectors[:, 1], kind="stable")
