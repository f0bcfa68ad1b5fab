"""The base of a backend that changes another's circuits or costs."""

from typing import TYPE_CHECKING

from qspc.backends.backend import Backend
from qspc.backends.circuit import Circuit
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.search.cost import Cost

if TYPE_CHECKING:
    from qspc.fit.entangler import Entangler
    from qspc.search.topology import Topology


class Wrapper(Backend):
    """It describes the same machine as the backend inside it."""

    def __init__(self, inner: Backend) -> None:
        self._inner = inner
        self.is_discrete, self.default_objective = inner.is_discrete, inner.default_objective
        self.is_controlled = inner.is_controlled

    @property
    def edges(self) -> tuple[tuple[int, int], ...] | None:
        return self._inner.edges

    @property
    def topology(self) -> "Topology | None":
        return self._inner.topology

    @property
    def entangler(self) -> "Entangler | None":
        return self._inner.entangler

    @property
    def gates_for_inverse(self) -> int:
        return self._inner.gates_for_inverse

    @property
    def estimates_exactly(self) -> bool:
        return self._inner.estimates_exactly

    def lower(self, program: Program, gates: Gates) -> Circuit:
        return self._inner.lower(program, gates)

    def cost_of_lowered(self, circuit: Circuit) -> Cost:
        return self._inner.cost_of_lowered(circuit)

    def estimated(self, circuit: Circuit) -> Circuit:
        return self._inner.estimated(circuit)
