"""Sets of native gates. This module stays free of NumPy, so that `--help` is quick."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qspc.errors import InputError, suggestion

PARTIAL_ENTANGLERS = {"rzz": 1.0, "rxx": 1.0, "ms": 1.0, "ryy": 1.0, "cp": 2.0, "crz": 2.0}
"""The two-qubit gates with a free angle, and how far each must turn to do the work of `rzz(1)`."""
ENTANGLERS = ("cx", "cz", "ecr", *PARTIAL_ENTANGLERS, "iswap")
ROTATIONS = ("rx", "ry", "rz", "p", "r", "prx", *PARTIAL_ENTANGLERS)
PULSES = ("sx", "rx90", "h")
"""Quarter turns that are universal with `rz`. `rx90` is `rx` limited to multiples of π/2."""
_FIXED_CLIFFORDS = ("x", "y", "z", "s", "sdg", *PULSES, "cx", "cz", "ecr", "iswap")
GATE_NAMES = (
    *("u3", "u", "rx", "ry", "rz", "p", "r", "prx", "gpi", "gpi2", "x", *PULSES),
    *("y", "z", "s", "sdg", "t", "tdg", *ENTANGLERS),
)
CLIFFORD_T = ("h", "s", "sdg", "t", "tdg", "x", "y", "z", "cx", "cz")
_AXIS_PAIRS = (("rz", "ry"), ("rz", "rx"), ("rx", "ry"))
TURNED_AXES = {
    ("rx", "h"): ("rz", 1),
    ("rx", "s"): ("ry", 1),
    ("rx", "sdg"): ("ry", -1),
    ("ry", "sx"): ("rz", 1),
    ("ry", "rx90"): ("rz", 1),
    ("ry", "s"): ("rx", -1),
    ("ry", "sdg"): ("rx", 1),
}
"""A rotation and a fixed gate, and the rotation, with a sign, that the gate turns the first into."""


class AngleLimit(NamedTuple):
    """The range, which includes zero, of one rotation gate."""

    gate: str
    low: float
    high: float


class DefinedGate(NamedTuple):
    """A gate of a target's own: a standard gate under another name, or an entangler."""

    name: str
    angle_count: int
    qubit_count: int
    body: str
    """As in the table of gates."""
    standard: str | None = None
    """The standard gate that it is."""
    angles: tuple[float, ...] = ()
    """For an entangler: the angles with which it is always called."""
    matrix: tuple[complex, ...] = ()
    """Its 16 entries at those angles."""

    @property
    def text(self) -> str:
        # Qiskit's OpenQASM 3 importer binds parameters in alphabetical order.
        names = ["theta"] if self.angle_count == 1 else [f"p{k}" for k in range(self.angle_count)]
        body = self.body.replace("p0", "theta") if self.angle_count == 1 else self.body
        head = f"{self.name}({', '.join(names)})" if names else self.name
        return f"gate {head} {', '.join('ab'[: self.qubit_count])} {{ {body} }}"


class QiskitGate(NamedTuple):
    """A backend's own object for a gate."""

    name: str
    """In the basis."""
    key: str
    """In the backend's `Target`."""
    operation: Any
    unit: float
    """Of its angles, in radians."""


@dataclass(frozen=True)
class Basis:
    """A universal set of gates."""

    gates: tuple[str, ...]
    limits: tuple[AngleLimit, ...] = ()
    defined: tuple[DefinedGate, ...] = ()
    qiskit_gates: tuple[QiskitGate, ...] = field(default=(), compare=False)
    """For `to_qiskit`, if the basis is a Qiskit backend's."""

    def __post_init__(self) -> None:
        known = (*GATE_NAMES, *(gate.name for gate in self.defined), *["ccx"] * self.is_discrete)
        for name in self.gates:
            if name not in known:
                raise InputError(f"there is no basis gate {name!r}; {suggestion(name, (*known, 'clifford+t'))}")
        missing, verdict = [], ""
        if not self.entangler:
            missing.append(f"a two-qubit gate (one of {', '.join(ENTANGLERS)})")
            verdict = ", so it is not universal"
        elif all(self.standard_name(name) in _FIXED_CLIFFORDS for name in self.gates):
            verdict = ": Clifford gates alone are not universal"
        if not (self._is_continuous or self.is_discrete):
            missing.append(f"a way to make every one-qubit gate that qspc knows ({self._one_qubit_advice()})")
        elif self.is_discrete and self.entangler not in ("", "cx", "cz"):
            missing.append("cx or cz, one of which Clifford+T synthesis needs")
        if missing:
            listed = ",".join(self.gates) or "is empty and"
            raise InputError(f"the basis {listed} lacks {' and '.join(missing)}{verdict}")

    def _one_qubit_advice(self) -> str:
        if self.z_rotation:
            return "add rx, ry, sx, rx90 or u3"
        if self.has("gpi"):
            return "add gpi2"
        if self._first(("t", "tdg")):
            return "add h"
        if self.has("h"):
            return "add t, rz or u3"
        if self._first(("rx", "ry", *PULSES)):
            return "add rz or u3"
        return "add u3, r, two of rx, ry and rz, or rz with sx"

    def standard_name(self, name: str) -> str | None:
        """Of one of the listed gates. None for an entangler of the target's own."""
        return next((gate.standard for gate in self.defined if gate.name == name), name)

    def listed_name(self, standard: str) -> str:
        """The name under which a standard gate is listed."""
        if standard in self.gates:
            return standard
        return next((name for name in self.gates if self.standard_name(name) == standard), standard)

    def has(self, standard: str) -> bool:
        return standard in map(self.standard_name, self.gates)

    def _first(self, names: Iterable[str]) -> str | None:
        return next(filter(self.has, names), None)

    def limit(self, standard: str) -> AngleLimit:
        """The range of a standard gate, under whichever name it was given."""
        found = (limit for limit in self.limits if self.standard_name(limit.gate) == standard)
        return next(found, AngleLimit(standard, -math.inf, math.inf))

    @property
    def _is_continuous(self) -> bool:
        return bool(self.general or self.phased or self.axes or self.pulse or self.turned_axis)

    @property
    def is_discrete(self) -> bool:
        """Whether rotations must be approximated by Clifford and T gates."""
        return bool(self._first(("t", "tdg"))) and self.has("h") and not self._is_continuous

    @property
    def entangler(self) -> str:
        """The gate that does the work of a CNOT."""
        own = (gate.name for gate in self.defined if gate.matrix and gate.name in self.gates)
        return self._first(ENTANGLERS) or next(own, "")

    @property
    def own_entangler(self) -> DefinedGate | None:
        """The entangler, if it is no standard gate."""
        return next((gate for gate in self.defined if gate.matrix and gate.name == self.entangler), None)

    @property
    def partial_entangler(self) -> str | None:
        """The two-qubit gate with a free angle."""
        return self._first(PARTIAL_ENTANGLERS)

    @property
    def general(self) -> str | None:
        """The name of the general one-qubit gate."""
        return self._first(("u3", "u"))

    @property
    def z_rotation(self) -> str | None:
        return self._first(("rz", "p"))

    @property
    def phased(self) -> str | None:
        """The pulse about any axis of the equator, if the one-qubit gates are made of it."""
        if self.general:
            return None
        return self._first(("r", "prx") if self.axes or self.pulse else ("r", "prx", "gpi2"))

    @property
    def axes(self) -> tuple[str, str] | None:
        present = {"rx": self.has("rx"), "ry": self.has("ry"), "rz": bool(self.z_rotation)}
        return next((pair for pair in _AXIS_PAIRS if present[pair[0]] and present[pair[1]]), None)

    @property
    def pulse(self) -> str | None:
        return self._first(PULSES) if self.z_rotation else None

    @property
    def turned_axis(self) -> tuple[str, str] | None:
        """The pair of `TURNED_AXES` from which the one-qubit gates are made, if nothing better serves."""
        if self.general or self.phased or self.axes or self.pulse:
            return None
        return next((pair for pair in TURNED_AXES if all(map(self.has, pair))), None)


DEFAULT_BASIS = Basis(("ry", "rz", "cx"))


def parse_basis(names: str | Iterable[str]) -> Basis:
    """From `rz,sx,cz`, `clifford+t` or a list of names."""
    if not isinstance(names, Iterable):
        raise InputError(f"--basis takes gate names such as rz,sx,cz, not {names!r}")
    words = names.replace(",", " ").split() if isinstance(names, str) else map(str, names)
    groups = (CLIFFORD_T if word.lower() == "clifford+t" else (word.lower(),) for word in words)
    return Basis(tuple(dict.fromkeys(name for group in groups for name in group)))
