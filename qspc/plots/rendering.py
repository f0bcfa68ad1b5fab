"""What all pictures share: the formats, the optional dependency, and bytes that do not depend on the date."""

import io
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from qspc.errors import InputError, MissingExtraError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot_format(path: str) -> str:
    """The format that a file's name asks for. Raises if it cannot be drawn, so call it before any long work."""
    return checked_format(os.path.splitext(path)[1][1:].lower())


def checked_format(file_format: str) -> str:
    if file_format not in _UNDATED:
        raise InputError(
            f"a plot can be {', '.join(_UNDATED)}, not {file_format!r}; end the file's name in one of them"
        )
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MissingExtraError("--plot", "plot") from None
    return file_format


def literal_text(text: str) -> str:
    """A name from the user as a label: `$` starts no formula, and characters that XML forbids are escaped."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text).replace("$", r"\$")


def render(draw: Callable[[], "Figure"], file_format: str) -> bytes:
    """The bytes of a PNG, SVG or PDF file. A bad format or a missing extra is refused before anything is drawn."""
    checked_format(file_format)
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "qspc"}):
        draw().savefig(buffer, format=file_format, dpi=110, bbox_inches="tight", metadata=_UNDATED[file_format])
    return buffer.getvalue()
