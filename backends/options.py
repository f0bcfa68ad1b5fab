"""What the user says about the output."""

from dataclasses import dataclass

from qspc.errors import InputError


@dataclass(frozen=True)
class BackendOptions:
    """Each field is a keyword of `qspc.compile` and a flag of `qspc compile`."""

    qasm: int = 3
    global_phase: bool = False
    """Emit `gphase`, so that the circuit matches the input in phase too."""

    def __post_init__(self) -> None:
        if self.qasm not in (2, 3):
            raise InputError(f"--qasm must be 2 or 3, not {self.qasm!r}")
        if self.global_phase and self.qasm == 2:
            raise InputError("OpenQASM 2 cannot express --global-phase; use --qasm 3, or read the phase in the report")
