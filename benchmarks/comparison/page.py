"""Fills in `page.md`, and draws the plots beside it."""

import os
import platform
import re
from importlib import metadata
from operator import attrgetter
from pathlib import Path
from string import Template

from . import plots, tables
from .results import EXACT_ERROR, WRONG_ERROR, Row

CONTESTS = ("dense", "structured", "chemistry", "images", "device")
EXPERIMENTS = ("two-factors", "many-factors")


def write(sections: dict[str, list[Row]], full: bool, seconds_limit: float, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    _draw(sections, folder)
    rows = list({row[0]: row for section in sections.values() for row in section}.values())
    dates = sorted({result.date for _, result in rows})
    libraries = [f"NumPy {metadata.version('numpy')}", f"Python {platform.python_version()}"]
    text = Template(Path(__file__).with_name("page.md").read_text()).substitute(
        {name.replace("-", "_"): _table(name, section) for name, section in sections.items()},
        command="make bench BENCH_FLAGS=--full" if full else "make bench",
        dates=" to ".join(dict.fromkeys(dates[:1] + dates[-1:])),
        versions=", ".join([*dict.fromkeys(result.version for _, result in rows), *libraries]),
        machine=_machine(),
        limit=f"{seconds_limit:.0f}",
        exact=f"{EXACT_ERROR:g}",
        wrong=f"{WRONG_ERROR:g}",
        noise=f"{tables.TIMING_NOISE - 1:.0%}",
        methods="ucg, ucge, low-rank, BAA, SVD" if full else "ucge, BAA (which extends low-rank)",
        ratios=tables.speed_ratios(sections["speed"]),
        losses=tables.losses(_one_row_a_tool(sections)),
        failures=tables.failures(rows),
    )
    (folder / "benchmarks.md").write_text(text)


def headline(sections: dict[str, list[Row]]) -> str:
    """The tables for the README."""
    return f"{tables.headline(_contests(sections))}\n\n{tables.speed_ratios(sections['speed'])}"


def _table(name: str, rows: list[Row]) -> str:
    if not rows:
        return "Not run."
    return tables.grid(rows) if name in EXPERIMENTS else tables.details(rows)


def _contests(sections: dict[str, list[Row]]) -> list[Row]:
    return [row for name in CONTESTS for row in sections[name]]


def _one_row_a_tool(sections: dict[str, list[Row]]) -> list[Row]:
    """Where two sections time a tool on one input, the one with more repeats."""
    kept: dict[tuple, Row] = {}
    for job, result in (row for section in sections.values() for row in section):
        earlier = kept.get((job.case, job.tool))
        if earlier is None or earlier[0].repeats < job.repeats:
            kept[job.case, job.tool] = job, result
    return list(kept.values())


def _draw(sections: dict[str, list[Row]], folder: Path) -> None:
    if contests := _contests(sections):
        plots.gate_counts(contests, folder / "benchmark-gates.png")
    for name, axis in (("speed", "qubits"), ("two-factors", "qubits"), ("many-factors", "factors")):
        if sections[name]:
            plots.curves(sections[name], attrgetter(axis), axis.capitalize(), folder / f"benchmark-{name}.png")


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"^model name\s*: (.*)$", cpuinfo.read_text() if cpuinfo.exists() else "", re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"
