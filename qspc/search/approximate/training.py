"""Trained circuits, with as many gates as could win and the level affords."""

from dataclasses import replace
from functools import partial

import numpy as np

from qspc.fit.settings import TrainingGoal
from qspc.fit.train.effort import affordable_gates
from qspc.ir.budget import Budget
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, leaves_of
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.graph import Graph
from qspc.search.approximate.sizing import offer_series, ordered_by_information, shrink_to_fit
from qspc.search.approximate.subject import affordable_on_a_core, mps_of, with_detail_last
from qspc.search.contest import Contest, Entrant
from qspc.search.graphs.arrangements import arrangements
from qspc.search.leaf_synthesis import fit_settings
from qspc.search.standings import TrainingListener

_NOISY_GATE_SHARES = (1.0, 0.6, 1.6)
"""Against noise, circuits for an MPS are trained with these shares of the gates of the best staircase."""


def propose_for_vector(contest: Contest) -> None:
    """A circuit grown by entropy reduction: the pass `er-aae`."""
    if contest.goal.seeks_fidelity:
        _grow_under_noise(contest)
        return
    context = contest.planner.context.at_least(1)
    if contest.is_whole and context.machine.estimates_exactly:
        listener = TrainingListener(context, contest.goal, contest.best.plan.cost, contest.best.infidelity)
        context = replace(context, progress=listener)
    planner = contest.planner._replace(context=context)
    placed, names = placed_for_training(contest)

    def enter(gates: int) -> Entrant | None:
        if (gates := affordable_on_a_core(contest, gates)) <= 0:
            return None
        tree = planner.rewritten("er-aae", placed, Budget(0.0), gates=gates, infidelity=contest.wanted_infidelity)
        return contest.offer_gates("er-aae", Gates.join(leaves_of(tree, Gates)).on(names))

    shrink_to_fit(contest, enter, most_gates(contest))


def propose_for_mps(contest: Contest) -> None:
    """A circuit on a line, trained against the tensors."""
    if not contest.goal.seeks_fidelity:
        shrink_to_fit(contest, partial(_train_for_mps, contest, contest.wanted_infidelity), most_gates(contest))
        return
    counts = [entrant.plan.gates.two_qubit_count for entrant in contest.entrants]
    gates = counts[0] or min(filter(None, counts), default=0)
    for share in _NOISY_GATE_SHARES:
        _train_for_mps(contest, 0.0, min(round(share * gates), contest.goal.gate_limit - 1))


def most_gates(contest: Contest) -> int:
    goal = contest.goal
    if not goal.has_budget and contest.wanted_infidelity < thresholds.LEAST_TRAINED_INFIDELITY:
        return 0
    if contest.is_met:
        # A circuit that grows past the count to beat may still be pruned to under it.
        return contest.below * 3 // 2
    return contest.below - 1 - contest.overhead


def affordable(contest: Contest, gates: int) -> int:
    return affordable_gates(len(contest.node.qubits), gates, contest.planner.context.level, contest.node.state.is_real)


def placed_for_training(contest: Contest) -> tuple[Prepare, Array]:
    """The state with correlated qubits close together on the graph, and the names that take its gates back."""
    node, context = contest.node, contest.planner.context
    qubits, names = list(node.qubits), np.arange(max(node.qubits) + 1)
    if (pairs := fit_settings(node.qubits, context, context.progress).pairs) is None:
        return node, names
    distances = Graph(len(qubits), pairs).distances
    table = np.array([distances[k] for k in range(len(qubits))])
    ordered = with_detail_last(contest, table) or ordered_by_information(contest, table)
    if ordered is None:
        return node, names
    names[qubits] = ordered.qubits
    return Prepare(node.qubits, ordered.state), names


def _grow_under_noise(contest: Contest) -> None:
    if (gates := affordable(contest, contest.below - 1)) <= 0:
        return
    from qspc.fit.train.noisy_growth import grown_under_noise

    node, context = contest.node, contest.planner.context.at_least(1)
    settings = fit_settings(node.qubits, context, context.progress)
    topology, arrange = context.machine.topology, None
    if contest.is_whole and topology is not None and topology.is_free:
        settings, arrange = replace(settings, pairs=None), partial(arrangements, topology=topology)
    circuits = grown_under_noise(node.state.dense(), gates, contest.rates, settings, arrange)
    offer_series(contest, "er-aae", [circuit.on(node.qubits) for circuit in circuits])


def _train_for_mps(contest: Contest, infidelity: float, gates: int) -> Entrant | None:
    """An infidelity of zero asks for the least."""
    if gates <= 0:
        return None
    from qspc.search.mps.mps_training import train_mps

    trained = train_mps(mps_of(contest), TrainingGoal(gates, infidelity or None), contest.planner.context)
    return contest.offer_gates("trained-chain", trained.gates.on(contest.node.qubits))
