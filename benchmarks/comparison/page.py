"""Fills in `page.md`, and draws the plots beside it."""

import os
import platform
import re
from importlib import metadata
from pathlib import Path
from string import Template

from . import cases, losses, plan, plots, quoted, tables, tools
from .results import WRONG_ERROR, Row
from .tables import of_each_tool, of_family, of_tool
from .tools import O1, O2

_CONTEST = [of_tool(O1), of_tool(O2), *map(of_family, ("qclib", "Qiskit", "pytket", "PennyLane"))]
_COLUMNS = {
    "dense-vectors": _CONTEST,
    "structured-states": _CONTEST,
    "on-a-device": [
        *_CONTEST[:2],
        tables.EXACT_PEER,
        of_family("Qiskit"),
        of_tool(tools.BEST_AFTER_NOISE),
        tables.APPROXIMATE_PEER,
    ],
    "code-states": [of_tool(O1), tables.FEWEST_QECC, tables.SHALLOWEST_QECC, of_family("Qiskit")],
    "t-gates": [of_tool(O1), of_family("qclib"), of_family("Qiskit")],
}
_CELLS = {"two-factors": tables.gates, "many-factors": tables.gates, "approximation": tables.infidelity}


def write(measured: dict[str, list[Row]], full: bool, seconds_limit: float, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _draw(measured, folder)
    quotes = quoted.rows()
    sections = {name: rows + quotes.get(name, []) for name, rows in measured.items()}
    rows = list(dict.fromkeys(row for section in sections.values() for row in section))
    dates = sorted({result.date for _, result in rows if result.date})
    versions = dict.fromkeys(result.version for _, result in rows if result.version)
    text = Template(Path(__file__).with_name("page.md").read_text()).substitute(
        {name.replace("-", "_"): _table(name, section) for name, section in sections.items()},
        command="make bench BENCH_FLAGS=--full" if full else "make bench",
        dates=" to ".join(dict.fromkeys(dates[:1] + dates[-1:])),
        versions=", ".join([*versions, f"NumPy {metadata.version('numpy')}", f"Python {platform.python_version()}"]),
        machine=_machine(),
        device=cases.DEVICE,
        limit=f"{seconds_limit:.0f}",
        exact=f"{cases.EXACT_ERROR:g}",
        t_error=f"{cases.T_ERROR:g}",
        chain_error=f"{cases.CHAIN_ERROR:g}",
        wrong=f"{WRONG_ERROR:g}",
        budget=plan.APPROXIMATION_GATES,
        noise=f"{losses.TIMING_NOISE:.0%}",
        fidelity_noise=losses.FIDELITY_NOISE,
        methods=", ".join(dict.fromkeys(_qclib_methods(sections["structured-states"]))),
        model_gap=_model_gap(rows),
        lookups=Path(__file__).with_name("lookups.md").read_text().strip(),
        losses=losses.table(rows),
        failures=tables.failures(rows),
    )
    (folder / "benchmarks.md").write_text(text)


def _table(name: str, rows: list[Row]) -> str:
    if any(job.timings for job, _ in rows):
        return tables.timings(rows)
    return tables.grid(rows, _COLUMNS.get(name) or of_each_tool(rows), _CELLS.get(name, tables.figures))


def _qclib_methods(rows: list[Row]) -> list[str]:
    return [job.tool.variant for job, _ in rows if job.tool.family == "qclib"]


def _model_gap(rows: list[Row]) -> str:
    """How far `expected_fidelity` is from the simulation, at most."""
    pairs = [(result.expected_fidelity, result.fidelity) for _, result in rows]
    gaps = [abs(expected - simulated) for expected, simulated in pairs if expected and simulated]
    return f"{max(gaps):.3f}" if gaps else "(not run)"


def _draw(sections: dict[str, list[Row]], folder: Path) -> None:
    contests = sections["dense-vectors"] + sections["structured-states"]
    plots.gate_counts(contests, _CONTEST, folder / "benchmark-gates.png")
    for name, trait in (("two-factors", "qubits"), ("many-factors", "factors")):
        plots.curves(sections[name], trait, folder / f"benchmark-{name}.png")


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)$", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"
