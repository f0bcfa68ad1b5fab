"""A compile's input, whether it came as a vector or as IR text."""

import os
import re
from dataclasses import replace
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from qspc.ir.nodes import Prepare, Program
from qspc.ir.state import State, in_a_row
from qspc.ir.text import format_program
from qspc.linalg import thresholds
from qspc.read import Content, InputOptions, InputVector, decode_text, load_vector, open_source
from qspc.search.goal import spendable

_SNIFFED_BYTES = 1 << 16


class Job(NamedTuple):
    program: Program
    tolerance: float
    """The error that the final circuit may have."""
    digest: str
    """SHA-256 of the normalised state, or of the IR text."""
    vector: InputVector | None = None
    """None for IR."""

    @property
    def wanted(self) -> State | Program:
        """What the final circuit is compared with."""
        return self.program if self.vector is None else self.vector.state

    @property
    def has_circuit(self) -> bool:
        """Whether the input came with gates that prepare it."""
        return self.vector is not None and self.vector.circuit is not None

    def infidelity_left(self, infidelity: float | None) -> float:
        """The part of the user's infidelity that the circuit may spend. A fit to a function may have taken some."""
        if not infidelity:
            return 0.0
        return infidelity if self.vector is None else self.vector.infidelity_left(infidelity)


def load_job(source: Any, options: InputOptions, infidelity: float | None = None, gates_limited: bool = False) -> Job:
    """The arguments are those of `load_vector`, and the source may also be IR."""
    if isinstance(source, str | os.PathLike):
        source = open_source(source)
    if isinstance(source, Content) and _is_ir(source):
        from qspc.grammar.ir.parser import parse_program

        source = parse_program(decode_text(source), source.name)
    if isinstance(source, Program) and not options.has_function:
        return _program_job(source, options)
    vector = load_vector(source, options, infidelity, gates_limited)
    state, width = vector.state, vector.state.width
    digest = sha256()
    for array in state.arrays():
        digest.update(np.ascontiguousarray(array).data)
    # A matrix-product state's sites may lie in another order than its qubits.
    qubits, state = in_a_row(state) if len(state.factors) == 1 else (tuple(range(width)), state)
    program = Program(width, Prepare(qubits, state, vector.circuit), spendable(vector.tolerance))
    return Job(program, vector.tolerance, digest.hexdigest(), vector)


def states_tolerance(content: Content) -> bool:
    """Whether this is IR text with a `tolerance` line of its own."""
    return _is_ir(content) and re.search(r"(?m)^[^#\n]*\btolerance\b", _head(content)) is not None


def _is_ir(content: Content) -> bool:
    head = _head(content)
    return "qspc-ir" in head and re.match(r"(?:\s|#[^\n]*\n)*+qspc-ir\b", head) is not None


def _head(content: Content) -> str:
    # Dropping the zero bytes and the byte-order mark lets UTF-16 through.
    return bytes(content.data[:_SNIFFED_BYTES]).replace(b"\0", b"").decode("ascii", "ignore")


def _program_job(program: Program, options: InputOptions) -> Job:
    digest = sha256(format_program(program).encode()).hexdigest()
    if options.tolerance is not None:
        return Job(replace(program, tolerance=spendable(options.tolerance)), options.tolerance, digest)
    return Job(program, program.tolerance + thresholds.ROUNDING_RESERVE, digest)
