"""Sets nearly unentangled qubits aside, so that training sees a smaller state: the *core*.

The low bits of a smooth function or a photograph, for one, are nearly |+⟩.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Generic, TypeVar

import numpy as np

from qspc.fit.settings import is_connected
from qspc.fit.train.reflections import Reflections, to_gates
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.linalg import mps_algebra
from qspc.linalg.arrays import Array, norm, qubit_count, split_on_qubit
from qspc.linalg.graph import Edge

MOST_LOST = 0.4
"""A core that loses more has lost no fine detail, but the state itself."""
WIDENING = 2
"""Qubits added from one core to the next that is tried: one for each axis of an image."""
_MOST_PROJECTED = 0.5
"""Beyond this, the projection of an MPS could vanish altogether."""

Kept = TypeVar("Kept", Array, MatrixProductState)


@dataclass(frozen=True, eq=False)
class Core(Generic[Kept]):
    """A state projected on a one-qubit state for each qubit that is left out."""

    state: Kept
    """On the kept qubits, normalised."""
    kept: tuple[int, ...]
    """Rising, and never empty."""
    factors: Array
    """[qubit, 2]: the state of each qubit that is left out. The rows of the kept ones are unused."""
    lost: float = 0.0
    """The infidelity of the projection. Fidelities multiply: a circuit for the core loses this as well."""

    def pairs(self, edges: Sequence[Edge] | None) -> Array:
        """[pair, 2]: the edges among the kept qubits, or all pairs for None, in the core's own numbering."""
        every = combinations(range(len(self.kept)), 2)
        pairs = [(a, b) for a, b in every if edges is None or (self.kept[a], self.kept[b]) in edges]
        return np.array(pairs, np.int64).reshape(-1, 2)

    def inner_infidelity(self, wanted: float) -> float:
        """What a circuit for the core may lose, if the whole is to lose `wanted`."""
        return max(wanted - self.lost, 0.0) / (1 - self.lost)

    def outer_infidelity(self, inner: float) -> float:
        """What the whole loses, if a circuit for the core loses `inner`."""
        return self.lost + (1 - self.lost) * inner

    def gates(self, circuit: Reflections) -> Gates:
        """Gates for the whole state, up to a phase, from an ansatz on the core and perhaps idle qubits above it."""
        kept, factors = np.array(self.kept, np.int64), self.factors.copy()
        factors[kept] = circuit.axes[: len(kept)]
        return to_gates(Reflections(kept[circuit.pairs], np.concatenate([factors, circuit.axes[circuit.qubits :]])))


def whole_core(vector: Array) -> Core[Array]:
    """The core that keeps every qubit."""
    qubits = qubit_count(len(vector))
    return Core(vector, tuple(range(qubits)), np.zeros((qubits, 2), vector.dtype))


def nested_cores(vector: Array, edges: Sequence[Edge] | None) -> Iterator[Core[Array]]:
    """The whole vector, then ever smaller cores. Each drops the purest qubit without which the graph is connected."""
    core = whole_core(vector)
    while True:
        yield core
        others = [core.kept[:place] + core.kept[place + 1 :] for place in range(len(core.kept))]
        spare = [place for place, rest in enumerate(others) if rest and (edges is None or is_connected(rest, edges))]
        if not spare:
            return
        halves = (split_on_qubit(core.state, place) for place in spare)
        weights, bases = np.linalg.eigh([rows @ rows.conj().T for rows in halves])
        purest = int(weights[:, 0].argmin())
        place, factors = spare[purest], core.factors.copy()
        factors[core.kept[place]] = bases[purest, :, 1]
        discarded, rest = bases[purest].conj().T @ split_on_qubit(core.state, place)
        core = Core(rest / norm(rest), others[place], factors, core.lost + (1 - core.lost) * norm(discarded) ** 2)


def mps_core(state: MatrixProductState, infidelity: float) -> Core[MatrixProductState]:
    """The core without the purest qubits, as many as the infidelity pays for."""
    weights, bases = np.linalg.eigh(mps_algebra.site_densities(state.tensors))
    order, factors = np.argsort(weights[:, 0], kind="stable"), bases[:, :, 1]
    # The chance that any of the qubits is found otherwise is at most the sum of the chances.
    bounds = np.cumsum(np.maximum(weights[order[:-1], 0], 0))
    kept = set(order[np.count_nonzero(bounds <= min(infidelity, _MOST_PROJECTED)) :].tolist())
    tensors, carry = [], np.ones((1, 1))
    for site, tensor in enumerate(state.tensors):
        tensor = mps_algebra.times_left(carry, tensor)
        if site in kept:
            tensors.append(tensor)
            carry = np.eye(tensor.shape[2])
        else:
            carry = factors[site].conj() @ tensor
    tensors[-1] = tensors[-1] @ carry
    projected, log_norm = MatrixProductState.from_tensors(tensors)
    return Core(projected, tuple(sorted(kept)), factors, max(-math.expm1(2 * log_norm), 0.0))
