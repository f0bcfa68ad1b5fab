"""What a job gave, and the folder that keeps it."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from .plan import Job

FORMAT_VERSION = 1
EXACT_ERROR = 1e-10
WRONG_ERROR = 1e-3
"""A peer's own thresholds can leave an error between the two. Such a circuit still competes."""


class Status(StrEnum):
    EXACT = "exact"
    INEXACT = "inexact"
    UNCHECKED = "not simulated"
    WRONG = "wrong state"
    INVALID = "invalid circuit"
    CRASH = "crash"
    TIMEOUT = "timeout"


@dataclass(frozen=True)
class Result:
    status: Status
    seconds: float
    mebibytes: float
    gates: int | None = None
    depth: int | None = None
    error: float | None = None
    self_checked: bool = False
    """The error is qspc's own figure."""
    message: str = ""
    version: str = ""
    date: str = ""
    input_hash: str = ""

    @property
    def usable(self) -> bool:
        return self.status in (Status.EXACT, Status.INEXACT, Status.UNCHECKED)


Row = tuple[Job, Result]


def status_of(error: float | None) -> Status:
    if error is None:
        return Status.UNCHECKED
    return Status.EXACT if error <= EXACT_ERROR else Status.INEXACT if error <= WRONG_ERROR else Status.WRONG


class Store:
    """One JSON file for each job, so that an interrupted run keeps what it has measured."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def save(self, job: Job, result: Result) -> None:
        partial = self._folder / f"{job.key}.partial"
        partial.write_text(json.dumps({"format_version": FORMAT_VERSION, **asdict(result)}, indent=1))
        partial.replace(partial.with_suffix(".json"))

    def load(self, job: Job) -> Result | None:
        path = self._folder / f"{job.key}.json"
        fields = json.loads(path.read_text()) if path.exists() else {}
        if fields.pop("format_version", None) != FORMAT_VERSION:
            return None
        return Result(**fields | {"status": Status(fields["status"])})

    def rows(self, jobs: list[Job]) -> list[Row]:
        return [(job, result) for job in jobs if (result := self.load(job))]
