"""The backend for `--inverse`."""

from dataclasses import replace

from qspc.backends.circuit import Circuit
from qspc.backends.native.adjoint import native_adjoint
from qspc.backends.wrapper import Wrapper
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement, Program
from qspc.search.cost import Cost


class Inverse(Wrapper):
    """The adjoint of the very gates that the forward compile gives, so that the two cancel on any input."""

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        return self._undone(self._inner.estimate(gates, placement))

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        return self._undone(self._inner.cost(gates, placement))

    def _undone(self, cost: Cost) -> Cost:
        factor = self.gates_for_inverse
        return cost._replace(two_qubit_gates=factor * cost.two_qubit_gates, depth=factor * cost.depth)

    def lower(self, program: Program, gates: Gates) -> Circuit:
        circuit = self._inner.lower(program, gates)
        return replace(circuit, gates=native_adjoint(circuit.gates, circuit.basis), inverse=True)
