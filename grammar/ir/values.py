"""The numbers, arrays, table entries and gates of IR text, each with its place in the text."""

import cmath
import math
import operator
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from lark import Token, v_args
from lark.visitors import Transformer_NonRecursive

from qspc.grammar.parsing import MistakeError, either, offset_of_item, start_of
from qspc.ir.gate_set import FIXED_MATRICES, KINDS, Kind
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.ir.text import NAMED_ENTRIES
from qspc.linalg import one_qubit, thresholds
from qspc.linalg.arrays import Array, dagger

_CONSTANTS = {"pi": math.pi, "π": math.pi, "i": 1j, "j": 1j}
_FUNCTIONS = ("cos", "exp", "sin", "sqrt")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_FIXED_ENTRIES = NAMED_ENTRIES | {
    "sdg": np.diag([1, -1j]),
    "t": np.diag([1, cmath.exp(0.25j * math.pi)]),
    "tdg": np.diag([1, cmath.exp(-0.25j * math.pi)]),
    "sx": FIXED_MATRICES[Kind.SX],
}
_ROTATION_ENTRIES: dict[str, Callable[..., Array]] = {
    "rx": one_qubit.rx,
    "ry": one_qubit.ry,
    "rz": one_qubit.rz,
    "p": lambda angle: np.diag([1, cmath.exp(1j * angle)]),
    "u3": one_qubit.u3,
}
_PLAIN_ENTRY = re.compile(r"\[\[(\S+), (\S+)\], \[(\S+), ([^\]]+)\]\](?: (dead)| weight ([^\s,]+))?")
_PLAIN_TERM = re.compile(r"([01]+): ([^\s,]+)")
_PLAIN_GATE = re.compile(r"([a-z]\w*)(?:\(([^)]*)\))? (\d+)(?:, (\d+))?")
_GATE_SHAPES = {(kind.label, kind.angle_count, kind.qubit_count): kind.value for kind in Kind}


class GateRow(NamedTuple):
    name: str
    angles: list[float]
    qubits: list[int]


class Value(NamedTuple):
    """A number or an array."""

    offset: int
    value: Any

    @property
    def real(self) -> float:
        if isinstance(self.value, complex):
            raise MistakeError(self.offset, f"this number must be real, and it is {self.value}")
        return float(self.value)


class Term(NamedTuple):
    offset: int
    label: str
    amplitude: complex


class Entries(NamedTuple):
    table: Array
    """[entry, 2, 2]."""
    weights: Array


def unitarity_errors(matrices: Array) -> Array:
    """The largest entry of M†M − 1 for each matrix."""
    with np.errstate(all="ignore"):
        errors = np.abs(dagger(matrices) @ matrices - np.eye(matrices.shape[-1])).max(axis=(-1, -2))
    return np.asarray(np.nan_to_num(errors, nan=np.inf, posinf=np.inf))


def _computed(offset: int, function: Callable[..., complex], *arguments: Any) -> Value:
    try:
        value = function(*arguments)
    except (ArithmeticError, ValueError):
        value = math.nan
    if not cmath.isfinite(value):
        raise MistakeError(offset, "this is not a finite number")
    return Value(offset, value)


def _plain_number(text: str) -> complex:
    return complex(text) if "j" in text else float(text)


def _places(run: Token, item: re.Pattern[str]) -> Callable[[int], int]:
    return partial(offset_of_item, item, run, start_of(run))


def _refuse_first(wrong: Array, place: Callable[[int], int], message: str) -> None:
    if wrong.any():
        raise MistakeError(place(int(wrong.argmax())), message)


def _entries(table: Array, weights: Array, place: Callable[[int], int]) -> Entries:
    wrong = unitarity_errors(table) > thresholds.UNITARITY
    _refuse_first(wrong, place, f"the entry is not unitary to within {thresholds.UNITARITY}; give more digits")
    _refuse_first((weights < 0) | np.isinf(weights), place, "a weight must be finite and not negative")
    return Entries(table, weights)


def _gate_mistake(name: str) -> str:
    if name not in KINDS:
        return f"unknown gate '{name}'; use {either(list(KINDS))}"
    return f"{name} takes {KINDS[name].angle_count} angle(s) and {KINDS[name].qubit_count} qubit(s)"


@v_args(inline=True)
class ValueBuilder(Transformer_NonRecursive[Token, Any]):
    """One method for each rule of program.lark below the nodes."""

    qubit_count = 0

    def number(self, token: Token) -> Value:
        return _computed(start_of(token), _plain_number, token.replace("i", "j"))

    def constant(self, name: Token) -> Value:
        if name not in _CONSTANTS:
            raise MistakeError(name, f"'{name}' is not a finite number or a constant; the constants are pi and i")
        return Value(start_of(name), _CONSTANTS[name])

    def function(self, name: Token, argument: Value) -> Value:
        if name not in _FUNCTIONS:
            raise MistakeError(name, f"unknown function '{name}'; use {either(_FUNCTIONS)}")
        library = cmath if isinstance(argument.value, complex) else math
        return _computed(start_of(name), getattr(library, name), argument.value)

    def unary(self, sign: Token, operand: Value) -> Value:
        return Value(start_of(sign), -operand.value if sign == "-" else operand.value)

    def binary(self, left: Value, sign: Token, right: Value) -> Value:
        return _computed(left.offset, _OPERATORS[sign], left.value, right.value)

    def angles(self, *values: Value) -> list[float]:
        return [value.real for value in values]

    def number_run(self, run: Token) -> Value:
        values = np.array(list(map(complex if "j" in run else float, run.split(","))))
        _refuse_first(~np.isfinite(values), _places(run, re.compile(r"[^\s,]+")), "this is not a finite number")
        return Value(start_of(run), values)

    def vector(self, bracket: Token, *parts: Value) -> Value:
        return Value(start_of(bracket), np.hstack([part.value for part in parts]))

    def matrix(self, bracket: Token, *rows: Value) -> Value:
        for row in rows:
            if len(row.value) != len(rows[0].value):
                raise MistakeError(row.offset, f"this row has {len(row.value)} numbers, the first {len(rows[0].value)}")
        return Value(start_of(bracket), np.array([row.value for row in rows]))

    def term(self, label: Token, amplitude: Value) -> list[Term]:
        return [Term(start_of(label), str(label), amplitude.value)]

    def term_run(self, run: Token) -> list[Term]:
        start = start_of(run)
        return [Term(start + term.start(), term[1], _plain_number(term[2])) for term in _PLAIN_TERM.finditer(run)]

    def terms(self, *runs: list[Term]) -> list[Term]:
        return [term for run in runs for term in run]

    def operator(self, matrix: Value) -> Value:
        if matrix.value.shape != (2, 2):
            raise MistakeError(matrix.offset, "an entry is a 2×2 matrix, written as [[a, b], [c, d]]")
        return matrix

    def named_operator(self, name: Token, angles: list[float]) -> Value:
        if name not in _FIXED_ENTRIES and name not in _ROTATION_ENTRIES:
            known = either([*_FIXED_ENTRIES, *_ROTATION_ENTRIES, "a matrix"])
            raise MistakeError(name, f"unknown entry '{name}'; use {known}")
        count = KINDS[name].angle_count if name in _ROTATION_ENTRIES else 0
        if len(angles) != count:
            raise MistakeError(name, f"{name} takes {count} angle(s), not {len(angles)}")
        return Value(start_of(name), _ROTATION_ENTRIES[name](*angles) if count else _FIXED_ENTRIES[name])

    def entry(self, matrix: Value, mark: Value | Token | None) -> Entries:
        weight = 1.0
        if mark is not None:
            weight = mark.real if isinstance(mark, Value) else 0.0
        return _entries(np.array([matrix.value], complex), np.array([weight]), lambda _: matrix.offset)

    def dead_entry(self, _: Token) -> Entries:
        return Entries(one_qubit.IDENTITY[None], np.zeros(1))

    def entry_run(self, run: Token) -> Entries:
        rows = _PLAIN_ENTRY.findall(run)
        table = np.array([complex(number) for row in rows for number in row[:4]]).reshape(-1, 2, 2)
        weights = np.array([0.0 if row[4] else float(row[5] or 1) for row in rows])
        return _entries(table, weights, _places(run, _PLAIN_ENTRY))

    def gate(self, name: Token, angles: list[float], *qubits: Token) -> Gates:
        return self._gates([GateRow(str(name), angles, list(map(int, qubits)))], lambda _: start_of(name))

    def gate_run(self, run: Token) -> Gates:
        rows = [
            GateRow(name, list(map(float, angles.split(","))) if angles else [], [int(a), int(b)] if b else [int(a)])
            for name, angles, a, b in _PLAIN_GATE.findall(run)
        ]
        return self._gates(rows, _places(run, _PLAIN_GATE))

    def _gates(self, rows: list[GateRow], place: Callable[[int], int]) -> Gates:
        kinds = [_GATE_SHAPES.get((name, len(angles), len(qubits))) for name, angles, qubits in rows]
        if None in kinds:
            raise MistakeError(place(kinds.index(None)), _gate_mistake(rows[kinds.index(None)].name))
        table = np.array([[*row.angles, 0.0, 0.0, 0.0][:3] for row in rows])
        operands = np.array([[*row.qubits, NO_QUBIT][:2] for row in rows])
        _refuse_first(~np.isfinite(table).all(axis=1), place, "an angle is not a finite number")
        outside = operands.max(axis=1) >= self.qubit_count
        _refuse_first(outside, place, f"a qubit is out of range: the program has {self.qubit_count}, counted from 0")
        _refuse_first(operands[:, 0] == operands[:, 1], place, "a qubit is repeated")
        return Gates(np.array(kinds, np.uint8), operands.astype(np.int32), table)
