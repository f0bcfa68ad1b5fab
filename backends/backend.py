"""From a synthesised program to the circuit that is written."""

from qspc.backends.circuit import Circuit
from qspc.backends.native.rotations import to_ry_rz_cx
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.search.cost import Cost
from qspc.search.machine import Machine, cost_of


class Backend(Machine):
    """The default output: `ry`, `rz` and `cx` between any qubits."""

    is_discrete = False
    """The rotations that `lower` gives have still to become Clifford and T gates."""

    @property
    def gates_for_inverse(self) -> int:
        """The two-qubit gates that it takes to undo one."""
        return 1

    def lower(self, program: Program, gates: Gates) -> Circuit:
        native = to_ry_rz_cx(gates, from_zero=program.goal != "operator")
        return Circuit(native, program.width, tuple(range(program.width)), program)

    def cost_of_lowered(self, circuit: Circuit) -> Cost:
        return cost_of(circuit.gates)

    def estimated(self, circuit: Circuit) -> Circuit:
        """The finished circuit with the target's name and its chance of success there."""
        return circuit
