"""A circuit as the input: the state that it prepares from zero, on the layout in its header or on all its qubits."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError, InputError
from qspc.grammar.openqasm.header import described_gates, header_fields, header_qubits
from qspc.grammar.openqasm.reader import parse_openqasm
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.progress import SILENT, current_progress
from qspc.read.given import Given, GivenFactor, GivenProduct
from qspc.read.refusals import plural
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.qubit_groups import connected_groups
from qspc.sim.sparse_vector import simulate_sparse
from qspc.sim.swap_removal import without_swaps

_MOST_ROWS = 1 << 18
_ROWS_BEFORE_DENSE = 1 << 10
"""Where a full vector is possible, the sparse simulation gives way to it at this many amplitudes."""
_SHOWN_QUBITS = 8
_NO_PREPARATIONS = {
    "control": "prepares its state only under a control",
    "inverse": "is an inverse, which undoes a preparation",
    "entangled": "leaves its data qubits entangled with ancillas",
}
_WITHOUT_HEADER = "remove its opening comment to compile what it makes of zero on all its qubits"


def read_openqasm(name: str, text: str, phase: float = 0.0, bit_order: str = "little") -> Given | GivenProduct:
    """The state before any final measurements. `bit_order` is the one that the result will be read in."""
    circuit = parse_openqasm(text, name)
    header = header_fields(circuit)
    gates = described_gates(circuit, header, name).with_added_phase(phase)
    count = gates.two_qubit_count
    notes = [f"simulated the input circuit, which has {count:,} two-qubit {plural('gate', count)}"]
    if layout := _header_layout(name, header):
        if layout != tuple(range(circuit.width)):
            notes.append(f"took the state on the layout in the circuit's header ({_listed(layout)})")
        if header.get("bit order") == "big":
            notes.append("the input circuit was compiled with --bit-order big, and its qubits keep their order")
            if bit_order == "big":
                layout = layout[::-1]
        gates, used = gates.compacted(layout)
        state = _without_ancillas(_simulated(name, gates, len(used)), len(layout), _stated_error(header))
    elif circuit.width:
        state = _simulated(name, gates, circuit.width)
        used = list(gates.qubits)
        if 0 < len(used) < circuit.width and ("$" in text or 2 * len(used) < circuit.width):
            notes.append(
                f"its gates use only {len(used)} of {circuit.width} qubits ({_listed(used)}), and the state is on "
                f"all {circuit.width}; number them from 0 to leave out the idle ones"
            )
    else:
        raise InputError(f"{name} is an OpenQASM program with no qubits; declare them, and apply its gates")
    if isinstance(state, GivenProduct):
        return state._replace(notes=tuple(notes), source_two_qubit_gates=count)
    return replace(state, notes=tuple(notes), source_two_qubit_gates=count)


def _header_layout(name: str, header: dict[str, str]) -> Qubits:
    """Empty for a circuit from another tool."""
    for field, fault in _NO_PREPARATIONS.items():
        if field in header:
            raise InputError(f"{name} {fault}, as its header says; give the original input, or {_WITHOUT_HEADER}")
    return header_qubits(header.get("layout", ""), name)


def _stated_error(header: dict[str, str]) -> float:
    return float(header["error"]) if re.fullmatch(r"\d\.\de[+-]\d\d", header.get("error", "")) else 0.0


def _listed(qubits: Sequence[int]) -> str:
    return " ".join(map(str, qubits[:_SHOWN_QUBITS])) + (" ..." if len(qubits) > _SHOWN_QUBITS else "")


def _simulated(name: str, gates: Gates, width: int) -> Given | GivenProduct:
    """A wide circuit is run in the groups of qubits that its gates join."""
    with current_progress().task("simulating the input circuit"):
        if width <= limits.NARROW_QUBITS or len(groups := connected_groups(gates, width)) == 1:
            return _state(name, gates, width)
        factors = [GivenFactor(qubits, _state(name, part, len(qubits))) for qubits, part in groups]
    return GivenProduct(name, factors, complex(np.exp(1j * gates.phase)))


def _without_ancillas(state: Given | GivenProduct, width: int, error: float) -> Given | GivenProduct:
    """The state on the first `width` qubits. The others must be back at zero, to within the circuit's own error."""
    if isinstance(state, Given):
        return _on_first_qubits(state, width, error)
    factors, coefficient = [], state.coefficient
    for qubits, given in state.factors:
        data = tuple(qubit for qubit in qubits if qubit < width)
        part = _on_first_qubits(given, len(data), error)
        if data:
            factors.append(GivenFactor(data, part))
        else:
            coefficient *= complex(part.values[0])
    return state._replace(factors=factors, coefficient=coefficient)


def _on_first_qubits(given: Given, width: int, error: float) -> Given:
    if given.bits is None:
        is_clean, bits = np.arange(given.values.size) < 1 << width, None
    else:
        is_clean = np.logical_not(given.bits[:, width:].any(axis=1))
        bits = given.bits[is_clean, :width]
    # The header rounds its error to two digits.
    if not is_clean.any() or np.linalg.norm(given.values[~is_clean]) > 1.1 * error + thresholds.SINGLE_PRECISION:
        raise InputError(
            f"{given.name} does not return the qubits outside its header's layout to zero; "
            f"mend the layout, or {_WITHOUT_HEADER}"
        )
    return replace(given, values=given.values[is_clean], bits=bits)


def _state(name: str, gates: Gates, width: int) -> Given:
    if width > limits.NARROW_QUBITS:
        fits = width <= limits.DENSE_QUBITS
        most_rows = _ROWS_BEFORE_DENSE if fits else _MOST_ROWS
        try:
            state, _ = simulate_sparse(without_swaps(gates), width, most_rows, SILENT)
            return Given(name, _without_noise(state.amplitudes), state.bits)
        except BeyondCheckingError:
            if not fits:
                raise InputError(
                    f"{name} joins {width} qubits in a state that does not stay sparse, and the limit for a full "
                    f"vector is {limits.DENSE_QUBITS} qubits; give a smaller circuit"
                ) from None
    return Given(name, _without_noise(simulate(gates, zero_state(width))))


def _without_noise(amplitudes: Array) -> Array:
    """Rounding error would make a real state complex, and a sparse one full."""
    parts = np.array(amplitudes, complex).view(float)
    parts[np.abs(parts) < thresholds.ROUNDOFF] = 0
    return parts.view(complex)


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
