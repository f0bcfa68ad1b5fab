"""`qspc compile`."""

from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

import qspc
from qspc.cli.backend_options import backend_options
from qspc.cli.input_options import choose_source, input_options, source_argument
from qspc.cli.synthesis_options import synthesis_options
from qspc.cli.terminal import progress_for
from qspc.errors import InputError, suggestion
from qspc.options import Options
from qspc.output import check_writable, write_outputs

if TYPE_CHECKING:
    from qspc.ir.nodes import Program
    from qspc.passes.base import Pass
    from qspc.passes.manager import Hook


@click.command("compile")
@source_argument
@click.option("-o", "--output", metavar="FILE", help="Where the circuit goes.  [default: standard output]")
@click.option("--report", metavar="FILE", help="Also write a JSON report.")
@click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors on standard error.")
@synthesis_options
@backend_options
@input_options
@click.option("--emit", type=click.Choice(["qasm", "ir"]), default="qasm", help="ir: write the IR after the passes.")
@click.option("--print-after", metavar="PASS", multiple=True, help="Show the IR on standard error after PASS, or all.")
def compile_command(
    path: str | None,
    expression: str | None,
    output: str | None,
    report: str | None,
    quiet: bool,
    emit: str,
    print_after: tuple[str, ...],
    **options: Any,
) -> None:
    """Compile a vector, or IR text, to a checked circuit.

    \b
    Examples:
      qspc compile data.npy -o state.qasm
      qspc compile data.csv --qasm 2 --report report.json -o state.qasm
      qspc compile -e "(|000> + i|111>)/sqrt(2)"
    """
    source, progress = choose_source(path, expression), progress_for(quiet)
    if emit == "ir" and report is not None:
        raise click.UsageError("--report describes a circuit, and --emit ir stops before there is one; drop either")
    check_writable([output] if report is None else [output, report], [path])
    hook = _printer(print_after, Options.from_keywords(**options)) if print_after else None
    if emit == "ir":
        from qspc.ir.text import format_program

        with progress.task("compiling"):
            text = format_program(qspc.lower(source, progress=progress, after_pass=hook, **options))
        write_outputs([(output, [text.encode()])])
        return
    with progress.task("compiling"):
        compiled = qspc.compile(source, progress=progress, after_pass=hook, **options)
    with progress.task("writing") if output is not None else nullcontext():
        compiled.save(output, report)
    if not quiet:
        click.echo(compiled.report.summary(), err=True)


def _printer(names: tuple[str, ...], options: Options) -> "Hook":
    from qspc.ir.text import format_program
    from qspc.pipeline import requested_attempt

    known = [*(step.name for step in requested_attempt(options.synthesis).passes), "synthesize", "all"]
    for name in set(names) - set(known):
        raise InputError(f"--print-after: this pipeline has no pass {name!r}; {suggestion(name, dict.fromkeys(known))}")

    def show(step: "Pass", program: "Program", seconds: float) -> None:
        if step.name in names or "all" in names:
            click.echo(f"# after {step} ({seconds:.3f} s)\n{format_program(program)}", err=True)

    return show
