"""The nodes of the tree. In every table and matrix, bit k of an index is the k-th qubit listed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from types import MappingProxyType
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.state import State, as_state
from qspc.linalg.arrays import Array, gather_bits, qubit_count, spread_table

Qubits = tuple[int, ...]

Placement = Mapping[int, int]
"""For some qubits of a program, the qubits of a target on which their gates need no swap."""
UNPLACED: Placement = MappingProxyType({})


@dataclass(frozen=True, eq=False, init=False)
class Prepare:
    """Takes `qubits` from zero to a unit vector, phase included."""

    qubits: Qubits
    state: State
    circuit: Gates | None
    """Gates on `qubits` that came with the state and prepare it. They are no part of the IR text."""

    def __init__(self, qubits: Qubits, state: State | Array, circuit: Gates | None = None) -> None:
        object.__setattr__(self, "circuit", circuit)
        object.__setattr__(self, "qubits", qubits)
        object.__setattr__(self, "state", as_state(state))

    def in_factors(self) -> "Node":
        return in_parallel(*self.factors)

    @property
    def factors(self) -> tuple["Prepare", ...]:
        """A node for each tensor factor that the state is stored as."""
        return tuple(Prepare(tuple(self.qubits[k] for k in places), part) for places, part in self.state.factors)


@dataclass(frozen=True, eq=False)
class Multiplexer:
    """Applies `table[j]` to the target where the controls read j."""

    target: int
    controls: Qubits
    table: Array
    """complex128, 2^len(controls) unitaries of 2×2."""
    weights: Array
    """An upper bound on the norm that reaches each entry. Zero marks a dead entry, which may become anything."""
    fresh: bool = False
    """The target starts at zero, so only the first column of each entry matters."""

    @property
    def qubits(self) -> Qubits:
        return (self.target, *self.controls)

    @property
    def live(self) -> Array:
        return self.weights > 0


@dataclass(frozen=True, eq=False)
class Isometry:
    """Maps basis state j of `qubits` to column j. No amplitude reaches a basis state without a column."""

    qubits: Qubits
    matrix: Array
    """float64 or complex128, 2^len(qubits) rows of orthonormal columns."""

    @property
    def inputs(self) -> Qubits:
        """The qubits that need not start at zero."""
        return self.qubits[: qubit_count(self.matrix.shape[1])]


@dataclass(frozen=True, eq=False)
class Copy:
    """A CX from each source to its target, which starts at zero. Unlike plain gates, it lets a diagonal through."""

    sources: Qubits
    targets: Qubits
    chained: bool = False
    """Use only neighbours on the line reversed(sources) + targets. That takes the fewest CX gates possible there, and
    leaves an invertible linear image of the sources on each side, in place of two equal copies."""

    @property
    def qubits(self) -> Qubits:
        return self.sources + self.targets

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The control and target of each CX."""
        if not self.chained:
            return list(zip(self.sources, self.targets, strict=True))
        line, count = self.sources[::-1] + self.targets, len(self.sources)
        return [(line[k], line[k + 1]) for start in reversed(range(count)) for k in range(start, start + count)]

    def gates(self) -> Gates:
        return Gates.of_kind(Kind.CX, *np.array(self.pairs, int).reshape(-1, 2).T)

    def images(self) -> Array:
        """The basis state of `qubits` that each basis state of the sources becomes."""
        images = np.arange(1 << len(self.sources))
        for control, target in self.pairs:
            images ^= gather_bits(images, [self.qubits.index(control)]) << self.qubits.index(target)
        return images


@dataclass(frozen=True, eq=False)
class Diagonal:
    """Multiplies basis state j of `qubits` by `entries[j]`. An earlier node can often take it in for nothing."""

    qubits: Qubits
    entries: Array
    """Numbers of modulus 1; float64 when they are all ±1."""

    def over(self, qubits: Qubits) -> Array:
        """The entries as a diagonal on more qubits."""
        return spread_table(self.entries, self.qubits, qubits)


@dataclass(frozen=True, eq=False)
class And:
    """Takes the target from zero to the product of the two other qubits or, with `undo`, from that product to zero."""

    left: int
    right: int
    target: int
    undo: bool = False

    @property
    def qubits(self) -> Qubits:
        return self.left, self.right, self.target


@dataclass(frozen=True, eq=False)
class Lookup:
    """For each row of `signs`: the gates of `step` on the target, then a Z where the row is true at the controls.

    `low`, `high` and `spare` do not change that meaning. They say which qubits the gates can draw on.
    """

    target: int
    controls: Qubits
    signs: Array
    """bool, [step, 2^len(controls)]. A column is a *word*."""
    step: tuple[Kind, ...]
    low: Qubits = ()
    """Entry j − 1 holds the product of subset j of the first l controls, so there are 2^l − 1."""
    high: Qubits = ()
    """The same for the next controls."""
    spare: Qubits = ()
    """At zero before and after: one for each remaining control, and one more if there is a `high`."""
    switch: int | None = None
    """Where this qubit is zero, each step that `off` marks has one more Z."""
    off: tuple[bool, ...] = ()
    undo: bool = False
    """The node is the adjoint of all that."""

    @property
    def qubits(self) -> Qubits:
        switch = () if self.switch is None else (self.switch,)
        return tuple(dict.fromkeys((self.target, *self.controls, *self.low, *self.high, *self.spare, *switch)))


@dataclass(frozen=True, eq=False)
class Measure:
    """Measures the qubit into a classical bit."""

    qubit: int
    bit: int

    @property
    def qubits(self) -> Qubits:
        return (self.qubit,)


@dataclass(frozen=True, eq=False)
class Condition:
    """Applies the gates if the classical bit is one."""

    bit: int
    gates: Gates

    @property
    def qubits(self) -> Qubits:
        return self.gates.qubits


@dataclass(frozen=True, eq=False)
class Ancillas:
    """The `clean` qubits are at zero before the body and after it. Passes do not look inside."""

    clean: Qubits
    body: "Node"

    @property
    def qubits(self) -> Qubits:
        return tuple(sorted({*self.clean, *self.body.qubits}))


@dataclass(frozen=True, eq=False)
class _Group:
    children: tuple["Node", ...]

    @property
    def qubits(self) -> Qubits:
        return tuple(sorted({qubit for child in self.children for qubit in child.qubits}))


class Sequence(_Group):
    """Children in time order."""


class Parallel(_Group):
    """Children on disjoint qubits."""


Logical = Ancillas | And | Lookup | Measure | Condition
"""The operations of a fault-tolerant circuit. They survive to the backend."""
Leaf = Prepare | Multiplexer | Isometry | Copy | Diagonal | Gates | Logical
Node = Leaf | Sequence | Parallel
LeafKind = TypeVar("LeafKind", bound=Leaf)

Guarantee = Literal["state", "operator", "entangled"]


class Reasons(NamedTuple):
    """Why a search chose a tree."""

    methods: tuple[str, ...]
    """The constructions used, outermost first."""
    savings: dict[int, int]
    """About how many two-qubit gates each higher level would save."""


@dataclass(frozen=True, eq=False)
class Program:
    """A tree on qubits 0 to width − 1, and what it promises."""

    width: int
    body: Node
    tolerance: float
    """The 2-norm error that later passes may still introduce."""
    goal: Guarantee = "state"
    """ "state": every qubit starts at zero. "operator": any input may arrive, so the whole unitary matters.
    "entangled": every qubit starts at zero, and the data qubits end up entangled with the others."""
    data: Qubits | None = None
    """The qubits that hold the result, least significant first; None means all, in order."""
    reasons: tuple[Reasons, ...] = ()
    """One for each search so far. They go to the report, and are no part of the IR text."""
    placement: Placement = field(default_factory=dict)
    """The backend tries it first, and ignores it under `--layout` or on a target where it does not fit."""

    @property
    def data_qubits(self) -> Qubits:
        return tuple(range(self.width)) if self.data is None else self.data


def combined(placements: Iterable[Placement]) -> Placement:
    """The placements of several parts as one. Of two parts that want the same qubit, the larger has its way."""
    result: dict[int, int] = {}
    for placement in sorted(placements, key=len, reverse=True):
        if result.keys().isdisjoint(placement) and set(result.values()).isdisjoint(placement.values()):
            result |= placement
    return result


def in_sequence(*nodes: Node) -> Node:
    """A Sequence of the nodes, without needless nesting."""
    return _grouped(Sequence, nodes)


def in_parallel(*nodes: Node) -> Node:
    """A Parallel of the nodes, without needless nesting."""
    return _grouped(Parallel, nodes)


def _grouped(group: type[Sequence | Parallel], nodes: Iterable[Node]) -> Node:
    children = [child for node in nodes for child in (node.children if isinstance(node, group) else (node,))]
    return children[0] if len(children) == 1 else group(tuple(children))


def leaves(node: Node) -> Iterator[Leaf]:
    """The leaves in an order in which they can be applied."""
    if isinstance(node, Sequence | Parallel):
        for child in node.children:
            yield from leaves(child)
    else:
        yield node


def operations(node: Node) -> Iterator[Leaf]:
    """The leaves, with each Ancillas replaced by those of its body."""
    for leaf in leaves(node):
        yield from operations(leaf.body) if isinstance(leaf, Ancillas) else (leaf,)


def has_logical_nodes(node: Node) -> bool:
    return any(isinstance(leaf, Logical) for leaf in leaves(node))


def leaves_of(node: Node, kind: type[LeafKind]) -> list[LeafKind]:
    return [leaf for leaf in leaves(node) if isinstance(leaf, kind)]


def map_leaves(node: Node, rewrite: Callable[[Leaf], Node]) -> Node:
    """The tree with each leaf replaced."""
    if isinstance(node, Sequence | Parallel):
        return _grouped(type(node), [map_leaves(child, rewrite) for child in node.children])
    return rewrite(node)


def map_multiplexer_runs(node: Node, rewrite: Callable[[list[Multiplexer]], Node]) -> Node:
    """The tree with each longest run of consecutive multiplexers replaced."""
    if isinstance(node, Multiplexer):
        return rewrite([node])
    if isinstance(node, Parallel):
        return in_parallel(*(map_multiplexer_runs(child, rewrite) for child in node.children))
    if not isinstance(node, Sequence):
        return node
    children: list[Node] = []
    for is_run, members in groupby(node.children, lambda child: isinstance(child, Multiplexer)):
        if is_run:
            children.append(rewrite([member for member in members if isinstance(member, Multiplexer)]))
        else:
            children += (map_multiplexer_runs(member, rewrite) for member in members)
    return in_sequence(*children)
