"""From a tree with ancillas, ANDs, look-ups and measurements to the statements of a discrete basis."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qspc.backends.targets.basis import Basis
from qspc.errors import InputError
from qspc.ir.gate_set import Kind
from qspc.ir.listing import CCX, DISCRETE_KINDS, MEASURE, Listing
from qspc.ir.nodes import And, Condition, Leaf, Measure, Node, operations
from qspc.synthesis.lookups.expansion import adjoint, spelled_ands, without_lookups

_SPELLINGS: dict[Kind, list[tuple[Kind, ...]]] = {
    Kind.Z: [(Kind.S, Kind.S), (Kind.SDG, Kind.SDG)],
    Kind.S: [(Kind.SDG, Kind.Z), (Kind.SDG,) * 3],
    Kind.SDG: [(Kind.S, Kind.Z)],
    Kind.T: [(Kind.TDG, Kind.S)],
    Kind.TDG: [(Kind.T, Kind.SDG)],
    Kind.X: [(Kind.H, Kind.Z, Kind.H)],
    Kind.Y: [(Kind.Z, Kind.X)],
    Kind.CZ: [(Kind.H, Kind.CX, Kind.H)],
}
"""For a gate that the basis lacks, up to a phase. A one-qubit gate acts on the last operand."""


class Spelled(NamedTuple):
    listing: Listing
    and_count: int
    """Those that cost T gates, or are a `ccx`."""


class LogicalBackend(NamedTuple):
    basis: Basis
    feedforward: bool
    inverse: bool = False

    def check(self) -> None:
        if not (self.basis.has("cx") and (self.basis.has("s") or self.basis.has("sdg"))):
            raise InputError("circuits with clean ancillas need cx, and s or sdg; add them, or use --basis clifford+t")

    def nodes(self, tree: Node) -> Iterator[Leaf]:
        """Gates, measurements and conditions, and the ANDs that are to be a `ccx`."""
        return spelled_ands(self._with_ands(tree), self.feedforward, "ccx" in self.basis.gates)

    def _with_ands(self, tree: Node) -> Iterator[Leaf]:
        nodes = list(operations(tree))
        if not self.feedforward and any(isinstance(node, Measure | Condition) for node in nodes):
            raise InputError("this IR measures, which --no-feedforward and --gate rule out; drop them")
        return without_lookups(adjoint(nodes) if self.inverse else nodes)

    def lower(self, tree: Node) -> Spelled:
        count = 0

        def counted(nodes: Iterable[Leaf]) -> Iterator[Leaf]:
            nonlocal count
            for node in nodes:
                count += isinstance(node, And) and not (node.undo and self.feedforward)
                yield node

        nodes = spelled_ands(counted(self._with_ands(tree)), self.feedforward, "ccx" in self.basis.gates)
        return Spelled(self._in_basis(Listing.of(nodes)), count)

    def _spelling(self, kind: Kind) -> list[Kind]:
        if self.basis.has(kind.label):
            return [kind]
        ways = _SPELLINGS[kind]
        way = next((way for way in ways if all(self.basis.has(part.label) for part in way)), ways[0])
        return [gate for part in way for gate in self._spelling(part)]

    def _in_basis(self, listing: Listing) -> Listing:
        if all(self.basis.has(kind.label) for kind in DISCRETE_KINDS):
            return listing
        spellings = {kind.value: list(map(int, self._spelling(kind))) for kind in DISCRETE_KINDS}
        spellings |= {CCX: [CCX], MEASURE: [MEASURE]}
        lengths = np.array([len(spellings.get(code, ())) for code in range(MEASURE + 1)])
        table = np.array([code for key in sorted(spellings) for code in spellings[key]], np.uint8)
        counts = lengths[listing.codes]
        rows = np.repeat(np.arange(len(listing)), counts)
        offsets = (lengths.cumsum() - lengths)[listing.codes] - (counts.cumsum() - counts)
        codes, fields = table[offsets[rows] + np.arange(len(rows))], listing.fields[rows]
        on_target = (codes == Kind.H) & (listing.codes[rows] == Kind.CZ)
        fields[on_target, :2] = fields[on_target, 1:3]
        return Listing(codes, fields)
