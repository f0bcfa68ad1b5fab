"""Evaluates kets and complex numbers as they are parsed, so that no input is too long for the call stack."""

import cmath
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import cast

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken, v_args

from qspc import limits
from qspc.errors import InputError
from qspc.grammar.ket_algebra import (
    Expression,
    Terms,
    added,
    check_width,
    divided,
    from_terms,
    negated,
    scalar,
    tensor_power,
    tensor_product,
)
from qspc.grammar.ket_latex import from_latex
from qspc.grammar.parsing import CONSTANTS, read_resource, with_plain_minus
from qspc.linalg import thresholds

_FUNCTIONS: dict[str, Callable[[complex], complex]] = {"exp": cmath.exp, "sin": cmath.sin, "cos": cmath.cos}
_ADJACENT_NUMBERS = re.compile(r"[\d.]\s+[\d.]|\.\d*\.")
_HALF = 0.5**0.5
_SUPERPOSITIONS = {"+": (_HALF, _HALF), "-": (_HALF, -_HALF)}


def parse_ket(text: str) -> Expression:
    """The value of a state such as "(|000> + i|111>)/sqrt(2)", which may be written in LaTeX."""
    ket = _evaluate(from_latex(text) if "\\" in text else text)
    if not ket.width:
        raise InputError("the expression has no ket; write a state as in (|00> + |11>)/sqrt(2)")
    return ket


def parse_number(text: str) -> complex:
    """The value of an expression such as "exp(i pi/4)/sqrt(2)"."""
    return _evaluate(text).number


def _evaluate(text: str) -> Expression:
    text = with_plain_minus(text)
    _check_layout(text)
    try:
        return cast(Expression, _parser().parse(text))
    except UnexpectedInput as error:
        raise _syntax_error(text, error) from None
    except ZeroDivisionError:
        raise InputError("the ket divides by zero; correct the divisor") from None
    except InputError:
        raise
    except (OverflowError, ValueError):
        raise InputError("a number in the ket is beyond double precision; scale the coefficients down") from None


def _check_layout(text: str) -> None:
    """Refuse deep nesting, and what the grammar would read as a product although it is unlikely to be one."""
    outline = re.sub(r"\|[^|>⟩〉]*[>⟩〉]", "|>", re.sub(r"#.*", "", text))
    steps = (1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", outline))
    depth = max(accumulate(steps), default=0)
    if depth > limits.NESTING:
        raise InputError(f"the ket nests brackets {depth} deep, and the limit is {limits.NESTING}; multiply some out")
    if "…" in outline or "..." in outline:
        raise InputError("the ket has terms left out (...); write all of them")
    adjacent = _ADJACENT_NUMBERS.search(outline)
    if adjacent:
        raise InputError(f"the ket has two numbers side by side at {adjacent[0]!r}; join them, or put * between")
    if re.search(r"\|>(?: *_|[₀-₉]|\d+ *\|>)", outline):
        raise InputError(
            "a ket has a subscript, which may name its qubits; "
            "remove the subscripts, and write the qubits of every term in the same order"
        )
    if re.search(r"\|>[ \t]*\n\s*+[^-+*/^)\]}⊗·×]", outline):
        raise InputError("the kets on two lines have no sign between them; put + for a sum, or ⊗ for a product")


def _syntax_error(text: str, error: UnexpectedInput) -> InputError:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        cause = "it ends too early; check its brackets and its last term"
    else:
        line = f"line {error.line}, " if "\n" in text.strip() else ""
        cause = f"{text[error.pos_in_stream :][:12]!r} at {line}character {error.column} is out of place"
    return InputError(f"cannot read the ket: {cause} (an example: (|00> + i|11>)/sqrt(2))")


@cache
def _parser() -> Lark:
    return Lark(read_resource("ket.lark"), parser="lalr", transformer=_Evaluator())


def _cleaned(value: complex, scale: float) -> complex:
    """The value without any part that is only the rounding error of numbers of this scale."""
    noise = thresholds.ROUNDOFF * scale
    return complex(*(0 if abs(part) < noise else part for part in (value.real, value.imag)))


def _basis_state(label: str) -> Expression:
    if not re.fullmatch(r"[01+-]+", label):
        raise InputError(f"a ket's label is made of 0, 1, + and -, one for each qubit, and |{label[:40]}> is not")
    check_width(len(label))
    state = scalar(1)
    for piece in re.findall(r"[01]+|.", label):
        state = tensor_product(state, from_terms(_piece(piece)))
    return state


@lru_cache(maxsize=64)
def _piece(label: str) -> Terms:
    """A run of bits, or one + or -. Equal pieces are one object, so that a product's factors are read once."""
    if label in _SUPERPOSITIONS:
        return Terms(1, dict(enumerate(map(complex, _SUPERPOSITIONS[label]))))
    return Terms(len(label), {int(label, 2): 1 + 0j})


@v_args(inline=True)
class _Evaluator(Transformer[Token, Expression]):
    def number(self, token: Token) -> Expression:
        return scalar(float(token))

    def constant(self, token: Token) -> Expression:
        return scalar(CONSTANTS[token.lower()])

    def ket(self, token: Token) -> Expression:
        if "," in token and {"+1", "-1"} & {part.strip() for part in token[1:-1].split(",")}:
            raise InputError(f"{token[:40]} seems to list quantum numbers; write each qubit as one of 0, 1, + and -")
        return _basis_state(re.sub(r"[\s,_]", "", token[1:-1]))

    def group(self, inner: Expression) -> Expression:
        return replace(inner, open_ended=False)

    def call(self, name: Token, argument: Expression) -> Expression:
        if name.type == "ROOT":
            return scalar(cmath.sqrt(argument.number))
        value = _FUNCTIONS[name.lower()](argument.number)
        slope = abs(value) if name.lower() == "exp" else 1
        return scalar(_cleaned(value, abs(argument.number) * slope))

    def negate(self, value: Expression) -> Expression:
        return negated(value)

    def add(self, left: Expression, right: Expression) -> Expression:
        return added(left, right)

    def subtract(self, left: Expression, right: Expression) -> Expression:
        return added(left, negated(right))

    def multiply(self, left: Expression, right: Expression) -> Expression:
        return replace(tensor_product(left, right), open_ended=right.open_ended)

    def juxtapose(self, left: Expression, right: Expression) -> Expression:
        if left.open_ended and not right.width:
            raise InputError(
                "a factor right after a divisor or an exponent is ambiguous, as in 1/2i; "
                "add brackets or a *, as in 1/(2i) or 1/2*i"
            )
        return self.multiply(left, right)

    def divide(self, left: Expression, right: Expression) -> Expression:
        return replace(divided(left, right), open_ended=True)

    def raise_to(self, base: Expression, exponent: Expression) -> Expression:
        if base.width:
            return tensor_power(base, exponent.number)
        value = base.number**exponent.number
        turn = abs((exponent.number * cmath.log(base.number)).imag) if value else 0
        return replace(scalar(_cleaned(value, abs(value) * turn)), open_ended=True)
