"""Simulation of circuits whose state stays sparse, on any number of qubits.

Native gate sets leave idle qubits in rotated bases, where a sparse state is dense. So each qubit carries a *frame*:
one-qubit gates that have not been applied. A CX or CZ is then a reflection of one qubit controlled by an axis of the
other. Where those axes do not map basis states to basis states, the frames are chosen anew to keep the support small.
"""

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import chunks, find_gaps
from qspc.ir.state import SparseState
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger, norm, scattered
from qspc.progress import Progress
from qspc.synthesis.entanglers import expand_entanglers

_TRIED_BASES = 4
_REMEMBERED_QUBITS = 8
_MOST_BITS = 1 << 29


class BeyondCheckingError(InputError):
    """The circuit is too wide for a full vector, and its state does not stay sparse."""


class _Register:
    """While a qubit is *open*, each row holds both of its amplitudes, so that a run on one target needs no search."""

    def __init__(self, width: int, most_rows: int) -> None:
        self.bits = np.zeros((width, 1), bool)
        self.amplitudes: Array = np.ones(1, complex)
        self.words, self.keys = scattered(width), np.zeros(1, np.uint64)
        """A row's key is the XOR of the words of its set bits."""
        self.frames = [one_qubit.IDENTITY] * width
        self.open_qubit: int | None = None
        self.suspects: dict[int, None] = {}
        """The qubits that were opened of late, oldest first: another frame may now suit them better."""
        self.tidy_rows, self.most_rows = 1, min(most_rows, _MOST_BITS // width)
        self.lost = 0.0

    def controlled_z(self, first: int, second: int) -> None:
        if self.open_qubit not in (first, second):
            self.close()
        control, target = (second, first) if self.open_qubit == first else (first, second)
        if not self._is_upright(control):
            self.close()
            if self._is_upright(target):
                control, target = target, control
            else:
                self.apply_frame(control)
        rows = self.bits[control] if abs(self.frames[control][0, 0]) > 0.5 else ~self.bits[control]
        reflection = dagger(self.frames[target]) @ one_qubit.PAULI_Z @ self.frames[target]
        if self.open_qubit is None and min(abs(reflection[0, 0]), abs(reflection[1, 0])) <= thresholds.ALIGNED:
            self._permute(target, reflection, rows)
            return
        if self.open_qubit is None:
            rows = rows[self._open(target)]
        self.amplitudes = np.where(rows, reflection @ self.amplitudes, self.amplitudes)

    def apply_frame(self, qubit: int) -> None:
        """Move a qubit's frame into the amplitudes."""
        if self.open_qubit != qubit:
            self.close()
            frame = self.frames[qubit]
            if self._is_upright(qubit):
                self._permute(qubit, frame, np.ones(len(self.keys), bool))
                self.frames[qubit] = one_qubit.IDENTITY
                return
            self._open(qubit)
        self._close_in(dagger(self.frames[qubit]))

    def close(self) -> None:
        """Close the open qubit in its sparsest basis. If the support has doubled, do so for the suspects as well."""
        if self.open_qubit is not None:
            self._close_in(self._sparsest_basis())
        if len(self.keys) > 2 * self.tidy_rows:
            for qubit in reversed(list(self.suspects)):
                self._open(qubit)
                self._close_in(self._sparsest_basis())
            self.suspects = dict.fromkeys(list(self.suspects)[-_REMEMBERED_QUBITS:])
            self.tidy_rows = len(self.keys)
        self.tidy_rows = min(self.tidy_rows, len(self.keys))

    def _is_upright(self, qubit: int) -> bool:
        """Whether the frame maps basis states to basis states."""
        frame = self.frames[qubit]
        return bool(min(abs(frame[0, 0]), abs(frame[1, 0])) <= thresholds.ALIGNED)

    def _permute(self, qubit: int, matrix: Array, rows: Array) -> None:
        """Apply a diagonal or antidiagonal matrix in the chosen rows."""
        flips = bool(abs(matrix[1, 0]) > 0.5)
        factors = np.array([1, matrix[int(flips), 0], matrix[1 - flips, 1]])
        self.amplitudes = self.amplitudes * factors[rows.view(np.uint8) << self.bits[qubit].view(np.uint8)]
        if flips:
            self.bits[qubit] ^= rows
            self.keys ^= self.words[qubit] * rows

    def _open(self, qubit: int) -> Array:
        """Returns an old row for each new one."""
        ones = self.bits[qubit]
        self.keys, kept, rows = np.unique(self.keys ^ self.words[qubit] * ones, return_index=True, return_inverse=True)
        pairs = np.zeros((2, len(kept)), complex)
        pairs[ones.view(np.uint8), rows] = self.amplitudes
        self.amplitudes, self.bits, self.open_qubit = pairs, self.bits.take(kept, axis=1), qubit
        self.suspects.pop(qubit, None)
        self.suspects[qubit] = None
        return kept

    def _sparsest_basis(self) -> Array:
        """The identity, or else a basis that holds the open qubit's state in some row."""
        assert self.open_qubit is not None
        sizes = np.hypot(*np.abs(self.amplitudes))
        strong = np.flatnonzero(sizes >= sizes.max() / 8)
        rows = strong[np.linspace(0, len(strong) - 1, _TRIED_BASES).astype(int)]
        from_rows = one_qubit.from_first_column(*self.amplitudes[:, rows] / sizes[rows])
        bases = np.array([dagger(self.frames[self.open_qubit]), one_qubit.IDENTITY, *from_rows])
        return np.asarray(bases[(np.abs(dagger(bases) @ self.amplitudes) > thresholds.FAINT).sum(axis=(1, 2)).argmin()])

    def _close_in(self, basis: Array) -> None:
        qubit, self.open_qubit = self.open_qubit, None
        assert qubit is not None
        pairs, self.frames[qubit] = dagger(basis) @ self.amplitudes, self.frames[qubit] @ basis
        kept = np.abs(pairs) > thresholds.FAINT
        self.lost += norm(pairs[~kept])
        ones, rows = np.nonzero(kept)
        if len(rows) > self.most_rows:
            raise BeyondCheckingError(
                f"the circuit is beyond checking: its {len(self.frames)} qubits pass through a state with more than "
                f"{self.most_rows:,} amplitudes, and a full vector is limited to {limits.DENSE_QUBITS} qubits"
            )
        self.amplitudes, self.bits = pairs[kept], self.bits.take(rows, axis=1)
        self.bits[qubit] = ones
        self.keys = self.keys[rows] ^ self.words[qubit] * self.bits[qubit]


def simulate_sparse(gates: Gates, width: int, most_rows: int, progress: Progress) -> tuple[SparseState, float]:
    """The state that the gates make from zero, and a bound on the norm that was dropped as rounding noise."""
    register, gates = _Register(width, most_rows), expand_entanglers(gates)
    with progress.task("checking", gates.two_qubit_count) as advance:
        for chunk in chunks(gates):
            gaps = find_gaps(chunk)
            matrices, around_cx = gaps.products(), gaps.before[gaps.entanglers.kinds == Kind.CX, 1]
            matrices[around_cx] = one_qubit.HADAMARD @ matrices[around_cx]
            matrices[around_cx + 1] = matrices[around_cx + 1] @ one_qubit.HADAMARD
            for qubits, pair in zip(gaps.entanglers.operands.tolist(), gaps.before.tolist(), strict=True):
                for qubit, gap in zip(qubits, pair, strict=True):
                    register.frames[qubit] = matrices[gap] @ register.frames[qubit]
                register.controlled_z(*qubits)
                advance(1)
            for qubit, matrix in zip(gaps.qubit[gaps.is_last].tolist(), matrices[gaps.is_last], strict=True):
                register.frames[qubit] = matrix @ register.frames[qubit]
    register.close()
    register.tidy_rows = register.most_rows
    for qubit in range(width):
        register.suspects = {}
        register.apply_frame(qubit)
    return SparseState(register.bits.T, register.amplitudes * np.exp(1j * gates.phase)), register.lost
