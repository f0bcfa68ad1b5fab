"""The command line: a thin layer on the Python API, with one error handler."""

import gc
import sys
from importlib import import_module
from typing import NoReturn

import click

from qspc.cli.flags.input_flags import PATH
from qspc.cli.terminal import print_error_stream, tolerate_any_console
from qspc.errors import InputError, InternalError, QspcError, describe_fault, suggestion
from qspc.threads import pin_blas
from qspc.version import VERSION

_INTERRUPTED = 130
_COMMANDS = ("compile", "batch", "verify", "analyze", "targets", "passes", "kernels", "completion")


class _LazyGroup(click.Group):
    """Imports only the command that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            command: click.Command = getattr(import_module(f"{__name__}.{cmd_name}"), f"{cmd_name}_command")
            return command
        if not ctx.resilient_parsing:
            ctx.fail(f"there is no command {cmd_name!r}; {suggestion(cmd_name, _COMMANDS)}")
        return None


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="qspc", message="%(prog)s %(version)s")
@click.option(
    "--config",
    metavar="FILE",
    type=PATH,
    help="Take defaults from this file.  [default: the nearest qspc.toml, or pyproject.toml with [tool.qspc]]",
)
@click.option("--no-config", is_flag=True, help="Take no defaults from a file.")
def cli(config: str | None, no_config: bool) -> None:
    """Compile a vector to an OpenQASM circuit that prepares it.

    \b
    Examples:
      qspc compile data.npy -o state.qasm
      qspc verify state.qasm data.npy
      qspc batch rows.csv -o circuits

    Exit 0: done. Exit 1: a check failed or a goal cannot be met. Exit 2: bad input or options.
    Exit 70: an internal error.
    """
    if config is not None and no_config:
        raise click.UsageError("give either --config or --no-config")


def main() -> NoReturn:
    pin_blas()
    tolerate_any_console()
    # Imports, numba's above all, make many objects and no garbage. Collecting seldom, and not at all on exit, saves
    # a tenth of `--max-2q 100` on 10 qubits.
    gc.set_threshold(200_000)
    try:
        code = cli.main(prog_name="qspc", standalone_mode=False)
    except click.ClickException as error:
        error.show(sys.stderr)
        code = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        code = _fail("interrupted", _INTERRUPTED)
    except QspcError as error:
        code = _fail(str(error), error.exit_code)
    except MemoryError:
        code = _fail("out of memory; free some, or use a smaller input", InputError.exit_code)
    except Exception as error:
        code = _fail(describe_fault(error), InternalError.exit_code)
    gc.freeze()
    sys.exit(code)


def _fail(message: str, code: int) -> int:
    print_error_stream(f"error: {message}")
    return code
