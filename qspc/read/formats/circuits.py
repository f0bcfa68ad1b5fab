"""A circuit as the input: the state that it prepares from zero, on the layout in its header or on all its qubits."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qspc.errors import InputError
from qspc.grammar.openqasm.header import described_gates, header_fields, header_qubits
from qspc.grammar.openqasm.reader import parse_openqasm
from qspc.ir.gate_set import FIXED_MATRICES, Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.read.formats.circuit_states import WITHOUT_HEADER, circuit_state
from qspc.read.given import Given, GivenProduct
from qspc.read.refusals import plural
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.qubit_groups import connected_groups
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.circuit_rewrites import pair_gates

_OTHER_ORDER = [0, 2, 1, 3]
_SHOWN_QUBITS = 8
_NO_PREPARATIONS = {
    "control": "prepares its state only under a control",
    "inverse": "is an inverse, which undoes a preparation",
    "entangled": "leaves its data qubits entangled with ancillas",
}


def read_openqasm(name: str, text: str, phase: float = 0.0, bit_order: str = "little") -> Given | GivenProduct:
    """The state before any final measurements. `bit_order` is the one that the result will be read in."""
    circuit = parse_openqasm(text, name)
    header = header_fields(circuit)
    gates = described_gates(circuit, header, name).with_added_phase(phase)
    count, notes = gates.two_qubit_count, []
    if layout := _header_layout(name, header):
        if layout != tuple(range(circuit.width)):
            notes.append(f"took the state on the layout in the circuit's header ({_listed(layout)})")
        if header.get("bit order") == "big":
            notes.append("the input circuit was compiled with --bit-order big, and its qubits keep their order")
            if bit_order == "big":
                layout = layout[::-1]
        gates, used = gates.compacted(layout)
        state = circuit_state(name, gates, len(used), len(layout), _stated_error(header))
        source = _without_ancillas(gates, len(used), len(layout))
        if source is None:
            notes.append("the input circuit computes on ancillas, so it is not itself a candidate")
    elif circuit.width:
        state, source = circuit_state(name, gates, circuit.width, circuit.width), gates
        used = list(gates.qubits)
        if 0 < len(used) < circuit.width and ("$" in text or 2 * len(used) < circuit.width):
            notes.append(
                f"its gates use only {len(used)} of {circuit.width} qubits ({_listed(used)}), and the state is on "
                f"all {circuit.width}; number them from 0 to leave out the idle ones"
            )
    else:
        raise InputError(f"{name} is an OpenQASM program with no qubits; declare them, and apply its gates")
    return _with_source(state, source, count, notes)


def _with_source(
    state: Given | GivenProduct, gates: Gates | None, count: int, notes: list[str]
) -> Given | GivenProduct:
    said = (f"simulated the input circuit, which has {count:,} two-qubit {plural('gate', count)}", *notes)
    if isinstance(state, GivenProduct):
        return state._replace(notes=said, source_two_qubit_gates=count, circuit=gates)
    return replace(state, notes=said, source_two_qubit_gates=count, circuit=gates)


def _header_layout(name: str, header: dict[str, str]) -> Qubits:
    """Empty for a circuit from another tool."""
    for field, fault in _NO_PREPARATIONS.items():
        if field in header:
            raise InputError(f"{name} {fault}, as its header says; give the original input, or {WITHOUT_HEADER}")
    return header_qubits(header.get("layout", ""), name)


def _stated_error(header: dict[str, str]) -> float:
    return float(header["error"]) if re.fullmatch(r"\d\.\de[+-]\d\d", header.get("error", "")) else 0.0


def _listed(qubits: Sequence[int]) -> str:
    return " ".join(map(str, qubits[:_SHOWN_QUBITS])) + (" ..." if len(qubits) > _SHOWN_QUBITS else "")


def _without_ancillas(gates: Gates, width: int, data: int) -> Gates | None:
    """Gates for the same state on the first `data` qubits alone. None if more than routing has used the others."""
    if width == data:
        return gates
    parts = []
    gates = without_swaps(gates)
    for qubits, own in connected_groups(gates, width):
        if qubits[-1] < data:
            parts.append(own.on(qubits))
        elif len(qubits) == 1:
            parts.append(Gates.empty(float(np.angle(simulate(own, zero_state(1))[0]))))
        else:
            return None
    return Gates.join(parts).with_added_phase(gates.phase)


def read_qiskit(circuit: Any) -> Given | GivenProduct:
    """Qiskit breaks the gates down, and the OpenQASM reader rules on measurements and resets."""
    from qiskit import transpile
    from qiskit.exceptions import QiskitError

    name, width = "the circuit", circuit.num_qubits
    if circuit.parameters:
        raise InputError(f"{name} has parameters with no value; bind them with assign_parameters")
    try:
        flat = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    except QiskitError as error:
        raise InputError(f"{name} does not prepare one state ({error}); keep to gates and final measurements") from None
    lines = ['OPENQASM 2.0; include "qelib1.inc";', f"qreg q[{width}]; creg c[1];" if width else ""]
    for step in flat.data:
        qubits = ",".join(f"q[{flat.find_bit(qubit).index}]" for qubit in step.qubits)
        if step.name == "u":
            lines.append(f"u3({','.join(f'{float(angle):.17e}' for angle in step.params)}) {qubits};")
        elif step.name in ("cx", "reset"):
            lines.append(f"{step.name} {qubits};")
        elif step.name == "measure":
            lines.append(f"measure {qubits} -> c[0];")
        elif step.name not in ("barrier", "delay"):
            raise InputError(f"{name} has the instruction {step.name!r}; keep to gates and final measurements")
    state = read_openqasm(name, "\n".join(lines), float(flat.global_phase))
    places = circuit.layout.final_index_layout() if circuit.layout else list(range(width))
    if places == list(range(width)):
        return state
    return state.warned(
        f"the circuit was transpiled, and leaves the original's qubits on {_listed(places)}; the state is that of "
        "its own qubits, so give the original circuit for the original order"
    )


def read_cirq(circuit: Any) -> Given | GivenProduct:
    """Qubit k is the k-th of the circuit's sorted qubits. Cirq's own OpenQASM would round, and lose the phase."""
    import cirq

    name, places = "the circuit", {qubit: k for k, qubit in enumerate(sorted(circuit.all_qubits()))}
    if cirq.is_parameterized(circuit):
        raise InputError(f"{name} has parameters with no value; bind them with cirq.resolve_parameters")
    if not places or any(qubit.dimension != 2 for qubit in places):
        raise InputError(f"{name} has no qubits, or has qudits; give a circuit on qubits")
    if not circuit.are_all_measurements_terminal():
        raise InputError(f"in {name}, a gate follows a measurement; keep to gates and final measurements")

    def is_basic(operation: Any) -> bool:
        return cirq.is_measurement(operation.gate) or (len(operation.qubits) <= 2 and cirq.has_unitary(operation))

    parts = []
    for operation in cirq.decompose(circuit, keep=is_basic, on_stuck_raise=None):
        if not is_basic(operation):
            raise InputError(f"{name} has the operation {operation}; keep to gates and final measurements")
        if not cirq.is_measurement(operation):
            parts.append(_matrix_gates(cirq.unitary(operation), [places[qubit] for qubit in operation.qubits]))
    gates = Gates.join(parts)
    return _with_source(circuit_state(name, gates, len(places), len(places)), gates, gates.two_qubit_count, [])


def _matrix_gates(matrix: Array, qubits: list[int]) -> Gates:
    """The first of the qubits is the high bit of the matrix's index."""
    if not qubits:
        return Gates.empty(float(np.angle(matrix[0, 0])))
    if len(qubits) == 1:
        return Gates.from_matrices(qubits, matrix.astype(complex))
    for kind in (Kind.CX, Kind.CZ, Kind.SWAP):
        if np.abs(matrix[np.ix_(_OTHER_ORDER, _OTHER_ORDER)] - FIXED_MATRICES[kind]).max() <= thresholds.ROUNDOFF:
            return Gates.of_kind(kind, *qubits)
    return pair_gates(matrix.astype(complex)).on(qubits[::-1])
