"""An MPS as the target of a `Reflections` ansatz on a line. No vector is formed, and time is linear in the sites."""

import math
from typing import NamedTuple

import numpy as np

from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.jit.packets import LANES, aligned_empty, pack
from qspc.fit.train.lbfgs import LONG_MEMORY, Descent
from qspc.fit.train.mps_kernels import descend_for
from qspc.fit.train.reflections import Reflections, normalised
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, dagger
from qspc.progress import Advance, Progress

_NUMBERS_AT_ONCE = 1 << 24
"""The windows that are swept between two chances to cancel hold about this many."""
_BOND_FOR_A_BLOCK = 5
"""Passing a site's tensor costs as much as one block for this much of its bond."""


class Sweep(NamedTuple):
    """The order in which the kernel meets the qubits and the blocks. Each pair is (k, k + 1). See `mps_kernels`."""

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


class MpsTarget:
    """The loss is −log(fidelity), which is a sum of local terms and so has no plateau on many sites."""

    def __init__(self, tensors: mps_algebra.Tensors, progress: Progress, advance: Advance) -> None:
        self._dtype, self._advance = np.result_type(*tensors), advance
        self._descend = descend_for(self._dtype)
        ensure_compiled(progress, self._descend)
        self._bond = LANES * math.ceil(max(mps_algebra.bond_dimensions(tensors)) / LANES)
        padded = np.zeros((len(tensors), self._bond, 2, self._bond), self._dtype)
        for site, tensor in zip(padded, tensors, strict=True):
            site[: tensor.shape[2], :, : len(tensor)] = tensor.transpose(2, 1, 0)
        openers = padded.reshape(len(tensors), self._bond, -1)
        self._openers, self._closers = (
            pack(table.ravel()).reshape(table.shape) for table in (openers, dagger(openers))
        )

    def window_size(self, circuit: Reflections) -> int:
        """The most numbers that a sweep holds for one site."""
        return self._bond << Sweep.of(circuit).window

    def site_work(self, circuit: Reflections) -> float:
        """Of one loss with its gradient, for each site and in the unit of `effort`."""
        blocks = len(circuit) / circuit.qubits + self._bond / _BOND_FOR_A_BLOCK
        return blocks * self.window_size(circuit) * (4 if self._dtype.kind == "c" else 1)

    def train(self, circuit: Reflections, steps: int) -> Reflections:
        return self._trained(circuit, steps)[0]

    def removal_costs(self, circuit: Reflections) -> Array:
        axes = circuit.axes[circuit.qubits :]
        mirrors = np.eye(2) - 2 * axes[:, :, None] * axes[:, None, :].conj()
        stand_ins = np.stack([np.broadcast_to(np.eye(2), mirrors.shape), mirrors], axis=1)
        environments = self._trained(circuit, 0)[1].reshape(-1, 2, 2, 2, 2)
        ratios = np.einsum("buij,bwkl,bljki->buw", stand_ins[::2], stand_ins[1::2], environments).reshape(-1, 4)
        return np.asarray(-2 * np.log(np.maximum(np.abs(ratios), thresholds.NEGLIGIBLE)))

    def _trained(self, circuit: Reflections, steps: int) -> tuple[Reflections, Array]:
        """The circuit with its loss, and the environments [block, 4, 4] of `mps_kernels`."""
        qubits, sweep = circuit.qubits, Sweep.of(circuit)
        rows = np.concatenate([np.arange(qubits), (qubits + 2 * sweep.order[:, None] + np.arange(2)).ravel()])
        descent = Descent(circuit.axes.size, self._dtype, LONG_MEMORY)
        descent.begin(circuit.axes[rows], steps)
        saved = aligned_empty((qubits + 2, self._bond << sweep.window), self._dtype)
        environments = np.zeros((len(circuit), 4, 4), self._dtype)
        tensors = self._closers, self._openers, sweep.entered, sweep.applied, circuit.pairs[sweep.order, 0]
        axes, is_done = descent.parameters.reshape(len(descent.rows), -1, 2), False
        turns = max(_NUMBERS_AT_ONCE // saved.size, 1)
        while not is_done:
            is_done = self._descend(tensors, saved, environments, axes, descent.rows, descent.notes, turns)
            self._advance(0)
        reached = normalised(descent.point.reshape(-1, 2)[np.argsort(rows)])
        return Reflections(circuit.pairs, reached, max(descent.loss, 0.0)), environments[np.argsort(sweep.order)]
