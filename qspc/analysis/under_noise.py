"""The fidelity that circuits of each length keep on a calibrated target."""

from typing import Any, NamedTuple

from qspc.backends.backend_options import BackendOptions
from qspc.backends.device import DeviceBackend
from qspc.backends.targets.resolution import resolve_target
from qspc.ir.nodes import Prepare, Program
from qspc.passes.registry import PASSES
from qspc.progress import Progress
from qspc.read import InputVector
from qspc.search.approximate.subject import contest_for_program
from qspc.search.contest import Entrant, undominated
from qspc.search.context import Context
from qspc.search.cost import OBJECTIVES
from qspc.search.driver import explore
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal, spendable
from qspc.threads import single_threaded_blas


class NoisyPoint(NamedTuple):
    two_qubit_gates: int
    infidelity: float
    """Without noise."""
    expected_fidelity: float
    two_qubit_depth: int


class UnderNoise(NamedTuple):
    target: str
    points: list[NoisyPoint]
    """By rising count of gates."""
    best: NoisyPoint
    exact: NoisyPoint

    def to_dict(self) -> dict[str, Any]:
        points = [point._asdict() for point in self.points]
        return {"target": self.target, "points": points, "best": self.best._asdict(), "exact": self.exact._asdict()}


def under_noise(vector: InputVector, target: Any, progress: Progress) -> UnderNoise:
    """The circuits that `--objective fidelity` meets on its way, and the exact one, each placed on the target."""
    machine, width = resolve_target(BackendOptions(target=target)), vector.state.width
    node = Prepare(tuple(range(width)), vector.state)
    program = Program(width, node, spendable(vector.tolerance))
    backend = DeviceBackend(machine, program, None, 1, seeks_fidelity=True)
    goal = Goal(OBJECTIVES["fidelity"], program.tolerance)
    planner = Planner(Context(progress=progress, goal=goal).on(backend), PASSES)

    def point(entrant: Entrant) -> NoisyPoint:
        cost = backend.cost(entrant.plan.gates, entrant.plan.placement)
        return NoisyPoint(
            cost.two_qubit_gates, entrant.infidelity, (1 - entrant.infidelity) * cost.survival, cost.depth
        )

    with single_threaded_blas:
        contest = contest_for_program(program, goal, planner)
        explore(contest)
        exact = point(Entrant(Planner(Context(progress=progress).on(backend), PASSES).plan(program), 0.0))
        points = [*map(point, (contest.best, *undominated(contest.entrants))), exact]
    by_count = {found.two_qubit_gates: found for found in sorted(points, key=lambda found: found.expected_fidelity)}
    best = max(points, key=lambda found: found.expected_fidelity)
    return UnderNoise(machine.name, sorted(by_count.values()), best, exact)
