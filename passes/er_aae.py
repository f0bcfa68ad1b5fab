"""ER-AAE, from the paper "ER-AAE: A quantum state preparation approach based on entropy reduction"."""

from dataclasses import dataclass, replace

from qspc.errors import GoalError, InputError, suggestion
from qspc.fit.entangler import Entangler
from qspc.fit.result import Approximation
from qspc.fit.settings import PAPER_SCHEDULES, FitSettings, Schedule, TrainingGoal
from qspc.ir.budget import Budget
from qspc.ir.nodes import Node, Prepare, Program
from qspc.linalg import thresholds
from qspc.linalg.arrays import Array
from qspc.linalg.truncation import allowed_loss, projection_error
from qspc.passes.approximate import Approximate
from qspc.passes.base import UNSET, Context, Lowering
from qspc.search.leaf_synthesis import fit_settings

_PRESETS = ("search", "greedy", *PAPER_SCHEDULES)
_GREEDY = Schedule(retraining_steps=50)
_GATES_WHEN_TIGHT = 48
"""Growth towards a tight tolerance stops after this many gates."""


@dataclass(frozen=True)
class ErAae(Lowering):
    """Approximate each state by a circuit that is grown, one CZ at a time, to lower its qubits' linear entropy.

    With neither `gates` nor `infidelity`, it keeps to the program's tolerance, and leaves a state for which it cannot.
    """

    name = "er-aae"

    gates: int = UNSET
    """The most two-qubit gates for each state."""
    infidelity: float = 0.0
    """The infidelity at which each state's circuit stops growing."""
    preset: str = "search"
    """`search` tries many structures, more at a higher level. `greedy` follows one, as the paper does, with L-BFGS.
    `paper-0` and `paper-100` are ER-AAE-0 and ER-AAE-100, with Adam. Any option below turns `search` into `greedy`."""
    retrain: int = UNSET
    """Steps of training on the entropy after each period."""
    period: int = UNSET
    """Gates between two such trainings."""
    steps: int = UNSET
    """Steps of the final training on the fidelity."""
    or_exact: bool = False
    """Hold the whole program to `gates` and `infidelity` on the target, and take its exact circuit where that serves
    better. `--method er-aae` sets this."""

    def __post_init__(self) -> None:
        if self.preset not in _PRESETS:
            raise InputError(f"er-aae has no preset {self.preset!r}; {suggestion(self.preset, _PRESETS)}")
        if not 0 <= self.infidelity < 1:
            raise InputError(f"er-aae needs an infidelity between 0 and 1, such as 1e-3, not {self.infidelity}")
        for option, least in ("gates", 0), ("retrain", 0), ("period", 1), ("steps", 0):
            if (value := getattr(self, option)) < least and value != UNSET:
                raise InputError(f"er-aae needs {option} to be at least {least}, not {value}")
        if self.or_exact and not (self._searches and self.approximates):
            raise InputError("er-aae(or-exact=true) needs gates or infidelity, and takes no preset or schedule")

    @property
    def approximates(self) -> bool:
        return self.gates != UNSET or self.infidelity > 0

    @property
    def _searches(self) -> bool:
        return self.preset == "search" and self.retrain == self.period == self.steps == UNSET

    def run(self, program: Program, context: Context) -> Program:
        if self.or_exact:
            # That search calls `lower` with as many gates as the target and the level leave room for.
            return Approximate(self.infidelity, self.gates, self.name).run(program, context)
        return super().run(program, context)

    def lower(self, node: Prepare, budget: Budget, context: Context) -> Node:
        settings = fit_settings(node.qubits, context, context.progress)
        result = self._approximate(node.state.dense(), self._goal(budget), settings)
        if self._searches and (entangler := context.machine.entangler) is not None:
            result = _on_entangler(node.state.dense(), result, entangler, self._goal(budget), settings)
        within_tolerance = budget.spend(projection_error(result.infidelity**0.5))
        if self.gates == UNSET and not self.infidelity and not within_tolerance:
            context.progress.note("er-aae cannot reach the tolerance, and leaves the state to an exact method.")
            return node
        if self.gates == UNSET and 0 < self.infidelity < result.infidelity:
            raise GoalError(
                f"er-aae reached an infidelity of {result.infidelity:.3g}, not {self.infidelity:.3g}; "
                "allow more, raise the level or use an exact method"
            )
        return result.gates.on(node.qubits)

    def _goal(self, budget: Budget) -> TrainingGoal:
        if self.gates != UNSET or self.infidelity:
            return TrainingGoal(None if self.gates == UNSET else self.gates, self.infidelity or None)
        infidelity = allowed_loss(budget.left) ** 2
        return TrainingGoal(_GATES_WHEN_TIGHT if infidelity < thresholds.TIGHT_INFIDELITY else None, infidelity)

    def _approximate(self, vector: Array, goal: TrainingGoal, settings: FitSettings) -> Approximation:
        from qspc.fit.train.approximation import approximate_state, reduce_entropy

        if self._searches:
            return approximate_state(vector, goal, settings)
        return reduce_entropy(vector, goal, settings, self._schedule())

    def _schedule(self) -> Schedule:
        preset = PAPER_SCHEDULES.get(self.preset, _GREEDY)
        return replace(
            preset,
            retraining_steps=preset.retraining_steps if self.retrain == UNSET else self.retrain,
            period=preset.period if self.period == UNSET else self.period,
            final_steps=preset.final_steps if self.steps == UNSET else self.steps,
        )


def _on_entangler(
    vector: Array, in_cz: Approximation, entangler: Entangler, goal: TrainingGoal, settings: FitSettings
) -> Approximation:
    """The circuit trained again over the machine's own gate, where that serves the goal better."""
    from qspc.fit.native.retraining import retrained
    from qspc.fit.train.approximation import approximate_state

    wanted, count = goal.infidelity or 0.0, in_cz.gates.two_qubit_count
    found = retrained(vector, in_cz.gates, entangler, wanted, settings)
    if found is None:
        return in_cz
    if entangler.gates_for_cz == 1:
        return found if found.infidelity <= max(in_cz.infidelity, wanted) else in_cz
    # A weaker gate may need a longer circuit, and still take fewer than the CZs would.
    longer = min(count + count // 3 + 1, goal.max_gates or 2 * count)
    if in_cz.infidelity <= wanted < found.infidelity and longer > count:
        start = approximate_state(vector, TrainingGoal(longer), replace(settings, level=1))
        found = retrained(vector, start.gates, entangler, wanted, settings) or found
    cz_is_allowed = goal.max_gates is None or count * entangler.gates_for_cz <= goal.max_gates
    return in_cz if cz_is_allowed and found.infidelity > max(in_cz.infidelity, wanted) else found
