"""The options that a template cannot honour, each with the reason."""

from qspc.backends.targets.resolution import resolve_target
from qspc.errors import ConflictError
from qspc.options import Options

_CIRCUIT_OPTIONS = ("target", "basis", "coupling", "layout", "dialect", "measure", "max_2q", "max_depth")
"""A stored template has settled these."""

_OWN_CONSTRUCTION = "has a construction of its own, which -O, --max-2q and --max-depth choose"
_ONE_STATE = "takes its states from the rows"
_REASONS = {
    "qasm": "needs the parameters of OpenQASM 3",
    "global_phase": "leaves each row's global phase to the manifest",
    "method": _OWN_CONSTRUCTION,
    "passes": _OWN_CONSTRUCTION,
    "inverse": "only prepares; invert it once it is loaded",
    "controlled": "does not keep the global phase, which a control would make relative",
    "gate": "is a whole program, with inputs",
    "verify": "measures the infidelity of every row",
    "function": _ONE_STATE,
    "distribution": _ONE_STATE,
}


def check_template_options(options: Options, stored: bool) -> None:
    """`stored` says that the template exists already."""
    flag, changed, wishes = "template_from" if stored else "template", options.changed(), options.synthesis
    for name in changed:
        if name in _REASONS:
            raise ConflictError(f"a template {_REASONS[name]}; drop {_flag(name)}", flag, name)
        if stored and name in _CIRCUIT_OPTIONS:
            raise ConflictError(f"a stored template keeps the circuit that it has; drop {_flag(name)}", flag, name)
    if wishes.objective not in (None, "2q") and not (wishes.objective == "depth" and wishes.has_budget):
        message = (
            "a template is chosen by its two-qubit gates, or within --max-2q or --max-depth by its depth; "
            "drop --objective"
        )
        raise ConflictError(message, flag, "objective")
    if wishes.infidelity and not wishes.has_budget and not stored:
        message = (
            "a template cannot grow to suit a row; "
            "set its size with --max-2q or --max-depth, and --infidelity then fails the rows that miss it"
        )
        raise ConflictError(message, flag, "infidelity")


def check_continuous(options: Options) -> None:
    basis = resolve_target(options.backend).basis
    if not (basis.general or basis.phased or basis.axes or basis.pulse):
        message = f"a template needs gates with free angles, and {','.join(basis.gates)} has too few; add rz"
        raise ConflictError(message, "template", "basis", "target")


def _flag(name: str) -> str:
    return "--no-verify" if name == "verify" else f"--{name.replace('_', '-')}"
