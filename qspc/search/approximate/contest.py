"""The approximate circuits for one state, each with its infidelity measured by simulation, and the best of them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qspc.fit.noise_rates import NoiseRates
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare
from qspc.search.calibration import noise_rates
from qspc.search.exact_search import Planner
from qspc.search.goal import UNLIMITED, Goal, Rank
from qspc.search.plan import Draft, Plan
from qspc.sim.comparison import compare_with_state

_LUCKY_NOISE = 0.75
"""A well-placed circuit may suffer as little as this share of the noise that is estimated for it."""


class Option(NamedTuple):
    plan: Plan
    infidelity: float

    @property
    def price(self) -> int:
        return self.plan.cost.two_qubit_gates

    @property
    def fidelity_after_noise(self) -> float:
        return (1 - self.infidelity) * self.plan.cost.survival


class Contest:
    """Collects options for one state. If that is the `whole` program, the best is always at its lowered cost."""

    def __init__(self, node: Prepare, goal: Goal, planner: Planner, whole: bool = False) -> None:
        self.node, self.goal, self.planner, self.whole = node, goal, planner, whole
        # These need no two-qubit gate, the first not even under a control, so every gate budget has an answer.
        self.best = self._measured(self._of_gates(None, Gates.empty()))
        self.options = [self.best]
        self.offer_gates(None, Gates.of_kind(Kind.X, np.array(node.qubits)[node.state.largest_basis_state()]))

    @property
    def is_met(self) -> bool:
        """Whether only a cheaper circuit could still be better."""
        return self.best.infidelity <= self.goal.enough

    @property
    def below(self) -> int:
        """No option with this many two-qubit gates is worth building."""
        if self.goal.seeks_fidelity and (self.is_met or not self.goal.infidelity):
            return min(self._lost_in_noise, self.goal.gate_limit)
        if not self.is_met:
            return self.goal.gate_limit
        return min(self.goal.objective.gate_limit(self.best.plan.cost, len(self.node.qubits)) - 1, self.goal.gate_limit)

    @property
    def _lost_in_noise(self) -> int:
        """With this many two-qubit gates, even an exact circuit would keep less fidelity than the best."""
        if not self.best.fidelity_after_noise > 0 < self.rates.gate:
            return UNLIMITED
        return int(-math.log(self.best.fidelity_after_noise) / (_LUCKY_NOISE * self.rates.gate)) + 1

    @cached_property
    def rates(self) -> NoiseRates:
        return noise_rates(self.planner.context.machine, len(self.node.qubits))

    def offer(self, plan: Plan | None) -> Option | None:
        return None if plan is None else self.add(self._measured(plan))

    def offer_gates(self, name: str | None, gates: Gates) -> Option:
        """The report gives the name as the construction."""
        return self.add(self._measured(self._of_gates(name, gates)))

    def add(self, option: Option) -> Option:
        hope = option.plan.cost._replace(survival=option.plan.cost.survival**_LUCKY_NOISE)
        if self.whole and self.goal.rank(hope, option.infidelity) < self._rank(self.best):
            lowered = option.plan._replace(cost=self.planner.context.machine.cost(option.plan.gates))
            option = option._replace(plan=lowered)
        self.options.append(option)
        self.best = min(self.best, option, key=self._rank)
        return option

    def _rank(self, option: Option) -> Rank:
        return self.goal.rank(option.plan.cost, option.infidelity)

    def _measured(self, plan: Plan) -> Option:
        found = compare_with_state(plan.gates, self.node.qubits, self.node.state)
        return Option(plan.followed_by(Gates.empty(found.phase)), found.infidelity)

    def _of_gates(self, name: str | None, gates: Gates) -> Plan:
        return self.planner.completed(name, Draft.of(gates, 0.0), "auto")


def undominated(options: list[Option]) -> list[Option]:
    """Those with less infidelity than every cheaper one, cheapest first."""
    kept: list[Option] = []
    for option in sorted(options, key=lambda option: (option.price, option.infidelity)):
        if not kept or option.infidelity < kept[-1].infidelity:
            kept.append(option)
    return kept
