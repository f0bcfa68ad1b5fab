"""What is measured: the sections of the page, each a list of jobs."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from . import vectors
from .tools import (
    DEVICE,
    FIRST_USE,
    O1,
    O2,
    O3,
    PENNYLANE,
    PYTKET,
    PYTKET_OPTIMISED,
    READER,
    Tool,
    qclib,
    qiskit,
    qspc,
)


@dataclass(frozen=True)
class Case:
    name: str
    qubits: int
    build: Callable[[], np.ndarray | str] = field(compare=False)
    """Gives a vector, or the text of a CSV file."""
    sparse: bool = False
    """Whether qclib's merge method, whose cost follows the non-zeros, is worth running."""
    on_device: bool = False
    factors: int = 1

    @property
    def input_key(self) -> str:
        return _slug(f"{self.name}-{self.qubits}")

    @property
    def label(self) -> str:
        return f"{self.name}, {self.qubits:,} qubits" + (f", on {DEVICE}" if self.on_device else "")


@dataclass(frozen=True)
class Job:
    case: Case
    tool: Tool
    repeats: int = 1

    @property
    def key(self) -> str:
        return f"{_slug(self.case.label)}.{_slug(self.tool.name)}.{self.repeats}"


def sized(name: str, builder: Callable[..., np.ndarray | str], qubits: int, *arguments: int, **traits) -> Case:
    return Case(name, qubits, partial(builder, qubits, *arguments), **traits)


def random_complex(qubits: int) -> Case:
    return sized("Random complex", vectors.random_complex, qubits)


def sparse(qubits: int, count: int) -> Case:
    return sized(f"{count} non-zeros", vectors.sparse, qubits, count, sparse=True)


def product(qubits: int, count: int) -> Case:
    return sized(f"{count} positive factors", vectors.positive_factors, qubits, count, factors=count)


def molecule(name: str, qubits: int) -> Case:
    return Case(name, qubits, partial(vectors.ground_state, name), sparse=True)


def on_device(case: Case) -> Case:
    return replace(case, on_device=True)


REAL = sized("Random real", vectors.random_real, 10)
W = sized("W", vectors.dicke, 10, 1, sparse=True)
GAUSSIAN = sized("Gaussian", vectors.gaussian, 12)
WATER = molecule("H2O", 14)
DIGIT = Case("MNIST digit", 10, vectors.digit)
HEADLINE_CASES = (random_complex(8), random_complex(10), DIGIT, GAUSSIAN, WATER, on_device(random_complex(8)))

QCLIB_DENSE_METHODS = ("ucg", "ucge", "low-rank", "baa", "svd")
WIDEST_OPTIMISED_PYTKET = 10


def sections(full: bool) -> dict[str, list[Job]]:
    """Every section by its name for `--only`. A job that two sections share runs once."""
    kinds = {kind: [job for case in cases for job in _contest(case, full)] for kind, cases in _kinds(full).items()}
    paper_tools = [O1, qspc("--method mux"), qiskit(0), *(qclib(method, 0) for method in QCLIB_DENSE_METHODS)]
    sparse_cases = [sparse(12, 8), sparse(12, 32), sparse(14, 128)]
    return kinds | {
        "sparse": _jobs(sparse_cases, [qspc("--method sparse"), qclib("merge", 3)]),
        "speed": _speed(full),
        "fitting": _fitting(full),
        "wide": _wide(),
        "two-factors": _jobs([product(qubits, 2) for qubits in range(4, 15, 1 if full else 2)], paper_tools),
        "many-factors": _jobs([product(12, count) for count in (2, 3, 4, 6, 12)], paper_tools),
    }


def _kinds(full: bool) -> dict[str, list[Case]]:
    """The cases on which every compiler runs."""
    dense = [random_complex(qubits) for qubits in ((4, 6, 8, 10, 12) if full else (8, 10))]
    side = 64 if full else 32
    routed = [random_complex(8), molecule("H4", 8), W, *([random_complex(10), DIGIT] if full else [])]
    return {
        "dense": [*dense, REAL, *([sized("Random real", vectors.random_real, 12)] if full else [])],
        "structured": [
            sized("GHZ", vectors.ghz, 10, sparse=True),
            W,
            sized("Dicke with 3 ones", vectors.dicke, 10, 3, sparse=True),
            sized("Graph of 16 edges", vectors.graph_state, 10, 16),
            GAUSSIAN,
            sparse(10, 16),
            sized("2 interleaved factors", vectors.interleaved_factors, 10),
        ],
        "chemistry": [molecule("H4", 8), molecule("LiH", 12), WATER],
        "images": [DIGIT, Case("Photograph", 2 * side.bit_length() - 2, partial(vectors.photograph, side))],
        "device": [on_device(case) for case in routed],
    }


def _contest(case: Case, full: bool) -> list[Job]:
    # BAA falls back on low-rank, and ucge on ucg, so the short run leaves those out.
    methods = [*(QCLIB_DENSE_METHODS if full else ("ucge", "baa")), *(["merge"] if case.sparse else [])]
    tools = [O1, O2, qiskit(3), *(qclib(method, 3) for method in methods), PYTKET]
    if full and case.qubits <= WIDEST_OPTIMISED_PYTKET:
        tools.append(PYTKET_OPTIMISED)
    return _jobs([case], tools if case.on_device else [*tools, PENNYLANE])


def _speed(full: bool) -> list[Job]:
    repeats = {8: 5, 12: 3, 16: 3, 18: 1} if full else {8: 5, 12: 3, 16: 1}
    tools = (O1, qiskit(0), PYTKET)
    race = [Job(random_complex(qubits), tool, count) for qubits, count in repeats.items() for tool in tools]
    return [*race, Job(random_complex(20), O1)]


def _fitting(full: bool) -> list[Job]:
    jobs = [Job(random_complex(8), FIRST_USE), *_jobs(map(random_complex, (8, 10, 12, 16)), [O2])]
    return jobs + (_jobs(map(random_complex, (10, 12, 14)), [O3]) if full else [])


def _wide() -> list[Job]:
    cases = [
        sized("1,000 non-zeros", vectors.wide_sparse, 100, 1000),
        sized("GHZ", vectors.wide_ghz, 1000),
        sized("W", vectors.wide_w, 1000),
    ]
    return [*_jobs(cases, [O1]), Job(sized("2^20 CSV rows", vectors.column, 20), READER)]


def _jobs(cases: Iterable[Case], tools: list[Tool]) -> list[Job]:
    return [Job(case, tool) for case in cases for tool in tools]


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")
