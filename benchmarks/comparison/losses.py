"""The table of where qspc loses."""

from collections.abc import Callable
from typing import NamedTuple

from . import tables
from .results import Result, Row, Status
from .tools import Tool

TIMING_NOISE = 0.1
"""A peer must be ahead by this share in time or memory."""
FIDELITY_NOISE = 0.001


class Figure(NamedTuple):
    title: str
    field: str
    show: Callable[[float], str]
    beats: Callable[[float, float], bool]
    """Whether the first value is clearly better than the second."""


def _clearly_less(theirs: float, ours: float) -> bool:
    return ours > (1 + TIMING_NOISE) * theirs


_SIZES = [Figure(name, name, tables.count, lambda theirs, ours: theirs < ours) for name in ("gates", "depth")]
_OTHERS = [
    Figure("fidelity", "fidelity", tables.fidelity, lambda theirs, ours: theirs > ours + FIDELITY_NOISE),
    Figure("time", "seconds", tables.seconds, _clearly_less),
    Figure("memory", "mebibytes", tables.mebibytes, _clearly_less),
]


def table(rows: list[Row]) -> str:
    """Each run of qspc that failed, or that some peer beats on the same case."""
    found: dict[tuple[str, str], dict[str, None]] = {}
    for case, group in tables.by_case(rows).items():
        for job, result in group:
            if job.tool.ours and result.status != Status.MISSING:
                peers = [row for row in group if row.result.usable and _competes(row.job.tool, job.tool)]
                # A case may be run twice, once for its time, and lose the same way.
                found.setdefault((case.label, job.tool.name), {}).update(
                    dict.fromkeys(_losses(job.tool, result, peers))
                )
    lines = [[label, name, "; ".join(losses)] for (label, name), losses in found.items() if losses]
    return tables.markdown(["Input", "Run", "Loss"], lines, 3) if lines else "Nowhere in this run."


def _competes(peer: Tool, ours: Tool) -> bool:
    if peer.other_qspc:
        return peer.arguments == ours.arguments
    return not peer.ours and peer.exact == ours.exact


def _losses(tool: Tool, ours: Result, peers: list[Row]) -> list[str]:
    if not ours.usable:
        return [str(ours.status)]
    # An approximation can always be shorter by being worse.
    figures = _SIZES + _OTHERS if tool.exact else _OTHERS
    return [loss for figure in figures if (loss := _loss(figure, ours, peers))]


def _loss(figure: Figure, ours: Result, peers: list[Row]) -> str | None:
    own = getattr(ours, figure.field)
    values = {row: value for row in peers if (value := getattr(row.result, figure.field)) is not None}
    if own is None or not values:
        return None
    leader = (max if figure.field == "fidelity" else min)(values, key=values.get)
    if not figure.beats(values[leader], own):
        return None
    mark = "†" if leader.result.status == Status.INEXACT else ""
    name = tables.of_tool(leader.job.tool).title
    return f"{figure.title} {figure.show(own)} against {figure.show(values[leader])}{mark} ({name})"
