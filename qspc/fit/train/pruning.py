"""Removes blocks in batches, from any ansatz against any target."""

import numpy as np

from qspc.fit.train.target import AnyAnsatz, Target
from qspc.linalg.arrays import Array

_RECOVERY = 3
"""Training usually wins back all but one part in this many of what a removal costs."""


def pruned(
    target: Target[AnyAnsatz], circuit: AnyAnsatz, wanted: float, steps: int, trials: int, least_batch: int = 1
) -> AnyAnsatz:
    """The shortest circuit found whose loss is still `wanted` at most, or the given one if its loss is not.

    Each trial removes as many blocks as the spare loss should pay for, and trains. A failure halves the next batch.
    """
    most = len(circuit)
    for _ in range(trials):
        if circuit.loss > wanted or min(most, len(circuit)) == 0:
            break
        costs = target.removal_costs(circuit)
        is_paid_for = np.cumsum(np.sort(costs.min(axis=1))) <= _RECOVERY * (wanted - circuit.loss)
        batch = min(max(int(is_paid_for.sum()), least_batch), most)
        shorter = target.train(without_cheapest(circuit, costs, batch), steps)
        if shorter.loss <= wanted:
            circuit = shorter
        else:
            most = batch // 2
    return circuit


def cut_down(target: Target[AnyAnsatz], circuit: AnyAnsatz, limit: int, steps: int) -> AnyAnsatz:
    """The circuit with `limit` blocks at most. Half of the excess goes at a time, with training in between."""
    while len(circuit) > limit:
        batch = (len(circuit) - limit + 1) // 2
        circuit = target.train(without_cheapest(circuit, target.removal_costs(circuit), batch), steps)
    return circuit


def without_cheapest(circuit: AnyAnsatz, costs: Array, blocks: int) -> AnyAnsatz:
    """The untrained circuit without that many blocks, by `Target.removal_costs`."""
    for position in sorted(np.argsort(costs.min(axis=1), kind="stable")[:blocks].tolist(), reverse=True):
        circuit = circuit.without_block(position, int(costs[position].argmin()))
    return circuit
