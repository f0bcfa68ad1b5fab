"""Gate counts, convergence and times of the exact fits: `python benchmarks/fit_engine.py [SUITE]...`.

Times leave out imports and kernel compilation. "hit" is the share of fits within the expected gate count.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
from comparison import vectors
from scipy.linalg import expm

from qspc.fit.exact.counts import isometry_gate_count, least_gate_count, work
from qspc.fit.exact.fitting import fit_isometry
from qspc.fit.settings import FitSettings
from qspc.ir.gates import Gates
from qspc.linalg.arrays import Array, qubit_count
from qspc.progress import Advance, Progress

NO_LIMIT = 10**9
Maker = Callable[[np.random.Generator], Array]


class IterationCounter(Progress):
    def __init__(self) -> None:
        self.steps: list[int] = []

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        yield self.steps.append


def random_isometry(qubits: int, columns: int, real: bool, generator: np.random.Generator) -> Array:
    parts = generator.normal(size=(2, 2**qubits, columns))
    return np.linalg.qr(parts[0] if real else parts[0] + 1j * parts[1])[0]


def as_column(vector: Array) -> Array:
    return vector[:, None] / np.linalg.norm(vector)


def near_identity(qubits: int, generator: np.random.Generator) -> Array:
    matrix = random_isometry(qubits, 2**qubits, False, generator)
    return expm(1e-3 * (matrix - matrix.conj().T))


def states() -> Iterator[tuple[str, Maker]]:
    for qubits in range(3, 11):
        for real in False, True:
            yield "random", partial(random_isometry, qubits, 1, real)


def blocks() -> Iterator[tuple[str, Maker]]:
    for qubits, columns in (3, 8), (4, 8), (4, 16), (5, 16), (5, 32), (6, 2), (6, 8), (8, 2):
        for real in False, True:
            yield "random", partial(random_isometry, qubits, columns, real)


def large() -> Iterator[tuple[str, Maker]]:
    for qubits, columns in (11, 1), (6, 64):
        for real in False, True:
            yield "random", partial(random_isometry, qubits, columns, real)


def special(qubits: int = 8) -> Iterator[tuple[str, Maker]]:
    size = 2**qubits
    grid = np.linspace(-1, 1, size)
    yield "ising", lambda _: vectors.ising(qubits)[:, None]
    yield "gaussian", lambda _: as_column(np.exp(-8 * grid**2))
    yield "chirp", lambda _: as_column(np.exp(-3 * grid**2 + 20j * grid**3))
    yield "sparse", lambda generator: as_column(generator.random(size) * (generator.random(size) < 0.15))
    yield "decaying", lambda generator: as_column(10 ** generator.uniform(-8, 0, size))
    yield "near product", lambda generator: as_column(1 + 1e-3 * generator.normal(size=size))
    yield "near identity", partial(near_identity, 4)
    yield "permutation", lambda generator: generator.permutation(np.eye(16))


SUITES = {"states": states, "blocks": blocks, "special": special, "large": large}
HEADER = (
    f"{'target':14}{'shape':>9}{'field':>8}{'bound':>6}{'expect':>7}{'mean':>8}{'most':>6}{'hit':>6}{'failed':>7}"
    f"{'iterations':>11}{'cpu s':>8}{'wall s':>8}{'work':>8}"
)


def measure(name: str, make: Maker, options: argparse.Namespace) -> str:
    """One row of the table; the times are for each fit."""
    sample = make(np.random.default_rng(0))
    (size, columns), real = sample.shape, not np.iscomplexobj(sample)
    qubits = qubit_count(size)
    trials = int(np.clip(options.effort / work(qubits, columns, real), options.threads, 40))
    targets = [make(np.random.default_rng(seed)) for seed in range(trials)]
    pairs = [(qubit, qubit + 1) for qubit in range(qubits - 1)] if options.line else None
    counter = IterationCounter()

    def fit(seed: int) -> tuple[Gates, Array] | None:
        return fit_isometry(targets[seed], FitSettings(options.level, seed, pairs, progress=counter), NO_LIMIT)

    cpu, wall = time.process_time(), time.perf_counter()
    with ThreadPoolExecutor(options.threads) as pool:
        counts = np.array([result[0].two_qubit_count for result in pool.map(fit, range(trials)) if result])
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    expected = isometry_gate_count(qubits, columns, real, options.level, pairs is None)
    return (
        f"{name:14}{f'{size}×{columns}':>9}{'real' if real else 'complex':>8}{least_gate_count(qubits, columns):6}"
        f"{expected:7}{counts.sum() / max(len(counts), 1):8.1f}{counts.max(initial=0):6}"
        f"{np.sum(counts <= expected) / trials:6.0%}{trials - len(counts):7}{sum(counter.steps) / trials:11.0f}"
        f"{cpu / trials:8.3f}{wall / trials:8.3f}{work(qubits, columns, real):8.3f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)}; default: all but large")
    parser.add_argument("--level", type=int, choices=[2, 3], default=2)
    parser.add_argument("--line", action="store_true", help="allow only neighbouring pairs")
    parser.add_argument("--threads", type=int, default=1, help="fits to run at once")
    parser.add_argument("--effort", type=float, default=0.5, help="rough seconds for each row at level 2")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    for columns in 1, 4:
        fit_isometry(np.eye(4, columns), FitSettings(2), NO_LIMIT)
    print(HEADER)
    for suite in options.suites or ["states", "blocks", "special"]:
        for name, make in SUITES[suite]():
            print(measure(name, make, options), flush=True)


if __name__ == "__main__":
    main()
