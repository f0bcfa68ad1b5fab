"""The layered ansatz on a line: brick walls, and short staircases side by side.

A *brick* is two blocks on neighbours, which make any real two-qubit rotation; on two fresh qubits one block will do.
The bonds form staircases of `run` − 1 bricks, with a *seam* between them (after arXiv:2503.14645). Stages add
the staircases and the seams in turn, and each stage makes the circuit one brick deeper. Time goes down:

    run 2, a brick wall      run 4
    0─0 0─0 0─0 0─0          0─0     0─0         The digits are stages. After s of them the depth is
      1─1 1─1 1─1              0─0     0─0       2·(run + s) − 5, and a sweep holds about s + 1 qubits,
    2─2 2─2 2─2 2─2          2─2 0─0 2─2 0─0     whatever the run.
      3─3 3─3 3─3              2─2 1─1 2─2
"""

import math
from typing import NamedTuple

import numpy as np

from qspc.fit.train.reflections import Reflections, normalised
from qspc.linalg.arrays import Array

_NUDGE = 0.03
"""New axes start this far from the identity, which may be a saddle point; less when the error is small."""


class Wall(NamedTuple):
    """A layered ansatz, with what it takes to add a stage."""

    circuit: Reflections
    run: int
    """Even."""
    shift: int
    """Bond k is step (k + shift) mod `run` of its staircase."""
    times: Array
    """[block]: the time of each block's brick, falling."""
    stages: int = 0

    @staticmethod
    def on(product: Reflections, run: int, shift: int) -> "Wall":
        return Wall(product, run, shift, np.zeros(0, int))

    def deeper(self, bonds: Array, generator: np.random.Generator) -> "Wall":
        """With the next stage, near the identity and untrained. It has bricks only on these bonds."""
        steps = (bonds + self.shift) % self.run
        is_due = (steps == self.run - 1) == (self.stages % 2 == 1)
        bonds, times = bonds[is_due], steps[is_due] + self.stages // 2 * 2
        openers = self._opened(bonds[times == 0], 0, generator)
        bonds, times = bonds[times > 0], times[times > 0]
        # A reflection undoes itself.
        axes = normalised(_noise((len(bonds), 2, 2), self.circuit.axes, generator))
        wall = openers._with_blocks(bonds.repeat(2), times.repeat(2), axes.repeat(2, axis=0), generator)
        return wall._replace(stages=self.stages + 1)

    def with_opening_layer(self, bonds: Array, generator: np.random.Generator) -> "Wall":
        """One layer deeper, by single blocks before all else. This spends the last layer of an even depth."""
        return self._opened(bonds[(bonds + self.shift) % 2 == 1], -1, generator)

    def _opened(self, bonds: Array, time: int, generator: np.random.Generator) -> "Wall":
        """A block whose one axis is orthogonal to its qubit's state does nothing."""
        factors = self.circuit.axes[: self.circuit.qubits]
        orthogonal = factors[:, ::-1].conj() * [1, -1]
        axes = np.stack([normalised(factors + orthogonal)[bonds], orthogonal[bonds + 1]], axis=1)
        return self._with_blocks(bonds, np.full(len(bonds), time), axes, generator)

    def _with_blocks(self, bonds: Array, times: Array, axes: Array, generator: np.random.Generator) -> "Wall":
        """`axes` is [block, side, 2]."""
        old, qubits = self.circuit, self.circuit.qubits
        nudge = _NUDGE * math.sqrt(min(old.loss / qubits, 1.0)) * _noise(axes.shape, old.axes, generator)
        times = np.concatenate([self.times, times])
        order = np.argsort(-times, kind="stable")
        pairs = np.concatenate([old.pairs, np.stack([bonds, bonds + 1], axis=1)])[order]
        blocks = np.concatenate([old.axes[qubits:].reshape(-1, 2, 2), normalised(axes + nudge)])[order]
        circuit = Reflections(pairs, np.concatenate([old.axes[:qubits], blocks.reshape(-1, 2)]), old.loss)
        return self._replace(circuit=circuit, times=times[order])


def _noise(shape: tuple[int, ...], like: Array, generator: np.random.Generator) -> Array:
    real = generator.normal(size=shape)
    return real + 1j * generator.normal(size=shape) if np.iscomplexobj(like) else real
