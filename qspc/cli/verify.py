"""`qspc verify`."""

from pathlib import Path
from typing import Any

import click

from qspc.cli.defaults import CommandWithDefaults, Defaults
from qspc.cli.flags.input_flags import PATH, choose_source, function_options, input_options
from qspc.cli.terminal import print_lines, progress_for
from qspc.errors import GoalError


# A default layout says where compile is to put a state, not where another tool has put one.
@click.command("verify", cls=CommandWithDefaults, without_defaults=("layout",))
@click.argument("circuit", type=PATH)
@click.argument("path", metavar="[VECTOR]", required=False, type=PATH)
@click.option("-e", "--expression", metavar="KET", help="Compare with a ket in place of VECTOR.")
@function_options
@click.option("--infidelity", type=float, metavar="E", help="Accept an approximate circuit with 1 - fidelity <= E.")
@click.option(
    "--layout",
    metavar="QUBITS",
    help="The qubit that ends up with each bit of the index, as in 5,6,7: the lowest bit first, or with "
    "--bit-order big the highest.  [default: from qspc's header, or 0,1,2,...]",
)
@click.option("-q", "--quiet/--no-quiet", help="Print nothing but errors.")
@input_options
@click.pass_obj
def verify_command(
    defaults: Defaults, /, circuit: str, path: str | None, expression: str | None, quiet: bool, **options: Any
) -> None:
    """Check that an OpenQASM 2 or 3 file, from any tool, prepares a vector.

    \b
    Exit 0 if it does, up to a global phase, and 1 if it does not.
    Example:  qspc verify state.qasm data.npy
    """
    from qspc.check.verification import read_circuit, verify

    source, progress = choose_source(path, expression, options), progress_for(quiet)
    with progress.task("reading"):
        written = read_circuit(Path(circuit))
        if "bit order" in written.header:
            defaults.set_aside("bit_order")
        if "bit_order" not in defaults.typed | defaults.taken:
            del options["bit_order"]
        verdict = verify(written, source, progress=progress, **options)
    figures = f"error {verdict.error:.1e} (tolerance {verdict.tolerance:.3g}), infidelity {verdict.infidelity:.3g}"
    if verdict.sampled_infidelity is not None:
        figures += f", counting a sampled {verdict.sampled_infidelity:.2g} for the fit to the function"
    if not verdict:
        raise GoalError(f"{circuit} does not prepare the vector: {verdict.fault or figures}")
    if not quiet:
        print_lines([f"ok, probabilities only: {figures}" if verdict.entangled else f"ok: {figures}"])
