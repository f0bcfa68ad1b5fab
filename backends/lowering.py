"""From a synthesised program to the circuit that is written."""

from qspc.backends.circuit import Circuit
from qspc.backends.rotations import to_ry_rz_cx
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program


def lower_to_circuit(program: Program, gates: Gates) -> Circuit:
    native = to_ry_rz_cx(gates, from_zero=program.goal != "operator")
    return Circuit(native, program.width, tuple(range(program.width)), program)
