"""How the lines of a text table split into cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qspc import limits
from qspc.errors import InputError
from qspc.read.input_options import InputOptions
from qspc.read.table.cells import REAL, is_missing
from qspc.read.table.roles import only_names_role

# C++ puts no space after the comma and Fortran always prints a point, so (3, 0.8) is a tuple and not a number.
_PAIR = re.compile(rf"\((?! *[+-]?\d+ *, ) *({REAL}) *, *({REAL}) *\)")
_WORD = re.compile(r"(?!(?:im|sqrt|exp|pi|nan?|inf|true|false)\b)(?<![^\W\d])[^\W\d]{2}|\ufffd{2}", re.IGNORECASE)
_COMMA_REAL = r"\d+(?:\.\d{3})*(?:,\d+)?(?:[eE][+-]?\d+)?"
_COMMA_NUMBER = re.compile(rf"[+-]?{_COMMA_REAL}(?:[ij%]|[+-]{_COMMA_REAL}[ij])?")
_DETERMINANT = re.compile(r"^[02udab]{2,} +(?=[+-]?\d)", re.IGNORECASE)
_LONGEST_ERROR_CELL = 64
_SNIFFED_CHARACTERS = 1 << 14
_CELL = r"(?:[^,;\s]++|(?<=[01]) (?=[01]))*+"
_TWO_CELLS = re.compile(rf"{_CELL}(?:[,;\s]++{_CELL})?(?:[^()]{{0,64}}\))?")
"""The rest of a cell and the next one, up to the bracket that closes a pair. A bitstring may hold spaces."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    """A space stands for any run of white space, and None for one cell on each line."""
    pairs: bool = False
    """Complex numbers are written (re,im), as C++, Fortran and Octave do."""
    decimal: str | None = None
    """Set if the delimiter was chosen on the evidence that commas are decimal marks."""

    def split(self, line: str) -> list[str]:
        """The cells of one line, trimmed and without quotes."""
        if self.pairs:
            line = _join_pairs(line)
        if self.delimiter == " ":
            return _split_at_spaces(line)
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter or "\n")]
        cells, _ = self._split_quoted([line]) or ([line], 1)
        return [cell.strip() for cell in cells]

    def split_evenly(self, lines: Sequence[str]) -> tuple[list[str], int] | None:
        """All cells in one list, and the number on each line, if that is quick to find and the same throughout."""
        joined = "\n".join(lines)
        if self.pairs:
            return replace(self, pairs=False).split_evenly(_join_pairs(joined).split("\n"))
        if '"' in joined:
            return None if self.delimiter == " " else self._split_quoted(lines)
        if self.delimiter is None:
            return joined.split("\n"), 1
        if self.delimiter == " ":
            rows = _join_complex(joined).split("\n")
            widths, cells = {len(row.split()) for row in rows}, " ".join(rows).split()
        else:
            widths = {line.count(self.delimiter) + 1 for line in lines}
            cells = joined.replace("\n", self.delimiter).split(self.delimiter)
        return (cells, widths.pop()) if len(widths) == 1 else None

    def _split_quoted(self, lines: Sequence[str]) -> tuple[list[str], int] | None:
        import csv

        cells: list[str] = []
        widths = set()
        # The csv module's own limit on a cell would hide the limit on qubits.
        usual_limit = csv.field_size_limit(limits.TEXT_BYTES)
        try:
            for row in csv.reader(lines, delimiter=self.delimiter or "\0", skipinitialspace=True):
                cells += row
                widths.add(len(row))
        except csv.Error:
            return None
        finally:
            csv.field_size_limit(usual_limit)
        # An unclosed quote swallows the lines after it, so that cells are missing.
        return (cells, min(widths)) if len(widths) == 1 and len(cells) == len(lines) * min(widths) else None


def _join_pairs(text: str) -> str:
    return _PAIR.sub(lambda pair: f"{pair[1]}{'' if pair[2][0] in '+-' else '+'}{pair[2]}j", text)


def _split_at_spaces(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', _join_complex(line))]


def _join_complex(text: str) -> str:
    """Close the gaps in "1 + 2i" and "2 I", which would otherwise part one number into several."""
    if "i" not in text and "j" not in text and "I" not in text:
        return text
    imaginary = r"(?:[\d.,]+(?:[eE][+-]?\d+)?(?:\*1|[* ])?[ijI]|[ijI]\b)"
    for sign in "+-":
        text = re.sub(rf" (?<=[\d.] ) *\{sign} +(?={imaginary})", sign, text)
    return re.sub(r" (?<=[\d.] )I\b", "I", text)


def is_comment(line: str) -> bool:
    line = line.lstrip().removeprefix('"')
    if line.startswith("#"):  # A spreadsheet's #N/A is a cell.
        return not is_missing(re.split(r'[,;\s"]', line[:_LONGEST_ERROR_CELL])[0])
    return line.startswith(("%", "//", "```"))


def without_remark(line: str) -> str:
    """The line without a comment at its end."""
    return line if '"' in line else re.split(r"[ \t](?:#|//)\s|[ \t]% +[^\W\d]", line, maxsplit=1)[0]


def detect_dialect(name: str, lines: Sequence[str], options: InputOptions) -> Dialect:
    """The dialect of a table that begins with these lines, none of them blank or a comment."""
    lines = [_sniffed(line) for line in lines]
    numeric = [line for line in lines if re.search(r"\d", line) and not _WORD.search(line)] or lines[-1:]
    if all(_PAIR.search(line) and not _PAIR.sub("", line).strip(" \t,;") for line in numeric):
        return Dialect(_delimiter([_PAIR.sub("0", line) for line in numeric], commas=True), pairs=True)
    bare = [_join_complex(re.sub(r'"[^"]*"', '""', line)).strip(" ") for line in numeric]
    delimiter = _delimiter(bare, commas=True)
    if delimiter is None and any("\t" in line.strip() for line in lines):
        return Dialect("\t")  # The header has a column whose cells are all blank.
    if delimiter != "," or options.decimal == "point" or not _could_be_decimals(bare):
        return Dialect(delimiter)
    heading = next(reversed(lines[: lines.index(numeric[0])]), "")
    if options.decimal == "comma" or _are_decimals(name, bare, heading, options):
        return Dialect(_delimiter(bare, commas=False), decimal="comma")
    return Dialect(delimiter)


def _sniffed(line: str) -> str:
    """The start of a long line. It ends with a whole cell, and shows a delimiter however long the first cell is."""
    rest = _TWO_CELLS.match(line, _SNIFFED_CHARACTERS)
    return line[: rest.end()] if rest else line


def _delimiter(lines: Sequence[str], commas: bool) -> str | None:
    text = "\n".join(lines)
    if re.search(r"[^\s,;] *\t\s*?[^\s,;]", text.replace("\n", ";")):
        return " " if re.search(r"(?m)^[^ij\n]*\.\d+ +[+-]?\d[^ij\n]*$", text[:200]) else "\t"
    if ";" in text:
        return ";"
    if re.search(r"\d *\| *[-+.\d]", text):
        return "|"
    if re.search(r"""[\d>'"] ?: """, text):
        return ":"
    if commas and "," in text:
        return ","
    return " " if re.search(r"\S +\S", text) else None


def _could_be_decimals(lines: Sequence[str]) -> bool:
    values = (_DETERMINANT.sub("", line) for line in lines)
    return all(_COMMA_NUMBER.fullmatch(token) for line in values for token in line.split())


def _are_decimals(name: str, lines: Sequence[str], heading: str, options: InputOptions) -> bool:
    """Whether the commas in lines such as "0,5" cannot be delimiters."""
    if any(len(line.split()) > 1 for line in lines):
        return True
    if "," in (options.columns or "") or (heading.count(",") == 1 and all("," in line for line in lines)):
        return False
    if all("," in line for line in lines):
        return only_names_role(heading.strip('" '))
    names = heading.split(",")
    if len(names) > 1 and any(map(only_names_role, names)):
        return False
    # A writer that leaves the comma out of "2" does not write "1,0", and "1,234" may be a thousand and more.
    with_comma = [line for line in lines if "," in line]
    doubtful = [line for line in with_comma if re.search(r",\d*0$|^-?0\d|^-?[1-9]\d{0,2},\d{3}$", line)]
    if len(doubtful) == len(with_comma) or any(line.endswith(",0") for line in doubtful):
        raise InputError(
            f"only some lines of {name} have a comma, as in {doubtful[0]!r}; give --decimal comma if it is a decimal "
            "mark, or else remove any thousands separators and give every line the same number of cells"
        )
    return True
