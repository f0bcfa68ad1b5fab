"""A wrapper is the backend inside it, except where it says otherwise."""

from inspect import get_annotations
from types import SimpleNamespace

import pytest

from qspc.backends.backend import Backend
from qspc.backends.wrapper import Wrapper

DECLARED = {name for kind in Backend.__mro__ for name in get_annotations(kind)}
MEMBERS = sorted(name for name in {*dir(Backend()), *DECLARED} if not name.startswith("_"))


@pytest.mark.parametrize("name", MEMBERS)
def test_each_member_of_a_backend_is_forwarded(name):
    member = object()
    assert getattr(Wrapper(SimpleNamespace(**{name: member})), name) is member


def test_what_a_wrapper_defines_or_assigns_is_its_own():
    class Doubled(Wrapper):
        @property
        def gates_for_inverse(self):
            return 2 * super().gates_for_inverse

    inner = Backend()
    wrapper = Doubled(inner)
    wrapper.default_objective = "depth"
    assert Wrapper(wrapper).gates_for_inverse == 2
    assert (Wrapper(wrapper).default_objective, inner.default_objective) == ("depth", "2q")
