"""Values as Python prints them, read by their syntax. Nothing is evaluated."""

import ast
import re
import warnings
from dataclasses import replace
from typing import Any

from qspc import limits
from qspc.errors import InputError
from qspc.read.formats.json_values import PrintedTuple, Unquoted, distinct_keys, read_value
from qspc.read.formats.wrappers import TALLIES, wrapper_notes
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.table.determinants import are_determinants
from qspc.read.table.labels import binary_looking_notes, looks_like_bitstrings
from qspc.read.table.name_hints import check_probabilities

_CONTAINERS = re.compile(r"(?:as)?array|tensor|list|tuple|dict_values")
_MAPPINGS = re.compile(r"\w*[dD]ict|dict_items|mappingproxy")
_SCALARS = re.compile(r"(?:u?int|float|complex|str|bytes|bool)\d*_?|c?longdouble|Decimal")
_UNPRINTABLE = re.compile(r"<class '[\w.]+'>|<function [^\n]{0,80}? at 0x\w+>|(?<=grad_fn=)<\w+>")


class _NotPythonError(Exception):
    """The text is in another notation, or is not a plain value."""


def read_python(name: str, text: str, options: InputOptions) -> Given | None:
    """The amplitudes in nested lists, tuples, dictionaries and their wrappers; None for any other text."""
    if len(text) > limits.PRINTED_CHARACTERS:
        return None
    text = _UNPRINTABLE.sub("None", text).strip()
    reader = _Reader(name, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(text).body
        value = reader.statements(statements)
    except InputError:
        raise
    except (_NotPythonError, SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if reader.tally and (options.key is None or _holds_tally(value, options.key)):
        check_probabilities(f"the {reader.tally} in {name}", options, "state,amplitude")
    if _is_indexed(value, options):
        given = read_value(name, value, replace(options, columns="index,amplitude"))
        return given.noted(*binary_looking_notes(list(value)), *reader.notes)
    return read_value(name, value, options).noted(*reader.notes)


def _holds_tally(value: Any, key: str) -> bool:
    return isinstance(value, dict) and isinstance(value.get(key), dict)


def _is_indexed(value: Any, options: InputOptions) -> bool:
    """Whether this is a dictionary from whole numbers to amplitudes. Python prints a bitstring in quotes."""
    if not isinstance(value, dict) or not value or options.columns:
        return False
    if not all(isinstance(key, Unquoted) and key.isdigit() and isinstance(entry, str) for key, entry in value.items()):
        return False
    return not looks_like_bitstrings(list(value)) and not are_determinants(list(value), options)


class _Reader:
    """Turns a syntax tree into what JSON would give: lists, dictionaries, and numbers as they were written."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._lines = text.encode(errors="replace").split(b"\n")
        self.tally: str | None = None
        """The class of a mapping that holds counts or probabilities."""
        self.notes: dict[str, None] = {}
        """In order, and each only once."""

    def statements(self, statements: list[ast.stmt]) -> Any:
        """One value, perhaps with a name, or a labelled tuple on each line."""
        nodes = [part.value for part in statements if isinstance(part, ast.Expr | ast.Assign)]
        if not nodes or len(nodes) < len(statements):
            raise _NotPythonError
        values = [self._value(node) for node in nodes]
        if len(values) == 1 and isinstance(values[0], list | dict):
            return values[0]
        if all(isinstance(row, list) and not all(isinstance(part, Unquoted) for part in row) for row in values):
            return values
        raise _NotPythonError

    def _value(self, node: ast.expr | None) -> Any:
        match node:
            case ast.List(entries):
                return [self._value(entry) for entry in entries]
            case ast.Tuple(entries):
                return PrintedTuple(map(self._value, entries))
            case ast.Dict(keys, values):
                return _mapping([[self._value(k), self._value(v)] for k, v in zip(keys, values, strict=True)])
            case ast.Constant(str(text)):
                return text
            case ast.Constant(bytes(data)):
                return data.decode("latin-1")
            case ast.Constant(None):
                return None
            case ast.Call(ast.Name(function) | ast.Attribute(_, function), [_, *_]):
                return self._call(function, node)
            case ast.Constant() | ast.UnaryOp() | ast.BinOp() | ast.Name() | ast.Attribute():
                return self._number(node)
        raise _NotPythonError

    def _call(self, function: str, node: ast.Call) -> Any:
        if TALLIES.fullmatch(function):
            self.tally = function
        if function == self.tally or _MAPPINGS.fullmatch(function):
            inner = self._value(node.args[-1])
            return inner if isinstance(inner, dict) else _mapping(inner)
        if len(node.args) == 2 and function in ("complex", "Fraction"):
            first, second = map(self._number, node.args)
            return Unquoted(f"{first}+{second}j" if function == "complex" else f"{first}/{second}")
        is_class = function[0].isupper() and isinstance(node.args[0], ast.List | ast.Dict)
        if len(node.args) > 1 or not (is_class or _CONTAINERS.fullmatch(function) or _SCALARS.fullmatch(function)):
            return self._number(node)
        if is_class or node.keywords:
            keywords = {str(keyword.arg): ast.unparse(keyword.value) for keyword in node.keywords}
            self.notes |= dict.fromkeys(wrapper_notes(self._name, function, keywords))
        return self._value(node.args[0])

    def _number(self, node: ast.expr) -> Unquoted:
        """The text of a number or of a formula such as 1/np.sqrt(2), for the reader of cells."""
        text = self._lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode()
        if node.end_lineno != node.lineno or "..." in text or "[" in text:
            raise _NotPythonError
        return Unquoted(re.sub(r"\b(?:np|numpy|c?math)\.", "", text))


def _mapping(pairs: Any) -> dict[str, Any]:
    if not isinstance(pairs, list) or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise _NotPythonError
    return distinct_keys([(_key(key), value) for key, value in pairs])


def _key(key: Any) -> str:
    """A tuple of bits is a bitstring, and one of PySCF's strings is a determinant."""
    parts = key if isinstance(key, list) else [key]
    if not all(isinstance(part, str) for part in parts):
        raise _NotPythonError
    if len(parts) == 1 and isinstance(only := parts[0], str):
        return only
    if set(parts) <= {"0", "1"}:
        return "".join(parts)
    return (" " if parts[0].startswith("0b") else ",").join(parts)
