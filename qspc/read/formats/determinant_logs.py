"""Determinants as chemistry codes print them: in the logs of block2 and Dice, or with a space between orbitals."""

import re
from typing import NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_printed_state, check_one_state, empty_error, shown
from qspc.read.table.determinants import are_determinants, couplings_error, with_determinants
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.tabular import read_matrix

_BLOCK2_START = r"(?m)^[ \t]*+(?i:DET|CSF)[ \t]++"
BLOCK2_MARK = rf"{_BLOCK2_START}\d++[ \t]++(?P<label>[^=\n]++)="
DICE_MARK = r"(?m)^[ \t]*State *: *\d+ *\n(?=[ \t]*(?:\d+ +)?-?\d\.\d.* [02ab] +[02ab] *$)"

_DECIMAL = r"[+-]?(?:\d*\.\d++(?:[eEdD][+-]?\d++)?|\d++\.|\d++[eE][+-]?\d++)"
_SIGN = r"[02udabUDAB↑↓αβ+-](?!\S)"
_SPACED = rf"(?P<label>{_SIGN}(?:[ \t]++{_SIGN})++)"
_DICE_ROW = re.compile(rf"\s*(?:\d+\s+)?(?P<real>{_DECIMAL})\s+(?:(?P<imaginary>{_DECIMAL})\s+)?{_SPACED}\s*")
_BLOCK2_ROW = re.compile(rf"{BLOCK2_MARK}(?P<value>.*)")
_COUPLINGS_HEADING = re.compile(r"(?mi)^(?:[^#%\n]{0,80}[,;\t])? *+(csf|conf/sym)\b")
_HEAD_CHARACTERS = 1 << 14


class _Row(NamedTuple):
    line: int
    label: str
    value: str


def read_block2(name: str, text: str, options: InputOptions) -> Given:
    """The lines such as "DET 0 2200 = 0.9" that `get_csf_coefficients` prints."""
    check_one_printed_state(name, text, rf"{_BLOCK2_START}0\s")
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := _BLOCK2_ROW.fullmatch(line):
            rows.append(_Row(number, "".join(found["label"].split()), found["value"]))
        elif re.match(rf"{_BLOCK2_START}\d", line):
            raise _bad_row(name, number, line, "DET 0 2200 = 0.9")
    given = _read_rows(name, rows, options)
    if options.operator_order is None and not given.warnings:
        given = given.noted("took all up spins first; for block2 without fci_conv=True, give --operator-order orbital")
    if "... and more ..." in text:
        given = given.warned(f"block2 printed only its {len(rows)} largest determinants; raise max_print for the rest")
    if set("".join(row.label for row in rows)) <= set("0a"):
        given = given.warned(
            "took every electron as an up spin; if the sites are spin orbitals, as in block2's SGF mode, "
            "list them as bitstrings and give --bit-order big"
        )
    return given


def read_dice(name: str, text: str, options: InputOptions) -> Given:
    """The lines under "State : 0". Each has a number, a coefficient in one or two parts, and a spaced determinant."""
    check_one_printed_state(name, text, DICE_MARK)
    before, *after = re.split(DICE_MARK, text)
    rows = []
    for number, line in enumerate("".join(after).split("\n"), before.count("\n") + 2):
        if found := _DICE_ROW.fullmatch(line):
            value = f"{found['real']}+{found['imaginary']}j" if found["imaginary"] else found["real"]
            rows.append(_Row(number, "".join(found["label"].split()), value))
        elif re.match(r"\s*[+-]?\d", line):
            raise _bad_row(name, number, line, "0  0.9  2 2 a b 0")
        elif line.strip():
            break
    return _read_rows(name, rows, options)


def _bad_row(name: str, number: int, line: str, example: str) -> InputError:
    return InputError(f"{name}, line {number}: {shown(line.strip())} is not a determinant as in {example}; correct it")


def _read_rows(name: str, rows: list[_Row], options: InputOptions) -> Given:
    check_one_state(name, options)
    if not rows:
        raise empty_error(name)
    cells = string_grid([row.value for row in rows], 1)
    table = Table(name, cells, lines=np.array([row.line for row in rows]), decimal="point")
    return with_determinants(read_matrix(table, options), [row.label for row in rows], options, table.place)


def check_no_couplings(name: str, text: str, options: InputOptions) -> None:
    """OpenMolcas and others spell spin couplings with u and d, so only the heading tells them from determinants."""
    if options.spin_order and (heading := _COUPLINGS_HEADING.search(text[:_HEAD_CHARACTERS])):
        raise couplings_error(f"{name} has the heading {shown(heading[1])}, so it")


def without_orbital_spaces(text: str, options: InputOptions) -> str | None:
    """The table with "2 2 a b 0" written as 22ab0, before or after its numbers. None if it has no such determinants."""
    if not options.spin_order and (options.matrix_is_state or options.columns or options.row is not None):
        return None
    head = text[:_HEAD_CHARACTERS]
    # A row's number may be 0 or 2, as an orbital may. But no orbital is 1.
    counter = r"\d++[ \t]++" if re.search(rf"(?m)^[ \t]*1[ \t]+{_SIGN}", head) else ""
    # A whole coefficient is told from the orbitals only if it is 1 or -1, and an orbital is a letter.
    coefficient = rf"(?<![\d.]){_DECIMAL}[ij]?\)?|^[ \t]*+[+-]?1(?=[ \t02]++[udab])"
    after_numbers = rf"(?m)(?P<before>(?:{coefficient})[ \t]++){_SPACED}(?=[ \t]*$)"
    before_numbers = rf"(?m)^(?P<before>[ \t]*+{counter}){_SPACED}(?=[ \t]+\(?{_DECIMAL})"
    for pattern in (after_numbers, before_numbers):
        labels = [found["label"] for found in re.finditer(pattern, head[: head.rfind("\n")] if head != text else head)]
        if labels and _are_meant(labels, head, options):
            return re.sub(pattern, lambda found: found["before"] + "".join(found["label"].split()), text)
    return None


def _are_meant(labels: list[str], head: str, options: InputOptions) -> bool:
    """A vector or a matrix of numbers may also have only 0 and 2 at the ends of its rows."""
    if options.spin_order and not options.electrons:
        return True
    is_spelled = any(re.search(r"[^\s02+-]", label) for label in labels)
    fills_rows = len(labels) > 1 and 2 * len(labels) > head.count("\n")
    return (is_spelled or fills_rows or bool(options.spin_order)) and are_determinants(labels, InputOptions())
