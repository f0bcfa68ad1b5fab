"""The choice among exact methods, by branch and bound. Estimates prune, and the lowered circuit decides."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from qspc import limits
from qspc.errors import InternalError
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Multiplexer, Node, Prepare, Program, combined, in_parallel, in_sequence, leaves_of
from qspc.ir.state import StateKind
from qspc.linalg import thresholds
from qspc.linalg.one_qubit import from_first_column
from qspc.search.context import Context
from qspc.search.cost import NO_FORECAST
from qspc.search.estimates import ROUTING_FACTOR, isometry_saving, least_price, likely_price, state_price, vector_pays
from qspc.search.finalists import ESTIMATE_SLACK, SHORT_CIRCUIT, needs_routing, winner
from qspc.search.goal import UNLIMITED
from qspc.search.leaf_synthesis import leaf_fingerprint
from qspc.search.library import Construction, PassLibrary
from qspc.search.methods import GENERIC_METHOD, METHODS, SIMPLIFICATIONS, SPLITTING, Situation
from qspc.search.plan import Builder, Candidate, Draft, PartPlanner, Plan
from qspc.search.reordering import reordered_for
from qspc.search.screens import Screens

_MANY_LONE_QUBITS = 64


class _Entry(NamedTuple):
    """A candidate in the race."""

    method: str
    least: int
    likely: int
    draft: Callable[[int], Draft | None]


class _Inquiry(NamedTuple):
    """A method that has not yet been asked for its candidates."""

    method: str
    least: int
    likely: int
    entries: Callable[[], list[_Entry]]


class Planner(NamedTuple):
    """Finds exact plans, for a program and in turn for each smaller state that a method leaves."""

    context: Context
    passes: PassLibrary

    def plan(self, program: Program) -> Plan:
        """The best plan for a whole program."""
        body = program.body
        if isinstance(body, Prepare):
            return required(self.for_state(body, program.tolerance))
        drafts = [self.simplified(body, program.tolerance)]
        if leaves_of(body, Multiplexer):
            budget = Budget(drafts[0].left)
            factored = self.rewritten("factor-multiplexers", drafts[0].tree, budget)
            if len(leaves_of(factored, Multiplexer)) < len(leaves_of(body, Multiplexer)):
                drafts.append(Draft.of(factored, budget.left))
        drafts = [draft._replace(placement=program.placement) for draft in drafts]
        builder = Builder(self.context, self.cheapest, from_zero=program.goal != "operator")
        return required(winner([required(builder.build(None, draft)) for draft in drafts], UNLIMITED, self.context))

    def for_state(self, node: Prepare, allowance: float, below: int = UNLIMITED) -> Plan | None:
        """The best plan with fewer than `below` two-qubit gates for a state that is the whole program.

        A part's tree is priced alone. If it leaves the whole in need of swaps, a path may serve better.
        """
        plan, topology = self.cheapest(node, allowance, below, whole=True), self.context.machine.topology
        if plan is None or topology is None or not topology.is_free or not needs_routing(plan):
            return plan
        methods = plan.reasons.methods
        if len(methods) < 2 or not any(METHODS[name].may_branch for name in methods if name in METHODS):
            return plan
        on_paths = self._replace(context=replace(self.context, may_branch=False))
        return min(plan, on_paths.cheapest(node, allowance, below, whole=True) or plan, key=self._order)

    def cheapest(self, node: Prepare, allowance: float, below: int = UNLIMITED, whole: bool = False) -> Plan | None:
        """The best plan with fewer than `below` two-qubit gates. With `whole`, the state is the whole program.

        The plans of the lower levels stay in the race, so a higher level gives no dearer circuit.
        """
        plans: list[Plan] = []
        limit = below
        for level in range(1, max(self.context.level, 1) + 1):
            planner = self._replace(context=replace(self.context, level=level))
            for plan in planner._race(None, node, allowance, limit, whole):
                is_stable = not isometry_saving(plan.tree, planner.context, self.context.level)
                plans.append(plan if is_stable else plan.as_gates())
            if plans:
                # A fit is not worth its time for a tie.
                limit = min(below, self._gate_limit(min(plans, key=self._order), node) - 1)
        return self._best(plans, node, below, whole)

    def forced(self, method: str, node: Prepare, allowance: float, below: int = UNLIMITED) -> Plan | None:
        """The plan by one method alone, or None if its tree shows that it cannot stay under `below`."""
        planner = self._replace(context=self.context.at_least(METHODS[method].level))
        draft = planner.drafted_by(method, node, allowance)
        if least_price(draft.tree, planner.context) >= below:
            return None
        return planner.completed(method, draft, method)

    def likely_count(self, method: str, node: Prepare, allowance: float) -> int:
        """About the two-qubit gates of `forced`, by formula. Where a fit is too large, the Schmidt split stands in."""
        row = METHODS[method]
        planner = self._replace(context=self.context.at_least(row.level))
        if row.level and row.construction is not None:
            form = next(_forms(node, allowance))
            for candidate in self._construction(method).candidates(form.node, form.left, planner.context):
                return int(candidate.likely)
            method = GENERIC_METHOD
        return likely_price(planner.drafted_by(method, node, allowance).tree, planner.context)

    def completed(self, name: str | None, draft: Draft, method: str) -> Plan:
        """The draft with each state that it leaves built by this method."""
        return required(Builder(self.context, self.part_planner(method)).build(name, draft))

    def part_planner(self, method: str) -> PartPlanner:
        if method == "auto":
            return self.cheapest
        return lambda node, allowance, below: self.forced(method, node, allowance)

    def drafted_by(self, method: str, tree: Node, allowance: float) -> Draft:
        """What a method's own pipeline makes of the tree before synthesis."""
        budget, planner = Budget(allowance), self._replace(context=self.context.collecting())
        for name in METHODS[method].pipeline:
            if name not in (*SIMPLIFICATIONS, "synthesize"):
                tree = planner.rewritten(name, tree, budget)
        return self.simplified(tree, budget.left)._replace(placement=combined(planner.context.placements))

    def simplified(self, raw: Node, left: float) -> Draft:
        """The tree after the passes that follow `auto`."""
        tree, budget = raw, Budget(left)
        if leaves_of(raw, Multiplexer):
            for name in SIMPLIFICATIONS:
                tree = self.rewritten(name, tree, budget)
        return Draft(tree, budget.left, raw, left - budget.left)

    def rewritten(self, name: str, tree: Node, budget: Budget, **options: object) -> Node:
        """The tree after one pass."""
        return self.passes.rewrite(name, **options).rewrite(tree, budget, self.context)

    def before_simplifications(self, plan: Plan) -> Plan:
        """The plan with its multiplexers as they came, for the passes after `auto` to simplify.

        Those passes share one budget among all the multiplexers. Where that would not give what was priced, the plan
        becomes its gates.
        """
        raw = plan._replace(tree=plan.raw, left=plan.left + plan.reserved, reserved=0.0)
        priced, replayed = (
            list(map(leaf_fingerprint, leaves_of(tree, Multiplexer)))
            for tree in (plan.tree, self.simplified(raw.tree, raw.left).tree)
        )
        return raw if priced == replayed else plan.as_gates()

    def _choose(self, parent: str, node: Prepare, allowance: float, below: int) -> Plan | None:
        """The best plan for a state that a method has left, at this level alone."""
        return self._best(self._race(parent, node, allowance, below, whole=False), node, below, whole=False)

    def _best(self, plans: list[Plan], node: Prepare, below: int, whole: bool) -> Plan | None:
        if whole and not self.context.machine.estimates_exactly:
            best = winner(plans, below, self.context)
        else:
            best = min((plan for plan in plans if plan.cost.two_qubit_gates < below), key=self._order, default=None)
        return best and self._with_generic_savings(best, node)

    def _race(self, parent: str | None, node: Prepare, allowance: float, below: int, whole: bool) -> list[Plan]:
        """One level's plans, at their estimates. A candidate whose bound cannot match the best is never built."""
        lowers = whole and not self.context.machine.estimates_exactly
        slack = ESTIMATE_SLACK if lowers else 1
        screens = Screens.of(node.state, allowance, self.context)
        settled = self._settled(node, allowance) if screens is None else []
        waiting: list[_Entry | _Inquiry] = [*(settled or self._field(node, allowance, parent, screens))]
        plans, limit = [], below
        while waiting:
            # The likeliest winner first, and of equals the earlier row.
            place = min(range(len(waiting)), key=lambda k: waiting[k].likely)
            entry = waiting.pop(place)
            if entry.least >= limit:
                continue
            if isinstance(entry, _Inquiry):
                waiting[place:place] = entry.entries()
                continue
            if (draft := entry.draft(limit)) is None:
                continue
            plan = Builder(self.context, partial(self._choose, entry.method)).build(entry.method, draft, limit)
            if plan is not None:
                plans.append(plan)
                limit = min(limit, int(slack * self._gate_limit(plan, node)))
        if whole and sum(plan.cost.two_qubit_gates < limit for plan in plans) > 1:
            plans = [self._at_reordered_cost(plan) if plan.cost.two_qubit_gates < limit else plan for plan in plans]
        if lowers and not settled:
            plans += self._forced_rivals(node, allowance, limit)
        return plans

    def _at_reordered_cost(self, plan: Plan) -> Plan:
        """Depths are compared as `synthesize` will leave them."""
        gates = reordered_for(plan.gates, self.context.machine)
        return (
            plan
            if gates is plan.gates
            else plan._replace(gates=gates, cost=self.context.machine.estimate(gates, plan.placement))
        )

    def _settled(self, node: Prepare, allowance: float) -> list[_Entry]:
        """The candidates of a method that no other can beat on a state too wide to be screened, if there is one."""
        for name in self._applicable(node, None):
            if METHODS[name].may_settle and self._construction(name).settles(node, allowance):
                return self._offers(name, next(_forms(node, allowance)))
        return []

    def _field(
        self, node: Prepare, allowance: float, parent: str | None, screens: Screens | None
    ) -> Iterator[_Entry | _Inquiry]:
        """All that may enter the race. No method has been asked yet."""
        budget = Budget(allowance)
        parts = self._split(node, budget, screens)
        if not isinstance(parts, Prepare):
            yield _Entry(SPLITTING, 0, 0, lambda below: Draft.of(parts, budget.left))
            # Splitting is always right, unless it takes budget that another construction could use better.
            if budget.left >= thresholds.CHEAP_SHARE * allowance:
                return
        for form in _forms(node, allowance):
            seen = screens if form.node is node else Screens.of(form.node.state, form.left, self.context)
            for name in self._applicable(form.node, parent):
                method = METHODS[name]
                if seen is None or method.has_a_chance(seen):
                    forecast = NO_FORECAST if seen is None else method.forecast(seen)
                    yield _Inquiry(name, *forecast, partial(self._offers, name, form))

    def _split(self, node: Prepare, budget: Budget, screens: Screens | None) -> Node:
        """The state's tensor factors side by side, the gate of a single qubit, or the node itself."""
        if len(node.state.factors) > 1:
            return _in_factors(node)
        if len(node.qubits) == 1:
            return self.rewritten(GENERIC_METHOD, node, budget)
        return self.rewritten(SPLITTING, node, budget) if screens is None or screens.may_have_factors else node

    def _applicable(self, node: Prepare, parent: str | None) -> list[str]:
        situation = Situation(len(node.qubits), vector_pays(node.state, self.context), parent)
        has_amplitudes = node.state.kind is StateKind.AMPLITUDES
        if node.state.kind is StateKind.TABLEAU:
            return [name for name, method in METHODS.items() if method.construction and method.takes_tableaus]
        return [
            name
            for name, method in METHODS.items()
            if method.construction is not None and method.level <= self.context.level
            if (method.applies(situation) if has_amplitudes else method.takes_chains)
        ]

    def _construction(self, method: str) -> Construction:
        return self.passes.construction(str(METHODS[method].construction))

    def _offers(self, method: str, form: "_Form") -> list[_Entry]:
        offered = self._construction(method).candidates(form.node, form.left, self.context)
        return [self._entry(method, candidate, form.phase) for candidate in offered]

    def _entry(self, method: str, candidate: Candidate, phase: float) -> _Entry:
        def drafted(built: Node | Draft) -> Draft:
            given = built if isinstance(built, Draft) else Draft.of(built, candidate.left, candidate.placement)
            tree = in_sequence(Gates.empty(phase), given.tree) if phase else given.tree
            return self.simplified(tree, given.left)._replace(savings=given.savings, placement=given.placement)

        offered = candidate.tree
        if not callable(offered):
            draft = drafted(offered)
            least, likely = least_price(draft.tree, self.context), likely_price(draft.tree, self.context)
            return _Entry(method, least, likely, lambda below: draft)

        def deferred(below: int) -> Draft | None:
            built = offered(below)
            return None if built is None else drafted(built)

        return _Entry(method, candidate.least, candidate.likely, deferred)

    def _forced_rivals(self, node: Prepare, allowance: float, below: int) -> Iterator[Plan]:
        """Routing can favour a circuit that is dearer before it, so `auto` also meets each method's own circuit."""
        if below > SHORT_CIRCUIT:
            return
        # Merging, the only rival on a wide table, spends gates on each amplitude and would be built in full.
        if not node.state.suits_vector and node.state.nonzero_count > ROUTING_FACTOR * below:
            return
        for name in self._applicable(node, None):
            if METHODS[name].is_recursive:
                # The formula for a line allows for swaps that may not be needed.
                plan = self.forced(name, node, allowance, ROUTING_FACTOR * below)
                if plan is not None:
                    yield plan

    def _with_generic_savings(self, plan: Plan, node: Prepare) -> Plan:
        """A higher level may also fit the state whole."""
        if len(node.qubits) > limits.DENSE_QUBITS:
            return plan
        savings = {}
        for level, saving in plan.reasons.savings.items():
            generic = state_price(len(node.qubits), node.state.is_real, replace(self.context, level=level))
            savings[level] = max(saving, plan.cost.two_qubit_gates - generic)
        return plan._replace(reasons=plan.reasons._replace(savings=savings))

    def _order(self, plan: Plan) -> tuple[float, ...]:
        return self.context.goal.objective.order(plan.cost)

    def _gate_limit(self, plan: Plan, node: Prepare) -> int:
        return self.context.goal.objective.gate_limit(plan.cost, len(node.qubits))


def _in_factors(node: Prepare) -> Node:
    """A lone qubit takes one gate whatever the method, so many of them are built at once and not planned one by one."""
    lone = [factor for factor in node.state.factors if len(factor.qubits) == 1]
    if len(lone) < _MANY_LONE_QUBITS:
        return node.in_factors()
    columns = np.array([factor.state.dense() for factor in lone], complex)
    turns = Gates.from_matrices([node.qubits[factor.qubits[0]] for factor in lone], from_first_column(*columns.T))
    others = (factor for factor in node.state.factors if len(factor.qubits) > 1)
    return in_parallel(turns, *(Prepare(tuple(node.qubits[k] for k in places), part) for places, part in others))


class _Form(NamedTuple):
    node: Prepare
    left: float
    phase: float
    """What was taken out of the state."""


def _forms(node: Prepare, allowance: float) -> Iterator[_Form]:
    """The state as real numbers where the budget pays for that, and as it is."""
    budget = Budget(allowance)
    real = node.state.as_real(budget)
    if real is not None:
        yield _Form(Prepare(node.qubits, real.state), budget.left, real.phase)
    # Charges add up even where the errors are orthogonal, so a costly conversion could hide better structure.
    if real is None or budget.left < thresholds.CHEAP_SHARE * allowance:
        yield _Form(node, allowance, 0.0)


def required(plan: Plan | None) -> Plan:
    """The result of a search that had no count to beat."""
    if plan is None:
        raise InternalError("no method gave a circuit")
    return plan


def adopted(program: Program, plan: Plan, context: Context) -> Program:
    """The program with the plan as its body. The pieces that were synthesised to price it wait for `synthesize`."""
    context.pieces.update(plan.pieces)
    reasons = (*program.reasons, plan.reasons)
    return replace(program, body=plan.tree, tolerance=plan.left, reasons=reasons, placement=plan.placement)
