"""A machine to compile for: its gates, its edges and their errors."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from qspc.backends.targets.basis import DEFAULT_BASIS, Basis
from qspc.errors import InputError
from qspc.linalg.graph import Edge

DEAD = 0.5
"""A qubit or an edge with at least this gate error is never used. IBM reports 1 for one that is out of order."""

MISSING = math.nan
"""An error that was not measured. It fails every comparison."""


class UniformErrors(NamedTuple):
    """The errors wherever no list gives one."""

    two_qubit: float | None = None
    one_qubit: float | None = None
    readout: float | None = None


class Durations(NamedTuple):
    """In seconds. A Z rotation takes no time."""

    one_qubit: float = 0.0
    two_qubit: float = 0.0


@dataclass(frozen=True, eq=False)
class Target:
    """The fields hold the errors as given, some perhaps `MISSING`. The methods fill those in."""

    name: str = ""
    description: str = ""
    basis: Basis = DEFAULT_BASIS
    width: int | None = None
    """None takes the width of each program."""
    coupling: str | None = None
    """`line` or `ring`, whose edges wait for a width."""
    edges: Mapping[Edge, float] | None = None
    """The error on each edge, in every direction that the two-qubit gate may take. None joins all pairs."""
    one_qubit_errors: tuple[float, ...] = ()
    readout_errors: tuple[float, ...] = ()
    physical: bool = False
    """The qubits are a device's own, which OpenQASM 3 writes as `$n`."""
    calibrated: str | None = None
    retired: str | None = None
    """The date on which the device left service."""
    gate_errors: Mapping[str, Mapping[Edge, float]] = field(default_factory=dict)
    """By name, the two-qubit gates whose errors differ from those in `edges`."""
    uniform: UniformErrors = field(default_factory=UniformErrors)
    durations: Durations = field(default_factory=Durations)
    t1: tuple[float, ...] = ()
    """Seconds for each qubit, or one number for all."""
    t2: tuple[float, ...] = ()

    def sized(self, width: int) -> "Target":
        """The target with edges for a program of this width."""
        if self.width is not None and self.width < width:
            raise InputError(
                f"the circuit needs {width} qubits, and {self.name or 'the coupling map'} has {self.width}; "
                "choose a larger target"
            )
        if self.coupling is None:
            return self
        size = self.width or width
        pairs = list(pairwise(range(size)))
        if self.coupling == "ring" and size > 2:
            pairs.append((size - 1, 0))
        return replace(self, width=size, coupling=None, edges=both_ways(pairs))

    @cached_property
    def has_errors(self) -> bool:
        """Whether anything is known to harm a circuit, be it only decay."""
        return self.has_own_qubits or any(self.uniform) or self.decays

    @property
    def has_own_qubits(self) -> bool:
        """Whether its calibration tells one qubit or edge from another."""
        tables = (table.values() for table in (self.edges or {}, *self.gate_errors.values()))
        listed = chain(self.one_qubit_errors, self.readout_errors, *tables)
        return max(len(self.t1), len(self.t2)) > 1 or any(error > 0 for error in listed)

    @property
    def decays(self) -> bool:
        """Whether enough is known to say what waiting does to a qubit."""
        return bool(self.t1 or self.t2) and self.durations.two_qubit > 0

    @cached_property
    def _decay_rates(self) -> tuple[list[float], list[float]]:
        return _rates(self.t1), _rates(self.t2)

    def decay_rates(self, qubit: int) -> tuple[float, float]:
        """1/T1 and 1/T2. Relaxation dephases too, so T2 is at most twice T1."""
        relaxation, dephasing = (rates[min(qubit, len(rates) - 1)] for rates in self._decay_rates)
        return relaxation, max(dephasing, relaxation / 2)

    def idle_rate(self, qubit: int) -> float:
        """The fidelity that a fully entangled qubit loses for each second of waiting."""
        relaxation, dephasing = self.decay_rates(qubit)
        return relaxation / 4 + dephasing / 2

    @cached_property
    def _one_qubit_errors(self) -> list[float]:
        return _filled(self.one_qubit_errors, self.uniform.one_qubit)

    @cached_property
    def _readout_errors(self) -> list[float]:
        return _filled(self.readout_errors, self.uniform.readout)

    def one_qubit_error(self, qubit: int) -> float:
        return self._one_qubit_errors[qubit] if self.one_qubit_errors else self.uniform.one_qubit or 0.0

    def readout_error(self, qubit: int) -> float:
        return self._readout_errors[qubit] if self.readout_errors else self.uniform.readout or 0.0

    def given_errors(self, gate: str) -> dict[Edge, float]:
        """The error of this two-qubit gate on each edge, or `MISSING`."""
        table = self.gate_errors.get(gate) or self.edges or {}
        return {edge: table.get(edge, MISSING) for edge in self.edges or {}}

    def edge_errors(self, gate: str) -> dict[Edge, float]:
        given = self.given_errors(gate)
        return dict(zip(given, _filled(given.values(), self.uniform.two_qubit), strict=True))

    def works(self, qubit: int) -> bool:
        return self.one_qubit_error(qubit) < DEAD

    def live_edges(self) -> Mapping[Edge, float]:
        """The entangler's error on each edge where it, the partial entangler and both qubits work."""
        return self._live_edges

    @cached_property
    def _live_edges(self) -> dict[Edge, float]:
        errors = self.edge_errors(self.basis.entangler)
        partial = self.edge_errors(self.basis.partial_entangler) if self.basis.partial_entangler else errors
        return {
            (a, b): error
            for (a, b), error in errors.items()
            if error < DEAD and partial[a, b] < DEAD and self.works(a) and self.works(b)
        }


def _rates(times: tuple[float, ...]) -> list[float]:
    """A missing time counts as the shortest."""
    shortest = min((time for time in times if not math.isnan(time)), default=math.inf)
    return [1 / (shortest if math.isnan(time) else time) for time in times] or [0.0]


def _filled(errors: Collection[float], uniform: float | None) -> list[float]:
    """A missing error is the uniform one, or else twice the worst that works: the last choice, but never dead."""
    worst = max((error for error in errors if error < DEAD), default=0.0)
    assumed = min(2 * worst, (worst + DEAD) / 2) if uniform is None else uniform
    return [assumed if math.isnan(error) else error for error in errors]


def both_ways(pairs: Iterable[Edge]) -> dict[Edge, float]:
    """Edges without calibration."""
    return {edge: MISSING for a, b in pairs for edge in ((a, b), (b, a))}


def loss(error: float) -> float:
    """What an operation takes from the logarithm of the success probability."""
    return -math.log(max(1 - error, 1e-9))
