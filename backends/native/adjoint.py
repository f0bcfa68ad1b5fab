"""The exact adjoint of native gates, in the same basis and on the same edges.

It has as many two-qubit gates, unless the target defines an entangler that one-qubit gates cannot invert.
"""

import numpy as np

from qspc.backends.native.translation import retranslated_adjoint
from qspc.backends.targets.basis import Basis
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates

_KEPT_BY_INVERSE = [Kind.U3, Kind.RX, Kind.RY, Kind.RZ, Kind.X, Kind.H, Kind.CX, Kind.CZ, Kind.ECR, Kind.P]
_KEPT_BY_INVERSE += [Kind.GPI, Kind.GPI2, Kind.MS, Kind.Y, Kind.Z]


def native_adjoint(gates: Gates, basis: Basis) -> Gates:
    """The adjoint, phase included. Each entangler keeps its angle, so what was in range stays in range."""
    has_ranges = any(limit.gate != "ms" for limit in basis.limits) or "rx90" in (basis.turned_axis or [basis.pulse])
    if (basis.is_discrete or not has_ranges) and np.isin(gates.kinds, _KEPT_BY_INVERSE).all():
        return gates.inverse()
    return retranslated_adjoint(gates, basis)
