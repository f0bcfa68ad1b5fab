"""Approximations over the machine's own entangler. A trained CZ circuit gives the pairs and the start.

Each CZ is bent into the entangler in two stages, with training after each. With an infidelity to meet, gates are
then dropped for as long as training makes up for them.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from qspc.fit.entangler import Entangler
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.native.block_kernels import run_blocks
from qspc.fit.native.blocks import Blocks, pair_indices, states_along
from qspc.fit.settings import FitSettings
from qspc.fit.train.approximation_task import Approximation
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.decompositions.kak import canonical_gates, layer_matrices
from qspc.linalg.decompositions.two_qubit import ZZ
from qspc.progress import Advance
from qspc.sim.dense_vector import zero_state
from qspc.synthesis.skeleton import QUARTER, Skeleton

_STEPS = {1: 300, 2: 1000, 3: 3000}
"""Of L-BFGS in one training, by level."""
_WORK_FOR_STEP = 1 << 17
"""Blocks times amplitudes. A larger circuit gets fewer steps, in proportion."""
_LARGEST = 1 << 21
"""Beyond this many, the states along the circuit take too much memory and the steps are too few to help."""
_STAGES = 2
_STARTS = 6
"""For a fixed entangler, whose training ends in better or worse minima by chance."""
_MOST_PRUNINGS = 6
_CZ = np.array([0, 0, QUARTER])
_STAND_INS = one_qubit.rz(QUARTER * np.indices((4, 4)).reshape(2, -1).T)
"""[choice, qubit, 2, 2]: the layers that are tried in place of a dropped gate."""


class _Trained(NamedTuple):
    blocks: Blocks
    infidelity: float


def retrained(
    vector: Array, start: Gates, entangler: Entangler, infidelity: float, settings: FitSettings
) -> Approximation | None:
    """A circuit with at most as many entanglers as the start has CZs, or None if the size does not allow one.

    The vector has unit norm. The result may miss the infidelity, for which zero asks for the least.
    """
    blocks = _from_cz_gates(start, qubit_count(len(vector))) if start.two_qubit_count else None
    if blocks is None or len(blocks.pairs) * len(vector) > _LARGEST:
        return None
    ensure_compiled(settings.progress, run_blocks)
    work = max(len(blocks.pairs) * len(vector), _WORK_FOR_STEP)
    steps = _STEPS[settings.effort] * _WORK_FOR_STEP // work
    wanted = infidelity * (1 - thresholds.TRAINING_MARGIN)
    starts = 1 if entangler.is_free else _STARTS
    trainings = starts * _STAGES + 1 + (_MOST_PRUNINGS if wanted else 0)
    with settings.progress.task("Training the target's own gates", trainings) as advance:
        trainer = _Trainer(vector.astype(complex), blocks, entangler, wanted, advance)
        generator = np.random.default_rng(settings.seed % 2**64)
        bent = [trainer.bent(_regauged(blocks, generator), steps) for _ in range(starts)]
        best = trainer.train(min(bent, key=lambda found: found.infidelity).blocks, steps, entangler.is_free)
        if best.infidelity <= wanted:
            best = trainer.pruned(best, steps)
    return Approximation.measured(best.blocks.gates(entangler), vector)


def _from_cz_gates(gates: Gates, qubits: int) -> Blocks:
    """The same state up to a phase, since a CZ is RZZ(π/2) and then RZ(−π/2) on both qubits."""
    skeleton = Skeleton.of(gates)
    for operand in (0, 1):
        skeleton.surround(np.arange(len(skeleton.entanglers)), operand, after=one_qubit.rz(-QUARTER))
    special = skeleton.matrices / np.sqrt(one_qubit.determinant(skeleton.matrices))[:, None, None]
    blocks = Blocks.on(qubits, skeleton.entanglers.operands, _CZ)
    blocks.layers.reshape(-1, 2, 2)[skeleton.runs.qubit[skeleton.runs.opens_wire]] = special[skeleton.runs.opens_wire]
    blocks.layers[blocks.entangles] = special[skeleton.runs.before + 1]
    return blocks


def _regauged(blocks: Blocks, generator: np.random.Generator) -> Blocks:
    """The same circuit, with random Z rotations moved through each RZZ. They matter once it is another gate."""
    layers, latest = blocks.layers.copy().reshape(-1, 2, 2), dict[int, int]()
    for row, qubit in enumerate(blocks.pairs.ravel().tolist()):
        if blocks.entangles[row // 2]:
            turn = one_qubit.rz(generator.uniform(0, 2 * np.pi))
            layers[latest[qubit]], layers[row] = turn @ layers[latest[qubit]], layers[row] @ turn.conj()
        latest[qubit] = row
    return blocks._replace(layers=layers.reshape(-1, 2, 2, 2))


class _Trainer:
    """For circuits on one list of pairs."""

    def __init__(self, vector: Array, blocks: Blocks, entangler: Entangler, wanted: float, advance: Advance) -> None:
        self._vector, self._entangler, self._wanted, self._advance = vector, entangler, wanted, advance
        indices = pair_indices(blocks.qubits, blocks.pairs)
        self._entries = indices + len(vector) * np.arange(len(indices))[:, None, None]

    def _environments(self, blocks: Blocks, matrices: Array) -> Array:
        """[block, 4, 4]. The overlap with the vector is the sum of the entries of any block times its environment's."""
        kets = states_along(blocks.pairs, matrices, zero_state(blocks.qubits))
        bras = states_along(blocks.pairs[::-1], matrices[::-1].mT, self._vector.conj())[-2::-1]
        return np.asarray(bras.take(self._entries) @ kets.take(self._entries).mT)

    def slope(self, blocks: Blocks) -> tuple[float, Array, Array]:
        """The infidelity, and its slopes in the first column of each one-qubit gate and in each ZZ angle."""
        entanglers = canonical_gates(blocks.coordinates)
        matrices = layer_matrices(blocks.layers) @ entanglers
        environments = self._environments(blocks, matrices)
        overlap = (matrices[0] * environments[0]).sum()
        environments *= -2 * overlap.conjugate()
        by_layer = (environments @ entanglers.mT).reshape(-1, 2, 2, 2, 2)
        low = np.einsum("bijkl,bik->bjl", by_layer, blocks.layers[:, 1])
        high = np.einsum("bijkl,bjl->bik", by_layer, blocks.layers[:, 0])
        by_gate = np.stack([low, high], axis=1)
        columns = by_gate[..., 0].conj() + by_gate[..., ::-1, 1] * [1, -1]
        angles = ((matrices * environments).sum(axis=1) @ ZZ).imag / 2
        return 1 - abs(overlap) ** 2, columns, np.where(blocks.entangles, angles, 0)

    def train(self, blocks: Blocks, steps: int, moves_angles: bool) -> _Trained:
        """The parameters are each gate's first column, of any length, and the ZZ angles."""
        count = len(blocks.pairs)

        def unpacked(point: Array) -> tuple[Blocks, Array]:
            columns = point[: 8 * count].view(complex).reshape(count, 2, 2)
            lengths = np.linalg.norm(columns, axis=2, keepdims=True)
            layers = one_qubit.from_first_column(*np.moveaxis(columns / lengths, 2, 0))
            coordinates = np.outer(point[8 * count :], [0, 0, 1]) if moves_angles else blocks.coordinates
            return blocks._replace(layers=layers, coordinates=coordinates), lengths

        def loss(point: Array) -> tuple[float, Array]:
            self._advance(0)
            trial, lengths = unpacked(point)
            infidelity, columns, angles = self.slope(trial)
            units = trial.layers[..., 0]
            columns = (columns - units * (units.conj() * columns).real.sum(axis=2, keepdims=True)) / lengths
            slopes = np.append(columns.ravel().view(float), angles if moves_angles else [])
            # The logarithm keeps the slopes large as the infidelity falls. A zero slope ends the training at the goal.
            floored = max(infidelity, thresholds.NEGLIGIBLE_INFIDELITY)
            return math.log(floored), slopes / floored if infidelity > self._wanted else np.zeros_like(slopes)

        start = np.append(blocks.layers[..., 0].ravel().view(float), blocks.coordinates[:, 2] if moves_angles else [])
        reach, bounds = self._entangler.coordinates[2], None
        if moves_angles and reach < QUARTER:
            bounds = [(-np.inf, np.inf)] * (8 * count) + [(-reach, reach)] * count
        found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": steps, "ftol": 0})
        self._advance(1)
        return _Trained(unpacked(found.x)[0], math.exp(found.fun))

    def bent(self, blocks: Blocks, steps: int) -> _Trained:
        """From CZs to the entangler at its full strength."""
        own = np.array(self._entangler.coordinates)
        if (own == _CZ).all():
            return self.train(blocks, 0, moves_angles=False)
        for share in np.linspace(0, 1, _STAGES + 1)[1:]:
            coordinates = np.outer(blocks.entangles, (1 - share) * _CZ + share * own)
            trained = self.train(blocks._replace(coordinates=coordinates), steps // _STAGES, moves_angles=False)
            blocks = trained.blocks
        return trained

    def pruned(self, best: _Trained, steps: int) -> _Trained:
        """Drop a batch of gates while the goal stays met, and halve the batch when it does not."""
        batch = max(int(best.blocks.entangles.sum()) // 12, 1)
        for _ in range(_MOST_PRUNINGS):
            if not 0 < batch < np.count_nonzero(best.blocks.entangles):
                break
            trial = best.blocks
            for _ in range(batch):
                trial = self._without_weakest(trial)
            trained = self.train(trial, steps, self._entangler.is_free)
            if trained.infidelity <= self._wanted:
                best = trained
            else:
                batch //= 2
        return best

    def _without_weakest(self, blocks: Blocks) -> Blocks:
        """Without the entangler that one-qubit gates replace best."""
        environments = self._environments(blocks, blocks.matrices())
        by_entangler = layer_matrices(blocks.layers).mT @ environments
        overlaps = np.abs(np.einsum("bij,cij->bc", by_entangler, layer_matrices(_STAND_INS)))
        overlaps[~blocks.entangles] = -1
        row, choice = np.unravel_index(overlaps.argmax(), overlaps.shape)
        layers, coordinates, entangles = blocks.layers.copy(), blocks.coordinates.copy(), blocks.entangles.copy()
        layers[row], coordinates[row], entangles[row] = layers[row] @ _STAND_INS[choice], 0, False
        return blocks._replace(layers=layers, coordinates=coordinates, entangles=entangles)
