"""From the user's options to one target."""

import os
from dataclasses import replace
from typing import Any, Protocol

from qspc.backends.targets.basis import parse_basis
from qspc.backends.targets.ibm import target_from_qiskit
from qspc.backends.targets.target import Target
from qspc.backends.targets.target_file import load_coupling, load_target
from qspc.errors import InputError


class TargetOptions(Protocol):
    """The part of `BackendOptions` that describes the machine."""

    @property
    def target(self) -> Any: ...
    @property
    def coupling(self) -> Any: ...
    @property
    def basis(self) -> Any: ...
    @property
    def dialect(self) -> str: ...


def resolve_target(options: TargetOptions) -> Target:
    """The target, with `--basis` and `--coupling` in place of its own."""
    target = Target() if options.target is None else _named_target(options.target)
    if options.coupling is not None:
        target = _with_coupling(target, options.coupling)
    if options.basis is not None:
        target = replace(target, basis=replace(parse_basis(options.basis), limits=target.basis.limits))
    entangler = target.basis.partial_entangler or target.basis.entangler
    if options.dialect == "pennylane" and entangler not in ("cx", "cz"):
        raise InputError(f"PennyLane's reader has no {entangler}; choose a --basis whose two-qubit gate is cx or cz")
    if options.dialect == "pennylane" and target.basis.phased:
        raise InputError(
            f"PennyLane's reader has no {target.basis.phased}; choose a --basis with u3, or with rx and rz"
        )
    return target


def _with_coupling(target: Target, coupling: Any) -> Target:
    """Errors that are the same everywhere hold on any edges."""
    if target.has_own_qubits or target.physical:
        raise InputError(f"{target.name} has its own edges; drop --coupling, or choose qubits with --layout")
    shape = load_coupling(coupling)
    if target.has_errors:
        if shape.has_errors:
            raise InputError(f"both {target.name} and the file for --coupling give errors; keep those of one")
        shape = replace(shape, uniform=target.uniform, durations=target.durations, t1=target.t1, t2=target.t2)
    return replace(shape, name=target.name or shape.name, basis=target.basis, physical=False)


def _named_target(given: object) -> Target:
    if isinstance(given, Target):
        return given
    if isinstance(given, str | os.PathLike):
        return load_target(given)
    return target_from_qiskit(given)
