"""A compiled circuit as a Qiskit circuit."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from qspc.backends.circuit import Circuit
from qspc.backends.composition_options import CompositionOptions
from qspc.backends.qasm.spelling import defined_gate, gate_name
from qspc.backends.targets.basis import Basis, DefinedGate
from qspc.errors import MissingExtraError
from qspc.ir.gate_set import GATES, Kind, gate_matrix
from qspc.ir.gates import Gates, total_phase
from qspc.ir.listing import ALWAYS, CCX, DISCRETE_KINDS, MEASURE, Listing


def qiskit_circuit(circuit: Circuit, wishes: CompositionOptions) -> Any:
    """A `QuantumCircuit` with the global phase: on all declared qubits, or for a gate on its operands alone."""
    try:
        from qiskit import ClassicalRegister, QuantumCircuit
    except ImportError:
        raise MissingExtraError("to_qiskit()", "qiskit") from None
    gates, width, basis = circuit.written, circuit.width, circuit.basis
    if wishes.gate is not None:
        gates, width = circuit.on_operands(), len(circuit.operands)
    counts = {Kind(kind): count for kind, count in enumerate(np.bincount(gates.kinds).tolist()) if count}
    shapes = {kind: (_maker(kind, basis), kind.angle_count, kind.qubit_count) for kind in counts}
    slips = [count * _phase_slip(shapes[kind][0], kind, basis) for kind, count in counts.items() if basis.qiskit_gates]
    result = QuantumCircuit(width, name=wishes.gate or "qspc", global_phase=gates.phase + total_phase(slips))
    if circuit.listing is not None:
        _append_listing(result, circuit.listing)
        gates = Gates.empty()
    for kind, operands, angles in zip(
        gates.kinds.tolist(), gates.operands.tolist(), gates.angles.tolist(), strict=True
    ):
        gate, angle_count, qubit_count = shapes[kind]
        result.append(gate(*angles[:angle_count]), operands[:qubit_count], copy=False)
    if wishes.measure:
        result.add_register(bits := ClassicalRegister(len(circuit.measured), "c"))
        result.measure(circuit.measured, bits)
    return result


def _append_listing(result: Any, listing: Listing) -> None:
    """With a register for each measured bit, as in the text."""
    from qiskit import ClassicalRegister
    from qiskit.circuit.library import get_standard_gate_name_mapping

    library = get_standard_gate_name_mapping()
    gates = {CCX: library["ccx"]} | {kind.value: library[kind.label] for kind in DISCRETE_KINDS}
    registers = {bit: ClassicalRegister(1, f"m{bit}") for bit in listing.measured_bits}
    for register in registers.values():
        result.add_register(register)
    for code, (*qubits, bit) in zip(listing.codes.tolist(), listing.fields.tolist(), strict=True):
        if code == MEASURE:
            result.measure(qubits[0], registers[bit][0])
            continue
        with nullcontext() if bit == ALWAYS else result.if_test((registers[bit][0], 1)):
            result.append(gates[code], qubits[: gates[code].num_qubits], copy=False)


def _maker(kind: Kind, basis: Basis) -> Callable[..., Any]:
    """From a row's angles to its gate: the backend's own object if there is one, since it may count in other units."""
    entangler = basis.own_entangler if kind is Kind.CAN else None
    make = _named_maker(kind, basis)
    if entangler is None:
        return make
    gate = make(*entangler.angles)
    return lambda *coordinates: gate


def _named_maker(kind: Kind, basis: Basis) -> Callable[..., Any]:
    from qiskit.circuit.library import get_standard_gate_name_mapping

    from qspc.interop.qiskit_defined_gate import GateFromText

    name, library = gate_name(kind, basis), get_standard_gate_name_mapping()
    own = next((gate for gate in basis.qiskit_gates if gate.name == name), None)
    defined = defined_gate(kind, basis)
    if name in library and (own.operation.base_class is library[name].base_class if own else defined is None):
        return library[name].base_class  # type: ignore[no-any-return]
    if own is not None:
        from qspc.backends.targets.qiskit_gates import with_angles

        return lambda *angles: with_angles(own.operation, [angle / own.unit for angle in angles])
    defined = defined or DefinedGate(name, kind.angle_count, kind.qubit_count, GATES[kind].body)
    return partial(GateFromText, defined)


def _phase_slip(make: Callable[..., Any], kind: Kind, basis: Basis) -> float:
    """The phase that a backend's gate lacks, beside the one for which the circuit's phase was worked out."""
    from qiskit.quantum_info import Operator

    zeros, own = [0.0] * kind.angle_count, basis.own_entangler
    ours = np.reshape(own.matrix, (4, 4)) if own and kind is Kind.CAN else gate_matrix(kind, *zeros)
    return float(np.angle(np.vdot(Operator(make(*zeros)).data, ours)))
