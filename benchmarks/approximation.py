"""Tables 2 and 3 of the ER-AAE paper, with its baselines and qspc on the same inputs: infidelity, and PSNR in dB.

    python benchmarks/approximation.py --only AQCE
    python benchmarks/approximation.py --samples 50 --levels 1 2 3 --cifar test_batch.bin

Every baseline trains for as many steps as in the paper, so give it time. It gets the fewest two-qubit gates that its
structure allows from --gates upwards. MNIST (LeCun, Cortes and Burges) needs the `bench` extra. CIFAR-10 (Krizhevsky)
is left out unless given.
"""

import argparse
import math
import pickletools
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from approximation_rotation_baselines import adapt_vqe, hardware_efficient
from approximation_unitary_baselines import aqce, mps
from comparison import vectors

from qspc.fit.settings import PAPER_SCHEDULES, FitSettings, Schedule, TrainingGoal
from qspc.fit.train.approximation import approximate_state, reduce_entropy
from qspc.linalg.arrays import Array, qubit_count
from qspc.sim.dense_vector import simulate, zero_state
from qspc.threads import single_threaded_blas

QUBITS = 10
PIXELS = {"MNIST": 1024, "CIFAR-10": 3072}
Method = Callable[[Array], Array]


def cifar(path: Path, count: int) -> Array:
    """Red and green in the real part, and blue in the imaginary part. A complex .npy is in that form already."""
    images = (np.load(path) if path.suffix == ".npy" else cifar_batch(path.read_bytes()))[:count]
    if images.shape[1:] == (32, 32, 3):
        images = images.transpose(0, 3, 1, 2)
    rows = images.reshape(len(images), -1).astype(np.result_type(images, float))
    if rows.shape[1] != (2048 if np.iscomplexobj(rows) else 3072):
        raise ValueError(f"expected images of 3 × 32 × 32 values, not {images.shape[1:]}")
    if not np.iscomplexobj(rows):
        rows = rows[:, :2048] + 1j * np.pad(rows[:, 2048:], ((0, 0), (0, 1024)))
    return rows / 255 if rows.real.max() > 1 else rows


def cifar_batch(data: bytes) -> Array:
    """A batch of the binary or the Python version. A pickle is only scanned for its longest string, never run."""
    if not data.startswith(b"\x80"):
        return np.frombuffer(data, np.uint8).reshape(-1, 1 + 3072)[:, 1:]
    strings = (value for _, value, _ in pickletools.genops(data) if isinstance(value, str | bytes))
    pixels = max(strings, key=len, default=b"")
    return np.frombuffer(pixels.encode("latin-1") if isinstance(pixels, str) else pixels, np.uint8).reshape(-1, 3072)


def data_sets(count: int, cifar_path: Path | None) -> dict[str, Array]:
    sets = {"MNIST": vectors.digits(count)}
    if cifar_path:
        try:
            sets["CIFAR-10"] = cifar(cifar_path, count)
        except (OSError, ValueError) as error:
            sys.exit(f"{cifar_path} is not a CIFAR-10 batch or .npy file: {error}")
    sets["Random vector"] = vectors.random_vectors(QUBITS, count)
    sets["Random circuit"] = vectors.random_circuit_states(QUBITS, count)
    return sets


def methods(gates: int, levels: list[int]) -> dict[str, Method]:
    def searched(level: int, vector: Array) -> Array:
        result = approximate_state(vector, TrainingGoal(gates), FitSettings(level))
        return simulate(result.gates, zero_state(qubit_count(len(vector))))

    def paper(schedule: Schedule, vector: Array) -> Array:
        result = reduce_entropy(vector, TrainingGoal(gates), FitSettings(1), schedule)
        return simulate(result.gates, zero_state(qubit_count(len(vector))))

    return {
        **{f"qspc -O{level}": partial(searched, level) for level in levels},
        **{f"ER-AAE-{schedule.retraining_steps}": partial(paper, schedule) for schedule in PAPER_SCHEDULES.values()},
        **{f"AQCE-{sweeps}": partial(aqce, gates=gates, sweeps=sweeps) for sweeps in (1, 100)},
        **{f"AQCE-MPS-{sweeps}": partial(mps, gates=gates, sweeps=sweeps) for sweeps in (1, 100)},
        "MPS": partial(mps, gates=gates),
        "ADAPT-VQE": partial(adapt_vqe, gates=gates, steps=1000),
        "Hardware-efficient": partial(hardware_efficient, gates=gates, steps=10_000),
    }


def measure(method: Method, sample: Array, pixels: int) -> tuple[float, float, float]:
    """The infidelity; the PSNR of the state scaled back to the image, whose peak is 1; and the processor's seconds."""
    length, started = np.linalg.norm(sample), time.process_time()
    state = method(sample / length)
    seconds, overlap = time.process_time() - started, np.vdot(state, sample / length)
    squared_error = length**2 * max(2 - 2 * abs(overlap), np.finfo(float).eps) / pixels
    return 1 - abs(overlap) ** 2, -10 * math.log10(squared_error), seconds


def print_table(title: str, results: dict[str, dict[str, Array]], columns: list[str], index: int, digits: int) -> None:
    print(f"\n{title}\n\n| | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for name, by_set in results.items():
        values = (by_set[column][:, index] for column in columns)
        print(f"| {name} | {' | '.join(f'{v.mean():.{digits}f} ± {v.std():.{digits}f}' for v in values)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=2, help="vectors of each kind (default 2; the paper has 50)")
    parser.add_argument("--gates", type=int, default=100, help="two-qubit gates (default 100)")
    parser.add_argument("--levels", type=int, nargs="*", choices=(1, 2, 3), default=[1], help="qspc's levels")
    parser.add_argument("--cifar", type=Path, help="a CIFAR-10 batch file, or a .npy of its images")
    parser.add_argument("--only", default="", help="only the methods whose name has this text")
    options = parser.parse_args()
    if min(options.samples, options.gates) <= 0:
        parser.error("--samples and --gates must be positive")
    sets, results = data_sets(options.samples, options.cifar), {}
    for name, method in methods(options.gates, options.levels).items():
        if options.only in name:
            print(name, file=sys.stderr)
            results[name] = {
                kind: np.array([measure(method, sample, PIXELS.get(kind, len(sample))) for sample in samples])
                for kind, samples in sets.items()
            }
    print(f"{options.gates} two-qubit gates, {options.samples} samples.")
    print_table("Infidelity", results, list(sets), 0, 4)
    print_table("PSNR (dB)", results, [kind for kind in sets if kind in PIXELS], 1, 1)
    print_table("Processor seconds, with any compilation of kernels", results, list(sets), 2, 1)


if __name__ == "__main__":
    with single_threaded_blas:
        main()
