"""A function or a distribution on a grid: a full vector on few qubits, and else a sampled matrix-product state."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from qspc import limits
from qspc.errors import GoalError, InputError
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.read.function_mps import Axis, Grid, check_axes, mps_of_function, named_point
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.normalize import InputVector, finish, finish_unit
from qspc.threads import single_threaded_blas

DEFAULT_INFIDELITY = 1e-6

_FIT_SHARE = 1e-4
"""Of the goal, which is a hundredth of the error in norm. Looser goals than the default all share its fit."""

_LARGEST_SHARE = 0.25
"""Of the goal, for a function too rough for that fit. It leaves the circuit half of the error in norm."""


def load_function(options: InputOptions, infidelity: float | None, gates_limited: bool) -> InputVector:
    """The state depends only on the options and the infidelity, never on a seed, so `verify` finds the same one.

    Raises GoalError if the function is too rough for the infidelity, and too wide for a full vector.
    """
    axes = _axes(options)
    grid = Grid(_amplitude_function(options, axes), axes)
    options = replace(options, probabilities=False)
    fits_vector = sum(options.qubit_counts) <= limits.DENSE_QUBITS
    if sum(options.qubit_counts) <= limits.NARROW_QUBITS or (infidelity == 0 and fits_vector):
        return _evaluated(grid, options)
    if infidelity == 0:
        raise InputError(
            f"a function on more than {limits.DENSE_QUBITS} qubits is sampled, so no circuit is known to be exact; "
            f"give an --infidelity above 0, such as {DEFAULT_INFIDELITY:g}"
        )
    goal = infidelity or _default_goal(options)
    with single_threaded_blas:
        sampled = mps_of_function(grid.function, axes, _FIT_SHARE * min(goal, DEFAULT_INFIDELITY))
    has_goal = infidelity is not None or not gates_limited
    if sampled.infidelity > _LARGEST_SHARE * goal and fits_vector:
        return _evaluated(grid, options)
    if sampled.infidelity > _LARGEST_SHARE * goal and has_goal:
        raise _too_rough(sampled.infidelity, goal)
    # A tolerance has become the goal. To grant it again, against the fit, would leave out the fit's own error.
    exact = replace(options, tolerance=min(options.tolerance or 1, thresholds.EXACT))
    vector = finish_unit(Given("the function", np.empty(0)), sampled.state, sampled.log_norm, exact)
    vector = replace(vector, grid=grid, sampled_infidelity=sampled.infidelity)
    if infidelity is not None or gates_limited:
        return vector
    note = f"a function this wide is sampled, so the goal is infidelity {goal:.3g}; --infidelity sets another"
    return replace(vector, default_infidelity=goal, notes=(*vector.notes, note))


def _axes(options: InputOptions) -> list[Axis]:
    axes = []
    for span, qubits in zip(str(options.domain).split(","), options.qubit_counts, strict=True):
        start, stop = map(_end, span.split(":"))
        axes.append(Axis(start, stop, qubits))
    check_axes(axes)
    return axes


def _end(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    from qspc.grammar.ket import parse_number

    with suppress(InputError):
        if not (value := parse_number(text)).imag:
            return value.real
    raise InputError(f"each end of --domain must be a real number, such as -1.5 or 2*pi, not {text[:40]!r}")


def _default_goal(options: InputOptions) -> float:
    if options.tolerance is None:
        return DEFAULT_INFIDELITY
    return math.sin(2 * math.asin(options.tolerance / 2)) ** 2


def _too_rough(reached: float, goal: float) -> GoalError:
    ways = f"smooth the function, narrow the domain, or use at most {limits.DENSE_QUBITS} qubits"
    workable = 10.0 ** math.ceil(math.log10(reached / _LARGEST_SHARE))
    if workable < 1:
        ways = f"give --infidelity {workable:g}, {ways}"
    return GoalError(
        f"the best matrix-product state found for the function has infidelity {reached:.2g}, "
        f"which leaves no room for a circuit within {goal:.3g}; {ways}"
    )


def _evaluated(grid: Grid, options: InputOptions) -> InputVector:
    table = grid.values([np.arange(1 << axis.qubits) for axis in grid.axes]).T
    if not table.any():
        raise InputError("the function is zero on the whole grid; choose a domain on which it is not")
    given = Given("the function", table.ravel(), shape=table.shape if table.ndim == 2 else None)
    return replace(finish(given, options), grid=grid)


def _amplitude_function(options: InputOptions, axes: list[Axis]) -> Callable[..., Any]:
    if options.distribution is not None:
        from qspc.read.distributions import density_of

        return _rooted(density_of(options.distribution, axes))
    function: Callable[..., Any]
    if isinstance(options.function, str):
        from qspc.grammar.formula import parse_formula

        function = parse_formula(options.function, ("x", "y")[: len(axes)])
    else:
        function = _guarded(options.function)
    return _rooted(function) if options.probabilities else function


def _guarded(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*points: Array) -> Any:
        try:
            return function(*points)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the function failed on {len(points)} array(s) of points ({error}); it must take an array for each "
                "range of the domain, so wrap a function of single numbers in numpy.vectorize"
            ) from error

    return call


def _rooted(density: Callable[..., Any]) -> Callable[..., Any]:
    def root(*points: Array) -> Array:
        values = np.asarray(density(*points))
        if values.dtype.kind not in "biufc" or values.shape not in ((), points[0].shape):
            return values  # The grid refuses these.
        values = np.broadcast_to(values, points[0].shape)
        wrong = (values.real < 0) | (np.nan_to_num(values.imag) != 0)
        if wrong.any():
            first = int(wrong.argmax())
            raise InputError(
                f"the function is {values.flat[first]:g} at {named_point(points, first)}, which cannot be a "
                "probability; correct it, or leave out --probabilities for amplitudes"
            )
        return np.asarray(np.sqrt(values.real.astype(float)))

    return root
