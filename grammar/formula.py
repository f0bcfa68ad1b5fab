"""Formulas in x and y, and the calls that name a distribution. No text is run as Python."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
from lark import Token, v_args
from lark.visitors import Transformer_NonRecursive

from qspc.errors import suggestion
from qspc.grammar.formula_operations import FUNCTIONS, Operation, comparison, multiply, on_numbers
from qspc.grammar.parsing import (
    CONSTANTS,
    MistakeError,
    Source,
    check_nesting,
    parse_tree,
    start_of,
    transform,
    with_plain_minus,
)
from qspc.linalg.arrays import Array


class _Step(NamedTuple):
    operation: Operation | int
    """A number stands for the variable at that position."""
    arguments: int = 0


@dataclass(frozen=True)
class Formula:
    """Call it with an array for each variable."""

    steps: list[_Step]
    """In postfix order, so that no formula is too long for the call stack."""
    start: int
    """The offset in the text."""
    open_ended: bool = False
    """It ends in a divisor, an exponent or a root, to which a factor written next to it might belong."""
    opens_with_number: bool = False

    def __call__(self, *variables: Array) -> Array:
        stack: list[Array] = []
        with np.errstate(all="ignore"):
            for operation, count in self.steps:
                first = len(stack) - count
                value = variables[operation] if isinstance(operation, int) else operation(*stack[first:])
                stack[first:] = [np.asarray(value)]
        return stack[0]


class DistributionCall(NamedTuple):
    name: str
    arguments: list[Any]
    """Each is a real number or a nested list of them, and so are the keywords' values."""
    keywords: dict[str, Any]


class _Keyword(NamedTuple):
    name: Token
    value: Any


def parse_formula(text: str, variables: Sequence[str] = ("x",)) -> Formula:
    """A formula such as "exp(-x^2/2)". Raises InputError, which gives the column of the mistake."""
    return cast(Formula, _parse(Source("--function", text), "formula", variables))


def parse_distribution(text: str) -> DistributionCall:
    """A call such as "lognorm(0.5, scale=exp(1))"."""
    return cast(DistributionCall, _parse(Source("--distribution", text), "distribution", ()))


def _parse(source: Source, start: str, variables: Sequence[str]) -> Any:
    text = with_plain_minus(source.text)
    try:
        check_nesting(text)
        return transform(_Builder(variables), parse_tree("formula", text, start))
    except MistakeError as mistake:
        raise source.locate(mistake) from None


def _applied(operation: Operation, first: Formula, *others: Formula, open_ended: bool = False) -> Formula:
    """The first operand's list is reused, so that a long sum takes linear time."""
    for other in others:
        first.steps.extend(other.steps)
    first.steps.append(_Step(operation, 1 + len(others)))
    return replace(first, open_ended=open_ended)


def _parameter(value: Formula | list[Any]) -> Any:
    if isinstance(value, list):
        return value
    number = complex(value())
    if number.imag or not math.isfinite(number.real):
        raise MistakeError(value.start, "a parameter must be a finite real number")
    return number.real


@v_args(inline=True)
class _Builder(Transformer_NonRecursive[Token, Any]):
    def __init__(self, variables: Sequence[str]) -> None:
        super().__init__()
        self._variables = variables

    def number(self, token: Token) -> Formula:
        if math.isinf(value := float(token)):
            raise MistakeError(token, "this number is beyond double precision; scale the formula down")
        return Formula([_Step(lambda: value)], start_of(token), opens_with_number=True)

    def symbol(self, token: Token) -> Formula:
        name = token.lower()
        if name in CONSTANTS:
            return Formula([_Step(lambda: CONSTANTS[name])], start_of(token))
        if name in self._variables:
            return Formula([_Step(self._variables.index(name))], start_of(token))
        if not self._variables:
            raise MistakeError(token, f"a parameter is a number, and cannot depend on {token}")
        raise MistakeError(token, f"{token} has no range; give two, as in --domain 0:1,0:1 --qubits 8,8")

    def bare_name(self, name: Token) -> Formula:
        if name.lower() in FUNCTIONS:
            raise MistakeError(name, f"{name} needs brackets, as in {name}(x)")
        known = ", ".join([*self._variables, "pi", "e", "i"])
        raise MistakeError(name, f"there is no name {name[:40]!r}; use {known}, with * between factors")

    def call(self, name: Token, *arguments: Formula) -> Formula:
        if name.lower() not in FUNCTIONS:
            raise MistakeError(name, f"there is no function {name[:40]!r}; {suggestion(name.lower(), FUNCTIONS)}")
        apply, count = FUNCTIONS[name.lower()]
        fits = len(arguments) >= 2 if count is None else len(arguments) == count
        if not fits:
            wanted = "1 argument" if count == 1 else f"{count or '2 or more'} arguments"
            raise MistakeError(name, f"{name} takes {wanted}, not {len(arguments)}")
        return Formula(_applied(apply, *arguments).steps, start_of(name))

    def root(self, value: Formula) -> Formula:
        return Formula(_applied(FUNCTIONS["sqrt"].apply, value).steps, value.start, open_ended=True)

    def group(self, inner: Formula) -> Formula:
        return Formula(inner.steps, inner.start)

    def negate(self, value: Formula) -> Formula:
        # Subtraction gives no negative zero, which would put a root on the wrong side of its branch cut.
        return _applied(on_numbers(lambda number: 0 - number), value, open_ended=value.open_ended)

    def add(self, left: Formula, right: Formula) -> Formula:
        return _applied(on_numbers(np.add), left, right)

    def subtract(self, left: Formula, right: Formula) -> Formula:
        return _applied(on_numbers(np.subtract), left, right)

    def multiply(self, left: Formula, right: Formula) -> Formula:
        return _applied(multiply, left, right, open_ended=right.open_ended)

    def juxtapose(self, left: Formula, right: Formula) -> Formula:
        if right.opens_with_number:
            raise MistakeError(right.start, "a number follows a factor with no sign between them; put * or ^ there")
        if left.open_ended:
            raise MistakeError(
                right.start,
                "a factor right after a divisor, an exponent or √ is ambiguous, as in 1/2x; "
                "add brackets or a *, as in 1/(2x) or 1/2*x",
            )
        return self.multiply(left, right)

    def divide(self, left: Formula, right: Formula) -> Formula:
        return _applied(on_numbers(np.divide), left, right, open_ended=True)

    def raise_to(self, base: Formula, exponent: Formula) -> Formula:
        return _applied(on_numbers(np.power), base, exponent, open_ended=True)

    def compare(self, *parts: Any) -> Formula:
        return _applied(comparison([str(relation) for relation in parts[1::2]]), *parts[::2])

    def both(self, left: Formula, right: Formula) -> Formula:
        return _applied(np.logical_and, left, right)

    def either(self, left: Formula, right: Formula) -> Formula:
        return _applied(np.logical_or, left, right)

    def array(self, *values: Any) -> list[Any]:
        return [_parameter(value) for value in values]

    def keyword(self, name: Token, value: Any) -> _Keyword:
        return _Keyword(name, _parameter(value))

    def distribution(self, name: Token, *arguments: Any) -> DistributionCall:
        call = DistributionCall(str(name), [], {})
        for argument in arguments:
            if not isinstance(argument, _Keyword):
                call.arguments.append(_parameter(argument))
            elif argument.name in call.keywords:
                raise MistakeError(argument.name, f"{argument.name} is given twice; keep one")
            else:
                call.keywords[str(argument.name)] = argument.value
        return call
