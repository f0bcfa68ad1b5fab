"""Adam on the RY·RZ angles of each block, as the ER-AAE paper trains. Its steps depend on that choice of angles."""

from collections.abc import Callable

import numpy as np

from qspc.fit.train.reflections import Reflections
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_target import VectorTarget
from qspc.linalg.arrays import Array, dagger
from qspc.linalg.one_qubit import multiply, ry, rz

_RATE = 0.01
_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.999, 1e-8


def adam(gradient_at: Callable[[Array], Array], point: Array, steps: int) -> Array:
    """The point after that many steps, with the usual constants (Kingma and Ba, arXiv:1412.6980)."""
    mean, square = np.zeros_like(point), np.zeros_like(point)
    for step in range(1, steps + 1):
        gradient = gradient_at(point)
        mean += (1 - _MOMENTUM) * (gradient - mean)
        square += (1 - _MEMORY) * (gradient**2 - square)
        scale = np.sqrt(square / (1 - _MEMORY**step)) + _EPSILON
        point = point - _RATE * mean / (1 - _MOMENTUM**step) / scale
    return point


class EulerAngles:
    """Angles by [qubit, turn, (y, z)]. A qubit's turns RY(y)·RZ(z) take each of its axes in order to |1⟩."""

    def __init__(self, circuit: Reflections) -> None:
        self._pairs, self._owners = circuit.pairs, circuit.owners
        # The product state comes after the blocks.
        self._turns, counts = np.empty(len(self._owners), int), np.zeros(circuit.qubits, int)
        for row in np.roll(np.arange(len(self._owners)), -circuit.qubits):
            self._turns[row] = counts[self._owners[row]]
            counts[self._owners[row]] += 1
        self._shape = circuit.qubits, int(counts.max()), 2

    def of(self, circuit: Reflections) -> Array:
        """The angles of a circuit with these pairs. A qubit with fewer turns than the most has unused entries."""
        angles, axes = np.zeros(self._shape), self._table(circuit.axes)
        for turn in range(self._shape[1]):
            top, bottom = axes[:, turn].T
            y, z = 2 * np.arctan2(abs(top), abs(bottom)), np.angle(top) - np.angle(bottom)
            angles[:, turn, 0], angles[:, turn, 1] = y, z
            axes = axes @ (ry(y) @ rz(z)).mT
        return angles

    def circuit(self, angles: Array) -> Reflections:
        """The reverse of `of`, up to the phase of each axis."""
        return self._circuit(_frames(angles))

    def gradient(self, target: VectorTarget, loss: Loss, angles: Array) -> Array:
        """The gradient of the loss, in the shape of the angles.

        A turn moves its own axis and all the later ones on its qubit, so its gradient sums their torques.
        """
        frames = _frames(angles)
        by_axis = self._table(target.gradient(self._circuit(frames), loss))
        torques = frames[:, :, 1, :, None].conj() * by_axis[:, :, None, :].conj()
        later = np.cumsum(torques[:, ::-1], axis=1)[:, ::-1]
        local = multiply(multiply(frames, later), dagger(frames))
        y = angles[..., 0]
        about_y = 1j * (local[..., 0, 1] - local[..., 1, 0])
        about_z = np.cos(y) * (local[..., 0, 0] - local[..., 1, 1]) + np.sin(y) * (local[..., 0, 1] + local[..., 1, 0])
        return np.asarray(-0.5 * np.stack([about_y, about_z], axis=-1).imag)

    def _circuit(self, frames: Array) -> Reflections:
        return Reflections(self._pairs, frames[self._owners, self._turns, 1].conj())

    def _table(self, rows: Array) -> Array:
        """Spinors by [axis, 2] as a table by [qubit, turn, 2]."""
        table = np.zeros(self._shape, complex)
        table[self._owners, self._turns] = rows
        return table


def _frames(angles: Array) -> Array:
    """The running products of each qubit's turns, as [qubit, turn, 2, 2]. Each round doubles the span of a product."""
    frames, span = multiply(ry(angles[..., 0]), rz(angles[..., 1])), 1
    while span < frames.shape[1]:
        frames[:, span:] = multiply(frames[:, span:], frames[:, :-span])
        span *= 2
    return frames


def train_with_adam(target: VectorTarget, circuit: Reflections, steps: int, loss: Loss) -> Reflections:
    """Like `VectorTarget.train`, for a complex vector."""
    if steps:
        angles = EulerAngles(circuit)
        circuit = angles.circuit(adam(lambda point: angles.gradient(target, loss, point), angles.of(circuit), steps))
    return target.train(circuit, 0, loss)
