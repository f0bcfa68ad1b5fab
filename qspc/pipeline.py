"""From a job to a checked circuit: passes, backend, self-check, and the next method if the check fails."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qspc.backends.circuit import Circuit
from qspc.backends.lowering import Backend, choose_backend
from qspc.check import check_circuit
from qspc.errors import GoalError
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.job import Job
from qspc.methods import PLAIN, method_passes
from qspc.options import Options, SynthesisOptions
from qspc.passes.base import Context, Pass
from qspc.passes.manager import Hook, run_passes
from qspc.passes.synthesize import Synthesize
from qspc.progress import Progress
from qspc.sim.comparison import Comparison


@dataclass(frozen=True)
class Attempt:
    method: str
    passes: tuple[Pass, ...]


@dataclass(frozen=True, eq=False)
class Outcome:
    circuit: Circuit
    attempt: Attempt
    comparison: Comparison | None
    """None if the circuit was not checked."""
    warnings: tuple[str, ...]


def requested_attempt(options: SynthesisOptions) -> Attempt:
    if options.passes is not None:
        from qspc.passes.registry import passes_from_text

        return Attempt("custom", passes_from_text(options.passes))
    passes = method_passes(options)
    return Attempt("mux" if passes == PLAIN else options.method, passes)


def transform(job: Job, options: Options, progress: Progress, hook: Hook | None) -> Program:
    """The IR after the requested passes and no others."""
    context = _context(options, choose_backend(options.backend, job.program, options.synthesis.level), progress)
    return run_passes(requested_attempt(options.synthesis).passes, job.program, context, hook)


def build_circuit(job: Job, options: Options, progress: Progress, hook: Hook | None) -> Outcome:
    backend = choose_backend(options.backend, job.program, options.synthesis.level)
    failures: list[str] = []
    gave_up_ancillas = False
    for attempt in _attempts(options.synthesis):
        try:
            attempt, circuit = _run(attempt, job, backend, _context(options, backend, progress), hook)
        except np.linalg.LinAlgError as error:
            failures.append(f"method {attempt.method} failed ({error})")
            continue
        comparison = check_circuit(circuit, job, progress) if options.synthesis.verify else None
        if comparison is None or comparison.error <= job.tolerance:
            circuit = replace(circuit, gates=circuit.gates.with_added_phase(comparison.phase if comparison else 0))
            change = ", which prepares the pure state and uses no ancillas" * gave_up_ancillas
            warnings = tuple(f"{failure}; fell back to {attempt.method}{change}" for failure in failures)
            return Outcome(circuit, attempt, comparison, warnings)
        gave_up_ancillas |= circuit.program.goal == "entangled" and job.program.goal != "entangled"
        failures.append(f"method {attempt.method} failed the self-check with error {comparison.error:.1e}")
    raise GoalError(
        f"no circuit is within the tolerance {job.tolerance:.3g}: {'; '.join(failures)}. "
        "Nothing was written; a larger --tolerance would accept one"
    )


def _context(options: Options, backend: Backend, progress: Progress) -> Context:
    return Context(options.synthesis.level, options.synthesis.seed, progress, backend.edges, backend.price)


def _attempts(options: SynthesisOptions) -> Iterator[Attempt]:
    """The requested pipeline, then ever simpler ones."""
    requested = requested_attempt(options)
    yield requested
    for fallback in (Attempt("schmidt", method_passes(SynthesisOptions(method="schmidt"))), Attempt("mux", PLAIN)):
        if fallback != requested:
            yield fallback


def _run(attempt: Attempt, job: Job, backend: Backend, context: Context, hook: Hook | None) -> tuple[Attempt, Circuit]:
    program = run_passes(attempt.passes, job.program, context, hook)
    if not isinstance(program.body, Gates):
        attempt = replace(attempt, passes=(*attempt.passes, Synthesize()))
        program = run_passes(attempt.passes[-1:], program, context, hook)
    assert isinstance(program.body, Gates)
    return attempt, backend.lower(program, program.body)
