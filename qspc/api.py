"""Compiling from Python. The command line adds only flags and files to this."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qspc.backends.circuit import Circuit
from qspc.backends.qasm.writer import write_openqasm
from qspc.driver.job import Job, load_job
from qspc.driver.output import Destination, write_outputs
from qspc.driver.pipeline import build_circuit, build_ir, build_plan
from qspc.driver.report import Report, make_report
from qspc.errors import InputError
from qspc.interop.qiskit_circuit import qiskit_circuit
from qspc.ir.nodes import Program
from qspc.options import Options
from qspc.passes.manager import Hook
from qspc.plots.rendering import plot_format
from qspc.progress import SILENT, Progress, reporting_to
from qspc.read import InputVector
from qspc.threads import single_threaded_blas


@dataclass(frozen=True, eq=False, repr=False)
class Compiled:
    """A circuit with its text and its report."""

    circuit: Circuit
    report: Report
    options: Options
    vector: InputVector | None = None
    """The input as it was read; None for IR."""

    def __repr__(self) -> str:
        return f"<Compiled {self.report.summary().splitlines()[0]}>"

    @cached_property
    def qasm(self) -> str:
        """The OpenQASM text."""
        return "".join(self._pieces())

    def save(self, path: Destination, report: Destination = None, plot: str | os.PathLike[str] | None = None) -> None:
        """Write the circuit, and the JSON report and the picture if they have paths. All are written, or none."""
        outputs: list[tuple[Destination, Iterable[bytes]]] = [(path, map(str.encode, self._pieces()))]
        if report is not None:
            outputs.append((report, map(str.encode, [self.report.to_json()])))
        if plot is not None:
            outputs.append((plot, [self.plot(plot_format(os.fspath(plot)))]))
        write_outputs(outputs)

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` with the same gates and measurements, and the global phase. Needs the `qiskit` extra."""
        return qiskit_circuit(self.circuit, self.options.composition)

    def plot(self, file_format: str = "png") -> bytes:
        """A PNG, SVG or PDF of the input beside the prepared state. Needs the `plot` extra."""
        from qspc.plots.comparison_plot import plot_state

        if self.vector is None:
            raise InputError("--plot compares with a vector, and the input is IR; drop the flag")
        return plot_state(self.circuit, self.vector, self.report, file_format)

    def _pieces(self) -> Iterator[str]:
        return write_openqasm(self.circuit, self.report.header(), self.options.backend, self.options.composition)


def compile(
    source: Any = None, *, progress: Progress = SILENT, after_pass: Hook | None = None, **options: Any
) -> Compiled:
    """Compile a vector, a path, a `Ket` or an IR program to a checked circuit.

    With `mps=` the source holds site tensors. With `function=` or `distribution=` there is no source.

    The options are the flags of `qspc compile` with underscores, as in `compile(vector, method="mux", qasm=2)`;
    `-O` is `level`. Raises InputError for bad input or options, and GoalError if no circuit passes the check.
    """
    settings = Options.from_keywords(**options)
    with single_threaded_blas, reporting_to(progress):
        job, settings = _loaded(source, settings)
        outcome = build_circuit(job, settings, progress, after_pass)
    return Compiled(outcome.circuit, make_report(job, settings, outcome), settings, job.vector)


def lower(
    source: Any = None, *, progress: Progress = SILENT, after_pass: Hook | None = None, **options: Any
) -> Program:
    """The IR after the passes that `compile` would run with the same arguments, before the backend and the check."""
    settings = Options.from_keywords(**options)
    settings.composition.check_unused()
    with single_threaded_blas, reporting_to(progress):
        return build_ir(*_loaded(source, settings), progress, after_pass)


def plan(source: Any = None, *, progress: Progress = SILENT, after_pass: Hook | None = None, **options: Any) -> Program:
    """The tree that `compile` would synthesise with the same arguments. It has no `Prepare` left."""
    settings = Options.from_keywords(**options)
    settings.composition.check_unused()
    with single_threaded_blas, reporting_to(progress):
        return build_plan(*_loaded(source, settings), progress, after_pass)


def _loaded(source: Any, settings: Options) -> tuple[Job, Options]:
    """The job, and the options with the default goal of a sampled function filled in."""
    wishes = settings.synthesis
    job = load_job(source, settings.input, wishes.infidelity, gates_limited=wishes.has_budget)
    if job.vector is None or job.vector.default_infidelity is None or wishes.approximates:
        return job, settings
    return job, replace(settings, synthesis=replace(wishes, infidelity=job.vector.default_infidelity))
