"""A picture of two-qubit gates against infidelity, or against the fidelity after a target's noise."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qspc.ir.nodes import Prepare
from qspc.passes.registry import PASSES
from qspc.plots.rendering import literal_text, render
from qspc.progress import Progress
from qspc.read import InputVector
from qspc.search.approximate.factors import frontier
from qspc.search.approximate.subject import contest_for_part
from qspc.search.approximate.training import propose_for_vector
from qspc.search.contest import Entrant, undominated
from qspc.search.context import Context
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal, spendable
from qspc.threads import single_threaded_blas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TRAINED_GATES = (3, 6, 12, 25, 50, 100)
_SMALLEST_SHOWN = 1e-9


def plot_tradeoff(vector: InputVector, file_format: str, progress: Progress) -> bytes:
    def draw() -> "Figure":
        with single_threaded_blas:
            return _figure(*tradeoff(vector, progress))

    return render(draw, file_format)


def plot_under_noise(
    target: str, gates: Sequence[int], noiseless: Sequence[float], noisy: Sequence[float], file_format: str
) -> bytes:
    """The fidelities without noise and after it, for each of the rising counts of gates."""

    def draw() -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.2))
        axes = figure.add_subplot(xlabel="two-qubit gates", ylabel="fidelity", ylim=(0, 1.03))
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


def _figure(closed: list[Entrant], trained: list[Entrant]) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.2))
    axes = figure.add_subplot(xlabel="two-qubit gates", ylabel="infidelity", yscale="log")
    for label, entrants in (("closed forms (-O0)", closed), ("trained (-O1)", trained)):
        shown = [
            (entrant.two_qubit_gates, entrant.infidelity)
            for entrant in entrants
            if entrant.infidelity > _SMALLEST_SHOWN
        ]
        if shown:
            axes.plot(*zip(*shown, strict=True), "o-", label=label)
    axes.axvline(
        closed[-1].two_qubit_gates, color="grey", linestyle="--", label=f"exact at -O1: {closed[-1].two_qubit_gates:,}"
    )
    _finish(axes, closed[-1].two_qubit_gates)
    return figure


def _finish(axes: "Axes", most_gates: int) -> None:
    from matplotlib.ticker import ScalarFormatter

    axes.set_xscale("symlog", linthresh=10)
    axes.set_xlim(-0.5, 1.3 * most_gates + 1)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
