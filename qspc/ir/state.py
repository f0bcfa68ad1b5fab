"""States, behind one protocol: a full vector, a table of the non-zero amplitudes, or a product of smaller states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.linalg.arrays import Array, gather_bits, index_bits, norm, qubit_count, reorder_qubits
from qspc.linalg.gf2 import row_labels
from qspc.linalg.structure.cuts import schmidt_spectra, sparse_spectrum
from qspc.linalg.structure.products import dense_couplings, rank_one_factors, sparse_couplings
from qspc.linalg.truncation import projection_error

_ALWAYS_DENSE = 16
_DENSE_FILL = 64
"""A table on more than _ALWAYS_DENSE qubits suits a vector only if one amplitude in this many is non-zero."""

_SPARSE_CUT_WORK = 1 << 33


class StateKind(Enum):
    """How a state is given. That decides which methods and which simulator can take it."""

    AMPLITUDES = "amplitudes"
    """A full vector, a table of the non-zero amplitudes, or a product of such states."""
    MPS = "matrix-product state"
    """Site tensors, or a product with such a factor. Listing its amplitudes may be out of reach."""
    TABLEAU = "stabilizer tableau"
    """Stabilizer generators, or a product with such a factor and no MPS. The same holds of its amplitudes."""


class Split(NamedTuple):
    """The nearest product of two states."""

    inside: "State"
    outside: "State"
    lost: float
    """The norm of what the product leaves out."""


class RealForm(NamedTuple):
    """exp(i·phase) times a state of real numbers."""

    state: "State"
    phase: float


class State(ABC):
    """A unit vector. Bit k of an index is qubit k. Amplitudes are float64 or complex128, and are never written to.

    A form stores only some amplitudes, and a *row* is a position among those.
    """

    amplitudes: Array
    """One for each row."""

    @property
    @abstractmethod
    def width(self) -> int:
        """The number of qubits."""

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self.amplitudes)

    @property
    def nonzero_count(self) -> int:
        return int(np.count_nonzero(self.amplitudes))

    @property
    def kind(self) -> StateKind:
        return StateKind.AMPLITUDES

    @property
    def suits_vector(self) -> bool:
        """Whether work on all 2^width amplitudes is in proportion to the state."""
        if self.width <= _ALWAYS_DENSE:
            return True
        return self.width <= limits.DENSE_QUBITS and self.nonzero_count * _DENSE_FILL >= 1 << self.width

    @property
    def factors(self) -> tuple["Factor", ...]:
        """The tensor factors that are known without a search."""
        return (Factor(tuple(range(self.width)), self),)

    @abstractmethod
    def dense(self) -> Array:
        """All 2^width amplitudes. Raises InputError beyond the limit for a full vector."""

    @abstractmethod
    def sparse(self) -> "SparseState":
        """The non-zero amplitudes."""

    @abstractmethod
    def arrays(self) -> Iterator[Array]:
        """All that is stored, for a digest."""

    @abstractmethod
    def reversed(self) -> "State":
        """The state with its qubits in the opposite order."""

    def with_zeros(self, count: int) -> "State":
        """The state with so many more qubits, at zero, above its own."""
        zeros = SparseState(np.zeros((1, count), bool), np.ones(1))
        return ProductState([*self.factors, Factor(tuple(range(self.width, self.width + count)), zeros)])

    def as_real(self, budget: Budget) -> RealForm | None:
        """A complex state as the nearest real one, if the budget pays for the imaginary part."""
        if self.is_real:
            return None
        phase = float(np.angle(self.amplitudes @ self.amplitudes)) / 2
        turned = self.amplitudes * np.exp(-1j * phase)
        if not budget.spend(projection_error(norm(turned.imag))):
            return None
        return RealForm(self.with_amplitudes(turned.real / norm(turned.real)), phase)

    # The rest work on the table of non-zeros, unless a form knows better.

    def largest_basis_state(self) -> Array:
        """The bits of the basis state with the most weight."""
        table = self.sparse()
        return np.asarray(table.bits[np.abs(table.amplitudes).argmax()])

    def indices_on(self, qubits: Sequence[int]) -> Array:
        """For each row, the integer whose bit k is the value of `qubits[k]`."""
        return np.asarray(self.sparse().bits[:, list(qubits)] @ (1 << np.arange(len(qubits))))

    def hamming_weights(self) -> Array:
        """For each row, the number of qubits at one."""
        return np.asarray(self.sparse().bits.sum(axis=1))

    def with_amplitudes(self, amplitudes: Array) -> "State":
        """The state with other amplitudes in the same rows. They may be zero."""
        kept = amplitudes != 0
        bits = self.sparse().bits
        return SparseState(bits, amplitudes) if kept.all() else SparseState(bits[kept], amplitudes[kept])

    def spectra(self) -> list[Array] | None:
        """The falling singular values of the cut after each qubit but the last; None if they take too long."""
        count = self.nonzero_count
        if self.width * count * max(count, self.width) > _SPARSE_CUT_WORK:
            return None
        table = self.sparse()
        return [sparse_spectrum(table.bits, table.amplitudes, cut) for cut in range(1, self.width)]

    def couplings(self) -> Array:
        """A matrix over pairs of qubits that vanishes between different tensor factors."""
        table = self.sparse()
        return sparse_couplings(table.bits, table.amplitudes)

    def split(self, inside: list[int], outside: list[int]) -> Split:
        """The nearest product of states on two lists of qubits, which together hold each qubit once."""
        table = self.sparse()
        inner_bits, outer_bits = table.bits[:, inside], table.bits[:, outside]
        (first_rows, rows), (first_columns, columns) = row_labels(inner_bits), row_labels(outer_bits)
        if len(first_rows) * len(first_columns) > 4 * len(table.amplitudes):
            # The support is far from a product of two sets.
            return Split(self, self, norm(table.amplitudes))
        matrix = np.zeros((len(first_rows), len(first_columns)), table.amplitudes.dtype)
        matrix[rows, columns] = table.amplitudes
        inner, outer, lost = rank_one_factors(matrix)
        return Split(SparseState(inner_bits[first_rows], inner), SparseState(outer_bits[first_columns], outer), lost)

    def aligned_with(self, other: "State") -> Array:
        """Both states' amplitudes over the union of their supports, as two rows.

        The overlap follows from them, and so does a distance below the 1e-8 that an overlap can resolve.
        """
        ours, theirs = self.sparse(), other.sparse()
        distinct, labels = row_labels(np.vstack([ours.bits, theirs.bits]))
        vectors = np.zeros((2, len(distinct)), complex)
        vectors[0, labels[: len(ours.bits)]] = ours.amplitudes
        vectors[1, labels[len(ours.bits) :]] = theirs.amplitudes
        return vectors


class Factor(NamedTuple):
    qubits: tuple[int, ...]
    """Where each qubit of the factor lies in the whole state."""
    state: State


@dataclass(frozen=True, eq=False)
class DenseState(State):
    """Every amplitude, so that a row is an index."""

    amplitudes: Array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.amplitudes, dtype, copy=copy)

    @property
    def width(self) -> int:
        return qubit_count(self.amplitudes.size)

    @property
    def suits_vector(self) -> bool:
        return True

    def dense(self) -> Array:
        return self.amplitudes

    def sparse(self) -> "SparseState":
        indices = np.flatnonzero(self.amplitudes)
        return SparseState(index_bits(indices, self.width), self.amplitudes[indices])

    def arrays(self) -> Iterator[Array]:
        yield self.amplitudes

    def reversed(self) -> State:
        return DenseState(reorder_qubits(self.amplitudes, range(self.width)[::-1]))

    def largest_basis_state(self) -> Array:
        return np.asarray(index_bits(np.abs(self.amplitudes).argmax(axis=0, keepdims=True), self.width)[0])

    def indices_on(self, qubits: Sequence[int]) -> Array:
        return gather_bits(np.arange(self.amplitudes.size), qubits)

    def hamming_weights(self) -> Array:
        return np.asarray(np.bitwise_count(np.arange(self.amplitudes.size)))

    def with_amplitudes(self, amplitudes: Array) -> State:
        return DenseState(amplitudes)

    def spectra(self) -> list[Array]:
        return schmidt_spectra(self.amplitudes)

    def couplings(self) -> Array:
        return dense_couplings(self.amplitudes)

    def split(self, inside: list[int], outside: list[int]) -> Split:
        matrix = reorder_qubits(self.amplitudes, outside + inside).reshape(1 << len(inside), -1)
        inner, outer, lost = rank_one_factors(matrix)
        return Split(DenseState(inner), DenseState(outer), lost)


@dataclass(frozen=True, eq=False)
class SparseState(State):
    """Distinct basis states and their non-zero amplitudes."""

    bits: Array
    """bool, a row for each amplitude; column k is qubit k."""
    amplitudes: Array

    @property
    def width(self) -> int:
        return int(self.bits.shape[1])

    def dense(self) -> Array:
        _require_vector_width(self.width)
        vector = np.zeros(1 << self.width, self.amplitudes.dtype)
        vector[self.indices_on(range(self.width))] = self.amplitudes
        return vector

    def sparse(self) -> "SparseState":
        return self

    def arrays(self) -> Iterator[Array]:
        yield from (self.bits, self.amplitudes)

    def reversed(self) -> State:
        return SparseState(self.bits[:, ::-1].copy(), self.amplitudes)


class ProductState(State):
    """Factors on disjoint qubits that leave none out. They are multiplied out only for work that needs the rows."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self._factors = tuple(factors)

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self._factors

    @cached_property
    def width(self) -> int:
        return sum(len(factor.qubits) for factor in self.factors)

    @property
    def is_real(self) -> bool:
        return all(factor.state.is_real for factor in self.factors)

    @property
    def kind(self) -> StateKind:
        kinds = {factor.state.kind for factor in self.factors}
        return next((kind for kind in (StateKind.MPS, StateKind.TABLEAU) if kind in kinds), StateKind.AMPLITUDES)

    @property
    def nonzero_count(self) -> int:
        return math.prod(factor.state.nonzero_count for factor in self.factors)

    @property
    def amplitudes(self) -> Array:  # type: ignore[override]
        return self.sparse().amplitudes

    def dense(self) -> Array:
        _require_vector_width(self.width)
        vector: Array = np.ones(1)
        for factor in self.factors:
            vector = np.kron(factor.state.dense(), vector)
        order = [qubit for factor in self.factors for qubit in factor.qubits]
        return reorder_qubits(vector, np.argsort(order).tolist())

    def sparse(self) -> SparseState:
        return self._table

    @cached_property
    def _table(self) -> SparseState:
        count = self.nonzero_count
        if count * self.width > limits.SPARSE_BITS:
            raise InputError(
                f"this needs every non-zero amplitude of a product of {len(self.factors):,} states, and there are "
                f"too many: the limit for amplitudes times qubits is {limits.SPARSE_BITS:,}; "
                "use --method auto at -O1 or above"
            )
        bits, amplitudes = np.zeros((count, self.width), bool), np.ones(count)
        remaining = np.arange(count)
        for factor in self.factors:
            table = factor.state.sparse()
            remaining, rows = np.divmod(remaining, len(table.amplitudes))
            bits[:, list(factor.qubits)] = table.bits[rows]
            amplitudes = amplitudes * table.amplitudes[rows]
        return SparseState(bits, amplitudes)

    def arrays(self) -> Iterator[Array]:
        for factor in self.factors:
            yield np.array(factor.qubits, np.int64)
            yield from factor.state.arrays()

    def reversed(self) -> State:
        last = self.width - 1
        return ProductState(
            [Factor(tuple(last - qubit for qubit in qubits[::-1]), state.reversed()) for qubits, state in self.factors]
        )

    def largest_basis_state(self) -> Array:
        bits = np.zeros(self.width, bool)
        for factor in self.factors:
            bits[list(factor.qubits)] = factor.state.largest_basis_state()
        return bits


def in_a_row(state: State) -> Factor:
    """The state with its qubits renumbered so that no two factors interleave, and the old number of each."""
    if not isinstance(state, ProductState):
        return Factor(tuple(range(state.width)), state)
    order: list[int] = []
    placed = []
    for factor in sorted(state.factors, key=lambda factor: min(factor.qubits)):
        placed.append(Factor(tuple(range(len(order), len(order) + len(factor.qubits))), factor.state))
        order += factor.qubits
    return Factor(tuple(order), ProductState(placed) if len(placed) > 1 else placed[0].state)


def as_state(state: State | Array) -> State:
    """A bare array stands for a full vector."""
    return state if isinstance(state, State) else DenseState(state)


def to_dense(state: State | Array) -> Array:
    """All amplitudes of a state, as one vector."""
    return as_state(state).dense()


def _require_vector_width(width: int) -> None:
    if width > limits.DENSE_QUBITS:
        raise InputError(
            f"this needs the full vector, which is limited to {limits.DENSE_QUBITS} qubits, and the state has "
            f"{width}; use --method sparse, or --method auto at -O1 or above"
        )
