"""What a worker does: items in, the bytes of their files out. It needs no access to the inputs or the directory."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any

from qspc import api
from qspc.batch.items import Item
from qspc.driver.dumps import dumping_hook
from qspc.errors import InputError, InternalError, MissingExtraError, QspcError, describe_fault
from qspc.ir.text import format_program
from qspc.options import Options
from qspc.read import Content
from qspc.version import VERSION

FIGURES = (
    "input_sha256",
    "method",
    "width",
    "qubits",
    "two_qubit_gates",
    "gates",
    "depth",
    "two_qubit_depth",
    "t_count",
    "t_depth",
    "ancillas",
    "toffoli_count",
    "measurements",
    "verified",
    "error",
    "infidelity",
    "global_phase",
    "norm",
    "success_probability",
    "warnings",
)
"""The fields of a report that the manifest repeats."""


@dataclass(frozen=True)
class Request:
    """All but the item that decides what is written."""

    keywords: dict[str, Any]
    """For `qspc.compile`."""
    attached: dict[str, Content] = field(default_factory=dict)
    """The keywords that name files, with their contents."""
    emit: str = "qasm"
    report: bool = False
    plot: str | None = None
    print_after: tuple[str, ...] = ()
    version: str = VERSION

    def digest(self) -> str:
        # Defaults are left out, so that spelling one out redoes nothing.
        changed = Options.from_keywords(**self.keywords).changed()
        changed.pop("row", None)
        files = {name: (file.name, sha256(file.data).hexdigest()) for name, file in self.attached.items()}
        return sha256(ascii((self.version, self.emit, sorted((changed | files).items()))).encode()).hexdigest()

    @property
    def suffixes(self) -> list[str]:
        wanted = {f".{self.emit}": True, ".report.json": self.report, f".plot.{self.plot}": self.plot}
        return [suffix for suffix, asked in wanted.items() if asked]


@dataclass(frozen=True)
class Result:
    files: Sequence[bytes] = ()
    """One for each of the request's suffixes."""
    figures: dict[str, Any] = field(default_factory=dict)
    message: str | None = None
    """Why it failed."""
    dumps: Sequence[str] = ()
    seconds: float = 0.0
    internal_error: bool = False


def require_version(version: str) -> None:
    if version != VERSION:
        raise InputError(f"a worker has qspc {VERSION} and this command {version}; install one version on all")


def compile_items(request: Request, items: Sequence[Item]) -> list[Result]:
    require_version(request.version)
    with _unpacked(request) as keywords:
        return [_compile_item(request, keywords, item) for item in items]


@contextmanager
def _unpacked(request: Request) -> Iterator[dict[str, Any]]:
    """The keywords, with the attached files under their own names in a temporary directory."""
    if not request.attached:
        yield request.keywords
        return
    with tempfile.TemporaryDirectory(prefix="qspc-") as folder:
        paths = {}
        for keyword, file in request.attached.items():
            os.mkdir(os.path.join(folder, keyword))
            paths[keyword] = os.path.join(folder, keyword, file.name)
            with open(paths[keyword], "wb") as stream:
                stream.write(file.data)
        yield request.keywords | paths


def attempt(action: Callable[[], Result]) -> Result:
    """The result with its time. A fault of one item becomes its message."""
    start = time.perf_counter()
    try:
        result = action()
    except MissingExtraError:
        raise
    except QspcError as error:
        result = Result(message=str(error), internal_error=isinstance(error, InternalError))
    except MemoryError:
        result = Result(message="out of memory; free some, or lower -j")
    except Exception as error:
        result = Result(message=describe_fault(error), internal_error=True)
    return replace(result, seconds=time.perf_counter() - start)


def finite_norm(norm: float) -> float | None:
    """JSON has no infinity."""
    return None if norm == float("inf") else norm


def _compile_item(request: Request, keywords: dict[str, Any], item: Item) -> Result:
    dumps: list[str] = []
    keywords = keywords if item.row is None else keywords | {"row": item.row}
    return replace(attempt(lambda: Result(*_compile(request, keywords, item, dumps))), dumps=dumps)


def _compile(
    request: Request, keywords: dict[str, Any], item: Item, dumps: list[str]
) -> tuple[list[bytes], dict[str, Any]]:
    hook = dumping_hook(request.print_after, keywords, dumps.append) if request.print_after else None
    if request.emit != "qasm":
        lower = api.plan if request.emit == "plan" else api.lower
        return [format_program(lower(item.source, after_pass=hook, **keywords)).encode()], {}
    compiled = api.compile(item.source, after_pass=hook, **keywords)
    files = [compiled.qasm.encode()]
    if request.report:
        files.append(compiled.report.to_json().encode())
    if request.plot:
        files.append(compiled.plot(request.plot))
    figures = {name: getattr(compiled.report, name) for name in FIGURES}
    return files, figures | {"norm": finite_norm(compiled.report.norm)}
