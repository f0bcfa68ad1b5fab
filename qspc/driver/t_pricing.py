"""The backend of a Clifford+T compile: it adds the T count to another's costs."""

from dataclasses import replace

import numpy as np

from qspc.backends.backend import Backend
from qspc.backends.wrapper import Wrapper
from qspc.driver.discretization import likely_t_count, lowered_t_count
from qspc.ir.gates import Gates
from qspc.ir.nodes import UNPLACED, Placement, Program
from qspc.search.cost import Cost
from qspc.synthesis.skeleton import fused_skeleton

_ROUTED_SURCHARGE = 1.5
"""No Z rotation is carried through a swap, so a gap next to one takes five T gates for two."""


class TPricing(Wrapper):
    """`lower` still gives rotations, since only the winner is worth the search for its words."""

    def __init__(self, inner: Backend, program: Program, error: float) -> None:
        super().__init__(inner)
        self._program, self._error = program, error
        self.default_objective = "t"

    def estimate(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        cost, skeleton = (
            self._inner.estimate(gates, placement),
            fused_skeleton(gates, partial=False, shortens_runs=False),
        )
        t_count = likely_t_count(skeleton, np.full(len(skeleton.gaps), self._program.goal != "operator"), self._error)
        own = len(skeleton.entanglers)
        routed_share = min(max(cost.two_qubit_gates - own, 0) / max(own, 1), 1)
        return cost._replace(t_count=round(t_count * (1 + _ROUTED_SURCHARGE * routed_share)))

    def cost(self, gates: Gates, placement: Placement = UNPLACED) -> Cost:
        if self.estimates_exactly:
            return self.estimate(gates, placement)
        circuit = self.lower(replace(self._program, placement=placement), gates)
        return self.cost_of_lowered(circuit)._replace(t_count=lowered_t_count(circuit, self._error))
