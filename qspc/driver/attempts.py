"""The passes that a compile runs: those that the options ask for, and those that it falls back to."""

from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

from qspc import limits
from qspc.ir.nodes import Program
from qspc.ir.state import State, StateKind
from qspc.options import SynthesisOptions
from qspc.passes.base import UNSET, Pass
from qspc.passes.registry import PASSES, passes_from_text
from qspc.search.methods import METHODS, selectable_methods

T_SYNTHESIS = "clifford-t"
"""The pass that follows the backend, where the basis is discrete."""

LOOKUP = "lookup"
"""The pass that takes the place of `synthesize` and of that one, where clean ancillas are used."""


class Attempt(NamedTuple):
    method: str
    passes: tuple[Pass, ...]

    @property
    def approximates(self) -> bool:
        return any(step.approximates for step in self.passes)


def requested_attempt(options: SynthesisOptions, has_circuit: bool = False) -> Attempt:
    if options.passes is not None:
        return Attempt("custom", passes_from_text(options.passes))
    method = METHODS[options.method]
    needs_contest = options.objective == "fidelity" or options.max_depth is not None
    if (options.approximates and method.is_recursive) or (needs_contest and method.trains):
        last = _configured("synthesize", SynthesisOptions())
        return Attempt(options.method, (_configured("approximate", options), last))
    if options.level == 0 and options.method == "auto" and has_circuit:
        return Attempt("auto", (PASSES["input-circuit"](), *_plain_attempt().passes))
    if options.level == 0 and options.method in ("auto", "mux"):
        return _plain_attempt()
    return Attempt(options.method, tuple(_configured(name, options) for name in method.pipeline))


def attempts(options: SynthesisOptions, wanted: State | Program, has_circuit: bool = False) -> Iterator[Attempt]:
    """The requested pipeline, then ever simpler ones."""
    requested = requested_attempt(options, has_circuit)
    yield requested
    if isinstance(wanted, State) and wanted.kind is not StateKind.AMPLITUDES and wanted.width > limits.DENSE_QUBITS:
        return  # No other method can take a wide matrix-product state or tableau.
    width = wanted.width
    names = [name for name, method in METHODS.items() if width in method.fallback_qubits]
    fallbacks = [requested_attempt(SynthesisOptions(method=name)) for name in names]
    if width <= limits.DENSE_QUBITS:
        fallbacks.append(_plain_attempt())
    yield from (fallback for fallback in fallbacks if fallback != requested)


def named_pipelines() -> dict[str, tuple[Pass, ...]]:
    """The pipelines, under the flags that select them."""
    choices = {"-O0": SynthesisOptions(level=0)}
    for name in selectable_methods():
        if METHODS[name].needs_goal:
            choices[f"{name} --max-2q 100"] = SynthesisOptions(method=name, max_2q=100)
        else:
            choices[name] = SynthesisOptions(method=name)
    choices["--max-2q 100"] = SynthesisOptions(max_2q=100)
    pipelines = {flags: requested_attempt(options).passes for flags, options in choices.items()}
    return pipelines | {"--basis clifford+t": (*pipelines["auto"], PASSES[T_SYNTHESIS]())}


def _plain_attempt() -> Attempt:
    """The multiplexers as they come."""
    return Attempt("mux", (PASSES["psi-tree"](), _with_settings("synthesize", {"shortcuts": False})))


def _configured(name: str, options: SynthesisOptions) -> Pass:
    settings = {
        "method": options.method,
        "gates": UNSET if options.max_2q is None else options.max_2q,
        "depth": UNSET if options.max_depth is None else options.max_depth,
        "infidelity": options.infidelity or 0.0,
        "or_exact": True,
        "ancillas": UNSET if options.ancillas is None else options.ancillas,
        "labels": options.labels,
    }
    return _with_settings(name, settings)


def _with_settings(name: str, settings: dict[str, object]) -> Pass:
    """The pass with those of the settings that are options of its own."""
    kind = PASSES[name]
    return kind(**{option.name: settings[option.name] for option in fields(kind) if option.name in settings})
