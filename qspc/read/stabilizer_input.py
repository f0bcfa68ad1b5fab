"""From generators, a check matrix or a Stim circuit to a state that is ready to compile."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.gates import Gates
from qspc.ir.tableau import TableauState, require_tableau_width
from qspc.linalg.arrays import Array
from qspc.read.decoding import decode_text
from qspc.read.formats.binary import open_binary
from qspc.read.formats.npy import read_npy
from qspc.read.formats.stim_circuit import is_stim, parse_stim
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.normalize import InputVector, finish
from qspc.read.refusals import check_text_size, plural
from qspc.read.shapes import as_array
from qspc.read.source import NPY_MAGIC, Content
from qspc.read.table.grid import Table
from qspc.sim.tableau import tableau_of

_SNIFFED_BYTES = 1 << 16
_PAULI = r"[+\-−]?i?[IXYZ_]++"
_WRAPPER = r"""(?:stim\.)?Pauli(?:String)?\(|[\[\](),;'"]"""
"""What Python prints around a list of Pauli strings."""
_PAULI_LINES = re.compile(rf"(?:\s++|#.*+|{_WRAPPER})*+{_PAULI}(?:\s++|#.*+|{_WRAPPER})*+(?:{_PAULI}(?![a-z])|\Z)")
"""The first two strings, or the only one. A column's title X is followed by a number."""


def load_stabilizers(name: str, source: object, options: InputOptions) -> InputVector | None:
    """None if the source is no stabilizer state, and the options do not say that it is one."""
    if options.row_space:
        state = TableauState.from_row_space(_binary_matrix(name, source, options))
        rank = int(np.count_nonzero(state.form.is_pivot))
        note = f"took the uniform superposition over the row space, which has dimension {rank:,}"
        return _in_qubit_order(name, state, (note,), options)
    if isinstance(source, TableauState):
        return _finished(name, source, (), options)
    if type(source).__module__.startswith("stim"):
        return _from_stim_object(name, source, options)
    if isinstance(source, list | tuple) and source and all(map(_is_pauli, source)):
        return _from_strings(name, list(map(str, source)), None, options)
    if not isinstance(source, Content):
        return None
    # Dropping the zero bytes and the byte-order mark lets UTF-16 through.
    head = bytes(source.data[:_SNIFFED_BYTES]).replace(b"\0", b"").decode("ascii", "ignore")
    if is_stim(head) and not options.columns:
        return _from_stim(name, _text(source, options), options)
    if not _PAULI_LINES.match(head) or options.columns:
        return None
    strings, names = [], []
    for number, line in enumerate(_text(source, options).splitlines(), 1):
        words = re.sub(_WRAPPER, " ", line.partition("#")[0]).replace("−", "-").split()
        strings += words
        names += [f"{_abridged(word)} (line {number})" for word in words]
    return _from_strings(name, strings, names, options)


def _finished(
    name: str, state: TableauState, notes: Sequence[str], options: InputOptions, circuit: Gates | None = None
) -> InputVector:
    """A narrow state becomes a full vector, which every method takes."""
    options.check_for_stabilizers()
    given = Given(name, state.dense()) if state.width <= limits.NARROW_QUBITS else Given(name, np.empty(0), state=state)
    count = None if circuit is None else circuit.two_qubit_count
    return finish(replace(given, notes=tuple(notes), circuit=circuit, source_two_qubit_gates=count), options)


def _is_pauli(item: object) -> bool:
    return type(item).__name__ == "PauliString" or (isinstance(item, str) and re.fullmatch(_PAULI, item) is not None)


def _abridged(word: str) -> str:
    return word if len(word) <= 20 else f"{word[:16]}..."


def _text(content: Content, options: InputOptions) -> str:
    check_text_size(content.name, len(content.data))
    return decode_text(content, options.encoding)


def _from_strings(name: str, strings: list[str], names: list[str] | None, options: InputOptions) -> InputVector:
    try:
        state = TableauState.from_strings(strings, names)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    leftmost = "q[0]" if options.bit_order == "big" else f"q[{state.width - 1}]; Stim's strings need --bit-order big"
    note = f"read {len(strings):,} stabilizer {plural('generator', len(strings))}, whose leftmost letter is {leftmost}"
    return _finished(name, state, (note,), options)


def _from_stim_object(name: str, source: Any, options: InputOptions) -> InputVector:
    if hasattr(source, "to_stabilizers"):
        strings = [text[0] + text[:0:-1] for text in map(str, source.to_stabilizers())]
        return _in_qubit_order(name, TableauState.from_strings(strings), (), options)
    if type(source).__name__ != "Circuit":
        raise InputError(f"a stim.{type(source).__name__} is no state; give a Circuit, a Tableau or a list of strings")
    return _from_stim(name, str(source), options)


def _from_stim(name: str, text: str, options: InputOptions) -> InputVector:
    gates, width, is_measured = parse_stim(name, text)
    state, count = tableau_of(gates, width), gates.two_qubit_count
    assert state is not None
    notes = [f"simulated the Stim circuit, which has {count:,} two-qubit {plural('gate', count)}"]
    if is_measured:
        notes.append("took the state before its final measurements")
    return _in_qubit_order(name, state, notes, options, gates)


def _in_qubit_order(
    name: str, state: TableauState, notes: Sequence[str], options: InputOptions, circuit: Gates | None = None
) -> InputVector:
    """For input that numbers its qubits, and so has no bit order."""
    if options.bit_order == "big":
        notes = (*notes, "--bit-order big has no effect: the input's qubit k is q[k]")
    return _finished(name, state, notes, replace(options, bit_order="little"), circuit)


def _binary_matrix(name: str, source: Any, options: InputOptions) -> Array:
    """bool [row, column]. A single row may come as a vector."""
    if isinstance(source, Content):
        source = _stored_matrix(source, options)
    if hasattr(type(source), "tocoo"):
        require_tableau_width(source.shape[-1])
        source = source.toarray()
    matrix = np.atleast_2d(as_array(name, source))
    if matrix.ndim != 2 or not matrix.size or matrix.dtype.kind not in "biufc":
        raise InputError(f"--row-space needs a matrix of 0s and 1s, and {name} is none; give one check on each row")
    if len(wrong := np.argwhere((matrix != 0) & (matrix != 1))):
        row, column = wrong[0]
        raise InputError(
            f"--row-space needs a binary matrix, and {name} has {matrix[row, column]:g} in row {row}, column {column} "
            "(counting from 0); reduce it modulo 2"
        )
    return np.asarray(matrix == 1)


def _stored_matrix(content: Content, options: InputOptions) -> Any:
    """Text has a row on each line or in each pair of brackets, with or without spaces or commas between its digits."""
    if content.data.startswith(NPY_MAGIC):
        return read_npy(content)
    if stored := open_binary(content, options):
        return stored.data.cells if isinstance(stored.data, Table) else stored.data
    text = re.sub(r"#.*|\barray\(|dtype=\w+", "", _text(content, options))
    rows = [row for line in text.split("]" if "]" in text else "\n") if (row := _entries(content.name, line))]
    if len(lengths := {len(row) for row in rows}) > 1:
        raise InputError(
            f"the rows of {content.name} have from {min(lengths)} to {max(lengths)} entries; "
            "give each a 0 or a 1 for every qubit"
        )
    return np.array(rows)


def _entries(name: str, row: str) -> list[float]:
    entries: list[float] = []
    for word in re.findall(r"""[^\s\[(),;"']+""", row):
        try:
            entries += map(float, word) if word.isdecimal() else [float(word)]
        except ValueError:
            raise InputError(
                f"--row-space needs a matrix of 0s and 1s, and {name} has {word!r:.40}; "
                "remove it, or begin its line with #"
            ) from None
    return entries
