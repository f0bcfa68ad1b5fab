"""Target files, in TOML, and coupling maps. docs/targets.md describes both."""

import datetime
import json
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, TypeGuard

from qspc import limits
from qspc.backends.targets.basis import ENTANGLERS, ROTATIONS, AngleLimit, Basis, parse_basis
from qspc.backends.targets.target import DEAD, MISSING, Durations, Target, UniformErrors, both_ways
from qspc.errors import InputError, suggestion
from qspc.linalg.graph import Edge
from qspc.read import decode_text, open_source

FORMAT_VERSION = 1
DEVICES = Path(__file__).parent / "devices"

_KEYS = (
    *("format_version", "name", "description", "calibrated", "retired", "gates", "definitions", "angles"),
    *("qubits", "physical", "coupling", "directed", "edges", "gate_errors", "one_qubit_errors", "readout_errors"),
    *("two_qubit_error", "one_qubit_error", "readout_error", "one_qubit_duration", "two_qubit_duration", "t1", "t2"),
)
_NARROWEST_RANGE = math.pi / 16
"""A narrower range would split every rotation into dozens of gates."""

_SHORTEST_TIME = 1e-12


def built_in_names() -> list[str]:
    return sorted(path.stem for path in DEVICES.glob("*.toml"))


def load_target(name: str | os.PathLike[str]) -> Target:
    """A built-in target, or the one in a file."""
    if name in built_in_names():
        name = DEVICES / f"{name}.toml"
    elif isinstance(name, str) and re.fullmatch(r"[\w-]*", name) and not os.path.exists(name):
        more = f" `qspc targets import {name}` fetches another IBM device." if name.startswith("ibm_") else ""
        raise InputError(f"there is no target or file {name!r}; {suggestion(name, built_in_names())}{more}")
    return parse_target(decode_text(open_source(name)), os.fspath(name))


def parse_target(text: str, source: str) -> Target:
    try:
        return _target(tomllib.loads(text), Path(source).stem)
    except (ValueError, InputError, RecursionError) as error:
        raise InputError(f"{source} is not a valid target file: {error}") from None


def load_coupling(coupling: str | os.PathLike[str] | Iterable[Iterable[int]]) -> Target:
    """A target with only its connectivity set, from a shape, a file or a list of pairs."""
    if isinstance(coupling, str) and (coupling in ("line", "ring") or coupling.startswith("grid:")):
        return _shape(coupling)
    if not isinstance(coupling, str | os.PathLike):
        try:
            return _from_pairs([[*pair] for pair in coupling])
        except TypeError:
            raise InputError(f"a coupling map is a list of pairs of qubits, not {coupling!r:.60}") from None
    if not os.path.exists(coupling):
        raise InputError(f"--coupling takes line, ring, grid:RxC or a file, and there is no file {str(coupling)!r}")
    text = decode_text(open_source(coupling))
    if "=" in (bare := re.sub(r"#.*", "", text)):
        return parse_target(text, os.fspath(coupling))
    separator = r"[][()]" if re.search(r"[\[(]", bare) else "\n"
    rows = [row.replace(",", " ").split() for row in re.split(separator, bare)]
    try:
        return _from_pairs([[int(w) if re.fullmatch("[0-9]{1,9}", w) else w for w in row] for row in rows if row])
    except InputError as error:
        raise InputError(f"{os.fspath(coupling)}: {error}") from None


def format_target(target: Target) -> str:
    """The text of a target file."""
    fields = {
        "format_version": FORMAT_VERSION,
        "name": target.name,
        "description": target.description or None,
        "calibrated": target.calibrated,
        "retired": target.retired,
        "gates": target.basis.gates,
        "qubits": target.width,
        "physical": target.physical or None,
        "coupling": target.coupling,
        **{f"{kind}_error": error for kind, error in target.uniform._asdict().items()},
        **{f"{kind}_duration": seconds or None for kind, seconds in target.durations._asdict().items()},
    }
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in fields.items() if value is not None]
    if target.basis.defined:
        lines += ['definitions = """', *(gate.text for gate in target.basis.defined), '"""']
    if target.edges is not None:
        tables = {"edges": target.edges} | {f"gate_errors.{gate}": own for gate, own in target.gate_errors.items()}
        directed = not all(map(_is_symmetric, tables.values()))
        lines.append(f"directed = {json.dumps(directed)}")
        for key, table in tables.items():
            listed = [(a, b, error) for (a, b), error in sorted(table.items()) if directed or a < b]
            lines += _array(key, [[a, b] if math.isnan(error) else [a, b, error] for a, b, error in listed], 5)
    for key, errors in (("one_qubit_errors", target.one_qubit_errors), ("readout_errors", target.readout_errors)):
        if errors:
            lines += _array(key, list(errors), 10)
    for key, times in (("t1", target.t1), ("t2", target.t2)):
        if times:
            lines += _array(key, list(times), 10) if len(times) > 1 else [f"{key} = {times[0]!r}"]
    lines += [f"angles.{limit.gate} = [{limit.low!r}, {limit.high!r}]" for limit in target.basis.limits]
    # TOML, unlike JSON, forbids a bare DEL in a string.
    return "\n".join([*lines, ""]).replace("\x7f", "\\u007f")


def _is_symmetric(errors: Mapping[Edge, float]) -> bool:
    # As text, a missing error equals another.
    return all(str(errors.get((b, a))) == str(error) for (a, b), error in errors.items())


def _array(key: str, values: list[Any], per_line: int) -> list[str]:
    rows = (json.dumps(values[start : start + per_line]) for start in range(0, len(values), per_line))
    return [f"{key} = [", *(f"    {row[1:-1].replace('NaN', 'nan')}," for row in rows), "]"]


def _target(table: dict[str, Any], stem: str) -> Target:
    def field(key: str, rule: str, kind: Any, default: Any, holds: Callable[[Any], bool] = lambda _: True) -> Any:
        if key in table and not (isinstance(table[key], kind) and holds(table[key])):
            raise InputError(f"{key} must be {rule}, not {table[key]!r:.60}")
        return table.get(key, default)

    if table.get("format_version") != FORMAT_VERSION:
        found = table.get("format_version", "none")
        raise InputError(f"this version of qspc reads format_version = {FORMAT_VERSION}, and the file has {found}")
    if unknown := table.keys() - set(_KEYS):
        raise InputError(f"there is no key {min(unknown)!r}; {suggestion(min(unknown), _KEYS)}")
    if "coupling" in table and "edges" in table:
        raise InputError("give either coupling or edges")
    directed = field("directed", "true or false", bool, False)
    target = Target()
    if "coupling" in table:
        target = _shape(field("coupling", "line, ring or grid:RxC", str, None))
    elif "edges" in table:
        target = _from_pairs(field("edges", "a list", list, None), directed, may_be_empty="qubits" in table)
    least, most = target.width or 1, limits.CIRCUIT_QUBITS
    rule = f"a whole number from {least} to {most}"
    width = field("qubits", rule, int, target.width, lambda count: _is_number(count) and least <= count <= most)

    def errors(key: str) -> tuple[float, ...]:
        rule = f"a list of one number from 0 to 1, or nan, for each of the {width or 'declared'} qubits"
        return tuple(field(key, rule, list, (), lambda rates: len(rates) == width and all(map(_is_rate, rates))))

    def uniform(kind: str) -> Any:
        rule = f"one number from 0 to under {DEAD}"
        return field(f"{kind}_error", rule, object, None, lambda error: _is_number(error) and 0 <= error < DEAD)

    def duration(kind: str) -> Any:
        rule = "a time in seconds, under 1, such as 8e-8"
        return field(f"{kind}_duration", rule, object, 0.0, lambda seconds: _is_number(seconds) and 0 <= seconds < 1)

    def times(key: str) -> tuple[float, ...]:
        rule = f"a time in seconds above 0, or a list of one, or nan, for each of the {width or 'declared'} qubits"
        if not isinstance(table.get(key, []), list):
            return (field(key, rule, object, None, _is_time),)
        return tuple(field(key, rule, list, (), lambda given: len(given) == width and all(map(_is_time, given))))

    if (times("t1") or times("t2")) and not duration("two_qubit"):
        raise InputError("t1 and t2 need two_qubit_duration, in seconds, to say how long a qubit waits")
    names = field("gates", "a list of names", list, target.basis.gates)
    angles, tables = field("angles", "a table", dict, {}), field("gate_errors", "a table", dict, {})
    basis = _basis(names, field("definitions", "a string of OpenQASM", str, ""), angles)
    # Errors go by the standard name of a gate that the file has renamed.
    tables = {basis.standard_name(gate) or gate: rows for gate, rows in tables.items()}
    return replace(
        target,
        name=field("name", "a string", str, "") or stem,
        description=field("description", "a string", str, ""),
        basis=basis,
        width=width,
        one_qubit_errors=errors("one_qubit_errors"),
        readout_errors=errors("readout_errors"),
        uniform=UniformErrors(*map(uniform, UniformErrors._fields)),
        durations=Durations(*map(duration, Durations._fields)),
        t1=times("t1"),
        t2=times("t2"),
        physical=field("physical", "true or false", bool, False),
        gate_errors={gate: _gate_errors(gate, rows, directed, target) for gate, rows in tables.items()},
        calibrated=str(field("calibrated", "a date", str | datetime.date, "")) or None,
        retired=str(field("retired", "a date", str | datetime.date, "")) or None,
    )


def _basis(names: list[object], definitions: str, angles: dict[str, object]) -> Basis:
    ranges = tuple(_limit(gate, bounds) for gate, bounds in angles.items())
    if definitions.strip():
        from qspc.backends.targets.definitions import basis_with_definitions

        basis = basis_with_definitions(names, definitions, ranges)
    else:
        basis = replace(parse_basis(map(str, names)), limits=ranges)
    for gate in angles:
        is_entangler = any(own.name == gate and own.angles for own in basis.defined)
        if basis.standard_name(gate) not in ROTATIONS and not is_entangler:
            raise InputError(f"angles limits only rotations, not {gate!r}; {suggestion(gate, ROTATIONS)}")
    return basis


def _gate_errors(gate: str, rows: object, directed: bool, target: Target) -> Mapping[Edge, float]:
    if gate not in ENTANGLERS:
        raise InputError(f"gate_errors is for two-qubit gates, not {gate!r}; {suggestion(gate, ENTANGLERS)}")
    if not isinstance(rows, list) or not rows:
        raise InputError(f"gate_errors.{gate} must be a list of [a, b, error], not {rows!r:.60}")
    errors = _from_pairs(rows, directed).edges or {}
    if strays := errors.keys() - (target.edges or {}).keys():
        raise InputError(f"gate_errors.{gate} names {list(min(strays))}, which is not in edges")
    return errors


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e9


def _is_rate(value: object) -> bool:
    if isinstance(value, float) and math.isnan(value):
        return True
    return _is_number(value) and 0 <= value <= 1


def _is_time(value: object) -> bool:
    if isinstance(value, float) and math.isnan(value):
        return True
    return _is_number(value) and value >= _SHORTEST_TIME


def _limit(gate: str, bounds: object) -> AngleLimit:
    match bounds:
        case [low, high] if (
            _is_number(low) and _is_number(high) and low <= 0 <= high and high - low >= _NARROWEST_RANGE
        ):
            return AngleLimit(gate, float(low), float(high))
    raise InputError(f"angles.{gate} must be [low, high] in radians, include 0 and span π/16, not {bounds!r:.60}")


def _shape(name: str) -> Target:
    if name in ("line", "ring"):
        return Target(coupling=name)
    grid = re.fullmatch(r"grid:([1-9][0-9]{0,5})[xX×]([1-9][0-9]{0,5})", name)
    if grid is None or (size := int(grid[1]) * int(grid[2])) > limits.CIRCUIT_QUBITS:
        raise InputError(
            f"a coupling is line, ring or grid:RxC with up to {limits.CIRCUIT_QUBITS:,} qubits, not {name!r}"
        )
    columns = int(grid[2])
    across = [(k, k + 1) for k in range(size) if (k + 1) % columns]
    return Target(width=size, edges=both_ways(across + [(k, k + columns) for k in range(size - columns)]))


def _from_pairs(rows: list[Any], directed: bool = False, may_be_empty: bool = False) -> Target:
    """A target from rows of [a, b] or [a, b, error]. An edge that is listed twice has the larger error."""
    edges: dict[Edge, float] = {}
    for row in rows:
        if not _is_edge(row):
            raise InputError(
                f"an edge is two different qubits and, in a target file, an error from 0 to 1, not {row!r:.60}"
            )
        a, b = int(row[0]), int(row[1])
        for edge in [(a, b)] if directed else [(a, b), (b, a)]:
            known = [float(error) for error in (edges.get(edge, MISSING), *row[2:]) if not math.isnan(error)]
            edges[edge] = max(known, default=MISSING)
    if not edges and not may_be_empty:
        raise InputError("the coupling map lists no edge")
    return Target(width=max(map(max, edges), default=0) + 1, edges=edges)


def _is_edge(row: object) -> bool:
    if not isinstance(row, list) or len(row) not in (2, 3):
        return False
    return all(map(_is_qubit, row[:2])) and row[0] != row[1] and all(map(_is_rate, row[2:]))


def _is_qubit(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < limits.CIRCUIT_QUBITS
