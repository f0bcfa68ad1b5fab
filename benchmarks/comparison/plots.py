"""The page's plots."""

from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .plan import Case
from .results import Row
from .tables import best, by_case
from .tools import O1, O2

_MARKERS = "osD^v<>P"
_DOTS_PER_INCH = 110


def curves(rows: list[Row], position: Callable[[Case], int], axis_label: str, path: Path) -> None:
    """Gates, depth and time, with a curve for each compiler. Failed runs leave no point."""
    figure = Figure(figsize=(11, 4.3), layout="constrained")
    panels = {"Two-qubit gates": "gates", "Two-qubit depth": "depth", "Seconds, whole process": "seconds"}
    tools = dict.fromkeys(job.tool for job, _ in rows)
    for axes, (title, field) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for tool, marker in zip(tools, _MARKERS, strict=False):
            shown = [(job, result) for job, result in rows if job.tool == tool and result.usable]
            x, y = [position(job.case) for job, _ in shown], [attrgetter(field)(result) for _, result in shown]
            style = {"linewidth": 2.2} if tool.ours else {"linewidth": 1, "linestyle": "--", "fillstyle": "none"}
            axes.plot(x, y, marker=marker, label=tool.name.removesuffix(", level 0"), **style)
        if field == "seconds":
            axes.set_yscale("log")
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.set(title=title, xlabel=axis_label, xticks=sorted({position(job.case) for job, _ in rows}))
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def gate_counts(rows: list[Row], path: Path) -> None:
    """For each input, the gates of qspc and of each peer's best circuit."""
    groups = by_case(rows)
    figure = Figure(figsize=(9, 1.2 + 0.3 * len(groups)), layout="constrained")
    axes = figure.subplots()
    series = dict.fromkeys(_series(row) for row in rows)
    for name, marker in zip(series, _MARKERS, strict=False):
        leaders = [best(row for row in group if _series(row) == name) for group in groups.values()]
        gates = [leader[1].gates if leader else np.nan for leader in leaders]
        style = {"markersize": 8 if name == O1.name else 5} if name in (O1.name, O2.name) else {"fillstyle": "none"}
        axes.plot(gates, range(len(groups)), marker, label=name, **style)
    axes.set_yticks(range(len(groups)), [case.label for case in groups])
    axes.set(xscale="log", xlabel="Two-qubit gates", ylim=(len(groups) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def _series(row: Row) -> str:
    tool = row[0].tool
    return tool.name if tool.ours else tool.family
