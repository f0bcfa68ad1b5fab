"""The self-check: the final gates against the input."""

import numpy as np

from qspc import limits
from qspc.backends.circuit import Circuit
from qspc.errors import InputError
from qspc.ir.nodes import Program
from qspc.job import Job
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm
from qspc.progress import Progress
from qspc.sim.comparison import Comparison, compare_vectors, compare_with_state
from qspc.sim.dense import simulate, zero_state


def check_circuit(circuit: Circuit, job: Job, progress: Progress) -> Comparison | None:
    """The measured error, or None where the size is beyond checking."""
    if job.vector is not None and circuit.program.goal == "entangled":
        from qspc.sim.entangled import compare_entangled

        return compare_entangled(circuit.gates, circuit.positions, circuit.program, job.vector.state, progress)
    if job.vector is not None:
        return compare_with_state(circuit.gates, circuit.layout, job.vector.state, progress)
    if job.program.width > limits.DENSE_QUBITS:
        return None
    start = _starting_state(job.program)
    wanted = simulate(job.program.body, start)
    if abs(norm(wanted) - 1) > thresholds.UNITARITY * job.program.width:
        raise InputError(
            "the IR prepares a qubit, or marks it fresh, when it is no longer at zero; "
            "use a multiplexer that is not fresh, or a square isometry"
        )
    return compare_vectors(simulate(circuit.gates, start, progress), wanted / norm(wanted))


def _starting_state(program: Program) -> Array:
    """Zero, or for an operator a random state, on which two different operators almost surely differ."""
    start = zero_state(program.width)
    if program.goal == "operator":
        start = np.random.default_rng(0).normal(size=2 * len(start)).view(complex)
    return start / norm(start)
