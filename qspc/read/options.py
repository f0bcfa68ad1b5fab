"""What the user says about the input."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InputOptions:
    """Each field is a keyword of `qspc.compile` and a flag of the commands that read a vector."""

    tolerance: float | None = None
    """Bound on ‖prepared − input‖₂; by default it follows the input's precision."""
