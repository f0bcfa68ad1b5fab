"""Trains `Reflections` against one vector."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import Enum
from typing import Any

import numpy as np

from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.jit.packets import LANE_BITS, LANES, aligned_empty, pack, unpack
from qspc.fit.train.reflection_kernels import AXES, SLOPES, TABLES, TARGET, VECTORS, kernels_for
from qspc.fit.train.reflections import Reflections, normalised
from qspc.linalg.arrays import Array, qubit_count
from qspc.progress import Progress
from qspc.threads import Team, core_count

LEAST_QUBITS = LANE_BITS + 2

_MEMORY = 12
"""The steps that L-BFGS remembers."""
_AMPLITUDES_PER_CALL = 1 << 29
"""A kernel returns after updating about this many, in a fraction of a second, so that Ctrl-C is heard."""
_SINGLE_PRECISION_LOSS = 5e-5
"""Below this loss, single precision hides the progress of a step."""
_NO_WEIGHTS = np.empty((0, 0))


class Loss(Enum):
    ENTROPY = "the sum of the qubits' linear entropies after the blocks"
    INFIDELITY = "the weight outside the product state after the blocks"


class Trainer:
    """Works in single precision at first. All but `sharpen` is thread-safe.

    `checkpoint` is called between kernels, and may raise to cancel.
    """

    def __init__(self, vector: Array, progress: Progress, checkpoint: Callable[[], None]) -> None:
        self.qubits, self.real = qubit_count(len(vector)), not np.iscomplexobj(vector)
        self._vector, self._progress, self._checkpoint = vector, progress, checkpoint
        self._use(np.dtype(np.float32 if self.real else np.complex64))

    def sharpen(self, loss: float) -> bool:
        """Move to double precision if the loss is so small that rounding would hide progress. Says if it just did."""
        if loss >= _SINGLE_PRECISION_LOSS or self.dtype == self._vector.dtype:
            return False
        self._use(self._vector.dtype)
        return True

    def _use(self, dtype: np.dtype[Any]) -> None:
        self.dtype, self._target, self._kernels = dtype, pack(self._vector.astype(dtype)), kernels_for(dtype)
        ensure_compiled(self._progress, *self._kernels)

    def train(self, circuit: Reflections, loss: Loss, steps: int) -> Reflections:
        """The circuit after that many steps of L-BFGS, or fewer if it reaches a minimum."""
        return self.train_all([circuit], loss, steps)[0]

    def train_all(
        self, circuits: Sequence[Reflections], loss: Loss, steps: int, team: Team | None = None
    ) -> list[Reflections]:
        """`train` for each of some circuits of one length. With a team, each thread takes the next that is waiting."""
        axes, losses = np.empty((len(circuits), *circuits[0].axes.shape), self.dtype), [math.inf] * len(circuits)
        waiting = deque(enumerate(circuits))

        def work() -> None:
            descent = None
            for index, circuit in _drained(waiting):
                descent = descent or self._descent(circuit, loss)
                losses[index] = descent.run(circuit, steps)
                axes[index] = descent.axes

        if team is None:
            work()
        else:
            try:
                team.run([work] * min(len(circuits), core_count()))
            finally:
                # After Ctrl-C, the team waits for its threads.
                waiting.clear()
        return list(map(Reflections, (circuit.pairs for circuit in circuits), normalised(axes), losses))

    def slope(self, circuit: Reflections, loss: Loss) -> tuple[float, Array]:
        """The loss, and g such that it changes by Re Σ conj(g)·d(axes)."""
        descent = self._descent(circuit, loss)
        return descent.run(circuit, 0), descent.slopes

    def state_after(self, circuit: Reflections, blocks: int) -> Array:
        """The target after the first blocks."""
        return np.asarray(self.states_after(circuit, [blocks])[0])

    def states_after(self, circuit: Reflections, cuts: Sequence[int]) -> Array:
        """[cut, 2^n]: the target after each of these numbers of blocks, from one run through the circuit."""
        state, axes = self._target.copy(), circuit.axes[self.qubits :].astype(self.dtype)
        states, done = np.empty((len(cuts), len(state)), self.dtype), 0
        for index in sorted(range(len(cuts)), key=cuts.__getitem__):
            self._kernels.propagate(state, circuit.pairs[done : cuts[index]], axes[2 * done :], _NO_WEIGHTS)
            states[index], done = state, cuts[index]
        return unpack(states.ravel()).reshape(states.shape)

    def outcome_weights(self, circuit: Reflections) -> Array:
        """The weight that `without_block` would disturb, by block and outcome."""
        weights, axes = np.empty((len(circuit), 4)), circuit.axes[self.qubits :].astype(self.dtype)
        self._kernels.propagate(self._target.copy(), circuit.pairs, axes, weights)
        return weights

    def _descent(self, like: Reflections, loss: Loss) -> "_Descent":
        return _Descent(self._target, like, loss, self._checkpoint)


class _Descent:
    """One thread's arrays for training circuits of one length. A run holds the interpreter's lock only briefly."""

    def __init__(self, target: Array, like: Reflections, loss: Loss, checkpoint: Callable[[], None]) -> None:
        rows, self._checkpoint, self._descend = len(like.axes), checkpoint, kernels_for(target.dtype).descend
        vectors = aligned_empty((VECTORS, len(target)), target.dtype)
        vectors[TARGET] = target
        tables = np.zeros((TABLES, math.ceil(rows / LANES) * LANES, 2), target.dtype)
        flat = tables.reshape(TABLES, -1).view(tables.real.dtype)
        self._pairs = np.empty((len(like), 2), np.int64)
        problem = vectors, self._pairs, tables, np.empty(rows, np.int64), loss is Loss.ENTROPY
        memory = np.empty((_MEMORY, 2, flat.shape[1]), flat.dtype), np.empty((_MEMORY, 2))
        self._arguments = *problem, flat, *memory, np.empty((len(like), 3))
        self._stretch = max(4, _AMPLITUDES_PER_CALL // (len(target) * rows))
        self.axes, self.slopes = tables[AXES, :rows], tables[SLOPES, :rows]
        """[axis, 2], where the last run ended. The axes are not normalised."""

    def run(self, circuit: Reflections, steps: int) -> float:
        """The loss after that many steps."""
        self._pairs[:], self.axes[:], count = circuit.pairs, circuit.axes, 0
        for start in range(0, max(steps, 1), self._stretch):
            self._checkpoint()
            loss, count = self._descend(*self._arguments, count, start, min(start + self._stretch, steps), steps)
            if count < 0:
                break
        return loss


def _drained(waiting: deque[tuple[int, Reflections]]) -> Iterator[tuple[int, Reflections]]:
    """The entries that no other thread takes first."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()
