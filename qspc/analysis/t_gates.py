"""T gates against clean ancillas, for `analyze --basis clifford+t`."""

from dataclasses import replace

from qspc.driver.ancilla_advice import Trade, trades
from qspc.driver.clean_ancillas import CleanAncillas
from qspc.driver.job import Job
from qspc.driver.pipeline import estimated_t_count
from qspc.errors import InputError
from qspc.options import Options
from qspc.progress import Progress
from qspc.search.goal import Goal


def t_gates_by_ancillas(job: Job, options: Options, progress: Progress) -> list[Trade]:
    """By rising ancillas and falling T gates, from none up to where more save nothing. All counts are estimates."""
    if not options.backend.has_discrete_basis:
        raise InputError("analyze counts T gates for --basis clifford+t, and has no use for another basis; drop it")
    options = replace(options, backend=replace(options.backend, target=None))
    source = CleanAncillas(job, options, Goal(), progress)
    plain = Trade(0, estimated_t_count(job, options, progress))
    points = trades(source, list(source.routes()))
    return [plain, *(point for point in points if point.t_count < plain.t_count)]
