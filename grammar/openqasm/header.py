"""The comment with which qspc opens a circuit, read back."""

import re

from qspc.errors import InputError
from qspc.grammar.openqasm.reader import QasmCircuit
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits


def header_fields(program: QasmCircuit) -> dict[str, str]:
    """The fields of the opening comment, if qspc wrote it for this circuit."""
    lines = [comment.strip() for comment in program.comments]
    if not any(line.startswith("qspc ") for line in lines):
        return {}
    header = {name: value for name, _, value in (line.partition(": ") for line in lines)}
    if "gate" in header and program.width:
        return {}  # It came with an included definition, and says nothing of the program that calls it.
    return header


def header_qubits(text: str, name: str, field: str = "layout") -> Qubits:
    words = text.split()
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,5}", word) for word in words) or len(set(words)) != len(words):
        raise InputError(
            f"{name}: the header's {field} must list distinct qubits, not {text[:60]!r}; mend or remove it"
        )
    return tuple(map(int, words))


def described_gates(program: QasmCircuit, header: dict[str, str], name: str) -> Gates:
    """The program's gates on the qubits as the header counts them. If it names a gate definition, they are its body."""
    if header.get("first qubit") == "1":  # Braket numbers some machines' qubits so.
        if 0 in program.gates.qubits:
            raise InputError(f"{name} uses qubit 0, and its header says that the first is 1; mend the header")
        return program.gates.on(range(-1, program.width - 1))
    if "gate" not in header:
        return program.gates
    text = header["gate"]
    gate, _, words = text.partition(" on ")
    operands = header_qubits(words, name, "gate")
    if gate not in program.defined or program.defined[gate].width != len(operands):
        raise InputError(f"{name} does not define the gate {text[:60]!r} that its header names; mend the header")
    return program.defined[gate].gates().on(operands)
