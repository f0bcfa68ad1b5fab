"""What a compile says about its circuit: the JSON report, the summary and the header comment."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from qspc.backends.qasm.spelling import gate_name
from qspc.driver.job import Job
from qspc.driver.pipeline import Outcome
from qspc.ir.gate_set import Kind, is_t_gate
from qspc.ir.layers import depths, t_depth
from qspc.ir.listing import CCX, MEASURE
from qspc.ir.nodes import Guarantee
from qspc.options import Options
from qspc.search.advice import noise_advice
from qspc.version import VERSION

FORMAT_VERSION = 1

_LONGEST_LENGTH = 1 << 53
"""Many JSON readers hold numbers as doubles."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """The fields are the keys of the JSON report; docs/output.md describes them."""

    format_version: int = FORMAT_VERSION
    qspc_version: str = VERSION
    input_sha256: str
    options: dict[str, Any]
    method: str
    objective: str = "2q"
    constructions: list[str]
    passes: list[str]
    guarantee: Guarantee
    width: int
    qubits: list[int]
    input_qubits: list[int] | None
    control: list[int] | None
    """The qubit that holds the control before the circuit, and after it."""
    inverse: bool
    measured: list[int] | None
    """The qubit that is measured into each classical bit."""
    gate: str | None
    gate_operands: list[int] | None
    """The qubit that each operand of the gate stands for."""
    bit_order: str
    target: str | None
    calibrated: str | None
    success_probability: float | None
    expected_fidelity: float | None = None
    """Of the state after gate errors and idle decay, before readout."""
    two_qubit_gates: int
    gates: int
    gate_counts: dict[str, int]
    depth: int
    two_qubit_depth: int
    t_count: int = 0
    t_depth: int = 0
    ancillas: int = 0
    toffoli_count: int = 0
    """The ANDs, however they are written."""
    measurements: int = 0
    """Inside the circuit, so without those of `--measure`."""
    verified: bool
    sampled: bool = False
    """The check saw only some amplitudes, so `error` and `infidelity` are estimates."""
    sampled_infidelity: float | None = None
    """For a wide function: that of the state fitted to it, on fresh points. `error` and `infidelity` count it in."""
    error: float | None
    infidelity: float | None
    tolerance: float
    global_phase: float
    norm: float
    length: int | None
    notes: list[str]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        import json

        # JSON has no infinity, which is what the norm of values near the largest double rounds to.
        fields = self.to_dict() | ({} if np.isfinite(self.norm) else {"norm": None})
        return json.dumps(fields, indent=2, default=str) + "\n"

    def summary(self) -> str:
        """A few lines for a person."""
        t_gates = ""
        if self.objective == "t" or self.t_count:
            t_gates = f"{_counted(self.t_count, 'T gate')} at T depth {self.t_depth:,}, "
        counts = (
            f"{_counted(len(self.qubits), 'qubit')}: {t_gates}{_counted(self.two_qubit_gates, 'two-qubit gate')}, "
            f"{self.gates:,} in all, depth {self.depth:,} ({self._method})"
        )
        how = "on sampled amplitudes only" if self.sampled else "by simulation"
        check = f"checked {how}: {self._accuracy}" if self.verified else "NOT checked by simulation"
        remarks = [*(f"note: {note}" for note in self.notes), *(f"warning: {text}" for text in self.warnings)]
        return "\n".join([counts, *self._trade(), *self._placement(), check, *self._sampled_part, *remarks])

    def header(self) -> list[str]:
        """The lines of the circuit's opening comment. `qspc verify` reads the bit order and the layout back."""
        return [
            f"qspc {self.qspc_version}",
            f"options: {' '.join(f'{name}={value}' for name, value in self.options.items()) or 'default'}",
            f"input sha256: {self.input_sha256}",
            f"bit order: {self.bit_order}",
            f"layout: {' '.join(map(str, self._layout))}",
            *([f"input layout: {' '.join(map(str, self.input_qubits))}"] if self.input_qubits else []),
            *(f"{name}: {text}" for name, text in (self._composition_facts() | self._device_facts()).items()),
            *([f"entangled: {entangled_caveat(self._layout)}"] if self.guarantee == "entangled" else []),
            *([f"ancillas: {self.ancillas}, which start and end at zero"] if self._has_clean_ancillas else []),
            f"norm: {self.norm!r}",
            f"global phase: {self.global_phase!r}",
            f"error: {self.error:.1e}" if self.verified else "error: not checked",
            *(["check: on sampled amplitudes only, so the error is an estimate"] if self.sampled else []),
            *([f"infidelity: {self.infidelity:.6g}"] if self._is_approximate else []),
            *self._sampled_part,
        ]

    @property
    def _has_clean_ancillas(self) -> bool:
        return self.ancillas > 0 and self.guarantee != "entangled"

    def _trade(self) -> list[str]:
        if not self._has_clean_ancillas:
            return []
        toffolis = self.gate_counts.get("ccx", 0)
        ands = _counted(self.toffoli_count, "AND") + (" as ccx" if toffolis else " among the T gates")
        cliffords = _counted(self.gates - self.t_count - toffolis, "Clifford gate")
        ancillas = _counted(self.ancillas, "clean ancilla")
        return [
            f"{ancillas}, {_counted(self.measurements, 'measurement')}, {cliffords}"
            + f", {ands}" * bool(self.toffoli_count)
        ]

    @property
    def _method(self) -> str:
        others = [name for name in self.constructions if name != self.method]
        return f"method {self.method}: {', '.join(others)}" if others else f"method {self.method}"

    @property
    def _is_approximate(self) -> bool:
        return (self.error or 0) > self.tolerance or (self.verified and self.sampled_infidelity is not None)

    @property
    def _sampled_part(self) -> list[str]:
        if self.sampled_infidelity is None or not self.verified:
            return []
        return [
            "proved: the circuit against a matrix-product state. Sampled on fresh points: that state against the "
            f"formula, at infidelity {self.sampled_infidelity:.1e}. The figures count both"
        ]

    @property
    def _accuracy(self) -> str:
        error = f"error {self.error:.1e}"
        return f"approximate, infidelity {self.infidelity:.3g}, {error}" if self._is_approximate else error

    @property
    def _layout(self) -> list[int]:
        return self.qubits[::-1] if self.bit_order == "big" else self.qubits

    def _device_facts(self) -> dict[str, str]:
        facts = {}
        if self.target is not None:
            facts["target"] = f"{self.target} (calibrated {self.calibrated})" if self.calibrated else self.target
        if self.success_probability is not None:
            facts["estimated success probability"] = f"{self.success_probability:.3g}"
        if self.expected_fidelity is not None:
            facts["expected fidelity after noise"] = f"{self.expected_fidelity:.3g}"
        return facts

    def _composition_facts(self) -> dict[str, str]:
        facts = {}
        if self.control is not None:
            facts["control"] = " -> ".join(map(str, dict.fromkeys(self.control)))
        if self.inverse:
            facts["inverse"] = "the adjoint"
            if self.guarantee == "state":
                facts["inverse"] += ", which takes the state on the layout to zero"
        if self.measured is not None:
            facts["measured"] = " ".join(map(str, self.measured))
        if self.gate is not None:
            facts["gate"] = f"{self.gate} on {' '.join(map(str, self.gate_operands or ()))}"
        return facts

    def _placement(self) -> list[str]:
        facts = self._composition_facts() | self._device_facts()
        if self._layout != list(range(len(self.qubits))) and self.guarantee != "entangled":
            facts["layout" if self.inverse else "final layout"] = " ".join(map(str, self._layout))
        return [f"{name}: {text}" for name, text in facts.items()]


def entangled_caveat(data: Iterable[int]) -> str:
    return (
        f"the data qubits ({', '.join(map(str, data))}) have the right probabilities but are entangled with the "
        "ancillas, so this is not the pure state"
    )


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _expected_fidelity(outcome: Outcome) -> float | None:
    """None without calibration, and for an approximation whose own infidelity was not measured."""
    device, comparison = outcome.circuit.device, outcome.comparison
    if device is None or device.survival is None:
        return None
    if comparison is not None:
        return (1 - comparison.infidelity) * device.survival
    return None if outcome.attempt.approximates else device.survival


def _notes(job: Job, options: Options, outcome: Outcome) -> list[str]:
    circuit, comparison, vector = outcome.circuit, outcome.comparison, job.vector
    notes = list(vector.notes) if vector else []
    if circuit.program.goal == "entangled":
        notes.append(entangled_caveat(circuit.layout))
    if comparison is not None and comparison.sampled:
        notes.append("the routed circuit was checked only on sampled amplitudes, so the error is an estimate")
    if comparison is None:
        notes.append(
            "the circuit is too large to check" if options.synthesis.verify else "--no-verify skipped the check"
        )
    if vector and (before := vector.source_two_qubit_gates) is not None:
        notes.append(f"two-qubit gates: {before:,} in the input circuit, {circuit.gates.two_qubit_count:,} in this one")
    device = circuit.device
    notes += [*circuit.notes, *(device.notes if device else ()), *outcome.advice]
    if device and circuit.program.goal == "state":
        notes += noise_advice(device.survival, outcome.objective)
    return notes


def make_report(job: Job, options: Options, outcome: Outcome) -> Report:
    circuit, comparison, vector = outcome.circuit, outcome.comparison, job.vector
    device, wishes = circuit.device, options.composition
    bit_order = vector.bit_order if vector else "little"
    layout, starts = circuit.layout, circuit.starts
    if circuit.inverse and starts is not None:
        layout, starts = tuple(starts[qubit] for qubit in circuit.program.data_qubits), circuit.positions
    written = circuit.written
    listing = circuit.listing
    depth, two_qubit_depth, t_layers = (*depths(written), t_depth(written)) if listing is None else listing.depths()
    toffolis = 0 if listing is None else listing.count(CCX)
    has_ancillas = listing is not None or circuit.program.goal == "entangled"
    return Report(
        input_sha256=job.digest,
        options=options.changed() | options.backend.labels(),
        method=outcome.attempt.method,
        objective=outcome.objective,
        constructions=list(outcome.constructions),
        passes=list(map(str, outcome.attempt.passes)),
        guarantee=circuit.program.goal,
        width=circuit.width,
        qubits=list(reversed(layout) if bit_order == "big" else layout),
        input_qubits=None if starts is None else list(starts),
        control=list(circuit.control_path) or None,
        inverse=circuit.inverse,
        measured=list(circuit.measured) if wishes.measure else None,
        gate=wishes.gate,
        gate_operands=list(circuit.operands) if wishes.gate else None,
        bit_order=bit_order,
        target=device.name if device else None,
        calibrated=device.calibrated if device else None,
        success_probability=device.success_probability if device else None,
        expected_fidelity=_expected_fidelity(outcome),
        two_qubit_gates=circuit.gates.two_qubit_count,
        gates=len(written) + toffolis,
        gate_counts={
            gate_name(Kind(k), circuit.basis): count
            for k, count in enumerate(np.bincount(written.kinds).tolist())
            if count
        }
        | ({"ccx": toffolis} if toffolis else {}),
        depth=depth,
        two_qubit_depth=two_qubit_depth,
        t_count=int(np.count_nonzero(is_t_gate(written.kinds))),
        t_depth=t_layers,
        ancillas=circuit.program.width - len(layout) - (listing is not None and wishes.controlled)
        if has_ancillas
        else 0,
        toffoli_count=circuit.and_count,
        measurements=0 if listing is None else listing.count(MEASURE),
        verified=comparison is not None,
        sampled=comparison is not None and comparison.sampled,
        sampled_infidelity=vector.sampled_infidelity if vector else None,
        error=comparison.error if comparison else None,
        infidelity=comparison.infidelity if comparison else None,
        tolerance=job.tolerance,
        global_phase=written.phase,
        norm=vector.norm if vector else 1.0,
        length=vector.length if vector and vector.length <= _LONGEST_LENGTH else None,
        notes=_notes(job, options, outcome),
        warnings=[*(vector.warnings if vector else ()), *outcome.warnings],
    )
