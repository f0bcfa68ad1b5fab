"""What the single values beside a state say of it: its qubits, its bit order, its basis, its kind."""

import re
from dataclasses import replace
from typing import Any

from qspc import limits
from qspc.errors import InputError
from qspc.linalg.arrays import qubit_count
from qspc.read.given import Given
from qspc.read.input_options import InputOptions
from qspc.read.refusals import shown
from qspc.read.table.name_hints import says_probabilities

_QUBITS = re.compile(r"(?:n|num|numberof)?qubits?(?:count)?")
_ORDER = re.compile(r".*(?:order(?:ing)?|endian(?:ness)?|convention|[lm]sbfirst)")
_KIND = re.compile(r"(?:data|value)?(?:type|kind)|quantity|format")
_COMPUTATIONAL = re.compile(r"z+|(?:computational|standard)(?:basis)?")
_ROTATED = re.compile(r"(?:(?:pauli)?[xyz]+|hadamard|fourier|momentum|bell)(?:basis)?")


def with_stated_qubits(members: dict[str, Any], options: InputOptions) -> InputOptions:
    """A stated number of qubits gives the width that indices leave open, unless --qubits does."""
    qubits = _stated_qubits(members)
    return replace(options, qubits=qubits) if qubits and not options.width else options


def with_fields(given: Given, members: dict[str, Any], options: InputOptions) -> Given:
    """Refuse the values, or warn, where a single value beside them gives them another meaning than the options do."""
    width = max(1, qubit_count(given.values.size)) if given.bits is None else given.bits.shape[1]
    qubits = _stated_qubits(members)
    if qubits not in (None, width) and not (options.width or options.expects_determinants):
        given = given.warned(f"{given.name} says {qubits} qubits, and its values fill {width}; --qubits adds more")
    is_picked = options.key is not None or options.columns
    for key, value in _single_values(members).items():
        field = f"{shown(key)}: {shown(value)}"
        if names_order(key):
            given = given.warned(*order_warnings(key, value, options))
        elif _KIND.fullmatch(_word(key)) and says_probabilities(value) and not options.probabilities:
            given = given.warned(f"the input says {field}, and was read as amplitudes; give --probabilities for those")
        elif _word(key).endswith("basis") and not _COMPUTATIONAL.fullmatch(_word(value)):
            if _ROTATED.fullmatch(_word(value)) and not is_picked:
                raise InputError(
                    f"{given.name} says {field}, and qspc reads amplitudes in the computational basis; "
                    "convert them, or name them with --key or --columns to take them as they stand"
                )
            given = given.noted(f"took the values as they stand, though the input says {field}")
    return given


def names_order(key: str) -> bool:
    return _ORDER.fullmatch(_word(key)) is not None


def order_warnings(key: str, value: str, options: InputOptions) -> tuple[str, ...]:
    """For a field such as bit_order: "big" or big_endian: true, unless the flags agree with it."""
    word = _word(value)
    said = _word(key) if word in ("true", "1") else word
    stated = next((order for order in ("little", "big") if order in said), None)
    is_degree = word.isdigit() and "endian" not in _word(key)  # As the order of a polynomial is.
    if word in (options.spin_order, options.operator_order) or stated == options.bit_order or is_degree:
        return ()
    way = f"--bit-order {stated} keeps its numbering" if stated else "check that --bit-order and other flags agree"
    return (f"the input says {shown(key)}: {shown(value)}, which qspc does not apply; {way}",)


def _stated_qubits(members: dict[str, Any]) -> int | None:
    counts = [value for key, value in _single_values(members).items() if _QUBITS.fullmatch(_word(key))]
    is_count = counts and re.fullmatch(r"[1-9][0-9]{0,8}", counts[0]) and int(counts[0]) <= limits.CIRCUIT_QUBITS
    return int(counts[0]) if is_count else None


def _single_values(members: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in members.items() if isinstance(value, str | bool) and key[:1].isalpha()}


def _word(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())
