"""The OpenQASM 2 and 3 writer."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from qspc.backends.backend_options import BackendOptions
from qspc.backends.circuit import Circuit
from qspc.backends.qasm.decimals import angle_cells, format_angles
from qspc.backends.qasm.spelling import definitions, preamble, written_name
from qspc.backends.qasm.statements import bit_declarations, listed_statements
from qspc.backends.qasm.verbatim import BOX_CLOSING, BOX_OPENING, verbatim_box
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import CHUNK
from qspc.linalg.arrays import Array
from qspc.progress import current_progress
from qspc.threads import even_slices, map_in_pairs

_ANGLE_COUNTS = np.array([0 if kind is Kind.CAN else kind.angle_count for kind in Kind], np.int8)
"""The angles of a target's own entangler never change, so they are written with its name."""

_AFTER_ANGLE = np.array([b"", b")", b", "])
"""By the number of angles that the gate has from this one on: none, one or more."""


class Wishes(Protocol):
    """The part of `CompositionOptions` that shapes the text."""

    @property
    def gate(self) -> str | None: ...
    @property
    def measure(self) -> bool: ...


def write_openqasm(
    circuit: Circuit,
    header: Iterable[str],
    options: BackendOptions,
    wishes: Wishes | None = None,
    verbatim: bool = True,
) -> Iterator[str]:
    """The program in pieces. Each header line becomes a comment that nothing in it can break out of.

    The first piece ends with the declarations. Without `verbatim`, native gates get no box in Braket's dialect.
    """
    gates = circuit.written
    used = list(map(Kind, np.flatnonzero(np.bincount(gates.kinds)).tolist()))
    names = [written_name(kind, circuit.basis, options) if kind in used else "" for kind in Kind]
    if (own := circuit.basis.own_entangler) is not None and own.angles:
        names[Kind.CAN] += f"({', '.join(format_angles(np.array(own.angles)))})"
    lines = [f"// {line.encode('unicode_escape').decode()}" for line in header]
    if wishes is not None and wishes.gate is not None:
        yield from _definition(wishes.gate, circuit, lines, names, used, options)
        return
    box = verbatim_box(circuit, {names[kind] for kind in used}, options) if verbatim else None
    physical = box is not None or (circuit.physical and options.qasm == 3 and options.dialect != "pennylane")
    first = box.first_qubit if box else 0
    operands = [f"${qubit + first}" if physical else f"q[{qubit}]" for qubit in range(circuit.width)]
    if first:
        lines.append(f"// first qubit: {first}")
    lines = [f"OPENQASM {options.qasm}.0;", *lines, *preamble(used, circuit.basis, options)]
    if not physical:
        lines.append(f"qreg q[{circuit.width}];" if options.qasm == 2 else f"qubit[{circuit.width}] q;")
    measured = circuit.measured if wishes is not None and wishes.measure else ()
    if measured:
        lines.append(f"creg c[{len(measured)}];" if options.qasm == 2 else f"bit[{len(measured)}] c;")
    if circuit.listing is not None:
        lines += bit_declarations(circuit.listing, options)
    identities = []
    if options.dialect == "braket":
        # Braket leaves a qubit without gates out of its results.
        idle = sorted(set(circuit.operands) - set(circuit.gates.qubits))
        identity = box.identity if box else ("rz(0.0)" if physical else "i",)
        identities = [f"{gate} {operands[qubit]};" for qubit in idle for gate in identity]
    if box:
        yield "\n".join([*lines, ""])
        yield _global_phase(gates, options) + BOX_OPENING + "\n".join([*identities, ""])
    else:
        yield "\n".join([*lines, *identities, ""])
        yield _global_phase(gates, options)
    if circuit.listing is None:
        yield from _body(gates, names, operands)
    else:
        yield from listed_statements(circuit.listing, names, operands, options)
    measurement = "measure {1} -> c[{0}];\n" if options.qasm == 2 else "c[{0}] = measure {1};\n"
    measurements = "".join(measurement.format(bit, operands[qubit]) for bit, qubit in enumerate(measured))
    yield BOX_CLOSING + measurements if box else measurements


def _definition(
    name: str, circuit: Circuit, comments: list[str], names: list[str], used: list[Kind], options: BackendOptions
) -> Iterator[str]:
    """Text to include. The gates that the library lacks take the name as a prefix, so that two files never clash."""
    helpers = definitions(used, circuit.basis, options)
    lines = [*comments, *(text.replace("gate ", f"gate {name}_", 1) for text in helpers.values())]
    operands = [f"q{k}" for k in range(len(circuit.operands))]
    yield "\n".join([*lines, f"gate {name} {', '.join(operands)} {{", ""])
    names = [f"{name}_{other}" if other.partition("(")[0] in helpers else other for other in names]
    gates = circuit.on_operands()
    yield _global_phase(gates, options, indent="  ")
    if circuit.listing is None:
        yield from _body(gates, names, operands, indent="  ")
    else:
        yield from listed_statements(circuit.listing, names, operands, options, indent="  ")
    yield "}\n"


def _global_phase(gates: Gates, options: BackendOptions, indent: str = "") -> str:
    return f"{indent}gphase({format_angles(np.array([gates.phase]))[0]});\n" if options.global_phase else ""


def _body(gates: Gates, names: list[str], operands: list[str], indent: str = "") -> Iterator[str]:
    openings = [indent + name + ("(" if count else "") for count, name in zip(_ANGLE_COUNTS, names, strict=True)]
    # NO_QUBIT, which is −1, picks the last ending.
    endings = [*(f", {second};\n" for second in operands), ";\n"]
    lines = partial(_statements, _cells(openings), _cells(f" {first}" for first in operands), _cells(endings))
    pieces = even_slices(len(gates), CHUNK)
    with current_progress().task("writing", len(pieces)) as advance:
        for text in map_in_pairs(lines, map(gates.take, pieces)):
            yield text
            advance(1)


def _cells(texts: Iterable[str]) -> Array:
    return np.array([text.encode() for text in texts], bytes)


def _angle_or_name_cells(angles: Array) -> Array:
    """The angles of a template are an array of objects, with the names of its parameters among the numbers."""
    if angles.dtype != object:
        return angle_cells(angles)
    texts, is_number = angles.copy(), np.array([not isinstance(angle, str) for angle in angles], bool)
    texts[is_number] = format_angles(angles[is_number].astype(float))
    return _cells(texts)


def _statements(openings: Array, first_operands: Array, endings: Array, gates: Gates) -> str:
    """A line for each gate, from columns of bytes that are padded with nulls."""
    counts = _ANGLE_COUNTS[gates.kinds]
    columns = [openings.take(gates.kinds)]
    for place in range(counts.max()):
        has_angle = counts > place
        cells = _angle_or_name_cells(gates.angles[has_angle, place])
        column = np.zeros(len(gates), cells.dtype)
        column[has_angle] = cells
        columns += [column, _AFTER_ANGLE.take((counts - place).clip(0, 2))]
    columns += [first_operands.take(gates.operands[:, 0]), endings.take(gates.operands[:, 1])]
    padded = np.hstack([column.view(np.uint8).reshape(len(gates), -1) for column in columns])
    return padded.tobytes().translate(None, b"\0").decode()
