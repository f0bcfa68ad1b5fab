"""Reads an OpenQASM 2 or 3 program, ours or another tool's, as elementary gates."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from qspc import limits
from qspc.grammar.openqasm.evaluator import Evaluator
from qspc.grammar.openqasm.expansion import expand
from qspc.grammar.openqasm.flat import parse_flat
from qspc.grammar.openqasm.gate_trees import Gate
from qspc.grammar.openqasm.syntax import Definition, Include, Statement
from qspc.grammar.parsing import MistakeError, ParseError, Source, check_nesting
from qspc.ir.gates import Gates

_COMMENT = re.compile(r"/(?:/([^\n]*)|\*.*?(\*/|\Z))", re.DOTALL)
_VERSION = re.compile(r"\s*OPENQASM\s+(([0-9]+)(?:\.[0-9]+)*)\s*;")
_VISIBLE = re.compile(r"[^\n]")
_FRAMES_PER_LEVEL = 40
"""Python frames that the reference parser may need for each level of nesting."""


class GateFamily(NamedTuple):
    """A defined gate, which may have parameters."""

    gate: Gate
    source: Source = Source("", "")

    @property
    def width(self) -> int:
        return self.gate.qubit_count

    @property
    def angle_count(self) -> int:
        return self.gate.parameter_count

    def gates(self, angles: Sequence[float] = ()) -> Gates:
        """Its body at these angles; qubit k is its k-th operand."""
        with _located(self.source):
            return expand(self.gate, angles)


class QasmCircuit(NamedTuple):
    version: int
    """2 or 3."""
    width: int
    """The registers laid end to end, or the highest physical qubit plus one."""
    gates: Gates
    """With the global phase."""
    comments: tuple[str, ...]
    """The `//` lines before the first gate, without the slashes and outer spaces."""
    defined: dict[str, GateFamily]
    """Those without parameters, in order of definition."""


def parse_openqasm(text: str, name: str = "<text>") -> QasmCircuit:
    """The circuit without its final measurements. `name` is for error messages."""
    source = Source(name, text.removeprefix("\ufeff"))
    with _located(source):
        version, statements = _parse(source.text)
        evaluator = Evaluator(version, len(source.text))
        program = evaluator.evaluate(statements)
        del statements  # They hold a copy of the text, and expansion needs the room.
        gates = expand(program)
    defined = {
        key: GateFamily(gate, source) for key, gate in evaluator.defined.items() if gate and not gate.parameter_count
    }
    comments = _comment_lines(source.text[: evaluator.first_gate])
    return QasmCircuit(version, evaluator.qubits.width, gates, comments, defined)


def parse_definitions(text: str, name: str) -> dict[str, GateFamily]:
    """The gates of a text that holds nothing but their definitions."""
    source = Source(name, text)
    with _located(source):
        version, statements = _parse(text)
        if not all(isinstance(statement, Definition | Include) for statement in statements):
            raise MistakeError(0, "only definitions belong here, as in gate NAME a, b { ... }")
        evaluator = Evaluator(version, len(text))
        evaluator.evaluate(statements)
    return {key: GateFamily(gate, source) for key, gate in evaluator.defined.items() if gate}


@contextmanager
def _located(source: Source) -> Iterator[None]:
    """Turns a mistake into an InputError that gives its line, and makes room on the stack for the deepest nesting."""
    frames = sys.getrecursionlimit()
    sys.setrecursionlimit(max(frames, _FRAMES_PER_LEVEL * limits.NESTING))
    try:
        yield
    except MistakeError as mistake:
        raise source.locate(mistake) from None
    except RecursionError:
        raise source.locate(MistakeError(0, "an expression or a gate is nested too deep; flatten it")) from None
    finally:
        sys.setrecursionlimit(frames)


def _parse(text: str) -> tuple[int, list[Statement]]:
    code, version = _COMMENT.sub(_blank, text), 3
    if header := _VERSION.match(code):
        if header[2] not in ("2", "3"):
            raise MistakeError(header.start(1), f"OpenQASM {header[1][:20]} is unknown; versions 2 and 3 can be read")
        code, version = _VISIBLE.sub(" ", header.group()) + code[header.end() :], int(header[2])
    elif not code.strip():
        raise MistakeError(0, "the text holds no OpenQASM program")
    check_nesting(code)
    try:
        return version, parse_flat(code, version)
    except ParseError as flat:
        if version == 2:
            raise
        from qspc.grammar.openqasm.reference import parse_reference

        try:
            return version, parse_reference(code)
        except ParseError as reference:
            # The parser that read further has found the real mistake.
            raise max(flat, reference, key=lambda mistake: min(mistake.offset, len(code.rstrip()))) from None


def _blank(comment: re.Match[str]) -> str:
    if comment[2] == "":
        raise MistakeError(comment.start(), "this comment never ends; close it with */")
    return _VISIBLE.sub(" ", comment.group()) if comment[2] else " " * len(comment.group())


def _comment_lines(text: str) -> tuple[str, ...]:
    return tuple(
        comment[1].strip()
        for comment in _COMMENT.finditer(text)
        if comment[1] is not None and not text[text.rfind("\n", 0, comment.start()) + 1 : comment.start()].strip()
    )
