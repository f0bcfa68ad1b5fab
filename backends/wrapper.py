"""The base of a backend that changes another's circuits or costs."""

from typing import Any

from qspc.backends.backend import Backend


class Wrapper(Backend):
    """Every public member that a subclass does not define is that of the backend inside."""

    def __init__(self, inner: Backend) -> None:
        self._inner = inner


class _Forwarded:
    """Reads an attribute or a method from the inner backend. Unlike a property, it lets a wrapper assign its own."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, wrapper: Wrapper | None, _: type) -> Any:
        return self if wrapper is None else getattr(wrapper._inner, self._name)


# `__getattr__` would never be asked, since Backend has a default for each member.
for _name in dir(Backend):
    if not _name.startswith("_"):
        setattr(Wrapper, _name, _Forwarded(_name))
