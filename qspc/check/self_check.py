"""The self-check: the final gates against the input."""

from dataclasses import replace

import numpy as np

from qspc import limits
from qspc.backends.circuit import Circuit
from qspc.check.comparisons import compare_circuit, run_backward
from qspc.errors import BeyondCheckingError
from qspc.ir.nodes import Program
from qspc.ir.state import State
from qspc.linalg.arrays import norm, reorder_qubits
from qspc.progress import Progress
from qspc.sim.comparison import Comparison, compare_vectors
from qspc.sim.dense_vector import simulate


def check_circuit(circuit: Circuit, wanted: State | Program, progress: Progress) -> Comparison | None:
    """The measured error against a state or an IR program, or None where the size is beyond checking."""
    try:
        return _compare(circuit, wanted, progress)
    except BeyondCheckingError:
        return None


def _compare(circuit: Circuit, wanted: State | Program, progress: Progress) -> Comparison | None:
    gates, control = circuit.gates, circuit.control
    if isinstance(wanted, State) and circuit.program.goal != "entangled":
        return compare_circuit(gates, circuit.layout, wanted, progress, control, circuit.inverse)
    if isinstance(wanted, Program) and wanted.goal != "operator":
        from qspc.sim.programs import prepared_state

        if (state := prepared_state(wanted)) is None:
            return None
        return compare_circuit(gates, circuit.positions, state, progress, control, circuit.inverse)
    if circuit.inverse:
        found = _compare(replace(circuit, gates=run_backward(gates), inverse=False), wanted, progress)
        return None if found is None else found._replace(phase=-found.phase)
    if isinstance(wanted, Program):
        return _compare_operator(circuit, wanted, progress)
    from qspc.sim.entangled import compare_entangled

    return compare_entangled(gates, circuit.positions, circuit.program, wanted, progress)


def _compare_operator(circuit: Circuit, program: Program, progress: Progress) -> Comparison | None:
    """On a random state, on which two different operators almost surely differ."""
    from qspc.sim.programs import run_program

    starts = circuit.starts or circuit.positions
    gates, used = circuit.gates.compacted(list(dict.fromkeys([*circuit.positions, *starts])))
    if len(used) > limits.DENSE_QUBITS:
        return None
    start = np.random.default_rng(0).normal(size=2 << program.width).view(complex)
    start /= norm(start)
    padding = (0, (1 << len(used)) - len(start))
    wanted = np.pad(run_program(program, start), padding)
    arriving = [used.index(qubit) for qubit in starts]
    arriving += sorted(set(range(len(used))) - set(arriving))
    placed = reorder_qubits(np.pad(start, padding), np.argsort(arriving).tolist())
    return compare_vectors(simulate(gates, placed, progress), wanted)
