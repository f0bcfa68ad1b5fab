"""The values of a function on a grid, as a matrix-product state, from far fewer samples than the grid has points.

Each variable's range is cut into cells, which are halved until a cubic fits each. Unlike cross interpolation, that
cannot lose a step or a kink, nor a peak that any of the first samples touches.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qspc.errors import InputError
from qspc.ir.mps import MatrixProductState
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, index_bits, norm
from qspc.linalg.decompositions.factorizations import svd
from qspc.linalg.dyadic_cells import NODES, TERMS, Cells, mps_of_cells
from qspc.linalg.truncation import kept_rank, smallest_within
from qspc.progress import current_progress

MOST_QUBITS = 62
"""For each variable, so that an index fits a machine integer."""

_NAMES = "xy"
_FIRST_CELL_BITS = {1: 16, 2: 7}
_MOST_CELLS = {1: 1 << 18, 2: 400}
_FRESH_POINTS = {1: 1 << 17, 2: 1 << 10}
"""All for each variable, by the number of variables."""
_MOST_BOND = 64
_ROUNDS = 4
"""Finer cells in one variable can show detail in the other."""
_CELL_SHARE, _TRUNCATION_SHARE = 0.1, 0.8
"""Of the allowed error in norm. Cells are cheap, and bonds cost gates."""


class Axis(NamedTuple):
    """A variable that runs over `linspace(start, stop, 2**qubits)`."""

    start: float
    stop: float
    qubits: int

    def points(self, indices: Array) -> Array:
        last = (1 << self.qubits) - 1
        return np.where(indices == last, self.stop, self.start + indices * ((self.stop - self.start) / last))


class SampledFunction(NamedTuple):
    state: MatrixProductState
    """The first variable is on the low qubits."""
    infidelity: float
    """Against the function: what truncation lost, and the error of the cubics on fresh random grid points. So it is no
    proof. It is over the goal where the function is too rough to hold."""
    log_norm: float
    """The natural logarithm of the norm of the values on the whole grid, about."""


def mps_of_function(function: Callable[..., Any], axes: Sequence[Axis], infidelity: float) -> SampledFunction:
    """The function takes a float array for each of one or two axes, all of one shape, and may be real or complex.

    Raises InputError for a bad axis, for a function that is zero wherever it was sampled, and for a value that is not
    finite, which names its point.
    """
    check_axes(axes)
    grid, allowance = Grid(function, axes), math.sqrt(infidelity)
    with current_progress().task("sampling the function") as advance:
        cells = [Cells.even(axis.qubits, _FIRST_CELL_BITS[len(axes)]) for axis in axes]
        for _ in range(_ROUNDS if len(axes) > 1 else 1):
            before = [len(part.starts) for part in cells]
            for variable in range(len(axes)):
                cells[variable] = _refined(grid, cells, variable, _CELL_SHARE * allowance / len(axes))
                advance(1)
            if before == [len(part.starts) for part in cells]:
                break
        tensors, log_norm = _interpolated(grid, cells, _CELL_SHARE * allowance / 2)
        interpolant = MatrixProductState(tuple(mps_algebra.canonical(tensors)[0]))
        state, lost = interpolant.truncated(_TRUNCATION_SHARE * allowance, _MOST_BOND)
        # What truncation loses may sit in a few cells, where sampling would misjudge it. It is known exactly.
        error = math.sqrt(_fresh_infidelity(grid, cells, interpolant)) + lost
        return SampledFunction(state, min(error**2, 1.0), log_norm)


def check_axes(axes: Sequence[Axis]) -> None:
    if not 1 <= len(axes) <= len(_NAMES):
        raise InputError(f"a function needs one or two variables, not {len(axes)}")
    for name, axis in zip(_NAMES, axes, strict=False):
        if not 1 <= axis.qubits <= MOST_QUBITS:
            raise InputError(f"{name} needs 1 to {MOST_QUBITS} qubits, not {axis.qubits}")
        if not math.isfinite(axis.stop - axis.start) or axis.start == axis.stop:
            raise InputError(f"the domain of {name} needs two different finite ends, not {axis.start}:{axis.stop}")


def named_point(points: Sequence[Array], position: int) -> str:
    return ", ".join(f"{name} = {part.flat[position]:.15g}" for name, part in zip(_NAMES, points, strict=False))


class Grid(NamedTuple):
    """A function with the points at which it gives the amplitudes."""

    function: Callable[..., Any]
    axes: Sequence[Axis]

    def values(self, indices: Sequence[Array]) -> Array:
        """At all combinations of some indices for each variable, with an axis for each."""
        points = [axis.points(part.ravel()) for axis, part in zip(self.axes, indices, strict=True)]
        points = list(np.meshgrid(*points, indexing="ij"))
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(*points))
        if values.dtype.kind not in "biufc" or values.shape not in ((), points[0].shape):
            raise InputError(
                f"the function must give a number for each point: for an array of shape {points[0].shape} it gave "
                f"{values.dtype.name} of shape {values.shape}"
            )
        values = np.broadcast_to(values, points[0].shape)
        finite = np.isfinite(values)
        if not finite.all():
            first = int(finite.argmin())
            place = named_point(points, first)
            raise InputError(f"the function is {values.flat[first]} at {place}; choose a domain on which it is finite")
        if np.iscomplexobj(values) and values.imag.any():
            return np.asarray(values, complex)
        return np.asarray(values.real, float)

    def weights(self, cells: Cells, variable: int) -> Array:
        """The root of each cell's share of its axis."""
        return np.asarray(2.0 ** ((cells.bits - self.axes[variable].qubits) / 2))


def _refined(grid: Grid, partitions: list[Cells], variable: int, allowance: float) -> Cells:
    """One variable's cells, halved until the misfit relative to the function's norm is within the allowance."""
    cells, allowance = partitions[variable], max(allowance, thresholds.NEGLIGIBLE)
    measures = _measures(grid, partitions, variable, cells)
    while measures.any():
        sizes, misfits = (measures / measures.max()).T
        rough = ~smallest_within(misfits, allowance * norm(sizes) / 2)[0] & (cells.sizes > TERMS)
        room = _MOST_CELLS[len(partitions)] - len(cells.starts)
        if norm(misfits) <= allowance * norm(sizes) or room <= 0 or not rough.any():
            break
        rough[np.argsort(-misfits, kind="stable")[room:]] = False
        halves = cells.take(rough).halves()
        cells = cells.take(~rough).joined(halves)
        measures = np.vstack([measures[~rough], _measures(grid, partitions, variable, halves)])
    return cells


def _measures(grid: Grid, partitions: list[Cells], variable: int, cells: Cells) -> Array:
    """[cell, 2]: the norm of the function and of its misfit on each of the cells, over all of the other variable."""
    values = grid.values([(cells if k == variable else part).nodes for k, part in enumerate(partitions)])
    values = np.moveaxis(values, variable, 0).reshape(len(cells.starts), NODES, -1)
    scale = float(np.abs(values).max()) or 1.0
    values = values / scale
    if len(partitions) > 1:
        values *= np.repeat(grid.weights(partitions[1 - variable], 1 - variable), NODES)
    norms = np.stack([np.linalg.norm(part, axis=(1, 2)) for part in (values, cells.misfits(values))], axis=1)
    return np.asarray(norms * grid.weights(cells, variable)[:, None] / NODES * scale)


def _interpolated(grid: Grid, partitions: list[Cells], allowance: float) -> tuple[list[Array], float]:
    """An MPS of about norm 1 for the piecewise cubic, and the logarithm of the norm that was taken out."""
    table = grid.values([cells.nodes for cells in partitions])
    scale = float(np.abs(table).max())
    if scale == 0:
        raise InputError(
            f"the function is zero at all {table.size:,} sampled points; narrow the domain to where it is not"
        )
    table = table / scale
    for variable, cells in enumerate(partitions):
        coordinates = cells.coordinates(table.reshape(len(cells.starts), NODES, -1))
        table = (coordinates * grid.weights(cells, variable)[:, None, None]).reshape(TERMS * len(cells.starts), -1).T
    size = norm(table)
    weighted = (table / size).reshape(len(partitions[0].starts), TERMS, -1, 1).swapaxes(1, 2)
    tensors, rest = mps_of_cells(partitions[0], weighted, allowance, _MOST_BOND)
    if len(partitions) > 1:
        left, values, right = svd(rest)
        rank = min(kept_rank(values, max(allowance, thresholds.NEGLIGIBLE)), _MOST_BOND)
        tensors[-1] = tensors[-1] @ right[:rank].T
        weighted = (left[:, :rank] * values[:rank]).reshape(-1, 1, TERMS, rank)
        upper, rest = mps_of_cells(partitions[1], weighted, allowance, _MOST_BOND)
        tensors += upper
    tensors[-1] = tensors[-1] @ rest.T
    return tensors, math.log(scale) + math.log(size) + len(tensors) * math.log(2) / 2


def _fresh_infidelity(grid: Grid, partitions: list[Cells], state: MatrixProductState) -> float:
    """From random points in every cell, so that the finest detail counts with its true weight."""
    generator, indices, weights = np.random.default_rng(0), [], []
    for variable, cells in enumerate(partitions):
        each = max(_FRESH_POINTS[len(partitions)] // len(cells.starts), 1)
        indices.append(np.repeat(cells.starts, each) + generator.integers(np.repeat(cells.sizes, each)))
        weights.append(np.repeat(grid.weights(cells, variable), each))
    cut = grid.axes[0].qubits
    wanted = grid.values(indices).reshape(len(indices[0]), -1)
    wanted = wanted / (np.abs(wanted).max() or 1.0) * weights[0][:, None]
    found = mps_algebra.bond_vectors(state.tensors[:cut], index_bits(indices[0], cut)) * weights[0][:, None]
    if len(partitions) > 1:
        falling_bits = index_bits(indices[1], state.width - cut)[:, ::-1]
        found = found @ mps_algebra.bond_vectors(mps_algebra.mirrored(state.tensors[cut:]), falling_bits).T * weights[1]
        wanted = wanted * weights[1]
    if not wanted.any() or not found.any():
        return 1.0
    wanted, found = wanted / norm(wanted), found / norm(found)
    return min(norm(wanted - np.vdot(found, wanted) * found) ** 2, 1.0)
