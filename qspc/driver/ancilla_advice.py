"""What clean ancillas would save, by formula."""

from collections.abc import Sequence
from typing import NamedTuple

from qspc.driver.clean_ancillas import CleanAncillas, Route
from qspc.driver.job import Job
from qspc.errors import InputError
from qspc.ir.state import StateKind
from qspc.options import Options
from qspc.progress import SILENT
from qspc.search.goal import Goal

_WORTH_SAYING, _WORTH_A_SHARE = 200, 0.75
"""A saving is mentioned if it is this many T gates, and leaves at most this share of them."""

_STEP = 0.8
"""From one count of ancillas to the next that is tried."""


class Trade(NamedTuple):
    ancillas: int
    t_count: int


def trades(source: CleanAncillas, routes: Sequence[Route]) -> list[Trade]:
    """By rising ancillas and falling T gates, up to where more ancillas save nothing."""
    points = []
    for route in routes:
        found = source.estimate(route)
        while found is not None:
            t_count, ancillas = found
            # Look-ups with few controls need no ancilla, but it takes --ancillas 1 to have them tried.
            points.append(Trade(max(ancillas, 1), t_count))
            found = source.estimate(route, int(_STEP * ancillas)) if ancillas else None
    kept: list[Trade] = []
    for point in sorted(points):
        if not kept or point.t_count < kept[-1].t_count:
            kept.append(point)
    return kept


def ancilla_advice(job: Job, options: Options, t_count: int) -> list[str]:
    """A note for a compile without ancillas that took so many T gates."""
    wishes = options.synthesis
    # The formula knows no limit on two-qubit gates, of which look-ups take many.
    is_limited = wishes.max_2q is not None or wishes.max_depth is not None
    if job.vector is None or is_limited or wishes.objective not in (None, "t") or t_count < _WORTH_SAYING:
        return []
    source = CleanAncillas(job, options, Goal(), SILENT)
    try:
        source.backend()
    except InputError:
        return []  # The other options would refuse --ancillas.
    points = trades(source, list(source.routes(quick=job.vector.state.kind is StateKind.AMPLITUDES)))
    ancillas, fewest = points[-1] if points else (0, t_count)
    if fewest > min(t_count - _WORTH_SAYING, _WORTH_A_SHARE * t_count):
        return []
    return [f"--ancillas {ancillas} would take about {fewest:,} T gates, with more qubits and Clifford gates"]
