"""The result of a simulation in Cirq, as an object or as `print` shows it."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.read.formats.literal import parse_literal
from qspc.read.formats.npy import read_array
from qspc.read.formats.objects import read_ket
from qspc.read.given import Given, GivenFactor, GivenProduct
from qspc.read.input_options import InputOptions
from qspc.read.refusals import check_one_printed_state, check_one_state, leftmost_notes, listed, subsystem_notes
from qspc.read.table.tabular import read_table

_GROUP = re.compile(r"(?m)^ *(?:qubits: \((.*)\)\s*\n *)?output vector: (\[[^]]*\]?|.*)")
_QUBIT = re.compile(r"""(?<![\w.])[\w.]++\((?:'[^']*+'|"[^"]*+"|[^()'"])*+\)""")


class _Group(NamedTuple):
    """Qubits that Cirq has simulated together."""

    qubits: list[str]
    """As printed, from the highest bit of the index down."""
    given: Given

    @property
    def is_named(self) -> bool:
        """Whether there is a name for each qubit."""
        given = self.given
        return len(self.qubits) == (math.log2(given.values.size) if given.bits is None else given.bits.shape[1])


class _SortKey(NamedTuple):
    kind: str
    coordinates: list[float]
    name: str


def read_result(name: str, result: Any, options: InputOptions) -> Given:
    """The final state vector, whose qubits are in the order that the simulation was given."""
    qubits = sorted(result.qubit_map, key=result.qubit_map.get)
    given = read_array(name, result.final_state_vector, options)
    dimensions = [getattr(qubit, "dimension", 2) for qubit in qubits]
    given = given.noted(*subsystem_notes("Cirq", dimensions) or leftmost_notes("Cirq", options))
    if qubits == sorted(qubits):
        return given
    return given.warned(f"kept the simulation's qubit_order, which from the left is {listed(list(map(str, qubits)))}")


def read_printed_result(name: str, text: str, options: InputOptions) -> Given | GivenProduct:
    """The state on the sorted qubits. Cirq prints each group in the order that gates joined it, and then a phase."""
    check_one_state(name, options)
    check_one_printed_state(name, text, "measurements:")
    notes = leftmost_notes("Cirq", options)
    groups, phase = [], 1 + 0j
    for names, vector in _GROUP.findall(text):
        if re.search(r"dimension=(?!2\))", names):
            raise InputError(f"{name} has a qudit, which is not one qubit; give result.final_state_vector")
        if vector.rstrip().endswith("|⟩"):
            phase *= _read_vector(name, vector.replace("|⟩", "|0⟩"), options).values[0]
        else:
            groups.append(_Group(_QUBIT.findall(names), _read_vector(name, vector, options)))
    if len(groups) == 1 and "qubits:" not in text:
        return replace(groups[0].given, values=groups[0].given.values * phase).noted(*notes)
    qubits = sorted((qubit for group in groups for qubit in group.qubits), key=_sort_key, reverse=True)
    bit_of = {qubit: bit for bit, qubit in enumerate(qubits)}
    is_complete = len(groups) == text.count("qubits: (") and all(group.is_named for group in groups)
    if not groups or len(bit_of) < len(qubits) or not is_complete:
        raise InputError(f"cannot match the vectors in {name} with their qubits; print result.final_state_vector")
    factors = [GivenFactor(tuple(bit_of[qubit] for qubit in reversed(names)), given) for names, given in groups]
    if len(factors) > 1:
        return GivenProduct(name, factors, complex(phase), notes=notes)
    given = _in_place(factors[0])
    return replace(given, values=given.values * phase).noted(*notes)


def _read_vector(name: str, text: str, options: InputOptions) -> Given:
    table = parse_literal(name, text) if text.startswith("[") else None
    given = read_ket(name, text) if table is None else read_table(table, options)
    if not isinstance(given, Given):
        raise InputError(f"{name} has a product where Cirq prints a sum; give the ket without Cirq's heading")
    return given


def _in_place(factor: GivenFactor) -> Given:
    """The state of a factor that covers all the qubits, with bit k of its index moved to `factor.qubits[k]`."""
    given, origins = factor.given, np.argsort(factor.qubits)
    if given.bits is not None:
        return replace(given, bits=given.bits[:, origins])
    # In Fortran's order, axis k is bit k.
    indices = np.arange(given.values.size).reshape([2] * len(origins), order="F").transpose(origins).ravel(order="F")
    uncertainty = None if given.uncertainty is None else given.uncertainty[indices]
    return replace(given, values=given.values[indices], uncertainty=uncertainty)


def _sort_key(qubit: str) -> _SortKey:
    """Cirq sorts qubits by their class, and then by their coordinates or their names, in which 10 comes after 9."""
    call, _, arguments = re.sub(r", dimension=2\)$", ")", qubit)[:-1].partition("(")
    kind = call.rpartition(".")[2].replace("Qid", "Qubit")
    if arguments.startswith(("'", '"')):
        return _SortKey(kind, [], re.sub(r"\d+", lambda digits: f"{digits[0]:0>20}:{len(digits[0])}", arguments[1:-1]))
    return _SortKey(kind, [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", arguments)], arguments)
