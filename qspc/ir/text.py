"""Prints a program as IR text, which `qspc.grammar.ir.parser` reads back without loss."""

from collections.abc import Iterable

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import (
    Ancillas,
    And,
    Condition,
    Copy,
    Diagonal,
    Isometry,
    Lookup,
    Measure,
    Multiplexer,
    Node,
    Prepare,
    Program,
    Qubits,
    Sequence,
)
from qspc.ir.state import SparseState, StateKind
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array

MAGIC = "qspc-ir"
FORMAT_VERSION = 1

NAMED_ENTRIES = {
    "id": one_qubit.IDENTITY,
    "x": one_qubit.PAULI_X,
    "y": one_qubit.PAULI_Y,
    "z": one_qubit.PAULI_Z,
    "h": one_qubit.HADAMARD,
    "s": one_qubit.PHASE_S,
}
"""Multiplexer entries that print by name."""

_ENTRY_NAMES = {matrix.tobytes(): name for name, matrix in NAMED_ENTRIES.items()}
_NUMBERS_PER_LINE = 4


def format_program(program: Program) -> str:
    lines = [f"{MAGIC} {FORMAT_VERSION}", f"qubits {program.width}", f"tolerance {float(program.tolerance)!r}"]
    if program.goal != "state":
        lines.append(f"goal {program.goal}")
    if program.data is not None:
        lines.append(_with_qubits("data", program.data))
    if program.placement:
        qubits, sites = zip(*sorted(program.placement.items()), strict=True)
        lines.append(f"{_with_qubits('placement', qubits)} {_with_qubits('->', sites)}")
    lines.append("")
    return "\n".join([*lines, *_body(program.body), ""])


def _body(body: Node) -> list[str]:
    nodes = body.children if isinstance(body, Sequence) and len(body.children) > 1 else (body,)
    return [line for node in nodes for line in _node(node)]


def _node(node: Node) -> list[str]:
    match node:
        case Prepare():
            return _prepare(node)
        case Multiplexer():
            return _multiplexer(node)
        case Isometry():
            return _matrix(_with_qubits("isometry", node.qubits), node.matrix)
        case Copy():
            line = f"{_with_qubits('copy', node.sources)} {_with_qubits('->', node.targets)}"
            return [f"{line} chained" if node.chained else line]
        case Diagonal():
            return _vector(_with_qubits("diagonal", node.qubits), node.entries)
        case Gates():
            return _gates(node)
        case Ancillas():
            return _block(_with_qubits("ancillas", node.clean), "{}", _body(node.body))
        case And():
            return [f"and {node.left}, {node.right} -> {node.target}{' undo' * node.undo}"]
        case Lookup():
            return _lookup(node)
        case Measure():
            return [f"measure {node.qubit} -> {node.bit}"]
        case Condition():
            first, *rest = _gates(node.gates)
            return [f"if {node.bit} {first}", *rest]
    lines = (line for child in node.children for line in _node(child))
    return _block("sequence" if isinstance(node, Sequence) else "parallel", "{}", lines)


def _prepare(node: Prepare) -> list[str]:
    head, state = _with_qubits("prepare", node.qubits), node.state
    if state.kind is StateKind.TABLEAU:
        from qspc.ir.tableau import TableauState

        if isinstance(state, TableauState):
            phase = f" phase {state.phase!r}" if state.phase else ""
            return _block(f"{head} stabilizers{phase}", "{}", (f"{text}," for text in state.strings()))
    if len(node.factors) > 1:
        return _node(node.in_factors())
    if state.kind is StateKind.MPS:
        sites = (_matrix("site", tensor.reshape(-1, tensor.shape[2])) for tensor in state.arrays())
        return _block(f"{head} chain", "{}", (line for site in sites for line in site))
    if isinstance(state, SparseState):
        labels = (row.tobytes().decode() for row in state.bits[:, ::-1].astype(np.uint8) + ord("0"))
        terms = zip(labels, _numbers(state.amplitudes), strict=True)
        return _block(head, "{}", (f"{label}: {amplitude}," for label, amplitude in terms))
    return _vector(head, state.dense())


def _matrix(head: str, matrix: Array) -> list[str]:
    return _block(head, "[]", (f"[{row}]," for row in _rows(_numbers(matrix), matrix.shape[1])))


def _vector(head: str, values: Array) -> list[str]:
    if values.size <= _NUMBERS_PER_LINE:
        return [f"{head} [{', '.join(_numbers(values))}]"]
    return _block(head, "[]", (f"{row}," for row in _rows(_numbers(values), _NUMBERS_PER_LINE)))


def _multiplexer(node: Multiplexer) -> list[str]:
    head = f"multiplexer {node.target}"
    if node.controls:
        head += _with_qubits(" controls", node.controls)
    table = node.table.astype(complex)
    # Entries are complex whatever their text, so an imaginary part of +0.0 need not be written.
    rows = _rows([number.removesuffix("+0.0j") for number in _numbers(table)], 2)
    entries = (
        _entry(_ENTRY_NAMES.get(matrix.tobytes()) or f"[[{top}], [{bottom}]]", weight)
        for matrix, top, bottom, weight in zip(table, rows[::2], rows[1::2], node.weights.tolist(), strict=True)
    )
    return _block(f"{head} fresh" if node.fresh else head, "[]", entries)


def _lookup(node: Lookup) -> list[str]:
    lists = {"controls": node.controls, "low": node.low, "high": node.high, "spare": node.spare}
    head = [f"lookup {node.target}", *(_with_qubits(name, qubits) for name, qubits in lists.items() if qubits)]
    head.append(f"step {', '.join(kind.label for kind in node.step)}")
    if node.switch is not None:
        head.append(f"switch {node.switch} off {''.join('01'[bit] for bit in node.off)}")
    words = (word.tobytes().decode() for word in node.signs.T.astype(np.uint8) + ord("0"))
    return _block(" ".join(head) + " undo" * node.undo, "[]", (f"{word}," for word in words))


def _entry(operator: str, weight: float) -> str:
    if weight == 0:
        return "dead," if operator == "id" else f"{operator} dead,"
    return f"{operator}," if weight == 1 else f"{operator} weight {weight!r},"


def _gates(gates: Gates) -> list[str]:
    phase = repr(float(gates.phase))
    columns = zip(gates.kinds.tolist(), *gates.operands.T.tolist(), *gates.angles.T.tolist(), strict=True)
    forms = list(map(_gate_form, Kind))
    lines = (forms[kind].format(*fields) for kind, *fields in columns)
    return _block("gates" if phase == "0.0" else f"gates phase {phase}", "{}", lines)


def _gate_form(kind: Kind) -> str:
    """A format string for the fields (first qubit, second qubit, three angles)."""
    angles = ", ".join(["{2!r}", "{3!r}", "{4!r}"][: kind.angle_count])
    qubits = ", ".join(["{0}", "{1}"][: kind.qubit_count])
    return f"{kind.label}({angles}) {qubits}" if angles else f"{kind.label} {qubits}"


def _numbers(values: Array) -> list[str]:
    if np.iscomplexobj(values):
        return [f"{value.real!r}{value.imag:+}j" for value in values.ravel().tolist()]
    return list(map(repr, values.ravel().tolist()))


def _rows(numbers: list[str], length: int) -> list[str]:
    return [", ".join(numbers[start : start + length]) for start in range(0, len(numbers), length)]


def _with_qubits(word: str, qubits: Qubits) -> str:
    return f"{word} {', '.join(map(str, qubits))}".rstrip()


def _block(head: str, brackets: str, lines: Iterable[str]) -> list[str]:
    body = [f"  {line}" for line in lines]
    return [f"{head} {brackets[0]}", *body, brackets[1]] if body else [f"{head} {brackets}"]
