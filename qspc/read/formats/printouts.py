"""What Q#, QuTiP, Cirq, PySCF and pandas print, and lines that each give a label and a value."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qspc.errors import InputError
from qspc.read.formats.literal import parse_literal
from qspc.read.formats.objects import read_ket
from qspc.read.given import Given, GivenFactor, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_state, empty_error, leftmost_notes, shown
from qspc.read.shapes import is_power_of_two
from qspc.read.table.cells import REAL
from qspc.read.table.determinants import are_determinants, spin_string
from qspc.read.table.dialect import is_comment
from qspc.read.table.grid import Table, string_grid
from qspc.read.table.name_hints import says_probabilities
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


def printing_tool(text: str) -> str | None:
    """The tool whose marks are near either end of the text."""
    ends = text if len(text) < 2 * _HEAD_CHARACTERS else f"{text[:_HEAD_CHARACTERS]}…\n…{text[-_HEAD_CHARACTERS:]}"
    if not any(sign in ends for sign in ":[⟩"):
        return None
    return next((tool for tool, signature in _SIGNATURES.items() if re.search(signature, ends)), None)


def read_printout(name: str, text: str, options: InputOptions) -> Given | GivenProduct | None:
    """The state in a tool's output, whatever else is printed around it. None if the text is no such thing."""
    match printing_tool(text):
        case "qutip":
            return _read_qutip(name, text, options)
        case "cirq":
            return _read_cirq(name, text, options)
        case "q#":
            return _read_q_sharp(name, text, options)
        case "classic q#":
            return _read_classic_q_sharp(name, text, options)
        case "pyscf":
            return _read_pyscf(name, text, options)
        case "pandas":
            return _read_series(name, text, options)
    if entries := _assignments(text) or _colon_entries(text):
        return _read_rows(name, entries, options, *_titled_columns(text))
    rows = _terms(text, options)
    return _read_rows(name, rows, options) if rows else None


def _read_rows(
    name: str, rows: Sequence[Sequence[str]], options: InputOptions, key: str = "state", value: str = "amplitude"
) -> Given:
    if not rows:
        raise empty_error(name)
    cells = string_grid([cell.strip() for row in rows for cell in row], 2)
    return read_table(Table(name, cells, (key, value)), options)


def _check_single(name: str, text: str, heading: str) -> None:
    if (count := len(re.findall(heading, text))) > 1:
        raise InputError(f"{name} holds {count} printed states; keep one")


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
    _check_single(name, text, r"STATE:|Basis(?: State)?\b")
    rows = re.findall(r"(?m)^ *(\|[01]+[⟩>])[ \t:|]*([^\t\n|]*)", text.replace("𝑖", "j"))
    rows = [(label, re.sub(r"(?<=[ij]) .*", "", rest)) for label, rest in rows]
    return _read_rows(name, rows, options, "bitstring").noted(*leftmost_notes("Q#", options))


def _read_classic_q_sharp(name: str, text: str, options: InputOptions) -> Given:
    """Before 2024, Q# listed every index, with the first qubit as its lowest bit."""
    rows = re.findall(r"(?m)^ *[∣|](\d+)❭:([^=\n]*)", text)
    return _read_rows(name, [(index, "".join(value.split())) for index, value in rows], options, "index")


def refuse_bra(name: str, kind: str) -> None:
    if kind not in ("ket", "oper"):
        way = "give its .dag()" if kind == "bra" else "give a ket"
        raise InputError(f"{name} is a QuTiP object of the type {shown(kind)}, not a state vector; {way}")


def qutip_notes(dimensions: Sequence[Any], options: InputOptions) -> tuple[str, ...]:
    if len(dimensions) < 2:
        return ()
    if all(map(is_power_of_two, dimensions)):
        return leftmost_notes("QuTiP", options)
    return ("QuTiP's subsystems are not whole qubits, so only the order of the amplitudes is kept",)


def _read_qutip(name: str, text: str, options: InputOptions) -> Given:
    _check_single(name, text, "Qobj data")
    heading, _, data = text.partition("Qobj data =")
    if kind := re.search(r"\btype *= *'?([\w-]+)", heading):
        refuse_bra(name, kind[1])
    table = parse_literal(name, data[: data.rfind("]") + 1])
    if table is None:
        raise InputError(f"{name} has QuTiP's heading but not its data; save state.full() with numpy.save")
    dimensions = re.search(r"dims *= *\[\[([\d, ]*)", heading)
    sides = [int(side) for side in re.findall(r"\d{1,9}", dimensions[1])] if dimensions else []
    return read_table(table, options).noted(*qutip_notes(sides, options))


def _read_cirq(name: str, text: str, options: InputOptions) -> Given | GivenProduct:
    """A simulation's result. Cirq prints each group of entangled qubits apart, and then a global phase."""
    check_one_state(name, options)
    _check_single(name, text, "measurements:")
    notes = leftmost_notes("Cirq", options)
    groups, phase = [], 1 + 0j
    for names, vector in re.findall(r"(?m)^ *(?:qubits: \((.*)\) *\n *)?output vector: (\[[^]]*\]?|.*)", text):
        if vector.rstrip().endswith("|⟩"):
            phase *= _cirq_vector(name, vector.replace("|⟩", "|0⟩"), options).values[0]
        else:
            groups.append((re.findall(r"[\w.]+\([^()]*\)", names), _cirq_vector(name, vector, options)))
    if len(groups) == 1:
        [(_, given)] = groups
        return replace(given, values=given.values * phase).noted(*notes)
    qubits = sorted((qubit for names, _ in groups for qubit in names), key=_natural_order, reverse=True)
    bit_of = {qubit: bit for bit, qubit in enumerate(qubits)}
    if not groups or len(bit_of) < len(qubits) or any(len(names) != _width(given) for names, given in groups):
        raise InputError(f"cannot match the vectors in {name} with their qubits; print result.final_state_vector")
    factors = [GivenFactor(tuple(bit_of[qubit] for qubit in reversed(names)), given) for names, given in groups]
    return GivenProduct(name, factors, complex(phase), notes=notes)


def _cirq_vector(name: str, text: str, options: InputOptions) -> Given:
    table = parse_literal(name, text) if text.startswith("[") else None
    given = read_ket(name, text) if table is None else read_table(table, options)
    if not isinstance(given, Given):
        raise InputError(f"{name} has a product where Cirq prints a sum; give the ket without Cirq's heading")
    return given


def _width(given: Given) -> float:
    return math.log2(given.values.size) if given.bits is None else given.bits.shape[1]


def _natural_order(qubit: str) -> list[str | int]:
    """Cirq's order of qubits, in which 10 comes after 9."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(-?\d{1,18})", qubit))]


def _read_pyscf(name: str, text: str, options: InputOptions) -> Given:
    """The lists of occupied orbitals that `analyze` logs."""
    _check_single(name, text, "alpha occ-orbitals")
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
    rows = lines[1:] if lines and len(lines[0]) == 1 else lines
    named = re.fullmatch(r"Name: (.*), dtype: .*", " ".join(footer))
    value = named[1] if named and says_probabilities(named[1]) else "amplitude"
    return _read_rows(name, rows, options, value=value) if all(len(row) == 2 for row in rows) else None
