"""The approximate circuits for a matrix-product state: truncated staircases, and circuits trained against the chain."""

import math

import numpy as np

from qspc.fit.settings import TrainingGoal
from qspc.ir.chain_state import MatrixProductState
from qspc.ir.nodes import Prepare
from qspc.ir.state import in_a_row
from qspc.linalg import thresholds
from qspc.search.approximate.approximations import RETRIES, Search
from qspc.search.approximate.contest import Option
from qspc.search.chains.bond_choice import cheapest_within, closest_within
from qspc.search.exact_search import Planner
from qspc.search.goal import UNLIMITED, Goal
from qspc.search.plan import Plan

_NOISY_INFIDELITIES = np.geomspace(0.5, 1e-6, 12).tolist()
_NOISY_GATE_SHARES = (1.0, 0.6, 1.6)
"""Against noise, circuits are trained with these shares of the gates of the best staircase."""

_COMPRESSED_BOND = 32
_AIMED_SHARE, _LARGEST_SHARE = 1e-3, 1e-2
"""Of the goal's error, for what a smooth vector loses in becoming a chain."""


class ChainSearch(Search):
    """Nothing here builds a vector, and the time is linear in the sites."""

    def __init__(self, node: Prepare, goal: Goal, planner: Planner, method: str, whole: bool = False) -> None:
        positions, state = in_a_row(node.state)
        self._chain = MatrixProductState.from_state(state).state
        super().__init__(Prepare(tuple(node.qubits[k] for k in positions), self._chain), goal, planner, method, whole)

    def explore(self) -> None:
        self.offer(self._cheapest(self._chain.truncated(bond=1).state))
        self._add_partial_product()
        if self.goal.infidelity:
            self._add_within(self.goal.infidelity)
        if self.goal.seeks_fidelity:
            self._explore_under_noise()
            return
        if not self.is_met:
            self.add_exact()
        if not self.is_met and self.goal.max_2q is not None:
            self._add_closest(self.goal.max_2q)
        if self._trains and (self.goal.infidelity or not self.is_met):
            self.add_trained()

    @property
    def _trains(self) -> bool:
        return not self._is_forced and self.planner.context.level > 0

    def _is_worth_training(self, gates: int) -> bool:
        return True

    def _explore_under_noise(self) -> None:
        """Longer and longer staircases, until noise alone takes more than the best one loses in all."""
        for infidelity in (*_NOISY_INFIDELITIES, 0.0):
            option = self._add_within(infidelity)
            if option is None or option.plan.cost.survival < self.best.fidelity_after_noise:
                break
        if self.goal.max_2q is not None:
            self._add_closest(self.goal.max_2q)
        if not self._trains:
            return
        if self.goal.infidelity:
            self.add_trained()
        counts = [option.plan.gates.two_qubit_count for option in self.options]
        gates = self.best.plan.gates.two_qubit_count or min(filter(None, counts), default=0)
        for share in _NOISY_GATE_SHARES:
            self._add_trained(min(round(share * gates), self.goal.gate_limit - 1), 0.0)

    def _add_within(self, infidelity: float) -> Option | None:
        allowance = math.sqrt(infidelity) * (1 - thresholds.TRAINING_MARGIN)
        return self._add_staircase(cheapest_within(self._chain, allowance, self.planner.context).state)

    def _add_closest(self, most: int) -> None:
        gates = most
        for _ in range(RETRIES):
            option = self._add_staircase(closest_within(self._chain, gates, self.planner.context).state)
            if option is None or option.price <= most:
                break
            gates = self._shortened(option, most)

    def _add_staircase(self, truncated: MatrixProductState) -> Option | None:
        if not self._is_forced:
            return self.offer(self._cheapest(truncated))
        return self.offer(self.planner.forced(self._method, Prepare(self.node.qubits, truncated), self.goal.tolerance))

    def _cheapest(self, truncated: MatrixProductState) -> Plan | None:
        """A staircase far over the gate budget is not built. One with a few more gates shows how many to drop."""
        room = min(RETRIES * (self.goal.gate_limit + truncated.width), UNLIMITED)
        return self.planner.cheapest(Prepare(self.node.qubits, truncated), self.goal.tolerance, room)

    def _add_trained(self, gates: int, infidelity: float) -> Option | None:
        if gates <= 0:
            return None
        from qspc.search.chains.chain_training import train_chain

        trained = train_chain(self._chain, TrainingGoal(gates, infidelity or None), self.planner.context).gates
        return self.offer_gates("trained-chain", trained.on(self.node.qubits))


def compressed_search(node: Prepare, goal: Goal, planner: Planner, method: str, whole: bool) -> ChainSearch | None:
    """The search on a vector's chain, with the goal less what the chain has lost. None if its bonds are too large."""
    error = math.sqrt(goal.infidelity or 0)
    with planner.context.progress.task(f"compressing {len(node.qubits)} qubits to a matrix-product state"):
        chain, lost = MatrixProductState.from_state(node.state, _AIMED_SHARE * error, _COMPRESSED_BOND)
    if lost > _LARGEST_SHARE * error:
        return None
    inner = goal._replace(infidelity=(error - lost) ** 2)
    return ChainSearch(Prepare(node.qubits, chain), inner, planner, method, whole)
