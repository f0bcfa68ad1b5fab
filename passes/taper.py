"""Removing one qubit for each Pauli symmetry (after Bravyi, Gambetta, Mezzacapo and Temme, arXiv:1701.08213)."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from qspc.ir.budget import Budget
from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.ir.nodes import Node, Prepare, Qubits, in_sequence, leaves_of
from qspc.ir.state import SparseState
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array, index_bits, norm, remove_bit
from qspc.linalg.gf2 import column_masks, dependencies, lightened, set_bits
from qspc.linalg.structure.shifts import Shift, Support, lightest_shift
from qspc.linalg.truncation import allowed_loss, projection_error
from qspc.passes.base import Candidate, Context, Lowering
from qspc.passes.prune import Prune

_INDEX_BITS = 62


class _Parity(NamedTuple):
    """A step that sets one position to the sum of others."""

    target: int
    sources: list[int]


@dataclass(frozen=True)
class Taper(Lowering):
    """Remove a qubit for each Pauli symmetry, at the price of a few Clifford gates; stabilizer states go entirely."""

    name = "taper"

    single_flips: bool = False
    """Use only the symmetries that flip one qubit, which builds a graph state with one CZ for each edge."""

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        core, parities = _parity_stage(node, budget, context)
        core, shifts = _without_shifts(core, budget, self.single_flips)
        if core is node:
            return node
        start = core if core.qubits else Gates.empty(float(np.angle(core.state.amplitudes.sum())))
        return in_sequence(start, Gates.join([shifts, parities]))

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        for candidate in super().candidates(node, allowance, context):
            yield candidate
            if not callable(candidate.tree) and not leaves_of(candidate.tree, Prepare):
                # A stabilizer state may be a graph state.
                yield from Lowering.candidates(Taper(single_flips=True), node, allowance, context)


def _parity_stage(node: Prepare, budget: Budget, context: Context) -> tuple[Prepare, Gates]:
    """Faint amplitudes are dropped only if that frees a qubit; otherwise their budget may yet buy a shift."""
    trial = Budget(budget.left)
    pruned = Prune().lower(node, trial, context)
    core, gates = _without_parities(pruned, in_chains=context.edges is not None)
    if core is pruned:
        return node, gates
    budget.left = trial.left
    return core, gates


def _without_parities(node: Prepare, in_chains: bool) -> tuple[Prepare, Gates]:
    """Z-type symmetries: qubits whose value, on the support, is the parity of some others."""
    if node.state.nonzero_count > 1 << (len(node.qubits) - 1):
        return node, Gates.empty()
    state = node.state.sparse()
    columns, offsets = column_masks(state.bits ^ state.bits[0]), state.bits[0].tolist()
    twins = defaultdict(list)
    for position, column in enumerate(columns):
        twins[column].append(position)
    copies = [_Parity(position, []) for position in twins.pop(0, [])]
    for group in twins.values():
        # Doubling the number of copies in each layer gives logarithmic depth; a device is better served by a chain.
        for i in range(1, len(group)):
            source = i - 1 if in_chains else i - (1 << (i.bit_length() - 1))
            copies.append(_Parity(group[i], [group[source]]))
    distinct = [group[0] for group in twins.values()]
    sums = [_Parity(distinct[target], [distinct[k] for k in sources]) for target, sources in _sums(list(twins))]
    if not sums and not copies:
        return node, Gates.empty()

    builder = GateBuilder()
    for target, sources in sums + copies:
        if offsets[target] ^ (sum(offsets[source] for source in sources) & 1):
            builder.add(Kind.X, node.qubits[target])
        for source in sources:
            builder.cx(node.qubits[source], node.qubits[target])
    kept = sorted(set(distinct) - {target for target, _ in sums})
    core = SparseState(state.bits[:, kept], state.amplitudes)
    return Prepare(tuple(node.qubits[position] for position in kept), core), builder.build()


def _sums(columns: list[int]) -> list[_Parity]:
    """Columns as short sums of others, each using only independent columns and those listed before it.

    Each relation is solved for the column that the fewest others hold.
    """
    relations, steps = dependencies(columns), list[_Parity]()
    while relations:
        # Lightening takes quadratic time, so a long list gets it only now and then.
        if len(steps) % (1 + len(relations) // 16) == 0:
            relations = lightened(relations)
        relation, *others = relations
        if unshared := relation & ~reduce(or_, others, 0):
            target, relations = unshared.bit_length() - 1, others
        else:
            target = min(reversed(set_bits(relation)), key=lambda bit: sum((other >> bit) & 1 for other in others))
            relations = [other ^ relation if other & (1 << target) else other for other in others]
        steps.append(_Parity(target, set_bits(relation ^ (1 << target))))
    return steps[::-1]


def _without_shifts(node: Prepare, budget: Budget, single_flips: bool) -> tuple[Prepare, Gates]:
    """X- and Y-type symmetries: each is a qubit in an even superposition that controls Pauli gates on others."""
    if len(node.qubits) > _INDEX_BITS:
        return node, Gates.empty()
    support = Support(node.state.indices_on(range(len(node.qubits))), node.state.amplitudes)
    qubits, runs, lost, allowance = node.qubits, [], 0.0, allowed_loss(budget.left)
    while qubits and (shift := lightest_shift(support, math.sqrt(max(allowance**2 - lost**2, 0)), single_flips)):
        pivot = shift.flips.bit_length() - 1
        runs.append(_shift_gates(shift, pivot, qubits))
        support, lost = _half(support, shift, pivot), math.hypot(lost, shift.loss)
        qubits = qubits[:pivot] + qubits[pivot + 1 :]
    if not runs:
        return node, Gates.empty()
    budget.spend(projection_error(lost))
    core = SparseState(index_bits(support.indices, len(qubits)), support.amplitudes)
    return Prepare(qubits, core), Gates.join(reversed(runs))


def _half(support: Support, shift: Shift, pivot: int) -> Support:
    """The symmetrised state where the pivot is 0, without the pivot."""
    indices: Array = np.unique(np.where(support.indices & (1 << pivot), support.indices ^ shift.flips, support.indices))
    amplitudes = support[indices] + support.mirror(indices, shift)
    indices, amplitudes = indices[amplitudes != 0], amplitudes[amplitudes != 0]
    return Support(remove_bit(indices, pivot), amplitudes / norm(amplitudes))


def _shift_gates(shift: Shift, pivot: int, qubits: Qubits) -> Gates:
    builder, control = GateBuilder(), qubits[pivot]
    others = ~(1 << pivot)
    # X·Z = −i·Y, and the control takes the factors.
    factor = shift.factor * (-1j) ** (shift.flips & shift.signs & others).bit_count()
    builder.unitary(control, np.diag([1, factor]) @ one_qubit.ry(np.pi / 2))
    for position in set_bits((shift.flips | shift.signs) & others):
        flips, signs, target = shift.flips & (1 << position), shift.signs & (1 << position), qubits[position]
        if flips and signs:
            builder.add(Kind.RZ, target, angle=-np.pi / 2)
        builder.add(Kind.CX if flips else Kind.CZ, control, target)
        if flips and signs:
            builder.add(Kind.RZ, target, angle=np.pi / 2)
    return builder.build()


def count_symmetries(node: Prepare, allowance: float) -> tuple[int, int]:
    """The number of independent Z-type symmetries, and of those with an X or a Y."""
    budget = Budget(allowance)
    core = _parity_stage(node, budget, Context())[0]
    rest = _without_shifts(core, budget, single_flips=False)[0]
    return len(node.qubits) - len(core.qubits), len(core.qubits) - len(rest.qubits)
