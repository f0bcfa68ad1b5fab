"""Tells the listener of the best circuit so far, and of the flags that would give such a circuit sooner."""

from collections.abc import Iterator
from contextlib import contextmanager

from qspc.progress import Advance, Progress, Standing
from qspc.search.context import Context
from qspc.search.cost import Cost
from qspc.search.goal import Goal

_TRAINED = ("er-aae", "trained-chain", "compressed-circuit", "layers", "brick-wall", "short-staircases")
"""The constructions that `-O0` does not try."""


def announce(context: Context, goal: Goal, cost: Cost, infidelity: float, methods: tuple[str, ...]) -> None:
    """For a circuit of the whole program that is the best so far, made by these constructions."""
    gates = cost.two_qubit_gates
    meets_goal = goal.allows(cost) and (not goal.infidelity or infidelity <= goal.enough)
    level = min(context.level, 1) if any(name in _TRAINED for name in methods) else 0
    counts_layers = goal.max_depth is not None or goal.objective.name == "depth"
    flag, size = ("--max-depth", cost.depth) if counts_layers else ("--max-2q", gates)
    if level < context.level:
        sooner = f"-O{level} gives such a circuit sooner"
    elif goal.infidelity or goal.seeks_fidelity:
        sooner = f"{flag} {size} as the only goal gives such a circuit sooner"
    else:
        sooner = f"-O0 or a lower {flag} gives a rougher one sooner" if level else f"a lower {flag} is quicker"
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
