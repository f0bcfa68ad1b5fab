"""Which project defaults a run takes. A default never beats what is more specific, and the run says what it took."""

from typing import Any

import click

from qspc.cli.settings_file import find_settings, read_settings
from qspc.cli.terminal import print_error_stream
from qspc.errors import ConflictError, InputError
from qspc.options import Options

_FOR_FILES = ("columns", "key", "flatten", "probabilities", "spin_order", "operator_order", "electrons")
_REPLACES = {
    "target": ("basis", "coupling", "layout"),
    "coupling": ("layout",),
    "method": ("passes",),
    "infidelity": ("max_2q", "max_depth"),
    "max_2q": ("infidelity",),
    "max_depth": ("infidelity",),
    "tolerance": ("infidelity", "max_2q", "max_depth"),
    "expression": (*_FOR_FILES, "mps", "row_space"),
    "function": ("probabilities",),
    "scheduler": ("jobs",),
}
"""The defaults that a typed flag sets aside though they could go with it. Those that cannot raise ConflictError."""


class Defaults:
    """The settings of a file, less those that give way to the typed flags. Both go by parameter name."""

    def __init__(self, path: str | None, settings: dict[str, Any], typed: dict[str, Any]) -> None:
        self._path, self.typed = path, typed
        self.taken = {name: value for name, value in settings.items() if name not in typed}
        self._set_aside: list[str] = []
        for name, value in typed.items():
            # To repeat the file's own target is not to choose another.
            if value != settings.get(name):
                self.set_aside(*_REPLACES.get(name, ()))
        # An error of T is an infidelity of about T², so such a tolerance would accept what the flag does not.
        if 0 < typed.get("infidelity", 0) < self.taken.get("tolerance", 0) ** 2:
            self.set_aside("tolerance")

    def set_aside(self, *names: str) -> None:
        for name in names:
            if name in self.taken:
                del self.taken[name]
                self._set_aside.append(name)

    def settle_conflicts(self) -> None:
        """Set aside each default that clashes with a typed flag. A clash within the file, or the flags, is an error."""
        while self.taken:
            try:
                _check_together(self.taken | self.typed)
                return
            except ConflictError as conflict:
                involved = set(conflict.options)
                if involved.isdisjoint(self.taken) or involved.isdisjoint([*self.typed, *self._set_aside]):
                    raise
                self.set_aside(*conflict.options)

    def summary(self) -> str | None:
        """A line that names the file and its keys, or None if it had nothing for this run."""
        if not self.taken and not self._set_aside:
            return None
        import json

        taken = [f"{_key(name)} = {json.dumps(value, ensure_ascii=False)}" for name, value in self.taken.items()]
        line = f"defaults from {self._path}: {', '.join(taken) or 'none taken'}"
        if self._set_aside:
            line += f" (set aside for this run: {', '.join(map(_key, self._set_aside))})"
        return line


class CommandWithDefaults(click.Command):
    """Takes the defaults for which it has a flag, and leaves them in the context's `obj`."""

    def __init__(self, *arguments: Any, without_defaults: tuple[str, ...] = (), **keywords: Any) -> None:
        """`without_defaults` names the flags that mean something else here than the keys of the same name."""
        super().__init__(*arguments, **keywords)
        self._without_defaults = without_defaults

    def invoke(self, ctx: click.Context) -> None:
        defaults = ctx.obj = self._defaults(ctx)
        quiet = False  # After a failure the line is part of the explanation, so even -q shows it.
        try:
            defaults.settle_conflicts()
            ctx.params.update(defaults.taken)
            super().invoke(ctx)
            quiet = ctx.params["quiet"]
        finally:
            if not quiet and (summary := defaults.summary()):
                print_error_stream(summary)

    def _defaults(self, context: click.Context) -> Defaults:
        chosen = context.find_root().params
        path = None if chosen.get("no_config") else chosen.get("config") or find_settings()
        settings = read_settings(path, context.find_root()) if path else {}
        own = context.params.keys() - self._without_defaults
        typed = {
            name: value
            for name, value in context.params.items()
            if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        }
        return Defaults(path, {name: value for name, value in settings.items() if name in own}, typed)


def _key(name: str) -> str:
    return name.replace("_", "-")


def _check_together(flags: dict[str, Any]) -> None:
    known = Options().keywords()
    options = Options.from_keywords(**{name: value for name, value in flags.items() if name in known})
    if flags.get("template") or flags.get("template_from") is not None:
        from qspc.batch.templates.template_options import check_template_options

        check_template_options(options, stored=flags.get("template_from") is not None)
    if flags.get("emit", "qasm") != "qasm":
        options.composition.check_unused()
    if flags.get("dialect") == "pennylane" or {"target", "coupling"} <= flags.keys():
        _check_machine({name: flags[name] for name in ("target", "coupling", "basis", "dialect") if name in flags})


def _check_machine(parts: dict[str, Any]) -> None:
    """Whether these clash depends on what the target holds. To blame are those without which the rest would do."""
    from qspc.backends.targets.resolution import resolve_target

    def fault(without: str | None) -> InputError | None:
        kept = {name: value for name, value in parts.items() if name != without}
        # Any map clashes alike, and the real one may be a pipe, which can be read only once.
        stand_in = {"coupling": "line"} if "coupling" in kept else {}
        try:
            resolve_target(Options.from_keywords(**kept | stand_in).backend)
        except InputError as error:
            return error
        return None

    if error := fault(without=None):
        raise ConflictError(str(error), *(name for name in parts if not fault(without=name)))
