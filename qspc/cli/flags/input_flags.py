"""The argument and flags shared by the commands that read a vector."""

from typing import TYPE_CHECKING, Any

import click

from qspc.cli.flags.group import Command, FlagGroup
from qspc.read.input_options import AXIS_ORDERS, BIT_ORDERS, BLANK_RULES, DECIMAL_MARKS, OPERATOR_ORDERS, SPIN_ORDERS

if TYPE_CHECKING:
    from qspc.read import Ket

PATH = click.Path(readable=False, allow_dash=True)
"""Lets the shell complete file names. The reader and the writer do the checking."""


class _QubitCounts(click.types.IntParamType):
    """A whole number. Two of them stay text, which `InputOptions` checks."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if isinstance(value, str) and "," in value else super().convert(value, param, ctx)


input_options = FlagGroup(
    click.option("--flatten/--no-flatten", help="Read a matrix as one vector, row after row."),
    click.option("--row", type=int, metavar="K", help="Read only row K of a matrix or table, counting from 0."),
    click.option(
        "--columns",
        metavar="NAMES",
        help="What the columns hold (re,im or magnitude,phase or index,amplitude; _ skips one), "
        "or which to read (psi, or re=a,im=b).",
    ),
    click.option(
        "--probabilities/--no-probabilities", help="The values are probabilities or counts; take square roots."
    ),
    click.option(
        "--bit-order",
        type=click.Choice(BIT_ORDERS),
        default="little",
        show_default=True,
        help="little: bit k of an index is q[k], as in Qiskit. big suits the vectors and kets of Cirq, PennyLane "
        "and Braket, but not site tensors.",
    ),
    click.option("--normalize/--no-normalize", default=True, help="Scale to unit norm (default), or refuse others."),
    click.option("--pad/--no-pad", default=True, help="Add zeros up to a power of two (default), or refuse."),
    click.option(
        "--tolerance",
        type=float,
        metavar="T",
        help="The 2-norm error allowed to an exact circuit.  [default: 1e-10; 1e-6 for single precision]",
    ),
    click.option(
        "--qubits",
        type=_QubitCounts(),
        metavar="N",
        help="The state's width, if more than its largest index needs. For a function of x and y: N,M.",
    ),
    click.option("--key", metavar="NAME", help="The array, variable, dataset, sheet or JSON member to read."),
    click.option("--encoding", metavar="NAME", help="The encoding of a text file that has no byte-order mark."),
    click.option(
        "--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark, where the file leaves it open."
    ),
    click.option("--header/--no-header", default=None, help="Whether a table's first line names its columns."),
    click.option("--blanks", type=click.Choice(BLANK_RULES), help="Read blank cells as zero, or skip blank rows."),
    click.option(
        "--spin-order",
        type=click.Choice(SPIN_ORDERS),
        help="Read determinants such as 2ud0. blocked: all up spins, then all down spins. interleaved: in turns.",
    ),
    click.option(
        "--operator-order",
        type=click.Choice(OPERATOR_ORDERS),
        help="The creation operators behind a determinant's coefficient. spin: all up spins first, as in PySCF "
        "(default). orbital: orbital by orbital, as in block2.",
    ),
    click.option("--electrons", metavar="UP,DOWN", help="With --spin-order: read a full-CI matrix, as from PySCF."),
    click.option(
        "--mps",
        type=click.Choice(AXIS_ORDERS),
        help="Read a .npz of site tensors, with this order of their left, physical and right axes.",
    ),
    click.option(
        "--row-space/--no-row-space",
        help="Read a binary matrix, such as a CSS code's X checks: the state is uniform over its row space.",
    ),
)
"""With `function_options`, a flag for each field of `InputOptions`, under the field's name."""

function_options = FlagGroup(
    click.option("--function", metavar="EXPR", help='Amplitudes f(x) or f(x,y) in place of a file, as in "exp(-x^2)".'),
    click.option(
        "--distribution",
        metavar="NAME(ARGS)",
        help='The square root of a scipy.stats density in place of a file, as in "lognorm(0.5)".',
    ),
    click.option("--domain", metavar="A:B", help="The first and last of the 2^N points of x. With y: A:B,C:D."),
)


def source_argument(command: Command) -> Command:
    """Add the parameters `path` and `expression`, which `choose_source` takes, and the flags for a function."""
    expression = click.option(
        "-e", "--expression", metavar="KET", help='Read a ket in place of INPUT, as in "(|00> + i|11>)/sqrt(2)".'
    )
    return click.argument("path", metavar="[INPUT]", required=False, type=PATH)(expression(function_options(command)))


def choose_source(path: str | None, expression: str | None, options: dict[str, Any]) -> "str | Ket | None":
    """The one source that the command line names. None stands for a function among the options."""
    for name in ("function", "distribution"):
        if options[name] is None:
            continue
        if path is not None or expression is not None:
            raise click.UsageError(f"give either {'INPUT' if expression is None else '-e KET'} or --{name}, not both")
        return None
    if path is not None and expression is not None:
        raise click.UsageError("give either INPUT or -e KET, not both")
    if expression is not None:
        from qspc.read import Ket

        return Ket(expression)
    if path is None:
        raise click.UsageError("give a file as INPUT, - for standard input, or a ket with -e; or give --function")
    return path
