"""Finds the source files whose code and constants numba may have built into a kernel."""

import ast
import sys
from functools import cache
from hashlib import sha256
from pathlib import Path

from qspc.version import VERSION

_DIGEST_CHARACTERS = 12


@cache
def source_digest(module: str) -> str:
    """A digest of qspc's version, a loaded module, and each module of qspc that it imports, directly or not."""
    reached, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += _imported_by(name)
    digest = sha256(VERSION.encode())
    for name in sorted(reached):
        digest.update(_source_of(name))
    return digest.hexdigest()[:_DIGEST_CHARACTERS]


@cache
def _imported_by(module: str) -> list[str]:
    """Only imports at the top level count, since a kernel can use no other."""
    names = []
    for statement in ast.parse(_source_of(module)).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            names += [f"{statement.module}", *(f"{statement.module}.{alias.name}" for alias in statement.names)]
    return [name for name in names if name.startswith("qspc.") and name in sys.modules]


def _source_of(module: str) -> bytes:
    """Empty where there is no source file, as in a frozen program. The version then stands for it."""
    path = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return path.read_bytes() if path.suffix == ".py" and path.is_file() else b""
