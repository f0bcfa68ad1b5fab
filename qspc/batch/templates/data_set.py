"""Templates from Python."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from qspc.batch.items import iter_items
from qspc.batch.manifest import FILE_NAME, SHAPE_FILE
from qspc.batch.templates.blueprint import Blueprint, design
from qspc.batch.templates.row_fits import fit_row
from qspc.batch.templates.sampling import LoadedRow, Sampler, load_row
from qspc.batch.templates.shape_file import ANGLES_FILE, CIRCUIT_FILE, StoredTemplate, read_stored
from qspc.batch.templates.template_options import check_continuous, check_template_options
from qspc.driver.output import write_outputs
from qspc.errors import GoalError, InputError, OutputError, QspcError, os_reason
from qspc.linalg.arrays import Array
from qspc.options import Options
from qspc.progress import SILENT, Progress
from qspc.read import InputOptions, Row
from qspc.read.formats.toolkits import open_frame
from qspc.threads import single_threaded_blas


@dataclass(frozen=True, eq=False, repr=False)
class Template:
    """One circuit with parameters, and their values for each row."""

    angles: Array
    """[row, parameter]."""
    infidelities: Array
    """Of each row, from simulating the circuit with its angles."""
    global_phases: Array
    """The phase that each row's state lacks."""
    _blueprint: Blueprint

    def __repr__(self) -> str:
        rows, parameters = self.angles.shape
        return f"<Template: {self.two_qubit_gates} two-qubit gates, {parameters} parameters, {rows} rows>"

    @property
    def qasm(self) -> str:
        """The OpenQASM 3 text, with an `input` for each parameter."""
        return self._blueprint.qasm

    @property
    def parameters(self) -> list[str]:
        """The name of each column of `angles`."""
        return self._blueprint.parameters

    @property
    def qubits(self) -> list[int]:
        """The qubit that holds each bit of the index."""
        return self._blueprint.qubits

    @property
    def two_qubit_gates(self) -> int:
        return self._blueprint.form.gates.two_qubit_count

    def to_qiskit(self) -> Any:
        """A `QuantumCircuit` whose parameters are in the order of the columns. Needs the `qiskit` extra."""
        return self._blueprint.to_qiskit()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the circuit, the angles, and the file that `template_from` reads. All are written, or none."""
        if os.path.exists(os.path.join(folder, FILE_NAME)):
            raise OutputError(f"{folder} holds a batch, whose manifest would no longer be true; choose another")
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise OutputError(f"cannot write into {folder}: {os_reason(error)}") from None
        np.save(angles := io.BytesIO(), self.angles)
        files = {CIRCUIT_FILE: self.qasm.encode(), ANGLES_FILE: angles.getvalue()}
        files[SHAPE_FILE] = StoredTemplate(self._blueprint, key="").to_bytes()
        write_outputs([(os.path.join(folder, name), [data]) for name, data in files.items()])


def template(
    rows: Any,
    *,
    template_from: Template | str | os.PathLike[str] | None = None,
    progress: Progress = SILENT,
    **options: Any,
) -> Template:
    """One circuit for all the rows of a matrix or a file, or for any iterable of sources, with each row's angles.

    The options are those of `compile`. The circuit is exact unless `max_2q` or `max_depth` forbids. With
    `template_from`, an earlier result or a directory, only the angles are fitted. The first bad row raises.
    """
    settings = Options.from_keywords(**options)
    check_template_options(settings, template_from is not None)
    check_continuous(settings)
    with single_threaded_blas:
        if not (loaded := _loaded(rows, settings.input)):
            raise InputError("a template needs at least one row")
        blueprint = _blueprint(loaded, template_from, settings, progress)
        fitted = []
        with progress.task("fitting", len(loaded)) as advance:
            for index, row in enumerate(loaded):
                with _blaming(index):
                    fitted.append(fit_row(blueprint, row, settings.synthesis, progress))
                advance(1)
    infidelities = np.array([row.comparison.infidelity for row in fitted])
    phases = np.array([row.comparison.phase for row in fitted])
    return Template(np.array([row.angles for row in fitted]), infidelities, phases, blueprint)


def _loaded(rows: Any, options: InputOptions) -> list[LoadedRow]:
    loaded = []
    for index, source in enumerate(_sources(rows, options)):
        if isinstance(source, QspcError):
            raise source
        with _blaming(index):
            loaded.append(load_row(source, options))
    return loaded


def _sources(rows: Any, options: InputOptions) -> Iterable[Any]:
    """A frame is split as its file would be, so that a column of labels is not taken for amplitudes."""
    if isinstance(rows, str | os.PathLike):
        return (item.source for item in iter_items([os.fspath(rows)], options, "auto"))
    if frame := open_frame(name := "the input", rows, options):
        return (Row(name, index, content) for index, content in enumerate(frame.rows(name, options)))
    if not isinstance(rows, Iterable) or isinstance(rows, Mapping | bytes) or getattr(rows, "ndim", 2) < 2:
        raise InputError("a template needs rows: a matrix, a file of them, or a list of states")
    # Most of SciPy's sparse formats cannot give their rows.
    return rows.tocsr() if hasattr(rows, "tocsr") else rows


def _blueprint(
    rows: list[LoadedRow], given: Template | str | os.PathLike[str] | None, settings: Options, progress: Progress
) -> Blueprint:
    if isinstance(given, Template):
        return given._blueprint
    if isinstance(given, str | os.PathLike):
        return read_stored(given).blueprint
    if given is not None:
        raise InputError(f"template_from takes a Template or a directory, not {given!r:.60}")
    sampler = Sampler(settings.synthesis.level, settings.synthesis.seed)
    for row in rows:
        sampler.add(row)
    return design(sampler.sample(), settings, progress)


@contextmanager
def _blaming(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"row {index}: {error}") from None
    except GoalError as error:
        raise GoalError(f"row {index}: {error}") from None
