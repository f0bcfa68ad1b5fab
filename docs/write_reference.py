"""Writes cli.md and passes.md from the code. Run it with `make reference`; a test checks that they are current."""

import copy
import textwrap
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import click

from qspc.cli import cli
from qspc.driver.attempts import named_pipelines
from qspc.passes.base import format_option
from qspc.passes.registry import PASSES

NOTICE = "`make reference` writes this page from the code."


def command_sections(command: click.Command, context: click.Context) -> Iterator[str]:
    shared = shared_flags(command, context)
    brief = copy.copy(command)
    brief.params = [parameter for parameter in command.params if parameter not in shared]
    brief.add_help_option = command is cli
    yield f"## `{context.command_path}`\n\n```text\n{brief.get_help(context)}\n```"
    if shared:
        flags = ", ".join(f"`{max(parameter.opts, key=len)}`" for parameter in shared)
        yield textwrap.fill(f"As for `compile`: {flags}.", 120, break_on_hyphens=False)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            child = command.get_command(context, name)
            assert child is not None
            yield from command_sections(child, click.Context(child, context, name))


def shared_flags(command: click.Command, context: click.Context) -> list[click.Parameter]:
    """Those whose help is the same for `compile`, where the page gives it once."""
    main = cli.get_command(context, "compile")
    assert main is not None
    if command is main:
        return []
    described = {flag.get_help_record(context) for flag in main.params if isinstance(flag, click.Option)}
    return [flag for flag in command.params if flag.get_help_record(context) in described]


def command_page() -> str:
    context = click.Context(cli, info_name="qspc", terminal_width=120, **cli.context_settings)
    return "\n\n".join(["# Command reference", NOTICE, *command_sections(cli, context)]) + "\n"


def pass_page() -> str:
    lines = ["# Pass reference", "", f"{NOTICE} [ir.md](ir.md#pipelines) gives the syntax of `--passes`.", ""]
    lines += ["| Method | Pipeline |", "|---|---|"]
    lines += [f"| `{name}` | `{', '.join(map(str, steps))}` |" for name, steps in named_pipelines().items()]
    lines += ["", "| Pass | Its work | Options and defaults |", "|---|---|---|"]
    for name, kind in PASSES.items():
        work = " ".join((kind.__doc__ or "").split()).replace("|", r"\|")
        options = [f"`{field.name.replace('_', '-')}={format_option(field.default)}`" for field in fields(kind)]
        lines.append(f"| `{name}` | {work} | {', '.join(options)} |")
    return "\n".join(lines) + "\n"


PAGES = {"cli.md": command_page, "passes.md": pass_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
