"""The backend of a Clifford+T compile: it adds the T count to another's costs."""

from contextlib import suppress
from dataclasses import replace

from qspc.backends.backend import Backend
from qspc.backends.circuit import Circuit
from qspc.backends.targets.basis import Basis
from qspc.backends.wrapper import Wrapper
from qspc.driver.acceptance import Accuracy
from qspc.driver.job import Job
from qspc.driver.t_synthesis import TSynthesis, forward_kinds, rotations_of, t_count
from qspc.errors import GoalError
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement
from qspc.progress import SILENT
from qspc.search.cost import Cost
from qspc.synthesis.clifford_t.rotation_circuit import RotationCircuit
from qspc.synthesis.clifford_t.spelling import spelling_overhead
from qspc.synthesis.skeleton import fused_skeleton

_ROUTED_SURCHARGE = 1.5
"""No Z rotation is carried through a swap, so a one-qubit run next to one takes five T gates for two."""

_FEW_WORDS = 32
"""Up to this many inexact words, `cost` searches for them. With more, their lengths average out to the estimate."""

_SIMULATED_QUBITS = 12
"""Up to this width, `cost` also simulates the circuit, as the compile will, to learn how much error the words get."""


class TPricing(Wrapper):
    """`lower` still gives rotations, and the pass `clifford-t` follows it.

    For a short and narrow circuit, the T count of `cost` is that of the final circuit. For a short and wide one it is
    that of the words at the whole error, and for a long one it is an estimate.
    """

    def __init__(self, inner: Backend, job: Job, accuracy: Accuracy, basis: Basis) -> None:
        super().__init__(inner)
        self._job, self._accuracy = job, accuracy
        self._overhead = spelling_overhead(forward_kinds(basis))
        self.default_objective = "t"

    @property
    def estimates_exactly(self) -> bool:
        return False

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        cost = self._inner.estimate(gates, placement)
        skeleton = fused_skeleton(gates, partial=False, shortens_blocks=False)
        plan = RotationCircuit.of(skeleton, self._job.program.goal != "operator").plan(self._accuracy.error)
        own = len(skeleton.entanglers)
        routed_share = min(max(cost.two_qubit_gates - own, 0) / max(own, 1), 1)
        return cost._replace(t_count=round(self._overhead * plan.t_count * (1 + _ROUTED_SURCHARGE * routed_share)))

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        if max(gates.qubits, default=0) >= self._job.program.width:
            # An earlier pass has added qubits, and only its own program says how to place them.
            return self.estimate(gates, placement)
        circuit = self.lower(replace(self._job.program, placement=placement), gates)
        return self.cost_of_lowered(circuit)._replace(t_count=self._t_count(circuit))

    def _t_count(self, circuit: Circuit) -> int:
        plan = rotations_of(circuit).plan(self._accuracy.error)
        if plan.approximations <= _FEW_WORDS:
            synthesis = TSynthesis(circuit, self._job, self._accuracy, SILENT)
            is_narrow = len(circuit.operands) <= _SIMULATED_QUBITS
            # If the error is out of reach, the compile says so, should this circuit win.
            with suppress(GoalError):
                return t_count(synthesis.run().circuit if is_narrow else synthesis.unchecked())
        return round(self._overhead * plan.t_count)
