"""The search for one-qubit changes of basis that make a state sparse."""

import numpy as np

from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger, index_bits, norm, qubit_count
from qspc.linalg.structure.cuts import groups_look_random, pair_density
from qspc.linalg.structure.local_basis import LocalForm

_PAULIS = np.array([one_qubit.IDENTITY, one_qubit.PAULI_X, one_qubit.PAULI_Y, one_qubit.PAULI_Z])
_PAULI_PAIRS = np.einsum("aij,bkl->abjlik", _PAULIS, _PAULIS).reshape(16, 16)

_PARTNERS = 4
"""Each qubit is correlated with this many on either side."""

_LEADING = 256
"""The largest amplitudes, around which a refinement step is fitted."""

_SCALES = (0.3, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
"""In turn, the fraction of the largest amplitude below which the refinement tries to remove amplitudes."""


def find_sparse_basis(vector: Array, most: int, noise: float) -> LocalForm | None:
    """A form with at most `most` amplitudes above the noise, if one is found.

    The form is the given unit vector exactly; nothing is dropped from its core. Correlations between pairs of
    qubits suggest each qubit's axis, and Gauss-Newton steps then drive ever smaller amplitudes to zero.
    """
    if groups_look_random(vector):
        return None
    plain = LocalForm.of(vector)
    guesses = [plain.turned(_bases_along(axes)) for axes in _candidate_axes(vector)]
    form = min(guesses, key=lambda guess: _spread(np.abs(guess.core), most))
    for scale in _SCALES:
        sizes = np.abs(form.core)
        level = max(scale * sizes.max(), min(noise, thresholds.BASIS_NOISE))
        if scale < _SCALES[2] and np.count_nonzero(sizes > max(level, noise)) > most:
            return None
        if np.count_nonzero(sizes > level) <= most and norm(sizes[sizes <= level]) <= thresholds.NEGLIGIBLE:
            break
        form = _refined(form, sizes, level)
    return form


def with_constant_weight(form: LocalForm, indices: Array) -> LocalForm:
    """With the flips, if there are any, that give the listed amplitudes one Hamming weight, as in a W state.

    Otherwise each qubit's commoner value becomes zero.
    """
    bits = index_bits(indices, len(form.bases))
    centred = bits - bits.mean(axis=0)
    flips = np.linalg.eigh(centred.T @ centred).eigenvectors[:, 0] < 0
    weights = (bits ^ flips).sum(axis=1)
    if len(indices) <= 2:
        flips = bits[0]
    elif np.ptp(weights):
        flips = bits.mean(axis=0) > 0.5
    elif 2 * weights[0] > len(flips):
        flips = ~flips
    return form.flipped(int(flips @ (1 << np.arange(len(flips)))))


def _spread(sizes: Array, most: int) -> tuple[int, float]:
    """The number of amplitudes if that is few enough, and the 1-norm, which tells how near a guess is."""
    return min(int(np.count_nonzero(sizes > thresholds.BASIS_NOISE)), most + 1), float(sizes.sum())


def _candidate_axes(vector: Array) -> list[Array]:
    """Guesses at each qubit's z axis: its strongest correlation, its odd one out, and its Bloch vector."""
    width = qubit_count(len(vector))
    blochs, moments = np.zeros((width, 3)), np.zeros((width, 3, 3))
    for high in range(width):
        for low in (low for low in range(high) if min(high - low, width - high + low) <= _PARTNERS):
            means = (_PAULI_PAIRS @ pair_density(vector, high, low).ravel()).real.reshape(4, 4)
            for qubit, own in ((high, means[1:]), (low, means.T[1:])):
                blochs[qubit] = own[:, 0]
                moments[qubit] += own[:, 1:] @ own[:, 1:].T
    values, axes = np.linalg.eigh(moments + blochs[:, :, None] * blochs[:, None])
    top_stands_out = values[:, 2] - values[:, 1] >= values[:, 1] - values[:, 0]
    odd = np.where(top_stands_out[:, None], axes[:, :, 2], axes[:, :, 0])
    has_direction = np.linalg.norm(blochs, axis=1, keepdims=True) > thresholds.BASIS_NOISE
    return [axes[:, :, 2], odd, np.where(has_direction, blochs, odd)]


def _bases_along(axes: Array) -> Array:
    """Unitaries [n, 2, 2] that take |0⟩ to the directions [n, (x, y, z)]."""
    x, y, z = axes.T
    return np.asarray(one_qubit.rz(np.arctan2(y, x)) @ one_qubit.ry(np.arctan2(np.hypot(x, y), z)))


def _refined(form: LocalForm, sizes: Array, level: float) -> LocalForm:
    """A Gauss-Newton step on the amplitudes below the level."""
    bits = 1 << np.arange(len(form.bases))
    leading = np.argpartition(-sizes, min(_LEADING, len(sizes) - 1))[:_LEADING]
    near = np.zeros(len(sizes), bool)
    near[leading[:, None] ^ bits] = True
    rows = np.flatnonzero(near)
    weights = 1 / (1 + (sizes[rows] / level) ** 2)
    partners = weights[:, None] * form.core[rows[:, None] ^ bits]
    # A step z adds conj(z) times its partner to an amplitude whose bit is 0, and −z times it where the bit is 1.
    jacobian = np.hstack([np.where(rows[:, None] & bits, -partners, partners), -1j * partners])
    gram, pull = (dagger(jacobian) @ jacobian).real, (dagger(jacobian) @ (weights * form.core[rows])).real
    return form.nudged(np.linalg.lstsq(gram, -pull, thresholds.FLAT_GRAM)[0])
