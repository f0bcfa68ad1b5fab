"""Checks every option's value against its declaration. This module stays free of NumPy, so that `--help` is quick."""

from collections.abc import Callable, Sequence
from dataclasses import Field, field, fields
from numbers import Real
from types import NoneType, UnionType
from typing import Any, ClassVar, get_args, get_origin

from qspc.errors import InputError

_KIND_WORDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


def option(
    default: Any,
    *,
    choices: Sequence[object] | Callable[[], Sequence[object]] = (),
    least: float | None = None,
    most: float | None = None,
    below: float | None = None,
    parse: Callable[[Any], object] | None = None,
    flag: str | None = None,
) -> Any:
    """Declare a field of an `OptionGroup` that allows less than its annotation does.

    `choices` is a function where users can add to them.
    A number may have a range, from `least` to `most` or to just under `below`. An option with a syntax of its own has
    `parse`, which takes any value but None, and returns the form to keep or raises InputError. `flag` names the
    option in messages, where that is not the field's name with dashes.
    """
    rules = {"choices": choices, "least": least, "most": most, "below": below, "parse": parse, "flag": flag}
    return field(default=default, metadata=rules)


class OptionGroup:
    """The base of frozen dataclasses in which each field is a keyword of `qspc.compile` and a flag.

    A field ends up as a plain value of its declared type.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    def __post_init__(self) -> None:
        for declared in fields(self):
            if (value := getattr(self, declared.name)) is not declared.default:
                object.__setattr__(self, declared.name, _checked(declared, value))
        self.check_together()

    def check_together(self) -> None:
        """Raise ConflictError for values that are each valid, but not with one another."""


def _checked(declared: Field[Any], value: Any) -> Any:
    rules = declared.metadata
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()  # NumPy's scalars and arrays
    if value is None and declared.default is False:
        return False
    if parse := rules.get("parse"):
        return parse(value)

    def refusal(rule: str) -> InputError:
        flag = rules.get("flag") or f"--{declared.name.replace('_', '-')}"
        return InputError(f"{flag} must be {rule}, not {value!r:.60}")

    kinds = get_args(declared.type) if isinstance(declared.type, UnionType) else (declared.type,)
    kind = next((kind for kind in kinds if _fits(value, kind)), None)
    choices = rules.get("choices")
    choices = choices() if callable(choices) else choices
    if choices and (kind is None or value not in choices):
        raise refusal(f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}")
    if kind is None:
        raise refusal(" or ".join(_KIND_WORDS.get(kind, kind.__name__) for kind in kinds if kind is not NoneType))
    if span := _span_missed(value, rules.get("least"), rules.get("most"), rules.get("below")):
        raise refusal(span)
    return kind(value) if kind in (bool, int, float) else value


def _fits(value: Any, kind: Any) -> bool:
    """Whether the value has one meaning as this type: 2.0 is a whole number and 1 is true, but True is no number."""
    if kind is bool:
        return isinstance(value, Real) and value in (0, 1)
    if kind in (int, float):
        return isinstance(value, Real) and not isinstance(value, bool) and (kind is float or value % 1 == 0)
    return kind is Any or isinstance(value, get_origin(kind) or kind)


def _span_missed(value: Any, least: float | None, most: float | None, below: float | None) -> str | None:
    """The range in words, if the value is outside it. NaN is outside every range."""
    if least is None:
        return None
    if most is not None:
        return None if least <= value <= most else f"from {least:,} to {most:,}"
    if below is not None:
        return None if least <= value < below else f"at least {least:,} and below {below:,}"
    return None if least <= value else f"at least {least:,}"
