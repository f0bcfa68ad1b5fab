"""States: a dense vector of 2^n amplitudes (float64 or complex128), or a list of the non-zero ones."""

from dataclasses import dataclass

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import Array, qubit_count


@dataclass(frozen=True, eq=False)
class SparseState:
    """Distinct basis states and their non-zero amplitudes."""

    bits: Array
    """bool, a row for each amplitude; column k is qubit k."""
    amplitudes: Array


State = Array | SparseState


def state_width(state: State) -> int:
    """The number of qubits."""
    return int(state.bits.shape[1]) if isinstance(state, SparseState) else qubit_count(state.size)


def amplitudes_of(state: State) -> Array:
    """The stored amplitudes, whichever the form."""
    return state.amplitudes if isinstance(state, SparseState) else state


def with_amplitudes(state: State, amplitudes: Array) -> State:
    """A state of the same form and support."""
    return SparseState(state.bits, amplitudes) if isinstance(state, SparseState) else amplitudes


def to_sparse(state: State) -> SparseState:
    if isinstance(state, SparseState):
        return state
    indices = np.flatnonzero(state)
    return SparseState(index_bits(indices, state_width(state)), state[indices])


def index_bits(indices: Array, width: int) -> Array:
    """A boolean row for each index; column k is bit k."""
    octets = indices.astype("<u8").view(np.uint8).reshape(-1, 8)
    return np.unpackbits(octets, axis=1, count=width, bitorder="little").view(bool)


def to_dense(state: State) -> Array:
    if not isinstance(state, SparseState):
        return state
    width = state_width(state)
    if width > limits.DENSE_QUBITS:
        raise InputError(
            f"this needs the full vector, which is limited to {limits.DENSE_QUBITS} qubits, and the state has "
            f"{width}; use --method auto or --method sparse"
        )
    vector = np.zeros(1 << width, state.amplitudes.dtype)
    vector[state.bits @ (1 << np.arange(width))] = state.amplitudes
    return vector
