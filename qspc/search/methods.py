"""The table of methods. `--method`, `auto`, the fallbacks, `analyze` and the reference page all read it.

A row names its passes and does not import them: the passes build on the search, and `--help` must not wait for NumPy.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple, Protocol

from qspc import limits
from qspc.search.cost import NO_FORECAST, Forecast

if TYPE_CHECKING:
    from qspc.ir.gates import Gates
    from qspc.search.goal import Goal
    from qspc.search.screens import Screens

SIMPLIFICATIONS = ("psi-tree-canonicalize", "repetition-search", "control-elimination")
"""The passes that serve any multiplexers."""

SPLITTING = "factorize"
"""The pass that comes before any method."""

GENERIC_METHOD = "schmidt"
"""It builds any vector, down to a single qubit, and stands in where a fit is too large."""


class Situation(NamedTuple):
    """What decides whether `auto` tries a method on a state."""

    width: int
    vector_pays: bool
    """Work on all 2^width amplitudes is worth its time."""
    parent: str | None
    """The method that left this state. It makes some searches pointless."""


def _entangled(situation: Situation) -> bool:
    """A pair takes one CNOT by the Schmidt split, and nothing does better."""
    return situation.width > 2


def _on_a_vector(situation: Situation) -> bool:
    return _entangled(situation) and situation.vector_pays


def _not_yet_tapered(situation: Situation) -> bool:
    return _entangled(situation) and situation.parent != "taper"


def _in_the_given_basis(situation: Situation) -> bool:
    return _entangled(situation) and situation.parent in (None, SPLITTING, "taper")


class Turn(Enum):
    """The groups in which proposers are called. The goal decides their order."""

    BASELINE = auto()
    EXACT = auto()
    FACTORS = auto()
    CLOSED_FORM = auto()
    TRAINING = auto()
    MPS_TRAINING = auto()
    LAYERS = auto()
    OTHER_OBJECTIVE = auto()


class Request(Protocol):
    """What decides whether a proposer is called. `qspc.search.contest.Contest` is one, and explains each member."""

    goal: "Goal"

    @property
    def row(self) -> "Method": ...
    @property
    def is_forced(self) -> bool: ...
    @property
    def is_small(self) -> bool: ...
    @property
    def below(self) -> int: ...
    @property
    def has_subject(self) -> bool: ...
    @property
    def has_tableau(self) -> bool: ...
    @property
    def input_circuit(self) -> "Gates | None": ...
    @property
    def has_short_circuit(self) -> bool: ...
    @property
    def is_open(self) -> bool: ...
    @property
    def may_train(self) -> bool: ...
    @property
    def may_share_out(self) -> bool: ...
    @property
    def has_open_mps(self) -> bool: ...
    @property
    def has_open_amplitudes(self) -> bool: ...
    @property
    def has_open_vector(self) -> bool: ...
    @property
    def has_cores(self) -> bool: ...


def _wants_fewest_gates(request: Request) -> bool:
    goal = request.goal
    if goal.objective.name == "2q":
        return False
    if goal.is_exact:
        return request.is_small
    # Without an infidelity, a gate budget that noise rules out anyway adds nothing to the search under noise.
    is_binding = goal.max_2q is not None and request.below >= goal.gate_limit
    return bool(goal.infidelity) or goal.max_depth is not None or is_binding


def _on_whole_vector(request: Request) -> bool:
    """The row `cores` calls the closed forms for a vector that has cores."""
    return request.has_open_vector and not request.has_cores


def _wants_training(request: Request) -> bool:
    """Training knows gates and noise. Under any other objective, its circuits come with those of `fewest-gates`."""
    goal = request.goal
    has_gates_to_save = goal.max_2q is not None or bool(goal.infidelity) or goal.seeks_fidelity
    return request.may_train and goal.objective.name in ("2q", "fidelity") and has_gates_to_save


def _trains_within_depth(request: Request) -> bool:
    """Under any other objective, what the limit asks for comes with `fewest-gates`."""
    goal = request.goal
    return request.may_train and goal.max_depth is not None and goal.objective.name in ("2q", "fidelity")


def _wants_compression(request: Request) -> bool:
    is_wanted = _wants_training(request) or _trains_within_depth(request)
    return is_wanted and request.input_circuit is not None and request.is_open


def _wants_layers(request: Request) -> bool:
    """Whether depth is limited, minimised or priced."""
    goal = request.goal
    is_minimised = goal.objective.name == "depth" and bool(goal.infidelity)
    # For a vector, `er-aae` prices the waiting itself.
    is_priced = goal.seeks_fidelity and request.has_open_mps
    return _trains_within_depth(request) or (request.may_train and (is_minimised or is_priced))


class Method(NamedTuple):
    """A way to build states. With a `construction` it takes part in the exact search, for whole states and for those
    that other methods leave. With a `proposer` it enters circuits for the whole program, which may be approximate.
    """

    construction: str | None = None
    """The pass that `auto` asks for candidates, each a tree with a bound on its cost. None keeps it out of `auto`."""
    applies: Callable[[Situation], bool] = _entangled
    """When `auto` asks."""
    pipeline: tuple[str, ...] = ()
    """The passes of `--method`. If they end in `synthesize`, the method also builds the states that they leave."""
    level: int = 0
    """The least level that choosing the method implies."""
    trains: bool = False
    """An approximation by this method also tries a trained circuit."""
    analysed_qubits: int = 0
    """`analyze` runs the method up to this width. Above, it prices it by formula or leaves it out."""
    fallback_qubits: range = range(0)
    """The widths at which it is tried after a circuit has failed the self-check."""
    may_settle: bool = False
    """Its pass has a test `settles`, for states on which no other method need be asked."""
    takes_chains: bool = False
    """It works on a matrix-product state without multiplying it out. `auto` asks all these for one, and no other."""
    has_a_chance: Callable[["Screens"], bool] = lambda screens: True
    """False only where it is certain that the pass would offer nothing of use."""
    forecast: Callable[["Screens"], Forecast] = lambda screens: NO_FORECAST
    """The pass is asked only when no likelier candidate is left, and only if it could still win."""
    walks: bool = False
    """Has no effect, and stays so that users' rows that set it keep working."""
    may_branch: bool = False
    """Its qubits may leave the path of placed qubits for a tree; see `Context.may_branch`."""
    proposer: str | None = None
    """`module:function` of a function that enters whole circuits in a `Contest`."""
    enters: Callable[[Request], bool] = lambda request: True
    """When it is called. This may depend on the request and on bounds, but not on a guess at who will win."""
    turn: Turn = Turn.CLOSED_FORM
    takes_tableaus: bool = False
    """It works on stabilizer generators without listing amplitudes. `auto` asks all these for them, and no other."""
    before_lookup: tuple[str, ...] = ()
    """With clean ancillas: the passes that make a tree for the pass `lookup`."""
    takes_tables: bool = False
    """Those passes never multiply out a wide table of amplitudes."""

    @property
    def is_recursive(self) -> bool:
        return self.pipeline[-1:] == ("synthesize",)

    @property
    def needs_goal(self) -> bool:
        return self.trains and not self.is_recursive


METHODS = {
    "auto": Method(pipeline=("auto", *SIMPLIFICATIONS, "synthesize"), takes_chains=True, takes_tableaus=True),
    "product": Method(
        proposer="qspc.search.approximate.product_states:propose",
        enters=lambda request: request.has_subject and not request.has_tableau,
        turn=Turn.BASELINE,
    ),
    "projections": Method(
        proposer="qspc.search.approximate.projections:propose",
        enters=lambda request: request.has_tableau,
        turn=Turn.BASELINE,
    ),
    "input-circuit": Method(
        proposer="qspc.search.input_circuit:propose",
        enters=lambda request: request.has_short_circuit,
        turn=Turn.BASELINE,
    ),
    "exact": Method(proposer="qspc.search.stricter_requests:propose_exact", turn=Turn.EXACT),
    # Entered first, a long circuit would bound nothing, and would be routed only to lose.
    "long-input-circuit": Method(
        proposer="qspc.search.input_circuit:propose",
        enters=lambda request: request.input_circuit is not None and not request.has_short_circuit,
        turn=Turn.EXACT,
    ),
    "plain": Method(
        proposer="qspc.search.stricter_requests:propose_plain", enters=lambda request: request.is_small, turn=Turn.EXACT
    ),
    "shallowest": Method(
        proposer="qspc.search.approximate.layers:propose_exact_by_depth",
        enters=lambda request: request.goal.max_depth is not None and request.goal.objective.name != "depth",
        turn=Turn.EXACT,
    ),
    "fewest-gates": Method(
        proposer="qspc.search.stricter_requests:propose_fewest_gates",
        enters=_wants_fewest_gates,
        turn=Turn.OTHER_OBJECTIVE,
    ),
    "factors": Method(
        proposer="qspc.search.approximate.factors:propose",
        enters=lambda request: request.may_share_out,
        turn=Turn.FACTORS,
    ),
    "spanning-tree": Method(
        "spanning-tree", may_settle=True, has_a_chance=lambda screens: screens.may_be_a_tree, may_branch=True
    ),
    "stabilizer": Method(
        "stabilizer",
        _not_yet_tapered,
        has_a_chance=lambda screens: screens.may_have_a_pauli_symmetry,
        takes_tableaus=True,
    ),
    "taper": Method("taper", _not_yet_tapered, has_a_chance=lambda screens: screens.may_have_a_pauli_symmetry),
    "generalized-schmidt": Method(
        "generalized-schmidt", _in_the_given_basis, has_a_chance=lambda screens: screens.may_have_a_sparser_basis
    ),
    "symmetric": Method("symmetric", has_a_chance=lambda screens: screens.may_be_symmetric),
    "uniform-range": Method("uniform-range", _on_a_vector, has_a_chance=lambda screens: screens.may_be_a_uniform_range),
    "slater": Method("slater", has_a_chance=lambda screens: screens.may_be_a_determinant),
    "sparse": Method(
        "sparse",
        pipeline=("factorize", "make-real", "prune", "sparse", "synthesize"),
        analysed_qubits=limits.CIRCUIT_QUBITS,
        fallback_qubits=range(limits.DENSE_QUBITS + 1, limits.CIRCUIT_QUBITS + 1),
        has_a_chance=lambda screens: screens.may_have_zeros,
        before_lookup=("factorize", "prune"),
        takes_tables=True,
    ),
    "schmidt": Method(
        "schmidt",
        lambda situation: situation.vector_pays,
        ("make-real", "schmidt", "synthesize"),
        analysed_qubits=16,
        fallback_qubits=range(limits.DENSE_QUBITS + 1),
        forecast=lambda screens: screens.schmidt_forecast(),
        before_lookup=("factorize", "schmidt"),
    ),
    "mps": Method(
        "mps",
        _on_a_vector,
        ("factorize", "make-real", "mps", "synthesize"),
        analysed_qubits=16,
        takes_chains=True,
        before_lookup=("factorize", "multiplexer-staircase"),
        has_a_chance=lambda screens: screens.may_have_low_rank,
        forecast=lambda screens: screens.staircase_forecast(),
        proposer="qspc.search.approximate.staircases:propose",
        enters=lambda request: request.row.takes_chains and (_on_whole_vector(request) or request.has_open_mps),
    ),
    "mux": Method(
        "psi-tree",
        _on_a_vector,
        ("make-real", "psi-tree", *SIMPLIFICATIONS, "synthesize"),
        analysed_qubits=16,
        forecast=lambda screens: screens.multiplexer_forecast(),
        before_lookup=("factorize", "psi-tree", *SIMPLIFICATIONS),
    ),
    "reordered-mux": Method(
        "psi-tree-order",
        lambda situation: situation.vector_pays and _in_the_given_basis(situation),
        has_a_chance=lambda screens: screens.may_be_a_network,
        forecast=lambda screens: screens.network_forecast(),
    ),
    "fit": Method("fit", _on_a_vector, ("make-real", "fit", "synthesize"), level=2, trains=True),
    "closed-forms": Method(
        proposer="qspc.search.approximate.closed_forms:propose",
        enters=lambda request: request.row.is_recursive and request.has_open_amplitudes and not request.has_cores,
    ),
    "prune-subtrees": Method(
        proposer="qspc.search.approximate.closed_forms:propose_pruned_subtrees",
        enters=lambda request: not request.is_forced and _on_whole_vector(request),
    ),
    "first-core": Method(
        proposer="qspc.search.approximate.on_cores:propose_first",
        enters=lambda request: request.has_cores and request.has_open_vector and bool(request.goal.infidelity),
    ),
    "cores": Method(
        proposer="qspc.search.approximate.on_cores:propose",
        enters=lambda request: request.has_cores and request.has_open_vector,
        turn=Turn.MPS_TRAINING,
    ),
    "compressed-circuit": Method(
        proposer="qspc.search.approximate.compressed_circuit:propose",
        enters=_wants_compression,
        turn=Turn.TRAINING,
    ),
    "er-aae": Method(
        pipeline=("er-aae",),
        trains=True,
        proposer="qspc.search.approximate.training:propose_for_vector",
        enters=lambda request: _wants_training(request) and request.has_open_vector,
        turn=Turn.TRAINING,
    ),
    "trained-chain": Method(
        proposer="qspc.search.approximate.training:propose_for_mps",
        enters=lambda request: _wants_training(request) and request.has_open_mps,
        turn=Turn.MPS_TRAINING,
    ),
    "brick-wall": Method(
        proposer="qspc.search.approximate.layers:propose_for_mps",
        enters=lambda request: _wants_layers(request) and (request.has_open_mps or request.has_open_vector),
        turn=Turn.LAYERS,
    ),
    "layers": Method(
        proposer="qspc.search.approximate.layers:propose_for_vector",
        enters=lambda request: _wants_layers(request) and request.has_open_vector,
        turn=Turn.LAYERS,
    ),
    "lookup": Method(before_lookup=("factorize", "taper"), takes_tables=True),
    "pyramid": Method(pipeline=("make-real", "pyramid"), analysed_qubits=16),
    "subtree": Method(pipeline=("make-real", "subtree"), analysed_qubits=10),
    "dc": Method(pipeline=("dc-layout",)),
}
"""Among candidates that promise the same, `auto` tries the earlier row first."""


def selectable_methods() -> list[str]:
    """The values of `--method`."""
    return [name for name, method in METHODS.items() if method.pipeline]


def recursive_methods() -> list[str]:
    """Those that can build every state in a tree."""
    return [name for name, method in METHODS.items() if method.is_recursive]
