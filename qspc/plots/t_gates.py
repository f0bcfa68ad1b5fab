"""A picture of T gates against clean ancillas."""

from typing import TYPE_CHECKING

from qspc.plots.rendering import render

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_t_gates(points: list[dict[str, int]], tolerance: float, file_format: str) -> bytes:
    """The points are those of `Analysis.t_gates`."""

    def draw() -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.2))
        axes = figure.add_subplot(xlabel="clean ancillas", ylabel="T gates, estimated", title=f"error {tolerance:g}")
        ancillas, counts = ([point[key] for point in points] for key in ("ancillas", "t_count"))
        axes.step(ancillas, counts, ".-", where="post")
        axes.set_xscale("symlog", linthresh=10)
        axes.set_yscale("log" if min(counts) else "linear")
        axes.grid(alpha=0.3, which="both")
        return figure

    return render(draw, file_format)
