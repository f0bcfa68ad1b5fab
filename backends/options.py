"""What the user says about the output."""

from collections.abc import Sequence
from dataclasses import dataclass

from qspc.backends.basis import parse_basis
from qspc.errors import InputError, suggestion

DIALECTS = ("standard", "braket", "pennylane")


@dataclass(frozen=True)
class BackendOptions:
    """Each field is a keyword of `qspc.compile` and a flag of `qspc compile`."""

    qasm: int = 3
    global_phase: bool = False
    """Emit `gphase`, so that the circuit matches the input in phase too."""
    basis: str | Sequence[str] | None = None
    dialect: str = "standard"

    def __post_init__(self) -> None:
        if self.qasm not in (2, 3):
            raise InputError(f"--qasm must be 2 or 3, not {self.qasm!r}")
        if self.global_phase and self.qasm == 2:
            raise InputError("OpenQASM 2 cannot express --global-phase; use --qasm 3, or read the phase in the report")
        if self.basis is not None:
            object.__setattr__(self, "basis", ",".join(parse_basis(self.basis).gates))
        if self.dialect not in DIALECTS:
            raise InputError(f"there is no dialect {self.dialect!r}; {suggestion(str(self.dialect), DIALECTS)}")
        if self.dialect != "standard" and self.qasm == 2:
            raise InputError(f"--dialect {self.dialect} is a form of OpenQASM 3; drop it or --qasm 2")
