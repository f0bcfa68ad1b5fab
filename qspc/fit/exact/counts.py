"""What a fit is expected to cost, by formula. Importing this loads neither numba nor SciPy."""

import math

from qspc.fit.entangler import Entangler

_QUICK_GATES = 14
"""A fit with this few gates takes a millisecond or two, so every level starts it at the bound."""
_NATIVE_STRIDES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_WEAK_SHARE = 0.6
"""A fit over weak gates needs, in all, at least about this share of the strength of the CZs that would do."""
_WEAKEST = 4
"""With more than this many times the gates of the bound, a fit takes too long."""


def equation_count(qubits: int, columns: int, real: bool) -> int:
    """The real dimension of the isometries with that many columns, up to a diagonal on the input side.

    For c columns on n qubits that is c·2^n − c(c + 1)/2 if real, and twice as much if complex.
    """
    return (1 if real else 2) * ((columns << qubits) - columns * (columns + 1) // 2)


def least_gate_count(qubits: int, columns: int) -> int:
    """The fewest CZ gates that give a template as many parameters as a generic target has, real or complex.

    A real template has one for each qubit and two for each CZ, of which a state's first CZ wastes one.
    A complex template and a complex target both have twice as many. For a state this gives ⌈(2^n − n)/2⌉.
    """
    if qubits < 2:
        return 0
    wasted = 1 if columns == 1 else 0
    return (equation_count(qubits, columns, real=True) - qubits + wasted + 1) // 2


def isometry_gate_count(qubits: int, columns: int, real: bool, level: int, all_pairs: bool = True) -> int:
    """The two-qubit gates that `fit_isometry` usually needs for a generic target, real or complex alike."""
    least = least_gate_count(qubits, columns)
    if least <= _QUICK_GATES:
        # A 4-qubit state has no parameter to spare at the bound, and sparse graphs waste one.
        return least + 1 if qubits == 4 and not all_pairs else least
    if level >= 3:
        return least + (least + 128) // 256
    return least + 1 + least // 64


def state_gate_count(qubits: int, real: bool, level: int, all_pairs: bool = True) -> int:
    """The two-qubit gates that `fit_state` usually needs for a generic vector."""
    return isometry_gate_count(qubits, 1, real, level, all_pairs)


def work(qubits: int, columns: int, real: bool) -> float:
    """Rough seconds on one core for one fit at level 2, without imports. Level 3 takes up to five times as long."""
    equations = equation_count(qubits, columns, real)
    # An isometry's derivatives need the whole unitary, which shows when it has few columns.
    sweeps = least_gate_count(qubits, columns) * 4**qubits if columns > 1 else 0
    return float(3e-3 + 1.5e-7 * equations**2 + 4e-10 * equations**3 + 7e-9 * sweeps)


def native_gate_counts(qubits: int, entangler: Entangler, level: int) -> list[int]:
    """The rising counts at which a state is fitted over this entangler. One of the first few usually converges.

    Parameters set the bound, unless the gate is so weak that its strength does. Level 3 also tries counts nearer to it.
    """
    bound = math.ceil((equation_count(qubits, 1, real=False) - 2 * qubits) / entangler.parameters)
    strength = sum(map(abs, entangler.coordinates)) / (math.pi / 2)
    least = max(bound, math.ceil(_WEAK_SHARE * least_gate_count(qubits, 1) / strength))
    if least > _WEAKEST * bound:
        return []
    stride = 1 + least // 32
    nearer = range(least, least + stride, 1 + stride // 4) if level >= 3 else ()
    return [*nearer, *(least + stride * strides for strides in _NATIVE_STRIDES)]
