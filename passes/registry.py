"""Passes by name, and pipelines from text. The pass `psi-tree` is the class of that name in `psi_tree.py`."""

from collections.abc import Iterator, MutableMapping
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, cast

from qspc.errors import InputError, suggestion
from qspc.passes.base import Pass, format_option
from qspc.search.library import Construction, TreeRewrite

if TYPE_CHECKING:
    from qspc.grammar.pass_list import PassCall

_NOT_PASSES = ("base", "manager", "registry")


class _Registry(MutableMapping[str, type[Pass]]):
    """Imports each pass on first need, so that a compile loads only those that it runs."""

    def __init__(self) -> None:
        self._classes: dict[str, type[Pass]] = {}

    def __getitem__(self, name: str) -> type[Pass]:
        if name not in self._classes:
            self._classes[name] = _load(name)
        return self._classes[name]

    def __setitem__(self, name: str, kind: type[Pass]) -> None:
        self._classes[name] = kind

    def __delitem__(self, name: str) -> None:
        del self._classes[name]

    def __iter__(self) -> Iterator[str]:
        from pkgutil import iter_modules

        modules = [module.name for module in iter_modules(import_module(__package__).__path__)]
        built_in = {module.replace("_", "-") for module in modules if module not in _NOT_PASSES}
        return iter(sorted(built_in | self._classes.keys()))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def rewrite(self, name: str, **options: object) -> TreeRewrite:
        """A pass of a method's pipeline, as the search calls it."""
        return cast(TreeRewrite, self[name](**options))

    def construction(self, name: str) -> Construction:
        """The pass that offers a method's candidates."""
        return cast(Construction, self[name]())


def _load(name: str) -> type[Pass]:
    if not name.replace("-", "").isalnum():
        raise KeyError(name)
    path = f"{__package__}.{name.replace('-', '_')}"
    try:
        members = vars(import_module(path)).values()
    except ModuleNotFoundError as error:
        if error.name != path:
            raise
        raise KeyError(name) from None
    for member in members:
        if isinstance(member, type) and issubclass(member, Pass) and getattr(member, "name", None) == name:
            return member
    raise KeyError(name)


PASSES = _Registry()


def passes_from_text(text: str) -> tuple[Pass, ...]:
    """The passes of a pipeline such as `psi-tree, synthesize(shortcuts=false)`."""
    from qspc.grammar.pass_list import parse_pipeline

    return tuple(map(_build, parse_pipeline(text)))


def _build(call: "PassCall") -> Pass:
    place = f"--passes, column {call.column}"
    if call.name not in PASSES:
        raise InputError(f"{place}: there is no pass {call.name!r}; {suggestion(call.name, PASSES)}")
    defaults = {field.name: field.default for field in fields(PASSES[call.name])}
    options = {}
    for written, value in call.options.items():
        name = written.replace("-", "_")
        if name not in defaults:
            way_out = suggestion(name, defaults) if defaults else "it takes none"
            raise InputError(f"{place}: {call.name} has no option {written!r}; {way_out}")
        wanted = type(defaults[name])
        options[name] = float(value) if wanted is float and type(value) is int else value
        if type(options[name]) is not wanted:
            example = format_option(defaults[name])
            raise InputError(f"{place}: {written} takes a value like {example}, not {format_option(value)}")
    return PASSES[call.name](**options)
