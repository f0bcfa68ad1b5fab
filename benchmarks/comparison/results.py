"""What a job gave, and the folder that keeps it."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from .plan import Job

FORMAT_VERSION = 2
WRONG_ERROR = 1e-3
"""A peer's own thresholds can leave an error between the tolerance and this. Such a circuit still competes."""


class Status(StrEnum):
    EXACT = "exact"
    INEXACT = "inexact"
    APPROXIMATE = "approximate"
    UNCHECKED = "not simulated"
    WRONG = "wrong state"
    INVALID = "invalid circuit"
    CRASH = "crash"
    TIMEOUT = "timeout"
    MISSING = "not run"


@dataclass(frozen=True)
class Result:
    status: Status
    seconds: float | None = None
    mebibytes: float | None = None
    gates: float | None = None
    """Two-qubit gates, or T gates for Clifford+T. For many rows, this and the next three are means."""
    depth: float | None = None
    error: float | None = None
    fidelity: float | None = None
    """After noise on the device. Elsewhere only an approximation has one."""
    expected_fidelity: float | None = None
    """qspc's own figure for that on the device."""
    message: str = ""
    version: str = ""
    date: str = ""
    input_hash: str = ""

    @property
    def usable(self) -> bool:
        return self.status in (Status.EXACT, Status.INEXACT, Status.APPROXIMATE, Status.UNCHECKED)


class Row(NamedTuple):
    job: Job
    result: Result


def status_of(error: float | None, job: Job) -> Status:
    if error is None:
        return Status.UNCHECKED
    if not job.tool.exact:
        return Status.APPROXIMATE
    if error <= job.case.tolerance:
        return Status.EXACT
    return Status.INEXACT if error <= WRONG_ERROR else Status.WRONG


class Store:
    """One JSON file for each job, so that an interrupted run keeps what it has measured."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def save(self, job: Job, result: Result) -> None:
        partial = self._folder / f"{job.key}.partial"
        partial.write_text(json.dumps({"format_version": FORMAT_VERSION, **asdict(result)}, indent=1))
        partial.replace(partial.with_suffix(".json"))

    def load(self, job: Job) -> Result:
        path = self._folder / f"{job.key}.json"
        fields = json.loads(path.read_text()) if path.exists() else {}
        if fields.pop("format_version", None) != FORMAT_VERSION:
            return Result(Status.MISSING)
        return Result(**fields | {"status": Status(fields["status"])})

    def rows(self, jobs: list[Job]) -> list[Row]:
        return [Row(job, self.load(job)) for job in jobs]
