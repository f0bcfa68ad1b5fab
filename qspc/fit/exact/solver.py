"""Levenberg-Marquardt up a ladder of random starts, with each factorisation reused for several corrections.

A step is J·(JᵀJ + damping·1)⁻¹·residual. The damping is the mean diagonal of JᵀJ times the error for each column
times a *caution*, so it vanishes with the error and convergence ends quadratically.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from qspc.fit.exact.ladder import Attempt
from qspc.fit.exact.normal_equations import NormalEquations
from qspc.fit.exact.problem import Point, Problem
from qspc.fit.settings import FitSettings
from qspc.linalg.arrays import Array
from qspc.progress import Advance
from qspc.threads import Team

_FIRST_CAUTION = 0.4
_LEAST_DAMPING = {4: 1e-6, 8: 1e-14}
"""By bytes in a float: less damping than this, relative to the mean diagonal of JᵀJ, is lost in rounding."""
_GOOD_GAIN, _POOR_GAIN = 0.6, 0.3
"""Shares of the predicted gain: above the first the caution halves, and up to the second it doubles."""
_MOST_CORRECTIONS, _USEFUL_CORRECTION = 12, 0.95
"""Corrections go on while each takes the error below this share of what it was."""
_STALL_WINDOW, _STALL_RATIO = 10, 0.6
"""A fit has stalled if this many iterations leave more than this share of the error."""
_MOST_ITERATIONS = 80

AnyProblem = TypeVar("AnyProblem", bound=Problem)


def first_converged(
    ladder: Iterable[Attempt],
    problem_for: Callable[[Attempt], AnyProblem],
    settings: FitSettings,
    label: str,
    rules_out: Callable[[Attempt, float], float] = lambda attempt, error: -1,
    accepted: float = 0.0,
) -> tuple[AnyProblem, Point] | None:
    """The first attempt that comes within `settings.tolerance` from its random start, or None.

    `rules_out` takes a failed attempt and its error to a gate count, up to which the ladder is then skipped. An
    attempt that stalls above the tolerance still counts if its error is `accepted` at most.
    """
    hopeless = -1.0
    with settings.progress.task(label) as advance, Team(lambda: advance(0)) as team:
        for attempt in ladder:
            if attempt.gates <= hopeless:
                continue
            problem = problem_for(attempt)
            start = problem.random_point(np.random.default_rng([settings.seed % 2**64, *attempt]))
            point = Solver(problem, settings.tolerance, team).minimise(start, advance)
            if point.error <= max(settings.tolerance, accepted):
                return problem, point
            hopeless = rules_out(attempt, point.error)
    return None


class Solver:
    """Derivatives only steer, so they are single precision until that holds progress back. Errors are double."""

    def __init__(self, problem: Problem, tolerance: float, team: Team) -> None:
        self._problem, self._tolerance, self._team = problem, tolerance, team
        self._system = NormalEquations(problem.parameters, problem.equations, np.float32, team)
        self._caution = _FIRST_CAUTION

    def minimise(self, point: Point, advance: Advance) -> Point:
        """Iterate until the error is within the tolerance or stops falling."""
        errors = [point.error]
        while point.error > self._tolerance and not _has_stalled(errors):
            point = self._iterate(point)
            errors.append(point.error)
            advance(1)
        return point

    def _iterate(self, point: Point) -> Point:
        """One Jacobian and one factorisation. The result is never worse than the given point."""
        system = self._system
        self._problem.differentiate(point, system.jacobian, self._team)
        wanted = self._caution * point.error / math.sqrt(self._problem.columns)
        least = _LEAST_DAMPING[system.jacobian.itemsize]
        scale = float(np.vdot(system.jacobian, system.jacobian)) / self._problem.equations
        if not system.factorise(scale * max(wanted, least)):
            self._caution *= 4
            self._use_double_precision()
            return point
        reached = self._descend(point)
        if wanted < least and reached.error > point.error / 2:
            self._use_double_precision()
        return reached

    def _use_double_precision(self) -> None:
        if self._system.jacobian.dtype != np.float64:
            self._system = NormalEquations(self._problem.parameters, self._problem.equations, np.float64, self._team)

    def _descend(self, point: Point) -> Point:
        """Take one step, and adapt the damping to how much of the predicted gain it made."""
        step = self._step(point)
        change = step.astype(self._system.jacobian.dtype) @ self._system.jacobian
        predicted = float(change @ (2 * point.residual - change))
        reached = self._correct(point, step)
        gain = point.error**2 - reached.error**2
        if gain > _GOOD_GAIN * predicted:
            self._caution /= 2
        elif gain <= _POOR_GAIN * predicted:
            self._caution *= 2
        for fraction in 0.5, 0.25:
            if not reached.error < point.error:
                reached = self._problem.moved(point, fraction * step)
        return reached if reached.error < point.error else point

    def _correct(self, point: Point, step: Array) -> Point:
        """Follow the step with more from the same factors. They bend it along the valley, at little cost."""
        best = self._problem.moved(point, step)
        for _ in range(_MOST_CORRECTIONS):
            if best.error <= self._tolerance:
                break
            step = step + self._step(best)
            previous, trial = best, self._problem.moved(point, step)
            if trial.error < best.error:
                best = trial
            if not trial.error < _USEFUL_CORRECTION * previous.error:
                break
        return best

    @np.errstate(invalid="ignore")
    def _step(self, point: Point) -> Array:
        """The damped step of least norm that cancels the point's residual to first order.

        With five equations in single precision, OpenBLAS 0.3.31 on AVX-512 may flag an invalid value that comes
        from stale stack memory, though its result is right. A true NaN gives a step that lowers no error, and is not
        taken.
        """
        return np.asarray(self._system.jacobian @ self._system.solve(point.residual), float)


def _has_stalled(errors: list[float]) -> bool:
    if len(errors) <= _STALL_WINDOW:
        return False
    return len(errors) > _MOST_ITERATIONS or errors[-1] > _STALL_RATIO * errors[-1 - _STALL_WINDOW]
