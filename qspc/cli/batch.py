"""`qspc batch`."""

import os
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

import click

from qspc.batch.cluster import ClusterPool
from qspc.batch.pools import Pool, ProcessPool
from qspc.cli.compile import check_emit, circuit_options, limit_message
from qspc.cli.defaults import CommandWithDefaults
from qspc.cli.flags.input_flags import PATH
from qspc.cli.settings_file import names_file
from qspc.cli.terminal import progress_for
from qspc.errors import GoalError, InternalError
from qspc.plots.rendering import checked_format
from qspc.progress import Progress
from qspc.read import Content, open_source
from qspc.threads import core_count

if TYPE_CHECKING:
    from qspc.batch.manifest import Record


@click.command("batch", cls=CommandWithDefaults)
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", metavar="DIR", required=True, type=PATH, help="Where the circuits and manifest go.")
@click.option(
    "-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes to use.  [default: one for each core]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://HOST:8786.")
@click.option(
    "--each",
    type=click.Choice(["auto", "row", "file"]),
    default="auto",
    help="What one state is. By default it is each row of a matrix or table, and any other file as a whole.",
)
@click.option("--report/--no-report", help="Also write NAME.report.json for each circuit.")
@click.option("--plot", type=click.Choice(["png", "svg", "pdf"]), help="Also draw NAME.plot.FORMAT for each circuit.")
@click.option(
    "--template/--no-template", help="Write one circuit with parameters, template.qasm, and each row's angles.npy."
)
@click.option("--template-from", metavar="DIR", type=PATH, help="Fit the rows to the template in this directory.")
@circuit_options
def batch_command(
    paths: tuple[str, ...],
    output: str,
    jobs: int | None,
    scheduler: str | None,
    each: str,
    report: bool,
    plot: str | None,
    template: bool,
    template_from: str | None,
    quiet: bool,
    fail_above_2q: int | None,
    emit: str,
    print_after: tuple[str, ...],
    **options: Any,
) -> None:
    """Compile each row of a matrix, or each of many files, into a directory.

    A rerun redoes only what is missing or has changed. A bad item is reported and stops nothing else (exit 1).

    \b
    Examples:
      qspc batch digits.npy -o circuits
      qspc batch states/*.csv -o circuits -j 4 --basis rz,sx,cz
      qspc batch digits.npy -o encoded --template --max-2q 100
      qspc batch digits.npy -o circuits --infidelity 0.01 --scheduler tcp://HOST:8786
    """
    from qspc.batch.run import Batch
    from qspc.batch.work import Request
    from qspc.driver.dumps import dumping_hook

    check_emit(emit, report, plot)
    if plot:
        checked_format(plot)
    dumping_hook(print_after, options, print)  # Refuses an unknown pass before any work.
    request = Request(options, _attached(options), emit, report, plot, print_after)
    if template or template_from is not None:
        from qspc.batch.templates.template_run import TemplateBatch

        batch: Batch = TemplateBatch(paths, output, request, each, template_from)
    else:
        batch = Batch(paths, output, request, each)
    progress = progress_for(quiet)
    reporter = _Reporter(progress, fail_above_2q, quiet)
    with closing(_pool(jobs, scheduler, progress)) as pool:
        tally = batch.run(pool, progress, reporter.see)
    if tally.forgotten:
        fate = "their angles are dropped" if template or template_from is not None else "their files remain"
        progress.note(f"note: {tally.forgotten:,} earlier items are no longer in their inputs; {fate}")
    if tally.superseded:
        progress.note(f"note: {tally.superseded:,} items of other inputs are dropped, with the template that they had")
    summary = f"{tally.compiled:,} compiled, {tally.reused:,} up to date, {tally.failed:,} failed"
    if reporter.above_limit:
        summary += f", {reporter.above_limit:,} above --fail-above-2q"
    summary += f"; see {os.path.join(output, 'manifest.jsonl')}"
    if reporter.template_summary:
        progress.note(reporter.template_summary)
    if tally.internal_errors:
        raise InternalError(summary)
    if tally.failed or reporter.above_limit:
        raise GoalError(summary)
    progress.note(summary)


class _Reporter:
    """Tells of each item's faults as they come."""

    def __init__(self, progress: Progress, limit: int | None, quiet: bool) -> None:
        self._progress, self._limit, self.above_limit = progress, limit, 0
        self._errors = progress_for(quiet=False) if quiet else progress
        self._fitted, self._total_infidelity, self._worst_infidelity, self._gates = 0, 0.0, 0.0, 0

    @property
    def template_summary(self) -> str | None:
        if not self._fitted:
            return None
        infidelity = f"mean {self._total_infidelity / self._fitted:.3g}, worst {self._worst_infidelity:.3g}"
        return f"template of {self._gates:,} two-qubit gates; infidelity: {infidelity}"

    def see(self, record: "Record", dumps: Sequence[str]) -> None:
        for dump in dumps:
            self._errors.note(f"# {record.name}\n{dump}")
        for warning in record.figures.get("warnings", ()):
            self._progress.note(f"warning: {record.name}: {warning}")
        if "angles_sha256" in record.figures:
            self._fitted, self._gates = self._fitted + 1, record.figures["two_qubit_gates"]
            self._total_infidelity += record.figures["infidelity"]
            self._worst_infidelity = max(self._worst_infidelity, record.figures["infidelity"])
        excess = limit_message(record.figures.get("two_qubit_gates", 0), self._limit)
        if excess:
            self.above_limit += 1
        if message := record.message or excess:
            self._errors.note(f"error: {record.name}: {message}")


def _attached(options: dict[str, Any]) -> dict[str, Content]:
    """The files that options name. Workers get their contents, and a change in one redoes the items."""
    named = {name: options[name] for name in ("target", "coupling") if options[name] is not None}
    return {
        name: Content(os.path.basename(path), open_source(path).data)
        for name, path in named.items()
        if os.path.isfile(path) and names_file(name, path)
    }


def _pool(jobs: int | None, scheduler: str | None, progress: Progress) -> Pool:
    if scheduler is not None:
        return ClusterPool(scheduler, progress)
    jobs = jobs or core_count()
    return Pool() if jobs == 1 else ProcessPool(jobs)
