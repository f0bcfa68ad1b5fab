"""Runs one job: builds its input, times the compiler, and measures the circuit."""

import hashlib
import os
import re
import statistics
import tempfile
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
from qiskit.qasm2 import QASM2Error

from . import process
from .circuits import Circuit
from .plan import Case, Job
from .results import Result, Status, status_of
from .tools import DEVICE_FILE, QCLIB_FOLDER


@dataclass(frozen=True)
class Runner:
    folder: Path
    seconds_limit: float
    simulation_limit: float
    """The most gates × amplitudes to simulate."""

    def run(self, job: Job) -> Result:
        source = _input_file(job.case, self.folder / "inputs")
        with tempfile.TemporaryDirectory() as scratch:
            output = Path(scratch, "circuit.qasm")
            result = self._time(job, source, output)
            if result.usable and job.tool.writes_circuit:
                result = self._measure(job, source, output, result)
        return replace(result, version=job.tool.version(), date=str(date.today()), input_hash=self.input_hash(job))

    def input_hash(self, job: Job) -> str:
        return hashlib.sha256(_input_file(job.case, self.folder / "inputs").read_bytes()).hexdigest()

    def _time(self, job: Job, source: Path, output: Path) -> Result:
        kernels = output.parent if job.tool.empty_cache else self.folder / "kernels"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels.resolve())}
        if job.tool.family == "qclib":
            environment["PYTHONPATH"] = str(QCLIB_FOLDER)
        command = job.tool.command(source, output, job.case.on_device)
        runs: list[process.Usage] = []
        cached = _change_times(kernels)
        usage = process.run(command, self.seconds_limit, environment)
        # A run that had to compile kernels counts only where that is the point.
        if job.tool.empty_cache or _change_times(kernels) == cached:
            runs.append(usage)
        while len(runs) < job.repeats and not any(run.exit_code for run in runs):
            runs.append(process.run(command, self.seconds_limit, environment))
        if (last := runs[-1]).exit_code:
            status = Status.TIMEOUT if last.timed_out else Status.CRASH
            message = "" if last.timed_out else last.last_message or f"exit code {last.exit_code}"
            return Result(status, last.seconds, last.mebibytes, message=message)
        seconds = statistics.median(run.seconds for run in runs)
        return Result(Status.UNCHECKED, seconds, max(run.mebibytes for run in runs))

    def _measure(self, job: Job, source: Path, output: Path, timed: Result) -> Result:
        try:
            text = output.read_text()
            circuit = Circuit(text)
        except (OSError, QASM2Error, ValueError) as problem:
            return replace(timed, status=Status.INVALID, message=str(problem))
        if job.case.on_device and not circuit.runs_on(DEVICE_FILE):
            return replace(timed, status=Status.INVALID, message="a gate or a pair that the device lacks")
        error = circuit.error(np.load(source), self.simulation_limit) if source.suffix == ".npy" else None
        if error is None and job.tool.ours and (stated := re.search(r"^// error: (\d\S*)$", text, re.MULTILINE)):
            error, timed = float(stated[1]), replace(timed, self_checked=True)
        gates, depth = circuit.two_qubit_gates(), circuit.two_qubit_depth()
        return replace(timed, status=status_of(error), error=error, gates=gates, depth=depth)


@cache
def _input_file(case: Case, folder: Path) -> Path:
    """Inputs are kept between runs: an eigensolver's last digits vary, and kept results must stay comparable."""
    folder.mkdir(parents=True, exist_ok=True)
    if found := [*folder.glob(f"{case.input_key}.npy"), *folder.glob(f"{case.input_key}.csv")]:
        return found[0]
    content, partial = case.build(), folder / "partial"
    with partial.open("wb") as file:
        if isinstance(content, str):
            file.write(content.encode())
        else:
            np.save(file, content / np.linalg.norm(content))
    return partial.replace(folder / f"{case.input_key}.{'csv' if isinstance(content, str) else 'npy'}")


def _change_times(kernels: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in kernels.rglob("*.nbc")}
