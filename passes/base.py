"""What a pass is: a frozen dataclass whose fields are its options, with one method from IR to IR."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, NamedTuple

from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Node, Prepare, Program, map_leaves
from qspc.progress import SILENT, Progress

UNSET = -1
"""The default of a whole-number option that may be left out."""


class Finding(NamedTuple):
    """What `auto` chose for one state."""

    methods: tuple[str, ...]
    """The constructions used, outermost first."""
    savings: dict[int, int]
    """About how many two-qubit gates each higher level would save."""


@dataclass(frozen=True)
class Context:
    """What all the passes of a compile share."""

    level: int = 1
    seed: int = 0
    progress: Progress = SILENT
    edges: tuple[tuple[int, int], ...] | None = None
    """The pairs of program qubits that a two-qubit gate may join without routing; None allows all."""
    price: Callable[[Gates], int] = lambda gates: gates.two_qubit_count
    """The two-qubit gates that a circuit would have on the target, after layout and routing."""
    findings: list[Finding] = field(default_factory=list)
    """Passes append to this, for the report."""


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
        changed = ((f.name, getattr(self, f.name)) for f in fields(self) if getattr(self, f.name) != f.default)
        options = ", ".join(f"{name.replace('_', '-')}={format_option(value)}" for name, value in changed)
        return f"{self.name}({options})" if options else self.name


def format_option(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


class Rewrite(Pass):
    """A pass that changes only the tree."""

    def run(self, program: Program, context: Context) -> Program:
        budget = Budget(program.tolerance)
        body = self.rewrite(program.body, budget, context)
        return replace(program, body=body, tolerance=budget.left)

    @abstractmethod
    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node: ...


class Lowering(Rewrite):
    """A pass that replaces each Prepare on its own."""

    def rewrite(self, node: Node, budget: Budget, context: Context) -> Node:
        return map_leaves(node, lambda leaf: self.lower(leaf, budget, context) if isinstance(leaf, Prepare) else leaf)

    @abstractmethod
    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        """The replacement, or the node itself where the pass does not apply."""
