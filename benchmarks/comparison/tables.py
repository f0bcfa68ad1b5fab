"""Markdown tables of results."""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from .plan import HEADLINE_CASES, Case
from .results import Result, Row, Status
from .tools import O1, O2, qiskit

TIMING_NOISE = 1.1
"""A peer must be ahead by this factor in time or memory for it to count as a loss."""
LONGEST_MESSAGE = 140


def seconds(value: float) -> str:
    return f"{value:.2f} s" if value < 10 else f"{value:.0f} s"


def mebibytes(value: float) -> str:
    return f"{value:,.0f} MiB"


def count(value: int | None) -> str:
    return "" if value is None else f"{value:,}"


def markdown(header: Sequence[str], lines: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *lines))


def by_case(rows: Iterable[Row]) -> dict[Case, list[Row]]:
    groups: dict[Case, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[0].case, []).append(row)
    return groups


def best(rows: Iterable[Row]) -> Row | None:
    """The usable circuit with the fewest gates; then an exact one, the shallowest, the quickest."""
    usable = [row for row in rows if row[1].usable]
    return min(usable, key=lambda row: _rank(row[1]), default=None)


def details(rows: list[Row]) -> str:
    """Every figure of every qspc row, and of each peer's best row. A peer with no usable row shows all its failures."""
    lines = []
    for case, group in by_case(rows).items():
        shown = [row for row in group if row[0].tool.ours or _leads_family(row, group)]
        lines += [
            ["" if place else case.label, job.tool.name, *_figures(result)] for place, (job, result) in enumerate(shown)
        ]
    return markdown(["Input", "Compiler", "Gates", "Depth", "Error", "Time", "Memory"], lines, 2)


def grid(rows: list[Row]) -> str:
    """Gates and time, with a column for each compiler."""
    tools = list(dict.fromkeys(job.tool for job, _ in rows))
    cells = {
        (job.case, job.tool): _gates(result) + (f" ({seconds(result.seconds)})" if result.usable else "")
        for job, result in rows
    }
    lines = [[case.label, *(cells.get((case, tool), "") for tool in tools)] for case in by_case(rows)]
    return markdown(["Input", *(tool.name.removesuffix(", level 0") for tool in tools)], lines)


def speed_ratios(rows: list[Row]) -> str:
    lines = []
    for case, group in by_case(rows).items():
        times = {job.tool: result.seconds for job, result in group if result.usable}
        if O1 in times and qiskit(0) in times:
            ours, theirs = times[O1], times[qiskit(0)]
            lines.append([str(case.qubits), seconds(ours), seconds(theirs), f"{theirs / ours:.1f}×"])
    return markdown(["Qubits", "qspc, with its check", "Qiskit level 0", "Ratio"], lines, 0)


def headline(rows: list[Row]) -> str:
    """Two-qubit gates for a few inputs."""
    groups, lines = by_case(rows), []
    for case in (case for case in HEADLINE_CASES if case in groups):
        cells = {job.tool: _gates(result) for job, result in groups[case]}
        peer = best(row for row in groups[case] if not row[0].tool.ours)
        peer_cell = f"{_gates(peer[1])} ({peer[0].tool.family})" if peer else ""
        lines.append([case.label, cells.get(qiskit(3), ""), peer_cell, cells.get(O1, ""), cells.get(O2, "")])
    return markdown(["Two-qubit gates", "Qiskit", "Best peer", "qspc", "qspc `-O2`"], lines)


def losses(rows: list[Row]) -> str:
    """Each qspc row that failed, or that some peer beats on the same input."""
    lines = []
    for case, group in by_case(rows).items():
        peers = [(job, result) for job, result in group if not job.tool.ours and result.usable]
        for job, result in (row for row in group if row[0].tool.ours):
            cells = _losses(result, peers) if result.usable else [str(result.status), "", "", ""]
            if any(cells):
                lines.append([case.label, job.tool.name, *cells])
    return markdown(["Input", "Run", "Gates", "Depth", "Time", "Memory"], lines, 6) if lines else "Nowhere in this run."


def failures(rows: list[Row]) -> str:
    lines = [
        [job.case.label, job.tool.name, str(result.status), _reason(result)]
        for job, result in rows
        if not result.usable
    ]
    return markdown(["Input", "Compiler", "Outcome", "Detail"], lines, 4) if lines else "None in this run."


def _rank(result: Result) -> tuple:
    return result.gates, result.status == Status.INEXACT, result.depth, result.seconds


def _leads_family(row: Row, group: list[Row]) -> bool:
    return best(other for other in group if other[0].tool.family == row[0].tool.family) in (row, None)


def _gates(result: Result) -> str:
    if not result.usable:
        return str(result.status)
    return count(result.gates) + ("†" if result.status == Status.INEXACT else "")


def _figures(result: Result) -> list[str]:
    if result.error is None:
        error = "" if result.gates is None else str(result.status)
    else:
        error = f"{result.error:.0e}" + ("‡" if result.self_checked else "")
    depth = count(result.depth) if result.usable else ""
    return [_gates(result), depth, error, seconds(result.seconds), mebibytes(result.mebibytes)]


def _losses(ours: Result, peers: list[Row]) -> list[str]:
    return [
        _loss(ours, peers, attrgetter("gates"), count, 1),
        _loss(ours, peers, attrgetter("depth"), count, 1),
        _loss(ours, peers, attrgetter("seconds"), seconds, TIMING_NOISE),
        _loss(ours, peers, attrgetter("mebibytes"), mebibytes, TIMING_NOISE),
    ]


def _loss(ours: Result, peers: list[Row], figure: Callable, show: Callable, margin: float) -> str:
    if not peers:
        return ""
    job, theirs = min(peers, key=lambda row: figure(row[1]))
    if figure(ours) <= margin * figure(theirs):
        return ""
    mark = "†" if theirs.status == Status.INEXACT else ""
    return f"{show(figure(ours))} against {show(figure(theirs))}{mark} ({job.tool.name.partition(',')[0]})"


def _reason(result: Result) -> str:
    if result.status == Status.TIMEOUT:
        return f"stopped after {seconds(result.seconds)}"
    if result.status == Status.WRONG:
        return f"error {result.error:.1e}"
    return "`" + result.message[:LONGEST_MESSAGE].replace("`", "'").replace("|", "\\|") + "`"
