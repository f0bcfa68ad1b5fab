"""What a pass is: a frozen dataclass whose fields are its options, with one method from IR to IR."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import ClassVar

from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare, Program, Reasons, combined, map_leaves
from qspc.search.context import Context
from qspc.search.plan import Candidate

__all__ = ["UNSET", "Candidate", "Context", "Finding", "Lowering", "Pass", "Rewrite", "format_option"]

Finding = Reasons
"""What a pass may append to `Context.findings`."""

UNSET = -1
"""The default of a whole-number option that may be left out."""


@dataclass(frozen=True)
class Pass(ABC):
    """The first line of a pass's docstring is its entry in `qspc passes`."""

    name: ClassVar[str]

    @abstractmethod
    def run(self, program: Program, context: Context) -> Program:
        """A program with the same meaning, its tolerance lowered by any error introduced."""

    @property
    def approximates(self) -> bool:
        """Whether its options let it go beyond the program's tolerance."""
        return False

    def __str__(self) -> str:
        """The pass as `--passes` would name it."""
        changed = [option.name for option in fields(self) if getattr(self, option.name) != option.default]
        options = ", ".join(f"{name.replace('_', '-')}={format_option(getattr(self, name))}" for name in changed)
        return f"{self.name}({options})" if options else self.name


def format_option(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


class Rewrite(Pass):
    """A pass that changes only the tree."""

    def run(self, program: Program, context: Context) -> Program:
        budget, context = Budget(program.tolerance), context.collecting()
        body = self.rewrite(program.body, budget, context)
        placement = combined([program.placement, *context.placements])
        return replace(program, body=body, tolerance=budget.left, placement=placement)

    @abstractmethod
    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node: ...


class Lowering(Rewrite):
    """A pass that replaces each Prepare on its own."""

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node:
        return map_leaves(node, lambda leaf: self.lower(leaf, budget, context) if isinstance(leaf, Prepare) else leaf)

    @abstractmethod
    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        """The replacement, or the node itself where the pass does not apply."""

    def candidates(self, node: Prepare, allowance: float, context: Context) -> Iterator[Candidate]:
        """What the pass offers to `auto`, if a method names it. A pass that is slow should defer its tree."""
        budget, context = Budget(allowance), context.collecting()
        tree = self.lower(node, budget, context)
        if tree is not node:
            yield Candidate(tree, budget.left, placement=combined(context.placements))

    def settles(self, node: Prepare, allowance: float) -> bool:
        """Whether no other method can beat this one on the state. It is asked only if the method's row says so."""
        return False
