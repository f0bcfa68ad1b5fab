"""Rewrites a ket from LaTeX into the notation of `ket.lark`. Unknown commands stay, for the parser to refuse."""

import re

from qspc import limits
from qspc.errors import InputError

_BASIS_STATE = re.compile(
    r"(?<!\\)\\[kK]et *\{? *[\d+\-udab]|[\d+\-udab][ }]*+(?:\\(?:right|[bB]igg?r?) *(?:>|\\rangle)|\\rangle)"
)
_TOKEN = re.compile(r"\\(?:begin|end|label|tag)\{[^{}]*\}|\\[A-Za-z]+|\\.|.", re.DOTALL)
_SYMBOLS = {
    **dict.fromkeys((r"\vert", r"\lvert", r"\mid"), "|"),
    **dict.fromkeys((r"\cdot", r"\times"), "*"),
    **dict.fromkeys((r"\dots", r"\ldots", r"\cdots"), "…"),
    **{rf"\{function}": f" {function}" for function in ("exp", "sin", "cos")},
    r"\rangle": ">",
    r"\otimes": "⊗",
    r"\pi": "π",
    r"\imath": "i",
    r"\uparrow": "↑",
    r"\downarrow": "↓",
    r"\{": "(",
    r"\}": ")",
}
_LAYOUT = re.compile(
    r"[$&~]|\\[][()\\,;:! ]|\\(?:left|right|[bB]igg?[lr]?|q?quad|displaystyle|nonumber|rm|(?:begin|end|label|tag)\{.*)"
)
_FONTS = (r"\mathrm", r"\mathit", r"\mathbf", r"\text", r"\operatorname")
_FRACTIONS = (r"\frac", r"\tfrac", r"\dfrac")
_EXPONENT_END = "\0"


def has_latex_ket(text: str) -> bool:
    """Whether a basis state is written in LaTeX, outside comments. A name such as |\\psi\\rangle is not one."""
    return "\\" in text and _BASIS_STATE.search(re.sub(r"(?m)^[ \t]*(?:#|%|//).*", "", text)) is not None


def from_latex(text: str) -> str:
    """The same text, line for line, with its commands spelled out: \\frac{a}{b} becomes ((a)/(b)). It must have one."""
    # Only the lines from the first mark of LaTeX to the last, which in a long table may be just its title.
    first = min(place for mark in "\\$" if (place := text.find(mark)) >= 0)
    start = text.rfind("\n", 0, first) + 1
    stop = (text + "\n").find("\n", max(map(text.rfind, "\\$")))
    return text[:start] + _spelled_out(text[start:stop]) + text[stop:]


def _spelled_out(text: str) -> str:
    text = re.sub(r"(?m)^[ \t]*[%#].*|[ \t]% .*", "", text)
    if mixed := re.search(r"(?<![\d.])\d+ *\\[td]?frac *(?:\{\d+\} *\{\d+\}|\d\d)", text):
        raise InputError(f"{mixed[0]} may be a sum or a product; write it as one fraction, or put \\cdot between")
    tokens, items = _TOKEN.findall(text)[::-1], []
    while tokens:
        items.append(_next_item(tokens, 0))
    # Braces close an exponent, so a factor after it is no part of it.
    plain = re.sub(rf"{_EXPONENT_END}(?= *[\w(])", "*", "".join(items)).replace(_EXPONENT_END, "")
    plain = re.sub(r"\|([^|>\n]*)>", lambda ket: "|" + re.sub(r"[() ]", "", ket[1]) + ">", plain)
    return re.sub(r"(?<=[>)\]])[ \t]*[.,](?=\s*\Z)", "", plain)


def _next_item(tokens: list[str], depth: int) -> str:
    """Take one character, one group in braces, or one command with its arguments off the end of `tokens`."""
    if depth > limits.NESTING:
        raise InputError(f"the ket nests LaTeX more than {limits.NESTING} deep; multiply some of it out")
    token = tokens.pop()
    if token == "{":
        return f"({_rest_of_group(tokens, depth + 1)})"
    if token in _FRACTIONS:
        return f"(({_argument(tokens, depth + 1)})/({_argument(tokens, depth + 1)}))"
    if token == r"\sqrt" and tokens[-1:] != ["["]:
        return f" sqrt({_argument(tokens, depth + 1)})"
    if token in (r"\ket", r"\Ket"):
        return f"|{_argument(tokens, depth + 1)}>"
    if token in _FONTS:
        return _argument(tokens, depth + 1)
    if token == "^" and tokens[-1:] == ["{"]:
        return f"^({_argument(tokens, depth + 1).strip().removeprefix('⊗')}){_EXPONENT_END}"
    return " " if _LAYOUT.fullmatch(token) else _SYMBOLS.get(token, token)


def _argument(tokens: list[str], depth: int) -> str:
    """As in TeX, an argument without braces is one character or one command."""
    while tokens and tokens[-1] == " ":
        tokens.pop()
    if tokens[-1:] == ["{"]:
        tokens.pop()
        return _rest_of_group(tokens, depth)
    if not tokens:
        raise InputError("the ket ends before the argument of a LaTeX command; complete its last term")
    return _next_item(tokens, depth)


def _rest_of_group(tokens: list[str], depth: int) -> str:
    items = []
    while tokens and tokens[-1] != "}":
        items.append(_next_item(tokens, depth))
    if not tokens:
        raise InputError("the ket has a { that is never closed; add its }")
    tokens.pop()
    return "".join(items)
