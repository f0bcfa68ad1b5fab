"""What the user says about the circuit's place in a larger one. This module stays free of NumPy."""

from dataclasses import dataclass

from qspc.backends.qasm.gate_names import check_gate_name
from qspc.errors import ConflictError
from qspc.read.option_values import OptionGroup, option


def _gate_name(name: object) -> object:
    check_gate_name(name)
    return name


@dataclass(frozen=True)
class CompositionOptions(OptionGroup):
    """What makes the circuit a part of a larger one."""

    inverse: bool = False
    """Give the adjoint of the circuit that the other options give."""
    controlled: bool = False
    """Add a qubit that prepares the state when it is one, and leaves the others at zero when it is zero."""
    measure: bool = False
    gate: str | None = option(None, parse=_gate_name)
    """Write a definition of a gate with this name, in place of a program."""

    def check_together(self) -> None:
        if self.gate is not None and self.measure:
            message = "a gate cannot measure; drop --measure, and measure in the program that calls the gate"
            raise ConflictError(message, "gate", "measure")

    def check_unused(self) -> None:
        """For a compile that stops at the IR."""
        if self != CompositionOptions():
            message = "--inverse, --controlled, --measure and --gate act after the IR; drop them or --emit"
            raise ConflictError(message, "emit", *vars(self))
