"""What each module of qspc imports, read from its source."""

import ast
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


def _module_paths():
    for folder in ("qspc", "grammar", "passes", "backends"):
        for path in sorted((ROOT / folder).rglob("*.py")):
            parts = path.relative_to(ROOT).with_suffix("").parts
            name = ".".join(parts if folder == "qspc" else ("qspc", *parts))
            yield name.removesuffix(".__init__"), path


MODULES = dict(_module_paths())


class Import(NamedTuple):
    module: str
    """A module of qspc, or the top package of anything else."""
    when: str
    """At the "load" of the importing module, in the "call" of a function, or only for "typing" checks."""
    statement: ast.stmt


def _home_of(module, name):
    """The module that `from module import name` loads. A package may forward a name to one of its modules."""
    if f"{module}.{name}" in MODULES:
        return f"{module}.{name}"
    if MODULES[module].name == "__init__.py":
        for found in imports_of(module):
            if name in (alias.name for alias in found.statement.names):
                return found.module
    return module


def _named_by(statement):
    for alias in statement.names:
        module = statement.module if isinstance(statement, ast.ImportFrom) else alias.name
        yield _home_of(module, alias.name) if module in MODULES else module.partition(".")[0]


def _imports_under(node, when):
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield from (Import(module, when, node) for module in dict.fromkeys(_named_by(node)))
    elif isinstance(node, ast.FunctionDef):
        when = "call"
    elif isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
        when = "typing"
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _imports_under(child, when)


@cache
def imports_of(module):
    return list(_imports_under(ast.parse(MODULES[module].read_text()), "load"))


@cache
def loaded_with(module):
    """The module, and all that importing it loads."""
    if module not in MODULES:
        return frozenset([module])
    others = [found.module for found in imports_of(module) if found.when == "load"]
    return frozenset([module]).union(*map(loaded_with, others))
