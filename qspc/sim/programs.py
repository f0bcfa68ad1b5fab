"""What an IR program means, as a state."""

import numpy as np

from qspc import limits
from qspc.errors import InputError
from qspc.ir.nodes import Prepare, Program, leaves, leaves_of
from qspc.ir.state import DenseState, Factor, ProductState, State, StateKind
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, norm
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.mps_programs import mps_of_program
from qspc.sim.tableau_comparison import tableau_of_program


def prepared_state(program: Program) -> State | None:
    """The state that the program makes from zero, on all its qubits; None if it is too wide to tell."""
    if program.width <= limits.DENSE_QUBITS:
        return DenseState(run_program(program, zero_state(program.width)))
    states = [factor for state in leaves_of(program.body, Prepare) for factor in state.factors]
    used = [qubit for state in states for qubit in state.qubits]
    if len(set(used)) < len(used) or not all(isinstance(leaf, Prepare) for leaf in leaves(program.body)):
        has_tableau = any(state.state.kind is StateKind.TABLEAU for state in states)
        return (None if has_tableau else mps_of_program(program)) or tableau_of_program(program)
    if {StateKind.MPS, StateKind.TABLEAU} <= {state.state.kind for state in states}:
        return None
    zero = DenseState(np.array([1.0, 0.0]))
    idle = [Factor((qubit,), zero) for qubit in sorted(set(range(program.width)) - set(used))]
    return ProductState([*(Factor(state.qubits, state.state) for state in states), *idle])


def run_program(program: Program, start: Array) -> Array:
    """The unit vector that the program makes of a unit vector."""
    result = simulate(program.body, start)
    if abs(norm(result) - 1) > thresholds.UNITARITY * program.width:
        raise InputError(
            "the IR prepares a qubit, or marks it fresh, when it is no longer at zero; "
            "use a multiplexer that is not fresh, or a square isometry"
        )
    return result / norm(result)
