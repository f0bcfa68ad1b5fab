"""What structure a vector has, and what each method and level would make of it."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qspc.analysis.separability import TreeAnalysis, analyze_tree
from qspc.analysis.t_gates import t_gates_by_ancillas
from qspc.analysis.under_noise import under_noise
from qspc.driver.job import load_job
from qspc.errors import InputError
from qspc.ir.budget import Budget
from qspc.ir.mps import MatrixProductState
from qspc.ir.nodes import Prepare, Program, leaves_of
from qspc.ir.state import DenseState, ProductState, State, StateKind, in_a_row
from qspc.ir.tableau import TableauState
from qspc.linalg.arrays import Array, norm
from qspc.linalg.truncation import kept_rank, projection_error
from qspc.options import Options
from qspc.passes.base import Context
from qspc.passes.prune import Prune
from qspc.passes.registry import PASSES
from qspc.passes.symmetric import dicke_coefficients
from qspc.passes.taper import count_symmetries
from qspc.progress import SILENT, Progress
from qspc.read import InputVector
from qspc.search.contest import Contest
from qspc.search.driver import best_plan
from qspc.search.exact_search import Planner, required
from qspc.search.goal import Goal, spendable
from qspc.search.methods import METHODS
from qspc.search.mps.staircase_choice import outline_within
from qspc.search.plan import Plan
from qspc.threads import single_threaded_blas

FORMAT_VERSION = 1

_RUN_ON_A_VECTOR = 16
"""No method is run on a wider vector. It is priced by formula or left out."""

_ALWAYS_DENSE = 20

_LONGEST_BUILT = 10_000
"""A staircase with more two-qubit gates is priced by formula."""


@dataclass(frozen=True)
class Cut:
    after: int
    """The cut separates qubits 0 to `after` from the rest."""
    rank: int
    entropy: float
    """Von Neumann, in bits."""


@dataclass(frozen=True)
class GateCount:
    two_qubit_gates: int
    estimated: bool


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The fields are the keys of `qspc analyze --json`. Each holds within the tolerance."""

    format_version: int = FORMAT_VERSION
    qubits: int
    tolerance: float
    real: bool
    """Up to a global phase."""
    nonzeros: int | None = None
    """This and the symmetries are None for a matrix-product state, whose amplitudes are never listed."""
    factors: list[list[int]]
    parity_symmetries: int | None = None
    """Independent products of Z that fix the state."""
    flip_symmetries: int | None = None
    """Further independent Pauli symmetries, which have an X or a Y."""
    stabilizer_state: bool | None = None
    permutation_symmetric: bool | None = None
    tree: TreeAnalysis | None = None
    cuts: list[Cut] | None
    constructions: list[str]
    """What `auto` uses at -O1."""
    methods: dict[str, GateCount]
    levels: dict[str, GateCount]
    notes: list[str]
    noise: dict[str, Any] | None = None
    """With a target: the fidelity that circuits of each length keep there."""
    t_gates: list[dict[str, int]] | None = None
    """With a discrete basis: the estimated `t_count` for some numbers of `ancillas`."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def analyze(source: Any = None, *, progress: Progress = SILENT, **options: Any) -> Analysis:
    """Describe a vector. The options are those of `compile` that describe the input, a calibrated `target`,
    and a discrete `basis`.
    """
    settings = Options.for_reading("analyze", options, also=("target", "basis"))
    with single_threaded_blas:
        job = load_job(source, settings.input)
        if job.vector is None:
            raise InputError("analyze describes a vector, not IR text; use `qspc compile --emit ir` to look at IR")
        planner = Planner(Context(progress=progress), PASSES)
        if job.vector.state.kind is StateKind.AMPLITUDES:
            found = _analyze_rows(job.vector, job.program, planner)
        elif isinstance(job.vector.state, TableauState):
            found = _analyze_tableau(job.vector, job.vector.state, job.program, planner)
        else:
            found = _analyze_mps(job.vector, job.program, planner)
        if settings.backend.basis is not None:
            found = replace(found, t_gates=[point._asdict() for point in t_gates_by_ancillas(job, settings, progress)])
        if settings.backend.target is None:
            return found
        return replace(found, noise=under_noise(job.vector, settings.backend.target, progress).to_dict())


def _analyze_rows(vector: InputVector, program: Program, planner: Planner) -> Analysis:
    state = vector.state
    node, allowance = Prepare(program.data_qubits, state), program.tolerance
    dense = state.width <= _ALWAYS_DENSE or isinstance(state, DenseState)
    # Symmetries and zeros are counted factor by factor, where the product would be too long to list.
    symmetries = [count_symmetries(factor, allowance) for factor in node.factors]
    parities, flips = map(sum, zip(*symmetries, strict=True))
    pruned = [Prune().lower(factor, Budget(allowance), planner.context) for factor in node.factors]
    factors = leaves_of(planner.rewritten("factorize", node, Budget(allowance)), Prepare)
    plan = planner.plan(program) if vector.circuit is None else _exact_winner(program, planner)
    auto = GateCount(plan.cost.two_qubit_gates, False)
    levels = {"0": GateCount((1 << program.width) - program.width - 1, False)} if dense else {}
    levels["1"] = auto
    for level, saving in plan.reasons.savings.items():
        levels[str(level)] = GateCount(auto.two_qubit_gates - saving, True)
    return Analysis(
        qubits=program.width,
        tolerance=vector.tolerance,
        real=all(part.state.is_real or part.state.as_real(Budget(allowance)) is not None for part in node.factors),
        nonzeros=math.prod(factor.state.nonzero_count for factor in pruned),
        factors=sorted(list(part.qubits) for part in factors),
        parity_symmetries=parities,
        flip_symmetries=flips,
        stabilizer_state=parities + flips == program.width,
        permutation_symmetric=_is_symmetric(state, factors, allowance),
        tree=analyze_tree(state, vector.tolerance) if dense else None,
        cuts=_cuts(DenseState(state.dense()) if dense else state, allowance),
        constructions=list(dict.fromkeys(plan.reasons.methods)),
        methods={"auto": auto} | _method_counts(node, allowance, dense, planner),
        levels=levels,
        notes=[*vector.notes, *vector.warnings],
    )


def _analyze_tableau(vector: InputVector, state: TableauState, program: Program, planner: Planner) -> Analysis:
    plan, flips = _exact_winner(program, planner), int(np.count_nonzero(state.form.is_pivot))
    auto, qubits = GateCount(plan.cost.two_qubit_gates, False), list(range(state.width))
    # One exchange and one cyclic shift generate all permutations.
    orders = [*qubits[1::-1], *qubits[2:]], [*qubits[1:], 0]
    permuted = (TableauState.joined([(order, state)]).form for order in orders)
    return Analysis(
        qubits=state.width,
        tolerance=vector.tolerance,
        real=not (state.form.turns % 2).any(),
        nonzeros=state.nonzero_count,
        factors=[list(factor.qubits) for factor in state.factors],
        parity_symmetries=state.width - flips,
        flip_symmetries=flips,
        stabilizer_state=True,
        permutation_symmetric=all(all(map(np.array_equal, form, state.form)) for form in permuted),
        cuts=[Cut(k, 1 << entropy, float(entropy)) for k, entropy in enumerate(state.entropies())],
        constructions=list(dict.fromkeys(plan.reasons.methods)),
        methods={"auto": auto},
        levels={"1": auto},
        notes=[*vector.notes, *vector.warnings],
    )


def _analyze_mps(vector: InputVector, program: Program, planner: Planner) -> Analysis:
    """A function is described within the goal that a compile would take."""
    tolerance, notes = vector.tolerance, [*vector.notes, *vector.warnings]
    if vector.default_infidelity is not None:
        tolerance = projection_error(math.sqrt(vector.infidelity_left(vector.default_infidelity)))
        notes.append("the counts are those of staircases; a compile also trains circuits, which are often shorter")
    qubits, state = in_a_row(vector.state)
    if isinstance(state, ProductState):
        state = MatrixProductState.from_state(state).state
    node, allowance = Prepare(qubits, state), spendable(tolerance)
    real = node.state.as_real(budget := Budget(allowance))
    outline = outline_within(Prepare(node.qubits, real.state) if real else node, budget.left, planner.context)
    auto = staircase = GateCount(outline.layout.price, True)
    constructions, savings = ["mps"], outline.savings(planner.context)
    if vector.circuit is not None or outline.layout.price <= _LONGEST_BUILT:
        if vector.circuit is not None:
            plan = _exact_winner(program, planner)
        else:
            plan = required(planner.cheapest(Prepare(node.qubits, outline.mps), spendable(vector.tolerance)))
        auto, savings = GateCount(plan.cost.two_qubit_gates, False), plan.reasons.savings
        constructions = list(dict.fromkeys(plan.reasons.methods))
    higher = {str(level): GateCount(auto.two_qubit_gates - saving, True) for level, saving in savings.items()}
    return Analysis(
        qubits=len(node.qubits),
        tolerance=tolerance,
        real=outline.mps.is_real,
        factors=[sorted(node.qubits[k] for k in factor.qubits) for factor in outline.mps.factors],
        cuts=_cuts(vector.state, allowance),
        constructions=constructions,
        methods={"auto": auto, "mps": staircase},
        levels={"1": auto} | higher,
        notes=notes,
    )


def _exact_winner(program: Program, planner: Planner) -> Plan:
    """The choice of `auto`, with the input circuit in the field."""
    return best_plan(Contest(program, Goal(tolerance=program.tolerance, infidelity=0.0), planner))


def _method_counts(node: Prepare, allowance: float, dense: bool, planner: Planner) -> dict[str, GateCount]:
    counts = {}
    width = len(node.qubits)
    for name, method in METHODS.items():
        if width <= method.analysed_qubits and not (dense and width > _RUN_ON_A_VECTOR):
            counts[name] = GateCount(required(planner.forced(name, node, allowance)).cost.two_qubit_gates, False)
        elif dense and method.is_recursive and method.construction is not None:
            counts[name] = GateCount(planner.likely_count(name, node, allowance), True)
    return counts


def _is_symmetric(state: State, factors: list[Prepare], allowance: float) -> bool:
    if len(state.factors) == 1:
        return dicke_coefficients(state, Budget(allowance)) is not None
    # A symmetric product repeats one qubit's state.
    if len(factors) < state.width:
        return False
    top, bottom = np.array([factor.state.dense() for factor in factors]).T
    return norm(top * bottom[0] - bottom * top[0]) <= allowance


def _cuts(state: State, allowance: float) -> list[Cut] | None:
    if (spectra := state.spectra()) is None:
        return None
    return [Cut(k, kept_rank(values, allowance), _entropy(values)) for k, values in enumerate(spectra)]


def _entropy(values: Array) -> float:
    weights = values[values**2 > 0] ** 2
    return max(0.0, float(-(weights @ np.log2(weights))))
