"""Markdown tables of results."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .cases import Case
from .results import Result, Row, Status
from .tools import Tool

LONGEST_MESSAGE = 140


def seconds(value: float) -> str:
    return f"{value:.2f} s" if value < 10 else f"{value:.0f} s"


def mebibytes(value: float) -> str:
    return f"{value:,.0f} MiB"


def count(value: float) -> str:
    return f"{value:,.0f}"


def fidelity(value: float) -> str:
    return f"{value:.3f}" if value < 0.999 else f"{value:.5f}"


def gates(result: Result) -> str:
    if not result.usable:
        return str(result.status)
    return count(result.gates) + ("†" if result.status == Status.INEXACT else "")


def figures(result: Result) -> str:
    """Gates, and the depth and the fidelity where there are such."""
    if not result.usable:
        return str(result.status)
    others = ((count, result.depth), (fidelity, result.fidelity))
    return " / ".join([gates(result), *(show(value) for show, value in others if value is not None)])


def infidelity(result: Result) -> str:
    if not result.usable:
        return str(result.status)
    return "" if result.fidelity is None else f"{1 - result.fidelity:.3g}"


def markdown(header: Sequence[str], lines: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *lines))


def by_case(rows: Iterable[Row]) -> dict[Case, list[Row]]:
    groups: dict[Case, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.job.case, []).append(row)
    return groups


def by_quality(result: Result) -> tuple:
    """The highest fidelity, where there is one; then the fewest gates, an exact circuit, the least depth."""
    return -(result.fidelity or 0), result.gates, result.status == Status.INEXACT, result.depth


def by_depth(result: Result) -> tuple:
    return result.depth, by_quality(result)


class Column(NamedTuple):
    """Shows the best run of the tools that it takes."""

    title: str
    takes: Callable[[Tool], bool]
    rank: Callable[[Result], tuple] = by_quality

    def best(self, rows: list[Row]) -> Row | None:
        """A failure only if no run is usable."""
        taken = [row for row in rows if self.takes(row.job.tool)]
        usable = [row for row in taken if row.result.usable]
        return min(usable, key=lambda row: self.rank(row.result), default=next(iter(taken), None))

    def cell(self, rows: list[Row], show: Callable[[Result], str]) -> str:
        if (best := self.best(rows)) is None:
            return ""
        if not best.result.usable or sum(self.takes(job.tool) for job, _ in rows) == 1:
            return show(best.result)
        tool = best.job.tool
        return f"{show(best.result)} ({tool.variant if tool.family in self.title else tool.name})"


def of_tool(tool: Tool) -> Column:
    return Column(tool.name.removesuffix(", level 0"), lambda other: other == tool)


def of_family(family: str) -> Column:
    return Column(family, lambda tool: tool.family == family and tool.exact)


def of_each_tool(rows: list[Row]) -> list[Column]:
    return [of_tool(tool) for tool in dict.fromkeys(job.tool for job, _ in rows)]


EXACT_PEER = Column("Best exact peer", lambda tool: not tool.ours and tool.exact)
APPROXIMATE_PEER = Column("Best approximate peer", lambda tool: not tool.ours and not tool.exact)
FEWEST_QECC = Column("mqt.qecc, fewest gates", of_family("mqt.qecc").takes)
SHALLOWEST_QECC = Column("mqt.qecc, least depth", FEWEST_QECC.takes, by_depth)


def grid(rows: list[Row], columns: list[Column], show: Callable[[Result], str] = figures) -> str:
    """A line for each case. The labels name the machine only if it varies."""
    one_machine = len({job.case.machine for job, _ in rows}) == 1
    lines = [
        [case.input_label if one_machine else case.label, *(column.cell(group, show) for column in columns)]
        for case, group in by_case(rows).items()
    ]
    return markdown(["Input", *(column.title for column in columns)], lines)


def timings(rows: list[Row]) -> str:
    """A line for each run, without the columns that no run fills."""
    lines = [
        {"Input": "" if place else case.label, "Run": row.job.tool.name, **_timing(row, group)}
        for case, group in by_case(rows).items()
        for place, row in enumerate(group)
    ]
    titles = ["Input", "Run", "Gates", "Infidelity", "Time", "Times qspc's", "Rows a second", "Memory"]
    filled = [title for title in titles if any(line.get(title) for line in lines)]
    return markdown(filled, [[line.get(title, "") for title in filled] for line in lines], 2)


def failures(rows: list[Row]) -> str:
    """Runs that failed in the same way share a line."""
    failed: dict[tuple[str, str], dict[str, list[str]]] = {}
    for job, result in rows:
        if not result.usable and result.status != Status.MISSING:
            kind = failed.setdefault((job.tool.family, _reason(result)), {})
            kind.setdefault(job.case.label, []).append(job.tool.variant)
    lines = [
        [family, reason, "; ".join(_with_variants(label, variants) for label, variants in inputs.items())]
        for (family, reason), inputs in failed.items()
    ]
    return markdown(["Compiler", "Outcome", "Inputs"], lines, 3) if lines else "None in this run."


def _timing(row: Row, group: list[Row]) -> dict[str, str]:
    job, result = row
    if not result.usable:
        return {"Time": result.message if result.status == Status.TIMEOUT else str(result.status)}
    cells = {
        "Gates": gates(result),
        "Infidelity": infidelity(result),
        "Time": seconds(result.seconds),
        "Memory": mebibytes(result.mebibytes),
    }
    if job.case.rows > 1:
        cells["Rows a second"] = f"{job.case.rows / result.seconds:,.1f}"
    if not job.tool.ours and (ours := _counterpart(job.tool, group)).usable:
        cells["Times qspc's"] = f"{result.seconds / ours.seconds:.1f}"
    return cells


def _counterpart(peer: Tool, group: list[Row]) -> Result:
    """qspc's run with the same flags, or else its first."""
    ours = [row for row in group if row.job.tool.ours]
    return next((row for row in ours if row.job.tool.arguments == peer.arguments), ours[0]).result


def _with_variants(label: str, variants: list[str]) -> str:
    return f"{label} ({'; '.join(variants)})" if any(variants) else label


def _reason(result: Result) -> str:
    if not result.message:
        return str(result.status)
    return f"{result.status}: `" + result.message[:LONGEST_MESSAGE].replace("`", "'").replace("|", "\\|") + "`"
