"""What a target's errors do to a circuit."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from qspc.backends.targets.target import DEAD, Target, loss
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Edge


def success_probability(gates: Gates, measured: Qubits, target: Target) -> float | None:
    """The chance that no gate and no readout fails. A Z rotation is taken to be free, and waiting to be harmless.

    None if the target gives no error at all for a two-qubit gate of the circuit, since those dominate.
    """
    total = sum(loss(target.readout_error(qubit)) for qubit in measured)
    total += sum(count * loss(target.one_qubit_error(qubit)) for qubit, count in _pulse_counts(gates).items())
    errors = entangler_errors(gates, target)
    return None if errors is None else math.exp(-total) * float(np.prod(1 - errors))


def entangler_errors(gates: Gates, target: Target) -> Array | None:
    """The error of each two-qubit gate in turn, or None if the target gives none at all for one of their kinds."""
    entanglers = gates.take(gates.is_two_qubit)
    errors = np.full(len(entanglers), target.uniform.two_qubit or 0.0)
    for kind, gate in _entangler_names(gates, target).items():
        if not is_calibrated(target, gate):
            return None
        if table := target.edge_errors(gate):
            rows = entanglers.kinds == kind
            errors[rows] = [table[a, b] for a, b in entanglers.operands[rows].tolist()]
    return errors


def is_calibrated(target: Target, gate: str) -> bool:
    """Whether any error is known for this two-qubit gate."""
    return target.uniform.two_qubit is not None or _any_works(target.given_errors(gate).values())


def is_pulse(gates: Gates) -> Array:
    """For each gate, whether it acts on one qubit and is no Z rotation."""
    return np.asarray(~gates.is_two_qubit & ~np.isin(gates.kinds, [Kind.RZ, Kind.P]))


def caveats(gates: Gates, measured: Qubits, target: Target) -> list[str]:
    """Notes for the report: that the device is retired, and what its calibration lacks for this circuit."""
    notes = []
    if target.retired:
        when = target.retired if target.retired.startswith("by ") else f"on {target.retired}"
        notes.append(f"{target.name} was retired {when} and takes no jobs; see `qspc targets` for others")
    if not target.has_errors:
        return notes

    def note(kind: str, errors: dict[Edge, float] | dict[int, float], used: Iterable[object]) -> None:
        unknown = {place for place, error in errors.items() if math.isnan(error)}.intersection(used)
        if not _any_works(errors.values()):
            notes.append(f"{target.name} gives no {kind} errors, so no success probability includes them")
        elif unknown:
            places = ", ".join(sorted(map(str, unknown)))
            notes.append(f"{target.name} gives no {kind} error for {places}; twice its worst is assumed")

    if target.uniform.two_qubit is None:
        for kind, gate in _entangler_names(gates, target).items():
            note(gate, target.given_errors(gate), map(tuple, gates.operands[gates.kinds == kind].tolist()))
    if target.uniform.one_qubit is None:
        note("one-qubit", dict(enumerate(target.one_qubit_errors)), _pulse_counts(gates))
    if target.uniform.readout is None:
        note("readout", dict(enumerate(target.readout_errors)), measured)
    return notes


def _any_works(errors: Iterable[float]) -> bool:
    return any(error < DEAD for error in errors)


def _pulse_counts(gates: Gates) -> Counter[int]:
    """The one-qubit gates on each qubit, Z rotations aside."""
    return Counter(gates.operands[is_pulse(gates), 0].tolist())


def _entangler_names(gates: Gates, target: Target) -> dict[int, str]:
    """The name of each kind of two-qubit gate that occurs."""
    kinds = np.flatnonzero(np.bincount(gates.kinds[gates.is_two_qubit])).tolist()
    return {kind: target.basis.entangler if kind == Kind.CAN else Kind(kind).label for kind in kinds}
