"""The table of methods. `--method`, `auto`, the fallbacks, `analyze` and the reference page all read it.

A row names its passes and does not import them: the passes build on the search, and `--help` must not wait for NumPy.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from qspc import limits
from qspc.search.cost import NO_FORECAST, Forecast

if TYPE_CHECKING:
    from qspc.search.glance import Glance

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


class Method(NamedTuple):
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
    has_a_chance: Callable[["Glance"], bool] = lambda glance: True
    """False where a glance at the vector shows, or for a change of basis suggests, that the pass has no chance."""
    forecast: Callable[["Glance"], Forecast] = lambda glance: NO_FORECAST
    """The pass is asked only when no likelier candidate is left, and only if it could still win."""
    walks: bool = False
    """It takes a gate for each live node of a ψ-tree, and far fewer only where the angles have a pattern."""
    may_branch: bool = False
    """Its qubits may leave the path of placed qubits for a tree; see `Context.may_branch`."""

    @property
    def is_recursive(self) -> bool:
        return self.pipeline[-1:] == ("synthesize",)

    @property
    def needs_goal(self) -> bool:
        return self.trains and not self.is_recursive


METHODS = {
    "auto": Method(pipeline=("auto", *SIMPLIFICATIONS, "synthesize"), takes_chains=True),
    "spanning-tree": Method(
        "spanning-tree", may_settle=True, has_a_chance=lambda glance: glance.may_be_a_tree, may_branch=True
    ),
    "stabilizer": Method("stabilizer", _not_yet_tapered, has_a_chance=lambda glance: glance.may_have_a_pauli_symmetry),
    "taper": Method("taper", _not_yet_tapered, has_a_chance=lambda glance: glance.may_have_a_pauli_symmetry),
    "generalized-schmidt": Method(
        "generalized-schmidt", _in_the_given_basis, has_a_chance=lambda glance: glance.looks_turned
    ),
    "symmetric": Method("symmetric", has_a_chance=lambda glance: glance.may_be_symmetric),
    "sparse": Method(
        "sparse",
        pipeline=("factorize", "make-real", "prune", "sparse", "synthesize"),
        analysed_qubits=limits.CIRCUIT_QUBITS,
        fallback_qubits=range(limits.DENSE_QUBITS + 1, limits.CIRCUIT_QUBITS + 1),
        has_a_chance=lambda glance: glance.may_have_zeros,
        walks=True,
    ),
    "schmidt": Method(
        "schmidt",
        lambda situation: situation.vector_pays,
        ("make-real", "schmidt", "synthesize"),
        analysed_qubits=16,
        fallback_qubits=range(limits.DENSE_QUBITS + 1),
    ),
    "mps": Method(
        "mps",
        _on_a_vector,
        ("factorize", "make-real", "mps", "synthesize"),
        analysed_qubits=16,
        takes_chains=True,
        has_a_chance=lambda glance: glance.may_be_a_chain,
        forecast=lambda glance: glance.staircase_forecast(),
    ),
    "mux": Method(
        "psi-tree",
        _on_a_vector,
        ("make-real", "psi-tree", *SIMPLIFICATIONS, "synthesize"),
        analysed_qubits=16,
        forecast=lambda glance: glance.multiplexer_forecast(),
        walks=True,
    ),
    "fit": Method("fit", _on_a_vector, ("make-real", "fit", "synthesize"), level=2, trains=True),
    "er-aae": Method(pipeline=("er-aae",), trains=True),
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
