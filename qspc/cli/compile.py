"""`qspc compile`, and the flags that `qspc batch` shares with it."""

from typing import Any

import click

import qspc
from qspc.cli.defaults import CommandWithDefaults, Defaults
from qspc.cli.flags.backend_flags import backend_options
from qspc.cli.flags.composition_flags import composition_options
from qspc.cli.flags.group import FlagGroup
from qspc.cli.flags.input_flags import PATH, choose_source, input_options, source_argument
from qspc.cli.flags.synthesis_flags import synthesis_options
from qspc.cli.terminal import advising_on_interrupt, print_error_stream, progress_for
from qspc.driver.output import check_writable, write_outputs
from qspc.errors import GoalError
from qspc.plots.rendering import plot_format
from qspc.progress import SILENT, reporting_to
from qspc.read import open_source

circuit_options = FlagGroup(
    click.option("-q", "--quiet/--no-quiet", help="Print nothing but errors on standard error."),
    click.option(
        "--fail-above-2q",
        type=click.IntRange(min=0),
        metavar="N",
        help="Exit 1 if a circuit has more than N two-qubit gates. Unlike --max-2q, this changes no circuit.",
    ),
    synthesis_options,
    backend_options,
    composition_options,
    input_options,
    click.option(
        "--emit",
        type=click.Choice(["qasm", "ir", "plan"]),
        default="qasm",
        help="ir: write the IR after the passes. plan: write its tree before synthesis.",
    ),
    click.option(
        "--print-after", metavar="PASS", multiple=True, help="Show the IR on standard error after PASS, or all."
    ),
)


@click.command("compile", cls=CommandWithDefaults)
@source_argument
@click.option("-o", "--output", metavar="FILE", type=PATH, help="Where the circuit goes.  [default: standard output]")
@click.option("--report", metavar="FILE", type=PATH, help="Also write a JSON report.")
@click.option("--plot", metavar="FILE", type=PATH, help="Draw the input beside the prepared state (.png, .svg, .pdf).")
@circuit_options
@click.pass_obj
def compile_command(
    defaults: Defaults,
    /,
    path: str | None,
    expression: str | None,
    output: str | None,
    report: str | None,
    plot: str | None,
    quiet: bool,
    fail_above_2q: int | None,
    emit: str,
    print_after: tuple[str, ...],
    **options: Any,
) -> None:
    """Compile a vector, or IR text, to a checked circuit.

    \b
    Examples:
      qspc compile data.npy -o state.qasm
      qspc compile data.csv --qasm 2 --report report.json -o state.qasm
      qspc compile -e "(|000> + i|111>)/sqrt(2)" --target ibm_fez --measure
      qspc compile --function "exp(-x^2/2)" --domain -5:5 --qubits 12 --infidelity 1e-4
      qspc compile digit.png --infidelity 0.01 --plot digit.svg -o digit.qasm
      qspc compile data.npy --controlled --gate load_data -o load_data.inc
    """
    source: object = choose_source(path, expression, options)
    progress = progress_for(quiet)
    check_emit(emit, report is not None, plot)
    check_writable([output, *(other for other in (report, plot) if other is not None)], [path])
    if plot is not None:
        plot_format(plot)
    if path is not None and "tolerance" in defaults.taken:
        from qspc.driver.job import states_tolerance

        source = content = open_source(path)
        if states_tolerance(content):
            defaults.set_aside("tolerance")
            options["tolerance"] = None
    hook = None
    if print_after:
        from qspc.driver.dumps import dumping_hook

        hook = dumping_hook(print_after, options, print_error_stream)
    if emit != "qasm":
        from qspc.ir.text import format_program

        with progress.task("compiling"):
            lower = qspc.plan if emit == "plan" else qspc.lower
            text = format_program(lower(source, progress=progress, after_pass=hook, **options))
        write_outputs([(output, [text.encode()])])
        return
    with advising_on_interrupt(progress), reporting_to(progress), progress.task("compiling"):
        compiled = qspc.compile(source, progress=progress, after_pass=hook, **options)
    if excess := limit_message(compiled.report.two_qubit_gates, fail_above_2q):
        raise GoalError(f"{excess}. Nothing was written; raise the limit, or try a higher -O")
    # A bar would break into a circuit that goes to the terminal.
    writing = SILENT if output is None else progress
    with reporting_to(writing), writing.task("writing"):
        compiled.save(output, report, plot)
    if not quiet:
        print_error_stream(compiled.report.summary())


def check_emit(emit: str, report: bool, plot: str | None) -> None:
    """A limit among the project's defaults is for its circuits, and does not bar a look at the IR."""
    typed = "fail_above_2q" in click.get_current_context().obj.typed
    for flag, given in (("--report", report), ("--plot", plot is not None), ("--fail-above-2q", typed)):
        if given and emit != "qasm":
            raise click.UsageError(
                f"{flag} describes a circuit, and --emit {emit} stops before there is one; drop either"
            )


def limit_message(count: int, limit: int | None) -> str | None:
    if limit is None or count <= limit:
        return None
    return f"the circuit has {count:,} two-qubit gates, above --fail-above-2q {limit}"
