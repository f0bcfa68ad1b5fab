"""A vector as the target of a `Reflections` ansatz."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.jit.packets import LANE_BITS, aligned_empty, pack, unpack
from qspc.fit.train.effort import evaluation_work
from qspc.fit.train.lbfgs import Descent
from qspc.fit.train.proposals import Correlations
from qspc.fit.train.reflections import Reflections, normalised
from qspc.fit.train.target import Loss
from qspc.fit.train.vector_kernels import TARGET, VECTORS, kernels_for
from qspc.linalg.arrays import Array, qubit_count
from qspc.progress import Progress
from qspc.threads import Team, core_count

_LEAST_SIZE = 1 << (LANE_BITS + 2)
"""The kernels need two qubits outside the lanes."""
_MEMORY = 12
"""The steps that L-BFGS remembers."""
_WORK_IN_A_CALL = 1 << 29
"""A kernel returns after this much, in a fraction of a second, so that Ctrl-C is heard."""
_WORK_FOR_THREADS = 3e6
"""A round of training with less does not pay for waking the threads."""
_SINGLE_PRECISION_LOSS = 5e-5
"""Below this loss, single precision hides the progress of a step."""
_NO_WEIGHTS = np.empty((0, 0))


class VectorTarget:
    """A unit vector [2^n], with idle qubits added above a short one. A real array is trained with real axes.

    It works in single precision until `sharpen`, and all else is thread-safe. `checkpoint` is called between kernels,
    and may raise to cancel.
    """

    def __init__(self, vector: Array, progress: Progress, checkpoint: Callable[[], None]) -> None:
        self._vector = np.pad(vector, (0, max(_LEAST_SIZE - len(vector), 0)))
        self.qubits, self.real = qubit_count(len(self._vector)), not np.iscomplexobj(vector)
        self._progress, self._checkpoint = progress, checkpoint
        self._use(np.dtype(np.float32 if self.real else np.complex64))

    def sharpen(self, loss: float) -> bool:
        """Move to double precision if the loss is so small that rounding would hide progress. Says if it just did."""
        if loss >= _SINGLE_PRECISION_LOSS or self._dtype == self._vector.dtype:
            return False
        self._use(self._vector.dtype)
        return True

    def _use(self, dtype: np.dtype[Any]) -> None:
        self._dtype, self._packed, self._kernels = dtype, pack(self._vector.astype(dtype)), kernels_for(dtype)
        ensure_compiled(self._progress, *self._kernels)

    def train(self, circuit: Reflections, steps: int, loss: Loss = Loss.INFIDELITY) -> Reflections:
        return self._train_in_turn([circuit], steps, loss)[0]

    def train_all(self, circuits: Sequence[Reflections], steps: int, loss: Loss, team: Team) -> list[Reflections]:
        """`train` for each of some circuits of one length, on several threads if that pays."""
        work = evaluation_work(self.qubits, len(circuits[0]), self.real) * steps * len(circuits)
        threads = min(len(circuits), core_count()) if work > _WORK_FOR_THREADS else 1
        shares = team.run(partial(self._train_in_turn, circuits[k::threads], steps, loss) for k in range(threads))
        return [shares[index % threads][index // threads] for index in range(len(circuits))]

    def _train_in_turn(self, circuits: Sequence[Reflections], steps: int, loss: Loss) -> list[Reflections]:
        """The circuits share one set of arrays, so that a thread holds the interpreter's lock only briefly."""
        descent, run = self._descent(circuits[0], loss)
        turns = max(4, _WORK_IN_A_CALL // evaluation_work(self.qubits, len(circuits[0]), self.real))
        axes, losses = np.empty((len(circuits), circuits[0].axes.size), self._dtype), []
        for index, circuit in enumerate(circuits):
            descent.begin(circuit.axes, steps)
            is_done = run(circuit, turns, steps > 0)
            while not is_done:
                is_done = run(circuit, turns, False)
            axes[index] = descent.point
            losses.append(descent.loss)
        pairs = [circuit.pairs for circuit in circuits]
        return list(map(Reflections, pairs, normalised(axes.reshape(len(circuits), -1, 2)), losses))

    def gradient(self, circuit: Reflections, loss: Loss) -> Array:
        """g in the shape of the axes, such that the loss changes by Re Σ conj(g)·d(axes)."""
        descent, run = self._descent(circuit, loss)
        descent.begin(circuit.axes, 1)
        run(circuit, 1, False)
        return descent.gradient.reshape(-1, 2)

    def _descent(self, like: Reflections, loss: Loss) -> tuple[Descent, Callable[[Reflections, int, bool], bool]]:
        """Arrays for circuits of this length, and the kernel bound to them."""
        descent = Descent(like.axes.size, self._dtype, _MEMORY)
        vectors = aligned_empty((VECTORS, len(self._packed)), self._dtype)
        vectors[TARGET] = self._packed
        arrays = descent.parameters.reshape(len(descent.rows), -1, 2), descent.rows, descent.notes

        def run(circuit: Reflections, turns: int, precondition: bool) -> bool:
            self._checkpoint()
            return self._kernels.descend(vectors, circuit.pairs, loss is Loss.ENTROPY, *arrays, turns, precondition)

        return descent, run

    def states_after(self, circuit: Reflections, cuts: Sequence[int]) -> Array:
        """[cut, 2^n]: what each of these numbers of blocks leaves of the vector, from one run through the circuit."""
        state, axes = self._packed.copy(), circuit.axes[self.qubits :].astype(self._dtype)
        states, done = np.empty((len(cuts), len(state)), self._dtype), 0
        for index in sorted(range(len(cuts)), key=cuts.__getitem__):
            self._kernels.propagate(state, circuit.pairs[done : cuts[index]], axes[2 * done :], _NO_WEIGHTS)
            states[index], done = state, cuts[index]
        return unpack(states.ravel()).reshape(states.shape)

    def remainder(self, circuit: Reflections) -> Array:
        """[2^n]: what all the blocks leave of the vector. For a perfect ansatz that is its product state."""
        return np.asarray(self.states_after(circuit, [len(circuit)])[0])

    def after_blocks(self, state: Array, pairs: Array, axes: Array) -> Array:
        """[2^n]: what further blocks, with pairs [block, 2] and unit axes [2·block, 2], leave of a remainder."""
        packed = pack(state.astype(self._dtype))
        self._kernels.propagate(packed, pairs, axes.astype(self._dtype), _NO_WEIGHTS)
        return unpack(packed)

    def correlations(self, circuit: Reflections, pairs: Array) -> Correlations:
        return Correlations.of(self.remainder(circuit), pairs)

    def removal_costs(self, circuit: Reflections) -> Array:
        """A stand-in differs from its block by a sign on some weight w, which costs 4w of fidelity to first order."""
        weights, axes = np.empty((len(circuit), 4)), circuit.axes[self.qubits :].astype(self._dtype)
        self._kernels.propagate(self._packed.copy(), circuit.pairs, axes, weights)
        return 4 * weights
