"""Closed forms for a wide vector, tried on its *cores*: what is left once its purest qubits are set aside.

The low bits of a photograph are nearly |+⟩, and a circuit of a thousand gates cannot tell. So the constructions run
on a narrow core first, and on wider ones, up to the whole vector, for as long as that gives a better circuit.
"""

from dataclasses import dataclass, field

import numpy as np

from qspc.fit.train.cores import WIDENING, Core
from qspc.ir.gates import Gates
from qspc.ir.nodes import Placement, Prepare
from qspc.linalg.arrays import Array
from qspc.linalg.one_qubit import from_first_column
from qspc.search.approximate import closed_forms, staircases
from qspc.search.contest import Contest, Entrant, Subject
from qspc.search.plan import Plan

_TELLING_SHARE = 0.75
"""A core that loses more of the infidelity at stake leaves its circuits so little that their failure says nothing."""


@dataclass
class _CoreContest(Contest):
    """The whole contest as a construction for one core sees it. The two have the same entrants."""

    whole: Contest = field(kw_only=True)
    core: Core[Array] = field(kw_only=True)

    def __post_init__(self) -> None:
        qubits, topology = self.whole.node.qubits, self.planner.context.machine.topology
        self._kept = [qubits[k] for k in self.core.kept]
        # The first qubits are neighbours on the target, and the kept ones can take their places.
        self._moves = topology is not None and topology.is_free
        self.subject = Subject(
            Prepare(tuple(qubits[: len(self._kept)] if self._moves else self._kept), self.core.state)
        )
        self.entrants = self.whole.entrants

    def for_subject(self, infidelity: float) -> float:
        return self.core.inner_infidelity(infidelity)

    def add(self, entrant: Entrant) -> Entrant:
        return self.whole.add(entrant)

    def measured(self, plan: Plan) -> Entrant:
        """The plan for the core, with a gate for each qubit that was set aside, against the whole vector."""
        qubits = np.array(self.whole.node.qubits)
        aside = np.delete(np.arange(len(qubits)), self.core.kept)
        names = np.arange(qubits.max() + 1)
        if self._moves:
            names[qubits] = [*self._kept, *qubits[aside]]
        turns = Gates.from_matrices(qubits[aside], from_first_column(*self.core.factors[aside].astype(complex).T))
        gates, placement = Gates.join([plan.gates.on(names), turns]), self._placement(plan, names)
        cost = self.planner.context.machine.estimate(gates, placement)
        return self.whole.measured(plan._replace(gates=gates, placement=placement, cost=cost).as_gates())

    def _placement(self, plan: Plan, names: Array) -> Placement:
        topology = self.planner.context.machine.topology
        if topology is None or not self._moves:
            return plan.placement
        places = plan.placement or {qubit: topology.region[qubit] for qubit in self.whole.node.qubits}
        return {int(names[qubit]): place for qubit, place in places.items()}


def propose_first(contest: Contest) -> None:
    """The narrowest core within the infidelity. Its circuit bounds the exact search and the training."""
    _try_closed_forms(contest, _ladder(contest)[0])


def propose(contest: Contest) -> None:
    """Ever wider cores, until one brings nothing although it had room to."""
    ladder = _ladder(contest)
    for core in ladder[1:] if contest.goal.infidelity else ladder:
        if not contest.is_open:
            return
        before = contest.best.infidelity
        _try_closed_forms(contest, core)
        is_unchanged = contest.best.infidelity == before
        if is_unchanged and core.lost <= _TELLING_SHARE * _at_stake(contest):
            return


def _at_stake(contest: Contest) -> float:
    """No circuit that loses more can be the answer."""
    if contest.goal.infidelity:
        return contest.goal.infidelity
    return 1 - contest.best.fidelity_after_noise if contest.goal.seeks_fidelity else contest.best.infidelity


def _ladder(contest: Contest) -> list[Core[Array]]:
    """The cores to try, narrowest first. The last is the whole vector."""
    assert contest.subject is not None
    whole, *cores = contest.subject.cores
    goal, stake = contest.goal, _at_stake(contest)
    # A gate budget alone pays for the exact circuit of about as many amplitudes, so a smaller core is no use.
    least_size = 4 if goal.infidelity or goal.seeks_fidelity else max(goal.gate_limit * 3 // 4, 4)
    useful = [core for core in cores if core.lost < stake and len(core.state) >= least_size]
    return [*useful[::-WIDENING], whole]


def _try_closed_forms(contest: Contest, core: Core[Array]) -> None:
    if len(core.kept) < len(contest.node.qubits):
        fields = contest.program, contest.goal, contest.planner, contest.method
        contest = _CoreContest(*fields, is_whole=contest.is_whole, whole=contest, core=core)
    for proposer in staircases.propose, closed_forms.propose, closed_forms.propose_pruned_subtrees:
        if contest.is_open:
            proposer(contest)
