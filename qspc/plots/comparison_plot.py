"""A picture of the input beside the state that the final gates prepare."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qspc import limits
from qspc.backends.circuit import Circuit
from qspc.check.comparisons import run_backward, switched_on
from qspc.check.on_branches import final_state
from qspc.driver.report import Report
from qspc.errors import BeyondCheckingError, InputError
from qspc.ir.gates import Gates
from qspc.ir.mps import MatrixProductState
from qspc.ir.state import DenseState, SparseState, State, StateKind, in_a_row
from qspc.ir.tableau import TableauState
from qspc.linalg import mps_algebra, thresholds
from qspc.linalg.arrays import Array, reorder_qubits
from qspc.plots.mps_profiles import grid_bits, shown_indices, site_bloch_vectors
from qspc.plots.rendering import render
from qspc.progress import SILENT
from qspc.read import InputVector
from qspc.read.function_mps import Grid
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.mps_simulation import prepared_mps
from qspc.sim.sparse_vector import simulate_sparse
from qspc.sim.swap_removal import without_swaps
from qspc.sim.tableau_comparison import finished_run, generator_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_MOST_BARS, _MOST_POINTS, _MOST_LABELS = 64, 2048, 16
_WIDEST_AXIS = 16
"""A wider sparse state is drawn on its support alone."""

_SPARSE_ROWS = 1 << 20
_COLOURS = ("#1f5fa8", "#e08214")


def plot_state(circuit: Circuit, vector: InputVector, report: Report, file_format: str) -> bytes:
    """The picture as the bytes of a PNG, SVG or PDF file."""
    return render(lambda: state_figure(circuit, vector, report), file_format)


class _Pair(NamedTuple):
    """Amplitudes in the order of the input."""

    given: Array
    prepared: Array
    labels: list[str] | None = None
    """The basis states, if only the input's support is shown."""


def state_figure(circuit: Circuit, vector: InputVector, report: Report) -> "Figure":
    from matplotlib.figure import Figure

    if circuit.listing is not None and (circuit.inverse or isinstance(vector.state, MatrixProductState)):
        raise InputError("with clean ancillas, --plot draws neither an inverse nor a matrix-product state; drop it")
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    entangled = circuit.program.goal == "entangled"
    titles = ["input, normalised", "prepared", "prepared − input"]
    if entangled:
        titles = ["|input|, normalised", "√probability on the data qubits", "difference"]
    if vector.grid is not None:
        _draw_function(figure, circuit, vector, vector.grid)
    elif vector.state.kind is StateKind.MPS and not entangled:
        _draw_bloch_vectors(figure, circuit, vector.state, titles)
    elif isinstance(vector.state, TableauState) and not entangled:
        _draw_generators(figure, circuit, vector.state, titles)
    else:
        _draw_amplitudes(figure, _amplitudes(circuit, vector), vector.given_shape, titles)
    accuracy = f"infidelity {report.infidelity:.3g}, error {report.error:.1e}" if report.verified else "not checked"
    heading = f"{len(report.qubits)} qubits, {report.two_qubit_gates:,} two-qubit gates, {accuracy}"
    if circuit.control is not None:
        heading += "; control on"
    if circuit.inverse:
        heading += "; the inverse is run backward"
    figure.suptitle(heading)
    return figure


def _panels(figure: "Figure", titles: list[str], x_label: str) -> list["Axes"]:
    """For the input, the prepared state on the same scale, and their difference."""
    row = list(figure.subplots(1, 3))
    row[1].sharey(row[0])
    for axes, title in zip(row, titles, strict=True):
        axes.set_title(title, fontsize=10)
        axes.set_xlabel(x_label)
    return row


def _draw_amplitudes(figure: "Figure", pair: _Pair, sides: tuple[int, ...] | None, titles: list[str]) -> None:
    if pair.labels is None and sides is not None and len(sides) == 2:
        _draw_images(figure, [part[: math.prod(sides)].reshape(sides) for part in (pair.given, pair.prepared)], titles)
    else:
        _draw_series(figure, pair, titles)


def _draw_function(figure: "Figure", circuit: Circuit, vector: InputVector, grid: Grid) -> None:
    """In the function's own units, since the amplitudes of a wide state are tiny."""
    if math.isinf(vector.norm):
        raise InputError("--plot cannot draw a function whose norm is beyond double precision; scale it down")
    indices = shown_indices(grid.axes)
    given = grid.values(indices)
    prepared = vector.norm * _prepared_at(circuit, vector, grid_bits(grid.axes, indices)).reshape(given.shape)
    titles = ["function", "prepared × norm", "difference"]
    if circuit.program.goal == "entangled":
        given, titles = np.abs(given), ["|function|", "√probability on the data qubits × norm", "difference"]
    if len(grid.axes) == 2:
        x, y = grid.axes
        _draw_images(figure, [given.T, prepared.T], titles, (x.start, x.stop, y.start, y.stop))
        return
    row, points = _panels(figure, titles, "x"), grid.axes[0].points(indices[0])
    has_imaginary = np.abs([given.imag, prepared.imag]).max() > thresholds.SINGLE_PRECISION * np.abs(given).max()
    for axes, values in zip(row, (given, prepared, prepared - given), strict=True):
        style = ".-" if len(points) <= _MOST_BARS else "-"
        axes.plot(points, values.real, style, color=_COLOURS[0], label="real")
        if has_imaginary:
            axes.plot(points, values.imag, style, color=_COLOURS[1], label="imaginary")
    if has_imaginary:
        row[0].legend()


def _prepared_at(circuit: Circuit, vector: InputVector, bits: Array) -> Array:
    """The amplitude for each row of bits [row, bit of the input's index]."""
    if isinstance(vector.state, DenseState) or circuit.program.goal == "entangled":
        return np.asarray(_amplitudes(circuit, vector).prepared[bits @ 2 ** np.arange(bits.shape[1])])
    gates, width = _preparing_gates(circuit)
    tensors, order = prepared_mps(gates, len(circuit.layout), width)
    on_qubits = np.pad(bits[:, ::-1] if vector.bit_order == "big" else bits, ((0, 0), (0, width - bits.shape[1])))
    return mps_algebra.bond_vectors(tensors, on_qubits[:, order])[:, 0]


def _draw_bloch_vectors(figure: "Figure", circuit: Circuit, state: State, titles: list[str]) -> None:
    """The state may be a product, and its sites may lie in another order than its qubits."""
    gates, width = _preparing_gates(circuit)
    qubits, state = in_a_row(state)
    sites = np.argsort(qubits)
    tensors, order = prepared_mps(gates.on(np.append(sites, np.arange(state.width, width))), state.width, width)
    given = site_bloch_vectors(MatrixProductState.from_state(state).state.tensors)[sites]
    prepared = site_bloch_vectors(tensors)[np.argsort(order)[sites]]
    row = _panels(figure, titles, "qubit")
    for axes, values in zip(row, (given, prepared, prepared - given), strict=True):
        axes.plot(values, ".-", linewidth=0.9, label=["⟨X⟩", "⟨Y⟩", "⟨Z⟩"])
        axes.locator_params(axis="x", integer=True)
    row[0].legend()


def _draw_generators(figure: "Figure", circuit: Circuit, state: TableauState, titles: list[str]) -> None:
    gates, _ = _preparing_gates(circuit)
    try:
        prepared = generator_values(finished_run(gates, tuple(range(state.width)), SILENT).rows, state)
    except BeyondCheckingError:
        raise InputError("--plot draws a wide stabilizer state only for a Clifford circuit; drop the flag") from None
    row = _panels(figure, titles, "stabilizer generator")
    for axes, values in zip(row, (np.ones(len(prepared)), prepared, prepared - 1), strict=True):
        _draw_values(axes, {"expectation value": values})
    row[0].set(ylabel="expectation value", ylim=(-1.1, 1.1))


def _amplitudes(circuit: Circuit, vector: InputVector) -> _Pair:
    count, entangled = len(circuit.layout), circuit.program.goal == "entangled"
    if not isinstance(vector.state, DenseState) and count > _WIDEST_AXIS and not entangled:
        return _on_support(_prepared_table(circuit), vector.state, vector.bit_order)
    given, rows = vector.state.dense(), _prepared_vector(circuit).reshape(-1, 1 << count)
    parts = [np.abs(given), np.linalg.norm(rows, axis=0)] if entangled else [given, rows[0]]
    if vector.bit_order == "big":
        parts = [reorder_qubits(part, list(reversed(range(count)))) for part in parts]
    return _Pair(parts[0], parts[1])


def _preparing_gates(circuit: Circuit) -> tuple[Gates, int]:
    """The gates that make the state from zero, with the data on the lowest qubits, and their width."""
    gates = run_backward(circuit.gates) if circuit.inverse else circuit.gates
    gates = switched_on(gates, circuit.control) if circuit.control else gates
    gates, used = gates.compacted(circuit.layout)
    return gates, len(used)


def _prepared_vector(circuit: Circuit) -> Array:
    if circuit.listing is not None:
        return _prepared_table(circuit).dense()
    gates, width = _preparing_gates(circuit)
    if width > limits.DENSE_QUBITS:
        raise InputError(f"--plot simulates up to {limits.DENSE_QUBITS} qubits, and this has {width}; drop the flag")
    return simulate(gates, zero_state(width))


def _prepared_table(circuit: Circuit) -> SparseState:
    if circuit.listing is None:
        gates, width = _preparing_gates(circuit)
        return simulate_sparse(without_swaps(gates), width, _SPARSE_ROWS, SILENT)[0]
    qubits, count = (*circuit.layout, *circuit.control_path[:1]), len(circuit.layout)
    start = SparseState(np.arange(len(qubits))[None] == count, np.ones(1))
    found = final_state(circuit.listing, qubits, start, SILENT)
    return SparseState(found.bits[:, :count], found.amplitudes * np.exp(1j * circuit.gates.phase))


def _on_support(prepared: SparseState, state: State, bit_order: str) -> _Pair:
    given, width = state.sparse(), prepared.width
    found = {row.tobytes(): amplitude for row, amplitude in zip(prepared.bits, prepared.amplitudes, strict=True)}
    rows = np.pad(given.bits, ((0, 0), (0, width - given.bits.shape[1])))
    amplitudes = np.array([found.get(row.tobytes(), 0) for row in rows], complex)
    digits = given.bits[:, :: 1 if bit_order == "big" else -1].view(np.uint8) + ord("0")
    labels = [row.tobytes().decode() for row in digits]
    order = np.argsort(labels)
    return _Pair(given.amplitudes[order], amplitudes[order], [labels[k] for k in order])


def _is_complex(values: Array) -> bool:
    return bool(np.abs(values.imag).max() > thresholds.NEGLIGIBLE)


def _draw_images(
    figure: "Figure", images: list[Array], titles: list[str], extent: tuple[float, ...] | None = None
) -> None:
    """With the ends of x and y as `extent`, y rises upward. Otherwise the first row is on top."""
    frame: dict[str, Any] = {"extent": extent, "origin": "lower"} if extent else {}
    parts = {"": [image.real for image in images]}
    if _is_complex(images[0]):
        parts = {"real part of ": parts[""], "imaginary part of ": [image.imag for image in images]}
    figure.set_figheight(4 * len(parts))
    for row, (name, (given, prepared)) in zip(
        figure.subplots(len(parts), 3, squeeze=False), parts.items(), strict=True
    ):
        reach, aspect = np.abs([given, prepared]).max(), "auto"
        if extent is None and 1 / 4 <= len(given) / len(given.T) <= 4:
            aspect = "equal"
        colours, least = ("RdBu_r", -reach) if given.min() < 0 else ("gray", 0)
        for axes, image in zip(row, (given, prepared), strict=False):
            shown = axes.imshow(
                image, cmap=colours, vmin=least, vmax=reach, aspect=aspect, interpolation="nearest", **frame
            )
        figure.colorbar(shown, ax=row[1], shrink=0.8)
        reach = max(np.abs(prepared - given).max(), thresholds.NEGLIGIBLE)
        shown = row[2].imshow(prepared - given, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect=aspect, **frame)
        figure.colorbar(shown, ax=row[2], shrink=0.8)
        for axes, title in zip(row, titles, strict=True):
            axes.set_title(name + title, fontsize=10)


def _draw_series(figure: "Figure", pair: _Pair, titles: list[str]) -> None:
    series = [pair.given, pair.prepared, pair.prepared - pair.given]
    has_imaginary = _is_complex(pair.given) or np.abs(pair.prepared.imag).max() > thresholds.SINGLE_PRECISION
    row = _panels(figure, titles, "index" if pair.labels is None else "non-zero amplitudes of the input, in order")
    for axes, values in zip(row, series, strict=True):
        _draw_values(axes, {"real": values.real, "imaginary": values.imag} if has_imaginary else {"real": values.real})
        axes.axhline(0, color="black", linewidth=0.5)
        axes.locator_params(axis="x", integer=True)
        if pair.labels is not None and len(pair.labels) <= _MOST_LABELS:
            short = [label if len(label) <= 17 else f"{label[:8]}…{label[-8:]}" for label in pair.labels]
            axes.set_xticks(range(len(short)), short, rotation=90, fontsize=7, family="monospace")
    row[0].set_ylabel("amplitude")
    if has_imaginary:
        row[0].legend()


def _draw_values(axes: "Axes", parts: dict[str, Array]) -> None:
    for k, ((label, values), colour) in enumerate(zip(parts.items(), _COLOURS, strict=False)):
        index, width = np.arange(len(values)), 0.8 / len(parts)
        if len(values) <= _MOST_BARS:
            axes.bar(index - 0.4 + (k + 0.5) * width, values, width, color=colour, label=label)
        elif len(values) <= _MOST_POINTS:
            axes.plot(index, values, color=colour, linewidth=0.9, label=label)
        else:
            starts = index[:: len(values) // _MOST_POINTS]
            low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
            axes.fill_between(starts, low, high, color=colour, alpha=0.7, linewidth=0.9, label=label)
