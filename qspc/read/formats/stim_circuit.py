"""The text of a Stim circuit, as gates. Stim's qubit k is qubit k, and Stim itself is not needed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.gate_set import KINDS
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.ir.tableau import require_tableau_width

_ONE_QUBIT = {
    "I": "",
    "X": "x",
    "Y": "y",
    "Z": "z",
    "H H_XZ": "h",
    "S SQRT_Z": "s",
    "S_DAG SQRT_Z_DAG": "sdg",
    "SQRT_X": "sx",
    "SQRT_X_DAG": "sx x",
    "SQRT_Y": "z h",
    "SQRT_Y_DAG": "h z",
    "H_XY": "x s",
    "H_YZ": "sx z",
    "H_NXY": "s x",
    "H_NXZ": "z h z",
    "H_NYZ": "z sx",
    "C_XYZ": "sdg h",
    "C_ZYX": "h s",
    "C_NXYZ": "x sdg h x",
    "C_XNYZ": "y sdg h y",
    "C_XYNZ": "z sdg h z",
    "C_NZYX": "z h s z",
    "C_ZNYX": "y h s y",
    "C_ZYNX": "x h s x",
}
_TWO_QUBIT = {
    "II": "",
    "CX CNOT ZCX": "cx",
    "CY ZCY": "sdg:b cx s:b",
    "CZ ZCZ": "cz",
    "XCX": "h cx h",
    "XCY": "h sdg:b cx h s:b",
    "XCZ": "cx:b",
    "YCX": "sdg h cx h s",
    "YCY": "sdg h sdg:b cx h s s:b",
    "YCZ": "sdg cx:b s",
    "SWAP": "swap",
    "ISWAP": "iswap",
    "ISWAP_DAG": "iswap z z:b",
    "CXSWAP": "cx:b cx",
    "SWAPCX": "cx cx:b",
    "CZSWAP SWAPCZ": "h cx cx:b h:b",
    "SQRT_ZZ": "cz s s:b",
    "SQRT_ZZ_DAG": "cz sdg sdg:b",
    "SQRT_XX": "h h:b cz s s:b h h:b",
    "SQRT_XX_DAG": "h h:b cz sdg sdg:b h h:b",
    "SQRT_YY": "sx sx:b cz s s:b sx x sx:b x:b",
    "SQRT_YY_DAG": "sx sx:b cz sdg sdg:b sx x sx:b x:b",
}
"""Stim's names for each gate, and our gates for it, first to last. `:b` puts the second qubit first."""

_RESETS = {"R": "", "RZ": "", "RX": "h", "RY": "h s"}
_MEASUREMENTS = ("M", "MZ", "MX", "MY")
_ANNOTATIONS = ("TICK", "QUBIT_COORDS", "SHIFT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE", "MPAD")
_SPELLINGS = {name: gates for names, gates in (_ONE_QUBIT | _TWO_QUBIT).items() for name in names.split()} | _RESETS
_ON_PAIRS = {name for names in _TWO_QUBIT for name in names.split()}

_LINE = re.compile(r"(?P<name>[A-Za-z]\w*+)(?:\[[^\]]*\])?(?P<arguments>\([^)]*\))?(?P<targets>\s[^#]*)?(?:#.*)?")
_COMMENTS = r"(?:\s++|#.*+)*+"
_FIRST_LINE = re.compile(
    rf"{_COMMENTS}(?:(?i:{'|'.join([*_SPELLINGS, *_MEASUREMENTS, 'REPEAT'])}|MRX?|\w+_ERROR|DEPOLARIZE\d)"
    r"(?:\[[^\]\n]*\])?(?:\([^)\n]*\))?(?:[ \t]+\d+)++[ \t]*(?:[{#\r\n]|$)|TICK\s|QUBIT_COORDS\(|MPP !?[XYZ]\d)"
)


class StimCircuit(NamedTuple):
    gates: Gates
    width: int
    is_measured: bool
    """It ends in measurements, which the gates leave out."""


class _Instruction(NamedTuple):
    place: str
    name: str
    qubits: list[int]


def is_stim(text: str) -> bool:
    return _FIRST_LINE.match(text) is not None


def parse_stim(name: str, text: str) -> StimCircuit:
    """Unitary gates, resets before them and measurements after them. Anything else raises InputError."""
    rows: list[tuple[int, int, int]] = []
    used: set[int] = set()
    measured: set[int] = set()
    width = 0
    for place, word, qubits in _block(name, enumerate(text.splitlines(), 1), depth=0):
        width = max(width, max(qubits, default=-1) + 1)
        if word in _MEASUREMENTS:
            measured.update(qubits)
        elif word in _SPELLINGS:
            if late := measured.intersection(qubits) or (word in _RESETS and used.intersection(qubits)):
                fault = "resets qubit {} after its gates" if word in _RESETS else "acts on qubit {} once it is measured"
                raise InputError(
                    f"{place}: {word} {fault.format(min(late))}, so the circuit need not prepare one state; "
                    "give the stabilizer generators instead"
                )
            used.update(qubits if _SPELLINGS[word] else ())
            rows += _rows(place, word, qubits)
    if not width:
        raise InputError(f"{name} is a Stim circuit with no qubits; give its gates their targets")
    require_tableau_width(width)
    table = np.array(rows, np.int32).reshape(-1, 3)
    gates = Gates(table[:, 0].astype(np.uint8), table[:, 1:].copy(), np.zeros((len(table), 3)))
    return StimCircuit(gates, width, bool(measured))


def _rows(place: str, word: str, qubits: list[int]) -> Iterator[tuple[int, int, int]]:
    """The kind and the two operands of each gate."""
    if word not in _ON_PAIRS:
        pairs = [(qubit, NO_QUBIT) for qubit in qubits]
    elif len(qubits) % 2 or any(a == b for a, b in zip(qubits[::2], qubits[1::2], strict=True)):
        raise InputError(f"{place}: {word} takes pairs of two different qubits; correct its targets")
    else:
        pairs = list(zip(qubits[::2], qubits[1::2], strict=True))
    steps = [(KINDS[step.removesuffix(":b")], step.endswith(":b")) for step in _SPELLINGS[word].split()]
    for a, b in pairs:
        for kind, is_swapped in steps:
            first, second = (b, a) if is_swapped else (a, b)
            yield kind, first, second if kind.qubit_count == 2 else NO_QUBIT


def _block(name: str, lines: Iterator[tuple[int, str]], depth: int) -> list[_Instruction]:
    """The instructions up to the closing brace or the end, with their loops unrolled."""
    instructions: list[_Instruction] = []
    for number, line in lines:
        place, code = f"{name}, line {number}", line.partition("#")[0].strip()
        if code == "}" and depth:
            return instructions
        if repeat := re.fullmatch(r"(?i)REPEAT(?:\[.*\])?\s+([0-9]{1,18})\s*\{", code):
            if depth >= limits.NESTING:
                raise InputError(f"{place}: REPEAT blocks are nested more than {limits.NESTING} deep; flatten them")
            body, turns = _block(name, lines, depth + 1), int(repeat[1])
            if len(instructions) + turns * sum(1 + len(step.qubits) for step in body) > limits.LOOP_CALLS:
                raise InputError(f"{place}: REPEAT makes over {limits.LOOP_CALLS:,} gates; give the generators instead")
            instructions += body * turns
        elif code:
            instructions.append(_instruction(place, line.strip()))
    if depth:
        raise InputError(f"{name} ends inside a REPEAT block; close it with }}")
    return instructions


def _instruction(place: str, line: str) -> _Instruction:
    if (found := _LINE.fullmatch(line)) is None:
        raise InputError(f"{place} is no Stim instruction; write a name and its qubits, as in CX 0 1")
    word, targets = found["name"].upper(), (found["targets"] or "").split()
    if word in _ANNOTATIONS and word != "QUBIT_COORDS":
        return _Instruction(place, word, [])
    if word not in (*_MEASUREMENTS, "QUBIT_COORDS") and (word not in _SPELLINGS or found["arguments"]):
        is_noise = found["arguments"] and word not in _SPELLINGS and not word.startswith("M")
        advice = "use circuit.without_noise()" if is_noise else "give the stabilizer generators instead"
        raise InputError(
            f"{place}: {word}{found['arguments'] or ''} is no Clifford gate on one or two qubits, first reset or "
            f"final measurement of one qubit; {advice}"
        )
    digits = [target.removeprefix("!") for target in targets] if word in _MEASUREMENTS else targets
    if not all(re.fullmatch(r"[0-9]{1,9}", target) for target in digits):
        raise InputError(f"{place}: the targets of {word} must be numbers of qubits; remove any classical control")
    return _Instruction(place, word, list(map(int, digits)))
