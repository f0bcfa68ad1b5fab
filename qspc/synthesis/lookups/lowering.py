"""From a tree of multiplexers, isometries and sparse states to look-ups on clean ancillas."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from qspc.errors import InternalError
from qspc.ir.gate_set import Kind, gate_matrix
from qspc.ir.gates import Gates
from qspc.ir.nodes import (
    Ancillas,
    Copy,
    Diagonal,
    Isometry,
    Leaf,
    Lookup,
    Multiplexer,
    Node,
    Prepare,
    Program,
    Sequence,
    leaves,
)
from qspc.linalg.arrays import Array, norm
from qspc.progress import Advance, Progress
from qspc.synthesis.entanglers import expand_entanglers
from qspc.synthesis.lookups.estimate import Estimate, Resources, estimate, is_classical, needed_bits
from qspc.synthesis.lookups.expansion import adjoint
from qspc.synthesis.lookups.index_erasure import IndexErasure
from qspc.synthesis.lookups.isometries import as_multiplexers, blank_multiplexers
from qspc.synthesis.lookups.sparse_states import Load, index_width, indexed
from qspc.synthesis.lookups.tables import NoRoomError, Selection, Tables
from qspc.synthesis.lookups.walk import Part, Sketch, Walk
from qspc.synthesis.lookups.words import Words, WordSearch, discrete_gates, rotations_in, state_errors, z_rotation

_LUCKY_CONTROLS = 2
"""With so few entries, a shorter word than usual is often near enough."""

_MOST_OVERDRAFT = 1.5
"""A slot may take this many times its share of the error, if that leaves the later ones half of theirs."""

_CONTROL_SHARE = 0.1
"""Of the error, for the rotation that gives the two branches of a control the same phase."""

_MOST_LENGTHS = 24


class Lowering:
    """For one program. A state that is left in it becomes a ψ-tree or, if it has many zeros, goes through an index."""

    def __init__(self, program: Program, is_controlled: bool, psi_tree: Callable[[Prepare], Node]) -> None:
        """The control, if there is one, is the qubit after the program's. The ancillas follow."""
        self._first_ancilla, self._from_zero = program.width + is_controlled, program.goal != "operator"
        self._is_controlled, self._psi_tree = is_controlled, psi_tree
        self._index_width = 0
        self._parts = list(self._parts_of(program.body))
        sketch = Sketch()
        Walk(self._flat(blank_multiplexers), self._from_zero, sketch).run()
        self.slots = sketch.slots[::-1]

    def _flat(self, decompose: Callable[[Isometry], list[Multiplexer]]) -> list[Part]:
        return [flat for part in self._parts for flat in (decompose(part) if isinstance(part, Isometry) else [part])]

    def _parts_of(self, tree: Node) -> Iterator[Part | Isometry]:
        for leaf in leaves(tree):
            if isinstance(leaf, Prepare):
                for factor in leaf.factors:
                    yield from self._state_parts(factor)
            elif isinstance(leaf, Gates) and self._is_controlled and not is_classical(leaf):
                yield from _gate_by_gate(leaf)
            elif isinstance(leaf, Multiplexer | Isometry | Diagonal | Copy | Gates):
                yield leaf
            else:
                raise InternalError("this tree has been lowered to look-ups already")

    def _state_parts(self, node: Prepare) -> Iterator[Part | Isometry]:
        if index_width(node) >= len(node.qubits) and node.state.nonzero_count > 1:
            yield from self._parts_of(self._psi_tree(node))
        elif node.state.nonzero_count == 1:
            table = node.state.sparse()
            flips = Gates.of_kind(Kind.X, np.array(node.qubits)[table.bits[0]])
            yield flips.with_added_phase(float(np.angle(table.amplitudes[0])))
        else:
            state = indexed(node, self._first_ancilla)
            self._index_width = max(self._index_width, index_width(node))
            yield state.opening
            yield from (*self._parts_of(self._psi_tree(state.amplitudes)), *state.loads, state.erasure, state.rest)

    def estimate(self, resources: Resources) -> Estimate:
        """Raises NoRoomError if the tree cannot be built with these resources."""
        if resources.ancillas < self._index_width:
            raise NoRoomError
        found = estimate(self.slots, resources._replace(ancillas=resources.ancillas - self._index_width))
        return found._replace(ancillas=found.ancillas + self._index_width)

    def built(self, resources: Resources, progress: Progress) -> Ancillas:
        """Raises NoRoomError. The global phase is kept only under a control, where it matters."""
        plan, control = self.estimate(resources), resources.control
        pool = range(self._first_ancilla + self._index_width, self._first_ancilla + resources.ancillas)
        for_phase = 0.0 if control is None else _CONTROL_SHARE * resources.error
        with progress.task("finding words", len(self.slots)) as advance:
            builder = _Builder(resources._replace(error=resources.error - for_phase), plan, pool, advance)
            phase = Walk(self._flat(as_multiplexers), self._from_zero, builder).run()
        nodes: list[Leaf] = []
        tables = Tables(pool)
        for k, own in enumerate(reversed(builder.nodes)):
            nodes += tables.served(own, plan.layouts[k]) if k in plan.layouts else [*tables.cleared(), *own]
        nodes += tables.cleared()
        if control is not None:
            # Its error may flip the control. Coming first, that cannot leave an ancilla set in the inverse.
            nodes.insert(0, z_rotation(math.remainder(phase + builder.slip, math.tau), for_phase).on([control]))
        nodes = [replace(node, phase=0.0) if isinstance(node, Gates) else node for node in nodes]
        body = Sequence(tuple(node for node in nodes if not isinstance(node, Gates) or len(node)))
        return Ancillas(tuple(range(self._first_ancilla, max(body.qubits, default=0) + 1)), body)


@dataclass
class _Builder(Sketch):
    """Builds each slot that the walk meets. What one leaves of its share of the error goes to the others."""

    resources: Resources
    plan: Estimate
    pool: range
    advance: Advance
    nodes: list[list[Leaf]] = field(init=False, default_factory=list)
    """For each slot, last first."""
    slip: float = field(init=False, default=0.0)
    """The phase by which the off branch of a control is ahead, beside that which the walk knows of."""

    def __post_init__(self) -> None:
        self._left = self.resources.error**self.resources.power

    @property
    def _slot(self) -> int:
        return len(self.plan.prices) - 1 - len(self.nodes)

    @property
    def _share(self) -> float:
        """Of what is left, in the power in which errors add."""
        return float(self._left * self.plan.prices[self._slot] / max(self.plan.prices[: self._slot + 1].sum(), 1))

    def _done(self, nodes: list[Leaf], spent: float = 0.0) -> None:
        self._left -= spent
        self.nodes.append(nodes)
        self.advance(1)

    def word(self, selection: Selection, states: Array, weights: Array) -> Array:
        count, control = len(states), self.resources.control
        if control is not None:
            # With the control off, only entry 0 is reached. It has a second word for that, which does nothing.
            states = np.vstack([states, [1, 0] if selection.words == 1 else np.sqrt([0.5, 0.5])])
        words, error = self._within_share(selection, states, weights)
        nodes = [self._placed(part, selection) for part in words.parts]
        if selection.words == 2:
            flip, sign = (Gates.of_kind(kind, selection.target) for kind in (Kind.X, Kind.Z))
            nodes = [flip, *adjoint(nodes), sign, *nodes]
        elif control is not None:
            self.slip += float(np.angle(words.matrices[count, 0, 0]))
        self._done(nodes, error**self.resources.power)
        return words.matrices[:count]

    def _within_share(self, selection: Selection, states: Array, weights: Array) -> tuple[Words, float]:
        power, share, count = self.resources.power, self._share, len(weights)
        most = min(_MOST_OVERDRAFT * share, (self._left + share) / 2) ** (1 / power)
        weights = weights / norm(weights) if weights.any() else np.full(count, count**-0.5)
        matters = np.append(weights > 0, np.ones(len(states) - count, bool))

        def measure(errors: Array) -> float:
            return (
                max([norm(weights * errors[:count]), *errors[count:]]) if power == 2 else float(errors[matters].max())
            )

        search = WordSearch(self.plan.head, self.plan.longest[self._slot])
        usual = round(needed_bits(selection, share ** (1 / power), power))
        first = max(usual - 2 * (len(selection.controls) <= _LUCKY_CONTROLS and usual <= search.longest), 1)
        for bits in range(first, first + _MOST_LENGTHS):
            words = search.words(states, bits, measure, matters)
            error = selection.words * measure(state_errors(words.matrices, states))
            if error <= (most if bits >= usual else share ** (1 / power)):
                return words, error
        raise NoRoomError

    def _placed(self, part: Leaf, selection: Selection) -> Leaf:
        if isinstance(part, Gates):
            return part.on([selection.target])
        assert isinstance(part, Lookup)
        part = replace(part, target=selection.target, controls=selection.controls)
        if self.resources.control is None:
            return part
        off = tuple((part.signs[:, -1] ^ part.signs[:, 0]).tolist())
        return replace(part, signs=part.signs[:, :-1], switch=self.resources.control, off=off)

    def load(self, node: Load) -> None:
        lookup = Lookup(node.target, node.controls, node.bits[None], (Kind.H,))
        self._done([lookup, Gates.of_kind(Kind.H, node.target)])

    def other(self, part: Gates | IndexErasure) -> None:
        resources = self.resources
        if isinstance(part, IndexErasure):
            self._done(part.nodes(self.pool, resources.may_measure, resources.seed))
        elif is_classical(part):
            self.slip += part.phase
            self._done([part if resources.control is None else _switched(part, resources.control)])
        else:
            error = self._share ** (1 / resources.power) or resources.error
            self._done([discrete_gates(rotations_in(part), error, resources.power)], self._share)


def _gate_by_gate(gates: Gates) -> Iterator[Part]:
    """With each one-qubit gate as a multiplexer, which a control can switch off."""
    gates = expand_entanglers(gates)
    yield Gates.empty(gates.phase)
    for row in range(len(gates)):
        gate = replace(gates.take(slice(row, row + 1)), phase=0.0)
        if is_classical(gate):
            yield gate
        else:
            matrix = gate_matrix(Kind(gate.kinds[0]), *gate.angles[0])
            yield Multiplexer(gate.qubits[0], (), matrix[None], np.ones(1))


def _switched(gates: Gates, control: int) -> Gates:
    """Classical gates that keep all qubits at zero where the control is: each X becomes a CX."""
    is_flip, operands = gates.kinds == Kind.X, gates.operands.copy()
    operands[is_flip, 1], operands[is_flip, 0] = operands[is_flip, 0], control
    return replace(gates, kinds=np.where(is_flip, np.uint8(Kind.CX), gates.kinds), operands=operands)
