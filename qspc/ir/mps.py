"""A matrix-product state (MPS), for widths that no vector reaches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.state import DenseState, Factor, RealForm, SparseState, State, StateKind
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, norm
from qspc.linalg.truncation import projection_error

_LONGEST_DENSE_FACTOR = 10


class Compressed(NamedTuple):
    state: "MatrixProductState"
    lost: float
    """The norm of what was dropped: its square is the infidelity, and `projection_error` gives the distance."""


class Normalized(NamedTuple):
    state: "MatrixProductState"
    log_norm: float
    """The natural logarithm of the norm of the given tensors, which may be too large for a float."""


@dataclass(frozen=True, eq=False)
class MatrixProductState(State):
    """Only `dense`, `sparse` and the methods on rows multiply the tensors out, and those refuse a wide state."""

    tensors: tuple[Array, ...]
    """A canonical MPS, as in `qspc.linalg.mps_algebra`. `from_tensors` takes any other."""

    @staticmethod
    def from_tensors(tensors: Sequence[Array]) -> Normalized:
        """From arrays [left, 2, right] in any gauge and with any norm. Raises InputError, which names the site."""
        arrays = [np.asarray(tensor) for tensor in tensors]
        _check(arrays)
        if any(np.iscomplexobj(array) and array.imag.any() for array in arrays):
            arrays = [array.astype(complex) for array in arrays]
        else:
            arrays = [array.real.astype(float) for array in arrays]
        mps, log_norm = mps_algebra.canonical(arrays)
        if not mps:
            raise InputError("the tensors multiply to zero, which is not a state; check their order and their axes")
        return Normalized(MatrixProductState(tuple(mps_algebra.truncate(mps).tensors)), log_norm)

    @staticmethod
    def from_state(state: State, allowance: float = 0.0, bond: int = limits.BOND_DIMENSION) -> Compressed:
        """Any state as an MPS. It loses at most the allowance in norm, unless that would take a larger bond."""
        if isinstance(state, MatrixProductState):
            return state.truncated(allowance, bond)
        if isinstance(state, DenseState):
            return _compressed(mps_algebra.mps_of_vector(state.amplitudes, allowance, bond))
        factors = sorted(state.factors, key=lambda factor: factor.qubits)
        if len(factors) > 1 and [qubit for factor in factors for qubit in factor.qubits] == list(range(state.width)):
            share = allowance / math.sqrt(len(factors))
            parts = [MatrixProductState.from_state(factor.state, share, bond) for factor in factors]
            tensors = [tensor for part in parts for tensor in part.state.tensors]
            if not state.is_real:
                tensors = [tensor.astype(complex) for tensor in tensors]
            return Compressed(MatrixProductState(tuple(tensors)), min(math.hypot(*(part.lost for part in parts)), 1.0))
        table = state.sparse()
        return _compressed(mps_algebra.mps_of_table(table.bits, table.amplitudes, allowance, bond))

    @property
    def width(self) -> int:
        return len(self.tensors)

    @property
    def bonds(self) -> list[int]:
        """The bond dimension at each cut from 0 to the width."""
        return mps_algebra.bond_dimensions(self.tensors)

    @property
    def is_real(self) -> bool:
        return not any(np.iscomplexobj(tensor) for tensor in self.tensors)

    @property
    def nonzero_count(self) -> int:
        """An upper bound: rounding hides which amplitudes are zero."""
        return 1 << self.width

    @property
    def kind(self) -> StateKind:
        return StateKind.MPS

    @property
    def suits_vector(self) -> bool:
        return False

    @property
    def amplitudes(self) -> Array:  # type: ignore[override]
        return self.sparse().amplitudes

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        """The stretches between bonds of dimension 1. A short one is a `DenseState`, which every method takes."""
        cuts = [cut for cut, bond in enumerate(self.bonds) if bond == 1]
        if len(cuts) == 2:
            return (Factor(tuple(range(self.width)), self),)
        parts = []
        for start, stop in pairwise(cuts):
            stretch = self.tensors[start:stop]
            is_short = len(stretch) <= _LONGEST_DENSE_FACTOR
            state = DenseState(mps_algebra.vector_of_mps(stretch)) if is_short else MatrixProductState(stretch)
            parts.append(Factor(tuple(range(start, stop)), state))
        return tuple(parts)

    def dense(self) -> Array:
        if self.width > limits.DENSE_QUBITS:
            raise InputError(
                f"this needs the full vector, which is limited to {limits.DENSE_QUBITS} qubits, and the matrix-product "
                f"state has {self.width}; use --method mps, or --method auto at -O1 or above"
            )
        return mps_algebra.vector_of_mps(self.tensors)

    def sparse(self) -> SparseState:
        return DenseState(self.dense()).sparse()

    def as_table(self, most_rows: int) -> SparseState | None:
        """The amplitudes above rounding noise, if there are no more than this. Nothing is multiplied out."""
        found = mps_algebra.table_of_mps(self.tensors, most_rows)
        return None if found is None else SparseState(*found)

    def arrays(self) -> Iterator[Array]:
        yield from self.tensors

    def reversed(self) -> "MatrixProductState":
        return MatrixProductState(tuple(mps_algebra.canonical(mps_algebra.mirrored(self.tensors))[0]))

    def as_real(self, budget: Budget) -> RealForm | None:
        if self.is_real:
            return None
        phase = mps_algebra.overlap_phase([tensor.conj() for tensor in self.tensors], self.tensors) / 2
        turned = [*self.tensors[:-1], self.tensors[-1] * np.exp(-1j * phase)]
        doubled, _ = mps_algebra.canonical(mps_algebra.real_part(turned))
        real = mps_algebra.truncate(doubled, ranks=self.bonds).tensors
        if not budget.spend(norm(np.diff(mps_algebra.in_common_basis(real, turned), axis=0))):
            return None
        return RealForm(MatrixProductState(tuple(real)), phase)

    def largest_basis_state(self) -> Array:
        """A heavy basis state, chosen bit by bit. To find the heaviest is NP-hard."""
        return mps_algebra.heavy_bits(self.tensors)

    def spectra(self) -> list[Array]:
        return mps_algebra.cut_spectra(self.tensors)

    def aligned_with(self, other: State) -> Array:
        """Both states in one orthonormal basis of their span, as two rows."""
        if not isinstance(other, MatrixProductState):
            other, lost = MatrixProductState.from_state(other)
            if projection_error(lost) > thresholds.ROUNDING_RESERVE:
                raise InputError(
                    f"a comparison with a matrix-product state is limited to bonds of {limits.BOND_DIMENSION}"
                )
        return mps_algebra.in_common_basis(self.tensors, other.tensors)

    def overlap(self, other: State) -> complex:
        """⟨self|other⟩."""
        return complex(np.vdot(*self.aligned_with(other)))

    def distance(self, other: State) -> float:
        """‖exp(i·phase)·self − other‖₂ at the best phase, resolved far below 1e-10."""
        ours, theirs = self.aligned_with(other)
        return norm(np.exp(1j * np.angle(np.vdot(ours, theirs))) * ours - theirs)

    def amplitudes_at(self, bits: Array) -> Array:
        """The amplitude of each row of bits [row, qubit]."""
        return mps_algebra.bond_vectors(self.tensors, bits)[:, 0]

    def truncated(self, allowance: float = 0.0, bond: int = limits.BOND_DIMENSION) -> Compressed:
        """With the bonds cut as far as the allowance in norm pays for, and to `bond` whatever that loses."""
        return _compressed(mps_algebra.truncate(self.tensors, allowance, [bond] * (self.width + 1)))


def _compressed(found: mps_algebra.Truncated) -> Compressed:
    return Compressed(MatrixProductState(tuple(found.tensors)), found.lost)


def _check(tensors: list[Array]) -> None:
    if not 1 <= len(tensors) <= limits.CIRCUIT_QUBITS:
        raise InputError(f"a matrix-product state needs 1 to {limits.CIRCUIT_QUBITS:,} tensors, not {len(tensors):,}")
    way_out, bond = "check the order of the tensors and of their axes", 1
    for site, tensor in enumerate(tensors):
        if tensor.ndim != 3 or tensor.shape[1] != 2 or tensor.size == 0:
            raise InputError(f"the tensor of site {site} has shape {tensor.shape}, not (left, 2, right); {way_out}")
        if len(tensor) != bond:
            raise InputError(f"the tensor of site {site} has a left bond of {len(tensor)}, not {bond}; {way_out}")
        if tensor.dtype.kind not in "biufc" or not np.isfinite(tensor).all():
            raise InputError(f"the tensor of site {site} must hold only finite numbers")
        bond = tensor.shape[2]
        if bond > limits.BOND_DIMENSION:
            raise InputError(
                f"the bond after site {site} is {bond}, and the limit is {limits.BOND_DIMENSION}; truncate the state"
            )
    if bond != 1:
        raise InputError(
            f"the tensor of the last site, {len(tensors) - 1}, has a right bond of {bond}, not 1; {way_out}"
        )
