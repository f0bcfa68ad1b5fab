"""The overlap of a Clifford circuit with a stabilizer state. No amplitudes are listed."""

import cmath
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import BeyondCheckingError
from qspc.ir.gates import Gates
from qspc.ir.nodes import Copy, Prepare, Program, Qubits, leaves
from qspc.ir.state import State
from qspc.ir.tableau import TableauState
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.paulis import Paulis
from qspc.progress import Progress
from qspc.sim.held_gates import CliffordRun
from qspc.sim.stabilizer_rows import StabilizerRows
from qspc.sim.tableau import run_clifford, tableau_of
from qspc.synthesis.states.graph_states import GraphForm, graph_state_gates
from qspc.synthesis.states.wide_graphs import by_sections


class Overlap(NamedTuple):
    value: complex
    """⟨prepared|wanted⟩. Its square is zero or a power of 1/2 in modulus."""
    is_equal: bool
    """Up to a global phase."""
    rounding: float
    """How far the gates are from the Clifford gates that were simulated."""


def as_tableau(state: State) -> TableauState | None:
    """A tableau, or a product of tableaus and one-qubit stabilizer states, as one tableau. None for any other."""
    if isinstance(state, TableauState):
        return state
    parts = []
    for qubits, factor in state.factors:
        if isinstance(factor, TableauState):
            parts.append((qubits, factor))
        elif factor.width == 1 and (single := _one_qubit_tableau(factor)) is not None:
            parts.append((qubits, single))
        else:
            return None
    return TableauState.joined(parts) if state.width <= limits.TABLEAU_QUBITS else None


def _one_qubit_tableau(state: State) -> TableauState | None:
    top, bottom = state.dense().astype(complex)
    return tableau_of(Gates.from_matrices([0], np.array([[top, -bottom.conjugate()], [bottom, top.conjugate()]])), 1)


def tableau_of_program(program: Program) -> TableauState | None:
    """The state of IR that has only stabilizer states on fresh qubits, copies and Clifford gates. Otherwise None."""
    runs: list[Gates] = []
    used: set[int] = set()
    for leaf in leaves(program.body):
        if isinstance(leaf, Prepare) and used.isdisjoint(leaf.qubits) and (state := as_tableau(leaf.state)):
            moves = by_sections(state.form.graph)
            runs.append(graph_state_gates(GraphForm.of(state.form, state.phase), moves).on(leaf.qubits))
        elif isinstance(leaf, Gates | Copy):
            runs.append(leaf.gates() if isinstance(leaf, Copy) else leaf)
        else:
            return None
        used.update(leaf.qubits)
    return tableau_of(Gates.join(runs), program.width)


def clifford_overlap(gates: Gates, layout: Qubits, state: TableauState, progress: Progress) -> Overlap:
    """Run the gates from zero. Qubit k of the state is to end on `layout[k]`, and every other qubit at zero."""
    run = finished_run(gates, layout, progress)
    rows, form = run.rows, state.form
    if (generator_values(rows, state) == 1).all() and _spares_are_zero(rows, state.width):
        ratio = rows.amplitude(np.pad(form.offset, (0, rows.width - state.width)))
        return Overlap(cmath.exp(1j * (state.phase - run.phase)) * ratio.conjugate(), True, run.error)
    _undo(rows, state)
    amplitude = rows.amplitude(np.zeros(rows.width, bool)) * 2 ** (-rows.support_bits / 2)
    return Overlap(cmath.exp(1j * (state.phase - run.phase)) * amplitude.conjugate(), False, run.error)


def finished_run(gates: Gates, layout: Qubits, progress: Progress) -> CliffordRun:
    """With the layout's qubits first. Raises BeyondCheckingError unless the gates make a stabilizer state."""
    gates, used = gates.compacted(layout)
    run = run_clifford(gates, len(used), progress)
    if run is None or not run.finish():
        raise BeyondCheckingError(
            "the circuit is beyond checking: a wide stabilizer state is compared only with Clifford gates, whose "
            f"angles are multiples of pi/2 to within {thresholds.RESIDUAL:g}"
        )
    return run


def generator_values(rows: StabilizerRows, state: TableauState) -> Array:
    """The expectation value, 1, 0 or −1, of each of the state's generators on the first qubits of the rows.

    A Pauli string that commutes with all rows fixes their state up to a sign, which two amplitudes tell.
    """
    x, z = (np.pad(part, ((0, 0), (0, rows.width - state.width))) for part in (state.x, state.z))
    generators, values = Paulis.of(x, z, state.negative), np.zeros(len(x), int)
    prepared = rows.state(0.0)
    first = prepared.form.offset
    commute = np.array([not rows.rows.anticommuting(generators, k).any() for k in range(len(x))])
    turns = generators.turns[commute] + 2 * np.count_nonzero(z[commute] & first, axis=1)
    ratios = 1j ** (turns % 4) * prepared.phases_at(first[None]) / prepared.phases_at(first ^ x[commute])
    values[commute] = np.rint(ratios.real)
    return values


def _spares_are_zero(rows: StabilizerRows, width: int) -> bool:
    return all(rows.is_definite[width:]) and not rows.bits[width:].any()


def _undo(rows: StabilizerRows, state: TableauState) -> None:
    """Apply gates that take the state, without its phase, to zero."""
    is_pivot, graph, turns, offset = state.form
    for qubit in range(state.width):
        if offset[qubit]:
            rows.x(qubit)
        if not is_pivot[qubit]:
            rows.h(qubit)
        rows.s(qubit, -int(turns[qubit]) % 4)
    for qubit, earlier in enumerate(np.pad(np.tril(graph), ((0, 0), (0, rows.width - state.width)))):
        rows.cz_fan(qubit, earlier)
    for qubit in range(state.width):
        rows.h(qubit)
