"""A blueprint on disk, so that later rows can share its circuit."""

import json
import os
from typing import Any, NamedTuple, get_args

import numpy as np

from qspc.backends.targets.basis import AngleLimit, Basis, DefinedGate
from qspc.batch.manifest import SHAPE_FILE
from qspc.batch.templates.blueprint import Blueprint
from qspc.batch.templates.shape import Construction, Shape, as_pairs
from qspc.batch.templates.siting import Site
from qspc.errors import InputError, os_reason

FORMAT_VERSION = 1
CIRCUIT_FILE, ANGLES_FILE = "template.qasm", "angles.npy"
_PLAIN_FIELDS = ("bit_order", "dialect", "measure", "header", "success_probability", "verbatim")


class StoredTemplate(NamedTuple):
    blueprint: Blueprint
    key: str
    """A hash of the options and rows on which it was chosen, or empty."""

    def to_bytes(self) -> bytes:
        blueprint, basis = self.blueprint, self.blueprint.site.basis
        defined = [gate._asdict() | {"matrix": [(z.real, z.imag) for z in gate.matrix]} for gate in basis.defined]
        listed = {"gates": basis.gates, "limits": basis.limits, "defined": defined}
        fields = {
            "format_version": FORMAT_VERSION,
            "key": self.key,
            "template_sha256": blueprint.digest,
            "shape": blueprint.shape._asdict(),
            "site": blueprint.site._asdict() | {"basis": listed},
            **{name: getattr(blueprint, name) for name in _PLAIN_FIELDS},
        }
        return (json.dumps(fields) + "\n").encode()


def read_stored(folder: str | os.PathLike[str]) -> StoredTemplate:
    """The template of a directory, which may also be named by one of its files."""
    path = os.path.join(os.path.dirname(folder) if os.path.isfile(folder) else folder, SHAPE_FILE)
    try:
        with open(path, "rb") as stream:
            fields = json.load(stream)
        if fields["format_version"] == FORMAT_VERSION:
            stored = StoredTemplate(_blueprint(fields), fields["key"])
            if stored.blueprint.digest == fields["template_sha256"]:
                return stored
    except OSError as error:
        reason = os_reason(error)
        raise InputError(f"cannot read {path}: {reason}; name a directory that --template wrote") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise InputError(f"{path} is damaged, or from a version of qspc that writes another circuit; make a new template")


def _blueprint(fields: dict[str, Any]) -> Blueprint:
    shape, site = Shape(**fields["shape"]), Site(**fields["site"])
    shape = shape._replace(pairs=as_pairs(shape.pair_array))
    # The kernels trust these numbers.
    in_range = all(first != second and {first, second} <= set(range(shape.qubits)) for first, second in shape.pairs)
    if not in_range or shape.qubits != len(site.positions) or shape.method not in get_args(Construction):
        raise ValueError("not a shape")
    directions = None if site.directions is None else as_pairs(np.array(site.directions))
    site = site._replace(basis=_basis(fields["site"]["basis"]), positions=tuple(site.positions), directions=directions)
    fields.setdefault("verbatim", False)
    return Blueprint(shape, site, **{name: fields[name] for name in _PLAIN_FIELDS})


def _basis(fields: dict[str, Any]) -> Basis:
    defined = []
    for gate in fields["defined"]:
        matrix = tuple(complex(*parts) for parts in gate["matrix"])
        defined.append(DefinedGate(**gate)._replace(angles=tuple(gate["angles"]), matrix=matrix))
    return Basis(tuple(fields["gates"]), tuple(AngleLimit(*limit) for limit in fields["limits"]), tuple(defined))
