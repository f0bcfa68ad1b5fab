"""What the user says about the output."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

from qspc import limits
from qspc.backends.targets.basis import parse_basis
from qspc.errors import ConflictError, InputError
from qspc.read.option_values import OptionGroup, option

DIALECTS = ("standard", "braket", "pennylane", "pytket")


def _basis_text(basis: Any) -> str:
    return ",".join(parse_basis(basis).gates)


def _layout_text(layout: object) -> str:
    if isinstance(layout, str):
        words = layout.replace(",", " ").split()
    elif isinstance(layout, Iterable) and not isinstance(layout, Mapping | Set | bytes):
        words = list(map(str, layout))
    else:
        words = [str(layout)]
    qubits = [int(word) for word in words if word.isdecimal() and len(word) < 9]
    if not words or len(set(qubits)) != len(words) or max(qubits) >= limits.CIRCUIT_QUBITS:
        raise InputError(f"--layout must list different qubits in order, as in 5,6,7, not {layout!r:.60}")
    return ",".join(map(str, qubits))


@dataclass(frozen=True)
class BackendOptions(OptionGroup):
    """The machine and the text to write for."""

    qasm: int = option(3, choices=(2, 3))
    global_phase: bool = False
    """Emit `gphase`, so that the circuit matches the input in phase too."""
    basis: str | Sequence[str] | None = option(None, parse=_basis_text)
    coupling: Any = None
    """A shape, a file, or pairs of qubits."""
    target: Any = None
    """A name, a file, or a Qiskit backend."""
    layout: str | Sequence[int] | None = option(None, parse=_layout_text)
    dialect: str = option("standard", choices=DIALECTS)

    def check_together(self) -> None:
        if self.global_phase and self.qasm == 2:
            message = "OpenQASM 2 cannot express --global-phase; use --qasm 3, or read the phase in the report"
            raise ConflictError(message, "global_phase", "qasm")
        if self.dialect == "pytket" and self.qasm != 2:
            raise ConflictError("--dialect pytket is a form of OpenQASM 2; add --qasm 2", "dialect", "qasm")
        if self.dialect in ("braket", "pennylane") and self.qasm == 2:
            message = f"--dialect {self.dialect} is a form of OpenQASM 3; drop it or --qasm 2"
            raise ConflictError(message, "dialect", "qasm")
        if self.dialect == "pennylane" and self.global_phase:
            message = "PennyLane reads gphase with the opposite sign; drop --global-phase and see the header"
            raise ConflictError(message, "dialect", "global_phase")

    @property
    def is_custom(self) -> bool:
        return any(value is not None for value in (self.basis, self.coupling, self.target, self.layout))

    @property
    def has_discrete_basis(self) -> bool:
        return self.basis is not None and parse_basis(self.basis).is_discrete

    @property
    def layout_qubits(self) -> tuple[int, ...] | None:
        return None if self.layout is None else tuple(map(int, str(self.layout).split(",")))

    def labels(self) -> dict[str, str]:
        """Short names for the options that may be paths or objects, which do not belong in a header."""
        given = {"coupling": self.coupling, "target": self.target}
        return {
            name: os.path.basename(value) if isinstance(value, str | os.PathLike) else getattr(value, "name", "custom")
            for name, value in given.items()
            if value is not None
        }
