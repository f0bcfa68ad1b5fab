"""The figures of what a job wrote."""

import json
import re
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
from qiskit import qasm2
from qiskit.qasm2 import QASM2Error
from qiskit.quantum_info import Statevector

from .cases import DEVICE_FILE, Form, Machine
from .circuits import WIDEST_DENSITY_MATRIX, Circuit
from .peers import codes
from .plan import Job
from .results import Result, Status, status_of
from .tools import CIRCUIT_FILE

REPORT_FILE = "report.json"


def from_circuit(job: Job, source: Path, folder: Path) -> Result:
    try:
        text = (folder / CIRCUIT_FILE).read_text()
        circuit = Circuit(text)
    except (OSError, QASM2Error, ValueError) as problem:
        return Result(Status.INVALID, message=str(problem))
    machine = job.case.machine
    if machine == Machine.DEVICE and not circuit.runs_on(DEVICE_FILE):
        return Result(Status.INVALID, message="a gate or a pair that the device lacks")
    if machine == Machine.CLIFFORD_T and not circuit.is_clifford_t():
        return Result(Status.INVALID, message="a gate that is not in Clifford+T")
    gates, depth = circuit.t_cost() if machine == Machine.CLIFFORD_T else circuit.two_qubit_cost()
    vector = _vector(job, source)
    if vector is not None:
        error = circuit.error(vector)
    elif job.case.form == Form.CHAIN:
        error = circuit.chain_error(list(np.load(source).values()))
    else:
        error = circuit.stabilizer_error(codes.stabilizers(source))
    result = Result(status_of(error, job), gates=gates, depth=depth, error=error)
    if machine == Machine.DEVICE and vector is not None and result.usable:
        stated = re.search(r"^// expected fidelity after noise: (\S+)$", text, re.MULTILINE)
        expected = float(stated[1]) if stated else None
        return replace(result, fidelity=circuit.fidelity_after_noise(vector), expected_fidelity=expected)
    if result.status == Status.APPROXIMATE:
        return replace(result, fidelity=(1 - error**2 / 2) ** 2)
    return result


def from_reports(job: Job, folder: Path) -> Result:
    """qspc's own figures, for circuits that are too long or too many to measure again."""
    if job.case.form == Form.ROWS:
        reports = [json.loads(line) for line in (folder / "manifest.jsonl").read_text().splitlines()]
    else:
        reports = [json.loads((folder / REPORT_FILE).read_text())]
    gates, depth = (fmean(report[key] for report in reports) for key in ("two_qubit_gates", "two_qubit_depth"))
    if not all(report["verified"] for report in reports):
        return Result(Status.UNCHECKED, gates=gates, depth=depth)
    if job.tool.exact:
        error = max(report["error"] for report in reports)
        return Result(status_of(error, job), gates=gates, depth=depth, error=error)
    infidelity = fmean(report["infidelity"] for report in reports)
    return Result(Status.APPROXIMATE, gates=gates, depth=depth, fidelity=1 - infidelity)


def _vector(job: Job, source: Path) -> np.ndarray | None:
    if job.case.form == Form.VECTOR:
        return np.load(source)
    if job.case.form == Form.CIRCUIT:
        return Statevector(qasm2.load(source)).data
    if job.case.form != Form.CODE or job.case.qubits > WIDEST_DENSITY_MATRIX:
        return None
    vector = np.zeros(1 << job.case.qubits)
    vector[[int(word, 2) for word in codes.read_words(source)]] = 1
    return vector / np.linalg.norm(vector)
