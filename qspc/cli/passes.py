"""`qspc passes`."""

from dataclasses import fields

import click

from qspc.cli.terminal import print_lines


@click.command("passes")
def passes_command() -> None:
    """List the passes with their options, and the pipeline of each method."""
    from qspc.driver.attempts import named_pipelines
    from qspc.passes.base import format_option
    from qspc.passes.registry import PASSES

    lines = ["Passes:"]
    for name, kind in PASSES.items():
        options = ", ".join(f"{field.name.replace('_', '-')}={format_option(field.default)}" for field in fields(kind))
        summary, _, _ = (kind.__doc__ or "").partition("\n")
        lines += [f"  {name}({options})" if options else f"  {name}", f"      {summary}"]
    lines += ["", "Pipelines:"]
    lines += (f"  {name:21}{', '.join(map(str, steps))}" for name, steps in named_pipelines().items())
    print_lines(lines)
