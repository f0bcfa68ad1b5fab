"""What the parsers share: loading a grammar, and errors that point into the text."""

import math
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import Any, NamedTuple

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive

from qspc import limits
from qspc.errors import InputError

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e, "i": 1j, "j": 1j, "im": 1j}
"""Of kets and formulas."""

_WORD = re.compile(r"[\w.]{1,30}|.", re.DOTALL)
_BRACKET = re.compile(r"[][(){}]")
_SHALLOW_GROUPS = re.compile(r"(?:[^][(){}]++|[\[({][^][(){}]*+[])}])*+")


class MistakeError(Exception):
    """A mistake at an offset in the text. The parser's entry point turns it into an InputError."""

    def __init__(self, place: Token | int, message: str) -> None:
        super().__init__(message)
        self.offset = place if isinstance(place, int) else start_of(place)


class ParseError(MistakeError):
    """The text does not follow the grammar."""


class Source(NamedTuple):
    name: str
    text: str

    def locate(self, mistake: MistakeError) -> InputError:
        line = self.text.count("\n", 0, mistake.offset) + 1
        column = mistake.offset - self.text.rfind("\n", 0, mistake.offset)
        return InputError(f"{self.name}, line {line}, column {column}: {mistake}")


def offset_of_item(item: re.Pattern[str], run: str, start: int, index: int) -> int:
    """Where an item stands, in a run of them that begins at `start`. This is slow, and only an error needs it."""
    return start + next(islice(item.finditer(run), index, None)).start()


def with_plain_minus(text: str) -> str:
    return text.replace("−", "-").replace("–", "-")


def start_of(token: Token) -> int:
    return token.start_pos or 0


def read_resource(name: str) -> str:
    return files("qspc.grammar").joinpath(name).read_text(encoding="utf-8")


@cache
def _parser(grammar: str, start: str) -> Lark:
    return Lark(read_resource(f"{grammar}.lark"), parser="lalr", start=start)


def terminal_pattern(grammar: str, terminal: str) -> str:
    return _parser(grammar, "start").get_terminal(terminal).pattern.to_regexp()


def parse_tree(grammar: str, text: str, start: str = "start") -> Tree[Token]:
    parser = _parser(grammar, start)
    try:
        return parser.parse(text)
    except UnexpectedInput as error:
        at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        offset = len(text.rstrip()) if at_end else error.pos_in_stream or 0
        word = None if at_end else _WORD.match(text, offset)
        terminals = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
        expected = sorted({_describe(parser, name) for name in terminals if not name.endswith("_RUN")})
        found = repr(word.group()) if word else "end of text"
        advice = f"; expected {either(expected)}" if expected else ""
        raise ParseError(offset, f"unexpected {found}{advice}") from None


def _describe(parser: Lark, terminal: str) -> str:
    if terminal in ("$END", "<END-OF-FILE>"):
        return "the end"
    pattern = parser.get_terminal(terminal).pattern
    word = terminal.lower().replace("_", " ").strip()
    return repr(pattern.value) if pattern.type == "str" else f"{'an' if word[0] in 'aeiou' else 'a'} {word}"


def either(choices: Sequence[str]) -> str:
    return choices[0] if len(choices) == 1 else f"{', '.join(choices[:-1])} or {choices[-1]}"


def transform(transformer: Transformer_NonRecursive[Token, Any], tree: Tree[Token]) -> Any:
    """The transformer's result, with its exceptions unwrapped."""
    try:
        return transformer.transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def check_nesting(text: str) -> None:
    """Refuse brackets nested too deep. The text has no comments."""
    depth = offset = 0
    while (skipped := _SHALLOW_GROUPS.match(text, offset)) and (bracket := _BRACKET.match(text, skipped.end())):
        # The innermost group is among those skipped.
        depth += 1 if bracket.group() in "([{" else -1
        if depth >= limits.NESTING:
            raise MistakeError(bracket.start(), f"brackets are nested more than {limits.NESTING} deep; flatten them")
        offset = bracket.end()
