"""Reads flat Clifford+T OpenQASM with measurements and conditions, as `--ancillas` writes it."""

import re
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.ir.gate_set import GATES
from qspc.ir.gates import NO_QUBIT
from qspc.ir.listing import ALWAYS, CCX, DISCRETE_KINDS, MEASURE, Listing

_CODES = {name: (kind.value, kind.qubit_count) for kind in DISCRETE_KINDS for name in (kind.label, GATES[kind].braket)}
_CODES |= {"ccx": (CCX, 3), "ccnot": (CCX, 3)}

_NAME = r"[A-Za-z_]\w*"
_SIZE = r"\[\s*([0-9]{1,6})\s*\]"
_OPERAND = re.compile(rf"\s*({_NAME})\s*(?:{_SIZE})?\s*")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_IGNORED = re.compile(r"|OPENQASM\s+[23](?:\.0)?|include\s*\"(?:qelib1|stdgates)\.inc\"|barrier\b.*|gphase\(.*\)|i\s.*")
_REGISTER_2 = re.compile(rf"([qc])reg\s+({_NAME})\s*{_SIZE}")
_REGISTER_3 = re.compile(rf"(qubit|bit)(?:\s*{_SIZE}\s*|\s+)({_NAME})")
_MEASURE = re.compile(r"measure\s(?P<qubit>.*)->(?P<bit>.*)"), re.compile(r"(?P<bit>.*)=\s*measure\s(?P<qubit>.*)")
_GATE = re.compile(r"(?:if\s*\(([^=)]*)(?:==\s*(?:1|true)\s*)?\)\s*)?([a-z]+)\s(.*)", re.DOTALL)
_DEFINITION = re.compile(rf"\s*gate\s+{_NAME}\s([^{{]*)\{{(.*)\}}\s*", re.DOTALL)


class WrittenListing(NamedTuple):
    width: int
    listing: Listing
    """Without the measurements at its end."""
    comments: tuple[str, ...]
    is_definition: bool


class _NotFlatError(Exception):
    """The text holds something that only the general reader knows, or knows how to refuse."""


def parse_listing(text: str) -> WrittenListing | None:
    """None for any other kind of program."""
    opening = re.match(r"(?:\s*(?://[^\n]*|OPENQASM[^;\n]*;))*", text.removeprefix("\ufeff"))
    comments = tuple(line.strip() for line in re.findall(r"//([^\n]*)", opening[0] if opening else ""))
    code, reader = _COMMENT.sub(" ", text.removeprefix("\ufeff")), _Reader()
    if definition := _DEFINITION.fullmatch(code):
        code = "".join(f"qubit {name};" for name in definition[1].split(",")) + definition[2]
    *statements, rest = code.split(";")
    try:
        numbers = np.fromiter(map(reader.__getitem__, statements), np.int32, len(statements))
    except _NotFlatError:
        return None
    if rest.strip():
        return None
    rows = np.array(reader.rows, np.int32).reshape(-1, 5)[numbers[numbers >= 0]]
    gates = np.flatnonzero(rows[:, 0] != MEASURE)
    rows = rows[: gates[-1] + 1 if len(gates) else 0]
    listing = Listing(rows[:, 0].astype(np.uint8), rows[:, 1:])
    return WrittenListing(reader.counts["q"], listing, comments, definition is not None)


class _Reader(dict[str, int]):
    """From a statement to its place in `rows`, or −1 if it has no row. Each distinct gate is parsed once."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, ...]] = []
        self.counts = {"q": 0, "c": 0}
        self._registers: dict[str, tuple[str, range]] = {}

    def __missing__(self, statement: str) -> int:
        text = statement.strip()
        if found := _REGISTER_2.fullmatch(text):
            self._declare(found[1], found[2], int(found[3]))
        elif found := _REGISTER_3.fullmatch(text):
            self._declare("q" if found[1] == "qubit" else "c", found[3], int(found[2] or 1))
        elif not _IGNORED.fullmatch(text):
            self[statement] = len(self.rows)
            self.rows.append(self._row(text))
            return self[statement]
        return -1

    def _declare(self, kind: str, name: str, size: int) -> None:
        if name in self._registers or self.counts[kind] + size > 2 * limits.CIRCUIT_QUBITS:
            raise _NotFlatError
        self._registers[name] = kind, range(self.counts[kind], self.counts[kind] + size)
        self.counts[kind] += size

    def _row(self, text: str) -> tuple[int, ...]:
        if "measure" in text and (found := _MEASURE[0].fullmatch(text) or _MEASURE[1].fullmatch(text)):
            return MEASURE, self._number("q", found["qubit"]), NO_QUBIT, NO_QUBIT, self._number("c", found["bit"])
        if (found := _GATE.fullmatch(text)) is None or found[2] not in _CODES:
            raise _NotFlatError
        (code, count), qubits = _CODES[found[2]], [self._number("q", operand) for operand in found[3].split(",")]
        if not len(qubits) == len(set(qubits)) == count:
            raise _NotFlatError
        return code, *qubits, *[NO_QUBIT] * (3 - count), ALWAYS if found[1] is None else self._number("c", found[1])

    def _number(self, kind: str, operand: str) -> int:
        found = _OPERAND.fullmatch(operand)
        own, members = self._registers.get(found[1] if found else "", ("", range(0)))
        if found is None or own != kind or (len(members) != 1 if found[2] is None else int(found[2]) >= len(members)):
            raise _NotFlatError
        return members[int(found[2] or 0)]
