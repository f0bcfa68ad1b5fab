"""A picture of the ψ-tree with a Bloch vector at each node (Warner, arXiv:2502.02784, section III B)."""

from typing import TYPE_CHECKING

import numpy as np

from qspc.errors import InputError
from qspc.ir.state import State, as_state
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.structure.amplitude_tree import node_amplitudes, node_states, without_faint_amplitudes
from qspc.plots.rendering import render

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_QUBITS = 6

_RADIUS = 0.4
_LEVEL_HEIGHT = 1.9
_PROJECTION = _RADIUS * np.array([[-0.5, 0.866, 0], [-0.296, -0.171, 0.94]])
"""From (x, y, z) to the page, seen from 30° round and 20° up."""

_TURN = np.linspace(0, 2 * np.pi, 65)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_ARROW, _INK, _PALE = "#c0392b", "#34495e", "#c3cbd1"


def plot_tree(state: State | Array, file_format: str = "png") -> bytes:
    """The picture as the bytes of a PNG, SVG or PDF file."""
    state = as_state(state)
    if state.width > MAX_QUBITS:
        raise InputError(
            f"the tree can be drawn for up to {MAX_QUBITS} qubits, and this state has {state.width}; "
            f"plot a slice of at most {1 << MAX_QUBITS} amplitudes"
        )
    return render(lambda: _figure(without_faint_amplitudes(state.dense(), thresholds.EXACT)[0]), file_format)


def bloch_vectors(states: Array) -> Array:
    """Rows (x, y, z) for rows of two amplitudes."""
    top, bottom = states.T
    coherence = 2 * top.conj() * bottom
    return np.column_stack([coherence.real, coherence.imag, np.abs(top) ** 2 - np.abs(bottom) ** 2])


def _figure(vector: Array) -> "Figure":
    from matplotlib.figure import Figure

    levels = node_amplitudes(vector)
    width, span = len(levels) - 1, len(vector) / 2
    figure = Figure(figsize=(span + 3, width * _LEVEL_HEIGHT))
    axes = figure.add_axes(
        (0, 0, 1, 1), aspect="equal", xlim=(-1, span + 2), ylim=(-0.9, (width - 0.5) * _LEVEL_HEIGHT)
    )
    axes.set_axis_off()
    for qubit in range(width):
        axes.text(-0.6, qubit * _LEVEL_HEIGHT, f"q[{qubit}]", ha="center", va="center", color=_INK)
        for index, arrow in enumerate(bloch_vectors(node_states(levels[qubit], levels[qubit + 1]))):
            _draw_node(axes, _centre(qubit, index), arrow)
            for bit in (0, 1) if qubit else ():
                child = 2 * index + bit
                _draw_branch(axes, _centre(qubit, index), _centre(qubit - 1, child), bit, abs(levels[qubit][child]))
    _draw_key(axes, np.array([span + 1, (width - 1) * _LEVEL_HEIGHT]))
    return figure


def _centre(qubit: int, index: int) -> Array:
    return np.array([(index + 0.5) * 2**qubit, qubit * _LEVEL_HEIGHT])


def _draw_sphere(axes: "Axes", centre: Array) -> None:
    axes.plot(*(centre + _RADIUS * _CIRCLE).T, color=_INK, linewidth=0.8)
    axes.plot(*(centre + _CIRCLE @ _PROJECTION[:, :2].T).T, color=_PALE, linewidth=0.7)
    for axis in _PROJECTION.T:
        axes.plot(*np.array([centre, centre + axis]).T, color=_PALE, linewidth=0.7)


def _draw_node(axes: "Axes", centre: Array, arrow: Array) -> None:
    if not arrow.any():
        axes.plot(*(centre + _RADIUS * _CIRCLE).T, ":", color=_PALE, linewidth=0.8)
        axes.text(centre[0], centre[1], "dead", ha="center", va="center", color=_PALE, fontsize=8)
        return
    _draw_sphere(axes, centre)
    tip = centre + _PROJECTION @ arrow
    axes.plot(*np.array([centre, tip]).T, color=_ARROW, linewidth=2, marker="o", markevery=[1], markersize=4)
    tilt = np.degrees(np.arctan2(np.hypot(arrow[0], arrow[1]), arrow[2]))
    turn = round(np.degrees(np.arctan2(arrow[1], arrow[0]))) % 360 if arrow[:2].any() else 0
    axes.text(centre[0], centre[1] - _RADIUS - 0.06, f"θ {tilt:.0f}°  φ {turn}°", ha="center", va="top", fontsize=7)


def _draw_branch(axes: "Axes", parent: Array, child: Array, bit: int, weight: float) -> None:
    ends = np.array([parent - [0, _RADIUS + 0.24], child + np.array([0, _RADIUS + 0.04])])
    axes.plot(*ends.T, "-" if weight else ":", color=_INK if weight else _PALE, linewidth=0.6 + 4 * weight**2)
    x, y = ends.mean(axis=0)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(x, y, str(bit), ha="center", va="center", fontsize=8, color=_INK, bbox=box)


def _draw_key(axes: "Axes", centre: Array) -> None:
    _draw_sphere(axes, centre)
    for name, axis, reach in zip(("x", "y", "z: |0⟩"), _PROJECTION.T, (1.25, 1.4, 1.4), strict=True):
        x, y = centre + reach * axis
        axes.text(x, y, name, ha="center", va="center", fontsize=8)
    axes.text(centre[0], centre[1] - _RADIUS - 0.1, "branch width: probability", ha="center", va="top", fontsize=7)
