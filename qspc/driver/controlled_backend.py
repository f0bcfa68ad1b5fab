"""The backend for `--controlled`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from qspc.backends.backend import Backend
from qspc.backends.circuit import Circuit, Control
from qspc.backends.native.adjoint import native_adjoint
from qspc.backends.wrapper import Wrapper
from qspc.check.comparisons import compare_circuit
from qspc.driver.job import Job
from qspc.errors import BeyondCheckingError, InputError
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement, Program, Qubits
from qspc.progress import current_progress
from qspc.search.cost import Cost
from qspc.synthesis.controls.steering import controlled_from_zero

if TYPE_CHECKING:
    from qspc.search.topology import Topology


class Controlled(Wrapper):
    """The control is one more qubit of the program. It is not at zero, so the whole is lowered as an operator."""

    def __init__(self, job: Job, layout: Qubits | None, place: Callable[[Program, Qubits | None], Backend]) -> None:
        """`place` gives the target's own backend for a program on a layout."""
        _require_pure_state(job.program)
        data = job.program.data_qubits
        if layout is not None and len(layout) != len(data) + 1:
            raise InputError(
                f"with --controlled, --layout must name {len(data) + 1} qubits, the state's and then the control, "
                f"not {len(layout)}"
            )
        self._job, self._layout, self._place, self._control = job, layout, place, job.program.width
        self._whole = Program(self._control + 1, job.program.body, 0.0, "operator", (*data, self._control))
        super().__init__(place(self._whole, layout))
        self.is_controlled = True

    @cached_property
    def _alone(self) -> Backend:
        """For the state without its control."""
        return self._place(self._job.program, self._layout and self._layout[:-1])

    @property
    def edges(self) -> tuple[tuple[int, int], ...] | None:
        return self._alone.edges

    @property
    def topology(self) -> "Topology | None":
        return self._alone.topology

    @property
    def entangler(self) -> None:
        """The control is added to CZs."""
        return None

    @property
    def estimates_exactly(self) -> bool:
        return False

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        # A wider program is refused by `lower`; until then it only must not collide with the control.
        control = max(self._control, max(gates.qubits, default=0) + 1)
        return self._inner.estimate(controlled_from_zero(gates, control), placement)

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        return self.cost_of_lowered(self.lower(replace(self._job.program, placement=placement), gates))

    def lower(self, program: Program, gates: Gates) -> Circuit:
        _require_pure_state(program)
        whole = controlled_from_zero(gates.with_added_phase(self._lacking_phase(gates)), self._control)
        if self._layout is None:
            circuit = self._inner.lower(replace(self._whole, placement=program.placement), whole)
            native, starts, ends = circuit.gates, circuit.starts or circuit.positions, circuit.positions
        else:
            # An operator starts on the layout, and the state has to end there.
            circuit = self._inner.lower(self._whole, whole.inverse())
            native = native_adjoint(circuit.gates, circuit.basis)
            starts, ends = circuit.positions, circuit.starts or circuit.positions
        control = Control(starts[-1], ends[-1])
        return replace(circuit, gates=native, program=program, positions=ends[:-1], starts=None, control=control)

    def _lacking_phase(self, gates: Gates) -> float:
        """A control makes the global phase relative, and a pass that approximates need not have kept it."""
        job = self._job
        if job.vector is not None:
            with suppress(BeyondCheckingError):
                return compare_circuit(gates, job.program.data_qubits, job.vector.state, current_progress()).phase
        return 0.0


def _require_pure_state(program: Program) -> None:
    if program.goal == "operator":
        raise InputError("--controlled relies on qubits that start at zero, and this IR is an operator; drop the flag")
    if program.goal == "entangled":
        raise InputError(
            "--controlled prepares a pure state with its phase, and the dc layout leaves the data entangled with "
            "ancillas; choose another method, or --ancillas 0"
        )
