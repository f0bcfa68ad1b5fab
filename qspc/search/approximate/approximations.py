"""The order in which approximations of one state are tried, so that each result shortens the search for the next."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from qspc.fit.train.effort import NARROW_QUBITS, affordable_gates
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, leaves_of
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array, reorder_qubits
from qspc.linalg.graph import Graph
from qspc.linalg.one_qubit import from_first_column
from qspc.search.approximate.allowance_scan import scan, try_each
from qspc.search.approximate.contest import Contest, Option, undominated
from qspc.search.approximate.staircase_trials import add_staircases
from qspc.search.exact_search import Planner
from qspc.search.goal import UNLIMITED, Goal
from qspc.search.leaf_synthesis import fit_settings
from qspc.search.methods import METHODS
from qspc.search.plan import Plan
from qspc.sim.comparison import compare_with_state

_FRONTIER_ALLOWANCES = np.geomspace(thresholds.LOOSEST, 1e-3, 14).tolist()
_NOISY_ALLOWANCES = (1.0, 0.6, 0.35, 0.2, 0.1, 0.05)
"""A smaller error costs less fidelity than a good two-qubit gate does."""

RETRIES = 4
"""A control, routing or a basis without a CZ makes a gate cost more than one, which shows only once it is lowered."""
_SEARCH_GAIN, _WORTH_A_TRIAL = 1.4, 64
"""Greedy growth seldom needs this many times the gates of a search, which is quick anyway below so many gates."""

_STRUCTURED_GATES = 3
"""An exact circuit with this many gates for each qubit is quick to find, and may leave training nothing to gain."""
_TIE = 1.001
"""An infidelity within this factor of the best may be the same one, with fewer gates."""


class Search(Contest):
    """Tries what a method allows: its own closed form, and staircases or training if its row of the table says so."""

    def __init__(self, node: Prepare, goal: Goal, planner: Planner, method: str = "auto", whole: bool = False) -> None:
        super().__init__(node, goal, planner, whole)
        self._method, self._row = method, METHODS[method]
        self._is_forced = method != "auto"

    def explore(self) -> None:
        """Cheap options come first, so that dearer ones can be skipped."""
        self._add_partial_product()
        if self.goal.seeks_fidelity:
            self._explore_under_noise()
            if self.is_met or not self.goal.infidelity:
                return
        is_one_qubit = len(self.node.qubits) == 1
        if self.goal.max_2q is not None or is_one_qubit:
            self.add_exact()
        if is_one_qubit or (self.is_met and not self.goal.infidelity):
            return
        # Within a gate budget alone, training mostly wins, and its result then cuts the closed forms short.
        if self._trains and self.goal.infidelity is None:
            self.add_trained()
        self.add_staircases(self._worst_useful)
        if self._row.is_recursive:
            scan(self, self._closed_form, "closed forms")
        if not self._is_forced and self._may_use_vector:
            scan(self, self._pruned_subtrees, "pruned subtrees")
        if self.goal.max_2q is None:
            self.add_exact()
        if self._trains and self.goal.infidelity is not None:
            self.add_trained()

    @property
    def _worst_useful(self) -> float:
        """No option with a larger infidelity can win. Without a gate budget, the exact circuit meets any goal."""
        is_in_reach = self.is_met or self.goal.max_2q is None
        return _TIE * (self.goal.enough if is_in_reach else self.best.infidelity)

    @property
    def _may_use_vector(self) -> bool:
        return self._is_forced or self.node.state.suits_vector

    @property
    def _trains(self) -> bool:
        return self._row.trains if self._is_forced else self.planner.context.level > 0 and self._may_use_vector

    def _explore_under_noise(self) -> None:
        """Each good option lowers the count at which noise alone rules a circuit out, and so shortens what follows."""
        if not self._is_forced:
            structured = min(_STRUCTURED_GATES * len(self.node.qubits), self.below)
            self.offer(self.planner.cheapest(self.node, self.goal.tolerance, structured, self.whole))
        if self._trains:
            self._add_trained_under_noise()
        self.add_staircases()
        if self._row.is_recursive and not self._trains:
            try_each(self, self._closed_form, "closed forms", _NOISY_ALLOWANCES)
        if not self.goal.infidelity or self.is_met:
            self.add_exact()

    def add_exact(self) -> None:
        with self.planner.context.progress.task("trying the exact circuit"):
            if self._is_forced and self._row.is_recursive:
                self.offer(self.planner.forced(self._method, self.node, self.goal.tolerance, self.below))
            else:
                self.offer(self.planner.cheapest(self.node, self.goal.tolerance, self.below, self.whole))

    def add_staircases(self, worst: float = 1.0) -> None:
        if self._row.takes_chains and self._may_use_vector and len(self.node.qubits) > 1:
            add_staircases(self, [node for node in (self.node, self._reordered()) if node], worst)

    def _closed_form(self, allowance: float, below: int) -> Plan | None:
        if self._is_forced:
            return self.planner.forced(self._method, self.node, allowance, below)
        return self._scanner.cheapest(self.node, allowance, below)

    def _pruned_subtrees(self, allowance: float, below: int) -> Plan | None:
        tree = self.planner.rewritten("prune-subtrees", self.node, Budget(allowance))
        (core,), (turns,) = leaves_of(tree, Prepare), leaves_of(tree, Gates)
        plan = self._scanner.cheapest(core, thresholds.EXACT, below)
        if plan is None:
            return None
        reasons = plan.reasons._replace(methods=("prune-subtrees", *plan.reasons.methods))
        return plan.followed_by(turns)._replace(reasons=reasons)

    @property
    def _scanner(self) -> Planner:
        return self.planner._replace(context=replace(self.planner.context, is_scanning=True))

    @cached_property
    def _product_factors(self) -> Array:
        """[qubit, 2]: a product state near the state."""
        from qspc.ir.chain_state import MatrixProductState

        return np.array([site.ravel() for site in MatrixProductState.from_state(self.node.state, bond=1).state.tensors])

    def _turns(self, places: Array) -> Gates:
        """The gates that prepare these factors of the product state."""
        matrices = from_first_column(*self._product_factors[places].T)
        return Gates.from_matrices(np.array(self.node.qubits)[places], matrices)

    @cached_property
    def _overhead(self) -> int:
        """What a circuit with no entangler costs. Under a control, that is a gate or two for each qubit."""
        machine = self.planner.context.machine
        if not machine.is_controlled:
            return 0
        return machine.estimate(self._turns(np.arange(len(self.node.qubits)))).two_qubit_gates

    def _add_partial_product(self) -> None:
        """If the budget cannot turn every qubit, it goes to those that are furthest from zero."""
        if self.goal.max_2q is None or not self._overhead:
            return
        furthest = np.argsort(np.abs(self._product_factors[:, 0]), kind="stable")
        count = min(self.goal.max_2q, len(furthest))
        while count:
            price = self.offer_gates(None, self._turns(furthest[:count])).price
            if price <= self.goal.max_2q:
                return
            count = min(count - 1, math.ceil(count * self.goal.max_2q / price))

    def _shortened(self, option: Option, most: int) -> int:
        """The gates that a circuit like this one may have, if it is to cost no more than `most` once lowered."""
        room = max(most - self._overhead, 0)
        return option.plan.gates.two_qubit_count * room // max(option.price - self._overhead, 1)

    def add_trained(self) -> None:
        """A trained circuit, with as many gates as could win and the level affords."""
        infidelity = self.goal.infidelity or 0.0
        if self.goal.max_2q is None and infidelity < thresholds.LEAST_TRAINED_INFIDELITY:
            return
        # A circuit that grows past the count to beat may still be pruned to under it.
        gates = self.below * 3 // 2 if self.is_met and infidelity else self.below - 1 - self._overhead
        if gates <= 0 or not self._is_worth_training(gates):
            return
        for _ in range(RETRIES):
            option = self._add_trained(gates, infidelity)
            if option is None or self.is_met or option.price < self.below:
                break
            gates = self._shortened(option, self.below - 1)

    def _add_trained(self, gates: int, infidelity: float) -> Option | None:
        """A circuit grown by entropy reduction. An infidelity of zero asks for the least."""
        if (gates := self._affordable(gates)) <= 0:
            return None
        return self.offer_gates("er-aae", self._grown(gates=gates, infidelity=infidelity))

    def _is_worth_training(self, gates: int) -> bool:
        """Not if greedy growth needs so many gates for the infidelity that the far slower search cannot win."""
        room, infidelity = int(_SEARCH_GAIN * self.below), self.goal.infidelity
        if not (self.is_met and infidelity) or self.planner.context.level > 1:
            return True
        if len(self.node.qubits) > NARROW_QUBITS or not _WORTH_A_TRIAL <= room <= self._affordable(gates):
            return True
        grown = self._grown(gates=room, infidelity=infidelity, preset="greedy")
        return compare_with_state(grown, self.node.qubits, self.node.state).infidelity <= infidelity

    def _grown(self, **options: object) -> Gates:
        planner = self.planner._replace(context=self.planner.context.at_least(1))
        placed, names = self._placed_for_training
        return Gates.join(leaves_of(planner.rewritten("er-aae", placed, Budget(0.0), **options), Gates)).on(names)

    def _add_trained_under_noise(self) -> None:
        if len(self.node.qubits) < 2 or (gates := self._affordable(self.below - 1)) <= 0:
            return
        from qspc.fit.train.noisy_growth import grown_under_noise
        from qspc.search.graphs.arrangements import arrangements

        context = self.planner.context.at_least(1)
        settings = fit_settings(self.node.qubits, context, context.progress)
        topology, arrange = context.machine.topology, None
        if self.whole and topology is not None and topology.is_free:
            settings, arrange = replace(settings, pairs=None), partial(arrangements, topology=topology)
        for circuit in grown_under_noise(self.node.state.dense(), gates, self.rates, settings, arrange):
            self.offer_gates("er-aae", circuit.on(self.node.qubits))

    def _affordable(self, gates: int) -> int:
        """As many of these gates as the level has time to train."""
        return affordable_gates(len(self.node.qubits), gates, self.planner.context.level, self.node.state.is_real)

    @cached_property
    def _placed_for_training(self) -> tuple[Prepare, Array]:
        """The state with correlated qubits close together on the graph, and the names that take its gates back."""
        qubits, context = list(self.node.qubits), self.planner.context
        names, pairs = np.arange(max(qubits) + 1), fit_settings(self.node.qubits, context, context.progress).pairs
        if pairs is None:
            return self.node, names
        distances = Graph(len(qubits), pairs).distances
        ordered = self._reordered(np.array([distances[k] for k in range(len(qubits))]))
        if ordered is None:
            return self.node, names
        names[qubits] = ordered.qubits
        return Prepare(self.node.qubits, ordered.state), names

    def _reordered(self, distances: Array | None = None) -> Prepare | None:
        """The same node with its qubits listed by mutual information, if they may move and that helps."""
        from qspc.linalg.structure.qubit_order import WIDEST_ORDERED, order_by_information

        topology = self.planner.context.machine.topology
        if len(self.node.qubits) > WIDEST_ORDERED or not (topology is None or topology.is_free):
            return None
        vector = self.node.state.dense()
        if (order := order_by_information(vector, distances)) is None:
            return None
        return Prepare(tuple(self.node.qubits[k] for k in order), reorder_qubits(vector, order))


def frontier(node: Prepare, tolerance: float, planner: Planner) -> list[Option]:
    """Closed-form circuits from no gates to exact, each with more gates and less infidelity than the one before."""
    planner = planner._replace(context=replace(planner.context, level=1))
    search = Search(node, Goal(tolerance=tolerance, infidelity=0.0), planner)

    def build(allowance: float, below: int) -> Plan | None:
        return planner.cheapest(node, allowance, min(below + 1, UNLIMITED))

    # One qubit has no circuit between none and the exact one.
    try_each(
        search, build, "closed forms", (tolerance, *_FRONTIER_ALLOWANCES) if len(node.qubits) > 1 else (tolerance,)
    )
    search.add_staircases()
    return undominated(search.options)
