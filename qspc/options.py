"""All that can be asked of a compile. This module stays free of NumPy, so that `--help` is quick."""

from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any

from qspc.backends.backend_options import BackendOptions
from qspc.backends.composition_options import CompositionOptions
from qspc.errors import ConflictError, InputError, suggestion
from qspc.read.input_options import InputOptions
from qspc.read.option_values import OptionGroup, option
from qspc.search.cost import OBJECTIVES
from qspc.search.methods import METHODS, selectable_methods


@dataclass(frozen=True)
class SynthesisOptions(OptionGroup):
    """How the circuit is found."""

    level: int = option(1, least=0, most=3, flag="-O")
    method: str = option("auto", choices=selectable_methods)
    objective: str | None = option(None, choices=tuple(OBJECTIVES))
    """What to minimise. None leaves it to the target: T gates for Clifford+T, and otherwise two-qubit gates."""
    passes: str | None = None
    """A pipeline to run in place of the method's."""
    infidelity: float | None = option(None, least=0, below=1)
    """Use the fewest two-qubit gates with which 1 − fidelity stays within this."""
    max_2q: int | None = option(None, least=0)
    """Reach the best fidelity within this many two-qubit gates."""
    max_depth: int | None = option(None, least=0)
    """Reach the best fidelity within this many layers of two-qubit gates."""
    ancillas: int | None = option(None, least=0)
    """The most extra qubits: clean ones over Clifford+T, or those of method dc, where None gives each node its own."""
    feedforward: bool = True
    """Whether clean ancillas may be cleared by measurements and conditions."""
    labels: bool = False
    """Whether method dc adds the register that makes the ancilla states orthonormal."""
    seed: int = option(0, least=0)
    verify: bool = True

    @property
    def has_budget(self) -> bool:
        return self.max_2q is not None or self.max_depth is not None

    @property
    def approximates(self) -> bool:
        return bool(self.infidelity) or self.has_budget or self.objective == "fidelity"

    def check_together(self) -> None:
        if self.passes is not None and self.method != "auto":
            raise ConflictError(
                "--passes replaces the method's pipeline; give either it or --method", "passes", "method"
            )
        if METHODS[self.method].needs_goal and not self.approximates:
            message = f"--method {self.method} approximates, so it needs a goal; add --max-2q K or --infidelity E"
            raise ConflictError(message, "method", "infidelity", "max_2q")
        if self.method == "dc" or not (self.ancillas or self.labels):
            return
        name, setting = ("labels", "true") if self.labels else ("ancillas", self.ancillas)
        if self.passes is not None:
            message = f"--{name} does not apply to --passes; write dc-layout({name}={setting}) in the pipeline"
            message += "" if self.labels else f", or end it in lookup(ancillas={setting})"
            raise ConflictError(message, name, "passes")
        if self.labels:
            message = (
                "--labels applies only to --method dc, which leaves the data entangled with its ancillas; "
                "add --method dc if that will do, or drop --labels for the pure state"
            )
            raise ConflictError(message, name, "method")

    @property
    def clean_ancillas(self) -> int:
        return 0 if self.method == "dc" else self.ancillas or 0


@dataclass(frozen=True)
class Options:
    input: InputOptions = field(default_factory=InputOptions)
    synthesis: SynthesisOptions = field(default_factory=SynthesisOptions)
    backend: BackendOptions = field(default_factory=BackendOptions)
    composition: CompositionOptions = field(default_factory=CompositionOptions)

    def __post_init__(self) -> None:
        if self.synthesis.clean_ancillas:
            self.check_clean_ancillas()
        if self.composition.measure and self.backend.dialect == "pennylane":
            message = "PennyLane's reader cannot measure a register; drop --measure, and measure in the QNode"
            raise ConflictError(message, "measure", "dialect")

    @property
    def has_feedforward(self) -> bool:
        return self.synthesis.feedforward and self.composition.gate is None

    def check_clean_ancillas(self) -> None:
        """Raises ConflictError if the other options rule out a circuit with clean ancillas."""
        backend, method = self.backend, self.synthesis.method
        if not backend.has_discrete_basis:
            message = (
                "--ancillas applies only to --method dc, which leaves the data entangled with its ancillas, and to "
                "--basis clifford+t, where clean ones save T gates; add one of those, or drop --ancillas"
            )
            raise ConflictError(message, "ancillas", "method", "basis")
        if any(wish is not None for wish in (backend.coupling, backend.target, backend.layout)):
            message = (
                "circuits with clean ancillas join any two qubits, and are not placed or routed; "
                "drop --coupling, --target and --layout, or --ancillas"
            )
            raise ConflictError(message, "ancillas", "coupling", "target", "layout")
        if self.has_feedforward and backend.dialect in ("braket", "pennylane"):
            message = f"--dialect {backend.dialect} has no conditions on measurements; add --no-feedforward"
            raise ConflictError(message, "ancillas", "dialect", "feedforward")
        if method != "auto" and not METHODS[method].before_lookup:
            known = ", ".join(name for name in selectable_methods() if METHODS[name].before_lookup)
            message = f"--method {method} has no use for clean ancillas; choose auto, {known}, or drop --ancillas"
            raise ConflictError(message, "ancillas", "method")

    @staticmethod
    def from_keywords(**keywords: Any) -> "Options":
        """Sort flat keywords into their groups."""
        known = Options().keywords()
        for name in keywords:
            if name not in known:
                raise InputError(f"there is no option {name!r}; {suggestion(name, known)}")
        groups = {
            name: type(group)(**{key: value for key, value in keywords.items() if key in vars(group)})
            for name, group in vars(Options()).items()
        }
        return Options(**groups)

    @staticmethod
    def for_reading(function: str, keywords: dict[str, Any], also: Collection[str] = ()) -> "Options":
        """For a function that honours only the input options and those in `also`. It is refused any other."""
        options = Options.from_keywords(**keywords)
        for name in options.changed():
            if name not in vars(options.input) and name not in also:
                raise InputError(f"{name} is an option of compile, and would have no effect on {function}; drop it")
        return options

    def keywords(self) -> dict[str, Any]:
        """Every option by its name, in the order of declaration."""
        return {item.name: getattr(group, item.name) for group in vars(self).values() for item in fields(group)}

    def changed(self) -> dict[str, Any]:
        """The keywords that differ from their defaults. An object's address would make the output irreproducible."""
        defaults = Options().keywords()
        changed = {name: value for name, value in self.keywords().items() if value != defaults[name]}
        objects = [name for name in ("function", "distribution") if not isinstance(changed.get(name, ""), str)]
        return changed | dict.fromkeys(objects, "<Python object>")
