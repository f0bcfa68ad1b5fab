"""Tells the listener of the best circuit so far, and of the flags that would give such a circuit sooner."""

from collections.abc import Iterator
from contextlib import contextmanager

from qspc.progress import Advance, Progress, Standing
from qspc.search.context import Context
from qspc.search.cost import Cost
from qspc.search.goal import Goal

_TRAINED = ("er-aae", "trained-chain")


def announce(context: Context, goal: Goal, cost: Cost, infidelity: float, methods: tuple[str, ...]) -> None:
    """For a circuit of the whole program that is the best so far, made by these constructions."""
    gates = cost.two_qubit_gates
    meets_goal = goal.allows(cost) and (not goal.infidelity or infidelity <= goal.enough)
    level = min(context.level, 1) if any(name in _TRAINED for name in methods) else 0
    if level < context.level:
        sooner = f"-O{level} gives such a circuit sooner"
    elif goal.infidelity or gates != goal.max_2q:
        sooner = f"--max-2q {gates} as the only goal gives such a circuit sooner"
    else:
        sooner = "-O0 or a lower --max-2q gives a rougher one sooner" if level else "a lower --max-2q is quicker"
    context.progress.best_so_far(Standing(gates, infidelity, meets_goal, sooner))


class TrainingListener(Progress):
    """Passes all on, and announces each circuit of a training that ranks above the best so far."""

    def __init__(self, context: Context, goal: Goal, best_cost: Cost, best_infidelity: float) -> None:
        self._context, self._goal, self._best = context, goal, goal.rank(best_cost, best_infidelity)

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Advance]:
        with self._context.progress.task(label, total) as advance:
            yield advance

    def note(self, message: str) -> None:
        self._context.progress.note(message)

    def trained(self, gates: int, infidelity: float) -> None:
        cost = Cost(gates, depth=gates)
        if (rank := self._goal.rank(cost, infidelity)) < self._best:
            self._best = rank
            announce(self._context, self._goal, cost, infidelity, _TRAINED)
