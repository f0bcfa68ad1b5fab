"""The command line: a thin layer on the Python API, with one error handler."""

import gc
import sys
from typing import NoReturn

import click

from qspc.cli.analyze import analyze_command
from qspc.cli.compile import compile_command
from qspc.cli.passes import passes_command
from qspc.cli.targets import targets_command
from qspc.cli.verify import verify_command
from qspc.errors import QspcError
from qspc.threads import pin_blas
from qspc.version import VERSION

_INTERRUPTED = 130


@click.group(
    commands=[compile_command, verify_command, analyze_command, passes_command, targets_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(VERSION, prog_name="qspc", message="%(prog)s %(version)s")
def cli() -> None:
    """Compile a vector to an OpenQASM circuit that prepares it.

    \b
    Example:  qspc compile data.npy -o state.qasm
    Exit 0: done. Exit 1: a check failed or a goal cannot be met. Exit 2: bad input or options.
    """


def main() -> NoReturn:
    pin_blas()
    # Imports make many objects and no garbage.
    gc.set_threshold(200_000)
    try:
        code = cli.main(prog_name="qspc", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        code = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        code = _fail("interrupted", _INTERRUPTED)
    except QspcError as error:
        code = _fail(str(error), error.exit_code)
    except MemoryError:
        code = _fail("out of memory; free some, or use a smaller input", 1)
    # Spares the interpreter a last collection over everything that was imported.
    gc.freeze()
    sys.exit(code)


def _fail(message: str, code: int) -> int:
    click.echo(f"error: {message}", err=True)
    return code
