"""A compile over Clifford+T that may use clean ancillas.

Each row of the method table with `before_lookup` gives a tree, whose look-ups are priced by formula. The cheapest is
built and checked. The circuit without ancillas stays a rival, which the caller builds unless it is far behind.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from qspc import limits
from qspc.backends.circuit import Circuit, Control
from qspc.backends.native.logical import LogicalBackend
from qspc.backends.targets.basis import parse_basis
from qspc.check.on_branches import compare_listing, compare_with_program
from qspc.driver.acceptance import Accuracy
from qspc.driver.attempts import LOOKUP, Attempt, requested_attempt
from qspc.driver.job import Job
from qspc.errors import BeyondCheckingError, GoalError, InputError
from qspc.ir.nodes import Ancillas, Prepare, Program, Qubits, Sequence, has_logical_nodes, leaves_of
from qspc.ir.state import State, StateKind
from qspc.options import Options
from qspc.passes.base import Pass
from qspc.passes.lookup import Lookup, LookupContext
from qspc.passes.manager import run_passes
from qspc.passes.registry import PASSES
from qspc.progress import Progress
from qspc.search.goal import Goal
from qspc.search.methods import METHODS, Method
from qspc.sim.comparison import Comparison
from qspc.sim.feedforward import FaultError
from qspc.sim.programs import prepared_state
from qspc.synthesis.lookups.estimate import Resources
from qspc.synthesis.lookups.index_erasure import IndexErasure
from qspc.synthesis.lookups.lowering import Lowering
from qspc.synthesis.lookups.tables import NoRoomError

_PASSES_SHARE = 0.4
"""Of the error, for the passes that find structure. The words get the rest in quadrature, which is nearly all."""

_MARGIN = 0.995
"""The share of their error that the words aim at, which leaves room for rounding."""

_TRIES = 4
"""How often one tree is built, each time with less error, before the compile gives up."""

_ESTIMATE_SLACK = 1.05
"""A tree is built if its estimate is within this factor of the T gates of the best so far."""

_LISTED_MPS = 20
"""A matrix-product state or IR up to this width is also tried as a vector."""


class Route(NamedTuple):
    """A tree that is ready for the pass `lookup`."""

    method: str
    passes: tuple[Pass, ...]
    program: Program
    """With all the error that the words may have."""
    lowering: Lowering
    power: int
    """That in which errors add: 2 for a state, 1 for an operator."""
    stages: list[tuple[Pass, Program, float]]
    """For the hook, should this route win."""

    @property
    def constructions(self) -> tuple[str, ...]:
        is_indexed = any(isinstance(slot, IndexErasure) for slot in self.lowering.slots)
        return (*[self.method] * (self.method not in ("sparse", LOOKUP)), *["sparse"] * is_indexed, LOOKUP)


class Built(NamedTuple):
    circuit: Circuit
    attempt: Attempt
    comparison: Comparison | None
    constructions: tuple[str, ...]
    stages: list[tuple[Pass, Program, float]]


def _takes(row: Method, state: State) -> bool:
    """No row takes a stabilizer tableau, which needs no T gate."""
    if state.kind is StateKind.AMPLITUDES:
        return state.suits_vector or row.takes_tables
    return state.kind is StateKind.MPS and row.takes_chains


def _clean_qubits(program: Program) -> Qubits:
    return tuple(dict.fromkeys(qubit for node in leaves_of(program.body, Ancillas) for qubit in node.clean))


def _states(program: Program) -> list[State]:
    return [factor.state for node in leaves_of(program.body, Prepare) for factor in node.factors]


class CleanAncillas:
    """The routes of one job, their estimates, and the circuit of the best."""

    def __init__(self, job: Job, options: Options, goal: Goal, progress: Progress) -> None:
        self._job, self._options, self._goal, self._progress = job, options, goal, progress
        wishes = options.composition
        self._error = Accuracy(job, options.synthesis.infidelity).error
        self._control = job.program.width if wishes.controlled else None
        feedforward = options.has_feedforward
        self._resources = Resources(0.0, 0, feedforward=feedforward, reversible=wishes.inverse, control=self._control)
        requested = requested_attempt(options.synthesis).passes
        if any(step.name == LOOKUP for step in requested[:-1]):
            raise InputError(
                f"{LOOKUP} must be the last pass, since it leaves Clifford and T gates; drop those after it"
            )
        self._requested = requested if requested and requested[-1].name == LOOKUP else None
        self._pass = requested[-1] if requested and isinstance(requested[-1], Lookup) else Lookup()

    @property
    def has_rival(self) -> bool:
        """Whether a circuit without ancillas would also be what was asked for."""
        return self._requested is None and not has_logical_nodes(self._job.program.body)

    def backend(self) -> LogicalBackend:
        """Raises InputError if the output cannot hold such a circuit."""
        basis = self._options.backend.basis
        if basis is None or not self._options.backend.has_discrete_basis:
            raise InputError("look-ups, ANDs and ancillas are written in Clifford and T gates; use --basis clifford+t")
        self._options.check_clean_ancillas()
        if self._job.program.goal == "entangled":
            raise InputError("clean ancillas are for a pure state or an operator, and this IR's goal is 'entangled'")
        backend = LogicalBackend(parse_basis(basis), self._resources.feedforward, self._options.composition.inverse)
        backend.check()
        return backend

    def best(self) -> Built | None:
        """The checked circuit with the fewest T gates. None if the ancillas are too few for any."""
        backend = self.backend()
        if has_logical_nodes(self._job.program.body):
            return self._as_given(backend)
        best: Built | None = None
        priced = [(found, route) for route in self.routes() if (found := self.estimate(route)) is not None]
        for (t_count, _), route in sorted(priced, key=lambda pair: pair[0]):
            if best is None or _ESTIMATE_SLACK * t_count < best.circuit.t_cost:
                with suppress(NoRoomError):
                    built = self._built(route, backend)
                    best = built if best is None or built.circuit.t_cost < best.circuit.t_cost else best
        if best is None and not self.has_rival:
            raise GoalError("the pass lookup cannot build this tree with so few ancillas; allow it more")
        return best

    def estimate(self, route: Route, ancillas: int | None = None) -> tuple[int, int] | None:
        """The T gates and the ancillas used, or None if those allowed are too few."""
        resources = self._pass.resources(route.program, self._context(route.power))
        try:
            found = route.lowering.estimate(resources if ancillas is None else resources._replace(ancillas=ancillas))
        except NoRoomError:
            return None
        return found.t_count, found.ancillas

    def _context(self, power: int = 2) -> LookupContext:
        wishes, resources = self._options.synthesis, self._resources._replace(power=power)
        return LookupContext(wishes.level, wishes.seed, self._progress, goal=self._goal, resources=resources)

    def routes(self, quick: bool = False) -> Iterator[Route]:
        """With `quick`, only that of the states as they are, for which no pass need run."""
        start = replace(self._job.program, tolerance=_PASSES_SHARE * self._error)
        if self._requested is not None:
            yield from self._route("custom", self._requested[:-1], start)
            return
        if quick:
            yield from self._route("sparse", (), start)
            return
        method = self._options.synthesis.method
        rows = {name: row for name, row in METHODS.items() if row.before_lookup and method in ("auto", name)}
        for program in self._forms(start):
            states = _states(program)
            for name, row in rows.items():
                if all(_takes(row, state) for state in states) and (states or name == "mux" or method != "auto"):
                    yield from self._route(name, tuple(PASSES[step]() for step in row.before_lookup), program)

    def _forms(self, program: Program) -> Iterator[Program]:
        """The program, and its state as a vector if it came in another form."""
        yield program
        body = program.body
        is_plain = isinstance(body, Prepare) and body.state.kind is StateKind.AMPLITUDES
        if not is_plain and program.goal == "state" and program.width <= _LISTED_MPS:
            state = body.state if isinstance(body, Prepare) and self._job.vector else prepared_state(program)
            # Only under a control does a stabilizer state take T gates.
            if state is not None and (state.kind is not StateKind.TABLEAU or self._control is not None):
                yield replace(program, body=Prepare(tuple(range(program.width)), state.dense()))

    def _route(self, method: str, passes: tuple[Pass, ...], start: Program) -> Iterator[Route]:
        stages: list[tuple[Pass, Program, float]] = []
        program = run_passes(passes, start, self._context(), lambda *stage: stages.append(stage))
        unlisted = [state for state in _states(program) if state.kind is not StateKind.AMPLITUDES]
        if any(state.width > limits.DENSE_QUBITS for state in unlisted):
            return
        # A method that found nothing to do has left what the row `sparse` tries anyway.
        is_idle = len(stages) > 1 and stages[-1][1].body is stages[-2][1].body
        if is_idle and method != "sparse" and self._options.synthesis.method == "auto" and self._requested is None:
            return
        lowering = self._pass.begun(program, self._context())
        # An operator must hold on every input, so its errors are added up as a bound.
        power = 2 if program.goal == "state" else 1
        spent = start.tolerance - program.tolerance
        left = _MARGIN * (self._error**power - spent**power) ** (1 / power)
        yield Route(method, passes, replace(program, tolerance=left), lowering, power, stages)

    def _built(self, route: Route, backend: LogicalBackend) -> Built:
        """Errors add in quadrature only on average, so a circuit that misses is built again with less.

        One that cannot be simulated is built again too, so that even the plain sum of its errors is within bounds.
        """
        program, power, start = route.program, route.power, time.perf_counter()
        for _ in range(_TRIES):
            result = self._pass.finished(route.lowering, program, self._context(power))
            stages = [*route.stages, (self._pass, result, time.perf_counter() - start)]
            circuit = self._circuit(result, backend)
            found = self._check(circuit)
            if found is None and power == 2:
                spent = math.sqrt(self._error**2 - (route.program.tolerance / _MARGIN) ** 2)
                program, power = replace(program, tolerance=_MARGIN * (self._error - spent)), 1
            elif found is None or found.error <= self._error:
                method = "custom" if self._requested else self._options.synthesis.method
                names = route.constructions if self._requested is None else ()
                return Built(circuit, Attempt(method, (*route.passes, self._pass)), found, names, stages)
            else:
                program = replace(program, tolerance=program.tolerance * 0.9 * max(self._error / found.error, 0.25))
        raise GoalError(
            f"no circuit with look-ups passed the self-check at an error of {self._error:.3g}. "
            "Nothing was written; give a larger --tolerance, or drop --ancillas"
        )

    def _as_given(self, backend: LogicalBackend) -> Built:
        """For IR that has been lowered to look-ups already."""
        program = self._job.program
        if self._control is not None:
            raise InputError("--controlled cannot be added to IR with ancillas; compile the state itself with it")
        wishes, clean = self._options.synthesis, _clean_qubits(program)
        if wishes.passes is not None:
            raise InputError("no pass runs on IR with ancillas, ANDs or look-ups; drop --passes")
        if wishes.ancillas is not None and len(clean) > wishes.ancillas:
            raise GoalError(
                f"this IR has {len(clean)} ancillas already, over --ancillas {wishes.ancillas}; "
                "drop the flag, or compile the state itself with it"
            )
        if program.data is None and clean:
            program = replace(program, data=tuple(q for q in range(program.width) if q not in clean))
        circuit = self._circuit(program, backend)
        found = self._check(circuit)
        if found is not None and found.error > max(self._error, self._job.tolerance):
            raise GoalError(
                f"the gates are {found.error:.1e} off what the IR means; check that `low` and `high` hold the products "
                "of the controls, and that `spare` and the target of each `and` start at zero"
            )
        return Built(circuit, Attempt("custom", ()), found, (), [])

    def _circuit(self, program: Program, backend: LogicalBackend) -> Circuit:
        with self._progress.task("listing the gates"):
            listing, and_count = backend.lower(program.body)
        control = None if self._control is None else Control(self._control, self._control)
        return Circuit(
            listing.gates(),
            program.width,
            tuple(range(program.width)),
            program,
            backend.basis,
            control=control,
            inverse=backend.inverse,
            listing=listing,
            and_count=and_count,
        )

    def _check(self, circuit: Circuit) -> Comparison | None:
        assert circuit.listing is not None
        wanted, how = self._job.wanted, (self._progress, self._control, circuit.inverse)
        try:
            if isinstance(wanted, Program):
                return compare_with_program(circuit.listing, circuit.layout, wanted, *how)
            return compare_listing(circuit.listing, circuit.layout, wanted, *how)
        except BeyondCheckingError:
            return None
        except FaultError as fault:
            raise GoalError(f"the circuit failed the self-check: {fault}. Nothing was written") from None

    def spelled_out(self, program: Program) -> Program:
        """The program with gates, measurements and conditions in place of its look-ups and ANDs."""
        body = Sequence(tuple(self.backend().nodes(program.body)))
        return replace(program, body=Ancillas(_clean_qubits(program), body))
