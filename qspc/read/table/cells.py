"""Numbers as programs and spreadsheets spell them, and how much their printed digits leave open."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from qspc.linalg.arrays import Array
from qspc.read.decoding import ENCODING_ADVICE

REAL = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?"
UNCOMPUTED = "#UNCOMPUTED!"
"""The cell of a formula that a workbook holds without its result. It is an error only where it is used."""

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63", "-"),
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u200b\u200e\u200f\u061c\u2060\ufeff", ""),
        **dict.fromkeys("\u201c\u201d\u201e", '"'),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u0085\u2028", "\n"),
        **{chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)},  # full-width ASCII
        "\u066b": ".",
    }
)
_TYPOGRAPHIC = re.compile(f"[{''.join(map(chr, _PLAIN))}]")
_SPELLINGS = (
    # A cheap test, the pattern, and what Python writes.
    ("np.", r"np\.(?:(?:u?int|float|complex|bool|str)\d*_?|c?(?:long)?double|c?single|array)\(([^()\n]*)\)", r"\1"),
    ("np.", r"\bnp\.", ""),
    ("`", r"`(?<=[\d.]`)`?[\d.]*", ""),
    ("*^", r"\*\^", "e"),
    ("10^", r"(?<=[\d.]) ?[*×x·] ?10\^([+-]?\d+)", r"e\1"),
    ("D", r"D(?<=[\d.]D)(?=[+-]?\d)", "e"),
    ("d", r"d(?<=[\d.]d)(?=[+-]?\d)", "e"),
    (" ", r" +(?=[+-])| (?<=[+-] ) *", ""),
    ("*", r"\*(?<=[\d.]\*)(?:im|i|I)\b", "j"),
    (" ", r" (?<=[\d.] )[iI]\b", "j"),
    ("I", r"I(?<=[\d.]I)\b", "j"),
    ("i", r"i(?<=[\d.]i)m?\b", "j"),
    ("+-", r"\+-", "-"),
)
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{2,3})*%s\d{3}"
_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity|complexinfinity|indeterminate|n/?a|<na>|null|none|nil|missing\S*|err:\d+)"
    r"|#(?:n/?a|n/?v|n/d|[^\s#]+[!?])|-+|\?+|\.+",
    re.IGNORECASE,
)
_ABSENT = re.compile(r"\s*(?:nan|#?n/?a|<na>|null|none|[-.])?\s*", re.IGNORECASE)
# A product needs an imaginary factor, because Fortran writes 2*0.5 for two values.
_EXPRESSION = re.compile(r"sqrt|√|exp|sin|cos|pi|π|\^|^[^/]*/[^/]*$|^[^a-hk-z]*i[^a-z]*$|^(?=.*j).*\*", re.IGNORECASE)
_BOOLEANS = {"true": 1, "false": 0}
_SAMPLE_CELLS = 2048
_LEAST_DIGITS = 3
"""Numbers with fewer significant digits, such as 0.5 and 0.25, are taken to be meant as written."""
_DOUBLE_DIGITS = 15
_LITERAL = re.compile(r"(?=\.?\d)(\d*)\.?(\d*)(?:[eE]([+-]?\d{1,4}))?")


class BadCell(Exception):
    """The cell at this position cannot be read."""

    def __init__(self, position: int, problem: str) -> None:
        self.position, self.problem = position, problem


def plain_text(text: str) -> str:
    """The text with ASCII in place of typographic signs and spaces, and one kind of line end."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else _TYPOGRAPHIC.sub(lambda found: found[0].translate(_PLAIN), text)


def is_missing(cell: str) -> bool:
    """Whether the cell is what a program writes in place of a number: NaN, NA, #DIV/0! and the like."""
    return _MISSING.fullmatch(cell) is not None


def is_absent(cell: str) -> bool:
    """Whether the cell is blank or says that there is no value, as opposed to a failed calculation."""
    return _ABSENT.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if not re.search(r"\d|^[+-]?(?:true|false|pi|i|j)$", cell, re.IGNORECASE):
        return False
    for mark in ("point", "comma"):
        with suppress(BadCell):
            parse_cells(respelled([cell], mark))
            return True
    return False


def is_text(cell: str) -> bool:
    """Whether the cell is a name or a label, as opposed to a number, a mistyped number or a missing one."""
    if re.match(r"[(\s+-]*[.,]?\d", cell) or re.fullmatch(r"\W*\w?\d*[.,]\d+", cell) or is_missing(cell):
        return False
    has_letters = re.search(r"[^\W\d]", cell) or ("\ufffd" in cell and not re.search(r"\d", cell))
    return bool(has_letters) and not is_number(cell)


def decimal_mark(cells: Sequence[str], likely: str | None = None) -> str:
    """The mark that the cells use. `likely` is the one that the delimiter suggests."""
    joined = "\n".join(cells)
    if "," not in joined and likely != "comma":
        return "point"
    certain = [mark for mark, sign in (("point", "."), ("comma", ",")) if _proves_decimal(cells, joined, sign)]
    if certain:
        return certain[0]
    if "." not in joined and likely == "comma":
        return "comma"
    for position, cell in enumerate(cells):
        if re.search(r"[.,]", cell) and not re.search(r"([.,])\d{3}\1", cell):
            raise BadCell(
                position, "is ambiguous: its mark may set off decimals or thousands; give --decimal point or comma"
            )
    return "point" if "," in joined else "comma"


def _proves_decimal(cells: Sequence[str], joined: str, sign: str) -> bool:
    """Whether some cell has this sign where it cannot separate thousands."""
    grouped = re.compile(_GROUPED % (re.escape(sign), re.escape(sign)) + r"(?:[.,]\d*)?")
    return sign in joined and any(sign in cell and not grouped.fullmatch(cell.strip()) for cell in cells)


def respelled(cells: Sequence[str], mark: str) -> list[str]:
    """The cells in Python's spelling, as far as substitution gets. One pass over all is far quicker than many."""
    text = "\n".join(map(str.strip, cells))
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", "\\n") for cell in cells)
    decimal, other = (",", ".") if mark == "comma" else (".", ",")
    for separator in (other, "'", " "):
        if re.search(rf"{re.escape(separator)}(?<=\d.)\d{{3}}", text):
            pattern = rf"(?m)^{_GROUPED % (re.escape(separator), re.escape(separator))}(?=\{decimal}\d*$| *$)"
            text = re.sub(pattern, lambda found: re.sub(r"[^\d+-]", "", found[0]), text)
    if mark == "comma":
        text = text.translate(str.maketrans(",.", ".,"))
    for sign, pattern, replacement in _SPELLINGS:
        if sign in text:
            text = re.sub(pattern, replacement, text)
    return text.split("\n")


def parse_cells(cells: Sequence[str]) -> Array:
    """The values of respelled cells, as float64 or complex128."""
    with suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    if not any("(" in cell and "j" not in cell for cell in cells):
        with suppress(ValueError):
            return np.fromiter(map(complex, cells), complex, len(cells))
    known: dict[str, complex] = {}
    for position, cell in enumerate(cells):
        if cell not in known:
            try:
                known[cell] = _parse_cell(cell.strip())
            except ValueError:
                raise BadCell(position, _problem(cell.strip())) from None
    return np.array([known[cell] for cell in cells])


def _parse_cell(cell: str) -> complex:
    # Accountants write −0.5 as (0.5), and Python would read that as 0.5.
    if re.fullmatch(rf"\(\s*{REAL}\s*\)", cell):
        raise ValueError
    with suppress(ValueError):
        return complex(cell)
    if cell.lower() in _BOOLEANS:
        return _BOOLEANS[cell.lower()]
    if cell.endswith("%"):
        return float(cell[:-1]) / 100
    if not _EXPRESSION.search(cell) or "#" in cell:
        raise ValueError
    from qspc.grammar.ket import parse_number

    return parse_number(cell)


def _problem(cell: str) -> str:
    if not cell:
        return "is blank; fill it in, or give --blanks zero for an amplitude of 0, or --blanks skip to drop its row"
    if cell == UNCOMPUTED:
        return "is a formula that was saved without its result; recalculate and save the workbook in a spreadsheet"
    if is_absent(cell):
        return "stands for a missing value; fill it in, or give --blanks skip to drop its row"
    if is_missing(cell):
        return "stands for a missing value; every amplitude must be a finite number"
    if "\ufffd" in cell:
        return f"has a character that is not UTF-8; {ENCODING_ADVICE}"
    if "," in cell:
        return "is not a number with the decimal mark of the others; use one mark throughout, or give --decimal"
    if re.fullmatch(rf"\(\s*{REAL}\s*\)", cell):
        return "is ambiguous: brackets may mean a negative number; write it with a sign instead"
    return "is not a number; write numbers as in 0.5, -1e-3 or 1+2j, and begin any other line with #"


def printed_uncertainty(cells: Sequence[str], values: Array) -> Array | None:
    """A bound on the rounding error of each value, or None if the values do not look rounded.

    A writer keeps a fixed number of decimals or of significant digits, and may drop trailing zeros. The longest
    number shows how many it kept in either case, and the larger of the two errors covers both.
    """
    if np.array_equal(values, np.round(values)):
        return None
    non_zero = np.flatnonzero(values)
    sample = "\n".join(cells[k] for k in non_zero[:: 1 + non_zero.size // _SAMPLE_CELLS].tolist())
    literals = _LITERAL.findall(sample)
    if not literals or re.search(r"[%/\[^]|sqrt", sample):
        return None
    digits = max(len((whole + fraction).lstrip("0")) for whole, fraction, _ in literals)
    finest = min(int(exponent or 0) - len(fraction) for _, fraction, exponent in literals)
    if digits < _LEAST_DIGITS:
        return None
    parts = (values.real, values.imag) if values.dtype.kind == "c" else (values,)
    with np.errstate(all="ignore"):
        if digits >= _DOUBLE_DIGITS and _fits(parts, np.float32) and not _fits(parts, np.float16):
            return np.asarray(np.abs(values) * np.finfo(np.float32).eps / 2)
        errors = [10.0 ** np.maximum(np.floor(np.log10(np.abs(part))) + 1 - digits, finest) / 2 for part in parts]
        return np.asarray(np.hypot(*errors) if len(errors) == 2 else errors[0])


def _fits(parts: Sequence[Array], kind: type[np.floating]) -> bool:
    return all(np.array_equal(part.astype(kind), part) for part in parts)
