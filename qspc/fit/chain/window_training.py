"""Trains all the axes of a circuit of reflections on a line together, against a chain of tensors."""

import math
from typing import NamedTuple

import numpy as np

from qspc.fit.chain.window_kernels import descend_for
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.train.reflections import Reflections, normalised
from qspc.linalg import chains, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.progress import Advance, Progress

_STEPS_AT_ONCE = 400
"""Between two chances to cancel."""


class Sweep(NamedTuple):
    """The order in which the kernel meets the qubits and the blocks. Each pair is (k, k + 1)."""

    order: Array
    entered: Array
    applied: Array

    @staticmethod
    def of(circuit: Reflections) -> "Sweep":
        """A block is put off until the first site that depends on it leaves."""
        first_dependent, due = list(range(circuit.qubits)), []
        for low, high in circuit.pairs.tolist():
            due.append(min(first_dependent[low], first_dependent[high]))
            first_dependent[low] = first_dependent[high] = due[-1]
        order = np.lexsort((-np.arange(len(due)), due))
        cuts = np.arange(circuit.qubits + 1)
        return Sweep(order, np.searchsorted(first_dependent, cuts), np.searchsorted(np.array(due)[order], cuts))

    @property
    def window(self) -> int:
        """The most qubits held at once. Each doubles the work."""
        return int((self.entered[1:] - np.arange(len(self.entered) - 1)).max())


class Descent(NamedTuple):
    circuit: Reflections
    slopes: Array
    """The gradient of the loss, in the shape of the axes."""
    environments: Array
    """As in `window_kernels`."""


class ChainTrainer:
    """The loss is −log(fidelity), which is a sum of local terms and so has no plateau on a long chain."""

    def __init__(self, tensors: chains.Chain, progress: Progress, advance: Advance) -> None:
        self._dtype, self._advance = np.result_type(*tensors), advance
        self._descend = descend_for(self._dtype)
        ensure_compiled(progress, self._descend)
        self._bond = max(chains.bond_dimensions(tensors))
        padded = np.zeros((len(tensors), self._bond, 2, self._bond), self._dtype)
        for site, tensor in zip(padded, tensors, strict=True):
            site[: tensor.shape[2], :, : len(tensor)] = tensor.transpose(2, 1, 0)
        self._openers = padded.reshape(len(tensors), self._bond, -1)
        self._closers = dagger(self._openers).copy()

    def descent(self, circuit: Reflections, steps: int) -> Descent:
        """Up to that many steps in one call of the kernel. The circuit comes back with its loss."""
        qubits, sweep = circuit.qubits, Sweep.of(circuit)
        rows = np.concatenate([np.arange(qubits), (qubits + 2 * sweep.order[:, None] + np.arange(2)).ravel()])
        axes = np.array(circuit.axes[rows], self._dtype)
        slopes, environments = np.zeros_like(axes), np.zeros((len(circuit), 4, 4), self._dtype)
        saved = np.empty((qubits + 2, self._bond << sweep.window), self._dtype)
        chain = self._closers, self._openers, sweep.entered, sweep.applied, circuit.pairs[sweep.order, 0]
        loss = self._descend(chain, steps, axes.ravel(), slopes.ravel(), saved, environments)
        self._advance(0)
        back = np.argsort(rows)
        reached = Reflections(circuit.pairs, normalised(axes[back]), max(loss, 0.0))
        return Descent(reached, slopes[back], environments[np.argsort(sweep.order)])

    def train(self, circuit: Reflections, steps: int) -> Reflections:
        """After that many steps, or fewer if they stop gaining."""
        calls = math.ceil(steps / _STEPS_AT_ONCE)
        for _ in range(calls):
            circuit = self.descent(circuit, steps // calls).circuit
        return circuit

    def removal_costs(self, circuit: Reflections) -> Array:
        """[block, outcome]: what `without_block` would add to the loss, before any training."""
        axes = circuit.axes[circuit.qubits :]
        mirrors = np.eye(2) - 2 * axes[:, :, None] * axes[:, None, :].conj()
        choices = np.stack([np.broadcast_to(np.eye(2), mirrors.shape), mirrors], axis=1)
        tables = self.descent(circuit, 0).environments.reshape(-1, 2, 2, 2, 2)
        ratios = np.einsum("buij,bwkl,bljki->buw", choices[::2], choices[1::2], tables).reshape(-1, 4)
        return np.asarray(-2 * np.log(np.maximum(np.abs(ratios), thresholds.NEGLIGIBLE)))
