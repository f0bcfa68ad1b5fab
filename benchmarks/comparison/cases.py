"""A case is an input, and the machine that every compiler must prepare it on."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path

import numpy as np

from . import vectors

ROOT = Path(__file__).resolve().parents[2]
DEVICE = "ibm_fez"
DEVICE_FILE = ROOT / "backends" / "targets" / "devices" / f"{DEVICE}.toml"

EXACT_ERROR = 1e-10
T_ERROR = 1e-3
CHAIN_ERROR = 1e-5
"""A chain's error comes from an overlap, which resolves only half as many digits."""

Content = np.ndarray | str | list[np.ndarray]
"""A vector or a matrix of them, the text of a CSV or OpenQASM file, or the tensors of a chain."""


class Machine(StrEnum):
    """The value ends a case's label."""

    ALL_PAIRS = ""
    DEVICE = f", on {DEVICE}"
    CLIFFORD_T = ", in Clifford+T"


class Form(StrEnum):
    VECTOR = "vector"
    TABLE = "table"
    CODE = "code"
    CHECKS = "checks"
    CHAIN = "chain"
    ROWS = "rows"
    CIRCUIT = "circuit"

    @property
    def suffix(self) -> str:
        texts = {Form.TABLE: ".csv", Form.CODE: ".csv", Form.CHECKS: ".txt", Form.CIRCUIT: ".qasm"}
        return (texts | {Form.CHAIN: ".npz"}).get(self, ".npy")


@dataclass(frozen=True)
class Case:
    name: str
    qubits: int
    build: Callable[[], Content] = field(compare=False)
    form: Form = Form.VECTOR
    machine: Machine = Machine.ALL_PAIRS
    sparse: bool = False
    """Whether qclib's methods whose cost follows the non-zeros are worth running."""
    factors: int = 1
    rows: int = 1

    @property
    def input_label(self) -> str:
        return f"{self.name}, {self.qubits:,} qubit{'s' if self.qubits > 1 else ''}"

    @property
    def label(self) -> str:
        return self.input_label + self.machine

    @property
    def file_name(self) -> str:
        return slug(self.input_label) + self.form.suffix

    @property
    def tolerance(self) -> float:
        if self.machine == Machine.CLIFFORD_T:
            return T_ERROR
        return CHAIN_ERROR if self.form == Form.CHAIN else EXACT_ERROR

    def on(self, machine: Machine) -> "Case":
        return replace(self, machine=machine)


def slug(text: str) -> str:
    return re.sub(r"[^a-z0-9+]+", "-", text.lower()).strip("-")


def sized(name: str, builder: Callable[..., Content], qubits: int, *arguments: int | str, **traits) -> Case:
    return Case(name, qubits, partial(builder, qubits, *arguments), **traits)


def random_complex(qubits: int) -> Case:
    return sized("Random complex", vectors.random_complex, qubits)


def random_real(qubits: int) -> Case:
    return sized("Random real", vectors.random_real, qubits)


def gaussian(qubits: int) -> Case:
    return sized("Gaussian", vectors.gaussian, qubits)


def ising(qubits: int) -> Case:
    return sized("Ising ground state", vectors.ising, qubits)


def dicke(qubits: int, ones: int) -> Case:
    return sized("W" if ones == 1 else f"Dicke with {ones} ones", vectors.dicke, qubits, ones, sparse=True)


def graph_state(qubits: int, edges: int) -> Case:
    return sized(f"Graph of {edges} edges", vectors.graph_state, qubits, edges)


def sparse(qubits: int, count: int) -> Case:
    return sized(f"{count} non-zeros", vectors.sparse, qubits, count, sparse=True)


def wide_sparse(qubits: int, count: int) -> Case:
    return sized(f"{count:,} non-zeros", vectors.wide_sparse, qubits, count, form=Form.TABLE)


def product(qubits: int, count: int) -> Case:
    return sized(f"{count} positive factors", vectors.positive_factors, qubits, count, factors=count)


def molecule(name: str, qubits: int) -> Case:
    return Case(name, qubits, partial(vectors.ground_state, name), sparse=True)


def photograph(qubits: int) -> Case:
    return Case("Photograph", qubits, partial(vectors.photograph, 1 << (qubits // 2)))


def code(name: str, qubits: int) -> Case:
    return sized(f"{name} code", vectors.logical_zero, qubits, name, form=Form.CODE)


def bicycle_code(rows: int, columns: int) -> Case:
    return sized("Bivariate bicycle code", vectors.bicycle_checks, 2 * rows * columns, columns, form=Form.CHECKS)


def surface_code(distance: int) -> Case:
    return sized("Surface code", vectors.surface_checks, distance**2, form=Form.CHECKS)


def spin_chain(model: str) -> Case:
    return sized(f"{model} ground state", vectors.spin_chain, 50, model, form=Form.CHAIN)


def random_chain(sites: int) -> Case:
    return sized("Random chain of bond 4", vectors.random_chain, sites, 4, form=Form.CHAIN)


def samples(name: str, builder: Callable[[int, int], np.ndarray], qubits: int, count: int) -> Case:
    return sized(f"{count:,} {name}", builder, qubits, count, form=Form.ROWS, rows=count)


def digits(count: int, skipped: int = 0) -> Case:
    name = f"{count} {'other ' if skipped else ''}MNIST digits"
    return Case(name, 10, partial(vectors.digits, count, skipped), form=Form.ROWS, rows=count)


DIGIT = Case("MNIST digit", 10, vectors.digit, sparse=True)
GOLAY = code("Golay", 23)
DIGIT_SAMPLES = digits(10)
CIRCUIT_SAMPLES = samples("states of random circuits", vectors.random_circuit_states, 10, 6)
VECTOR_SAMPLES = samples("random vectors", vectors.random_vectors, 10, 2)
