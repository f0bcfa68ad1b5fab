"""What the user says about the input."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from qspc import limits
from qspc.errors import ConflictError, InputError
from qspc.linalg.thresholds import NEGLIGIBLE
from qspc.read.option_values import OptionGroup, option

BIT_ORDERS = ("little", "big")
DECIMAL_MARKS = ("point", "comma")
BLANK_RULES = ("zero", "skip")
SPIN_ORDERS = ("blocked", "interleaved")
OPERATOR_ORDERS = ("spin", "orbital")
AXIS_ORDERS = ("lpr", "lrp", "plr")

_FOR_DETERMINANTS = ("spin_order", "operator_order", "electrons")
_FOR_TABLES = ("flatten", "row", "columns", "key", "encoding", "decimal", "header", "blanks", *_FOR_DETERMINANTS)


def _column_names(columns: object) -> str:
    names = columns.split(",") if isinstance(columns, str) else columns
    if (
        isinstance(names, bytes)
        or not isinstance(names, Sequence)
        or not names
        or not all(str(name).strip() for name in names)
    ):
        raise InputError(f"--columns must be names with commas between them, as in re,im, not {columns!r:.60}")
    return ",".join(str(name).strip() for name in names)


def _text_encoding(name: Any) -> str:
    try:
        "0".encode(name)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding must name a text encoding, such as utf-8, cp1252 or shift_jis, not {name!r:.60}"
        ) from None
    return str(name)


def _electrons(counts: object) -> str:
    text = ",".join(map(str, counts)) if isinstance(counts, list | tuple) else str(counts)
    found = re.fullmatch(r"[( ]*([0-9]{1,4}) *, *([0-9]{1,4})[ )]*", text)
    if not found or not any(map(int, found.groups())):
        raise InputError(f"--electrons must be the numbers of up and down electrons, as in 3,2, not {counts!r:.60}")
    return f"{int(found[1])},{int(found[2])}"


def _qubits(counts: Any) -> int | str:
    """One number, or two as in "8,8"."""
    parts = counts if isinstance(counts, list | tuple) else [counts]
    if isinstance(counts, str) and re.fullmatch(r" *[0-9]{1,9} *, *[0-9]{1,9} *", counts):
        parts = [int(part) for part in counts.split(",")]
    whole = all(isinstance(part, Real) and not isinstance(part, bool) and part % 1 == 0 for part in parts)
    if not whole or len(parts) not in (1, 2):
        raise InputError(f"--qubits must be a whole number, or two as in 8,8 for x and y, not {counts!r:.60}")
    if not all(1 <= part <= limits.CIRCUIT_QUBITS for part in parts):
        raise InputError(f"--qubits must be from 1 to {limits.CIRCUIT_QUBITS:,}, not {counts!r:.60}")
    return int(parts[0]) if len(parts) == 1 else f"{int(parts[0])},{int(parts[1])}"


def _function(function: object) -> object:
    if isinstance(function, str) and function.strip():
        return " ".join(function.split())
    if not callable(function):
        raise InputError(f"--function must be a formula such as exp(-x^2), or a callable, not {function!r:.60}")
    return function


def _distribution(distribution: object) -> object:
    if isinstance(distribution, str) and distribution.strip():
        return " ".join(distribution.split())
    if callable(distribution) or not (hasattr(distribution, "pdf") or hasattr(distribution, "pmf")):
        raise InputError(
            "--distribution must be a call such as norm(0, 1), or a distribution with its parameters, "
            f"not {distribution!r:.60}"
        )
    return distribution


def _domain(domain: Any) -> str:
    """As in "0:1" or "0:1,-pi:pi". In Python it may also be a pair of numbers, or two such pairs."""
    text = domain if isinstance(domain, str) else ""
    if isinstance(domain, list | tuple):
        pairs = [domain] if all(isinstance(end, Real) for end in domain) else domain
        if all(hasattr(pair, "__iter__") and all(isinstance(end, Real) for end in pair) for pair in pairs):
            text = ",".join(":".join(map(str, pair)) for pair in pairs)
    if not re.fullmatch(r"[^:,]+:[^:,]+(,[^:,]+:[^:,]+)?", text):
        raise InputError(f"--domain must be A:B, or A:B,C:D for x and y, not {domain!r:.60}")
    return " ".join(text.split())


@dataclass(frozen=True)
class InputOptions(OptionGroup):
    """How a vector is read, by every command that reads one."""

    flatten: bool = False
    """Read a matrix as one vector, row after row."""
    row: int | None = option(None, least=0)
    """Read only this row of a matrix or table, counting from 0."""
    columns: str | Sequence[str] | None = option(None, parse=_column_names)
    """What the columns hold, as in "re,im", "psi" or "re=a,im=b". A sequence is joined with commas."""
    probabilities: bool = False
    """The values are probabilities or counts; the amplitudes are their square roots."""
    bit_order: str = option("little", choices=BIT_ORDERS)
    """With "little", bit k of an index is qubit k; with "big", it is qubit n − 1 − k."""
    normalize: bool = True
    """Scale to unit norm; if false, any other norm is refused."""
    pad: bool = True
    """Add zeros up to a power of two; if false, any other length is refused."""
    tolerance: float | None = option(None, least=NEGLIGIBLE, below=1)
    """Bound on ‖prepared − input‖₂; by default it follows the input's precision."""
    qubits: int | str | Sequence[int] | None = option(None, parse=_qubits)
    """The width of the state, if it is more than the largest index needs. For a function, that of each variable."""
    key: str | None = None
    """The array, variable, dataset, sheet or JSON member to read."""
    encoding: str | None = option(None, parse=_text_encoding)
    """The encoding of a text file that has no byte-order mark."""
    decimal: str | None = option(None, choices=DECIMAL_MARKS)
    """The decimal mark, "point" or "comma", where the file leaves it open."""
    header: bool | None = None
    """Whether the first line of a table names its columns, where the file leaves it open."""
    blanks: str | None = option(None, choices=BLANK_RULES)
    """Read a blank cell as "zero", or "skip" blank rows; by default one among the data is refused."""
    spin_order: str | None = option(None, choices=SPIN_ORDERS)
    """Read determinants: "blocked" puts all up spins before all down spins, and "interleaved" alternates them."""
    operator_order: str | None = option(None, choices=OPERATOR_ORDERS)
    """The creation operators behind a coefficient: all up spins first ("spin", the default), or by "orbital"."""
    electrons: str | Sequence[int] | None = option(None, parse=_electrons)
    """The numbers of up and down electrons, as in "3,2". With them, a matrix is read as a full-CI matrix."""
    mps: str | None = option(None, choices=AXIS_ORDERS)
    """The input holds site tensors, with this order of their left, physical and right axes."""
    function: Any = option(None, parse=_function)  # noqa: RUF009
    """In place of an input: a formula in x, or x and y, or a callable that takes an array for each."""
    distribution: Any = option(None, parse=_distribution)  # noqa: RUF009
    """In place of an input: the square root of a density of `scipy.stats`, as in "norm(0, 1)", or a frozen one."""
    domain: str | Sequence[Any] | None = option(None, parse=_domain)
    """The first and the last point of each variable, as in "0:1"."""
    row_space: bool = False
    """The input is a binary matrix, and the state is uniform over its row space. Column k is qubit k."""

    def check_together(self) -> None:
        if self.has_function:
            self._check_for_function()
        elif self.domain is not None or len(self.qubit_counts) > 1:
            flag = "--domain" if self.domain is not None else "--qubits N,M"
            raise InputError(f"{flag} describes the grid of a function; add --function or --distribution, or drop it")
        elif self.row_space:
            self.check_for_stabilizers()
        elif self.mps is not None:
            self.check_for_mps()

    def check_for_stabilizers(self) -> None:
        names = [name for name in _FOR_TABLES if name != "encoding" and not (name == "key" and self.row_space)]
        self._refuse((*names, "probabilities", "mps"), "a stabilizer state", "row_space")

    def check_for_mps(self) -> None:
        self._refuse((*_FOR_TABLES, "probabilities"), "a matrix-product state", "mps")

    def _check_for_function(self) -> None:
        kind = "function" if self.function is not None else "distribution"
        others = ("distribution",) if self.function is not None else ("probabilities",)
        self._refuse((*_FOR_TABLES, "mps", "row_space", "normalize", *others), f"--{kind}", kind)
        if self.domain is None or self.qubits is None:
            raise InputError(f"--{kind} needs a grid; give --domain A:B and --qubits N for 2^N points from A to B")
        if str(self.domain).count(":") != len(self.qubit_counts):
            message = f"--domain {self.domain} and --qubits {self.qubits} must each have one entry for each variable"
            raise InputError(f"{message}, as in --domain 0:1,0:2 --qubits 8,8")

    def _refuse(self, names: Sequence[str], subject: str, cause: str) -> None:
        for name in names:
            if (value := getattr(self, name)) is not getattr(InputOptions, name):
                flag = f"--{'no-' if value is False else ''}{name.replace('_', '-')}"
                raise ConflictError(f"{flag} does not apply to {subject}; drop it", name, cause)

    @property
    def has_function(self) -> bool:
        """Whether a function or a distribution stands in place of an input."""
        return self.function is not None or self.distribution is not None

    @property
    def expects_determinants(self) -> bool:
        return any(getattr(self, name) for name in _FOR_DETERMINANTS)

    @property
    def qubit_counts(self) -> list[int]:
        return [] if self.qubits is None else [int(count) for count in str(self.qubits).split(",")]

    @property
    def width(self) -> int | None:
        """The qubits that are asked for, in all."""
        return sum(self.qubit_counts) or None

    @property
    def electron_counts(self) -> tuple[int, int]:
        up, down = str(self.electrons).split(",")
        return int(up), int(down)

    @property
    def matrix_is_state(self) -> bool:
        """Whether all the entries of a matrix make one state."""
        return self.flatten or self.electrons is not None
