"""`qspc passes`."""

from dataclasses import fields

import click

from qspc.options import METHODS, SynthesisOptions
from qspc.output import write_outputs


@click.command("passes")
def passes_command() -> None:
    """List the passes with their options, and the pipeline of each method."""
    from qspc.methods import PLAIN, method_passes
    from qspc.passes.base import format_option
    from qspc.passes.registry import PASSES

    lines = ["Passes:"]
    for name, kind in PASSES.items():
        options = ", ".join(f"{field.name.replace('_', '-')}={format_option(field.default)}" for field in fields(kind))
        lines += [f"  {name}({options})" if options else f"  {name}", f"      {(kind.__doc__ or '').splitlines()[0]}"]
    pipelines = {"-O0": PLAIN} | {
        method: method_passes(SynthesisOptions(method=method, max_2q=100 if method == "er-aae" else None))
        for method in METHODS
    }
    lines += ["", "Pipelines:", *(f"  {name:9}{', '.join(map(str, steps))}" for name, steps in pipelines.items())]
    write_outputs([(None, ["\n".join([*lines, ""]).encode()])])
