"""A target's graph, as the methods see it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from qspc.linalg.graph import Graph

if TYPE_CHECKING:
    from qspc.linalg.broadcast import Broadcast


class Topology(NamedTuple):
    graph: Graph
    """The whole target, with only the edges that work."""
    region: list[int]
    """The qubit of the target on which each qubit of the program lies, if nothing moves it."""
    is_free: bool
    """The program's qubits may end anywhere, in any order."""
    subtree: "Callable[[int, bool], Broadcast | None]"
    """The quickest tree on so many qubits anywhere on the target; with the flag, behind one more qubit as its root."""
