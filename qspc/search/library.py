"""What the search needs of the passes. They build on the search, so it knows them only by name."""

from collections.abc import Iterator
from typing import Protocol

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare
from qspc.search.context import Context
from qspc.search.plan import Candidate


class TreeRewrite(Protocol):
    """As `qspc.passes.base.Rewrite`."""

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node: ...


class Construction(Protocol):
    """As `qspc.passes.base.Lowering`."""

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]: ...

    def settles(self, node: Prepare, allowance: float) -> bool: ...


class PassLibrary(Protocol):
    """As `qspc.passes.registry.PASSES`."""

    def rewrite(self, name: str, **options: object) -> TreeRewrite: ...

    def construction(self, name: str) -> Construction: ...
