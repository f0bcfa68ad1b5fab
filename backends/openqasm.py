"""The OpenQASM 2 and 3 writer."""

from collections.abc import Iterable, Iterator

import numpy as np

from qspc.backends.circuit import Circuit
from qspc.backends.options import BackendOptions
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.layers import CHUNK
from qspc.linalg.arrays import Array

_OPENINGS = np.array([kind.label + "(" * bool(kind.angle_count) for kind in Kind], object)
_HAS_ANGLE = np.array([bool(kind.angle_count) for kind in Kind])


def write_openqasm(circuit: Circuit, header: Iterable[str], options: BackendOptions) -> Iterator[str]:
    """The program in pieces. Each header line becomes a comment that nothing in it can break out of."""
    comments = "".join(f"// {line.encode('unicode_escape').decode()}\n" for line in header)
    if options.qasm == 2:
        yield f'OPENQASM 2.0;\n{comments}include "qelib1.inc";\nqreg q[{circuit.width}];\n'
    else:
        yield f'OPENQASM 3.0;\n{comments}include "stdgates.inc";\nqubit[{circuit.width}] q;\n'
    if options.global_phase:
        yield f"gphase({format_angles(np.array([circuit.gates.phase]))[0]});\n"
    for start in range(0, len(circuit.gates), CHUNK):
        yield _statements(circuit.gates.take(slice(start, start + CHUNK)), circuit.width)


def format_angles(angles: Array) -> list[str]:
    """The shortest decimals that read back exactly, each with a point as OpenQASM 2 demands."""
    texts = list(map(repr, angles.tolist()))
    for i in np.flatnonzero(np.abs(angles) < 1e-4).tolist():
        if "." not in texts[i]:
            texts[i] = texts[i].replace("e", ".0e")
    return texts


def _statements(gates: Gates, width: int) -> str:
    has_angle = _HAS_ANGLE[gates.kinds]
    first, second = gates.operands.T.astype(np.int64)
    codes, ending_of = np.unique((first * (width + 1) + second + 1) * 2 + has_angle, return_inverse=True)
    endings = np.array([_ending(code, width) for code in codes.tolist()], object)
    parts = np.full((len(gates), 3), "", object)
    parts[:, 0], parts[:, 2] = _OPENINGS[gates.kinds], endings[ending_of]
    parts[has_angle, 1] = np.array(format_angles(gates.angles[has_angle, 0]), object)
    return "".join(parts.ravel().tolist())


def _ending(code: int, width: int) -> str:
    (first, second_plus_one), has_angle = divmod(code >> 1, width + 1), code & 1
    operands = f"q[{first}], q[{second_plus_one - 1}]" if second_plus_one else f"q[{first}]"
    return f"{')' * has_angle} {operands};\n"
