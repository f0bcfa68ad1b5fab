"""From a synthesised program to the circuit that is written."""

from qspc.backends.basis import DEFAULT_BASIS, parse_basis
from qspc.backends.circuit import Circuit
from qspc.backends.options import BackendOptions
from qspc.backends.rotations import to_ry_rz_cx
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program


def lower_to_circuit(program: Program, gates: Gates, options: BackendOptions) -> Circuit:
    from_zero, positions = program.goal != "operator", tuple(range(program.width))
    if options.basis is None:
        return Circuit(to_ry_rz_cx(gates, from_zero), program.width, positions, program, DEFAULT_BASIS)
    from qspc.backends.native import to_basis

    basis = parse_basis(options.basis)
    return Circuit(to_basis(gates, basis, from_zero), program.width, positions, program, basis)
