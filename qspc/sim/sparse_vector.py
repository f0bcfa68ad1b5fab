"""Simulation of circuits whose state stays sparse, on any number of qubits.

Native gate sets leave idle qubits in rotated bases, where a sparse state is dense. So each qubit carries a *frame*:
one-qubit gates that have not been applied. A CX or CZ is then a reflection of one qubit controlled by an axis of the
other. Where those axes do not map basis states to basis states, the frames are chosen anew to keep the support small.
"""

import cmath
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates, total_phase
from qspc.ir.layers import find_runs
from qspc.ir.state import SparseState
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.spinors import Spinor, inverse, is_upright, product, undone
from qspc.progress import Advance, Progress
from qspc.sim.reflection_groups import Group, Reflection, group_of, reflection_column, turned
from qspc.sim.row_table import Paired, RowTable
from qspc.synthesis.entanglers import expand_entanglers

_TRIED_BASES = 4
_REMEMBERED_CHANGES = 8
_MANY_ROWS, _MIXING_SHARE = 256, 1 / 8
"""From so many rows on, a group that mixes no more than this share of them leaves the others in their places."""

_PIECE = 1 << 17
"""Gates whose matrices are held at once."""

_MOST_BITS = 1 << 29
"""Qubits times rows."""

_REPORTED_GATES = 64
"""Progress is reported after so many entanglers."""


class _Register:
    """Reflections of one target wait until the group ends, since only then do most rows hold a basis state again."""

    def __init__(self, width: int, most_rows: int) -> None:
        self.table = RowTable(width)
        self.frames: list[Spinor] = [(1, 0)] * width
        """The first column of a special unitary."""
        self.target: int | None = None
        self.waiting: list[Reflection] = []
        self.suspects: deque[int] = deque(maxlen=_REMEMBERED_CHANGES)
        """The qubits that changed of late: another frame may now suit them better."""
        self.tidy_rows = self.swept_rows = 1
        self.most_rows = min(most_rows, _MOST_BITS // width)

    def controlled_z(self, first: int, second: int, lead: int) -> None:
        """Apply a CZ after the frames of both qubits. `lead` is how much longer the first then keeps its z axis."""
        control, target = (second, first) if self.target == first else (first, second)
        if self.target != target or not is_upright(self.frames[control]):
            self.close()
            if not is_upright(self.frames[control]):
                if is_upright(self.frames[target]):
                    control, target = target, control
                else:
                    # A fan of CNOTs stays sparse only if its hub is the control.
                    if lead:
                        control, target = (first, second) if lead > 0 else (second, first)
                    self._set_upright(control)
        value = abs(self.frames[control][0]) > 0.5
        if self.target is None and is_upright(column := reflection_column(*self.frames[target])):
            self._permute(target, self.table.bits(control) == value, *column)
        else:
            self.target = target
            self.waiting.append(Reflection(control, value, *self.frames[target]))

    def finish(self, qubit: int) -> None:
        """Move the frame of a qubit that has no more gates into the amplitudes: its basis is the sparse one."""
        if self.target != qubit:
            self.close()
        self._set_upright(qubit)
        self.table.retire(qubit)
        self._tidy()

    def close(self) -> None:
        """End the group, if there is one, and write its target in the sparsest basis."""
        if (qubit := self.target) is not None:
            group = self._ended_group()
            guesses = self._guesses(qubit, group) if self.table.count >= _MANY_ROWS else ()
            if not any(self._apply_to_few(qubit, group, basis) for basis in guesses):
                self._apply_to_all(qubit, group)
        self._tidy()

    def _tidy(self) -> None:
        """Whenever the support has doubled, look for better frames: for the suspects, and failing that for all.

        A swap hands a poor frame on to a qubit that nothing marks, and each one that stayed would double the rows.
        """
        if self.table.count == self.tidy_rows <= self.most_rows:
            return
        if self.table.count > 2 * self.tidy_rows:
            self._rebase(self.table.lines.keys() & self.suspects)
            self.tidy_rows = self.table.count
        if self.table.count > min(2 * self.swept_rows, self.most_rows):
            self._rebase(self.table.lines)
            self.swept_rows = self.table.count
        self.tidy_rows = min(self.tidy_rows, self.table.count)
        if self.table.count > self.most_rows:
            raise BeyondCheckingError(
                f"the circuit is beyond checking: its {len(self.frames)} qubits pass through a state with more than "
                f"{self.most_rows:,} amplitudes, and a full vector is limited to {limits.DENSE_QUBITS} qubits"
            )

    def _rebase(self, qubits: Iterable[int]) -> None:
        for qubit in sorted(qubits):
            pairs = self.table.paired(qubit, np.arange(self.table.count))
            if len(pairs.sources) < self.table.count:
                self._write(qubit, pairs, self._sparsest_basis(qubit, pairs.amplitudes))

    def _set_upright(self, qubit: int) -> None:
        """End the qubit's group, if it has one, and make its frame the identity."""
        group, basis = self._ended_group(), inverse(self.frames[qubit])
        if not self._apply_to_few(qubit, group, basis):
            self._apply_to_all(qubit, group, basis)

    def _permute(self, qubit: int, chosen: Array, diagonal: float, corner: complex) -> None:
        """Apply a diagonal or antidiagonal reflection in the rows that a mask marks."""
        table = self.table
        if abs(corner) < 0.5:
            table.add_quarter_turns(chosen & (table.bits(qubit) == (diagonal > 0)), 2)
            return
        # The phase on zero is the corner, and on one its conjugate.
        if abs(corner.imag) <= thresholds.ROUNDOFF:
            table.add_quarter_turns(chosen, 0 if corner.real > 0 else 2)
        elif abs(corner.real) <= thresholds.ROUNDOFF:
            table.add_quarter_turns(chosen, 1 if corner.imag > 0 else 3)
            table.add_quarter_turns(chosen & table.bits(qubit), 2)
        else:
            # A turn of the basis about z makes the corner 1, and so it stays for the CNOTs that follow.
            root = cmath.sqrt(corner / abs(corner))
            table.scale(np.array([root, root.conjugate()]).take(table.bits(qubit)))
            self.frames[qubit] = product(self.frames[qubit], (root.conjugate(), 0))
        table.flip(qubit, chosen)
        self.suspects.append(qubit)

    def _ended_group(self) -> Group:
        waiting, self.waiting, self.target = self.waiting, [], None
        return group_of(waiting, self.table.bits, self.table.count)

    def _guesses(self, qubit: int, group: Group) -> Iterator[Spinor]:
        """Bases in which most rows may hold a basis state after the group. The exact ones let no rounding build up."""
        likely = [
            tuple(column) for column in group.columns[:, group.patterns[[0, len(group.patterns) // 2]]].T.tolist()
        ]
        for guess in likely:
            exact = (inverse(self.frames[qubit]), (1, 0))
            yield next((basis for basis in exact if is_upright(product(inverse(basis), guess))), guess)

    def _apply_to_few(self, qubit: int, group: Group, basis: Spinor) -> bool:
        """Apply the group if it mixes few rows in the new basis. The others need no search for their partners."""
        table = self.table
        top, bottom = columns = undone(basis, group.columns)
        sizes = np.abs(columns)
        strays = np.minimum(*sizes).take(group.patterns)
        mixing = np.flatnonzero(strays > thresholds.FAINT)
        if len(mixing) > _MIXING_SHARE * table.count:
            return False
        pairs = table.paired(qubit, mixing) if len(mixing) else None
        strays[mixing] = 0
        table.drop(table.amplitudes * strays)

        # In every other row, the group is a phase for each value of the qubit, and perhaps a flip.
        flips = sizes[1] > sizes[0]
        larger = np.where(flips, bottom, top) * (1 / np.maximum(*sizes))
        on_zero, on_one = larger * group.phases, larger.conj() * np.where(flips, -group.phases, group.phases)
        table.scale(np.concatenate([on_zero, on_one]).take(group.patterns + len(flips) * table.bits(qubit)))
        if flips.any():
            table.flip(qubit, flips.take(group.patterns))
        if pairs is None:
            self.frames[qubit] = product(self.frames[qubit], basis)
        else:
            self._write(qubit, _after(group, pairs), basis)
        self.suspects.append(qubit)
        return True

    def _apply_to_all(self, qubit: int, group: Group, basis: Spinor | None = None) -> None:
        pairs = _after(group, self.table.paired(qubit, np.arange(self.table.count)))
        self._write(qubit, pairs, basis or self._sparsest_basis(qubit, pairs.amplitudes))
        self.suspects.append(qubit)

    def _sparsest_basis(self, qubit: int, amplitudes: Array) -> Spinor:
        """The upright basis, the present one, or one that holds the qubit's state in some pair of rows."""
        sizes = np.hypot(*np.abs(amplitudes))
        strong = np.flatnonzero(sizes >= sizes.max() / 8)
        rows = strong[np.arange(_TRIED_BASES) * (len(strong) - 1) // (_TRIED_BASES - 1)]
        from_rows = map(tuple, (amplitudes[:, rows] / sizes[rows]).T.tolist())
        bases: list[Spinor] = [inverse(self.frames[qubit]), (1, 0), *from_rows]
        adjoints = np.array([[[top, bottom], [-bottom.conjugate(), top.conjugate()]] for top, bottom in bases]).conj()
        supports = (np.abs(adjoints @ amplitudes) > thresholds.FAINT).sum(axis=(1, 2))
        return bases[int(supports.argmin())]

    def _write(self, qubit: int, pairs: Paired, basis: Spinor) -> None:
        """Write the pairs in the basis, which joins the qubit's frame."""
        self.table.rewrite(qubit, pairs._replace(amplitudes=undone(basis, pairs.amplitudes)))
        self.frames[qubit] = product(self.frames[qubit], basis)


def _after(group: Group, pairs: Paired) -> Paired:
    patterns = group.patterns[pairs.sources]
    return pairs._replace(amplitudes=turned(group.columns[:, patterns], pairs.amplitudes * group.phases[patterns]))


def simulate_sparse(gates: Gates, width: int, most_rows: int, progress: Progress) -> tuple[SparseState, float]:
    """The state that the gates make from zero, and the root sum square of what was dropped as noise.

    The phase is included. Raises BeyondCheckingError on passing through more than `most_rows` amplitudes.
    """
    gates = expand_entanglers(gates)
    register, gates_left, phase = _Register(width, most_rows), gates.uses(), gates.phase
    with progress.task("checking", gates.two_qubit_count) as advance:
        for start in range(0, len(gates), _PIECE):
            piece = gates.take(slice(start, start + _PIECE))
            uses = piece.uses()
            gates_left[: len(uses)] -= uses
            phase += _apply_chunk(register, replace(piece, phase=0.0), gates_left == 0, advance)
    register.table.scale(np.exp(1j * phase))
    return register.table.state(), register.table.lost


def _calm_runs(matrices: Array, is_last: Array) -> Array:
    """For each run, the number of CZs that its wire meets from there on before a run tilts its z axis."""
    index = np.arange(len(matrices))
    stops = is_last | (np.abs(matrices[:, :, 0]).min(axis=1) > thresholds.ALIGNED)
    next_stops = np.minimum.accumulate(np.where(stops, index, len(index))[::-1])[::-1]
    return np.asarray(next_stops - index)


def _apply_chunk(register: _Register, gates: Gates, is_done: Array, advance: Advance) -> float:
    """Apply one-qubit gates, CX and CZ, but for a phase, which is returned.

    `is_done` marks the qubits that have no later gate.
    """
    runs = find_runs(gates)
    matrices = runs.products_with_hadamards(Kind.CX)
    phases = np.angle(one_qubit.determinant(matrices)) / 2
    matrices *= np.exp(-1j * phases)[:, None, None]
    wires, ends = runs.qubit.tolist(), (runs.is_last & is_done[runs.qubit]).tolist()
    tops, bottoms = matrices[:, :, 0].T.tolist()
    turns = ((matrices[:, 0, 0] != 1) | (matrices[:, 1, 0] != 0)).tolist()
    calm = _calm_runs(matrices, runs.is_last)
    leads, frames = calm[runs.before[:, 0] + 1] - calm[runs.before[:, 1] + 1], register.frames

    def cross(*crossed: int) -> None:
        for run in crossed:
            if turns[run]:
                frames[wires[run]] = product((tops[run], bottoms[run]), frames[wires[run]])
            if ends[run]:
                register.finish(wires[run])

    cross(*np.flatnonzero(runs.opens_wire).tolist())
    for start in range(0, len(leads), _REPORTED_GATES):
        batch = slice(start, start + _REPORTED_GATES)
        for first, second, lead in zip(*runs.before[batch].T.tolist(), leads[batch].tolist(), strict=True):
            register.controlled_z(wires[first], wires[second], lead)
            cross(first + 1, second + 1)
        advance(len(leads[batch]))
    return runs.entanglers.phase + total_phase(phases)
