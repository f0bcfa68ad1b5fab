"""Amazon Braket's verbatim box, in which a machine runs its native gates as they are written.

Outside such a box Braket compiles a circuit again, and takes none of IonQ's native gates.
"""

from collections.abc import Set
from typing import NamedTuple

from qspc.backends.backend_options import BackendOptions
from qspc.backends.circuit import Circuit

BOX_OPENING, BOX_CLOSING = "#pragma braket verbatim\nbox {\n", "}\n"


class VerbatimBox(NamedTuple):
    identity: tuple[str, ...]
    """Native gates that together do nothing. No machine has `i` among them."""
    first_qubit: int = 0
    """Braket's number for the target's qubit 0."""


_IONQ = VerbatimBox(("gpi(0.0)", "gpi(0.0)"))
_IQM = VerbatimBox(("prx(0.0, 0.0)",))
_IQM_GATES = frozenset({"prx", "cz"})
_OTHER_NATIVE_GATES = (frozenset({"rx", "rz", "cz", "iswap"}), frozenset({"prx", "rz", "xx"}))
"""Rigetti's and AQT's."""
_NUMBERED_FROM_ONE = ("iqm_garnet",)


def verbatim_box(circuit: Circuit, gate_names: Set[str], options: BackendOptions) -> VerbatimBox | None:
    """The box for a circuit in IonQ's gates, or in another machine's gates on that machine's own qubits.

    `gate_names` are Braket's names for the gates that the circuit uses.
    """
    if options.dialect != "braket":
        return None
    if "gpi2" in circuit.basis.gates and gate_names <= {"gpi", "gpi2", "ms", "zz"}:
        return _IONQ
    is_from_one = circuit.device is not None and circuit.device.name in _NUMBERED_FROM_ONE and options.coupling is None
    if (circuit.physical or is_from_one) and "rz" not in circuit.basis.gates and gate_names <= _IQM_GATES:
        return _IQM._replace(first_qubit=int(is_from_one))
    if circuit.physical and any(gate_names <= native for native in _OTHER_NATIVE_GATES):
        return VerbatimBox(("rz(0.0)",))
    return None
