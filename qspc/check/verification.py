"""Checking OpenQASM text, from any tool, against a vector."""

import os
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qspc import limits
from qspc.backends.circuit import Control
from qspc.check.comparisons import compare_circuit, run_backward
from qspc.check.on_branches import compare_listing
from qspc.errors import GoalError, InputError
from qspc.grammar.openqasm.header import described_gates, header_fields, header_qubits
from qspc.grammar.openqasm.listing import parse_listing
from qspc.grammar.openqasm.reader import QasmCircuit, parse_openqasm
from qspc.ir.gates import Gates
from qspc.ir.listing import Listing
from qspc.ir.nodes import Qubits
from qspc.ir.state import State
from qspc.options import Options
from qspc.progress import SILENT, Progress, reporting_to
from qspc.read import Content, decode_text, load_vector, open_source
from qspc.sim.comparison import Comparison, compare_vectors
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.feedforward import FaultError


@dataclass(frozen=True)
class Verdict:
    passed: bool
    error: float
    """‖prepared − vector‖₂ up to a global phase."""
    infidelity: float
    tolerance: float
    entangled: bool = False
    """The header says that the data qubits are entangled with ancillas, so only probabilities were compared."""
    sampled_infidelity: float | None = None
    """For a wide function, the estimated infidelity of the state fitted to it. The other figures count it in."""
    fault: str | None = None
    """Why a circuit with measurements or ancillas gives no one state. The other figures are then their worst."""

    def __bool__(self) -> bool:
        return self.passed


class WrittenCircuit(NamedTuple):
    name: str
    program: QasmCircuit
    header: dict[str, str]
    """The fields of the opening comment, if qspc wrote it for this circuit."""
    physical: bool
    """It may name a device's qubits, which exist without being declared or used."""
    listing: Listing | None = None
    """For Clifford+T with conditions or clean ancillas. The program then has no gates."""


def read_circuit(circuit: str | os.PathLike[str] | Content) -> WrittenCircuit:
    """Parse OpenQASM that is given as text or as a path."""
    if not isinstance(circuit, str | os.PathLike | Content):
        raise InputError(f"the circuit must be OpenQASM text, such as compiled.qasm, or a path, not {circuit!r:.60}")
    if isinstance(circuit, str) and _is_text(circuit):
        circuit = Content("<text>", circuit.encode(errors="replace"))
    content = circuit if isinstance(circuit, Content) else open_source(circuit)
    text = decode_text(content)
    if re.search(r"\bif\s*\(|// ancillas: ", text) and (flat := parse_listing(text)) is not None:
        # A definition declares no qubits, which is how its header is told from that of a program that includes it.
        program = QasmCircuit(3, 0 if flat.is_definition else flat.width, Gates.empty(), flat.comments, {})
        return WrittenCircuit(content.name, program, header_fields(program), False, flat.listing)
    program = parse_openqasm(text, content.name)
    return WrittenCircuit(content.name, program, header_fields(program), "$" in text)


def _is_text(circuit: str) -> bool:
    """Every statement ends in a semicolon. A path may hold one too, but is one line and seldom ends in it."""
    if ";" not in circuit or os.path.exists(circuit):
        return False
    return re.search(r"\n|;\s*(?:$|//|/\*|\})|^\s*OPENQASM\s", circuit) is not None


def verify(
    circuit: str | os.PathLike[str] | Content | WrittenCircuit,
    vector: Any = None,
    *,
    progress: Progress = SILENT,
    **options: Any,
) -> Verdict:
    """Simulate an OpenQASM program, given as text or as a path, and compare its state with the vector.

    The options are those of `compile` that describe the input, and two more. `infidelity` is a bound that serves
    beside the tolerance. `layout` lists the qubit that ends up with each bit of the index, in the bit order.
    A header written by qspc supplies the layout and the bit order, unless they are given; it also tells of an
    inverse, a control and a gate definition.
    """
    settings = Options.for_reading("verify", options, also=("infidelity", "layout"))
    written = circuit if isinstance(circuit, WrittenCircuit) else read_circuit(circuit)
    name, program, header = written.name, written.program, written.header
    gates = described_gates(program, header, name) if written.listing is None else program.gates
    bit_order = options.get("bit_order", header.get("bit order", "little"))
    infidelity = settings.synthesis.infidelity
    wanted = load_vector(vector, replace(settings.input, bit_order=bit_order), _fitted_goal(header, infidelity))
    for warning in wanted.warnings:
        progress.note(f"warning: {warning}")

    layout = _data_qubits(written, settings.backend.layout_qubits, wanted.state.width)
    with reporting_to(progress):
        entangled = "entangled" in header
        if written.listing is not None:
            switch = _control(header, layout, name).arrives if "control" in header else None
            try:
                found = compare_listing(written.listing, layout, wanted.state, progress, switch, "inverse" in header)
            except FaultError as fault:
                return Verdict(False, 2.0, 1.0, wanted.tolerance, fault=str(fault))
        elif entangled:
            preparation = run_backward(gates) if "inverse" in header else gates
            found = _compare_probabilities(preparation, layout, wanted.state, name, progress)
        else:
            control = _control(header, layout, name) if "control" in header else None
            found = compare_circuit(gates, layout, wanted.state, progress, control, "inverse" in header)
    infidelity = wanted.default_infidelity if infidelity is None else infidelity
    found = wanted.against_input(found)
    passed = found.error <= wanted.tolerance or (infidelity is not None and found.infidelity <= infidelity)
    return Verdict(passed, found.error, found.infidelity, wanted.tolerance, entangled, wanted.sampled_infidelity)


def _fitted_goal(header: dict[str, str], infidelity: float | None) -> float | None:
    """The goal to fit a function for. If the compile had a tighter one, that gives the very state that it aimed at."""
    stated = re.search(r"(?:^| )infidelity=([0-9](?:\.[0-9]+)?(?:e-[0-9]+)?)(?: |$)", header.get("options", ""))
    if stated is None or infidelity is None:
        return infidelity
    return min(float(stated[1]), infidelity) or infidelity


def _data_qubits(written: WrittenCircuit, given: Qubits | None, width: int) -> Qubits:
    """Where the circuit holds a state of this width: as given, or as its header says, or on its first qubits."""
    declared = written.program.width
    if given is not None:
        if len(given) != width:
            raise InputError(f"--layout lists {len(given)} qubits, and the vector has {width}; list one for each bit")
        if max(given) >= declared and not written.physical and "gate" not in written.header:
            raise InputError(f"--layout names qubit {max(given)}, and {written.name} has {declared}; count from 0")
        return given
    layout = tuple(range(min(width, declared)))
    if "layout" in written.header:
        layout = header_qubits(written.header["layout"], written.name)
    if len(layout) != width:
        raise GoalError(f"{written.name} prepares {len(layout)} qubits, and the vector has {width}")
    return layout


def _compare_probabilities(gates: Gates, layout: Qubits, state: State, name: str, progress: Progress) -> Comparison:
    """The distance between the square roots of the probabilities on the data qubits."""
    claim = f"{name} leaves its data qubits entangled with ancillas, so it does not prepare the pure state"
    gates, used = gates.compacted(layout)
    if len(used) > limits.DENSE_QUBITS:
        raise GoalError(
            f"{claim}, and its {len(used)} qubits are too many to compare probabilities "
            f"(the limit is {limits.DENSE_QUBITS}); the header gives the result of the compiler's own check"
        )
    progress.note(f"note: {claim}; comparing only the probabilities on qubits {', '.join(map(str, layout))}")
    prepared = simulate(gates, zero_state(len(used)), progress).reshape(-1, 1 << len(layout))
    return compare_vectors(np.linalg.norm(prepared, axis=0), np.abs(state.dense()))


def _control(header: dict[str, str], layout: Qubits, name: str) -> Control:
    """As it is for the preparation, which an inverse runs backward."""
    path = header_qubits(header["control"].replace("->", " "), name, "control")
    if "inverse" in header:
        path = path[::-1]
    if len(path) not in (1, 2) or path[-1] in layout:
        raise InputError(f"{name}: the header's control must be a qubit beside the layout; mend it")
    return Control(path[0], path[-1])
