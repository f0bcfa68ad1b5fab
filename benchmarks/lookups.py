"""T gates with clean ancillas: qspc beside Qualtran, PennyLane's estimator and select-swap by formula.

Run `python benchmarks/lookups.py > benchmarks/comparison/lookups.md` after `pip install qualtran pennylane`. The peers
only count gates; qspc's circuits are built and checked. Each peer gets the fewest angle bits that meet the error, and
the block sizes with the fewest Toffolis.
"""

import math
import os
from collections.abc import Callable
from importlib import metadata
from typing import NamedTuple

import numpy as np
from comparison.vectors import random_complex

import qspc

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # Qualtran may import the QDK, which otherwise reports to Microsoft.

ERROR = 1e-3
WIDTHS = (6, 8, 10, 12, 16)
MANY_ANCILLAS = 10_000


class Count(NamedTuple):
    t_gates: int
    qubits: int
    cliffords: int

    def __str__(self) -> str:
        return " / ".join(f"{figure:,}" for figure in self)


def peer_count(toffolis: int, t_gates: int, qubits: int, cliffords: int, bits: int) -> Count:
    """With the phase-gradient state: all but three of its rotations need synthesis, to an error that is not charged."""
    rotations = bits - 3
    gradient = rotations * round(3 * math.log2(math.sqrt(rotations) / ERROR)) + 1
    return Count(int(4 * toffolis + t_gates + gradient), int(qubits), int(cliffords))


def angle_bits(state: np.ndarray, tilt_range: float) -> int:
    """The fewest with which the state is within the error, if RY angles are rounded in this range and phases in 2π."""
    for bits in range(4, 32):
        sizes = np.ones(1)
        while len(sizes) < len(state):
            halves = np.linalg.norm(state.reshape(len(sizes), 2, -1), axis=2)
            tilts = rounded(2 * np.arctan2(halves[:, 1], halves[:, 0]), tilt_range / 2**bits)
            sizes = (sizes[:, None] * np.stack([np.cos(tilts / 2), np.sin(tilts / 2)], axis=1)).ravel()
        if np.linalg.norm(sizes * np.exp(1j * rounded(np.angle(state), math.tau / 2**bits)) - state) <= ERROR:
            return bits
    raise ValueError("no number of bits will do")


def rounded(angles: np.ndarray, step: float) -> np.ndarray:
    return np.rint(angles / step) * step


def ours(state: np.ndarray, ancillas: int = MANY_ANCILLAS) -> Count:
    report = qspc.compile(state, basis="clifford+t", tolerance=ERROR, ancillas=ancillas).report
    assert report.verified
    return Count(report.t_count, report.width, report.gates - report.t_count)


def ours_with_few(state: np.ndarray) -> Count:
    return ours(state, 4 * int(math.log2(len(state))))


def qualtran(state: np.ndarray) -> Count:
    """The steps of its StatePreparationViaRotations, with its QROAMClean wherever that beats the plain QROM."""
    from qualtran.bloqs.data_loading.qroam_clean import QROAMClean
    from qualtran.bloqs.state_preparation.state_preparation_via_rotation import StatePreparationViaRotations
    from qualtran.resource_counting import GateCounts, QECGatesCost, get_cost_value

    bits, width = angle_bits(state, math.tau), int(math.log2(len(state)))
    whole = StatePreparationViaRotations(tuple(state), bits)
    totals, most_qubits = np.zeros(3, int), 0

    def cost(*bloqs: object) -> tuple[int, int, int]:
        counts = sum((get_cost_value(bloq, QECGatesCost()) for bloq in bloqs), GateCounts())
        return int(counts.toffoli + counts.and_bloq + counts.cswap), int(counts.t), int(counts.clifford)

    for step in (*whole.prga_prepare_amplitude, whole.prga_prepare_phases):
        size = step.selection_bitsize
        options = [(cost(step.qrom_bloq, step.qrom_bloq.adjoint()), bits + size)] if size <= 8 else []
        if size > 2:
            data = np.array(step.rom_values)
            # The phases need no control.
            load = QROAMClean.build_from_data(data, target_bitsizes=(bits,), num_controls=int(size < width))
            (block,) = load.log_block_sizes
            options.append((cost(load, load.adjoint()), (bits << block) + size - block))
        counts, qubits = min(options)
        totals += np.add(counts, cost(step.add_into_phase_grad))
        most_qubits = max(most_qubits, qubits)
    return peer_count(totals[0], totals[1], width + bits + most_qubits, totals[2], bits)


def pennylane(state: np.ndarray) -> Count:
    """QROMStatePreparation, with the best select-swap depth for each look-up."""
    from pennylane import estimator

    bits, width = angle_bits(state, math.pi), int(math.log2(len(state)))

    def count(depths: list[int]) -> Count:
        operator = estimator.QROMStatePreparation(width, 1.001 * math.pi / 2**bits, select_swap_depths=depths)
        found = estimator.estimate(operator)
        gates = dict(found.gate_counts)
        return peer_count(gates.pop("Toffoli", 0), gates.pop("T", 0), found.total_wires, sum(gates.values()), bits)

    depths = [1] * (width + 1)
    for level in range(width + 1):
        options = ([*depths[:level], 1 << k, *depths[level + 1 :]] for k in range(level // 2 + 1))
        depths = min(options, key=count)
    return count(depths)


def select_swap(state: np.ndarray) -> Count:
    """After Low, Kliuchnikov and Schaeffer (arXiv:1812.00954), with each look-up cleared by measurement.

    N angles of b bits take N/λ + b·(λ − 1) Toffolis to load, N/μ + μ to clear, and b to add to the phase gradient. Of
    the Clifford gates, only the b·N/2 CNOTs that write the angles are counted.
    """
    bits, width = angle_bits(state, math.pi), int(math.log2(len(state)))
    toffolis, qubits = 0, 0
    for level in range(width + 1):
        size, blocks = 1 << level, [1 << k for k in range(level + 1)]
        load, block = min((size // block + bits * (block - 1), block) for block in blocks)
        toffolis += load + min(size // other + other for other in blocks) + bits
        qubits = width + bits + bits * block + level - int(math.log2(block))
    return peer_count(toffolis, 0, qubits, bits * len(state), bits)


def main() -> None:
    columns: dict[str, Callable[[np.ndarray], Count]] = {
        "qspc": ours,
        "qspc, 4 ancillas a qubit": ours_with_few,
        f"Qualtran {metadata.version('qualtran')}": qualtran,
        f"PennyLane {metadata.version('pennylane')}": pennylane,
        "Select-swap, by formula": select_swap,
    }
    print(f"| Input | {' | '.join(columns)} |\n| --- |{' --: |' * len(columns)}")
    for width in WIDTHS:
        state = random_complex(width) / np.linalg.norm(random_complex(width))
        print(f"| Random complex, {width} qubits | {' | '.join(str(count(state)) for count in columns.values())} |")


if __name__ == "__main__":
    main()
