"""qspc beside Qiskit, qclib, PennyLane and pytket. Writes docs/benchmarks.md; run it with `make bench`."""

import argparse
import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from comparison import page, plan, tables
from comparison.results import Result, Status, Store
from comparison.runner import Runner

ROOT = Path(__file__).resolve().parent.parent
BUSY_LOAD = 0.5


def parse_arguments() -> argparse.Namespace:
    names = list(plan.sections(full=False))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="add sizes, -O3 and every method of qclib")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="SECTION", help=", ".join(names))
    parser.add_argument("--reuse", choices=["peers", "all"], help="keep these results, where they exist")
    parser.add_argument("--build", type=Path, default=ROOT / "build" / "bench", help="for inputs and raw results")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="for the page and its plots")
    return parser.parse_args()


def check_environment() -> None:
    for module in ("qiskit_ibm_runtime", "qiskit_aer"):
        if find_spec(module):
            sys.exit(f"{module} is installed, and its plugins slow Qiskit's start: use `make bench`")
    if (load := os.getloadavg()[0]) > BUSY_LOAD:
        print(f"warning: the load average is {load:.1f}; other work will distort the times", file=sys.stderr)


def is_kept(job: plan.Job, reuse: str | None, store: Store, runner: Runner) -> bool:
    if reuse is None or (reuse == "peers" and job.tool.ours):
        return False
    result = store.load(job)
    return result is not None and result.input_hash == runner.input_hash(job)


def warm_up(jobs: list[plan.Job], runner: Runner) -> None:
    """Fill the file cache, and stop if a compiler fails on a tiny input: that is a fault of the setup."""
    for tool in {job.tool.family: job.tool for job in reversed(jobs) if job.tool.writes_circuit}.values():
        result = runner.run(plan.Job(plan.random_complex(3), tool))
        if result.status != Status.EXACT:
            sys.exit(f"{tool.name} fails on three qubits: {result.status} {result.message}")


def report(job: plan.Job, result: Result) -> None:
    figures = [f"{result.gates:,} gates"] if result.gates is not None else []
    figures += [tables.seconds(result.seconds), f"{result.status} {result.message}".strip()]
    print(f"  {job.case.label}: {job.tool.name}: {', '.join(figures)}", file=sys.stderr)


def main() -> None:
    arguments = parse_arguments()
    check_environment()
    seconds_limit, simulation_limit = (600, 1e11) if arguments.full else (180, 3e9)
    runner, store = Runner(arguments.build, seconds_limit, simulation_limit), Store(arguments.build / "results")
    sections = plan.sections(arguments.full)
    wanted = dict.fromkeys(job for name in arguments.only for job in sections[name])
    pending = [job for job in wanted if not is_kept(job, arguments.reuse, store, runner)]
    warm_up(pending, runner)
    for name in arguments.only:
        start = time.perf_counter()
        for job in [job for job in sections[name] if job in pending]:
            result = runner.run(job)
            store.save(job, result)
            report(job, result)
            pending.remove(job)
        print(f"{name}: done in {time.perf_counter() - start:.0f} s", file=sys.stderr)
    rows = {name: store.rows(jobs) for name, jobs in sections.items()}
    page.write(rows, arguments.full, seconds_limit, arguments.docs)
    print(page.headline(rows))


if __name__ == "__main__":
    main()
