"""`qspc analyze`."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import click

import qspc
from qspc.backends.backend_options import BackendOptions
from qspc.cli.defaults import CommandWithDefaults
from qspc.cli.flags.input_flags import choose_source, input_options, source_argument
from qspc.cli.terminal import console_text, progress_for
from qspc.driver.output import Destination, check_writable, write_outputs
from qspc.errors import InputError
from qspc.options import Options
from qspc.plots.rendering import plot_format
from qspc.plots.t_gates import plot_t_gates
from qspc.progress import Progress

if TYPE_CHECKING:
    from qspc.analysis.overview import Analysis, GateCount
    from qspc.analysis.under_noise import UnderNoise
    from qspc.read import InputVector

_LISTED = 24
"""Longer lists are thinned for reading; --json has them whole."""


@click.command("analyze", cls=CommandWithDefaults)
@source_argument
@click.option("--json/--no-json", "as_json", help="Print JSON in place of text.")
@click.option("--plot", metavar="FILE", help="Also draw a picture: .png, .svg or .pdf.")
@click.option(
    "--show",
    type=click.Choice(["tree", "tradeoff", "ancillas"]),
    help="What --plot draws: the psi-tree with a Bloch vector at each node (the default up to 6 qubits), "
    "or two-qubit gates against infidelity, which with --target is the default and shows the fidelity after noise; "
    "or T gates against ancillas, the default with --basis clifford+t.",
)
@click.option(
    "--against",
    type=click.Choice(["2q", "depth"]),
    help="The horizontal axis of --show tradeoff: two-qubit gates (the default), or their layers.",
)
@click.option("--basis", metavar="GATES", help="clifford+t: also list the T gates for each number of clean ancillas.")
@click.option("--target", metavar="NAME|FILE", help="A calibrated device: also find the best fidelity after its noise.")
@click.option("-q", "--quiet/--no-quiet", help="Show no progress.")
@input_options
def analyze_command(
    path: str | None,
    expression: str | None,
    as_json: bool,
    plot: str | None,
    show: str | None,
    against: str | None,
    target: str | None,
    basis: str | None,
    quiet: bool,
    **options: Any,
) -> None:
    """Show a vector's structure, and the two-qubit gates that each method and level would give.

    \b
    Example:  qspc analyze data.npy
    """
    import json

    from qspc.driver.job import load_job

    if not plot and "show" in click.get_current_context().obj.typed:
        raise click.UsageError("--show chooses the picture for --plot; add --plot FILE")
    if "against" in click.get_current_context().obj.typed and (not plot or show == "tree"):
        raise click.UsageError("--against chooses an axis of the tradeoff; add --plot FILE and --show tradeoff")
    if "basis" not in click.get_current_context().obj.typed and not BackendOptions(basis=basis).has_discrete_basis:
        basis = None  # It is configured for `compile`.
    if plot and show == "ancillas" and basis is None:
        raise click.UsageError("--show ancillas draws T gates; add --basis clifford+t")
    check_writable([plot] if plot else [], [path])
    file_format = plot_format(plot) if plot else None
    job = load_job(choose_source(path, expression, options), Options.from_keywords(**options).input)
    outputs: list[tuple[Destination, list[bytes]]] = []
    progress = progress_for(quiet)
    with progress.task("analysing"):
        noise = _under_noise(job.vector, target, progress) if target and job.vector else None
        shows_t_gates = basis is not None and (show == "ancillas" or not (show or against))
        if file_format and job.vector and not shows_t_gates:
            outputs.append((plot, [_picture(job.vector, noise, file_format, show, against, progress)]))
        analysis = qspc.analyze(job.vector or job.program, progress=progress, basis=basis)
        if file_format and analysis.t_gates and shows_t_gates:
            outputs.append((plot, [plot_t_gates(analysis.t_gates, analysis.tolerance, file_format)]))
    fields = analysis.to_dict() | ({"noise": noise.to_dict()} if noise else {})
    lines = [json.dumps(fields, indent=2)] if as_json else _lines(analysis, noise)
    write_outputs([*outputs, (None, [console_text(lines)])])


def _under_noise(vector: "InputVector", target: str, progress: Progress) -> "UnderNoise | None":
    from qspc.analysis.under_noise import under_noise

    try:
        return under_noise(vector, target, progress)
    except InputError as error:
        if "target" in click.get_current_context().obj.typed:
            raise
        # A configured target is there for `compile`, which needs no calibration.
        progress.note(f"the configured target is left out: {error}")
        return None


def _picture(
    vector: "InputVector",
    noise: "UnderNoise | None",
    file_format: str,
    show: str | None,
    against: str | None,
    progress: Progress,
) -> bytes:
    from qspc.plots.tradeoff import plot_tradeoff, plot_under_noise
    from qspc.plots.tree import MAX_QUBITS, plot_tree

    if noise and show != "tree":
        size = attrgetter("two_qubit_depth" if against == "depth" else "two_qubit_gates")
        points = sorted(noise.points, key=size)
        noiseless, noisy = [1 - point.infidelity for point in points], [point.expected_fidelity for point in points]
        return plot_under_noise(noise.target, list(map(size, points)), noiseless, noisy, file_format, against or "2q")
    if show == "tree" or (show is None and against is None and vector.state.width <= MAX_QUBITS):
        return plot_tree(vector.state, file_format)
    return plot_tradeoff(vector, file_format, progress, against or "2q")


def _lines(found: "Analysis", noise: "UnderNoise | None") -> Iterator[str]:
    symmetries = f"{found.parity_symmetries} of Z type, {found.flip_symmetries} with X or Y"
    if found.stabilizer_state:
        symmetries += "; a stabilizer state"
    factors = " | ".join(map(_ranges, found.factors[:_LISTED]))
    if len(found.factors) > _LISTED:
        factors += " | …"
    form = "a matrix-product state" if found.nonzeros is None else f"{_short(found.nonzeros, ',')} non-zero"
    facts = {
        "qubits": found.qubits,
        "amplitudes": f"{form}, {'real' if found.real else 'complex'}",
        "factors": f"{len(found.factors)}: {factors}",
        "Pauli symmetries": symmetries,
        "permutation-symmetric": "yes" if found.permutation_symmetric else "no",
    }
    if found.nonzeros is None:
        del facts["Pauli symmetries"], facts["permutation-symmetric"]
    if found.tree:
        differing = sum(level.differing for level in found.tree.levels)
        live = sum(level.live for level in found.tree.levels)
        verdict = "separable" if found.tree.separable else "entangled"
        facts["ψ-tree"] = f"{verdict}: {differing:,} of {live:,} live nodes differ from their level's heaviest"
    facts["auto uses"] = ", ".join(found.constructions) or "one-qubit gates only"
    yield from (f"{name:23}{value}" for name, value in facts.items())
    if found.cuts:
        yield f"\n{'cut after qubit':>15}{'rank':>8}{'entropy (bits)':>16}"
        for cut in found.cuts[:: ceil(len(found.cuts) / _LISTED)]:
            yield f"{cut.after:15}{_short(cut.rank):>8}{cut.entropy:16.4f}"
    yield "\ntwo-qubit gates (~ marks an estimate)"
    yield from (_count_line(f"--method {name}", count) for name, count in found.methods.items())
    yield from (_count_line(f"-O{level}", count) for level, count in found.levels.items())
    if found.t_gates:
        yield f"\nT gates at error {found.tolerance:g}"
        for trade in found.t_gates:
            label, figure = f"--ancillas {trade['ancillas']}", f"~{trade['t_count']:,}"
            yield f"  {label:18}{figure:>12}"
    if noise:
        yield f"\n{'on ' + noise.target:22}{'gates':>10}{'fidelity after noise':>24}"
        for label, point in (("exact", noise.exact), ("--objective fidelity", noise.best)):
            yield f"  {label:20}{point.two_qubit_gates:10,}{point.expected_fidelity:24.3f}"
    yield from (f"note: {note}" for note in found.notes)


def _short(count: int, separator: str = "") -> str:
    """A stabilizer state's counts are powers of two, with up to a thousand digits."""
    return f"2^{count.bit_length() - 1}" if count >> 25 and count.bit_count() == 1 else f"{count:{separator}}"


def _count_line(label: str, count: "GateCount") -> str:
    figure = f"~{count.two_qubit_gates:,}" if count.estimated else f"{count.two_qubit_gates:,}"
    return f"  {label:18}{figure:>12}"


def _ranges(qubits: list[int]) -> str:
    """Rising qubits, with each run of three or more as a range: 0-2,5,6."""
    starts = [k for k, qubit in enumerate(qubits) if k == 0 or qubit != qubits[k - 1] + 1]
    runs = [qubits[start:end] for start, end in pairwise([*starts, len(qubits)])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs)
