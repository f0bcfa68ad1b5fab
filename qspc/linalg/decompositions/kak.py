"""Two-qubit unitaries up to one-qubit gates: the KAK decomposition, and products of one given entangler.

Coordinates (x, y, z) stand for the canonical gate exp(−i(x·XX + y·YY + z·ZZ)/2). A *layer* is a one-qubit gate on each
qubit, as [qubit, 2, 2], and qubit 0 is bit 0 of a matrix index.
"""

from typing import NamedTuple

import numpy as np

from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.decompositions.factorizations import diagonalize_unitaries, svd
from qspc.linalg.decompositions.two_qubit import MAGIC, local_factors, on_pair, to_magic

_MAGIC_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])
"""The diagonals of XX, YY and ZZ in the magic basis."""
_PAULIS = one_qubit.IDENTITY, one_qubit.PAULI_X, one_qubit.PAULI_Y, one_qubit.PAULI_Z
PAULI_PAIRS = np.array([np.kron(high, low) for high in _PAULIS for low in _PAULIS])
LOCAL_PAULIS = PAULI_PAIRS[[1, 2, 3, 4, 8, 12]]
"""X, Y and Z on qubit 0, then on qubit 1."""

_MOST_ITERATIONS = 96
_LEAST_DAMPING = 1e-20
_STALL_WINDOW, _STALL_RATIO = 8, 0.7
"""A solution is given up when this many iterations leave more than this share of its error."""


class CanonicalCircuits(NamedTuple):
    """For each unitary, layers with the canonical gate between each two, in time order and with the phase."""

    layers: Array
    """[unitary, gates + 1, qubit, 2, 2]."""
    found: Array
    """Marks the unitaries that their circuit equals."""


def canonical_gates(coordinates: Array) -> Array:
    """[..., 4, 4] from [..., 3]."""
    return np.asarray(MAGIC * np.exp(-0.5j * coordinates @ _MAGIC_SIGNS)[..., None, :] @ dagger(MAGIC))


def layer_matrices(layers: Array) -> Array:
    """[..., 4, 4] from [..., qubit, 2, 2]."""
    return on_pair(layers[..., 0, :, :], layers[..., 1, :, :])


def turned(turns: Array, steps: Array) -> Array:
    """Each matrix of [..., 2, 2] times 1 − i(xX + yY + zZ), normalised, for its step (x, y, z) in [..., 3]."""
    x, y, z = np.moveaxis(steps, -1, 0)
    column = np.array([1 - 1j * z, y - 1j * x]) / np.sqrt(1 + x * x + y * y + z * z)
    return one_qubit.multiply(turns, one_qubit.from_first_column(*column))


def kak_coordinates(unitaries: Array) -> Array:
    """[count, 3] with |x| ≤ y ≤ z ≤ π/2, from [count, 4, 4]. A CZ has (0, 0, π/2)."""
    _, phases, _ = _cartan_factors(to_magic(unitaries)[0])
    raw = -phases @ _MAGIC_SIGNS.T / 2
    raw -= np.pi * np.rint(raw / np.pi)
    coordinates = np.sort(np.abs(raw), axis=1)
    coordinates[:, 0] *= np.where(raw.prod(axis=1) < 0, -1, 1)
    return coordinates


def _cartan_factors(magic: Array) -> tuple[Array, Array, Array]:
    """Rotations A, B and phases λ with M = A·diag(exp(iλ))·B, for a stack of determinant 1.

    The phases fall, sum to zero and span at most π, which makes them unique and continuous in M.
    """
    angles, vectors = diagonalize_unitaries(magic.mT @ magic, symmetric=True)
    rank = np.argsort(np.argsort(-angles, axis=1), axis=1)
    excess = np.rint(angles.sum(axis=1, keepdims=True) / (2 * np.pi))
    phases = angles / 2 + np.select([rank < excess, rank >= 4 + excess], [-np.pi, np.pi])
    order = np.argsort(-phases, axis=1)
    phases, vectors = np.take_along_axis(phases, order, 1), np.take_along_axis(vectors, order[:, None, :], 2)
    vectors[:, :, 0] *= np.sign(np.linalg.det(vectors))[:, None]
    return (magic @ vectors * np.exp(-1j * phases)[:, None, :]).real, phases, vectors.mT


def single_gate_circuits(unitaries: Array, coordinates: Array) -> CanonicalCircuits:
    """The unitaries [count, 4, 4] that are one canonical gate between two layers, in closed form.

    The coordinates are [3], or [count, 3] to give each unitary its own.
    """
    magic, phase = to_magic(unitaries)
    after, phases, before = _cartan_factors(magic)
    # A determinant fixes a matrix only up to a power of i, and i moves the phases.
    factors = np.array([1, 1j])
    diagonals = np.exp(-0.5j * coordinates @ _MAGIC_SIGNS).reshape(-1, 1, 4) * factors[:, None]
    own_after, own_phases, own_before = _cartan_factors(diagonals.reshape(-1, 4, 1) * np.eye(4))
    misfits = np.abs(phases[:, None] - own_phases.reshape(-1, 2, 4)).max(axis=2)
    best = misfits.argmin(axis=1)
    own = 2 * np.arange(len(diagonals)) + best
    rotations = np.stack([own_before[own].mT @ before, after @ own_after[own].mT], axis=1)
    layers = np.stack(local_factors(rotations.reshape(-1, 4, 4)), axis=1).reshape(-1, 2, 2, 2, 2)
    layers[:, 0, 0] *= (np.exp(1j * phase) * factors[best])[:, None, None]
    return CanonicalCircuits(layers, misfits.min(axis=1) <= thresholds.RESIDUAL)


def solved_circuits(unitaries: Array, coordinates: Array, gates: int, seed: int) -> CanonicalCircuits:
    """The unitaries [count, 4, 4] as so many canonical gates, by Levenberg-Marquardt from one start.

    No closed form serves every entangler. The steps come from an SVD, because the shortest circuit often lies on the
    edge of what so many gates can reach, where the Jacobian is singular.
    """
    gate, count = canonical_gates(coordinates), len(unitaries)
    start = turned(one_qubit.IDENTITY, np.random.default_rng(seed).normal(size=(gates + 1, 2, 3)))
    layers, caution = np.tile(start, (count, 1, 1, 1, 1)), np.full(count, 0.05)
    errors, earlier, active = _misfit(layers, gate, unitaries).errors, np.full(count, np.inf), np.arange(count)
    for iteration in range(_MOST_ITERATIONS):
        if iteration % _STALL_WINDOW == 0:
            active, earlier = active[errors[active] < _STALL_RATIO * earlier[active]], errors.copy()
        active = active[errors[active] > thresholds.NEGLIGIBLE / 4]
        if not len(active):
            break
        steps = _steps(_misfit(layers[active], gate, unitaries[active]), caution[active])
        trial = turned(layers[active], steps)
        reached = _misfit(trial, gate, unitaries[active]).errors
        better = reached < errors[active]
        layers[active[better]], errors[active[better]] = trial[better], reached[better]
        caution[active] *= np.where(better, 0.7, 6)
    layers /= np.sqrt(one_qubit.determinant(layers))[..., None, None]
    layers[:, 0, 0] *= _misfit(layers, gate, unitaries).phases[:, None, None]
    return CanonicalCircuits(layers, errors <= thresholds.RESIDUAL)


class _Misfit(NamedTuple):
    prefixes: Array
    """[unitary, layer, 4, 4]: the product of all that comes before the layer."""
    rest: Array
    """[unitary, 4, 4]: circuit†·unitary, less its phase."""
    phases: Array
    errors: Array


def _misfit(layers: Array, gate: Array, unitaries: Array) -> _Misfit:
    matrices = layer_matrices(layers)
    prefixes = np.empty_like(matrices)
    prefixes[:, 0] = np.eye(4)
    for layer in range(1, layers.shape[1]):
        prefixes[:, layer] = gate @ matrices[:, layer - 1] @ prefixes[:, layer - 1]
    rest = dagger(matrices[:, -1] @ prefixes[:, -1]) @ unitaries
    phases = np.exp(1j * np.angle(np.trace(rest, axis1=1, axis2=2)))
    rest *= phases.conj()[:, None, None]
    return _Misfit(prefixes, rest, phases, np.linalg.norm(rest - np.eye(4), axis=(1, 2)))


def _steps(misfit: _Misfit, caution: Array) -> Array:
    """[unitary, layer, qubit, 3]: the damped step, from equations along the 15 Pauli operators."""
    count, along_paulis = len(caution), PAULI_PAIRS[1:].conj().reshape(15, 16).T / 4
    prefixes = misfit.prefixes[:, :, None]
    slopes = ((dagger(prefixes) @ LOCAL_PAULIS @ prefixes).reshape(count, -1, 16) @ along_paulis).real
    wanted = -(misfit.rest.reshape(count, 16) @ along_paulis).imag
    left, values, right = svd(slopes)
    gains = values / (values**2 + (caution * misfit.errors**2)[:, None] + _LEAST_DAMPING)
    return np.asarray((left @ (gains[:, :, None] * (right @ wanted[:, :, None]))).reshape(count, -1, 2, 3))
