"""A circuit for a stabilizer state from its sparse generators, the checks of a code, by sparse Gaussian elimination.

If one generator alone anticommutes with a Pauli A on some qubit, then a gate controlled by A on each of its w − 1 other
qubits disentangles that qubit. The other generators only lose it. For an X check, this is a Hadamard and a fan of CNOTs
run backward. If several anticommute with A, all but the lightest are first multiplied by that one, which takes no gate
but makes them heavier, or are dropped where the others imply them. So the count is that of the non-zeros in a sparse
triangular factor, and the order is sought as for one: by least fill (Markowitz, Management Science 3, 255), with random
restarts from a part of the best order so far.
"""

import heapq
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.ir.tableau import TableauState
from qspc.linalg.arrays import Array
from qspc.linalg.gf2 import column_masks, dependencies, mask_rows
from qspc.linalg.one_qubit import HADAMARD, IDENTITY, PHASE_S
from qspc.linalg.paulis import Paulis, unpacked

_Z, _X, _Y = range(3)
"""A *column* is 3·qubit + one of these Paulis. It holds the rows that anticommute with that Pauli on that qubit."""

_FROM_Z = (IDENTITY, HADAMARD, PHASE_S @ HADAMARD)

_PRICED_ROWS = 6
"""A fuller column is ranked by its number of rows alone."""

_WEIGHT_SHARE = 0.05
"""What a row's own weight counts for beside the fill, where every row has to be paid for in the end."""

_FRESH_STARTS = 0.1
_TRIALS_FOR_DEPTH = 16
"""Where no row is ever multiplied, further trials could change little but the depth."""

_STEP_WORK = 10
"""Work is counted in entries of columns that are changed or priced, and this much for each step."""


class Step(NamedTuple):
    """The generator, as masks of its qubits with X and with Z, that is alone in the column."""

    column: int
    x: int
    z: int


class Elimination(NamedTuple):
    gates: int
    layers: int
    """The depth if gates had to wait only for their control."""
    steps: list[Step]
    choices: list[int]
    """The positions of the steps that found several rows in their column."""


def _ones(mask: int) -> Iterator[int]:
    while mask:
        top = mask.bit_length() - 1
        yield top
        mask ^= 1 << top


class _Matrix:
    """Generators without their signs, by rows and by qubits. `is_whole` says that they fix the state."""

    def __init__(self, x: list[int], z: list[int], on_x: list[int], on_z: list[int], relations: list[int]) -> None:
        self.x, self.z, self.on_x, self.on_z = x, z, on_x, on_z
        self.relations = relations
        """Masks of rows whose product is the identity."""
        self.is_whole = any(x) and any(z)
        self.work = 0

    @staticmethod
    def of(state: TableauState, rows: Array) -> "_Matrix":
        x, z = state.x[rows], state.z[rows]
        relations = dependencies(column_masks(np.hstack([x, z]).T))
        return _Matrix(column_masks(x.T), column_masks(z.T), column_masks(x), column_masks(z), relations)

    def copy(self) -> "_Matrix":
        return _Matrix(*map(list, (self.x, self.z, self.on_x, self.on_z, self.relations)))

    def members(self, column: int) -> int:
        qubit, pauli = divmod(column, 3)
        return (self.on_x[qubit], self.on_z[qubit], self.on_x[qubit] ^ self.on_z[qubit])[pauli]

    def weight(self, row: int) -> int:
        return (self.x[row] | self.z[row]).bit_count()

    def _fill(self, row: int, pivot: int) -> int:
        return ((self.x[row] ^ self.x[pivot]) | (self.z[row] ^ self.z[pivot])).bit_count() - self.weight(row)

    def price(self, column: int) -> float | None:
        """None for an empty column."""
        members = self.members(column)
        self.work += 1
        if not members:
            return None
        if (count := members.bit_count()) > _PRICED_ROWS:
            return float(count * len(self.on_x))
        pivot, *others = sorted(_ones(members), key=self.weight)
        self.work += len(others)
        fill = sum(self._fill(row, pivot) for row in others)
        return fill + self.weight(pivot) * (1 if self.is_whole else _WEIGHT_SHARE)

    def eliminate(self, column: int) -> tuple[Step, int]:
        """Disentangle the column's qubit. Also returns the mask of the qubits whose columns may have a new price."""
        pivot, *others = sorted(_ones(self.members(column)), key=self.weight)
        step, touched = Step(column, self.x[pivot], self.z[pivot]), 0
        for row in reversed(others):
            touched |= self.x[row] | self.z[row]
            if self._fill(row, pivot) > 0 and self._give_up_relation(row):
                self._add(row, self.x[row], self.z[row])
            else:
                self._add(row, step.x, step.z)
                self.relations = [mask ^ ((mask >> row & 1) << pivot) for mask in self.relations]
        self._add(pivot, step.x, step.z)
        touched |= step.x | step.z
        self.work += _STEP_WORK
        return step, touched | self.drop_disentangled(touched)

    def drop_disentangled(self, qubits: int) -> int:
        """Take a qubit out of all rows once they agree on its Pauli. Returns the qubits of those rows."""
        touched = 0
        for qubit in _ones(qubits if self.is_whole else 0):
            on_x, on_z = self.on_x[qubit], self.on_z[qubit]
            if not on_x or not on_z or on_x == on_z:
                for row in _ones(on_x | on_z):
                    self._add(row, self.x[row] & (1 << qubit), self.z[row] & (1 << qubit))
                    touched |= self.x[row] | self.z[row]
        return touched

    def _give_up_relation(self, row: int) -> bool:
        """Whether the other rows imply this one. If so, no relation holds it any longer."""
        used = next((mask for mask in self.relations if mask >> row & 1), 0)
        if used:
            self.relations = [mask ^ used if mask >> row & 1 else mask for mask in self.relations if mask != used]
        return bool(used)

    def _add(self, row: int, x: int, z: int) -> None:
        self.x[row] ^= x
        self.z[row] ^= z
        for masks, qubits in ((self.on_x, x), (self.on_z, z)):
            self.work += qubits.bit_count()
            for qubit in _ones(qubits):
                masks[qubit] ^= 1 << row


class _Trial:
    """One elimination: some given steps, and then greedy ones."""

    def __init__(self, start: _Matrix, rng: random.Random) -> None:
        self.matrix, self._rng = start.copy(), rng
        self._paulis = (_Z, _X, _Y) if start.is_whole else (_Z,) if any(start.x) else (_X,)
        self._levels = [0] * len(start.on_x)
        self._steps: list[Step] = []
        self._choices: list[int] = []
        self._gates = 0

    def run(self, given: list[Step], most_gates: int, most_work: int) -> Elimination | None:
        matrix, width = self.matrix, len(self._levels)
        matrix.drop_disentangled((1 << width) - 1)
        for step in given:
            self._take(step.column)
        waiting: list[tuple[float, float, int]] = []
        latest: dict[int, tuple[float, float, int]] = {}
        touched = (1 << width) - 1
        while self._gates <= most_gates and matrix.work <= most_work:
            for qubit in _ones(touched):
                for column in (3 * qubit + pauli for pauli in self._paulis):
                    latest.pop(column, None)
                    if (price := matrix.price(column)) is not None:
                        # Steps that leave no choice are taken level by level, for depth.
                        level = self._levels[qubit] if matrix.members(column).bit_count() == 1 else 0
                        latest[column] = (price, level + self._rng.random(), column)
                        heapq.heappush(waiting, latest[column])
            while waiting and (latest.get(column := waiting[0][2]) is not waiting[0] or not matrix.members(column)):
                heapq.heappop(waiting)
            if not waiting:
                return Elimination(self._gates, _layers(self._steps), self._steps, self._choices)
            touched = self._take(waiting[0][2])
        return None

    def _take(self, column: int) -> int:
        if self.matrix.members(column).bit_count() > 1:
            self._choices.append(len(self._steps))
        step, touched = self.matrix.eliminate(column)
        self._steps.append(step)
        self._gates += (step.x | step.z).bit_count() - 1
        level = self._levels[column // 3] + 1
        for qubit in _ones(step.x | step.z):
            self._levels[qubit] = max(self._levels[qubit], level)
        return touched


def _layers(steps: list[Step]) -> int:
    """Each step serves first the qubits whose own steps have the longest way still to go."""
    ahead: dict[int, int] = {}
    for column, x, z in reversed(steps):
        ways = sorted((ahead.get(qubit, 0) for qubit in _ones((x | z) ^ (1 << column // 3))), reverse=True)
        ahead[column // 3] = max((way + turn for turn, way in enumerate(ways, 1)), default=0)
    return max(ahead.values(), default=0)


def eliminations(state: TableauState, trials: int, work: int, most_gates: int, seed: int) -> list[Elimination]:
    """The shortest that were found from all generators and, for a CSS state, from its X and from its Z checks alone.

    Each of the three gets so many `trials` and so much `work`. One that stays over `most_gates` is left out.
    """
    has_x, has_z = (np.count_nonzero(part, axis=1) > 0 for part in (state.x, state.z))
    subsets = [has_x | has_z] if (has_x & has_z).any() else [has_x, has_z, has_x | has_z]
    weights = np.count_nonzero(state.x | state.z, axis=1)
    starts = (_Matrix.of(state, rows) for rows in subsets if rows.any() and weights[rows].sum() <= work)
    return [found for start in starts for found in _searched(start, trials, work, most_gates, random.Random(seed))]


def _searched(start: _Matrix, trials: int, work: int, most_gates: int, rng: random.Random) -> list[Elimination]:
    """All that tie for the fewest gates."""
    best: Elimination | None = None
    ties: dict[frozenset[Step], Elimination] = {}
    for count in range(1, trials + 1):
        kept = []
        if best is not None and best.choices and rng.random() > _FRESH_STARTS:
            kept = best.steps[: rng.choice(best.choices)]
        trial = _Trial(start, rng)
        found = trial.run(kept, most_gates if best is None else best.gates, work)
        if found is not None:
            ties[frozenset(found.steps)] = found
            # An equal result is taken too, so that the search drifts.
            if best is None or (found.gates, found.layers) <= (best.gates, best.layers):
                best = found
        work -= trial.matrix.work
        if best is None or work <= 0 or (count >= _TRIALS_FOR_DEPTH and not best.choices):
            break
    return [found for found in ties.values() if best is not None and found.gates == best.gates]


def undone(state: TableauState, steps: list[Step]) -> tuple[TableauState, Gates]:
    """What the steps leave of the state, and the gates that make the state from that, up to a global phase."""
    width, rows = state.width, state.paulis()
    x, z = (mask_rows(masks, width).copy() for masks in ([step.x for step in steps], [step.z for step in steps]))
    qubits, paulis = np.divmod(np.array([step.column for step in steps], int), 3)
    every, plus = np.arange(len(steps)), np.zeros(len(steps), bool)
    x[every, qubits] = z[every, qubits] = False
    on_control = np.arange(width) == qubits[:, None]
    controls = Paulis.of(on_control & (paulis != _Z)[:, None], on_control & (paulis != _X)[:, None], plus)
    targets = Paulis.of(x, z, plus)
    for k in every.tolist():
        flips_control, flips_targets = rows.anticommuting(controls, k), rows.anticommuting(targets, k)
        rows.multiply(np.flatnonzero(flips_control), targets, k)
        rows.multiply(np.flatnonzero(flips_targets), controls, k)
        rows.turns[flips_control & flips_targets] += 2

    builder, axes = GateBuilder(), [_Z] * width

    def turn(qubit: int, pauli: int) -> None:
        """From here on, the wire's Z stands for this Pauli."""
        if axes[qubit] != pauli:
            builder.unitary(qubit, _FROM_Z[pauli].conj().T @ _FROM_Z[axes[qubit]])
            axes[qubit] = pauli

    for k in every[::-1].tolist():
        for target in np.flatnonzero(x[k] | z[k]).tolist():
            turn(qubits[k], paulis[k])
            turn(target, _Z if not x[k, target] else _Y if z[k, target] else _X)
            builder.add(Kind.CZ, qubits[k], target)
    for qubit in range(width):
        turn(qubit, _Z)
    return TableauState(unpacked(rows.x, width), unpacked(rows.z, width), rows.negative), builder.build()
