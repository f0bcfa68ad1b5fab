"""qspc beside other compilers. Writes docs/benchmarks.md and README's table; run it with `make bench`."""

import argparse
import os
import sys
import time
from pathlib import Path

from comparison import page, plan, summary, tables, tools
from comparison.cases import ROOT, random_complex
from comparison.results import Result, Status, Store
from comparison.runner import Runner

ENVIRONMENTS = {family: ROOT / ".venv-bench" / family.lower() for family in ("qspc", "Qiskit", "qclib")}
"""Each of these is installed alone. The other peers share the environment of this script."""
BUSY_LOAD = 0.5


def parse_arguments() -> argparse.Namespace:
    names = list(plan.sections())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="add sizes, levels and the peers' other methods")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="SECTION", help=", ".join(names))
    parser.add_argument("--reuse", choices=["peers", "all"], help="keep the peers' untimed results, or all")
    parser.add_argument("--beside", type=Path, metavar="QSPC", help="another qspc, for the long jobs and batches")
    parser.add_argument("--build", type=Path, default=ROOT / "build" / "bench", help="for inputs and results")
    parser.add_argument("--root", type=Path, default=ROOT, help="the folder whose README.md and docs/ are written")
    arguments = parser.parse_args()
    if arguments.beside and not arguments.beside.is_file():
        parser.error(f"--beside takes the path of a qspc command, and {arguments.beside} is no file")
    if not all(prefix.exists() for prefix in ENVIRONMENTS.values()):
        parser.error("the compilers' environments are missing: use `make bench`")
    return arguments


def is_kept(job: plan.Job, reuse: str | None, store: Store, runner: Runner) -> bool:
    if reuse is None or (reuse == "peers" and (job.tool.ours or job.timings)):
        return False
    result = store.load(job)
    return result.status != Status.MISSING and runner.is_current(job, result)


def warm_up(timed: list[plan.Job], runner: Runner) -> None:
    """Fill the file cache, and stop if a compiler fails on a tiny input: that is a fault of the setup."""
    if timed and (load := os.getloadavg()[0]) > BUSY_LOAD:
        print(f"warning: the load average is {load:.1f}; other work will distort the times", file=sys.stderr)
    families = {job.tool.family for job in timed}
    for tool in (tools.O1, tools.qiskit(0), tools.qclib("low-rank", 0), tools.PYTKET, tools.PENNYLANE):
        if tool.family in families and (result := runner.run(plan.Job(random_complex(3), tool))).status != Status.EXACT:
            sys.exit(f"{tool.name} fails on three qubits: {result.status} {result.message}")


def report(job: plan.Job, result: Result) -> None:
    figures = [tables.figures(result), result.message, tables.seconds(result.seconds) if result.seconds else ""]
    print(f"  {job.case.label}: {job.tool.name}: {', '.join(filter(None, figures))}", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    seconds_limit = 900 if arguments.full else 180
    runner, store = Runner(arguments.build, seconds_limit, ENVIRONMENTS), Store(arguments.build / "results")
    sections = plan.sections(arguments.full, arguments.beside)
    wanted = dict.fromkeys(job for name in arguments.only for job in sections[name])
    pending = [job for job in wanted if not is_kept(job, arguments.reuse, store, runner)]
    warm_up([job for job in pending if job.timings], runner)
    for name in arguments.only:
        start = time.perf_counter()
        for job in [job for job in sections[name] if job in pending]:
            result = runner.run(job)
            store.save(job, result)
            report(job, result)
            pending.remove(job)
        print(f"{name}: done in {time.perf_counter() - start:.0f} s", file=sys.stderr)
    rows = {name: store.rows(jobs) for name, jobs in sections.items()}
    page.write(rows, arguments.full, seconds_limit, arguments.root / "docs")
    summary.write(rows, arguments.root / "README.md")


if __name__ == "__main__":
    main()
