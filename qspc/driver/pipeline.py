"""From a job to a checked circuit: passes, backend, self-check, and the next method if the check fails."""

from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from qspc.backends.circuit import Circuit
from qspc.check.self_check import check_circuit
from qspc.driver.acceptance import PASSES_SHARE, Accuracy, is_as_promised, require_goal
from qspc.driver.attempts import LOOKUP, T_SYNTHESIS, Attempt, attempts, requested_attempt
from qspc.driver.composition import backend_for
from qspc.driver.job import Job
from qspc.errors import GoalError
from qspc.ir.gates import Gates
from qspc.ir.nodes import Prepare, Program, has_logical_nodes, leaves_of
from qspc.linalg.truncation import projection_error
from qspc.options import Options
from qspc.passes.base import Pass
from qspc.passes.manager import Hook, run_passes
from qspc.passes.registry import PASSES
from qspc.passes.synthesize import Synthesize
from qspc.progress import Progress
from qspc.search.advice import level_advice, rounding_advice
from qspc.search.context import Context
from qspc.search.cost import OBJECTIVES, Cost
from qspc.search.exact_search import Planner
from qspc.search.goal import Goal, spendable
from qspc.search.machine import cost_of
from qspc.sim.comparison import Comparison

_ALWAYS_SEARCHED = 500
"""Beside look-ups with no more T gates than this, the search without ancillas runs in full."""

_WORST_T_ESTIMATE = 2
"""No estimate of T gates is taken to exceed the true count by more than this factor."""


def _cost(circuit: Circuit) -> Cost:
    return cost_of(circuit.gates)._replace(t_count=circuit.t_cost)


class Outcome(NamedTuple):
    circuit: Circuit
    attempt: Attempt
    comparison: Comparison | None
    """None if the circuit was not checked."""
    warnings: tuple[str, ...]
    constructions: tuple[str, ...]
    """What the search chose."""
    advice: tuple[str, ...]
    objective: str


def build_circuit(job: Job, options: Options, progress: Progress, hook: Hook | None) -> Outcome:
    run = _Run(job, options, progress, hook)
    if run.may_use_ancillas:
        return _with_ancillas(job, options, progress, hook)[0]
    return _without_ancillas(run, job, options)


def _with_ancillas(job: Job, options: Options, progress: Progress, hook: Hook | None) -> tuple[Outcome, bool]:
    """The better of the circuits with look-ups and without, and whether it is the former."""
    from qspc.driver.clean_ancillas import CleanAncillas

    run = _Run(job, options, progress, None)
    source = CleanAncillas(job, options, run.goal, progress)
    built, rival = source.best(), None
    stages: list[tuple[Pass, Program, float]] = []
    if built is None or (source.has_rival and run.could_beat(built.circuit)):
        rival = _without_ancillas(_Run(job, options, progress, lambda *stage: stages.append(stage)), job, options)
    if built is not None and (rival is None or run.prefers(built.circuit, rival)):
        found, stages = built.comparison if run.must_check else None, built.stages
        outcome = run.outcome(built.circuit, built.attempt, found, (), run.new_context())
        result = outcome._replace(constructions=built.constructions), True
    else:
        assert rival is not None
        result = rival._replace(advice=(*rival.advice, "the cheapest circuit found uses no ancillas")), False
    if hook is not None:
        for stage in stages:
            hook(*stage)
    return result


def _without_ancillas(run: "_Run", job: Job, options: Options) -> Outcome:
    slack = run.accuracy.error if run.backend.is_discrete else job.tolerance
    failures: list[str] = []
    change = ""
    for planned in attempts(run.searched, job.wanted, job.has_circuit):
        context = run.new_context()
        try:
            attempt, program, gates = run.to_gates(planned, context)
            circuit = run.backend.lower(program, gates)
        except np.linalg.LinAlgError as error:
            failures.append(f"method {planned.method} failed ({error})")
            continue
        if run.backend.is_discrete:
            attempt = attempt._replace(passes=(*attempt.passes, PASSES[T_SYNTHESIS]()))
            circuit, found = run.to_clifford_t(circuit)
        else:
            found = run.check(circuit)
        if found is None and failures and options.synthesis.verify:
            # What spoiled the last circuit may have spoiled this one.
            failures.append(f"method {attempt.method} gave a circuit that is too large to check")
        elif found is None or is_as_promised(found, program, gates, attempt, job, run.goal, slack):
            warnings = tuple(f"{failure}; fell back to {attempt.method}{change}" for failure in failures)
            return run.outcome(circuit, attempt, found, warnings, context)
        else:
            failures.append(f"method {attempt.method} failed the self-check with error {found.error:.1e}")
            if program.goal == "entangled" and job.program.goal != "entangled":
                change = ", which prepares the pure state and uses no ancillas"
    raise GoalError(
        f"no circuit is within the tolerance {job.tolerance:.3g}: {'; '.join(failures)}. "
        "Nothing was written; a larger --tolerance would accept one"
    )


def build_ir(job: Job, options: Options, progress: Progress, hook: Hook | None) -> Program:
    """The IR after the requested passes and no others."""
    run = _Run(job, options, progress, hook)
    if (program := _lookups(run, job, options, progress, hook)) is not None:
        from qspc.driver.clean_ancillas import CleanAncillas

        is_final = options.synthesis.passes is None
        return CleanAncillas(job, options, run.goal, progress).spelled_out(program) if is_final else program
    attempt, context = requested_attempt(run.searched, job.has_circuit), run.new_context()
    names_t_synthesis = run.before_backend(attempt) != attempt
    if options.synthesis.passes is not None and not names_t_synthesis:
        return run_passes(attempt.passes, run.start, context, hook)
    _, program, gates = run.to_gates(attempt, context)
    if names_t_synthesis:
        from qspc.driver.t_synthesis import as_program

        discrete, _ = run.to_clifford_t(run.backend.lower(program, gates))
        return as_program(discrete, tolerance=0.0)
    return program


def build_plan(job: Job, options: Options, progress: Progress, hook: Hook | None) -> Program:
    """The tree that `synthesize` turns into gates, with no state left in it."""
    run = _Run(job, options, progress, hook)
    if (program := _lookups(run, job, options, progress, hook)) is not None:
        return program
    passes, context = run.before_backend(requested_attempt(run.searched, job.has_circuit)).passes, run.new_context()
    before = takewhile(lambda step: not isinstance(step, Synthesize), passes)
    program = run_passes(before, run.start, context, hook)
    if not leaves_of(program.body, Prepare):
        return program
    return next((step for step in passes if isinstance(step, Synthesize)), Synthesize()).planned(program, context)


def estimated_t_count(job: Job, options: Options, progress: Progress) -> int:
    """Without ancillas. The search runs, but T synthesis does not."""
    run = _Run(job, options, progress, None)
    return run.estimated_t_count(run.new_context())


def _lookups(run: "_Run", job: Job, options: Options, progress: Progress, hook: Hook | None) -> Program | None:
    """The tree with look-ups, if a compile would choose it."""
    if not run.may_use_ancillas:
        return None
    stages: list[tuple[Pass, Program, float]] = []
    outcome, has_lookups = _with_ancillas(job, options, progress, lambda *stage: stages.append(stage))
    if has_lookups and hook is not None:
        for stage in stages:
            hook(*stage)
    return outcome.circuit.program if has_lookups else None


class _Run:
    """What all the attempts of one compile share."""

    def __init__(self, job: Job, options: Options, progress: Progress, hook: Hook | None) -> None:
        wishes = options.synthesis
        self._job, self._options, self._progress, self._hook = job, options, progress, hook
        self.must_check = wishes.verify or bool(wishes.infidelity)
        self.backend, self.accuracy = backend_for(job, options), Accuracy(job, wishes.infidelity)
        objective = OBJECTIVES[wishes.objective or self.backend.default_objective]
        limits = wishes.infidelity, wishes.max_2q, wishes.max_depth
        self.goal = Goal(objective, job.tolerance, *limits, ancillas=wishes.clean_ancillas or None)

        share = PASSES_SHARE if self.backend.is_discrete else 1.0
        tolerance, infidelity = job.program.tolerance * share, job.infidelity_left(wishes.infidelity) * share**2
        if wishes.infidelity and wishes.passes is not None:
            # A hand-picked pipeline may spend an infidelity as it spends a tolerance.
            tolerance = max(tolerance, spendable(projection_error(infidelity**0.5)))
        self.searched = replace(wishes, infidelity=infidelity) if wishes.infidelity else wishes
        self.start = replace(job.program, tolerance=tolerance)
        """The options and the program, each with the part of the error that the passes may spend."""

    @property
    def may_use_ancillas(self) -> bool:
        if self.goal.ancillas or has_logical_nodes(self.start.body):
            return True
        named = () if self.searched.passes is None else requested_attempt(self.searched).passes
        return any(step.name == LOOKUP for step in named)

    def could_beat(self, lookups: Circuit) -> bool:
        """Whether the circuit without ancillas is worth its T synthesis, beside one with look-ups.

        T gates set no bound on two-qubit gates, so the search of a wide state looks only as far as a limit.
        """
        if self.goal.objective.name != "t" or not self.goal.allows(_cost(lookups)):
            return True
        context, body, width = self.new_context(), self.start.body, self.start.width
        if isinstance(body, Prepare) and not self._job.has_circuit and lookups.t_cost > _ALWAYS_SEARCHED:
            limit = lookups.t_cost * (2 + width // 8) + width**2
            if Planner(context, PASSES).for_state(body, PASSES_SHARE * self.accuracy.error, limit) is None:
                return False
        return self.estimated_t_count(context) <= _WORST_T_ESTIMATE * lookups.t_cost

    def estimated_t_count(self, context: Context) -> int:
        _, program, gates = self.to_gates(requested_attempt(self.searched, self._job.has_circuit), context)
        return self.backend.estimate(gates, program.placement).t_count

    def prefers(self, lookups: Circuit, rival: Outcome) -> bool:
        if not self.goal.allows(cost := _cost(lookups)):
            return False
        if self.goal.has_budget and rival.comparison is not None and rival.comparison.error > self.accuracy.error:
            return True
        return self.goal.objective.order(cost) < self.goal.objective.order(_cost(rival.circuit))

    def new_context(self) -> Context:
        return Context(self.searched.level, self.searched.seed, self._progress, goal=self.goal).on(self.backend)

    def before_backend(self, attempt: Attempt) -> Attempt:
        """The attempt without the T synthesis that `--passes` may name last. A discrete basis gets that anyway."""
        if self.backend.is_discrete and attempt.passes and attempt.passes[-1].name == T_SYNTHESIS:
            return attempt._replace(passes=attempt.passes[:-1])
        return attempt

    def to_gates(self, attempt: Attempt, context: Context) -> tuple[Attempt, Program, Gates]:
        """Run the passes before the backend. If they leave more than gates, `synthesize` joins the attempt."""
        attempt = self.before_backend(attempt)
        program = run_passes(attempt.passes, self.start, context, self._hook)
        while not isinstance(program.body, Gates):
            attempt = attempt._replace(passes=(*attempt.passes, Synthesize()))
            program = run_passes(attempt.passes[-1:], program, context, self._hook)
        return attempt, program, program.body

    def check(self, circuit: Circuit) -> Comparison | None:
        """The self-check, or None if it is switched off or the circuit is beyond it."""
        return check_circuit(circuit, self._job.wanted, self._progress) if self.must_check else None

    def to_clifford_t(self, rotations: Circuit) -> tuple[Circuit, Comparison | None]:
        """Run T synthesis on the backend's circuit. Its result is accepted by a self-check, which is returned too."""
        from qspc.driver.t_synthesis import TSynthesis, tolerance_advice

        discrete, found = TSynthesis(rotations, self._job, self.accuracy, self._progress).run(self._hook)
        if self._options.input.tolerance is None and not self._options.synthesis.infidelity:
            discrete = replace(discrete, notes=(*discrete.notes, *tolerance_advice(rotations, discrete)))
        if self.searched.method == "auto" and self.searched.passes is None and not self.goal.ancillas:
            from qspc.driver.ancilla_advice import ancilla_advice

            advice = ancilla_advice(self._job, self._options, discrete.t_cost)
            discrete = replace(discrete, notes=(*discrete.notes, *advice))
        return discrete, found if self.must_check else None

    def outcome(
        self, circuit: Circuit, attempt: Attempt, found: Comparison | None, warnings: tuple[str, ...], context: Context
    ) -> Outcome:
        """For a circuit that has passed its check. Raises GoalError if it misses the user's goal."""
        if found is not None:
            circuit = replace(circuit, gates=circuit.gates.with_added_phase(found.phase))
            if self._job.vector is not None:
                found = self._job.vector.against_input(found)
        require_goal(found, circuit, attempt, self.goal)
        reasons = (*circuit.program.reasons, *context.findings)
        constructions = tuple(dict.fromkeys(name for reason in reasons for name in reason.methods))
        advice, objective = self._advice(circuit, context), self.goal.objective.name
        return Outcome(self.backend.estimated(circuit), attempt, found, warnings, constructions, advice, objective)

    def _advice(self, circuit: Circuit, context: Context) -> tuple[str, ...]:
        wishes, vector = self._options.synthesis, self._job.vector
        is_default_search = wishes.method == "auto" and wishes.passes is None and not wishes.approximates
        if vector is None or not is_default_search or not wishes.level or self.goal.objective.name == "t":
            return ()
        count = circuit.gates.two_qubit_count
        return (
            *rounding_advice(count, vector, Planner(context, PASSES)),
            *level_advice(count, circuit.program.reasons),
        )
