"""Approximations over the machine's own entangler. A trained CZ circuit gives the pairs and the start.

Each CZ is bent into the entangler in two stages, with training after each. With an infidelity to meet, gates are
then dropped for as long as training makes up for them.
"""

from dataclasses import dataclass, replace

import numpy as np

from qspc.fit.entangler import Entangler
from qspc.fit.jit.compilation import ensure_compiled
from qspc.fit.native.block_kernels import run_blocks
from qspc.fit.native.blocks import STAND_INS, Blocks, pair_indices, states_along
from qspc.fit.result import Approximation
from qspc.fit.settings import FitSettings
from qspc.fit.train.effort import LEVELS
from qspc.fit.train.lbfgs import minimise
from qspc.fit.train.pruning import pruned
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.decompositions.kak import canonical_gates, layer_matrices
from qspc.linalg.decompositions.two_qubit import ZZ
from qspc.progress import Advance, Progress
from qspc.sim.dense_vector import zero_state
from qspc.synthesis.skeleton import QUARTER, Skeleton

_WORK_FOR_STEP = 1 << 17
"""Blocks times amplitudes. A larger circuit gets fewer steps, in proportion."""
_LARGEST = 1 << 21
"""Beyond this many, the states along the circuit take too much memory and the steps are too few to help."""
_STAGES = 2
_STARTS = 6
"""For a fixed entangler, whose training ends in better or worse minima by chance."""
_MOST_PRUNINGS, _PRUNED_SHARE = 6, 1 / 12
_OFF_THE_EDGE = 0.999
"""An angle at the very end of its range would have no gradient, so training starts it at this share of that."""
_CZ = np.array([0, 0, QUARTER])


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
    steps = LEVELS[settings.effort].entangler_steps * _WORK_FOR_STEP // work
    wanted = infidelity * (1 - thresholds.TRAINING_MARGIN)
    starts = 1 if entangler.is_free else _STARTS
    trainings = starts * _STAGES + 1 + (_MOST_PRUNINGS if wanted else 0)
    with settings.progress.task("Training the target's own gates", trainings) as advance:
        target = EntanglerTarget(vector.astype(complex), entangler, wanted, settings.progress, advance)
        generator = np.random.default_rng(settings.seed % 2**64)
        bent = [_bent(target, _regauged(blocks, generator), steps) for _ in range(starts)]
        best = target.train(min(bent, key=lambda found: found.loss), steps)
        best = pruned(target, best, wanted, steps, _MOST_PRUNINGS, max(int(_PRUNED_SHARE * len(best)), 1))
    return Approximation.measured(best.gates(entangler), vector)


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
    return replace(blocks, layers=layers.reshape(-1, 2, 2, 2))


def _bent(target: "EntanglerTarget", blocks: Blocks, steps: int) -> Blocks:
    """From CZs to the entangler at its full strength."""
    own = np.array(target.entangler.coordinates)
    if (own == _CZ).all():
        return blocks
    for share in np.linspace(0, 1, _STAGES + 1)[1:]:
        coordinates = np.outer(blocks.entangles, (1 - share) * _CZ + share * own)
        blocks = target.train(replace(blocks, coordinates=coordinates), steps // _STAGES, holds_angles=True)
    return blocks


@dataclass(frozen=True, eq=False)
class EntanglerTarget:
    """A complex unit vector as the target of `Blocks`. The loss is the infidelity, and training ends at `wanted`."""

    vector: Array
    entangler: Entangler
    wanted: float
    progress: Progress
    advance: Advance

    def train(self, circuit: Blocks, steps: int, holds_angles: bool = False) -> Blocks:
        """The parameters are each one-qubit gate's first column, of any length, and t for each free ZZ angle.

        That angle is t itself if any will do, and the largest angle times sin t if the machine's range is narrower.
        """
        entries, count, reach = self._entries(circuit), len(circuit.pairs), self.entangler.coordinates[2]
        moves_angles = self.entangler.is_free and not holds_angles
        is_narrow = moves_angles and reach < QUARTER

        def unpacked(point: Array) -> tuple[Blocks, Array]:
            columns, free = point[: 8 * count].view(complex).reshape(count, 2, 2), point[8 * count :]
            lengths = np.linalg.norm(columns, axis=2, keepdims=True)
            layers = one_qubit.from_first_column(*np.moveaxis(columns / lengths, 2, 0))
            angles = reach * np.sin(free) if is_narrow else free
            coordinates = np.outer(angles, [0, 0, 1]) if moves_angles else circuit.coordinates
            return replace(circuit, layers=layers, coordinates=coordinates), lengths

        def loss(point: Array) -> tuple[float, Array]:
            self.advance(0)
            trial, lengths = unpacked(point)
            infidelity, by_column, by_angle = self._gradient(trial, entries)
            units = trial.layers[..., 0]
            by_column -= units * (units.conj() * by_column).real.sum(axis=2, keepdims=True)
            if is_narrow:
                by_angle *= reach * np.cos(point[8 * count :])
            return infidelity, np.append((by_column / lengths).ravel().view(float), by_angle if moves_angles else [])

        angles = circuit.coordinates[:, 2]
        free = np.arcsin(np.clip(angles / reach, -_OFF_THE_EDGE, _OFF_THE_EDGE)) if is_narrow else angles
        start = np.append(circuit.layers[..., 0].ravel().view(float), free if moves_angles else [])
        descent = minimise(loss, start, steps, self.wanted, self.progress)
        self.advance(1)
        return replace(unpacked(descent.point)[0], loss=descent.loss)

    def removal_costs(self, circuit: Blocks) -> Array:
        environments = self._environments(circuit, circuit.matrices(), self._entries(circuit))
        by_entangler = (layer_matrices(circuit.layers).mT @ environments)[circuit.entangles]
        overlaps = np.einsum("bij,cij->bc", by_entangler, layer_matrices(STAND_INS))
        return np.asarray(1 - np.abs(overlaps) ** 2 - circuit.loss)

    def _entries(self, blocks: Blocks) -> Array:
        """`pair_indices`, into the flat array of the states along the circuit."""
        indices = pair_indices(blocks.qubits, blocks.pairs)
        return np.asarray(indices + len(self.vector) * np.arange(len(indices))[:, None, None])

    def _environments(self, blocks: Blocks, matrices: Array, entries: Array) -> Array:
        """[block, 4, 4]. The overlap with the vector is the sum of the entries of any block times its environment's."""
        kets = states_along(blocks.pairs, matrices, zero_state(blocks.qubits))
        bras = states_along(blocks.pairs[::-1], matrices[::-1].mT, self.vector.conj())[-2::-1]
        return np.asarray(bras.take(entries) @ kets.take(entries).mT)

    def _gradient(self, blocks: Blocks, entries: Array) -> tuple[float, Array, Array]:
        """The infidelity, and its gradient in the gates' first columns [block, qubit, 2] and the ZZ angles [block]."""
        entanglers = canonical_gates(blocks.coordinates)
        matrices = layer_matrices(blocks.layers) @ entanglers
        environments = self._environments(blocks, matrices, entries)
        overlap = (matrices[0] * environments[0]).sum()
        environments *= -2 * overlap.conjugate()
        by_layer = (environments @ entanglers.mT).reshape(-1, 2, 2, 2, 2)
        low = np.einsum("bijkl,bik->bjl", by_layer, blocks.layers[:, 1])
        high = np.einsum("bijkl,bjl->bik", by_layer, blocks.layers[:, 0])
        by_gate = np.stack([low, high], axis=1)
        by_column = by_gate[..., 0].conj() + by_gate[..., ::-1, 1] * [1, -1]
        by_angle = ((matrices * environments).sum(axis=1) @ ZZ).imag / 2
        return 1 - abs(overlap) ** 2, by_column, np.where(blocks.entangles, by_angle, 0)
