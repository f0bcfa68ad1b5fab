"""The backend for any output but the default: a basis, a coupling map or a whole target."""

import math
from dataclasses import replace
from functools import cached_property

from qspc.backends.backend import Backend
from qspc.backends.circuit import Circuit, Device
from qspc.backends.native.translation import (
    entangler_count,
    fitted_entangler,
    gates_for_cz,
    gates_for_inverse,
    has_fitted_iswaps,
    to_basis,
)
from qspc.backends.routing.mapping import Mapper, with_ancillas
from qspc.backends.targets.decoherence import survival, typical_rates
from qspc.backends.targets.noise import caveats, is_calibrated, success_probability
from qspc.backends.targets.target import Target
from qspc.errors import InputError
from qspc.fit.entangler import Entangler
from qspc.fit.noise_rates import NoiseRates
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement, Program, Qubits
from qspc.linalg.arrays import fingerprint
from qspc.linalg.graph import Edge
from qspc.search.calibration import NO_CALIBRATION
from qspc.search.cost import Cost
from qspc.search.machine import cost_of
from qspc.search.topology import Topology

_REMEMBERED_CIRCUITS = 8
"""The search lowers its best few plans, and the winner need not be routed again."""


class DeviceBackend(Backend):
    def __init__(
        self,
        target: Target,
        program: Program,
        layout: Qubits | None,
        level: int,
        movable: bool = False,
        seeks_fidelity: bool = False,
    ) -> None:
        """With `movable`, an operator's qubits may start wherever suits the routing, as a state's always may."""
        self.is_discrete = target.basis.is_discrete
        self._movable, self._seeks_fidelity = movable, seeks_fidelity
        self._from_zero = program.goal != "operator"
        self._lowered: dict[bytes, Circuit] = {}
        self._given, self._program, self._layout, self._level = target, program, layout, level
        # A line or a ring of no given length reaches as far as the layout.
        reach = max(layout) + 1 if layout and target.width is None else 0
        self._target = target.sized(max(program.width, reach))
        if layout is not None:
            _check_layout(layout, program, self._target)
        if seeks_fidelity and not self._is_calibrated:
            raise InputError(NO_CALIBRATION)

    @cached_property
    def _mapper(self) -> Mapper | None:
        if self._target.edges is None:
            return None
        return Mapper(self._target, self._program, self._layout, self._movable, self._seeks_fidelity)

    @property
    def edges(self) -> tuple[Edge, ...] | None:
        width = self._program.width
        if self._mapper is None or len(self._mapper.edges) == width * (width - 1) // 2:
            return None
        return self._mapper.edges

    @property
    def topology(self) -> Topology | None:
        return None if self._mapper is None else self._mapper.topology

    @property
    def entangler(self) -> Entangler | None:
        return fitted_entangler(self._target.basis, self._mapper is None and self._from_zero)

    @property
    def gates_for_inverse(self) -> int:
        return gates_for_inverse(self._target.basis)

    @property
    def estimates_exactly(self) -> bool:
        basis = self._target.basis
        return self._mapper is None and not basis.limits and basis.own_entangler is None and self._rates is None

    @property
    def _is_calibrated(self) -> bool:
        return self._target.has_errors and is_calibrated(self._target, self._target.basis.entangler)

    @cached_property
    def _rates(self) -> NoiseRates | None:
        if not self._is_calibrated:
            return None
        qubits = self._free_placement() if self._mapper is None else self._mapper.region
        return typical_rates(self._target, qubits)

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        """Routing is taken to deepen a circuit as much as it lengthens it."""
        given = cost_of(gates)
        if not given.two_qubit_gates:
            return given
        basis, mapper = self._target.basis, self._mapper
        if mapper is None:
            count = entangler_count(gates, basis, wires_may_cross=self._from_zero)
        elif (width := int(gates.operands.max()) + 1) > self._program.width:
            return self._for_program(replace(self._program, width=width)).estimate(gates, placement)
        else:
            added = mapper.added_gates(gates, placement) * gates_for_cz(basis)
            count = entangler_count(gates, basis, wires_may_cross=False) + added
        cost = Cost(count, given.depth * count // given.two_qubit_gates)
        if self._rates is None:
            return cost
        # A qubit is safe until its first gate, which spares about half of the waiting.
        waits = max(cost.depth * len(gates.qubits) - 2 * count, 0) / 2
        return cost._replace(survival=math.exp(-count * self._rates.gate - waits * self._rates.wait))

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        if self.estimates_exactly or not (gates.two_qubit_count or self._rates):
            return self.estimate(gates, placement)
        return self.cost_of_lowered(self._remembered(gates, placement))

    def cost_of_lowered(self, circuit: Circuit) -> Cost:
        left = self._survival(circuit)
        return cost_of(circuit.gates)._replace(survival=1.0 if left is None else left)

    def lower(self, program: Program, gates: Gates) -> Circuit:
        placed = self._program
        if (program.width, program.data, program.goal) != (placed.width, placed.data, placed.goal):
            return self._for_program(program).lower(program, gates)
        circuit = self._remembered(gates, program.placement)
        return replace(circuit, gates=circuit.gates.with_added_phase(gates.phase), program=program)

    def _remembered(self, gates: Gates, placement: Placement) -> Circuit:
        """The native circuit, without the gates' phase."""
        key = fingerprint(sorted(placement.items()), gates.kinds, gates.operands, gates.angles)
        if key not in self._lowered:
            if len(self._lowered) == _REMEMBERED_CIRCUITS:
                del self._lowered[next(iter(self._lowered))]
            self._lowered[key] = self._native_circuit(replace(gates, phase=0.0), placement)
        return self._lowered[key]

    def _survival(self, circuit: Circuit) -> float | None:
        if not self._target.has_errors:
            return None
        from_zero = circuit.starts is None and circuit.control is None and not circuit.inverse
        return survival(circuit.written, self._target, circuit.gates if from_zero else None)

    def _for_program(self, program: Program) -> "DeviceBackend":
        return DeviceBackend(self._given, program, self._layout, self._level, self._movable, self._seeks_fidelity)

    def _native_circuit(self, gates: Gates, placement: Placement) -> Circuit:
        target, from_zero = self._target, self._from_zero
        if self._mapper is None:
            starts = ends = self._free_placement()
            native = to_basis(gates, target.basis, from_zero, None, has_fitted_iswaps(gates)).on(ends)
        else:
            mapped = self._mapper.map(gates, placement, self._level)
            starts, ends = mapped.starts, mapped.ends
            native = to_basis(mapped.gates, target.basis, from_zero, target.live_edges(), has_fitted_iswaps(gates))
        declares_all = target.physical or target.edges is not None
        width = target.width if declares_all and target.width else max(ends) + 1
        return Circuit(native, width, ends, self._program, target.basis, target.physical, None if from_zero else starts)

    def estimated(self, circuit: Circuit) -> Circuit:
        if circuit.program.width > self._program.width:
            return self._for_program(circuit.program).estimated(circuit)
        target = self._target
        if not target.name:
            return circuit
        gates, measured = circuit.written, circuit.measured
        success = success_probability(gates, measured, target) if target.has_errors else None
        notes = tuple(caveats(gates, measured, target))
        return replace(circuit, device=Device(target.name, target.calibrated, success, notes, self._survival(circuit)))

    def _free_placement(self) -> Qubits:
        """Where all pairs are joined: the layout, and otherwise the qubits with the lowest error."""
        target, program, layout = self._target, self._program, self._layout or ()
        if not layout and not target.has_errors:
            return tuple(range(program.width))
        others = [q for q in range(target.width or program.width) if q not in layout and target.works(q)]
        others.sort(key=lambda qubit: target.one_qubit_error(qubit) + target.readout_error(qubit))
        if len(layout) + len(others) < program.width:
            raise InputError(f"the circuit needs {program.width} qubits, and {target.name} has fewer that work")
        return tuple(with_ancillas(program, [*layout, *sorted(others[: program.width - len(layout)])]))


def _check_layout(layout: Qubits, program: Program, target: Target) -> None:
    if len(layout) != len(program.data_qubits):
        raise InputError(
            f"--layout must name {len(program.data_qubits)} qubits, one for each of the state's, not {len(layout)}"
        )
    for qubit in layout:
        if target.width is not None and qubit >= target.width:
            raise InputError(f"--layout names qubit {qubit}, and the target's qubits are 0 to {target.width - 1}")
        if not target.works(qubit):
            raise InputError(f"--layout names qubit {qubit}, which is out of order on {target.name}; choose another")
