"""How far a circuit is from what was asked for."""

from dataclasses import dataclass

import numpy as np

from qspc.ir.gates import Gates
from qspc.ir.nodes import Qubits
from qspc.ir.state import State, to_dense
from qspc.linalg.arrays import Array, norm
from qspc.progress import SILENT, Progress
from qspc.sim.dense import simulate, zero_state


@dataclass(frozen=True)
class Comparison:
    error: float
    """‖exp(i·phase)·prepared − wanted‖₂."""
    infidelity: float
    phase: float
    """The phase that the prepared state lacks."""


def compare_vectors(prepared: Array, wanted: Array) -> Comparison:
    overlap = np.vdot(prepared, wanted)
    phase = float(np.angle(overlap))
    # 1 − |overlap|² would lose everything below 1e-16.
    infidelity = min(1.0, norm(wanted - overlap * prepared) ** 2)
    return Comparison(norm(np.exp(1j * phase) * prepared - wanted), infidelity, phase)


def compare_with_state(gates: Gates, layout: Qubits, state: State, progress: Progress = SILENT) -> Comparison:
    """Run the gates from zero. Qubit k of the state is to end on `layout[k]`, and every other qubit at zero."""
    used = [*layout, *sorted(set(gates.qubits) - set(layout))]
    names = np.zeros(max(used) + 1, np.int32)
    names[used] = np.arange(len(used))
    prepared, wanted = simulate(gates.on(names), zero_state(len(used)), progress), to_dense(state)
    return compare_vectors(prepared, np.pad(wanted, (0, len(prepared) - len(wanted))))
