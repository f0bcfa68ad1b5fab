"""Imports point one way."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"errors", "limits", "progress", "threads", "version"},
    {"linalg"},
    {"ir"},
    {"sim", "synthesis", "fit", "grammar"},
    {"read", "passes", "backends"},
    None,  # the pipeline and the API: every other module directly in qspc/
    {"cli", "__main__"},
]


def layer(name):
    return next((rank for rank, names in enumerate(LAYERS) if names and name in names), LAYERS.index(None))


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (f"{name}.api".split(".")[1] for name in names if name.split(".")[0] == "qspc")


def test_no_module_imports_from_a_higher_layer():
    upward, edges = [], 0
    for folder in ("qspc", "grammar", "passes", "backends"):
        for path in (ROOT / folder).rglob("*.py"):
            owner = path.relative_to(ROOT / "qspc" if folder == "qspc" else ROOT).parts[0].removesuffix(".py")
            for part in imported_parts(path):
                edges += 1
                if layer(part) > layer(owner):
                    upward.append(f"{path.relative_to(ROOT)} imports qspc.{part}")
    assert edges > 100
    assert upward == []
