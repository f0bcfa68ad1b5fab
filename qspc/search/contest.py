"""The circuits that the methods offer for one program, and the one that serves the goal best."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from qspc.errors import BeyondCheckingError
from qspc.fit.noise_rates import NoiseRates
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, Program
from qspc.ir.state import StateKind
from qspc.search.calibration import noise_rates
from qspc.search.cost import OBJECTIVES, Objective
from qspc.search.exact_search import Planner
from qspc.search.finalists import LUCKY_NOISE, at_final_cost, optimistic_cost
from qspc.search.goal import UNLIMITED, Goal, Rank, resolved
from qspc.search.methods import METHODS, Method
from qspc.search.plan import Draft, Plan
from qspc.search.standings import announce
from qspc.sim.comparison import compare_as_mps, compare_with_state

if TYPE_CHECKING:
    from qspc.fit.train.cores import Core
    from qspc.linalg.arrays import Array

SMALL_QUBITS = 8
"""Up to this width, the circuits of `-O0` and of `--objective 2q` compete with every exact circuit."""

_JOINT_QUBITS = 12
"""Up to this width, a program of several states is also approximated as one state, which shares the gates best."""


class Entrant(NamedTuple):
    plan: Plan
    infidelity: float
    is_final: bool = False
    """The plan's cost is that of the circuit as it would be written, and no estimate."""

    @property
    def two_qubit_gates(self) -> int:
        return self.plan.cost.two_qubit_gates

    @property
    def fidelity_after_noise(self) -> float:
        return (1 - self.infidelity) * self.plan.cost.survival


class Subject(NamedTuple):
    """The state that a program prepares, in the form on which approximations work."""

    node: Prepare
    lost: float = 0.0
    """The norm that a vector lost in becoming a matrix-product state."""
    cores: "tuple[Core[Array], ...]" = ()
    """For a wide vector with nearly unentangled qubits: the whole, then ever fewer of its qubits."""


@dataclass
class Contest:
    """Collects entrants. For a whole program, the final circuits are compared; for a part, their estimates."""

    program: Program
    goal: Goal
    planner: Planner
    method: str = "auto"
    subject: Subject | None = None
    """None under an exact goal, and for IR that is an operator or too wide to simulate."""
    is_whole: bool = True
    entrants: list[Entrant] = field(init=False, default_factory=list)
    """The best is the first."""
    is_shared_out: bool = field(init=False, default=False)
    """An entrant has approximated the program's states one by one."""

    def __post_init__(self) -> None:
        if self.goal.max_depth is not None:
            self.goal = self.goal._replace(width=self._width + self.planner.context.machine.is_controlled)

    @property
    def best(self) -> Entrant:
        return self.entrants[0]

    @property
    def node(self) -> Prepare:
        """The subject, for a method that needs one."""
        assert self.subject is not None
        return self.subject.node

    @property
    def row(self) -> Method:
        """That of `--method`."""
        return METHODS[self.method]

    @property
    def is_forced(self) -> bool:
        return self.method != "auto"

    @property
    def is_small(self) -> bool:
        """Whether this is a whole program under `auto` that is quick to compile more than once."""
        return self.is_whole and not self.is_forced and self.program.width <= SMALL_QUBITS

    @property
    def has_subject(self) -> bool:
        return self.subject is not None

    @property
    def has_tableau(self) -> bool:
        return self.subject is not None and self.node.state.kind is StateKind.TABLEAU

    @property
    def input_circuit(self) -> Gates | None:
        """The gates that came with the program's state, unless a method is forced."""
        body = self.program.body
        return body.circuit if isinstance(body, Prepare) and self.is_whole and not self.is_forced else None

    @property
    def has_short_circuit(self) -> bool:
        """Whether there are such gates, and fewer than a generic state takes."""
        return self.input_circuit is not None and self.input_circuit.two_qubit_count < 1 << self.program.width

    @property
    def is_met(self) -> bool:
        """Whether only a cheaper circuit could still be better."""
        if not self.entrants:
            return False
        return self.goal.allows(self.best.plan.cost) and self.best.infidelity <= self.goal.enough

    @property
    def is_open(self) -> bool:
        """Whether an approximation could still win. Within a budget alone, an exact circuit ends the search."""
        if self.goal.is_exact or self.below <= 0:
            return False
        return self.goal.seeks_fidelity or bool(self.goal.infidelity) or not self.is_met

    @property
    def may_share_out(self) -> bool:
        """Whether the program may hold several states. An MPS needs no sharing: its truncation weighs all cuts."""
        is_ir = not isinstance(self.program.body, Prepare)
        return self.is_whole and (self.is_open if is_ir else self.has_open_amplitudes)

    @property
    def has_open_mps(self) -> bool:
        """Whether the subject is a matrix-product state that is still to be approximated."""
        return self._has_open(StateKind.MPS)

    @property
    def has_open_amplitudes(self) -> bool:
        """Whether the subject is a vector or a table of amplitudes that is still to be approximated."""
        is_done = self.is_shared_out and self.program.width > _JOINT_QUBITS
        return self._has_open(StateKind.AMPLITUDES) and not is_done

    @property
    def has_open_vector(self) -> bool:
        """Whether, besides, work on all its 2^n amplitudes is in proportion, or was asked for."""
        return self.has_open_amplitudes and (self.is_forced or self.node.state.suits_vector)

    @property
    def has_cores(self) -> bool:
        """Whether closed forms are tried on the subject's cores, of which the whole vector is the last."""
        return self.subject is not None and bool(self.subject.cores)

    def for_subject(self, infidelity: float) -> float:
        """What a circuit for the subject may lose, if its entrant is to have this infidelity."""
        return infidelity

    def _has_open(self, kind: StateKind) -> bool:
        return self.subject is not None and self.node.state.kind is kind and len(self.node.qubits) > 1 and self.is_open

    @property
    def may_train(self) -> bool:
        return self.row.trains if self.is_forced else self.planner.context.level > 0

    @property
    def wanted_infidelity(self) -> float:
        """What the goal leaves to a circuit for the subject. Zero asks for the least."""
        lost = 0.0 if self.subject is None else self.subject.lost
        return (math.sqrt(self.goal.infidelity or 0) - lost) ** 2 if lost else self.goal.infidelity or 0.0

    @property
    def below(self) -> int:
        """No circuit with this many two-qubit gates is worth building."""
        goal = self.goal
        if self.entrants and goal.seeks_fidelity and not goal.is_exact and (self.is_met or not goal.infidelity):
            return min(self._lost_in_noise, goal.gate_limit)
        if not self.is_met:
            return goal.gate_limit
        return min(goal.objective.gate_limit(self.best.plan.cost, self._width) - 1, goal.gate_limit)

    @property
    def _lost_in_noise(self) -> int:
        """With this many two-qubit gates, even an exact circuit would keep less fidelity than the best."""
        if self.best.fidelity_after_noise <= 0 or self.rates.gate <= 0:
            return UNLIMITED
        return int(-math.log(self.best.fidelity_after_noise) / (LUCKY_NOISE * self.rates.gate)) + 1

    @property
    def _width(self) -> int:
        return self.program.width if self.is_whole else len(self.node.qubits)

    @cached_property
    def rates(self) -> NoiseRates:
        return noise_rates(self.planner.context.machine, self._width)

    @cached_property
    def overhead(self) -> int:
        """The two-qubit gates that a product state takes. Under a control, that is one or two for each qubit."""
        machine = self.planner.context.machine
        if not machine.is_controlled:
            return 0
        return machine.estimate(Gates.of_kind(Kind.RY, self.node.qubits, angles=1.0)).two_qubit_gates

    def with_goal(self, goal: Goal) -> "Contest":
        """An empty contest for the same program."""
        context = self.planner.context.minimising(goal.objective)
        return replace(self, goal=goal, planner=self.planner._replace(context=context))

    def offer(self, plan: Plan | None) -> Entrant | None:
        """Enter an approximation of the subject. Its infidelity is measured by simulation."""
        return None if plan is None else self.add(self.measured(plan))

    def offer_gates(self, name: str | None, gates: Gates) -> Entrant:
        """The same for bare gates. The report gives the name as their construction."""
        return self.add(self.measured(self.planner.completed(name, Draft.of(gates, 0.0), "auto")))

    def add(self, entrant: Entrant) -> Entrant:
        """Enter a plan whose infidelity is known. Returns it at its final cost, if it had a chance to win."""
        if self.is_whole and self.entrants:
            hope = self.goal.rank(optimistic_cost(entrant.plan), entrant.infidelity)
            if hope < self._rank(self.best):
                entrant, self.entrants[0] = self._final(entrant), self._final(self.best)
        wins = not self.entrants or self._rank(entrant) < self._rank(self.best)
        self.entrants.insert(0 if wins else len(self.entrants), entrant)
        if wins and self.is_whole and not self.goal.is_exact:
            plan = entrant.plan
            announce(self.planner.context, self.goal, plan.cost, entrant.infidelity, plan.reasons.methods)
        return entrant

    def _final(self, entrant: Entrant) -> Entrant:
        if entrant.is_final:
            return entrant
        return Entrant(at_final_cost(entrant.plan, self.planner.context.machine), entrant.infidelity, is_final=True)

    def _rank(self, entrant: Entrant) -> Rank:
        return self.goal.rank(entrant.plan.cost, entrant.infidelity)

    def measured(self, plan: Plan) -> Entrant:
        """The plan with its infidelity against the subject, and with the global phase that matches it."""
        assert self.subject is not None
        node, lost = self.subject.node, self.subject.lost
        try:
            found = compare_with_state(plan.gates, node.qubits, node.state)
        except BeyondCheckingError:
            # A product state near a wide table has too many amplitudes to list.
            from qspc.sim.mps_simulation import TRIAL_BOND

            found = compare_as_mps(plan.gates, node.qubits, node.state, bond=TRIAL_BOND)
        infidelity = min((math.sqrt(found.infidelity) + lost) ** 2, 1.0) if lost else found.infidelity
        return Entrant(plan.followed_by(Gates.empty(found.phase)), infidelity)


def undominated(entrants: list[Entrant], objective: Objective = OBJECTIVES["2q"]) -> list[Entrant]:
    """Those with less infidelity than every cheaper one, cheapest first."""
    kept: list[Entrant] = []
    for entrant in sorted(entrants, key=lambda one: (objective.order(one.plan.cost)[0], resolved(one.infidelity))):
        if not kept or resolved(entrant.infidelity) < resolved(kept[-1].infidelity):
            kept.append(entrant)
    return kept
