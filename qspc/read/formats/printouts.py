"""What other tools print, and lines that each give a label and a value."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from qspc.errors import InputError
from qspc.read.formats import determinant_logs
from qspc.read.formats.cirq_results import read_printed_result
from qspc.read.formats.literal import parse_literal
from qspc.read.given import Given, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_printed_state, empty_error, leftmost_notes, shown, subsystem_notes
from qspc.read.table.cells import REAL
from qspc.read.table.delimited import parse_delimited
from qspc.read.table.determinants import are_determinants, spin_string
from qspc.read.table.dialect import is_comment
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.name_hints import check_probabilities, names_labels, says_probabilities
from qspc.read.table.roles import only_names_role
from qspc.read.table.tabular import read_table

_ORBITALS = r"\[([\d ,]*)\]"
_SIGNATURES = {
    "qutip": r"(?m)^[^#\n]{0,40}Quantum object: *dims|^Qobj data =",
    "cirq": r"(?m)^ *output vector: ",
    "q#": r"(?m)^ *\|[01]+⟩[ \t:|]+-?[\d.]+[+-][\d.]+𝑖|^ *(?:STATE:|Basis +\| Amplitude .*\n *-+) *\n *\|[01]+[⟩>]",
    "classic q#": r"(?m)^ *[∣|]\d+❭:",
    "pyscf": rf"(?m)^ *{_ORBITALS} +{_ORBITALS} +{REAL} *$|^ *{REAL} +{_ORBITALS} +{_ORBITALS} *$",
    "pandas": r"(?m)^(?:Name: .*, )?(?:Length: \d+, )?dtype: \w+ *$",
    "cuda-q": r"(?m)^[^#%{\n]{0,80}\{ [01]++:\d++ (?:\}|[01]++:\d++ )",
    "block2": determinant_logs.BLOCK2_MARK,
    "dice": determinant_logs.DICE_MARK,
}
_HEAD_CHARACTERS = 1 << 14
_LABEL = r"""['"|]?[0-9udab]+['">⟩]?"""
_ARROW = "(?:->|→|=)"
_ASSIGNMENT = rf"\s*({_LABEL}) *(?:=>|{_ARROW}) *([^|=]+?)[,;]?\s*"
_COLON_ENTRY = rf"\s*({_LABEL}) ?: *([^\s|=:,;]+)[,;]?\s*"
_NUMBER = r"[\d.]++(?:[eE][+-]?\d+)?"
_DIVISOR = rf"/(?:√?{_NUMBER}|sqrt\({_NUMBER}\))"
_COEFFICIENT = rf"[+-]? *{_NUMBER}(?:[ij]|{_DIVISOR}| *[+-] *{_NUMBER}[ij])?|\(-?{_NUMBER} *[+-] *{_NUMBER}[ij]\)"
_TERM = rf"\s*({_COEFFICIENT}) *\*? *(\|[^|>⟩〉]+)[>⟩〉]\s*"


class _Entry(NamedTuple):
    label: str
    value: str


def printing_tool(text: str, search_all: bool = False) -> str | None:
    """The tool whose marks are near either end of the text, or anywhere in it."""
    is_whole = search_all or len(text) < 2 * _HEAD_CHARACTERS
    ends = text if is_whole else f"{text[:_HEAD_CHARACTERS]}…\n…{text[-_HEAD_CHARACTERS:]}"
    if not any(sign in ends for sign in ":[⟩="):
        return None
    return next((tool for tool, signature in _SIGNATURES.items() if re.search(signature, ends)), None)


def read_printout(name: str, text: str, options: InputOptions) -> Given | GivenProduct | None:
    """The state in a tool's output, whatever else is printed around it. None if the text is no such thing."""
    # A chemistry log may go on for long after its determinants.
    match printing_tool(text, search_all=options.expects_determinants):
        case "qutip":
            return _read_qutip(name, text, options)
        case "cirq":
            return read_printed_result(name, text, options)
        case "q#":
            return _read_q_sharp(name, text, options)
        case "classic q#":
            return _read_classic_q_sharp(name, text, options)
        case "pyscf":
            return _read_pyscf(name, text, options)
        case "pandas":
            return _read_series(name, text, options)
        case "cuda-q":
            return _read_cuda_q(name, text, options)
        case "block2":
            return determinant_logs.read_block2(name, text, options)
        case "dice":
            return determinant_logs.read_dice(name, text, options)
    determinant_logs.check_no_couplings(name, text, options)
    if rows := _assignments(text) or _colon_entries(text) or _terms(text, options):
        return _read_rows(name, rows, options, *_titled_columns(text))
    table = determinant_logs.without_orbital_spaces(text, options)
    return read_table(parse_delimited(name, table, options), options) if table else None


def _read_rows(
    name: str, rows: Sequence[Sequence[str]], options: InputOptions, key: str = "state", value: str = "amplitude"
) -> Given:
    if not rows:
        raise empty_error(name)
    cells = string_grid([cell.strip() for row in rows for cell in row], 2)
    return read_table(Table(name, cells, (key, value)), options)


def _title_and_lines(text: str) -> tuple[str, list[str]]:
    """A first line that is only words, if there is one, and the other filled lines."""
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    is_titled = lines and re.fullmatch(r" *[^\W\d_]{3}[\w ,.:]*", lines[0])
    return (lines[0].strip(), lines[1:]) if is_titled else ("", lines)


def _titled_columns(text: str) -> tuple[str, str]:
    """The names for the labels and the values, from a title such as "Counts" or "index:amplitude"."""
    title, _ = _title_and_lines(text[:_HEAD_CHARACTERS])
    key, _, value = title.partition(":")
    if only_names_role(key) and only_names_role(value):
        return key, value
    return "state", title if only_names_role(title) and says_probabilities(title) else "amplitude"


def _assignments(text: str) -> list[_Entry]:
    """Entries such as 01=0.7."""
    if not re.search(rf"(?m)^ *{_LABEL} *{_ARROW}", text[:_HEAD_CHARACTERS]):
        return []
    entries = _entries(text, f" *{_ARROW}", _ASSIGNMENT)
    names_a_value = entries and any(re.match(r"\[|[ab]+$", part) for part in entries[0])  # Such as "a = [1, 2]".
    return [] if names_a_value else _unquoted(entries)


def _colon_entries(text: str) -> list[_Entry]:
    """Entries such as 01:0.7. Where a space follows every colon, the text is a table."""
    if not re.search(rf"(?m)^ *{_LABEL} ?:\S", text[:_HEAD_CHARACTERS]):
        return []
    entries = _entries(text, " ?:", _COLON_ENTRY)
    is_range = len(entries) == 1 and len(entries[0].label) == 1  # Such as 1:4.
    return [] if is_range else _unquoted(entries)


def _entries(text: str, sign: str, pattern: str) -> list[_Entry]:
    """On lines of their own or with commas between. There are none if anything in the text is no such entry."""
    _, lines = _title_and_lines(text)
    pieces = [piece for line in lines for piece in re.split(rf"[,; ](?={_LABEL}{sign})", line) if piece.strip()]
    entries = [_Entry(*match.groups()) for piece in pieces if (match := re.fullmatch(pattern, piece))]
    return entries if len(entries) == len(pieces) else []


def _unquoted(entries: list[_Entry]) -> list[_Entry]:
    return [_Entry(label.strip("'\""), value) for label, value in entries]


def _terms(text: str, options: InputOptions) -> list[tuple[str, str]] | None:
    """A number and a ket on each line, which need no sign between them; or a sum of determinants."""
    if "|" not in text[:_HEAD_CHARACTERS]:
        return None
    _, lines = _title_and_lines(text)
    body = "\n".join(lines)
    *pieces, rest = re.split(r"(?<=[>⟩〉])", body.rstrip())
    terms = [(f"{match[2]}>", match[1]) for piece in pieces if (match := re.fullmatch(_TERM, piece))]
    if rest or not terms or len(terms) < len(pieces):
        return None
    labels = [label for label, _ in terms]
    if are_determinants(labels, options) and not all(re.fullmatch(r"\|[0+-]+>", label) for label in labels):
        return terms
    is_binary = all(re.fullmatch(r"\|[01]+>", label) for label in labels) and len(set(map(len, labels))) == 1
    return terms if is_binary and 1 < len(set(labels)) == len(labels) == body.count("\n") + 1 else None


def _read_q_sharp(name: str, text: str, options: InputOptions) -> Given:
    """`DumpMachine` as a list, or as the table that an editor or a notebook shows."""
    check_one_printed_state(name, text, r"STATE:|Basis(?: State)?\b")
    rows = re.findall(r"(?m)^ *(\|[01]+[⟩>])[ \t:|]*([^\t\n|]*)", text.replace("𝑖", "j"))
    rows = [(label, re.sub(r"(?<=[ij]) .*", "", rest)) for label, rest in rows]
    return _read_rows(name, rows, options, "bitstring").noted(*leftmost_notes("Q#", options))


def _read_classic_q_sharp(name: str, text: str, options: InputOptions) -> Given:
    """Before 2024, Q# listed every index, with the first qubit as its lowest bit."""
    rows = re.findall(r"(?m)^ *[∣|](\d+)❭:([^=\n]*)", text)
    given = _read_rows(name, [(index, "".join(value.split())) for index, value in rows], options, "index")
    heading = re.search(r"\(least to most significant\): *([\d; ]*)", text)
    qubits = [int(qubit) for qubit in re.findall(r"\d{1,9}", heading[1])] if heading else []
    if qubits == sorted(qubits):
        return given
    return given.warned(f"kept the order of the printed register, whose qubits from the lowest bit up are {qubits}")


def _read_cuda_q(name: str, text: str, options: InputOptions) -> Given:
    """Counts as `sample` prints them: { 00:36 11:64 }. The keys are bitstrings, though they have no quotes."""
    check_one_printed_state(name, text, _SIGNATURES["cuda-q"])
    found = re.search(r"(?m)^[^#%{\n]{0,80}\{ ((?:[01]++:\d++\s++)++)\}", text)
    if not found:
        raise InputError(f"{name} begins as CUDA-Q's counts do, but goes on otherwise; write them as {{ 00:36 11:64 }}")
    rows = [entry.split(":") for entry in found[1].split()]
    if len(rows) > 1:
        check_probabilities(name, options, "bitstring,amplitude")
    return _read_rows(name, rows, options, "bitstring").noted(*leftmost_notes("CUDA-Q", options))


def refuse_bra(name: str, kind: str) -> None:
    if kind not in ("ket", "oper"):
        way = "give its .dag()" if kind == "bra" else "give a ket"
        raise InputError(f"{name} is a QuTiP object of the type {shown(kind)}, not a state vector; {way}")


def qutip_notes(name: str, dimensions: Sequence[int], rows: int, options: InputOptions) -> tuple[str, ...]:
    if len(dimensions) < 2:
        return ()
    if math.prod(dimensions) != rows:
        raise InputError(
            f"{name} has {rows} amplitudes for subsystems of the sizes {list(dimensions)}, so its basis is restricted; "
            "give each amplitude with its bitstring, or the plain array from .full()"
        )
    return subsystem_notes("QuTiP", dimensions) or leftmost_notes("QuTiP", options)


def _read_qutip(name: str, text: str, options: InputOptions) -> Given:
    check_one_printed_state(name, text, "Qobj data")
    heading, _, data = text.partition("Qobj data =")
    if kind := re.search(r"\btype *= *'?([\w-]+)", heading):
        refuse_bra(name, kind[1])
    table = parse_literal(name, data[: data.rfind("]") + 1])
    if table is None:
        raise InputError(f"{name} has QuTiP's heading but not its data; save state.full() with numpy.save")
    dimensions = re.search(r"dims *= *\[\[([\d, ]*)", heading)
    sides = [int(side) for side in re.findall(r"\d{1,9}", dimensions[1])] if dimensions else []
    return read_table(table, options).noted(*qutip_notes(name, sides, len(table.cells), options))


def _read_pyscf(name: str, text: str, options: InputOptions) -> Given:
    """The lists of occupied orbitals that `analyze` logs."""
    check_one_printed_state(name, text, "alpha occ-orbitals")
    rows = []
    for before, up, down, after in re.findall(rf"(?m)^ *([^\s[]*) *{_ORBITALS} +{_ORBITALS}(.*)", text):
        strings = [spin_string(orbitals.replace(",", " ").split()) for orbitals in (up, down)]
        rows.append((" ".join(strings), f"{before} {after}"))
    return _read_rows(name, rows, options)


def _read_series(name: str, text: str, options: InputOptions) -> Given | None:
    """A printed Series: perhaps the name of its index, a label and a value on each line, and a footer."""
    *lines, footer = [line.split(maxsplit=1) for line in text.split("\n") if line.strip() and not is_comment(line)]
    if "Length:" in " ".join(footer):
        raise InputError(f"{name} is a printout with entries left out (...); save it with to_csv instead")
    title = lines.pop(0)[0] if lines and len(lines[0]) == 1 else ""
    key = title if names_labels(title) else "state"
    named = re.fullmatch(r"Name: (.*), dtype: .*", " ".join(footer))
    value = named[1] if named and says_probabilities(named[1]) else "amplitude"
    return _read_rows(name, lines, options, key, value) if all(len(line) == 2 for line in lines) else None
