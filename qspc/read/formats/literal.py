"""Lists as programming languages print them: [1, 2j], array([1. 2.]), {1, 2 I}, [1; 2], c(1, 2), {'01': 0.5}."""

import re

from qspc.errors import InputError
from qspc.read.formats.wrappers import wrapper_notes
from qspc.read.refusals import empty_error
from qspc.read.table.cells import REAL
from qspc.read.table.dialect import Dialect, is_comment
from qspc.read.table.grid import Table, string_grid

_CLOSING = {"[": "]", "{": "}", "(": ")"}
_OPENING = re.compile(
    r"\s*(?:[\w.]+\s*(?:=|<-)\s*)?(?:(?P<call>[\w.]+)\(\s*(?=\[)|c(?=\()|(?P<head>\w+)(?=\[))?(?P<open>[\[{(])"
)
_KEYWORD = re.compile(r",\s*(\w+)=([\w.':<>]+|\([\d, ]+\))\s*")
_AFTER_CALL = re.compile(rf"(?:{_KEYWORD.pattern})*\)")
_NUMPY_COMPLEX = re.compile(r"(?<=[\d.]) +(?=[+-]\d+\.\d*(?:e[+-]\d+)? *j)")
_WRAPPED_LINE = 40
"""NumPy breaks a long vector into lines longer than this; shorter lines are the rows of a MATLAB matrix."""


def parse_literal(name: str, text: str) -> Table | None:
    """The table that the text spells, or None if it is not one bracketed list."""
    if not any(bracket in text for bracket in _CLOSING):
        return None
    if "#" in text or "%" in text or "(*" in text:
        text = "\n".join(line for line in text.split("\n") if not is_comment(line) and not line.startswith("(*"))
    if re.match(r"\s*\[1\] ", text):  # R's console numbers its lines.
        return _table(name, [[cell] for cell in _cells(re.sub(r"(?m)^\s*\[\d+\]", "", text))])
    found = _OPENING.match(text)
    if not found:
        return None
    opening = found["open"]
    inner, closing, rest = text[found.end() :].rpartition(_CLOSING[opening])
    rest = rest.strip().removesuffix(";")
    if not closing or not (_AFTER_CALL.fullmatch(rest) if found["call"] else rest in ("", ".'")):
        return None
    if opening == "(" and (")" in inner.partition("(")[0] or "," not in inner):
        return None
    inner = re.sub(rf"Complex\[({REAL}), *({REAL})\]", r"\1+\2j", inner.replace("\\\n", ""))
    if opening == "{" and re.search(":|->", inner):
        if "," not in inner:  # Only spaces part the entries.
            inner = re.sub(r"""(?<=[\w.)])\s+(?=['"]?\w+['"]? ?:)""", ",", inner)
        rows = [[cell.strip(" '\"\n") for cell in re.split(":|->", item)] for item in _cells(inner)]
        return _table(name, rows, ("state", "amplitude"))
    call = found["call"] or found["head"]
    notes = wrapper_notes(name, call, dict(_KEYWORD.findall(rest))) if call else ()
    return _table(name, _rows(inner, opening)).noted(*notes)


def _rows(inner: str, opening: str) -> list[list[str]]:
    closing = _CLOSING[opening]
    if opening != "(" and inner.lstrip().startswith(opening):
        inner = inner.strip().removeprefix(opening).removesuffix(",").removesuffix(closing)
    rows = re.split(rf"\{closing}\s*,?\s*\{opening}", inner) if opening != "(" else [inner]
    lines = inner.strip().split("\n")
    if len(rows) == 1 and ";" in inner:
        rows = re.split(r";\s*|\n", inner.strip().removesuffix(";"))
    elif len(rows) == 1 and len(lines[0]) < _WRAPPED_LINE and not lines[0].rstrip().endswith(","):
        rows = lines
    cells = [_cells(row) for row in rows]
    return [[cell] for cell in cells[0]] if len(cells) == 1 else cells


def _cells(row: str) -> list[str]:
    row = row.replace("\n", " ").strip()
    if "," in row or ":" in row:
        return [cell.strip().strip("'\"") for cell in row.removesuffix(",").split(",")]
    return Dialect(" ").split(re.sub(r"(?<=[\d.]) +j", "j", _NUMPY_COMPLEX.sub("", row)))


def _table(name: str, rows: list[list[str]], header: tuple[str, ...] | None = None) -> Table:
    if not any(rows):
        raise empty_error(name)
    width = len(header or rows[0])
    for number, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{name}, entry {number} has {len(row)} values, not {width}; give each the same number")
        if "..." in row or "…" in row:
            raise InputError(f"{name} is a printout with entries left out (...); save it with numpy.save instead")
    return Table(name, string_grid([cell for row in rows for cell in row], width), header, decimal="point")
