"""Runs one job: builds its input, runs the compiler, and has the output measured."""

import hashlib
import os
import shutil
import statistics
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from importlib import metadata
from pathlib import Path

import numpy as np

from . import measures, process
from .cases import Case, Form
from .plan import Job
from .results import Result, Status
from .tools import Tool


@dataclass(frozen=True)
class Runner:
    folder: Path
    seconds_limit: float
    environments: Mapping[str, Path] = field(default_factory=dict)
    """The virtual environments of the tools that have their own, by family."""

    def run(self, job: Job) -> Result:
        source = self._input_file(job.case)
        runs = self._runs(job, source)
        if (last := runs[-1]).timed_out:
            result = Result(Status.TIMEOUT, message=f"stopped after {self.seconds_limit:.0f} s")
        elif last.exit_code:
            result = Result(Status.CRASH, message=last.last_message or f"exit code {last.exit_code}")
        elif job.self_reported:
            result = measures.from_reports(job, self._output_folder(job))
        else:
            result = measures.from_circuit(job, source, self._output_folder(job))
        if job.timings and result.usable:
            seconds = statistics.median(run.seconds for run in runs)
            result = replace(result, seconds=seconds, mebibytes=max(run.mebibytes for run in runs))
        return replace(result, version=self._version(job.tool), date=str(date.today()), input_hash=self._hash(job))

    def is_current(self, job: Job, result: Result) -> bool:
        """Whether a kept result is that of this input and this version of the tool."""
        return (result.version, result.input_hash) == (self._version(job.tool), self._hash(job))

    def _runs(self, job: Job, source: Path) -> list[process.Usage]:
        output = self._output_folder(job)
        kernels = output if job.tool.empty_cache else self.folder / "kernels"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels.resolve())}
        command = self._command(job, source)
        runs: list[process.Usage] = []
        while len(runs) < max(job.timings, 1) and not any(run.exit_code for run in runs):
            # A batch would resume from what is there.
            shutil.rmtree(output, ignore_errors=True)
            output.mkdir(parents=True)
            cached = _change_times(kernels)
            usage = process.run(command, self.seconds_limit, environment)
            # A run that had to compile kernels is timed only where that is the point.
            if not job.timings or job.tool.empty_cache or _change_times(kernels) == cached:
                runs.append(usage)
        return runs

    def _command(self, job: Job, source: Path) -> list[str]:
        prefix, output = self.environments.get(job.tool.family), self._output_folder(job)
        programs = prefix / "bin" if prefix else Path(sys.executable).parent
        command = job.tool.command(programs, job.case, source, output)
        if job.template_from:
            command.append(str(self._output_folder(job.template_from)))
        if job.self_reported and job.case.form != Form.ROWS:
            command += ["--report", str(output / measures.REPORT_FILE)]
        return command

    def _version(self, tool: Tool) -> str:
        if tool.other_qspc:
            return ""
        prefix = self.environments.get(tool.family)
        folders = [str(folder) for folder in prefix.glob("lib/*/site-packages")] if prefix else sys.path
        return f"{tool.family} {next(iter(metadata.distributions(name=tool.family, path=folders))).version}"

    def _hash(self, job: Job) -> str:
        return hashlib.sha256(self._input_file(job.case).read_bytes()).hexdigest()

    def _output_folder(self, job: Job) -> Path:
        return self.folder / "outputs" / job.key

    def _input_file(self, case: Case) -> Path:
        """Inputs are kept between runs: an eigensolver's last digits vary, and kept results must stay comparable."""
        path = self.folder / "inputs" / case.file_name
        if path.exists():
            return path
        path.parent.mkdir(parents=True, exist_ok=True)
        content, partial = case.build(), path.with_suffix(".partial")
        with partial.open("wb") as file:
            if isinstance(content, str):
                file.write(content.encode())
            elif isinstance(content, list):
                np.savez(file, *content)
            else:
                np.save(file, content / np.linalg.norm(content, axis=-1, keepdims=True))
        return partial.replace(path)


def _change_times(kernels: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in kernels.rglob("*.nbc")}
