"""A template without its rows, and its OpenQASM."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np

from qspc.backends.backend_options import BackendOptions
from qspc.backends.composition_options import CompositionOptions
from qspc.backends.qasm.writer import write_openqasm
from qspc.batch.templates.native_form import NativeForm
from qspc.batch.templates.sampling import Sample
from qspc.batch.templates.shape import Shape
from qspc.batch.templates.shape_choice import choose_shape
from qspc.batch.templates.siting import Site, choose_site
from qspc.driver.composition import choose_backend
from qspc.errors import InputError, MissingExtraError
from qspc.interop.qiskit_circuit import qiskit_circuit
from qspc.ir.layers import depths
from qspc.linalg.arrays import qubit_count
from qspc.options import Options
from qspc.progress import Progress
from qspc.version import VERSION


@dataclass(frozen=True, eq=False)
class Blueprint:
    """All that it takes to write the circuit and to fit a row, with no need of the target's file."""

    shape: Shape
    site: Site
    bit_order: str
    dialect: str
    measure: bool
    header: tuple[str, ...] = ()
    success_probability: float | None = None
    verbatim: bool = True
    """False for a stored template whose native gates are not in Braket's verbatim box, so that its circuit stays."""

    @cached_property
    def form(self) -> NativeForm:
        return NativeForm(self.shape, self.site)

    @property
    def parameters(self) -> list[str]:
        """Of one length, because Qiskit binds an array to the names in alphabetical order."""
        count = self.form.parameter_count
        return [f"theta_{index:0{len(str(count - 1))}}" for index in range(count)]

    @property
    def qubits(self) -> list[int]:
        """The circuit qubit that holds each bit of a row's index."""
        return list(self.site.positions[:: -1 if self.bit_order == "big" else 1])

    @cached_property
    def qasm(self) -> str:
        options, wishes = BackendOptions(dialect=self.dialect), CompositionOptions(measure=self.measure)
        circuit = self.form.circuit(np.array(self.parameters, object))
        declarations, *statements = write_openqasm(circuit, self.header, options, wishes, self.verbatim)
        inputs = "".join(f"input float[64] {name};\n" for name in self.parameters)
        return "".join([declarations, inputs, *statements])

    @cached_property
    def digest(self) -> str:
        return sha256(self.qasm.encode()).hexdigest()

    @cached_property
    def figures(self) -> dict[str, Any]:
        """Those keys of the manifest that are the same for every row."""
        gates = self.form.gates
        depth, two_qubit_depth = depths(gates)
        return {
            "method": self.shape.method,
            "width": self.site.width,
            "qubits": self.qubits,
            "two_qubit_gates": gates.two_qubit_count,
            "gates": len(gates),
            "depth": depth,
            "two_qubit_depth": two_qubit_depth,
            "success_probability": self.success_probability,
            "template_sha256": self.digest,
        }

    def require_bit_order(self, bit_order: str) -> None:
        if bit_order != self.bit_order:
            raise InputError(f"the template was made for another bit order; give --bit-order {self.bit_order}")

    def to_qiskit(self) -> Any:
        try:
            from qiskit.circuit import Parameter
        except ImportError:
            raise MissingExtraError("to_qiskit()", "qiskit") from None
        symbols = np.fromiter(map(Parameter, self.parameters), object)
        return qiskit_circuit(self.form.circuit(symbols), CompositionOptions(measure=self.measure))


def design(sample: Sample, options: Options, progress: Progress) -> Blueprint:
    """Choose the qubits, and then the pairs on them."""
    level, first = options.synthesis.level, sample.rows[0]
    site = choose_site(options.backend, qubit_count(len(first.vector)), level)
    shape = choose_shape(sample, site, options.synthesis, progress)
    blueprint = Blueprint(shape, site, first.given.bit_order, options.backend.dialect, options.composition.measure)
    # The chance of success goes by the gates alone, so any angles will do.
    circuit = blueprint.form.circuit(np.ones(blueprint.form.parameter_count))
    device = choose_backend(options.backend, circuit.program, level).estimated(circuit).device
    chosen = options.changed() | options.backend.labels()
    header = [
        f"qspc {VERSION}",
        f"options: {' '.join(f'{name}={value}' for name, value in chosen.items()) or 'default'}",
        f"template: method {shape.method}, for {'real' if shape.real else 'complex'} rows",
        f"bit order: {blueprint.bit_order}",
        f"layout: {' '.join(map(str, site.positions))}",
    ]
    if device is None:
        return replace(blueprint, header=tuple(header))
    header.append(f"target: {device.name}" + (f" (calibrated {device.calibrated})" if device.calibrated else ""))
    return replace(blueprint, header=tuple(header), success_probability=device.success_probability)
