"""A picture of two-qubit gates or their depth against infidelity, or against the fidelity after a target's noise."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qspc.ir.nodes import Prepare
from qspc.passes.registry import PASSES
from qspc.plots.rendering import literal_text, render
from qspc.progress import Progress
from qspc.read import InputVector
from qspc.search.approximate import layers
from qspc.search.approximate.factors import frontier
from qspc.search.approximate.subject import contest_for_part
from qspc.search.approximate.training import propose_for_vector
from qspc.search.contest import Entrant, undominated
from qspc.search.context import Context
from qspc.search.cost import OBJECTIVES, Objective
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal, spendable
from qspc.threads import single_threaded_blas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TRAINED_GATES = (3, 6, 12, 25, 50, 100)
_TRAINED_DEPTHS = (1, 2, 4, 8, 16, 32)
_SMALLEST_SHOWN = 1e-9
_AXIS_LABELS = {"2q": "two-qubit gates", "depth": "layers of two-qubit gates"}


def plot_tradeoff(vector: InputVector, file_format: str, progress: Progress, objective: str = "2q") -> bytes:
    """`objective` is "2q" or "depth", and gives the horizontal axis."""

    def draw() -> "Figure":
        with single_threaded_blas:
            if objective == "depth":
                return _figure(*depth_tradeoff(vector, progress), OBJECTIVES[objective])
            return _figure(*tradeoff(vector, progress), OBJECTIVES[objective])

    return render(draw, file_format)


def plot_under_noise(
    target: str,
    gates: Sequence[int],
    noiseless: Sequence[float],
    noisy: Sequence[float],
    file_format: str,
    objective: str = "2q",
) -> bytes:
    """The fidelities without noise and after it, for each of the rising counts of gates or of their layers."""

    def draw() -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.2))
        axes = figure.add_subplot(xlabel=_AXIS_LABELS[objective], ylabel="fidelity", ylim=(0, 1.03))
        axes.plot(gates, noiseless, ".:", color="grey", label="without noise")
        axes.plot(gates, noisy, ".-", label=f"after the noise of {literal_text(target)}")
        best = noisy.index(max(noisy))
        label = f"best: {noisy[best]:.3f} with {gates[best]:,}"
        axes.plot(gates[best], noisy[best], "*", color="crimson", markersize=14, label=label)
        _finish(axes, gates[-1])
        return figure

    return render(draw, file_format)


def tradeoff(vector: InputVector, progress: Progress) -> tuple[list[Entrant], list[Entrant]]:
    """The closed-form circuits, of which the last is exact, and trained ones for a few gate budgets."""
    node = Prepare(tuple(range(vector.state.width)), vector.state)
    planner = Planner(Context(progress=progress), PASSES)
    closed, trained = frontier(node, spendable(vector.tolerance), planner), []
    for gates in _TRAINED_GATES:
        if gates < closed[-1].two_qubit_gates and vector.state.suits_vector:
            contest = contest_for_part(node, Goal(tolerance=vector.tolerance, max_2q=gates), planner)
            propose_for_vector(contest)
            trained += contest.entrants
    return closed, undominated(trained)


def depth_tradeoff(vector: InputVector, progress: Progress) -> tuple[list[Entrant], list[Entrant]]:
    """The same by depth: closed forms, and layers trained for a few limits."""
    node, objective = Prepare(tuple(range(vector.state.width)), vector.state), OBJECTIVES["depth"]
    planner = Planner(Context(progress=progress).minimising(objective), PASSES)
    closed, trained = frontier(node, spendable(vector.tolerance), planner, objective), []
    for depth in _TRAINED_DEPTHS:
        if depth < closed[-1].plan.cost.depth:
            contest = contest_for_part(node, Goal(tolerance=vector.tolerance, max_depth=depth), planner)
            if contest.has_open_mps:
                layers.propose_for_mps(contest)
            elif contest.has_open_vector:
                layers.propose_for_vector(contest)
            trained += contest.entrants
    return closed, undominated(trained, objective)


def _figure(closed: list[Entrant], trained: list[Entrant], objective: Objective) -> "Figure":
    from matplotlib.figure import Figure

    def size(entrant: Entrant) -> int:
        return int(objective.order(entrant.plan.cost)[0])

    figure = Figure(figsize=(6.4, 4.2))
    axes = figure.add_subplot(xlabel=_AXIS_LABELS[objective.name], ylabel="infidelity", yscale="log")
    for label, entrants in (("closed forms (-O0)", closed), ("trained (-O1)", trained)):
        shown = [(size(entrant), entrant.infidelity) for entrant in entrants if entrant.infidelity > _SMALLEST_SHOWN]
        if shown:
            axes.plot(*zip(*shown, strict=True), "o-", label=label)
    exact = size(closed[-1])
    axes.axvline(exact, color="grey", linestyle="--", label=f"exact at -O1: {exact:,}")
    _finish(axes, exact)
    return figure


def _finish(axes: "Axes", most_gates: int) -> None:
    from matplotlib.ticker import ScalarFormatter

    axes.set_xscale("symlog", linthresh=10)
    axes.set_xlim(-0.5, 1.3 * most_gates + 1)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
