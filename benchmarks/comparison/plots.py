"""The page's plots."""

from operator import attrgetter
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .results import Row
from .tables import Column, by_case, of_each_tool

_MARKERS = "osD^v<>P"
_DOTS_PER_INCH = 110


def curves(rows: list[Row], trait: str, path: Path) -> None:
    """Gates and depth against a trait of the cases, with a curve for each compiler. Failed runs leave no point."""
    figure, position = Figure(figsize=(9, 4.3), layout="constrained"), attrgetter(trait)
    for axes, field in zip(figure.subplots(1, 2), ("gates", "depth"), strict=True):
        for column, marker in zip(of_each_tool(rows), _MARKERS, strict=True):
            shown = [row for row in rows if column.takes(row.job.tool) and row.result.usable]
            x, y = [position(job.case) for job, _ in shown], [getattr(result, field) for _, result in shown]
            axes.plot(x, y, marker=marker, label=column.title, **_style(column))
        axes.set_yscale("symlog", linthresh=1, linscale=0.4)
        axes.yaxis.set_major_formatter("{x:,g}")
        ticks = sorted({position(job.case) for job, _ in rows})
        axes.set(title=f"Two-qubit {field}", xlabel=trait.capitalize(), xticks=ticks)
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def gate_counts(rows: list[Row], columns: list[Column], path: Path) -> None:
    """For each input, the gates of each column's best circuit."""
    groups = by_case(rows)
    figure = Figure(figsize=(9, 1.2 + 0.3 * len(groups)), layout="constrained")
    axes = figure.subplots()
    for column, marker in zip(columns, _MARKERS, strict=False):
        leaders = [column.best(group).result for group in groups.values()]
        gates = [leader.gates if leader.usable else np.nan for leader in leaders]
        axes.plot(gates, range(len(groups)), marker=marker, label=column.title, **_style(column) | {"linestyle": ""})
    axes.set_yticks(range(len(groups)), [case.label for case in groups])
    axes.set(xlim=(5, 1e5), xscale="log", xlabel="Two-qubit gates", ylim=(len(groups) - 0.5, -0.5))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(columns), frameon=False)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def _style(column: Column) -> dict:
    if column.title.startswith("qspc"):
        return {"linewidth": 2.2}
    return {"linewidth": 1, "linestyle": "--", "fillstyle": "none", "markersize": 8}
